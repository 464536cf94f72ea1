//! Writes that go by what the table really is, and that notice when it changes.

use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind, Isolation, TxOptions};

use crate::restore::dump::client;
use crate::support::{fails, statements_of};

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "item", no_register)]
struct Item {
    #[dao(id, generated)]
    id: i64,
    amount: i64,
}

fn items(ids: std::ops::Range<i64>) -> Vec<Item> {
    ids.map(|id| Item { id, amount: 42 }).collect()
}

async fn next_key(db: &Db) -> i64 {
    db.dao::<Item>().insert(&NewItem { amount: 0 }).await.unwrap().id
}

on_all! {
    async fn a_warm_call_asks_the_catalog_nothing(db: TestDb) {
        db.run("CREATE TABLE item (id {id}, amount BIGINT NOT NULL)").await;
        let dao = db.dao::<Item>();
        let calls = || async {
            let item = dao.insert(&NewItem { amount: 1 }).await.unwrap();
            dao.update(&item).await.unwrap();
            dao.upsert(&item).await.unwrap();
            dao.insert_many(&Vec::from_iter((0..200).map(|amount| NewItem { amount }))).await.unwrap();
        };
        let is_catalog = |sql: &&String| ["pragma_", "sqlite_master", "pg_class", "information_schema"].iter().any(|name| sql.contains(name));
        let cold = statements_of(calls()).await;
        assert!(db.is_mariadb() || cold.iter().any(|sql| is_catalog(&sql)), "{cold:?}");
        let warm = statements_of(calls()).await;
        assert_eq!(warm.iter().find(is_catalog), None);
        assert_eq!(warm.iter().any(|sql| sql.starts_with("COPY")), db.backend() == Backend::Postgres);
        assert!(!warm.iter().any(|sql| sql.contains("($1), ($2)")), "`COPY` fell back: {warm:?}");
    }
}

on! { [postgres]
    async fn copy_goes_by_a_type_that_changed_behind_a_snapshot(db: TestDb) {
        db.run("CREATE TABLE item (id {id}, amount BIGINT NOT NULL)").await;
        let rows = Vec::from_iter((0..200).map(|_| NewItem { amount: 42 }));
        db.dao::<Item>().insert_many(&rows).await.unwrap();
        let tx = db.begin_with(TxOptions::new().isolation(Isolation::RepeatableRead)).await.unwrap();
        tx.sql("SELECT 1").one::<i32>().await.unwrap();
        client(&db, "ALTER TABLE item ALTER amount TYPE double precision");
        for _ in 0..2 {
            assert_eq!(tx.dao::<Item>().insert_many(&rows).await.unwrap(), 200);
        }
        tx.commit().await.unwrap();
        assert_eq!(client(&db, "SELECT amount, count(*) FROM item GROUP BY 1"), "42|600");
    }

    async fn a_batch_of_updates_never_scans_the_table(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "item", no_register)]
        struct Tagged {
            #[dao(id)]
            id: i64,
            tags: Vec<i64>,
        }
        db.run("CREATE TABLE item (id {id}, amount BIGINT NOT NULL, tags BIGINT[]);
            INSERT INTO item SELECT n, 0 FROM generate_series(1, 20000) n; ANALYZE item").await;
        let tx = db.connect(Db::builder()).await.begin().await.unwrap();
        tx.dao().update_many(&items(1..5000)).await.unwrap();
        tx.dao().update_many(&Vec::from_iter((1..2000).map(|id| Tagged { id, tags: vec![id] }))).await.unwrap();
        let scans = tx.sql("SELECT seq_scan FROM pg_stat_xact_user_tables WHERE relname = 'item'");
        assert_eq!(scans.one::<i64>().await.unwrap(), 0);
    }

    async fn copy_notices_a_rule_that_another_session_adds(db: TestDb) {
        db.run("CREATE TABLE item (id {id}, amount BIGINT NOT NULL); CREATE TABLE log (amount BIGINT)").await;
        let rows = Vec::from_iter((0..200).map(|_| NewItem { amount: 42 }));
        db.dao::<Item>().insert_many(&rows).await.unwrap();
        client(&db, "CREATE RULE logged AS ON INSERT TO item DO ALSO INSERT INTO log VALUES (NEW.amount)");
        db.dao::<Item>().insert_many(&rows).await.unwrap();
        assert_eq!(client(&db, "SELECT count(*) FROM log"), "200");
    }

    async fn only_a_sequence_whose_values_are_the_keys_is_moved(db: TestDb) {
        db.run("CREATE SEQUENCE q MAXVALUE 999999; CREATE TABLE item (id BIGINT PRIMARY KEY DEFAULT 7000000 + nextval('q'), amount BIGINT NOT NULL)").await;
        assert_eq!(next_key(&db).await, 7_000_001);
        db.dao::<Item>().upsert(&Item { id: 7_000_001, amount: 1 }).await.unwrap();
        db.dao::<Item>().upsert_many(&items(5..7)).await.unwrap();
        assert_eq!(next_key(&db).await, 7_000_002);

        // Another session gives the column a sequence of its own, which counts down to -100.
        client(&db, "CREATE SEQUENCE down INCREMENT -1 MINVALUE -100; ALTER TABLE item ALTER id SET DEFAULT nextval('down')");
        db.dao::<Item>().upsert_many(&[-5, -7, -500].map(|id| Item { id, amount: 0 })).await.unwrap();
        assert_eq!(next_key(&db).await, -8);
    }

    async fn rows_that_exist_are_upserted_without_the_right_to_move_the_sequence(db: TestDb) {
        db.run("CREATE TABLE item (id bigserial PRIMARY KEY, amount BIGINT NOT NULL); INSERT INTO item VALUES (1, 0), (2, 0);
            GRANT SELECT, INSERT, UPDATE ON item TO pg_monitor; GRANT USAGE ON item_id_seq TO pg_monitor").await;
        let tx = db.begin().await.unwrap();
        tx.execute_script("SET LOCAL ROLE pg_monitor").await.unwrap();
        tx.dao::<Item>().upsert(&Item { id: 1, amount: 1 }).await.unwrap();
        tx.dao::<Item>().upsert_many(&items(1..3)).await.unwrap();
        let error = tx.dao::<Item>().upsert(&Item { id: 3, amount: 1 }).await.unwrap_err();
        assert!(error.to_string().contains("item_id_seq"), "{error}");
    }
}

