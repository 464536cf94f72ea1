//! Several entities at once, from one snapshot.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use futures_util::future::{join, join_all};
use generic_dao::prelude::*;
use generic_dao::{Backend, Compression, ErrorKind, Format};

use super::{Article, Author, contents, library, read};
use crate::support::{PATIENCE, TestDb, fails, in_time};

macro_rules! ledgers {
    ($($entity:ident($($attribute:tt)+)),+) => {$(
        #[derive(GenericDao)]
        #[dao($($attribute)+, no_register)]
        struct $entity {
            #[dao(id)]
            id: i64,
            balance: i64,
        }
    )+};
}

ledgers!(
    North(table = "north"),
    East(table = "east"),
    South(table = "south"),
    West(table = "west_view", view),
    Queried(sql = "SELECT id, balance FROM north")
);

const TABLES: [&str; 4] = ["north", "east", "south", "west"];

/// The balances of all four tables add up to 0.
async fn bank(db: &TestDb) -> Registry {
    for table in TABLES {
        db.run(&format!(
            "CREATE TABLE {table} (id BIGINT PRIMARY KEY, balance BIGINT NOT NULL);
             INSERT INTO {table} SELECT n, 0 FROM {}",
            db.series(50)
        ))
        .await;
    }
    db.run("CREATE VIEW west_view AS SELECT west.* FROM west JOIN north ON north.id = west.id")
        .await;
    registry!(db; North, East, South, West)
}

/// The balances in each file, added up.
fn totals(folder: &Path) -> [i64; 4] {
    let balance = |line: &str| line.split_once(',').unwrap().1.parse::<i64>().unwrap();
    TABLES.map(|table| read(folder.join(format!("{table}.csv"))).lines().skip(1).map(balance).sum())
}

/// Adds to one table what it takes from the others, going through them in the writer's own order.
async fn transfer(db: &Db, writer: usize) {
    let transaction = db.begin().await.unwrap();
    for (step, amount) in [3, -1, -1, -1].into_iter().enumerate() {
        let table = TABLES[if writer == 1 { step } else { 3 - step }];
        let update = format!("UPDATE {table} SET balance = balance + {amount} WHERE id = {writer}");
        transaction.execute_script(update).await.unwrap();
    }
    transaction.commit().await.unwrap();
}

