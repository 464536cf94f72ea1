//! A violated constraint has one kind everywhere, and names the field.

use generic_dao::ErrorKind::{
    self, CheckViolation, ForeignKeyViolation, NotNullViolation, UniqueViolation,
};
use generic_dao::prelude::*;

use crate::support::{TestDb, fails};

#[derive(Debug, Clone, GenericDao)]
#[dao(table = "Posts", rename_all = "PascalCase", no_register)]
struct Post {
    #[dao(id)]
    id: i32,
    author_id: i32,
    editor_id: Option<i32>,
    slug: Option<String>,
    votes: i32,
}

#[derive(Debug, GenericDao)]
#[dao(table = "authors", no_register)]
struct Author {
    #[dao(id)]
    id: i32,
}

fn post(id: i32) -> Post {
    Post { id, author_id: 1, editor_id: Some(1), slug: Some(id.to_string()), votes: 0 }
}

async fn posts(db: &TestDb) -> Dao<Post> {
    db.run(
        r#"CREATE TABLE authors (id INTEGER PRIMARY KEY); INSERT INTO authors VALUES (1);
           CREATE TABLE "Posts" ("Id" INTEGER PRIMARY KEY, "AuthorId" INTEGER NOT NULL, "EditorId" INTEGER,
               "Slug" {text} NOT NULL, "Votes" INTEGER CHECK ("Votes" >= 0),
               CONSTRAINT one_slug UNIQUE ("AuthorId", "Slug"),
               FOREIGN KEY ("AuthorId") REFERENCES authors (id), FOREIGN KEY ("EditorId") REFERENCES authors (id))"#,
    )
    .await;
    db.dao::<Post>().insert_many(&[post(1), post(2)]).await.unwrap();
    db.dao()
}

on_all! {
    async fn each_violation_names_its_fields(db: TestDb) {
        let posts = posts(&db).await;
        let cases: [(Post, ErrorKind, &[&str]); 5] = [
            (Post { slug: Some("1".into()), ..post(2) }, UniqueViolation, &["author_id", "slug"]),
            (Post { slug: None, ..post(2) }, NotNullViolation, &["slug"]),
            (Post { votes: -1, ..post(2) }, CheckViolation, &["votes"]),
            (Post { author_id: 9, ..post(2) }, ForeignKeyViolation, &["author_id"]),
            (Post { editor_id: Some(9), ..post(2) }, ForeignKeyViolation, &["editor_id"]),
        ];
        for (bad, kind, fields) in cases {
            let new = Post { id: 3, slug: bad.slug.clone().map(|slug| slug.replace('2', "3")), ..bad };
            assert_eq!(fails(posts.update(&bad).await, kind, &["Post."]).fields(), fields);
            assert_eq!(fails(posts.update_many(&[post(1), bad]).await, kind, &[]).fields(), fields);
            assert_eq!(fails(posts.insert(&new).await, kind, &[]).fields(), fields);
            assert_eq!(fails(posts.upsert(&new).await, kind, &[]).fields(), fields);
            let tx = db.begin().await.unwrap();
            assert_eq!(fails(tx.dao::<Post>().insert(&new).await, kind, &[]).fields(), fields);
        }
        assert_eq!(fails(posts.insert(&Post { slug: Some("x".into()), ..post(1) }).await, UniqueViolation, &[]).fields(), ["id"]);
        fails(db.dao::<Author>().delete(1).await, ForeignKeyViolation, &["Author"]);
        assert_eq!(posts.count().await.unwrap(), 2);
    }

    async fn a_value_cannot_pose_as_a_constraints_name(db: TestDb) {
        let posts = posts(&db).await;
        let slug = Some("x' for key 'PRIMARY\")=(\"Id".to_owned());
        posts.insert(&Post { slug: slug.clone(), ..post(3) }).await.unwrap();
        assert_eq!(fails(posts.insert(&Post { slug, ..post(4) }).await, UniqueViolation, &[]).fields(), ["author_id", "slug"]);
    }
}

on! { [sqlite, postgres]
    async fn an_index_on_an_expression_names_its_field(db: TestDb) {
        let posts = posts(&db).await;
        db.run(r#"CREATE UNIQUE INDEX any_case ON "Posts" (lower("Slug"))"#).await;
        posts.insert(&Post { slug: Some("a".into()), ..post(3) }).await.unwrap();
        assert_eq!(fails(posts.insert(&Post { slug: Some("A".into()), ..post(4) }).await, UniqueViolation, &[]).fields(), ["slug"]);
    }

    async fn a_deferred_failure_is_not_lost(db: TestDb) {
        db.run("CREATE TABLE people (id INTEGER PRIMARY KEY); INSERT INTO people VALUES (1);
                CREATE TABLE authors (id INTEGER PRIMARY KEY REFERENCES people DEFERRABLE INITIALLY DEFERRED)").await;
        let (authors, elsewhere) = (db.dao::<Author>(), db.connect(Db::builder()).await.dao::<Author>());
        fails(authors.insert(&Author { id: 2 }).await, ForeignKeyViolation, &[]);
        fails(authors.insert_many(&[Author { id: 1 }, Author { id: 2 }]).await, ForeignKeyViolation, &[]);
        authors.insert(&Author { id: 1 }).await.unwrap();
        assert_eq!(elsewhere.count().await.unwrap(), 1);
    }
}
