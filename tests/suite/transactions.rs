//! Transactions, savepoints, retries, and sharing them with the user's own sqlx code.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::try_join_all;
use generic_dao::ErrorKind::{Conflict, Transaction, UniqueViolation};
use generic_dao::prelude::*;
use generic_dao::{Backend, Error, ErrorKind, Isolation, Result, TxOptions, sqlx};
use tokio::sync::Barrier;

use crate::support::{TestDb, fails};
use crate::writing::{User, new_user, users};

#[derive(Debug, GenericDao)]
#[dao(table = "accounts", no_register)]
struct Account {
    #[dao(id)]
    id: i64,
    balance: i64,
}

async fn accounts(db: &TestDb, count: i64) -> Dao<Account> {
    db.run("CREATE TABLE accounts (id BIGINT PRIMARY KEY, balance BIGINT NOT NULL)").await;
    db.dao::<Account>()
        .insert_many(&(0..count).map(|id| Account { id, balance: 1000 }).collect::<Vec<_>>())
        .await
        .unwrap();
    db.dao()
}

/// Takes a `&Db`, so it runs on a pool and in a transaction alike.
async fn add(db: &Db, email: &str) -> Result<User> {
    db.dao::<User>().insert(&new_user(email)).await
}

async fn emails(db: &Db) -> Vec<String> {
    db.dao::<User>().all().await.unwrap().into_iter().map(|user| user.email).collect()
}

/// Drops what it is made from, so a retry cannot depend on looking inside it.
#[derive(Debug)]
struct Opaque;

impl From<Error> for Opaque {
    fn from(_: Error) -> Self {
        Opaque
    }
}

