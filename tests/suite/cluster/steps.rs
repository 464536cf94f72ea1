//! What holds alike on both kinds of cluster, with three nodes of which the first is the writer.

use std::sync::Arc;

use futures_util::future::join_all;
use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind};

use super::{Account, impatient, open_account, until, until_replicas_are};
use crate::faults::operations::{BATCHES, READS, RULES, TRANSACTIONS, WRITES};
use crate::faults::shop::{Address, Shop, content};
use crate::support::{Cluster, Proxy, TestDb, fails, in_time, patient};

pub async fn every_order_of_the_list_gives_one_writer(cluster: &Cluster) {
    let mut clients = Vec::new();
    for order in [&[0, 1, 2][..], &[1, 2, 0], &[2, 0, 1, 0]] {
        let db = cluster.connect_to(patient(), order.iter().copied()).await;
        assert_eq!(cluster.node_of(&db).await.unwrap(), 0, "{order:?}");
        clients.push(db);
    }
    let guard = clients[1].lock("nightly").await.unwrap();
    for other in [&clients[0], &clients[2]] {
        assert!(other.try_lock("nightly").await.unwrap().is_none());
    }
    assert!(guard.check().await.unwrap());
    guard.release().await.unwrap();

    // No index backs the flag.
    let table =
        "CREATE TABLE addresses (name VARCHAR(20) PRIMARY KEY, is_default BOOLEAN NOT NULL)";
    clients[0].execute_script(table).await.unwrap();
    for round in 0..10 {
        let claim = async |(client, db): (usize, &Db)| {
            let address = Address { name: format!("{round} {client}"), is_default: true };
            db.dao::<Address>().insert(&address).await.unwrap()
        };
        join_all(clients.iter().enumerate().map(claim)).await;
        let flagged = clients[0].dao::<Address>().filter(Address::IS_DEFAULT.eq(true));
        assert_eq!(flagged.count().await.unwrap(), 1);
        clients[0].sql("DELETE FROM addresses").execute().await.unwrap();
    }
    clients[0].execute_script("DROP TABLE addresses").await.unwrap();
}

pub async fn two_clients_migrate_once(cluster: &Cluster, db: &Db) {
    #[derive(GenericDao)]
    #[dao(table = "labels", no_register)]
    struct Label {
        #[dao(id, len = 20)]
        name: String,
    }

    #[derive(GenericDao)]
    #[dao(table = "labels", no_register)]
    struct ShortLabel {
        #[dao(id, len = 5, renamed_from = "name")]
        code: String,
    }

    let (folder, other) = (tempfile::tempdir().unwrap(), cluster.connect().await);
    registry!(db; Label).entities().plan_migration(&folder).unwrap().write("labels").unwrap();
    db.migrate(&folder).await.unwrap();
    db.dao::<Label>().insert(&Label { name: "new".into() }).await.unwrap();
    let plan = registry!(db; ShortLabel).entities().plan_migration(&folder).unwrap();
    plan.allow_drop().write("codes").unwrap();
    fails(db.replica().migrate(&folder).await, ErrorKind::Transaction, &["read-only"]);
    let (first, second) = tokio::try_join!(db.migrate(&folder), other.migrate(&folder)).unwrap();
    assert_eq!(first.len() + second.len(), 1);
    cluster[1].until("SELECT code FROM labels", "new").await;
    other.close().await;
}

pub async fn every_kind_of_call_works(cluster: &Cluster, db: &Db) {
    let alone = TestDb::at(&cluster[0].url).await;
    let shop = Shop::open(&alone, Db::builder(), &alone.url).await;
    for node in [1, 2] {
        cluster[node].until("SELECT min(name) FROM addresses", "home").await;
    }
    for operation in READS {
        for handle in [db, &db.replica(), &db.replica()] {
            shop.start(operation, handle).await.unwrap();
        }
    }
    for operation in [WRITES, BATCHES, RULES, TRANSACTIONS].into_iter().flatten() {
        let effect = async || {
            let found = content(&shop.witness).await;
            shop.reset().await;
            found
        };
        shop.start(operation, &shop.subject).await.unwrap();
        let expected = effect().await;
        shop.start(operation, db).await.unwrap();
        assert_eq!(effect().await, expected, "{}", operation.name);
        if expected != shop.untouched {
            let refused = shop.start(operation, &db.replica()).await;
            assert!(refused.is_err(), "{} on a replica", operation.name);
            assert_eq!(effect().await, shop.untouched, "{}", operation.name);
        }
    }
}

pub async fn replicas_share_the_reads_and_take_no_writes(cluster: &Cluster, db: &Db) {
    until_replicas_are(cluster, db, &[1, 2]).await;
    let replica = db.replica();
    let tx = replica.begin().await.unwrap();
    let node = cluster.node_of(&tx).await.unwrap();
    assert_eq!((cluster.node_of(&tx).await.unwrap(), node == 0), (node, false));
    tx.commit().await.unwrap();

    let tx = db.begin().await.unwrap();
    assert_eq!(cluster.node_of(&tx.replica()).await.unwrap(), 0);
    tx.rollback().await.unwrap();

    let inner = db.dao::<Account>().query().select(Account::ID);
    let outer = replica.dao::<Account>().filter(Account::ID.in_query(inner));
    until("a query within a query", async || outer.count().await.is_ok()).await;

    fails(open_account(&replica, 1).await, ErrorKind::Transaction, &["read-only"]);
    fails(replica.try_lock("nightly").await, ErrorKind::Transaction, &["take locks"]);
    the_session_is_read_only(&replica).await;
}

