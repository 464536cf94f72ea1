//! A Galera cluster: in good order, with nodes that are not ready, and divided.

use std::sync::atomic::{AtomicU32, Ordering};

use generic_dao::prelude::*;
use generic_dao::{Error, ErrorKind, ProblemKind, TxOptions};

use super::{
    Account, command_line, create_accounts, impatient, open_account, steps, until,
    until_replicas_are, until_writer_is,
};
use crate::faults::shop::{Address, Note};
use crate::support::{Cluster, fails, in_time, patient, status};

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "starts a Galera cluster"]
async fn in_good_order() {
    let cluster = Cluster::galera(3).await;
    let db = cluster.connect().await;
    create_accounts(&db).await;
    steps::every_order_of_the_list_gives_one_writer(&cluster).await;
    steps::replicas_share_the_reads_and_take_no_writes(&cluster, &db).await;
    steps::every_kind_of_call_works(&cluster, &db).await;
    steps::two_clients_migrate_once(&cluster, &db).await;
    steps::a_client_without_the_writer_picks_no_other(&cluster, "`wsrep_local_index` is 0").await;
    steps::a_wrong_password_is_named_and_not_shown(&cluster).await;
    steps::closing_or_dropping_leaves_no_session(&cluster).await;
    command_line::commands_reach_the_writer_and_export_a_replica(&cluster).await;
    a_replica_sees_what_was_committed_before(&db).await;
    a_failed_certification_is_a_conflict(&cluster, &db).await;
    check_warns_of_what_holds_on_one_node(&cluster, &db).await;
    following_the_cluster_takes_no_rights(&cluster).await;
}

async fn a_replica_sees_what_was_committed_before(db: &Db) {
    // So many rows take the other nodes longer to apply than a read takes to get there.
    db.execute_script("INSERT INTO accounts SELECT seq, 0 FROM seq_1_to_10000").await.unwrap();
    for round in 1..=6 {
        db.dao::<Account>()
            .filter(Filter::all())
            .update([Account::BALANCE.set(round)])
            .await
            .unwrap();
        let replica = db.replica();
        let read = async |db: Db| db.dao::<Account>().get(10_000).await;
        let last =
            if round % 3 == 0 { replica.transaction(read).await } else { read(replica).await };
        assert_eq!(last.unwrap().balance, round);
    }
    db.execute_script("DELETE FROM accounts WHERE id > 2; CREATE TABLE fresh (id INT PRIMARY KEY)")
        .await
        .unwrap();
    assert_eq!(db.replica().sql("SELECT count(*) FROM fresh").one::<i64>().await.unwrap(), 0);
}

/// Galera reports the abort at whichever statement comes next.
async fn a_failed_certification_is_a_conflict(cluster: &Cluster, db: &Db) {
    let outsider = &Db::connect(&cluster[2].url).await.unwrap();
    let add = async |db: &Db, amount: i64| {
        db.dao::<Account>()
            .filter(Account::ID.eq(1))
            .update([Account::BALANCE.increment(amount)])
            .await
    };
    let balance = async || db.replica().dao::<Account>().get(1).await.unwrap().balance;
    for next in ["commit", "read", "savepoint", "rollback to a savepoint"] {
        for retries in [0, 1] {
            let (tries, before) = (&AtomicU32::new(0), balance().await);
            let work = async |tx: Db| {
                add(&tx, 1).await?;
                let inner = match next {
                    "rollback to a savepoint" => Some(tx.begin().await?),
                    _ => None,
                };
                if tries.fetch_add(1, Ordering::SeqCst) == 0 {
                    outsider
                        .execute_script(
                            "SET SESSION wsrep_sync_wait = 7; \
                        UPDATE accounts SET balance = balance + 100 WHERE id = 1",
                        )
                        .await
                        .unwrap();
                    let applied = "SELECT CAST(balance AS CHAR) FROM accounts WHERE id = 1";
                    cluster[0].until(applied, &(before + 100).to_string()).await;
                }
                drop(inner);
                match next {
                    "commit" => {}
                    "savepoint" => tx.begin().await?.commit().await?,
                    _ => _ = tx.dao::<Account>().get(2).await?,
                }
                Ok::<_, Error>(())
            };
            let ended = db.transaction_with(TxOptions::new().retries(retries), work).await;
            if retries == 0 {
                let error = ended.expect_err(next);
                assert_eq!(error.kind(), ErrorKind::Conflict, "{next}: {error}");
            } else {
                ended.unwrap_or_else(|error| panic!("{next}: {error}"));
            }
            assert_eq!(balance().await, before + 100 + i64::from(retries), "{next}");
        }
    }
}