on_all! {
    async fn ok_commits_and_everything_else_rolls_back(db: TestDb) {
        users(&db).await;
        let one = db.connect(Db::builder().max_connections(1)).await;
        assert!(!one.in_transaction());
        one.transaction(async |tx| add(&tx, if tx.in_transaction() { "closure" } else { "wrong" }).await).await.unwrap();
        let failed = one.transaction(async |tx| add(&tx, "err").await.map_err(Opaque::from).and(Err::<(), _>(Opaque))).await;
        assert!(failed.is_err());
        let panicking = one.clone();
        let panics = async move { panicking.transaction(async |tx| add(&tx, "panic").await.map(|_| panic!("on purpose"))).await };
        assert!(tokio::spawn(panics).await.unwrap_err().is_panic());

        for email in ["commit", "rollback", "drop"] {
            let tx = one.begin().await.unwrap();
            add(&tx, email).await.unwrap();
            assert!(!emails(&db).await.contains(&email.to_owned()));
            match email {
                "commit" => tx.commit().await.unwrap(),
                "rollback" => tx.rollback().await.unwrap(),
                _ => drop(tx),
            }
        }
        assert_eq!(emails(&one).await, ["closure", "commit"]);
    }

    async fn a_failed_statement_fails_its_level_only(db: TestDb) {
        users(&db).await;
        let tx = db.begin().await.unwrap();
        add(&tx, "a").await.unwrap();
        let inner = tx.begin().await.unwrap();
        add(&inner, "b").await.unwrap();
        fails(add(&inner, "a").await, UniqueViolation, &[]);
        fails(add(&inner, "c").await, Transaction, &["can only roll back"]);
        fails(inner.commit().await, Transaction, &["nothing was committed"]);
        let dropped = tx.begin().await.unwrap();
        dropped.transaction(async |deepest| add(&deepest, "d").await).await.unwrap();
        drop(dropped);
        tx.transaction(async |inner| add(&inner, "e").await).await.unwrap();
        fails(tx.dao::<User>().get(99).await, ErrorKind::NotFound, &[]);
        tx.commit().await.unwrap();
        assert_eq!(emails(&db).await, ["a", "e"]);

        let swallowing = db.transaction(async |tx| {
            add(&tx, "f").await?;
            add(&tx, "a").await.unwrap_err();
            Ok(())
        });
        fails(swallowing.await, Transaction, &["nothing was committed"]);
        assert_eq!(emails(&db).await, ["a", "e"]);
    }

    async fn misuse_is_an_error_and_never_a_hang(db: TestDb) {
        users(&db).await;
        db.run(&format!("INSERT INTO users (mail) SELECT n FROM {}", db.series(20_000))).await;
        let tx = db.begin().await.unwrap();
        let handle = Db::clone(&tx);

        let mut stream = tx.dao::<User>().stream();
        stream.try_next().await.unwrap();
        fails(add(&tx, "a").await, Transaction, &["stream"]);
        drop(stream);
        let native = tx.connection().await.unwrap();
        fails(add(&tx, "a").await, Transaction, &["native connection"]);
        drop(native);
        let inner = tx.begin().await.unwrap();
        let inner_handle = Db::clone(&inner);
        fails(add(&tx, "a").await, Transaction, &["inner transaction"]);
        inner.commit().await.unwrap();
        let _second = tx.begin().await.unwrap().rollback().await;
        fails(add(&inner_handle, "a").await, Transaction, &["has ended"]);

        add(&tx, "a").await.unwrap();
        tx.commit().await.unwrap();
        fails(add(&handle, "b").await, Transaction, &["has ended"]);
        assert_eq!(db.dao::<User>().count().await.unwrap(), 20_001);

        let tx = db.begin().await.unwrap();
        let mut stream = tx.dao::<User>().stream();
        stream.try_next().await.unwrap();
        fails(tx.commit().await, Transaction, &["stream"]);
        fails(futures_util::TryStreamExt::try_collect::<Vec<_>>(stream).await, Transaction, &["has ended"]);
    }

    async fn concurrent_calls_on_one_transaction_take_turns(db: TestDb) {
        users(&db).await;
        let tx = db.begin().await.unwrap();
        let users = tx.dao::<User>();
        let work = async |n: u32| {
            users.insert_many(&[new_user(format!("a{n}")), new_user(format!("b{n}"))]).await?;
            users.upsert_by(User::EMAIL, &new_user("shared")).await?;
            users.all().await
        };
        try_join_all((0..20).map(work)).await.unwrap();
        tx.commit().await.unwrap();
        assert_eq!(emails(&db).await.len(), 41);
    }

    async fn a_cancelled_write_dooms_the_outermost_transaction(db: TestDb) {
        users(&db).await;
        let tx = db.begin().await.unwrap();
        add(&tx, "a").await.unwrap();
        let inner = tx.begin().await.unwrap();
        let batch: Vec<_> = (0..50_000).map(new_user).collect();
        assert!(inner.dao::<User>().insert_many(&batch).now_or_never().is_none());
        drop(inner);
        fails(tx.commit().await, Transaction, &["cancelled"]);
        assert!(emails(&db).await.is_empty());
    }

    async fn read_only_and_snapshots(db: TestDb) {
        users(&db).await;
        add(&db, "a").await.unwrap();
        let one = db.connect(Db::builder().max_connections(1)).await;
        let tx = one.begin_with(TxOptions::new().isolation(Isolation::RepeatableRead).read_only()).await.unwrap();
        assert_eq!(emails(&tx).await, ["a"]);
        add(&db, "b").await.unwrap();
        assert_eq!(emails(&tx).await, ["a"]);
        fails(add(&tx, "c").await, Transaction, &["read-only"]);
        fails(tx.begin_with(TxOptions::new().isolation(Isolation::Serializable)).await, Transaction, &["Serializable"]);
        assert!(with_native!(tx, |connection| sqlx::query("DELETE FROM users").execute(connection).await.is_err()));
        drop(tx);
        add(&one, "c").await.unwrap();
    }

    async fn sixteen_tasks_transfer_money_and_none_is_lost(db: TestDb) {
        let all = accounts(&db, 10).await;
        let pool = db.connect(Db::builder().max_connections(16)).await;
        let options = TxOptions::new().isolation(Isolation::Serializable).retries(200);
        let transfer = |task: i64, n: i64| ((task + n) % 10, (task + n + 1 + n % 9) % 10, n % 7 + 1);
        let task = |task| {
            let pool = pool.clone();
            tokio::spawn(async move {
                for (from, to, amount) in (0..125).map(|n| transfer(task, n)) {
                    let work = move |tx: Db| async move {
                        let mut pair = tx.dao::<Account>().find_many([from, to]).await?;
                        for account in &mut pair {
                            account.balance += if account.id == to { amount } else { -amount };
                            tx.dao::<Account>().update(account).await?;
                        }
                        Ok::<_, Opaque>(())
                    };
                    pool.transaction_with(options, work).await.unwrap();
                }
            })
        };
        try_join_all((0..16).map(task)).await.unwrap();
        let mut expected = [1000; 10];
        for (from, to, amount) in (0..16).flat_map(|task| (0..125).map(move |n| transfer(task, n))) {
            expected[from as usize] -= amount;
            expected[to as usize] += amount;
        }
        let balances: Vec<_> = all.all().await.unwrap().iter().map(|account| account.balance).collect();
        assert_eq!(balances, expected);
        assert_eq!(balances.iter().sum::<i64>(), 10_000);
    }

    async fn other_failures_are_not_retried(db: TestDb) {
        users(&db).await;
        add(&db, "a").await.unwrap();
        let tries = &AtomicU32::new(0);
        let work = async |tx: Db| {
            tries.fetch_add(1, Ordering::Relaxed);
            add(&tx, "a").await
        };
        fails(db.transaction_with(TxOptions::new().retries(5), work).await, UniqueViolation, &[]);
        assert_eq!(tries.load(Ordering::Relaxed), 1);
    }

    async fn sqlx_code_shares_the_pool_and_the_transaction(db: TestDb) {
        use sqlx::Connection;
        users(&db).await;
        let shared = match db.backend() {
            Backend::Sqlite => Db::from(sqlx::SqlitePool::connect(&db.url).await.unwrap()),
            Backend::Postgres => Db::from(sqlx::PgPool::connect(&db.url).await.unwrap()),
            _ => Db::from(sqlx::MySqlPool::connect(&db.url).await.unwrap()),
        };
        for commit in [false, true] {
            let tx = shared.begin().await.unwrap();
            add(&tx, "ours").await.unwrap();
            with_native!(tx, |connection| {
                let mut nested = connection.begin().await.unwrap();
                sqlx::query("INSERT INTO users (mail) VALUES ('theirs')").execute(&mut *nested).await.unwrap();
                nested.commit().await.unwrap();
            });
            assert_eq!(emails(&tx).await, ["ours", "theirs"]);
            if commit { tx.commit().await } else { tx.rollback().await }.unwrap();
            assert_eq!(emails(&db).await.len(), if commit { 2 } else { 0 });
        }
        let duplicate = with_native!(shared, |connection| sqlx::query("INSERT INTO users (mail) VALUES ('ours')").execute(connection).await.map(drop));
        fails(duplicate.map_err(Error::from), UniqueViolation, &[]);
    }

    async fn commit_notices_that_native_sql_ended_the_transaction(db: TestDb) {
        users(&db).await;
        let fatal = db.pick("INSERT OR ROLLBACK INTO users (mail) VALUES ('a')", "SELECT 1 / 0", "ROLLBACK");
        let tx = db.begin().await.unwrap();
        add(&tx, "a").await.unwrap();
        with_native!(tx, |connection| drop(sqlx::raw_sql(fatal).execute(connection).await));
        fails(tx.commit().await, Transaction, &["nothing was committed", "native connection"]);
        assert!(emails(&db).await.is_empty());
    }

    async fn a_script_never_leaves_a_transaction_on_the_pool(db: TestDb) {
        users(&db).await;
        let one = db.connect(Db::builder().max_connections(1)).await;
        fails(one.execute_script("BEGIN; INSERT INTO users (mail) VALUES ('open')").await, Transaction, &["did not end"]);
        fails(one.execute_script("BEGIN; INSERT INTO users (mail) VALUES ('half'); SELECT * FROM nowhere; COMMIT").await, ErrorKind::Schema, &[]);
        one.execute_script("BEGIN; INSERT INTO users (mail) VALUES ('whole'); COMMIT").await.unwrap();
        add(&one, "after").await.unwrap();
        assert_eq!(emails(&db).await, ["whole", "after"]);
    }
}

