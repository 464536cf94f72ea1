//! A server of the test's own goes away in mid-batch and in mid-stream, and comes back.

use futures_util::StreamExt;
use generic_dao::sqlx::AssertSqlSafe;
use generic_dao::{Backend, ErrorKind};

use super::operations::LOCK;
use super::shop::{Item, NewItem, TABLES, add, item};
use crate::support::{Server, TestDb, eventually, fails, in_time};

/// Their bytes are more than the sockets hold, so the server cannot send them ahead.
const ROWS: u32 = 150_000;

/// The batch stops at its last row, which waits for another transaction's.
async fn in_mid_batch(db: &TestDb, stop: impl FnOnce()) {
    let blocker = db.begin().await.unwrap();
    blocker.dao::<Item>().insert(&NewItem { amount: 2_000_000, ..item("blocker") }).await.unwrap();
    let rows: Vec<_> =
        (1_990_000..=2_000_000).map(|amount| NewItem { amount, ..item("batch") }).collect();
    let items = db.dao::<Item>();
    let batch = tokio::spawn(async move { items.insert_many(&rows).await });

    let waiting = match db.backend() {
        Backend::Postgres => "SELECT count(*) FROM pg_locks WHERE NOT granted".to_owned(),
        _ => format!(
            "SELECT CAST(variable_value AS SIGNED) FROM {} \
             WHERE variable_name = 'innodb_row_lock_current_waits'",
            db.status_table("global")
        ),
    };
    let waiters = async || db.sql(AssertSqlSafe(waiting.clone())).one::<(i64,)>().await.unwrap().0;
    eventually("the batch", async || waiters().await > 0).await;
    stop();
    fails(in_time("the batch", batch).await.unwrap(), ErrorKind::Connection, &[]);
    assert!(blocker.commit().await.is_err());
}

async fn in_mid_stream(db: &TestDb, stop: impl FnOnce()) {
    let mut stream = db.dao::<Item>().stream();
    stream.next().await.unwrap().unwrap();
    stop();
    let mut rest: Vec<_> = in_time("the stream", stream.collect()).await;
    fails(rest.pop().unwrap(), ErrorKind::Connection, &[]);
    assert!(rest.iter().all(Result::is_ok));
}

async fn survives(backend: Backend) {
    let mut server = Server::of(backend).await;
    let db = TestDb::at(&server.url).await;
    db.run(TABLES).await;
    db.run(&format!(
        "INSERT INTO items (name, amount) SELECT repeat('x', 250), n FROM {}",
        db.series(ROWS)
    ))
    .await;
    db.run("CREATE UNIQUE INDEX one_of_each ON items (amount)").await;
    let guard = db.lock(LOCK).await.unwrap();

    in_mid_batch(&db, || server.crash()).await;
    server.start().await;
    // A write is never run again, so this one needs a live connection at once.
    add(&db, "after the crash").await.unwrap();
    assert!(!guard.check().await.unwrap());
    fails(guard.release().await, ErrorKind::Connection, &["was lost"]);

    in_mid_stream(&db, || server.crash()).await;
    server.start().await;

    // In an orderly stop the server sends errors of its own, and the pool's idle connections die.
    let (first, second) = tokio::join!(db.begin(), db.begin());
    first.unwrap().commit().await.unwrap();
    let open = second.unwrap();
    open.dao::<Item>().insert(&NewItem { amount: 3_000_000, ..item("lost") }).await.unwrap();
    server.shut_down();
    server.start().await;
    fails(open.commit().await, ErrorKind::Connection, &[]);

    assert_eq!(db.dao::<Item>().count().await.unwrap(), u64::from(ROWS) + 1);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs the server programs of PostgreSQL"]
async fn postgres() {
    survives(Backend::Postgres).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs the server programs of MariaDB or MySQL"]
async fn mysql() {
    survives(Backend::MySql).await;
}
