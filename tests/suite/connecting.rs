//! URLs, files and settings, and what the log shows.

use std::sync::{Arc, Mutex};

use generic_dao::ErrorKind::{Connection, Input};
use generic_dao::prelude::*;
use generic_dao::{Dialect, Error, ErrorKind};

use crate::support::{fails, logged};
use crate::writing::{User, new_user, users};

const PASSWORD: &str = "hunter2";

fn assert_hides_password(error: &Error) {
    let mut cause: Option<&dyn std::error::Error> = Some(error);
    while let Some(error) = cause {
        assert!(!format!("{error} {error:?}").contains(PASSWORD), "{error:?}");
        cause = error.source();
    }
}

async fn pragma(db: &Db, name: &'static str) -> String {
    db.sql(generic_dao::AssertSqlSafe(format!("SELECT * FROM pragma_{name}"))).one().await.unwrap()
}

#[tokio::test]
async fn a_wrong_url_names_the_cause_and_not_the_password() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let closed = listener.local_addr().unwrap();
    drop(listener);
    for (url, kind, cause) in [
        (String::new(), Input, "no scheme"),
        ("shop.db".into(), Input, "sqlite:"),
        (format!("oracle://me:{PASSWORD}@127.0.0.1/shop"), Input, "`oracle`"),
        (format!("host=127.0.0.1 password={PASSWORD}:x"), Input, "no scheme"),
        ("sqlite:".into(), Input, "names no file"),
        ("sqlite:shop.db?colour=red".into(), Input, "colour"),
        (format!("postgres://me:{PASSWORD}@127.0.0.1:port/shop"), Input, "port"),
        (format!("mysql://me:{PASSWORD}/x@127.0.0.1/shop"), Input, "port"),
        (format!("postgres://me:{PASSWORD}@{closed}/shop"), Connection, "refused"),
        (format!("mariadb://me:{PASSWORD}@{closed}/shop"), Connection, "refused"),
    ] {
        assert_hides_password(&fails(Db::connect(&url).await, kind, &[cause]));
    }
    fails(
        Db::builder().max_connections(0).connect("sqlite::memory:").await,
        Input,
        &["max_connections"],
    );
    fails(
        Db::builder().dialect(Dialect::MySql).connect("sqlite::memory:").await,
        Input,
        &["SQLite"],
    );
}

#[tokio::test]
async fn a_sqlite_file_is_created_only_on_request() {
    let folder = tempfile::tempdir().unwrap();
    let url = |name: &str| format!("sqlite:{}", folder.path().join(name).display());
    fails(Db::connect(url("typo.db")).await, Connection, &["typo.db", "create_if_missing"]);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
    fails(Db::connect(url("no/folder.db?mode=rwc")).await, Connection, &["folder.db"]);
    std::fs::write(folder.path().join("notes.txt"), "not a database, ".repeat(100)).unwrap();
    fails(Db::connect(url("notes.txt")).await, Connection, &["notes.txt", "not a database"]);

    let new = Db::connect(url("new.db?mode=rwc")).await.unwrap();
    assert_eq!(
        (pragma(&new, "journal_mode").await, pragma(&new, "foreign_keys").await),
        ("wal".into(), "1".into())
    );
    std::fs::write(folder.path().join("old.db"), "").unwrap();
    let old = Db::builder().create_if_missing(true).connect(url("old.db")).await.unwrap();
    assert_eq!(pragma(&old, "journal_mode").await, "delete");
}

#[tokio::test]
async fn a_database_in_memory_is_shared_by_its_clones_alone() {
    let db = Db::connect("sqlite::memory:").await.unwrap();
    db.execute_script("CREATE TABLE users (id INTEGER PRIMARY KEY, mail TEXT, age INTEGER)")
        .await
        .unwrap();
    let (clone, _busy) = (db.clone(), db.connection().await.unwrap());
    drop(db);
    clone.dao::<User>().insert(&new_user("a")).await.unwrap();
    assert_eq!(clone.dao::<User>().count().await.unwrap(), 1);
    fails(
        Db::connect("sqlite::memory:").await.unwrap().dao::<User>().count().await,
        ErrorKind::Schema,
        &["users"],
    );
}