on! { [postgres, mysql]
    async fn both_servers_default_to_read_committed(db: TestDb) {
        users(&db).await;
        let tx = db.begin().await.unwrap();
        assert!(emails(&tx).await.is_empty());
        add(&db, "a").await.unwrap();
        assert_eq!(emails(&tx).await, ["a"]);
    }

    async fn a_deadlock_in_a_savepoint_dooms_the_whole_transaction(db: TestDb) {
        let all = accounts(&db, 2).await;
        let both_hold_one = Arc::new(Barrier::new(2));
        let run = async |first: i64| {
            let tx = db.begin().await.unwrap();
            tx.dao::<Account>().update(&Account { id: first, balance: first }).await.unwrap();
            both_hold_one.wait().await;
            let inner = tx.transaction(async |inner| inner.dao::<Account>().update(&Account { id: 1 - first, balance: first }).await).await;
            if inner.is_err() {
                fails(inner, Conflict, &[]);
                fails(tx.dao::<Account>().insert(&Account { id: 7, balance: 0 }).await, Transaction, &["can only roll back"]);
            }
            tx.commit().await.is_ok()
        };
        let (first, second) = tokio::join!(run(0), run(1));
        assert_ne!(first, second);
        let winner = i64::from(second);
        assert_eq!(all.all().await.unwrap().iter().map(|account| account.balance).collect::<Vec<_>>(), [winner, winner]);
    }
}