on! { [mysql]
    async fn a_lone_update_is_all_or_nothing(db: TestDb) {
        db.run("CREATE TABLE item (id BIGINT, amount BIGINT NOT NULL CHECK (amount >= 0)); INSERT INTO item VALUES (1, 0), (2, 0), (2, 0);
            CREATE TRIGGER twice BEFORE UPDATE ON item FOR EACH ROW SET NEW.amount = 2 * NEW.amount").await;
        let dao = db.connect(Db::builder().max_connections(1)).await.dao::<Item>();
        fails(dao.update(&Item { id: 2, amount: 1 }).await, ErrorKind::TooManyRows, &[]);
        fails(dao.update(&Item { id: 3, amount: 1 }).await, ErrorKind::NotFound, &[]);
        fails(dao.update(&Item { id: 1, amount: -1 }).await, ErrorKind::CheckViolation, &[]);
        let sent = statements_of(async { assert_eq!(dao.update(&Item { id: 1, amount: 4 }).await.unwrap().amount, 8) }).await;
        assert_eq!(sent.len() == 1, db.is_mariadb(), "{sent:?}");
        assert_eq!(client(&db, "SELECT amount FROM item ORDER BY id"), "8\n0\n0");
    }

    async fn a_sequence_of_mariadb_is_moved_too(db: TestDb) {
        let key = if db.is_mariadb() { "CREATE SEQUENCE q; CREATE TABLE item (id BIGINT PRIMARY KEY DEFAULT nextval(q)" } else { "CREATE TABLE item (id {id}" };
        db.run(&format!("{key}, amount BIGINT NOT NULL)")).await;
        db.dao::<Item>().upsert(&Item { id: 5000, amount: 0 }).await.unwrap();
        assert_eq!(next_key(&db).await, 5001);
        let file = db.folder().join("item.csv");
        std::fs::write(&file, "id,amount\n9000,0\n").unwrap();
        db.dao::<Item>().import(file).await.unwrap();
        assert_eq!(next_key(&db).await, 9001);
    }
}

on! { [sqlite]
    async fn a_virtual_table_is_written_like_any_other(db: TestDb) {
        #[derive(Debug, Clone, PartialEq, GenericDao)]
        #[dao(table = "note", no_register)]
        struct Note {
            #[dao(id, generated, column = "rowid")]
            id: i64,
            body: Option<String>,
        }
        for module in ["fts5(body)", "fts4(body)"] {
            db.run(&format!("DROP TABLE IF EXISTS note; CREATE VIRTUAL TABLE note USING {module}")).await;
            let dao = db.dao::<Note>();
            let note = |id, body: &str| Note { id, body: Some(body.into()) };
            assert_eq!(dao.insert(&NewNote { body: Some("soup".into()) }).await.unwrap(), note(1, "soup"));
            assert_eq!(dao.update(&note(1, "bread")).await.unwrap(), note(1, "bread"));
            assert_eq!(dao.upsert(&note(7, "pie")).await.unwrap(), note(7, "pie"));
            dao.upsert_many(&[note(7, "apple pie"), note(8, "rye bread")]).await.unwrap();
            assert_eq!(dao.insert_many_returning(&[NewNote { body: Some("tea".into()) }]).await.unwrap(), [note(9, "tea")]);
            assert!(dao.delete(8).await.unwrap());
            assert_eq!(client(&db, "SELECT rowid FROM note WHERE note MATCH 'bread OR apple OR soup'"), "1\n7");
            assert!(registry!(db; Note).check().await.unwrap().problems().is_empty());
        }
    }
}
