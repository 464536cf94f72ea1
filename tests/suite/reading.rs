//! `find`, `get`, `exists`, `find_many`, `all`, `stream` and `count`.

use futures_util::TryStreamExt;
use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use crate::support::{TestDb, fails};

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "people", order_column = "age desc", no_register)]
struct Person {
    #[dao(id)]
    id: i64,
    name: String,
    age: Option<i32>,
}

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "lines", no_register)]
struct Line {
    #[dao(id)]
    code: String,
    #[dao(id)]
    position: i64,
}

async fn people(db: &TestDb) -> Dao<Person> {
    db.run(
        "CREATE TABLE people (id INTEGER PRIMARY KEY, name {text} NOT NULL, age INTEGER);
         INSERT INTO people VALUES (1, 'Ada', 36), (2, 'Bo', NULL), (3, 'Cy', 36), (4, 'Di', 70)",
    )
    .await;
    db.dao()
}

async fn many_lines(db: &TestDb, count: u32) -> Dao<Line> {
    let code = db.pick("'c''' || n", "'c''' || n", "concat('c''', n)");
    db.run(&format!(
        r#"CREATE TABLE "lines" (code {{text}}, position INTEGER, PRIMARY KEY (code, position));
           INSERT INTO "lines" SELECT {code}, n FROM {}"#,
        db.series(count)
    ))
    .await;
    db.dao()
}

fn ids(people: Vec<Person>) -> Vec<i64> {
    people.iter().map(|person| person.id).collect()
}