on! { [sqlite]
    async fn two_sqlite_transactions_that_read_and_then_write_both_succeed(db: TestDb) {
        let all = accounts(&db, 1).await;
        let deposit = async |pool: Db| {
            pool.transaction(async |tx| {
                let account = tx.dao::<Account>().get(0).await?;
                tokio::time::sleep(Duration::from_millis(50)).await;
                tx.dao::<Account>().update(&Account { balance: account.balance + 1, ..account }).await
            })
            .await
        };
        tokio::try_join!(deposit(Db::clone(&db)), deposit(db.connect(Db::builder()).await)).unwrap();
        assert_eq!(all.get(0).await.unwrap().balance, 1002);
    }

    async fn a_write_beside_an_open_stream_points_to_wal(db: TestDb) {
        let file = format!("sqlite:{}", db.folder().join("journal.db").display());
        std::fs::write(db.folder().join("journal.db"), "").unwrap();
        for url in [&file, "sqlite::memory:"] {
            let other = Db::builder().busy_timeout(Duration::from_millis(50)).connect(url).await.unwrap();
            other.execute_script("CREATE TABLE users (id INTEGER PRIMARY KEY, mail TEXT, age INTEGER)").await.unwrap();
            other.dao::<User>().insert_many(&(0..30_000).map(new_user).collect::<Vec<_>>()).await.unwrap();
            let mut stream = other.dao::<User>().stream();
            stream.try_next().await.unwrap();
            fails(add(&other, "a").await, Conflict, &["WAL", "scroll"]);
        }
    }

    async fn writing_through_the_pool_inside_a_transaction_times_out(db: TestDb) {
        users(&db).await;
        let pool = db.connect(Db::builder().busy_timeout(Duration::from_millis(50))).await;
        let _tx = pool.begin().await.unwrap();
        fails(add(&pool, "a").await, Conflict, &["its own handle"]);
    }
}
