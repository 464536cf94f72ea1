//! Transactions that write one new row at the same time.

use futures_util::future::join_all;
use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind, Isolation, Result, TxOptions};
use tokio::sync::Barrier;

use super::{User, dialects, new_user, users};
use crate::support::{TestDb, eventually, fails, in_time};

const RIVALS: usize = 8;

/// The first commits once all the others have looked for the row in vain, and wait to insert it.
async fn race(
    db: &TestDb,
    pool: &Db,
    options: TxOptions,
    work: impl AsyncFn(&Db) -> Result<()>,
) -> Vec<Result<()>> {
    let first =
        pool.begin_with(TxOptions::new().isolation(Isolation::RepeatableRead)).await.unwrap();
    // On MySQL they would find an uncommitted row, so there a lock on the gap holds them up.
    let writes_first = db.backend() == Backend::Postgres;
    match writes_first {
        true => work(&first).await.unwrap(),
        false => drop(first.dao::<User>().query().for_update().all().await.unwrap()),
    }
    let rival = async |_| {
        let tx = pool.begin_with(options).await?;
        work(&tx).await?;
        tx.commit().await
    };
    let waiting = db.pick(
        "",
        "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'",
        "SELECT count(*) FROM information_schema.processlist WHERE db = database() AND info LIKE 'INSERT%'",
    );
    let commit = async {
        let all_wait = async || db.sql(waiting).one::<i64>().await.unwrap() == RIVALS as i64 - 1;
        eventually("the rivals' wait", all_wait).await;
        if !writes_first {
            work(&first).await.unwrap();
        }
        first.commit().await.unwrap();
    };
    in_time("the race", async { tokio::join!(join_all((1..RIVALS).map(rival)), commit).0 }).await
}

fn user(id: i64) -> User {
    User { id, email: format!("user {id}"), age: Some(1) }
}

async fn upsert(tx: &Db, how: &str) -> Result<()> {
    let users = tx.dao::<User>();
    match how {
        "upsert" => users.upsert(&user(100)).await.map(drop),
        "upsert_by" => users.upsert_by(User::EMAIL, &new_user("user 100")).await.map(drop),
        _ => users.upsert_many(&[user(100), user(101)]).await.map(drop),
    }
}

const UPSERTS: [(&str, u64); 3] = [("upsert", 1), ("upsert_by", 1), ("upsert_many", 2)];

on! { [postgres, mysql]
    async fn all_upserts_of_one_new_key_succeed(db: TestDb) {
        let users = users(&db).await;
        for pool in dialects(&db).await {
            for (how, rows) in UPSERTS {
                for outcome in race(&db, &pool, TxOptions::new(), async |tx| upsert(tx, how).await).await {
                    outcome.unwrap_or_else(|error| panic!("{how}: {error}"));
                }
                assert_eq!(users.count().await.unwrap(), rows);
                // InnoDB keeps a deleted row for a while, and then its key is not new.
                db.run("TRUNCATE users").await;
            }
        }
    }

    async fn an_upsert_that_takes_another_rows_value_names_the_field(db: TestDb) {
        let users = users(&db).await;
        users.upsert(&user(1)).await.unwrap();
        let twin = User { id: 2, ..user(1) };
        for isolation in [Isolation::ReadCommitted, Isolation::RepeatableRead] {
            let options = TxOptions::new().isolation(isolation);
            let single = db.transaction_with(options, async |tx| tx.dao().upsert(&twin).await.map(drop)).await;
            assert_eq!(fails(single, ErrorKind::UniqueViolation, &[]).fields(), ["email"]);
        }
        assert_eq!(fails(users.upsert_many(&[user(3), twin]).await, ErrorKind::UniqueViolation, &[]).fields(), ["email"]);
        assert_eq!(users.all().await.unwrap(), [user(1)]);
    }
}

on! { [postgres]
    async fn an_upsert_that_its_snapshot_misleads_is_a_conflict(db: TestDb) {
        let users = users(&db).await;
        for isolation in [Isolation::RepeatableRead, Isolation::Serializable] {
            for (how, rows) in UPSERTS {
                for outcome in race(&db, &db, TxOptions::new().isolation(isolation), async |tx| upsert(tx, how).await).await {
                    fails(outcome, ErrorKind::Conflict, &[]);
                }
                assert_eq!(users.filter(Filter::all()).delete().await.unwrap(), rows);
            }
        }
    }
}

on_all! {
    async fn a_lock_shows_what_its_last_holder_committed(db: TestDb) {
        let users = users(&db).await;
        let rivals = db.pick(1, 4, 4);
        for isolation in [Isolation::ReadCommitted, Isolation::RepeatableRead, Isolation::Serializable] {
            for in_savepoint in [false, true] {
                let all_began = Barrier::new(rivals);
                let insert_if_none = async |number: usize| {
                    let tx = db.begin_with(TxOptions::new().isolation(isolation)).await?;
                    tx.lock_for_transaction(format!("own {number}")).await?;
                    all_began.wait().await;
                    match in_savepoint {
                        true => tx.transaction(async |inner| inner.lock_for_transaction("all").await).await?,
                        false => tx.lock_for_transaction("all").await?,
                    }
                    assert!(db.try_lock(format!("own {number}")).await?.is_none());
                    if tx.dao::<User>().count().await? == 0 {
                        tx.dao::<User>().insert(&new_user(number)).await?;
                    }
                    tx.commit().await
                };
                for outcome in in_time("the turns", join_all((0..4).map(insert_if_none))).await {
                    outcome.unwrap();
                }
                assert_eq!(users.filter(Filter::all()).delete().await.unwrap(), 1, "{isolation:?}");
                db.try_lock("all").await.unwrap().unwrap().release().await.unwrap();
            }
        }
    }
}