/// The server refuses what the library cannot see.
pub async fn the_session_is_read_only(replica: &Db) {
    let insert = "INSERT INTO accounts VALUES (-1, 0)";
    let mut native = replica.connection().await.unwrap();
    let query = generic_dao::sqlx::raw_sql(insert);
    let written = match replica.backend() {
        Backend::Postgres => query.execute(native.postgres().unwrap()).await.map(drop),
        _ => query.execute(native.mysql().unwrap()).await.map(drop),
    };
    fails(written.map_err(Into::into), ErrorKind::Transaction, &[]);
}

/// `cause` is what the error says of the missing writer.
pub async fn a_client_without_the_writer_picks_no_other(cluster: &Cluster, cause: &str) {
    let without = patient().connect_cluster(cluster.urls([1, 2]));
    fails(in_time("a list without the writer", without).await, ErrorKind::Connection, &[cause]);

    // The writer goes on serving the others.
    let proxy = Proxy::new(&cluster[0].url).await;
    let urls = [proxy.url.clone(), cluster[1].url.clone(), cluster[2].url.clone()];
    let db = impatient().connect_cluster(&urls).await.unwrap();
    let guard = db.lock("nightly").await.unwrap();
    drop(proxy);
    until("the loss of the lock", async || !guard.check().await.unwrap()).await;
    let (write, connect) = tokio::join!(open_account(&db, 404), impatient().connect_cluster(&urls));
    fails(write, ErrorKind::Connection, &[cause, "refused"]);
    fails(connect, ErrorKind::Connection, &[cause, "refused"]);
    until_replicas_are(cluster, &db, &[1, 2]).await;
    assert_eq!(db.replica().dao::<Account>().find(404).await.unwrap(), None);
}

pub async fn a_wrong_password_is_named_and_not_shown(cluster: &Cluster) {
    let wrong = |url: String| {
        let (scheme, rest) = url.split_once("://").unwrap();
        format!("{scheme}://nobody:hunter2@{}", rest.split_once('@').unwrap().1)
    };
    let connected = patient().connect_cluster(cluster.urls(0..3).into_iter().map(wrong)).await;
    let error = fails(connected, ErrorKind::Connection, &["nobody", &cluster[2].place()]);
    assert!(!format!("{error} {error:?}").contains("hunter2"), "{error}");
}

pub async fn a_full_pool_says_so(cluster: &Cluster) {
    let db = cluster.connect_to(impatient().max_connections(1), 0..3).await;
    let tx = db.begin().await.unwrap();
    fails(cluster.node_of(&db).await, ErrorKind::Connection, &["hold the whole pool"]);
    assert_ne!(cluster.node_of(&db.replica()).await.unwrap(), 0);
    tx.commit().await.unwrap();
}

/// In a database of its own, so that every session there is this `Db`'s.
pub async fn closing_or_dropping_leaves_no_session(cluster: &Cluster) {
    cluster[0].execute("CREATE DATABASE other").await;
    let (exists, sessions) = match cluster.backend {
        Backend::Postgres => (
            "SELECT datname::text FROM pg_database WHERE datname = 'other'",
            "SELECT count(*)::text FROM pg_stat_activity WHERE datname = 'other'",
        ),
        _ => (
            "SELECT schema_name FROM information_schema.schemata WHERE schema_name = 'other'",
            "SELECT CAST(count(*) AS CHAR) FROM information_schema.processlist WHERE db = 'other'",
        ),
    };
    let rename = |url: String| format!("{}/other", url.rsplit_once('/').unwrap().0);
    let urls: Arc<[_]> = cluster.urls(0..3).into_iter().map(rename).collect();
    for node in 0..3 {
        cluster[node].until(exists, "other").await;
    }
    for closes in [true, false] {
        // The `Db` outlives the runtime that it was opened in.
        let urls = Arc::clone(&urls);
        let open = move || {
            let connecting = patient().connect_cluster(urls.iter());
            tokio::runtime::Runtime::new().unwrap().block_on(connecting).unwrap()
        };
        let db = tokio::task::spawn_blocking(open).await.unwrap();
        until_replicas_are(cluster, &db, &[1, 2]).await;
        db.lock("nightly").await.unwrap().release().await.unwrap();
        let kept = closes.then(|| db.clone());
        if closes {
            let tx = db.begin().await.unwrap();
            tx.lock_for_transaction("nightly").await.unwrap();
            let ((), committed) = tokio::join!(biased; db.close(), tx.commit());
            committed.unwrap();
            fails(cluster.node_of(&db).await, ErrorKind::Connection, &["closed"]);
            fails(cluster.node_of(&db.replica()).await, ErrorKind::Connection, &["closed"]);
        }
        drop(db);
        for node in 0..3 {
            cluster[node].until(sessions, "0").await;
        }
        drop(kept);
    }
}
