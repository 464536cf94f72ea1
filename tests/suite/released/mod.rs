//! What the last release wrote still works: exports, a SQLite file, tables, cursors and locks.
//! Only `.ci/write-fixtures` writes the fixtures, with that release's code.

pub mod program;

use std::fs;
use std::path::{Path, PathBuf};

use generic_dao::Format;
use generic_dao::prelude::*;
use generic_dao::sqlx::AssertSqlSafe;
use program::{Card, EXPORTS, FIELDS, Sample, Scroll, fill, registry};

use crate::support::TestDb;

fn fixture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/suite/released/fixtures").join(path)
}

/// The fixture of this name that the release wrote on this kind of database.
async fn written_on(db: &Db, name: &str) -> String {
    let dialect = format!("{:?}", db.dialect().await.unwrap()).to_lowercase();
    fs::read_to_string(fixture(&dialect).join(name)).unwrap()
}

async fn create_released_tables(db: &Db) {
    db.execute_script(written_on(db, "tables.sql").await).await.unwrap();
}

async fn assert_holds_the_rows(db: &Db, format: Format) {
    assert_eq!(db.dao::<Sample>().all().await.unwrap(), program::samples(format), "{format}");
    assert_eq!(db.dao::<Card>().all().await.unwrap(), program::cards(), "{format}");
}

async fn empty(db: &TestDb) {
    db.run("DELETE FROM cards; DELETE FROM samples").await;
}

async fn open_released_file(db: &TestDb) -> Db {
    let copy = db.folder().join("released.db");
    fs::write(&copy, fs::read(fixture("sqlite.db")).unwrap()).unwrap();
    Db::connect(format!("sqlite:{}", copy.display())).await.unwrap()
}

on_all! {
    async fn its_exports_load_and_come_out_the_same(db: TestDb) {
        let registry = registry(&db);
        registry.create_tables().await.unwrap();
        for (format, name) in EXPORTS {
            let (released, again) = (fixture(name), db.folder().join(name));
            registry.import(&released).await.unwrap();
            assert_holds_the_rows(&db, format).await;

            registry.export(&again).format(format).await.unwrap();
            let manifest = fs::read(released.join("manifest.json")).unwrap();
            let manifest: serde_json::Value = serde_json::from_slice(&manifest).unwrap();
            let [cards, samples] = [0, 1].map(|index| manifest["files"][index]["file"].as_str().unwrap());
            for file in [cards, samples] {
                let [then, now] = [&released, &again].map(|folder| fs::read_to_string(folder.join(file)).unwrap());
                assert_eq!(now, then, "{file}");
            }
            empty(&db).await;

            // A file that has left its manifest behind.
            let alone = db.folder().join(samples);
            fs::copy(released.join(samples), &alone).unwrap();
            db.dao::<Sample>().import(&alone).await.unwrap();
            assert_eq!(db.dao::<Sample>().all().await.unwrap(), program::samples(format), "{format}");
            empty(&db).await;
        }
    }

    async fn its_tables_pass_the_check_and_take_every_value(db: TestDb) {
        create_released_tables(&db).await;
        let report = registry(&db).check().await.unwrap();
        assert!(report.is_ok(), "{report}");
        fill(&db, Format::Csv).await;
        assert_holds_the_rows(&db, Format::Csv).await;
    }

    async fn its_cursors_lead_to_the_same_rows(db: TestDb) {
        create_released_tables(&db).await;
        fill(&db, Format::Csv).await;
        let lines = written_on(&db, "cursors.jsonl").await;
        assert_eq!(lines.lines().count(), program::sortable_fields().len() * 3);
        for line in lines.lines() {
            let Scroll { order, cursor, ids } = serde_json::from_str(line).unwrap();
            assert_eq!(program::ids_from(&db, &order, &cursor).await, ids, "{line}");
        }
    }

    async fn it_takes_the_same_locks(db: TestDb) {
        create_released_tables(&db).await;
        fill(&db, Format::Csv).await;
        let seen = program::locks_as_seen(&db, &db.folder().join("test.db")).await;
        assert_eq!(seen, written_on(&db, "locks.txt").await.lines().collect::<Vec<_>>());
    }
}

on! { [sqlite]
    async fn its_file_passes_the_check_reads_exactly_and_takes_writes(db: TestDb) {
        let released = open_released_file(&db).await;
        let report = registry(&released).check().await.unwrap();
        assert!(report.problems().is_empty(), "{report}");
        assert!(registry(&released).create_tables().await.unwrap().is_empty());
        assert_holds_the_rows(&released, Format::Csv).await;

        let cards = released.dao::<Card>();
        assert_eq!(cards.insert(&program::preferred_card("newer")).await.unwrap().id, 3);
        assert_eq!(cards.filter(Card::PREFERRED.eq(true)).one().await.unwrap().id, 3);
    }

    // Or else a filter or a unique index would tell old rows from new ones.
    async fn values_are_stored_as_in_its_file(db: TestDb) {
        let released = open_released_file(&db).await;
        registry(&db).create_tables().await.unwrap();
        fill(&db, Format::Csv).await;
        for field in FIELDS {
            let stored = async |db: &Db| {
                let sql = format!("SELECT quote(`{field}`) FROM samples ORDER BY id");
                db.sql(AssertSqlSafe(sql)).all::<String>().await.unwrap()
            };
            assert_eq!(stored(&db).await, stored(&released).await, "{field}");
        }
    }
}