on_all! {
    async fn totals_agree_while_writers_are_at_work(db: TestDb) {
        let (registry, out) = (bank(&db).await, db.folder().join("out"));
        let is_over = AtomicBool::new(false);
        // No writer may fail for the export's sake, either. Each rests as long as its work took.
        let write = async |writer| {
            while !is_over.load(Ordering::Relaxed) {
                let started = Instant::now();
                transfer(&db, writer).await;
                tokio::time::sleep(started.elapsed().min(Duration::from_millis(100))).await;
            }
        };
        let export = async {
            let (mut shared, mut seen) = (0, [0; 4]);
            // One job is a right answer to busy writers too, but it does not count.
            while shared < 8 {
                let export = tokio::spawn(registry.export(&out).jobs(4).into_future());
                let report = export.await.unwrap().unwrap();
                let now = totals(&out);
                assert_eq!(now.iter().sum::<i64>(), 0, "{now:?} from {report}");
                shared += usize::from(report.jobs() == 4 && now != seen);
                seen = now;
            }
            is_over.store(true, Ordering::Relaxed);
        };
        tokio::time::timeout(5 * PATIENCE, join(export, join_all([1, 2].map(write)))).await.unwrap();
    }

    async fn no_job_sees_what_is_committed_after_the_start(db: TestDb) {
        let (registry, out) = (bank(&db).await, db.folder().join("out"));
        let other = db.clone();
        let commit = |_| {
            let runtime = tokio::runtime::Handle::current();
            tokio::task::block_in_place(|| runtime.block_on(transfer(&other, 1)));
        };
        let report = registry.export(&out).jobs(2).progress(commit).await.unwrap();
        assert_eq!((report.jobs(), report.why_one_job()), (2, None));
        assert_eq!(totals(&out), [0; 4]);
        assert!(db.dao::<North>().get(1).await.unwrap().balance > 0);
    }

    async fn jobs_write_what_one_job_writes(db: TestDb) {
        library(&db, 20_000).await;
        bank(&db).await;
        // The jobs do not wait for the pool.
        let narrow = db.connect(Db::builder().max_connections(1)).await;
        let registry = registry!(narrow; North, East, West, Author, Article);
        for format in [Format::Csv, Format::Parquet] {
            let export = |name: &str| {
                let folder = db.folder().join(format!("{format}-{name}"));
                (registry.export(&folder).format(format).compression(Compression::Zstd), folder)
            };
            let ((one, by_one), (many, by_many)) = (export("one"), export("many"));
            let mut seen = Vec::new();
            assert_eq!(one.await.unwrap().jobs(), 1);
            let report = many.jobs(64).progress(|at| seen.push(at.files_done)).await.unwrap();
            assert_eq!((report.jobs(), report.rows()), (5, 40_150), "{report}");
            assert!(report.files().is_sorted_by_key(|file| file.name));
            assert!(seen.is_sorted() && seen.last() == Some(&5), "{seen:?}");
            assert!(contents(&by_one) == contents(&by_many));
        }
        narrow.close().await;
    }

    async fn a_job_that_fails_leaves_the_earlier_export(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "authors", no_register)]
        struct Strict {
            #[dao(id)]
            id: i64,
            email: String,
        }
        let (registry, out) = (library(&db, 20_000).await, db.folder().join("out"));
        registry.export(&out).await.unwrap();
        let before = contents(&out);
        for (format, path) in [(Format::Csv, out.clone()), (Format::Parquet, out.clone()), (Format::Xlsx, out.join("a.xlsx"))] {
            let export = registry!(db; Author, Article, Strict).export(path).format(format).jobs(3);
            fails(in_time("the export", export.into_future()).await, ErrorKind::Value, &["Strict.email", "id = 1"]);
        }
        fails(registry!(db; Author, North).export(&out).jobs(2).await, ErrorKind::Schema, &["north"]);
        fails(registry.export(&out).jobs(0).await, ErrorKind::Input, &["`jobs`"]);
        assert!(contents(&out) == before);
    }

    async fn a_transaction_reads_one_at_a_time_and_says_so(db: TestDb) {
        let registry = library(&db, 1).await;
        let tx = db.begin().await.unwrap();
        tx.execute_script("INSERT INTO articles VALUES (2, 1)").await.unwrap();
        let report = registry.with_db(&tx).export(db.folder().join("out")).jobs(2).await.unwrap();
        assert_eq!(report.jobs(), 1);
        let last = "3 rows in 2 files, read one at a time: a transaction has only one connection";
        assert!(report.to_string().ends_with(last), "{report}");
        tx.rollback().await.unwrap();
    }

    async fn an_open_write_is_neither_seen_nor_failed(db: TestDb) {
        let (registry, out) = (bank(&db).await, db.folder().join("out"));
        let tx = db.begin().await.unwrap();
        tx.execute_script("UPDATE west SET balance = 1").await.unwrap();
        let report = registry.export(&out).jobs(4).await.unwrap();
        assert_eq!((totals(&out), report.jobs()), ([0; 4], db.pick(4, 4, 1)), "{report}");
        assert!(report.why_one_job().is_none_or(|why| why.contains("the writers")), "{report}");
        tx.execute_script("UPDATE north SET balance = -1").await.unwrap();
        tx.commit().await.unwrap();

        let report = registry!(db; East, Queried).export(&out).jobs(2).await.unwrap();
        assert_eq!((report.rows(), report.jobs()), (100, db.pick(2, 2, 1)), "{report}");
    }
}

on! { [mysql]
    async fn a_table_behind_a_stored_function_is_not_overlooked(db: TestDb) {
        bank(&db).await;
        db.run(
            "CREATE FUNCTION west_of(wanted BIGINT) RETURNS BIGINT READS SQL DATA
                 RETURN (SELECT balance FROM west WHERE id = wanted);
             CREATE OR REPLACE VIEW west_view AS SELECT id, west_of(id) AS balance FROM north",
        )
        .await;
        let tx = db.begin().await.unwrap();
        tx.execute_script("UPDATE west SET balance = 1").await.unwrap();
        let report = registry!(db; East, West).export(db.folder().join("out")).jobs(2).await.unwrap();
        assert_eq!((report.rows(), report.jobs()), (100, 1));
        tx.rollback().await.unwrap();
    }
}

#[tokio::test]
async fn sqlite_shares_a_file_without_the_log_but_not_memory() {
    let db = TestDb::new(Backend::Sqlite).await;
    let plain = format!("sqlite:{}", super::file(&db, "plain.db", "").display());
    for (url, jobs) in [(&plain[..], 2), ("sqlite::memory:", 1)] {
        let db = TestDb::at(url).await;
        let report = library(&db, 3).await.export(db.folder()).jobs(2).await.unwrap();
        assert_eq!((report.rows(), report.jobs()), (6, jobs), "{report}");
        assert!(report.why_one_job().is_none_or(|why| why.contains("in memory")));
    }
    let read_only = Db::connect(format!("{plain}?mode=ro")).await.unwrap();
    let export = registry!(read_only; Author, Article).export(db.folder().join("out"));
    assert_eq!(export.jobs(2).await.unwrap().jobs(), 2);
}
