//! After the user's own SQL has changed the session's settings.

use std::time::Duration;

use chrono::{DateTime, Utc};
use generic_dao::ErrorKind::{CheckViolation, ForeignKeyViolation, Transaction, Value};
use generic_dao::prelude::*;
use generic_dao::{Backend, Isolation, TxOptions, sqlx};

use super::{effect, every_call};
use crate::faults::shop::{Item, NewItem, Shop, add, item};
use crate::support::{TestDb, fails, in_time};

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "marks", no_register)]
struct Mark {
    #[dao(id)]
    id: i64,
    item_id: i64,
    text: String,
    at: DateTime<Utc>,
}

fn mark() -> Mark {
    Mark {
        id: 1,
        item_id: -1,
        text: "é😀".into(),
        at: DateTime::from_timestamp(86_400, 0).unwrap(),
    }
}

async fn open(db: &TestDb) -> Shop {
    let shop = Shop::open(db, Db::builder(), &db.url).await;
    let (text, at) = db.pick(
        ("TEXT", "TEXT"),
        ("VARCHAR(5)", "TIMESTAMP"),
        ("VARCHAR(5) CHARACTER SET utf8mb4", "TIMESTAMP NULL"),
    );
    let marks = format!(
        "CREATE TABLE marks (id BIGINT PRIMARY KEY, item_id BIGINT NOT NULL, text {text} NOT NULL, \
         at {at}, FOREIGN KEY (item_id) REFERENCES items (id))"
    );
    shop.witness.execute_script(marks).await.unwrap();
    shop
}

/// What dumps set, and more.
fn upsetting(db: &TestDb) -> &'static str {
    db.pick(
        "PRAGMA foreign_keys = OFF; PRAGMA ignore_check_constraints = ON; PRAGMA count_changes = ON; \
         PRAGMA short_column_names = OFF; PRAGMA full_column_names = ON",
        "SET session_replication_role = replica; SET TimeZone = 'Asia/Tokyo'; SET DateStyle = German; \
         SET IntervalStyle = sql_standard; SET extra_float_digits = -3; SET row_security = off; \
         SELECT pg_catalog.set_config('search_path', '', false); SET client_encoding = LATIN1",
        "SET autocommit = 0, foreign_key_checks = 0, unique_checks = 0, sql_mode = '', \
         time_zone = '+09:00', sql_select_limit = 1, sql_auto_is_null = 1; SET NAMES latin1 \
         /*M! , check_constraint_checks = 0 */",
    )
}

/// Tries what each of those settings would spoil.
async fn assert_promises_hold(shop: &Shop, db: &Db) {
    let refusal =
        async |row: Mark| db.transaction(async |tx| tx.dao::<Mark>().insert(&row).await).await;
    fails(refusal(Mark { item_id: 99, ..mark() }).await, ForeignKeyViolation, &[]);
    if db.backend() != Backend::Sqlite {
        fails(refusal(Mark { text: "too long".into(), ..mark() }).await, Value, &[]);
    }
    let negative = NewItem { amount: -1, ..item("negative") };
    let refused = db.transaction(async |tx| tx.dao::<Item>().insert(&negative).await).await;
    fails(refused, CheckViolation, &[]);
    assert_eq!(db.dao::<Item>().filter(Item::ID.lt(0)).all().await.unwrap().len(), 3);
    if db.backend() == Backend::Postgres {
        let texts = "SELECT concat_ws(' | ', to_timestamp(0), interval '-1 day 1 minute', 0.1::float8 + 0.2)";
        let expected = "1970-01-01 00:00:00+00 | -1 days +00:01:00 | 0.30000000000000004";
        assert_eq!(db.sql(texts).one::<String>().await.unwrap(), expected);
    }
    if !db.in_transaction() {
        db.dao::<Mark>().insert(&mark()).await.unwrap();
        assert_eq!(shop.witness.dao::<Mark>().all().await.unwrap(), [mark()]);
        assert!(in_time("a lock", shop.witness.dao::<Mark>().delete(1)).await.unwrap());
    }
}