async fn check_warns_of_what_holds_on_one_node(cluster: &Cluster, db: &Db) {
    let node = Db::connect(&cluster[1].url).await.unwrap();
    let warnings = async |db: &Db| {
        let report = registry!(db; Address, Note).check().await.unwrap();
        assert!(report.is_ok(), "{report}");
        let local = report.problems().iter().filter(|it| it.kind == ProblemKind::NodeLocal);
        local.map(|problem| (problem.table, problem.field)).collect::<Vec<_>>()
    };
    let (locks, flag, rows) = (("", None), ("addresses", Some("is_default")), ("notes", None));
    assert_eq!(warnings(&node).await, [locks, flag]);
    assert_eq!(warnings(db).await, []);
    assert_eq!(warnings(&db.replica()).await, []);

    node.execute_script("DROP TABLE addresses; ALTER TABLE notes ENGINE = MyISAM").await.unwrap();
    registry!(node; Address).create_tables().await.unwrap();
    assert_eq!(warnings(&node).await, [locks, rows]);
    assert_eq!(warnings(&db.replica()).await, [rows]);

    // The node works as one server does, whichever is the writer.
    open_account(&node, 7).await.unwrap();
    node.lock("nightly").await.unwrap().release().await.unwrap();
}

async fn following_the_cluster_takes_no_rights(cluster: &Cluster) {
    cluster[0].execute("CREATE USER clerk@'127.0.0.1' IDENTIFIED BY 'word'").await;
    cluster[0].execute("GRANT SELECT ON test.accounts TO clerk@'127.0.0.1'").await;
    let urls = cluster.urls(0..3).into_iter().map(|url| url.replace("root@", "clerk:word@"));
    let db = patient().connect_cluster(urls).await.unwrap();
    assert!(db.lock("nightly").await.unwrap().check().await.unwrap());
    assert!(db.replica().dao::<Account>().find(1).await.unwrap().is_some());
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "starts a Galera cluster"]
async fn nodes_that_are_not_ready_are_passed_over() {
    let mut cluster = Cluster::galera(3).await;
    let db = cluster.connect().await;
    create_accounts(&db).await;
    let guard = db.lock("nightly").await.unwrap();

    cluster[1].set("wsrep_desync", "ON").await;
    until_replicas_are(&cluster, &db, &[2]).await;
    cluster[2].set("wsrep_reject_queries", "ALL").await;
    until_replicas_are(&cluster, &db, &[0]).await;
    steps::the_session_is_read_only(&db.replica()).await;
    cluster[1].set("wsrep_desync", "OFF").await;
    cluster[2].set("wsrep_reject_queries", "NONE").await;
    until_replicas_are(&cluster, &db, &[1, 2]).await;
    assert!(guard.check().await.unwrap());

    // The very next write goes to the second node, and the first had a lock that counts no more.
    cluster[0].set("wsrep_reject_queries", "ALL").await;
    open_account(&db, 1).await.unwrap();
    assert_eq!(cluster.node_of(&db).await.unwrap(), 1);
    assert!(!guard.check().await.unwrap());
    let node = Db::connect(&cluster[0].url).await.unwrap();
    until("the old lock to be freed", async || node.try_lock("nightly").await.unwrap().is_some())
        .await;
    fails(guard.release().await, ErrorKind::Connection, &["was lost"]);

    // The second node stays healthy when the first takes over again, and could commit.
    let (guard, tx) = (db.lock("nightly").await.unwrap(), db.begin().await.unwrap());
    tx.lock_for_transaction("ledger").await.unwrap();
    open_account(&tx, 2).await.unwrap();
    cluster[0].set("wsrep_reject_queries", "NONE").await;
    fails(tx.commit().await, ErrorKind::Connection, &["nothing was committed", "no longer"]);
    assert!(!guard.check().await.unwrap());
    drop(guard);
    until_writer_is(&cluster, &db, 0).await;
    assert_eq!(db.dao::<Account>().find(2).await.unwrap(), None);

    // Neither a replica that leaves nor an arbitrator in first place costs a lock.
    let guard = db.lock("nightly").await.unwrap();
    cluster[2].shut_down();
    until_replicas_are(&cluster, &db, &[1]).await;
    cluster.until_members([0, 1], 2).await;
    assert!(guard.check().await.unwrap());
    let _arbitrator = cluster.arbitrator();
    cluster.until_members([0, 1], 3).await;
    cluster[0].until(&status("wsrep_local_index"), "1").await;
    assert!(guard.check().await.unwrap());
    assert_eq!(cluster.node_of(&cluster.connect().await).await.unwrap(), 0);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "starts a Galera cluster"]
