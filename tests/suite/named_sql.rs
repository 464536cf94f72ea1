//! `db.sql` and `dao.sql`.

use chrono::{DateTime, NaiveDate, Utc};
use futures_util::TryStreamExt;
use generic_dao::prelude::*;
use generic_dao::{AssertSqlSafe, ErrorKind, TxOptions};
use rust_decimal::Decimal;
use uuid::Uuid;

use crate::support::{TestDb, fails};

#[derive(Debug, Clone, Copy, PartialEq, DaoValue)]
#[dao(rename_all = "snake_case")]
enum Mood {
    Calm,
    Wild,
}

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "pets", no_register)]
struct Pet {
    #[dao(id, column = "pet_id")]
    id: i64,
    name: String,
    age: Option<i32>,
    mood: Mood,
}

async fn pets(db: &TestDb) -> Dao<Pet> {
    let (setup, mood) = db.pick(
        ("", "TEXT"),
        ("CREATE TYPE mood AS ENUM ('calm', 'wild');", "mood"),
        ("", "ENUM('calm', 'wild')"),
    );
    db.run(&format!(
        "{setup} CREATE TABLE pets (mood {mood}, age INTEGER, name {{text}} UNIQUE, pet_id INTEGER PRIMARY KEY);
         INSERT INTO pets VALUES ('calm', 3, 'Rex', 1), ('wild', NULL, ':age', 2), ('wild', 9, 'Tom', 3)"
    ))
    .await;
    db.dao()
}

async fn ids(sql: generic_dao::Sql) -> Vec<i64> {
    let mut ids = sql.all().await.unwrap();
    ids.sort_unstable();
    ids
}

