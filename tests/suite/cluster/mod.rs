//! `connect_cluster` and `replica`, on Galera and on PostgreSQL with streaming replicas.
//!
//! A cluster takes seconds to start, so a test takes it through several steps. CI runs the tests
//! whose reason says "cluster" once, and by themselves.

mod command_line;
mod failover;
mod galera;
mod one_server;
mod postgres;
mod steps;

use std::time::Duration;

use generic_dao::prelude::*;
use generic_dao::{DbBuilder, Result};

use crate::support::{Cluster, in_time};

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "accounts", no_register)]
struct Account {
    #[dao(id)]
    id: i64,
    balance: i64,
}

async fn create_accounts(db: &Db) {
    registry!(db; Account).create_tables().await.unwrap();
}

async fn open_account(db: &Db, id: i64) -> Result<Account> {
    db.dao::<Account>().insert(&Account { id, balance: 0 }).await
}

/// For a call that is meant to give up.
fn impatient() -> DbBuilder {
    Db::builder().acquire_timeout(Duration::from_secs(5))
}

/// Like `eventually`, at a pace that leaves the nodes time to work.
async fn until(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let waiting = async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    };
    in_time(what, waiting).await;
}

async fn until_writer_is(cluster: &Cluster, db: &Db, node: usize) {
    let what = format!("node {node} as the writer");
    until(&what, async || cluster.node_of(db).await.is_ok_and(|found| found == node)).await;
}

/// Waits until a round of reads reaches each of these nodes, and no other.
async fn until_replicas_are(cluster: &Cluster, db: &Db, nodes: &[usize]) {
    let round = async || {
        let mut reached = Vec::new();
        for _ in 0..6 {
            reached.push(cluster.node_of(&db.replica()).await.ok());
        }
        reached.sort();
        reached.dedup();
        reached.into_iter().eq(nodes.iter().copied().map(Some))
    };
    until(&format!("the nodes {nodes:?} as replicas"), round).await;
}
