//! Writes of many rows.

use generic_dao::prelude::*;
use generic_dao::{Backend, Dialect, ErrorKind, sqlx};

use super::{NewUser, User, dialects, new_user, users};
use crate::support::fails;

fn new_users(count: usize) -> Vec<NewUser> {
    (0..count).map(new_user).collect()
}

on_all! {
    async fn an_empty_batch_succeeds(db: TestDb) {
        let users = users(&db).await;
        assert_eq!(users.insert_many(&[]).await.unwrap(), 0);
        assert_eq!(users.insert_many_returning(&[]).await.unwrap(), []);
        assert_eq!(users.update_many(&[]).await.unwrap(), 0);
        assert_eq!(users.upsert_many(&[]).await.unwrap(), 0);
    }

    async fn a_large_batch_is_all_or_nothing(db: TestDb) {
        let users = users(&db).await;
        let mut batch = new_users(100_000);
        batch[99_999].email = "0".into();
        assert_eq!(fails(users.insert_many(&batch).await, ErrorKind::UniqueViolation, &[]).fields(), ["email"]);
        assert_eq!(users.count().await.unwrap(), 0);

        let tx = db.begin().await.unwrap();
        fails(tx.dao::<User>().insert_many(&batch).await, ErrorKind::UniqueViolation, &[]);
        fails(tx.commit().await, ErrorKind::Transaction, &["nothing was committed"]);
        assert_eq!(users.count().await.unwrap(), 0);

        batch[99_999].email = "last".into();
        assert_eq!(users.insert_many(&batch).await.unwrap(), 100_000);
        assert_eq!(users.count().await.unwrap(), 100_000);
    }

    async fn a_refused_value_undoes_the_batch_and_spares_the_transaction(db: TestDb) {
        #[derive(Debug, Clone, GenericDao)]
        #[dao(table = "users", order_column = "mail", no_register)]
        struct Short {
            #[dao(len = 9)]
            mail: String,
            age: i64,
        }
        let users = users(&db).await;
        let mut batch: Vec<_> = (0..50_000).map(|n| Short { mail: n.to_string(), age: 1 }).collect();
        let tx = db.begin().await.unwrap();
        tx.dao::<User>().insert(&new_user("kept")).await.unwrap();
        batch[49_999].mail = "far too long".into();
        fails(tx.dao::<Short>().insert_many(&batch).await, ErrorKind::Value, &["Short.mail"]);
        if db.backend() == Backend::Postgres {
            batch[49_999] = Short { mail: "big".into(), age: i64::MAX };
            fails(tx.dao::<Short>().insert_many(&batch).await, ErrorKind::Value, &["Short.age"]);
        }
        tx.commit().await.unwrap();
        assert_eq!(users.count().await.unwrap(), 1);
    }

    async fn returned_rows_are_in_the_order_given(db: TestDb) {
        users(&db).await;
        for (round, db) in dialects(&db).await.into_iter().enumerate() {
            let batch: Vec<_> = (0..1500).rev().map(|n| new_user(format!("{round}-{n}"))).collect();
            let stored = db.dao::<User>().insert_many_returning(&batch).await.unwrap();
            assert!(stored.iter().map(|user| &user.email).eq(batch.iter().map(|new| &new.email)));
            assert_eq!(db.dao::<User>().find_many(stored.iter().map(|user| user.id)).await.unwrap(), stored);
        }
    }

    async fn many_rows_are_updated_and_upserted(db: TestDb) {
        users(&db).await;
        for db in dialects(&db).await {
            let users = db.dao::<User>();
            db.execute_script("DELETE FROM users").await.unwrap();
            let mut rows = users.insert_many_returning(&new_users(1200)).await.unwrap();
            (0..).zip(&mut rows).for_each(|(age, user)| user.age = Some(age));
            assert_eq!(users.update_many(&rows).await.unwrap(), 1200);
            assert_eq!(users.all().await.unwrap(), rows);

            let (before, free) = (rows.clone(), rows[1199].id + 1);
            rows.iter_mut().for_each(|user| user.age = None);
            rows.extend((0..700).map(|n| User { id: free + n, email: format!("new{n}"), age: Some(1) }));
            fails(users.update_many(&rows).await, ErrorKind::NotFound, &[&format!("id = {free}")]);
            assert_eq!(users.all().await.unwrap(), before);
            assert_eq!(users.upsert_many(&rows).await.unwrap(), 1900);
            assert_eq!(users.all().await.unwrap(), rows);
        }
    }

    async fn a_batch_means_what_its_rows_would_one_by_one(db: TestDb) {
        let users = users(&db).await;
        let user = |id, email: &str| User { id, email: email.into(), age: None };
        users.upsert_many(&[user(1, "a"), user(2, "b"), user(1, "c")]).await.unwrap();
        users.update_many(&[user(2, "d"), user(1, "b"), user(2, "e")]).await.unwrap();
        assert_eq!(users.all().await.unwrap(), [user(1, "b"), user(2, "e")]);
        let error = fails(users.upsert_many(&[user(3, "x"), user(4, "e")]).await, ErrorKind::UniqueViolation, &[]);
        assert_eq!(error.fields(), ["email"]);
        assert_eq!(users.all().await.unwrap(), [user(1, "b"), user(2, "e")]);
    }

    async fn batches_of_many_lengths_share_a_few_statements(db: TestDb) {
        use sqlx::Connection;
        users(&db).await;
        let one = db.connect(Db::builder().max_connections(1)).await;
        for length in 1..=60 {
            let batch: Vec<_> = (0..length).map(|n| new_user(format!("{length}-{n}"))).collect();
            assert_eq!(one.dao::<User>().insert_many(&batch).await.unwrap(), length);
        }
        let cached = with_native!(one, |connection| connection.cached_statements_size());
        assert!(cached <= 8, "{cached} statements are cached");
    }
}