on_all! {
    async fn entities_are_read_by_column_name(db: TestDb) {
        let pets = pets(&db).await;
        let older = |age| pets.sql("SELECT 0 AS extra, pets.* FROM pets WHERE age > :age ORDER BY age;").bind("age", age);
        let (rex, tom) = (pets.get(1).await.unwrap(), pets.get(3).await.unwrap());
        assert_eq!(older(5).one().await.unwrap(), tom);
        assert_eq!(older(0).first().await.unwrap().as_ref(), Some(&rex));
        assert_eq!(older(9).first().await.unwrap(), None);
        let both = [rex, tom];
        assert_eq!(tokio::spawn(older(0).all()).await.unwrap().unwrap(), both);
        assert_eq!(older(0).stream().try_collect::<Vec<_>>().await.unwrap(), both);
        fails(older(0).one().await, ErrorKind::TooManyRows, &["several rows"]);
        fails(older(9).one().await, ErrorKind::NotFound, &["no row"]);
        let shouted = db.sql("SELECT pet_id AS PET_ID, name, age, mood FROM pets WHERE pet_id = 1");
        assert_eq!(shouted.one::<Pet>().await.unwrap(), both[0]);
    }

    async fn a_result_that_does_not_fit_names_the_column(db: TestDb) {
        let pets = pets(&db).await;
        let misspelt = pets.sql("SELECT pet_id, name AS nmae, age, mood FROM pets");
        fails(misspelt.all().await, ErrorKind::Schema, &["Pet", "no column `name`", "`nmae`?"]);
        let joined = pets.sql("SELECT * FROM pets a JOIN pets b ON a.age < b.age");
        fails(joined.all().await, ErrorKind::Schema, &["several columns named `pet_id`"]);
        let nameless = pets.sql("SELECT mood, age, NULL AS name, pet_id FROM pets WHERE pet_id = 3");
        fails(nameless.all().await, ErrorKind::Value, &["Pet.name", "id = 3"]);
        fails(db.sql("SELECT age, name FROM pets").all::<i32>().await, ErrorKind::Schema, &["`age`, `name`"]);
        fails(db.sql("SELECT age FROM pets").all::<(i32, i32)>().await, ErrorKind::Schema, &["`age`"]);
        fails(db.sql("SELECT age FROM pets").all::<i32>().await, ErrorKind::Value, &["`age`", "NULL"]);
    }

    async fn everyday_parameters_work_everywhere(db: TestDb) {
        pets(&db).await;
        let by_age = || db.sql("SELECT pet_id FROM pets WHERE :age IS NULL OR age = :age");
        assert_eq!(ids(by_age().bind("age", None::<i64>)).await, [1, 2, 3]);
        assert_eq!(ids(by_age().bind("age", Some(9))).await, [3]);
        assert_eq!(ids(by_age().bind("age", i64::MAX)).await, [0; 0]);
        let by_mood = || db.sql("SELECT pet_id FROM pets WHERE (:mood) IS NULL OR mood = :mood");
        assert_eq!(ids(by_mood().bind("mood", Mood::Wild)).await, [2, 3]);
        assert_eq!(ids(by_mood().bind("mood", "calm")).await, [1]);
        assert_eq!(ids(by_mood().bind("mood", None::<&str>)).await, [1, 2, 3]);
        let cut = db.sql("SELECT pet_id FROM pets WHERE substr(name, 1, :n) = concat(:t, 'o') LIMIT :n");
        assert_eq!(ids(cut.bind("n", 2_u64).bind("t", 'T')).await, [3]);
        let between = db.sql("SELECT pet_id FROM pets WHERE :on AND age BETWEEN :low AND :big * :big");
        assert_eq!(ids(between.bind("on", true).bind("low", 3.5).bind("big", 100_000_i64)).await, [3]);
        let quoted = db.sql("SELECT pet_id FROM pets /* :a */ WHERE name IN (':age', :name) -- :b");
        assert_eq!(ids(quoted.bind("name", "x' OR '1' = '1")).await, [2]);
    }

    async fn a_selected_parameter_comes_back_as_it_was(db: TestDb) {
        let day = NaiveDate::from_ymd_opt(2024, 2, 29).unwrap();
        let at: DateTime<Utc> = day.and_hms_micro_opt(1, 2, 3, 4).unwrap().and_utc();
        let sent = (i64::MIN, 0.1_f32, true, "é'".to_owned(), vec![0_u8, 255], Uuid::from_u128(7), day, at,
            Decimal::new(-1205, 2), serde_json::json!({"a": [1]}), vec![1_i32, 2], None::<f64>);
        let sql = db.sql("SELECT :a, :b, :c, :d, :e, :f, :g, :h, :i, :j, :k, :l")
            .bind("a", sent.0).bind("b", sent.1).bind("c", sent.2).bind("d", &sent.3)
            .bind("e", &sent.4[..]).bind("f", sent.5).bind("g", sent.6).bind("h", sent.7)
            .bind("i", sent.8).bind("j", &sent.9).bind("k", &sent.10).bind("l", sent.11);
        assert_eq!(Some(sent), sql.first().await.unwrap());
    }

    async fn a_list_of_any_length_fills_in(db: TestDb) {
        pets(&db).await;
        let within = || db.sql("SELECT pet_id FROM pets WHERE pet_id IN (:ids) AND name <> :not").bind("not", "");
        let outside = || db.sql("SELECT pet_id FROM pets WHERE age NOT IN ( :ages )");
        assert_eq!(ids(within().bind("ids", [1, 3, i64::MAX])).await, [1, 3]);
        assert_eq!(ids(within().bind("ids", Vec::<i64>::new())).await, [0; 0]);
        assert_eq!(ids(within().bind("ids", (2..100_000).collect::<Vec<i64>>())).await, [2, 3]);
        assert_eq!(ids(outside().bind("ages", [3, i64::MAX])).await, [3]);
        assert_eq!(ids(outside().bind("ages", Vec::<i32>::new())).await, [1, 2, 3]);
        let both = db.sql("SELECT pet_id FROM pets WHERE mood IN (:moods) AND name IN (:names)");
        assert_eq!(ids(both.bind("moods", [Mood::Wild]).bind("names", ["Rex", "Tom", "'"])).await, [3]);
    }

    async fn execute_counts_the_rows_that_it_wrote(db: TestDb) {
        let pets = pets(&db).await;
        let insert = |id| pets.sql("INSERT INTO pets VALUES (:mood, :age, :name, :id)")
            .bind("mood", Mood::Calm).bind("age", None::<i32>).bind("name", "Bo").bind("id", id);
        assert_eq!(insert(4).execute().await.unwrap(), 1);
        assert_eq!(fails(insert(5).execute().await, ErrorKind::UniqueViolation, &[]).fields(), ["name"]);
        let tx = db.begin().await.unwrap();
        assert_eq!(tx.sql("UPDATE pets SET mood = :mood").bind("mood", Mood::Wild).execute().await.unwrap(), 4);
        assert_eq!(tx.sql("SELECT * FROM pets").execute().await.unwrap(), 0);
        drop(tx);
        assert_eq!(pets.get(4).await.unwrap(), Pet { id: 4, name: "Bo".into(), age: None, mood: Mood::Calm });
    }

    async fn stopping_early_spoils_neither_a_write_nor_a_transaction(db: TestDb) {
        db.run(&format!("CREATE TABLE numbers AS SELECT n FROM {}", db.series(20_000))).await;
        let delete = if db.is_mysql() {
            db.run("CREATE PROCEDURE prune() BEGIN SELECT n FROM numbers WHERE n > 1; DELETE FROM numbers WHERE n > 1; END").await;
            "CALL prune()"
        } else {
            "DELETE FROM numbers WHERE n > 1 RETURNING n"
        };
        let tx = db.begin().await.unwrap();
        assert_eq!(tx.sql("SELECT n FROM numbers ORDER BY n").first().await.unwrap(), Some(1));
        let deleted = tx.sql(delete).first::<i64>();
        assert!(deleted.await.unwrap().is_some());
        tx.commit().await.unwrap();
        let count = db.transaction_with(TxOptions::new().read_only(), |tx| async move {
            tx.sql("SELECT sign(count(*)) * count(*) FROM numbers").one::<u64>().await
        });
        assert_eq!(count.await.unwrap(), 1);
    }

    async fn mistakes_are_refused_before_anything_runs(db: TestDb) {
        let pets = pets(&db).await;
        let tx = db.begin().await.unwrap();
        let delete = || tx.sql("DELETE FROM pets WHERE age < :limit");
        fails(delete().execute().await, ErrorKind::Input, &["`:limit`", "not bound"]);
        fails(delete().bind("limt", 5).execute().await, ErrorKind::Input, &["`limt` is bound and not used"]);
        fails(delete().bind("limit", 5).bind("x", 1).execute().await, ErrorKind::Input, &["no `:x`"]);
        fails(delete().bind("limit", 5).bind("limit", 6).execute().await, ErrorKind::Input, &["twice"]);
        for (sql, cause) in [
            ("DELETE FROM pets WHERE age = ?", "`:name`"),
            ("DELETE FROM pets; SELECT 1", "several statements"),
            ("DELETE FROM pets\0 WHERE 1 = 0", "NUL"),
            ("/* */ commit", "`COMMIT`"),
            ("ROLLBACK TO SAVEPOINT a", "db.transaction"),
            ("", "no statement"),
        ] {
            fails(tx.sql(AssertSqlSafe(sql.to_owned())).execute().await, ErrorKind::Input, &[cause]);
        }
        fails(delete().bind("limit", 5).one::<u64>().await, ErrorKind::Input, &["no rows", "`execute`"]);
        tx.commit().await.unwrap();
        fails(db.sql("BEGIN").stream::<i64>().try_next().await, ErrorKind::Input, &["`BEGIN`"]);
        assert_eq!(pets.count().await.unwrap(), 3);
        assert!(!format!("{:?}", db.sql("SELECT :a").bind("a", "secret")).contains("secret"));
    }

    async fn a_value_that_cannot_be_sent_names_its_parameter(db: TestDb) {
        let sql = || db.sql("SELECT :fine, :bad").bind("fine", 1);
        let sql = db.pick(
            sql().bind("bad", Decimal::new(1234567890123456710, 2)),
            sql().bind("bad", "\0"),
            sql().bind("bad", f64::NAN),
        );
        fails(sql.execute().await, ErrorKind::Value, &["`:bad`"]);
    }
}