async fn a_node_that_is_cut_off_is_never_written_to() {
    let cluster = Cluster::galera(3).await;
    let (db, other) = (cluster.connect().await, cluster.connect().await);
    // This client is on the node's side of the cut.
    let beside = cluster.connect_to(impatient(), [0]).await;
    let plain = Db::connect(&cluster[0].url).await.unwrap();
    create_accounts(&db).await;
    let (guard, guard_beside) = (db.lock(1).await.unwrap(), beside.lock(2).await.unwrap());
    let tx = db.begin().await.unwrap();
    open_account(&tx, 1).await.unwrap();

    cluster[0].set("wsrep_provider_options", "gmcast.isolate=1").await;
    cluster[0].until(&status("wsrep_cluster_status"), "non-Primary").await;
    assert!(!guard_beside.check().await.unwrap());
    assert!(tx.commit().await.is_err());
    fails(open_account(&beside, 2).await, ErrorKind::Connection, &["part of a majority"]);
    fails(open_account(&plain, 2).await, ErrorKind::Connection, &["WSREP"]);
    open_account(&db, 3).await.unwrap();
    assert_eq!(cluster.node_of(&db).await.unwrap(), 1);
    until_replicas_are(&cluster, &db, &[2]).await;
    let successor = other.try_lock(1).await.unwrap().unwrap();
    assert!(successor.check().await.unwrap() && !guard.check().await.unwrap());
    let ids = db.dao::<Account>().query().select(Account::ID).all().await.unwrap();
    assert_eq!(ids, [3]);

    // An operator declares the lone node a majority.
    cluster[0].set("wsrep_provider_options", "pc.bootstrap=YES").await;
    cluster[0].until(&status("wsrep_cluster_status"), "Primary").await;
    assert!(!successor.check().await.unwrap());
    let causes = ["two primaries", &cluster[0].place()];
    let connecting = patient().connect_cluster(cluster.urls(0..3));
    let (write, connected) = tokio::join!(open_account(&other, 4), connecting);
    fails(write, ErrorKind::Connection, &causes);
    fails(connected, ErrorKind::Connection, &causes);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "starts a Galera cluster"]
async fn a_writer_that_falls_silent_is_left() {
    let cluster = Cluster::galera(3).await;
    let (db, other) = (cluster.connect().await, cluster.connect().await);
    let beside = cluster.connect_to(patient(), [0]).await;
    create_accounts(&db).await;
    let (guard, guard_beside) = (db.lock(1).await.unwrap(), beside.lock(2).await.unwrap());
    let tx = db.begin().await.unwrap();

    cluster[0].freeze(true);
    let (write, is_held) = in_time("calls to a silent node", async {
        tokio::join!(open_account(&tx, 1), guard.check())
    })
    .await;
    fails(write, ErrorKind::Connection, &["no longer the cluster's writer"]);
    assert!(!is_held.unwrap());
    open_account(&db, 2).await.unwrap();
    let successor = other.try_lock(2).await.unwrap().unwrap();
    assert!(successor.check().await.unwrap());

    // It wakes up in the belief that it is the writer, and this client has nobody else to ask.
    cluster[0].freeze(false);
    assert!(!guard_beside.check().await.unwrap());
    until_writer_is(&cluster, &db, 0).await;
    until("the end of the second node's term", async || !successor.check().await.unwrap()).await;
    let ids = db.dao::<Account>().query().select(Account::ID).all().await.unwrap();
    assert_eq!(ids, [2]);
}