on! { [mysql]
    async fn keys_need_not_be_consecutive(db: TestDb) {
        users(&db).await;
        let mysql = db.connect(Db::builder().max_connections(1).dialect(Dialect::MySql)).await;
        mysql.execute_script("SET SESSION auto_increment_increment = 5").await.unwrap();
        let stored = mysql.dao::<User>().insert_many_returning(&new_users(3)).await.unwrap();
        assert_eq!(stored.iter().map(|user| (user.id, user.email.as_str())).collect::<Vec<_>>(), [(1, "0"), (6, "1"), (11, "2")]);
    }

    async fn an_upsert_follows_the_keys_collation(db: TestDb) {
        #[derive(Debug, PartialEq, GenericDao)]
        #[dao(table = "tags", no_register)]
        struct Tag {
            #[dao(id)]
            name: String,
            uses: i32,
        }
        db.run("CREATE TABLE tags (name VARCHAR(9) COLLATE utf8mb4_general_ci PRIMARY KEY, uses INTEGER); INSERT INTO tags VALUES ('rust', 1)").await;
        let tag = |name: &str, uses| Tag { name: name.into(), uses };
        db.dao::<Tag>().upsert_many(&[tag("RUST", 2), tag("sql", 3)]).await.unwrap();
        assert_eq!(db.dao::<Tag>().all().await.unwrap(), [tag("rust", 2), tag("sql", 3)]);
    }
}

on! { [postgres]
    async fn copy_is_not_used_where_it_would_change_the_outcome(db: TestDb) {
        let users = users(&db).await;
        db.run("CREATE TABLE audit (mail TEXT); CREATE RULE audited AS ON INSERT TO users DO ALSO INSERT INTO audit VALUES (new.mail)").await;
        users.insert_many(&new_users(500)).await.unwrap();
        let audited: i64 = sqlx::query_scalar("SELECT count(*) FROM audit").fetch_one(db.connection().await.unwrap().postgres().unwrap()).await.unwrap();
        assert_eq!(audited, 500);

        // A role that every server has, and that row-level security applies to.
        db.run("DROP TABLE users").await;
        super::users(&db).await;
        db.run("GRANT ALL ON users TO pg_monitor; ALTER TABLE users ENABLE ROW LEVEL SECURITY; CREATE POLICY everyone ON users USING (true)").await;
        let tx = db.begin().await.unwrap();
        tx.execute_script("SET LOCAL ROLE pg_monitor").await.unwrap();
        assert_eq!(tx.dao::<User>().insert_many(&new_users(500)).await.unwrap(), 500);
        tx.rollback().await.unwrap();

        db.run("ALTER TABLE users RENAME TO accounts; CREATE VIEW users AS SELECT * FROM accounts").await;
        assert_eq!(users.insert_many(&new_users(500)).await.unwrap(), 500);
    }

    async fn copy_follows_a_column_whose_type_changed(db: TestDb) {
        users(&db).await;
        let users = db.connect(Db::builder().max_connections(1)).await.dao::<User>();
        let batch = |prefix: &str| (0..200).map(|n| NewUser { email: format!("{prefix}{n}"), age: Some(7) }).collect::<Vec<_>>();
        users.insert_many(&batch("a")).await.unwrap();
        db.run("ALTER TABLE users ALTER age TYPE REAL").await;
        users.insert_many(&batch("b")).await.unwrap();
        assert!(users.all().await.unwrap().iter().all(|user| user.age == Some(7)));
    }
}