async fn text(db: &Db, sql: &'static str) -> String {
    db.sql(sql).one().await.unwrap()
}

on_all! {
    async fn each_call_has_its_usual_effect_after_a_script(db: TestDb) {
        let shop = open(&db).await;
        for call in every_call() {
            let usual = effect(&shop, call, &shop.subject).await;
            shop.subject.execute_script(upsetting(&db)).await.unwrap();
            assert_eq!(effect(&shop, call, &shop.subject).await, usual, "{}", call.name);
        }
    }

    async fn the_promises_hold_however_a_script_ends(db: TestDb) {
        let (shop, script) = (open(&db).await, upsetting(&db));
        let subject = &shop.subject;
        subject.execute_script(script).await.unwrap();
        assert_promises_hold(&shop, subject).await;

        subject.execute_script(format!("BEGIN; COMMIT; {script}; BEGIN; COMMIT; SELECT * FROM missing")).await.unwrap_err();
        assert_promises_hold(&shop, subject).await;

        fails(subject.execute_script(format!("{script}; BEGIN; COMMIT; BEGIN")).await, Transaction, &["did not end"]);
        assert_promises_hold(&shop, subject).await;

        let endless = db.pick(
            "WITH RECURSIVE s(n) AS (SELECT 1 UNION ALL SELECT n FROM s) SELECT count(*) FROM s",
            "SELECT pg_sleep(2)",
            "SELECT sleep(2)",
        );
        let cancelled = subject.execute_script(format!("{script}; {endless}"));
        tokio::time::timeout(Duration::from_millis(200), cancelled).await.unwrap_err();
        assert_promises_hold(&shop, subject).await;
    }

    async fn the_promises_hold_in_and_after_a_transaction_with_a_script(db: TestDb) {
        let shop = open(&db).await;
        let script = format!("DELETE FROM marks; {}", upsetting(&db));
        for ending in ["commit", "rollback", "drop"] {
            let tx = shop.subject.begin().await.unwrap();
            add(&tx, ending).await.unwrap();
            tx.execute_script(&script).await.unwrap();
            assert_promises_hold(&shop, &tx).await;

            let failing = format!("{script}; SELECT * FROM missing");
            tx.transaction(async |inner| inner.execute_script(&failing).await).await.unwrap_err();
            assert_promises_hold(&shop, &tx).await;
            match ending {
                "commit" => tx.commit().await.unwrap(),
                "rollback" => tx.rollback().await.unwrap(),
                _ => drop(tx),
            }
            assert_promises_hold(&shop, &shop.subject).await;
        }
        let added = shop.witness.dao::<Item>().filter(Item::ID.ge(0)).select(Item::NAME).all().await;
        assert_eq!(added.unwrap(), ["commit"]);

        let escaping = format!("COMMIT; {script}");
        shop.subject.transaction(async |tx| tx.execute_script(&escaping).await).await.unwrap_err();
        assert_promises_hold(&shop, &shop.subject).await;
    }

    async fn the_promises_hold_after_the_native_connection(db: TestDb) {
        let (shop, script) = (open(&db).await, upsetting(&db));
        let upset = async |db: &Db| {
            with_native!(db, |connection| sqlx::raw_sql(script).execute(connection).await.map(drop)).unwrap();
        };
        upset(&shop.subject).await;
        assert_promises_hold(&shop, &shop.subject).await;
        for ending in ["commit", "rollback", "drop"] {
            let tx = shop.subject.begin().await.unwrap();
            upset(&tx).await;
            match ending {
                "commit" => tx.commit().await.unwrap(),
                "rollback" => tx.rollback().await.unwrap(),
                _ => drop(tx),
            }
            assert_promises_hold(&shop, &shop.subject).await;
        }
    }

    async fn a_shared_pool_gets_back_its_own_settings(db: TestDb) {
        let shop = open(&db).await;
        macro_rules! shared {
            ($pool:ty) => { Db::from(<$pool>::new().max_connections(1).connect(&db.url).await.unwrap()) };
        }
        let shared = match db.backend() {
            Backend::Sqlite => shared!(sqlx::sqlite::SqlitePoolOptions),
            Backend::Postgres => shared!(sqlx::postgres::PgPoolOptions),
            _ => shared!(sqlx::mysql::MySqlPoolOptions),
        };
        let (own, read) = db.pick(
            ("PRAGMA full_column_names = ON", "PRAGMA full_column_names"),
            ("SET bytea_output = escape", "SHOW bytea_output"),
            ("SET sql_mode = 'STRICT_ALL_TABLES,ANSI_QUOTES'", "SELECT @@sql_mode"),
        );
        shared.sql(own).execute().await.unwrap();
        let before = text(&shared, read).await;
        shared.execute_script(format!("{}; {}", db.pick("", "RESET ALL", "DO 0"), upsetting(&db))).await.unwrap();
        assert_eq!(text(&shared, read).await, before);
        assert_promises_hold(&shop, &shared).await;
    }

    async fn a_temporary_table_outlasts_the_script(db: TestDb) {
        let shop = open(&db).await;
        let script = format!("CREATE TEMPORARY TABLE kept AS SELECT 'here' AS word; {}", upsetting(&db));
        shop.subject.execute_script(script).await.unwrap();
        shop.subject.execute_script(format!("{}; SELECT * FROM missing", upsetting(&db))).await.unwrap_err();
        assert_eq!(text(&shop.subject, "SELECT word FROM kept").await, "here");
    }
}

