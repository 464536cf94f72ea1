//! Reading from a streaming replica of PostgreSQL.

use std::collections::HashSet;
use std::path::Path;

use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind};

use crate::faults::operations::READS;
use crate::faults::shop::{Address, Item, Shop, add, item, registry};
use crate::support::{Server, TestDb, eventually, fails};

fn names_in(file: &Path) -> HashSet<String> {
    let mut reader = csv::Reader::from_path(file).unwrap();
    let column = reader.headers().unwrap().iter().position(|name| name == "name").unwrap();
    let names = reader.records().map(|record| record.unwrap()[column].to_owned());
    names.filter(|name| name.starts_with("pair")).collect()
}

async fn add_pair(primary: &Db, name: String) {
    let both = async |tx: Db| {
        add(&tx, &name).await?;
        tx.dao::<Address>().insert(&Address { name: name.clone(), is_default: false }).await
    };
    primary.transaction(both).await.unwrap();
}

async fn until_replayed(replica: &Db, name: &str) {
    let query = replica.dao::<Item>().filter(Item::NAME.eq(name));
    eventually("replication", async || query.exists().await.unwrap()).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs the server programs of PostgreSQL"]
async fn a_replica_serves_reads_and_snapshots_and_refuses_writes() {
    let primary_server = Server::of(Backend::Postgres).await;
    let primary = TestDb::at(&primary_server.url).await;
    let shop = Shop::open(&primary, Db::builder(), &primary.url).await;
    let replica_server = primary_server.replica().await;
    let replica = Db::connect(&replica_server.url).await.unwrap();

    add_pair(&primary, "pair before".into()).await;
    until_replayed(&replica, "pair before").await;
    for operation in READS {
        shop.start(operation, &replica).await.unwrap();
    }
    fails(add(&replica, "new").await, ErrorKind::Transaction, &["read-only"]);
    let batch = replica.dao::<Item>().insert_many(&vec![item("new"); 200]).await;
    fails(batch, ErrorKind::Transaction, &["cannot execute"]);

    // Between the export's two files, the replica replays a transaction that adds a row to each.
    let folder = primary.folder().join("snapshot");
    let (runtime, mut has_run) = (tokio::runtime::Handle::current(), false);
    let export = registry(&replica).export(&folder).progress(|progress| {
        if progress.files_done == 1 && !std::mem::replace(&mut has_run, true) {
            tokio::task::block_in_place(|| {
                runtime.block_on(async {
                    add_pair(&primary, "pair meanwhile".into()).await;
                    until_replayed(&replica, "pair meanwhile").await;
                })
            });
        }
    });
    export.await.unwrap();
    assert!(has_run);
    for file in ["address.csv", "item.csv"] {
        assert_eq!(names_in(&folder.join(file)), HashSet::from(["pair before".to_owned()]));
    }
}