on_all! {
    async fn reads_by_key(db: TestDb) {
        let people = people(&db).await;
        assert_eq!(people.get(2).await.unwrap(), Person { id: 2, name: "Bo".into(), age: None });
        assert_eq!(people.find(1).await.unwrap().unwrap().name, "Ada");
        assert_eq!(people.find(9).await.unwrap(), None);
        assert_eq!(people.find(i64::MAX).await.unwrap(), None);
        assert!(people.exists(4).await.unwrap());
        assert!(!people.exists(5).await.unwrap());
        fails(people.get(9).await, ErrorKind::NotFound, &["Person", "id = 9"]);
    }

    async fn the_default_order_is_total(db: TestDb) {
        let people = people(&db).await;
        assert_eq!(ids(people.all().await.unwrap()), [4, 3, 1, 2]);
        assert_eq!(ids(people.stream().try_collect().await.unwrap()), [4, 3, 1, 2]);
        assert_eq!(ids(people.find_many([2, 1, 4, 1, 99, i64::MIN]).await.unwrap()), [4, 1, 2]);
        assert_eq!(people.find_many(Vec::<i64>::new()).await.unwrap(), []);
        assert_eq!(people.count().await.unwrap(), 4);
    }

    async fn a_keyless_entity_is_ordered_by_all_its_columns(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "people", order_column = "age", view, no_register)]
        struct Named {
            age: Option<i32>,
            name: String,
        }
        people(&db).await;
        db.run("INSERT INTO people VALUES (5, 'Al', 36)").await;
        let names: Vec<_> = db.dao::<Named>().all().await.unwrap().into_iter().map(|row| row.name).collect();
        assert_eq!(names, ["Bo", "Ada", "Al", "Cy", "Di"]);
    }

    async fn reads_by_composite_key(db: TestDb) {
        let lines = many_lines(&db, 3).await;
        assert_eq!(lines.get(("c'2", 2)).await.unwrap(), Line { code: "c'2".into(), position: 2 });
        assert_eq!(lines.find(("c'2", 3)).await.unwrap(), None);
        let found = lines.find_many([("c'3", 3), ("c'1", 2), ("c'2", i64::MAX), ("c'1", 1)]).await.unwrap();
        assert_eq!(found.iter().map(|line| line.position).collect::<Vec<_>>(), [1, 3]);
    }

    async fn a_list_of_keys_has_no_limit(db: TestDb) {
        let lines = many_lines(&db, 50_000).await;
        let keys = (0..100_000).map(|n| (format!("c'{}", n * 2), n * 2));
        assert_eq!(lines.find_many(keys).await.unwrap().len(), 25_000);
        assert_eq!(ids(people(&db).await.find_many(3..100_003).await.unwrap()), [4, 3]);
    }

    async fn lists_of_many_lengths_share_a_few_statements(db: TestDb) {
        use generic_dao::sqlx::Connection;
        people(&db).await;
        let one = db.connect(Db::builder().max_connections(1)).await;
        for length in 1..=70 {
            assert_eq!(one.dao::<Person>().find_many(1..=length).await.unwrap().len() as i64, length.min(4));
        }
        let cached = with_native!(one, |connection| connection.cached_statements_size());
        assert!(cached <= 8, "{cached} statements are cached");
    }

    async fn a_stream_crosses_batches_and_can_be_dropped(db: TestDb) {
        many_lines(&db, 30_000).await;
        let one = db.connect(Db::builder().max_connections(1)).await;
        let lines = one.dao::<Line>();
        let mut abandoned = lines.stream();
        assert_eq!(abandoned.try_next().await.unwrap().unwrap().position, 1);
        drop(abandoned);
        let sum = lines.stream().try_fold(0, async |sum, line| Ok(sum + line.position)).await.unwrap();
        assert_eq!(sum, 30_000 * 30_001 / 2);
    }

    async fn any_name_can_be_a_table_or_a_column(db: TestDb) {
        #[derive(Debug, PartialEq, GenericDao)]
        #[dao(table = "user", order_column = "order", no_register)]
        struct User {
            #[dao(id)]
            order: i64,
            #[dao(column = "a b.c")]
            spaced: i64,
            #[dao(column = "q\"u`o't?e$1@")]
            quoted: i64,
        }
        let quoted = db.pick("\"q\"\"u`o't?e$1@\"", "\"q\"\"u`o't?e$1@\"", "`q\"u``o't?e$1@`");
        let create = db.portable(r#"CREATE TABLE "user" ("order" INTEGER, "a b.c" INTEGER, QUOTED INTEGER); INSERT INTO "user" VALUES (1, 2, 3)"#);
        db.execute_script(create.replace("QUOTED", quoted)).await.unwrap();
        assert_eq!(db.dao::<User>().all().await.unwrap(), [User { order: 1, spaced: 2, quoted: 3 }]);
        assert_eq!(db.dao::<User>().get(1).await.unwrap().quoted, 3);
    }

    async fn a_missing_column_names_the_field_and_the_near_match(db: TestDb) {
        #[derive(Debug, GenericDao)]
        #[dao(table = "people", no_register)]
        struct Misspelt {
            #[dao(id)]
            id: i64,
            namee: String,
        }
        people(&db).await;
        let hint = ["Misspelt", "field `namee` at tests/suite/reading.rs:", "did you mean `name`?"];
        fails(db.dao::<Misspelt>().all().await, ErrorKind::Schema, &hint);
        fails(db.dao::<Misspelt>().find(1).await, ErrorKind::Schema, &hint);
        let tx = db.begin().await.unwrap();
        fails(tx.dao::<Misspelt>().all().await, ErrorKind::Schema, &hint);
    }

    async fn a_missing_table_names_the_near_match(db: TestDb) {
        db.run("CREATE TABLE peoples (id INTEGER)").await;
        fails(db.dao::<Person>().count().await, ErrorKind::Schema, &["Person", "people", "did you mean `peoples`?"]);
    }

    async fn a_key_that_is_not_unique_is_an_error(db: TestDb) {
        db.run("CREATE TABLE people (id INTEGER, name {text}, age INTEGER); INSERT INTO people VALUES (1, 'a', 1), (1, 'b', 2)").await;
        fails(db.dao::<Person>().find(1).await, ErrorKind::TooManyRows, &["id = 1"]);
    }

    async fn a_stream_ends_at_a_value_that_does_not_fit(db: TestDb) {
        db.run("CREATE TABLE people (id INTEGER, name {text}, age BIGINT);
                INSERT INTO people VALUES (1, 'a', 9), (2, NULL, 8), (3, 'c', 7)").await;
        let mut rows = db.dao::<Person>().stream();
        assert_eq!(rows.try_next().await.unwrap().unwrap().id, 1);
        let error = fails(rows.try_next().await, ErrorKind::Value, &["Person.name", "`people`", "id = 2", "NULL"]);
        assert_eq!(error.fields(), ["name"]);
        assert_eq!(rows.try_next().await.unwrap(), None);
    }
}

on! { [postgres]
    async fn postgres_explains_its_case_folding_and_reads_other_schemas(db: TestDb) {
        #[derive(Debug, GenericDao)]
        #[dao(table = "V_CUSTOMERS", schema = "Sales Dept", order_column = "id", view, no_register)]
        struct Customer {
            id: i64,
        }
        db.run(r#"CREATE SCHEMA "Sales Dept"; CREATE VIEW "Sales Dept".V_CUSTOMERS AS SELECT 7 AS id"#).await;
        fails(db.dao::<Customer>().all().await, ErrorKind::Schema, &["did you mean `v_customers`?", "lower case"]);
        db.run(r#"ALTER VIEW "Sales Dept".v_customers RENAME TO "V_CUSTOMERS""#).await;
        assert_eq!(db.dao::<Customer>().all().await.unwrap()[0].id, 7);
    }
}