on! { [postgres, mysql]
    async fn a_transaction_can_turn_checks_off_for_itself(db: TestDb) {
        let shop = open(&db).await;
        let tx = shop.subject.begin().await.unwrap();
        tx.execute_script(db.pick("", "SET session_replication_role = replica", "SET foreign_key_checks = 0")).await.unwrap();
        tx.dao::<Mark>().insert(&Mark { item_id: 99, ..mark() }).await.unwrap();
        tx.dao::<Mark>().delete(1).await.unwrap();
        tx.commit().await.unwrap();
        assert_promises_hold(&shop, &shop.subject).await;
    }

    async fn the_choice_of_schema_lasts_only_where_every_call_would_see_it(db: TestDb) {
        let other = TestDb::new(db.backend()).await;
        let schema = db.pick("", "other", &other.name);
        db.run(db.pick("", "CREATE SCHEMA other", "")).await;
        db.run(&format!("CREATE TABLE place AS SELECT 'home' AS name; CREATE TABLE {schema}.place AS SELECT 'away' AS name")).await;
        let leave = format!("{} {schema}", db.pick("", "SET search_path =", "USE"));
        let place = async |db: &Db| text(db, "SELECT name FROM place").await;

        let single = db.connect(Db::builder().max_connections(1)).await;
        assert_eq!(place(&single).await, "home");
        single.execute_script(format!("{leave}; BEGIN; COMMIT; SELECT * FROM missing")).await.unwrap_err();
        assert_eq!(place(&single).await, "home");
        single.execute_script(&leave).await.unwrap();
        assert_eq!(place(&single).await, "away");

        let pair = db.connect(Db::builder().max_connections(2)).await;
        let _taken = pair.begin().await.unwrap();
        pair.execute_script(&leave).await.unwrap();
        assert_eq!(place(&pair).await, "home");
        let tx = pair.begin().await.unwrap();
        tx.execute_script(&leave).await.unwrap();
        assert_eq!(place(&tx).await, "away");
        tx.commit().await.unwrap();
        assert_eq!(place(&pair).await, "home");
    }
}