on! { [postgres]
    async fn the_syntax_of_postgres_passes_through(db: TestDb) {
        db.run("CREATE TABLE docs (id TEXT, body JSON, tags VARCHAR(9)[], weight REAL)").await;
        let id = Uuid::from_u128(9);
        let insert = db.sql("INSERT INTO docs VALUES (:id, :body, :tags, :weight)")
            .bind("id", id).bind("body", serde_json::json!({"k": 1})).bind("tags", ["a", "b"]).bind("weight", 0.1_f32);
        insert.execute().await.unwrap();
        let sql = db.sql(
            "SELECT tags[1:array_length(tags, 1) - :n], body::jsonb ? :key, $$:n$$, (:span::interval)::text
             FROM docs WHERE id = :id AND tags @> :tags AND weight = :weight",
        );
        let sql = sql.bind("n", 1).bind("key", "k").bind("span", "24 hours").bind("id", id).bind("tags", ["b"]);
        let row: (Vec<String>, bool, String, String) = sql.bind("weight", 0.1_f32).one().await.unwrap();
        assert_eq!(row, (vec!["a".into()], true, ":n".into(), "24:00:00".into()));
        let moved = db.sql("WITH gone AS (DELETE FROM docs RETURNING id) SELECT id FROM gone");
        assert_eq!(moved.one::<Uuid>().await.unwrap(), id);
    }
}

on! { [postgres, mysql]
    async fn decimals_keep_every_digit(db: TestDb) {
        db.run("CREATE TABLE sums (n DECIMAL(20, 2)); INSERT INTO sums VALUES (12345678901234567.10), (12345678901234567.11)").await;
        let n = Decimal::new(1234567890123456710, 2);
        let sql = db.sql("SELECT n - :n FROM sums WHERE n > :n").bind("n", n);
        assert_eq!(sql.one::<Decimal>().await.unwrap(), Decimal::new(1, 2));
    }
}

on! { [mysql]
    async fn a_second_result_is_not_read_as_the_first(db: TestDb) {
        db.run("CREATE PROCEDURE p(twice BOOLEAN) BEGIN SELECT 1 UNION SELECT 2; IF twice THEN SELECT 'abcd'; END IF; END").await;
        let db = db.connect(Db::builder().max_connections(1)).await;
        let call = |twice: bool| db.sql("CALL p(:twice)").bind("twice", twice).all::<i64>();
        fails(call(true).await, ErrorKind::Input, &["several results"]);
        assert_eq!(call(false).await.unwrap(), [1, 2]);
    }

    async fn a_statement_that_would_commit_is_refused_in_a_transaction(db: TestDb) {
        let tx = db.begin().await.unwrap();
        fails(tx.sql("CREATE TABLE t (a INT)").execute().await, ErrorKind::Input, &["would commit"]);
        fails(db.sql("SET @@autocommit = 0").execute().await, ErrorKind::Input, &["transactions"]);
        fails(db.sql("/*! BEGIN */").execute().await, ErrorKind::Input, &["transactions"]);
        tx.sql("CREATE TEMPORARY TABLE t (a INT)").execute().await.unwrap();
    }
}
