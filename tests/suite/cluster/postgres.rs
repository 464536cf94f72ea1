//! A PostgreSQL primary with streaming replicas: in good order, and after promotions.

use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind};

use super::{
    Account, command_line, create_accounts, impatient, open_account, steps, until,
    until_replicas_are, until_writer_is,
};
use crate::support::{Cluster, Server, fails, patient};

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "starts a PostgreSQL cluster"]
async fn in_good_order() {
    let mut cluster = Cluster::postgres().await;
    let db = cluster.connect().await;
    create_accounts(&db).await;
    steps::every_order_of_the_list_gives_one_writer(&cluster).await;
    for node in [1, 2] {
        cluster[node].until("SELECT count(*)::text FROM accounts", "0").await;
    }
    steps::replicas_share_the_reads_and_take_no_writes(&cluster, &db).await;
    steps::every_kind_of_call_works(&cluster, &db).await;
    steps::two_clients_migrate_once(&cluster, &db).await;
    steps::a_client_without_the_writer_picks_no_other(&cluster, "no primary").await;
    steps::a_wrong_password_is_named_and_not_shown(&cluster).await;
    steps::a_full_pool_says_so(&cluster).await;
    steps::closing_or_dropping_leaves_no_session(&cluster).await;
    command_line::commands_reach_the_writer_and_export_a_replica(&cluster).await;
    a_replica_may_lag(&cluster, &db).await;
    following_the_cluster_takes_no_rights(&cluster).await;
    each_node_can_have_a_pooler(&cluster).await;
    a_foreign_server_is_refused(&cluster).await;
    reads_go_round_the_replicas_that_are_down(&mut cluster, &db).await;
}

async fn a_replica_may_lag(cluster: &Cluster, db: &Db) {
    for node in [1, 2] {
        cluster[node].execute("SELECT pg_wal_replay_pause()").await;
        cluster[node].until("SELECT pg_get_wal_replay_pause_state()", "paused").await;
    }
    open_account(db, 1).await.unwrap();
    let is_there = async || db.replica().dao::<Account>().find(1).await.unwrap().is_some();
    assert!(!is_there().await);
    for node in [1, 2] {
        cluster[node].execute("SELECT pg_wal_replay_resume()").await;
    }
    until("the replay", is_there).await;
}

async fn following_the_cluster_takes_no_rights(cluster: &Cluster) {
    cluster[0].execute("REVOKE EXECUTE ON FUNCTION pg_control_system FROM PUBLIC").await;
    cluster[0].execute("CREATE ROLE clerk LOGIN").await;
    let urls = cluster.urls(0..3).into_iter().map(|url| url.replace("postgres@", "clerk@"));
    let db = patient().connect_cluster(urls).await.unwrap();
    assert!(db.lock("nightly").await.unwrap().check().await.unwrap());
    until_replicas_are(cluster, &db, &[1, 2]).await;
}

async fn each_node_can_have_a_pooler(cluster: &Cluster) {
    let mut poolers = Vec::new();
    for url in cluster.urls([1, 0]) {
        poolers.push(Server::pgbouncer(&url, 2).await);
    }
    let urls = poolers.iter().map(|pooler| &pooler.url);
    let db = patient().transaction_pooling(true).connect_cluster(urls).await.unwrap();
    open_account(&db, 2).await.unwrap();
    until_replicas_are(cluster, &db, &[1]).await;
    fails(db.lock("nightly").await, ErrorKind::Input, &["transaction_pooling"]);
}

async fn a_foreign_server_is_refused(cluster: &Cluster) {
    let foreign = Server::of(Backend::Postgres).await;
    let with_primary = patient().connect_cluster([&foreign.url, &cluster[0].url]).await;
    fails(with_primary, ErrorKind::Connection, &["two primaries", &foreign.place()]);
    let with_replica = patient().connect_cluster([&foreign.url, &cluster[1].url]).await;
    fails(with_replica, ErrorKind::Input, &["not copies of the same", &foreign.place()]);
}

async fn reads_go_round_the_replicas_that_are_down(cluster: &mut Cluster, db: &Db) {
    let guard = db.lock("nightly").await.unwrap();
    for (down, left) in [(2, 1), (1, 0)] {
        cluster[down].crash();
        for _ in 0..4 {
            assert_eq!(cluster.node_of(&db.replica()).await.unwrap(), left);
        }
    }
    steps::the_session_is_read_only(&db.replica()).await;
    assert_eq!(cluster.node_of(&cluster.connect().await.replica()).await.unwrap(), 0);
    cluster[2].start().await;
    until_replicas_are(cluster, db, &[2]).await;
    assert!(guard.check().await.unwrap());
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "starts a PostgreSQL cluster"]
async fn two_primaries_are_an_error_and_the_old_one_stays_out() {
    let mut cluster = Cluster::postgres().await;
    let db = cluster.connect_to(impatient(), 0..3).await;
    create_accounts(&db).await;
    let (guard, tx) = (db.lock("nightly").await.unwrap(), db.begin().await.unwrap());
    open_account(&tx, 1).await.unwrap();
    // The third node must not get ahead of the one that it is to follow.
    cluster[2].until("SELECT count(*)::text FROM accounts", "0").await;
    cluster[2].set("primary_conninfo", &cluster[1].url).await;
    cluster[1].until("SELECT count(*)::text FROM pg_stat_replication", "1").await;

    cluster[1].promote().await;
    assert!(!guard.check().await.unwrap());
    fails(guard.release().await, ErrorKind::Connection, &["was lost"]);
    fails(tx.commit().await, ErrorKind::Connection, &["nothing was committed"]);
    let causes = ["two primaries", &cluster[0].place(), &cluster[1].place()];
    fails(open_account(&db, 2).await, ErrorKind::Connection, &causes);
    fails(cluster.node_of(&db.replica()).await, ErrorKind::Connection, &causes);
    fails(patient().connect_cluster(cluster.urls(0..3)).await, ErrorKind::Connection, &causes);

    cluster[0].crash();
    until_writer_is(&cluster, &db, 1).await;
    cluster[1].execute("CHECKPOINT").await;
    open_account(&db, 3).await.unwrap();
    cluster[2].until("SELECT id::text FROM accounts", "3").await;
    until_replicas_are(&cluster, &db, &[2]).await;

    // The old primary comes back alone. A new client learns from the replica that it is out of date.
    cluster[1].shut_down();
    cluster[2].execute("CHECKPOINT").await;
    cluster[0].start().await;
    let replaced = ["has been replaced", &cluster[0].place()];
    fails(patient().connect_cluster(cluster.urls([0, 2])).await, ErrorKind::Connection, &replaced);
    // This one remembers.
    cluster[2].crash();
    fails(open_account(&db, 4).await, ErrorKind::Connection, &replaced);
}