on! { [postgres]
    async fn a_local_setting_does_not_outlast_its_transaction(db: TestDb) {
        let pair = db.connect(Db::builder().max_connections(2)).await;
        let _taken = pair.begin().await.unwrap();
        let usual = text(&pair, "SHOW search_path").await;
        let tx = pair.begin().await.unwrap();
        tx.sql("SET LOCAL search_path = first").execute().await.unwrap();
        tx.execute_script("SET LOCAL search_path = second").await.unwrap();
        assert_eq!(text(&tx, "SHOW search_path").await, "second");
        tx.commit().await.unwrap();
        assert_eq!(text(&pair, "SHOW search_path").await, usual);
    }

    async fn a_script_does_not_fix_the_snapshot(db: TestDb) {
        let shop = open(&db).await;
        let tx = shop.subject.begin_with(TxOptions::new().isolation(Isolation::RepeatableRead)).await.unwrap();
        tx.execute_script("LOCK TABLE marks").await.unwrap();
        add(&shop.witness, "later").await.unwrap();
        assert_eq!(tx.dao::<Item>().count().await.unwrap(), 4);
    }

    async fn a_transaction_follows_a_script_that_discards_the_session(db: TestDb) {
        let shop = open(&db).await;
        let tx_with_two = async || shop.subject.transaction(async |tx| {
            add(&tx, "one").await?;
            tx.dao::<Item>().delete(-1).await
        }).await.unwrap();
        tx_with_two().await;
        shop.subject.execute_script("DISCARD ALL").await.unwrap();
        tx_with_two().await;
        assert_eq!(text(&shop.subject, "SHOW client_connection_check_interval").await, "1s");
    }
}

on! { [mysql]
    async fn a_script_may_commit_for_itself_and_leaves_no_table_locked(db: TestDb) {
        let shop = open(&db).await;
        let subject = &shop.subject;
        subject.execute_script("SET autocommit = 0; UPDATE probe SET writes = 7; COMMIT").await.unwrap();
        assert_promises_hold(&shop, subject).await;
        fails(subject.execute_script("SET autocommit = 0; UPDATE probe SET writes = 8").await, Transaction, &["rolled back"]);
        subject.execute_script("LOCK TABLES marks WRITE; SET completion_type = CHAIN").await.unwrap();
        assert_promises_hold(&shop, subject).await;

        let dump = "SET autocommit = 0; LOCK TABLES marks WRITE, probe WRITE; UPDATE probe SET writes = 9; SELECT * FROM missing";
        subject.execute_script(dump).await.unwrap_err();
        assert_promises_hold(&shop, subject).await;
        for script in [dump, "LOCK TABLES marks WRITE"] {
            subject.transaction(async |tx| tx.execute_script(script).await).await.unwrap_err();
            assert_promises_hold(&shop, subject).await;
        }
        assert_eq!(text(&shop.witness, "SELECT CAST(writes AS CHAR) FROM probe").await, "7");
    }
}

#[tokio::test]
async fn a_database_in_memory_keeps_its_tables_and_attachments() {
    let shared = sqlx::sqlite::SqlitePoolOptions::new().max_connections(1);
    let shared = Db::from(shared.connect("sqlite::memory:").await.unwrap());
    for db in [Db::builder().max_connections(1).connect("sqlite::memory:").await.unwrap(), shared] {
        let dump = "PRAGMA foreign_keys = OFF; ATTACH ':memory:' AS side; BEGIN; \
                    CREATE TABLE a AS SELECT 'in' AS word; CREATE TABLE side.b AS SELECT 'side' AS word; COMMIT";
        db.execute_script(dump).await.unwrap();
        db.execute_script("PRAGMA foreign_keys = OFF; BEGIN; nonsense").await.unwrap_err();
        assert_eq!(text(&db, "SELECT a.word || b.word FROM a, side.b").await, "inside");
        assert_eq!(text(&db, "PRAGMA foreign_keys").await, "1");
    }
}
