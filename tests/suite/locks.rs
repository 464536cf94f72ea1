//! Named locks, between tasks, pools and processes.

use std::process::Stdio;
use std::time::Duration;

use futures_util::future::try_join_all;
use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

use crate::support::{TestDb, fails};
use crate::writing::{User, new_user, users};

const BRIEFLY: Duration = Duration::from_millis(60);
/// Only a failing test waits this long.
const PATIENTLY: Duration = Duration::from_secs(60);

fn start_holder(db: &TestDb, key: &str) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hold-lock"));
    command
        .args([&db.url, key])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .kill_on_drop(true)
        .spawn()
        .unwrap()
}

async fn until_held(holder: &mut Child) {
    let mut line = String::new();
    BufReader::new(holder.stdout.as_mut().unwrap()).read_line(&mut line).await.unwrap();
    assert_eq!(line, "held\n");
}

async fn is_free(db: &Db, key: &str) -> bool {
    match db.try_lock(key).await.unwrap() {
        Some(guard) => guard.release().await.map(|()| true).unwrap(),
        None => false,
    }
}

on_all! {
    async fn two_processes_exclude_each_other(db: TestDb) {
        let guard = db.lock("report").await.unwrap();
        let mut holder = start_holder(&db, "report");
        assert!(tokio::time::timeout(BRIEFLY * 5, until_held(&mut holder)).await.is_err());
        drop(guard);
        until_held(&mut holder).await;

        assert!(!is_free(&db, "report").await && is_free(&db, "another").await);
        fails(db.lock_timeout("report", BRIEFLY).await, ErrorKind::LockTimeout, &["\"report\""]);
        holder.kill().await.unwrap();
        assert!(db.lock_timeout("report", PATIENTLY).await.unwrap().check().await.unwrap());
    }

    async fn a_lock_is_free_after_a_drop_and_after_a_cancelled_wait(db: TestDb) {
        let other = db.connect(Db::builder()).await;
        for _ in 0..10 {
            drop(db.try_lock(7).await.unwrap().expect("the dropped guard has let go"));
        }
        let guard = db.lock("job").await.unwrap();
        for waiter in [&db, &other] {
            assert!(tokio::time::timeout(BRIEFLY, waiter.lock("job")).await.is_err());
        }
        guard.release().await.unwrap();
        assert!(is_free(&db, "job").await && is_free(&other, "job").await);
        db.lock_timeout("job", Duration::ZERO).await.unwrap().release().await.unwrap();
    }

    async fn any_text_is_a_key_of_its_own_within_one_database(db: TestDb) {
        let long = "x".repeat(10_000);
        let keys = ["", "1", "a", "A", "a ", "'); --", "../..", "\0", "?$1", &long, &(long.clone() + "y")].map(String::from);
        let (other, elsewhere) = (db.connect(Db::builder()).await, TestDb::new(db.backend()).await);
        let mut guards = vec![db.lock(1).await.unwrap(), db.lock(i64::MIN).await.unwrap()];
        for key in &keys {
            guards.push(db.try_lock(key).await.unwrap().expect(key));
            assert!(!is_free(&other, key).await && is_free(&elsewhere, key).await);
        }
    }

    async fn waiters_leave_the_holder_its_connection(db: TestDb) {
        users(&db).await;
        let pools = [db.connect(Db::builder().max_connections(1)).await, db.connect(Db::builder().max_connections(1)).await];
        let task = |n: usize| {
            let pool = pools[n % 2].clone();
            tokio::spawn(async move {
                let _guard = pool.lock("numbering").await.unwrap();
                let next = pool.dao::<User>().count().await.unwrap();
                pool.dao::<User>().insert(&new_user(next)).await.unwrap();
            })
        };
        try_join_all((0..24).map(task)).await.unwrap();
        assert_eq!(db.dao::<User>().count().await.unwrap(), 24);
    }

    async fn a_transactions_lock_lasts_to_its_end(db: TestDb) {
        let one = db.connect(Db::builder().max_connections(1)).await;
        fails(one.lock_for_transaction("k").await, ErrorKind::Transaction, &["needs a transaction"]);
        for ending in ["commit", "rollback", "drop"] {
            let tx = one.begin().await.unwrap();
            let inner = tx.begin().await.unwrap();
            tokio::try_join!(inner.lock_for_transaction("inner"), inner.lock_for_transaction("inner")).unwrap();
            inner.rollback().await.unwrap();
            tx.lock_for_transaction("outer").await.unwrap();
            tx.lock_for_transaction("outer").await.unwrap();
            assert!(!is_free(&db, "inner").await && !is_free(&db, "outer").await);
            match ending {
                "commit" => tx.commit().await.unwrap(),
                "rollback" => tx.rollback().await.unwrap(),
                _ => drop(tx),
            }
            for key in ["inner", "outer"] {
                db.lock_timeout(key, PATIENTLY).await.unwrap().release().await.unwrap();
            }
        }

        let guard = db.lock("k").await.unwrap();
        let waiting = one.transaction(async |tx| tx.lock_for_transaction("k").await);
        assert!(tokio::time::timeout(BRIEFLY, waiting).await.is_err());
        guard.release().await.unwrap();
        one.transaction(async |tx| tx.lock_for_transaction("k").await).await.unwrap();
    }

    async fn a_guard_can_tell_that_it_lost_its_lock(db: TestDb) {
        let guard = db.lock("k").await.unwrap();
        assert!(guard.check().await.unwrap());
        match db.backend() {
            Backend::Sqlite => std::fs::remove_dir_all(db.folder().join("test.db-locks")).unwrap(),
            _ => db.end_other_sessions().await,
        }
        assert!(!guard.check().await.unwrap());
        fails(guard.release().await, ErrorKind::Connection, &["was lost"]);
    }
}
