//! Runtimes that end early, or have few threads.

use generic_dao::Backend;
use tokio::runtime::Builder;

use crate::faults::shop::{Item, TABLES};
use crate::support::{PATIENCE, TestDb};

const ROWS: u32 = 30_000;

/// A runtime that hangs cannot time itself out.
fn ends(work: impl FnOnce() + Send + 'static) {
    let (done, ended) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        work();
        done.send(())
    });
    ended.recv_timeout(PATIENCE).expect("it hangs or fails");
}

async fn filled(backend: Backend) -> TestDb {
    let db = TestDb::new(backend).await;
    db.run(TABLES).await;
    db.run(&format!("INSERT INTO items SELECT n, 'item', n FROM {}", db.series(ROWS))).await;
    db
}

#[test]
fn a_runtime_can_end_before_a_half_read_stream() {
    ends(|| {
        let runtime = Builder::new_multi_thread().enable_all().build().unwrap();
        let db = runtime.block_on(filled(Backend::Sqlite));
        let mut stream = db.dao::<Item>().stream();
        assert_eq!(runtime.block_on(stream.try_next()).unwrap().unwrap().id, 1);
        drop(runtime);
        drop(stream);
    });
}

#[test]
fn one_blocking_thread_is_enough() {
    ends(|| {
        let runtime = Builder::new_current_thread().enable_all().max_blocking_threads(1).build();
        runtime.unwrap().block_on(async {
            let db = filled(Backend::Sqlite).await;
            let (items, file) = (db.dao::<Item>(), db.folder().join("items.csv"));
            let mut open_stream = items.stream();
            open_stream.try_next().await.unwrap();

            assert_eq!(items.query().export(&file).await.unwrap().rows(), u64::from(ROWS));
            db.run("DELETE FROM items").await;
            assert_eq!(items.import(&file).await.unwrap().rows(), u64::from(ROWS));
            assert!(tokio::fs::try_exists(&file).await.unwrap());
        });
    });
}