#[tokio::test]
async fn every_spelling_of_a_database_without_a_file_keeps_its_tables() {
    for url in [
        "sqlite://:memory:",
        "sqlite:%3Amemory%3A",
        "sqlite:file::memory:",
        "sqlite://file::memory:",
        "sqlite:file::memory:?cache=shared",
        "sqlite:file:shop?mode=memory&cache=shared",
        "sqlite:file:shop%3Fmode=memory",
        "sqlite:file:shop%3Fvfs=memdb",
        "sqlite:file:shop?vfs=memdb",
        "sqlite:/spelt-as-a-path?vfs=memdb",
        "sqlite:file:",
    ] {
        let db = Db::connect(url).await.unwrap_or_else(|error| panic!("{url}: {error}"));
        db.execute_script("CREATE TABLE users (id INTEGER PRIMARY KEY, mail TEXT, age INTEGER)")
            .await
            .unwrap();
        let _busy = (db.connection().await.unwrap(), db.connection().await.unwrap());
        let inserted = db.dao::<User>().insert(&new_user("a")).await;
        assert_eq!(inserted.map(|user| user.id).map_err(|error| error.to_string()), Ok(1), "{url}");
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn the_first_connections_to_a_new_file_can_come_at_once() {
    let folder = tempfile::tempdir().unwrap();
    for round in 0..100 {
        let url = format!("sqlite:{}/{round}.db?mode=rwc", folder.path().display());
        let connecting = (0..4).map(|_| tokio::spawn(Db::connect(url.clone())));
        for db in futures_util::future::try_join_all(connecting).await.unwrap() {
            let db = db.unwrap();
            assert_eq!(pragma(&db, "journal_mode").await, "wal");
            db.close().await;
        }
    }
}

#[test]
fn handles_can_be_dropped_outside_the_runtime() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let db = runtime.block_on(Db::builder().max_connections(1).connect("sqlite::memory:")).unwrap();
    drop(runtime.block_on(db.begin()).unwrap());
    drop(runtime.block_on(db.connection()).unwrap());
    let tx = runtime.block_on(db.begin()).unwrap();
    assert!(tx.in_transaction());
    drop(runtime);
    drop(tx);
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

on_all! {
    async fn the_log_has_sql_and_duration_but_no_value(db: TestDb) {
        let users = users(&db).await;
        let log = Log::default();
        let writer = log.clone();
        let subscriber = tracing_subscriber::fmt().with_max_level(tracing::Level::TRACE).with_writer(move || writer.clone());
        let work = async {
            users.insert(&new_user(PASSWORD)).await.unwrap();
            users.insert(&new_user(PASSWORD)).await.unwrap_err();
            users.find_many(987_654_321..987_724_321).await.unwrap();
            db.execute_script(format!("UPDATE users SET mail = '{PASSWORD}'")).await.unwrap();
        };
        logged(subscriber.finish(), work).await;
        let log = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
        assert!(["INSERT INTO", "duration=", "failure=UniqueViolation", "SELECT"].iter().all(|text| log.contains(text)), "{log}");
        assert!(!log.contains(PASSWORD) && !log.contains("987654321"), "{log}");
    }

    async fn an_exhausted_or_closed_pool_says_so(db: TestDb) {
        users(&db).await;
        let one = db.connect(Db::builder().max_connections(1).acquire_timeout(std::time::Duration::from_secs(2))).await;
        let held = one.connection().await.unwrap();
        fails(one.dao::<User>().count().await, Connection, &["whole pool"]);
        drop(held);
        one.close().await;
        fails(one.dao::<User>().count().await, Connection, &["closed"]);
    }
}

on! { [postgres, mysql]
    async fn a_refused_login_names_the_cause_and_not_the_password(db: TestDb) {
        let mut url = url::Url::parse(&db.url).unwrap();
        url.set_path("no_such_database");
        fails(Db::connect(&url).await, Connection, &["no_such_database"]);
        url.set_username("nobody_at_all").and(url.set_password(Some(PASSWORD))).unwrap();
        assert_hides_password(&fails(Db::connect(&url).await, Connection, &["nobody_at_all"]));
    }
}
