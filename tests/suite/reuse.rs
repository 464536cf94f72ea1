//! Connections and prepared statements that pass straight from one call to the next.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::future::try_join_all;
use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use crate::support::{TestDb, fails};

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "items", no_register)]
struct Item {
    #[dao(id)]
    id: i64,
    amount: i64,
}

async fn fill(db: &TestDb, rows: u32) {
    db.run("CREATE TABLE items (id BIGINT PRIMARY KEY, amount BIGINT NOT NULL)").await;
    db.run(&format!("INSERT INTO items SELECT n, n * 2 FROM {}", db.series(rows))).await;
}

async fn amounts_of(db: &Db, id: i64) -> generic_dao::Result<Vec<i64>> {
    db.dao::<Item>().filter(Item::ID.eq(id)).select(Item::AMOUNT).all().await
}

on_all! {
    async fn each_read_sees_the_write_before_it(db: TestDb) {
        fill(&db, 3).await;
        for amount in 0..50 {
            db.dao::<Item>().update(&Item { id: 1, amount }).await.unwrap();
            assert_eq!(amounts_of(&db, 1).await.unwrap(), [amount]);
            assert_eq!(amounts_of(&db, 2).await.unwrap(), [4]);
            assert_eq!(db.dao::<Item>().get(1).await.unwrap().amount, amount);
        }
    }

    async fn a_kept_statement_follows_the_schema(db: TestDb) {
        fill(&db, 3).await;
        for round in 0..5 {
            assert_eq!(amounts_of(&db, 2).await.unwrap(), [4]);
            db.run("ALTER TABLE items RENAME TO moved").await;
            fails(amounts_of(&db, 2).await, ErrorKind::Schema, &["items"]);
            db.run(&format!("ALTER TABLE moved ADD extra{round} INT; ALTER TABLE moved RENAME TO items")).await;
        }
    }

    async fn an_abandoned_stream_leaves_nothing_for_the_next_read(db: TestDb) {
        fill(&db, 30_000).await;
        for id in 1..20 {
            assert_eq!(amounts_of(&db, id).await.unwrap(), [id * 2]);
            let first = db.dao::<Item>().stream().try_next().await.unwrap();
            assert_eq!(first, Some(Item { id: 1, amount: 2 }));
        }
    }

    async fn many_tasks_share_a_small_pool(db: TestDb) {
        fill(&db, 40).await;
        for size in [1, 3] {
            let small = db.connect(Db::builder().max_connections(size)).await;
            let task = |id| {
                let small = small.clone();
                tokio::spawn(async move {
                    for amount in 0..10 {
                        small.dao::<Item>().update(&Item { id, amount }).await.unwrap();
                        assert_eq!(amounts_of(&small, id).await.unwrap(), [amount]);
                    }
                })
            };
            try_join_all((1..=40).map(task)).await.unwrap();
        }
    }

    async fn a_busy_reader_lets_others_have_their_turn(db: TestDb) {
        fill(&db, 3).await;
        let small = db.connect(Db::builder().max_connections(2)).await;
        let stop = Arc::new(AtomicBool::new(false));
        let (reader, stopped) = (small.clone(), Arc::clone(&stop));
        let reader = tokio::spawn(async move {
            while !stopped.load(Ordering::Relaxed) {
                assert_eq!(amounts_of(&reader, 3).await.unwrap(), [6]);
            }
        });
        for _ in 0..10 {
            let _both = (small.connection().await.unwrap(), small.connection().await.unwrap());
        }
        stop.store(true, Ordering::Relaxed);
        reader.await.unwrap();
    }

    async fn a_full_pool_times_out_and_a_closed_one_refuses(db: TestDb) {
        fill(&db, 3).await;
        let options = Db::builder().max_connections(1).acquire_timeout(Duration::from_secs(2));
        let single = db.connect(options).await;
        let taken = single.connection().await.unwrap();
        fails(amounts_of(&single, 1).await, ErrorKind::Connection, &[]);
        drop(taken);
        assert_eq!(amounts_of(&single, 1).await.unwrap(), [2]);

        assert_eq!(amounts_of(&db, 1).await.unwrap(), [2]);
        db.close().await;
        fails(amounts_of(&db, 1).await, ErrorKind::Connection, &["closed"]);
    }

    async fn a_connection_that_died_in_a_pause_is_passed_over(db: TestDb) {
        if db.backend() == generic_dao::Backend::Sqlite {
            return;
        }
        fill(&db, 3).await;
        for amount in 0..3 {
            db.end_other_sessions().await;
            tokio::time::sleep(Duration::from_millis(30)).await;
            db.dao::<Item>().update(&Item { id: 1, amount }).await.unwrap();
            db.end_other_sessions().await;
            assert_eq!(amounts_of(&db, 1).await.unwrap(), [amount]);
        }
    }

    async fn a_handle_outlives_the_runtimes_that_used_it(db: TestDb) {
        fill(&db, 3).await;
        let handle = db.connect(Db::builder().max_connections(2)).await;
        let in_turn = move || {
            for amount in 0..4 {
                let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
                runtime.unwrap().block_on(async {
                    handle.dao::<Item>().update(&Item { id: 1, amount }).await.unwrap();
                    assert_eq!(amounts_of(&handle, 1).await.unwrap(), [amount]);
                });
            }
        };
        std::thread::spawn(in_turn).join().unwrap();
    }
}
