//! Several clients move money and contend for a lock while the writer is killed.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use generic_dao::prelude::*;
use generic_dao::{ErrorKind, Result, TxOptions};
use tokio::task::JoinSet;

use super::{Account, until, until_replicas_are, until_writer_is};
use crate::support::{Cluster, in_time, patient};

const CLIENTS: usize = 3;
const ACCOUNTS: i64 = 5;
const OPENING_BALANCE: i64 = 1000;
/// Leaves the nodes some of a small machine.
const PAUSE: Duration = Duration::from_millis(5);

#[derive(Debug, Clone, GenericDao)]
#[dao(table = "transfers", no_register)]
struct Transfer {
    #[dao(id)]
    id: i64,
    payer: i64,
    payee: i64,
    amount: i64,
}

#[derive(Default)]
struct Record {
    must_stop: AtomicBool,
    last_id: AtomicU64,
    /// For each client, the transfers whose commit succeeded.
    acknowledged: Mutex<[Vec<i64>; CLIENTS]>,
    /// Those whose error did not say that the outcome is unknown.
    refused: Mutex<Vec<i64>>,
    /// How often the lock has been granted.
    grants: AtomicU64,
    /// The last grant whose holder passed `check`.
    checked: AtomicU64,
}

async fn transfer(tx: Db, transfer: &Transfer) -> Result<()> {
    // Reading and then writing loses money unless the row locks hold.
    for (id, amount) in [(transfer.payer, -transfer.amount), (transfer.payee, transfer.amount)] {
        let account = tx.dao::<Account>().filter(Account::ID.eq(id)).for_update().one().await?;
        tx.dao().update(&Account { balance: account.balance + amount, ..account }).await?;
    }
    tx.dao::<Transfer>().insert(transfer).await.map(drop)
}

async fn keep_transferring(db: Db, client: usize, record: Arc<Record>) {
    while !record.must_stop.load(SeqCst) {
        let id = record.last_id.fetch_add(1, SeqCst) as i64;
        let (one, other) = (id % ACCOUNTS, id / ACCOUNTS % ACCOUNTS);
        // Locking in one order avoids deadlocks, which take PostgreSQL a second to find.
        let next =
            &Transfer { id, payer: one.min(other), payee: one.max(other), amount: id % 19 - 9 };
        match db.transaction_with(TxOptions::new().retries(20), |tx| transfer(tx, next)).await {
            Ok(()) => record.acknowledged.lock().unwrap()[client].push(id),
            Err(error) if error.kind() != ErrorKind::Connection => panic!("{error:?}"),
            Err(error) if error.to_string().contains("it is unknown whether") => {}
            Err(_) => record.refused.lock().unwrap().push(id),
        }
        tokio::time::sleep(PAUSE).await;
    }
}

/// Holds the lock for as long as `check` allows.
async fn keep_contending(db: Db, record: Arc<Record>) {
    while !record.must_stop.load(SeqCst) {
        tokio::time::sleep(PAUSE * 10).await;
        let guard = match db.try_lock("nightly").await {
            Ok(Some(guard)) => guard,
            Err(error) if error.kind() != ErrorKind::Connection => panic!("{error:?}"),
            _ => continue,
        };
        let grant = record.grants.fetch_add(1, SeqCst) + 1;
        while !record.must_stop.load(SeqCst) {
            let latest = record.grants.load(SeqCst);
            if !guard.check().await.unwrap() {
                assert!(guard.release().await.is_err());
                break;
            }
            assert_eq!(latest, grant, "a holder passed `check` after the lock went to another");
            record.checked.store(grant, SeqCst);
            tokio::time::sleep(PAUSE * 4).await;
        }
    }
}

struct Bank {
    /// Each has its own order of the list, and lasts through the whole test.
    clients: Vec<Db>,
    record: Arc<Record>,
    tasks: JoinSet<()>,
}

impl Bank {
    async fn open(cluster: &Cluster) -> Self {
        let mut clients = Vec::new();
        for first in 0..CLIENTS {
            clients
                .push(cluster.connect_to(patient(), (first..first + 3).map(|node| node % 3)).await);
        }
        registry!(clients[0]; Account, Transfer).create_tables().await.unwrap();
        let accounts =
            Vec::from_iter((0..ACCOUNTS).map(|id| Account { id, balance: OPENING_BALANCE }));
        clients[0].dao::<Account>().insert_many(&accounts).await.unwrap();
        let (record, mut tasks) = (Arc::<Record>::default(), JoinSet::new());
        for (client, db) in clients.iter().enumerate() {
            tasks.spawn(keep_transferring(db.clone(), client, Arc::clone(&record)));
            tasks.spawn(keep_transferring(db.clone(), client, Arc::clone(&record)));
            tasks.spawn(keep_contending(db.clone(), Arc::clone(&record)));
        }
        Self { clients, record, tasks }
    }

    /// Waits until every client writes to this node, and the lock has a holder with a later grant
    /// than `earlier`. Gives that grant.
    async fn until_busy_on(&mut self, cluster: &Cluster, node: usize, earlier: u64) -> u64 {
        for db in &self.clients {
            until_writer_is(cluster, db, node).await;
        }
        let counts = || self.record.acknowledged.lock().unwrap().each_ref().map(Vec::len);
        let before = counts();
        until("transfers and a holder of the lock", async || {
            self.tasks.try_join_next().transpose().unwrap();
            let checked = self.record.checked.load(SeqCst);
            counts().iter().zip(before).all(|(&now, before)| now >= before + 20)
                && checked > earlier
                && checked == self.record.grants.load(SeqCst)
        })
        .await;
        self.record.checked.load(SeqCst)
    }

    async fn close(mut self) -> Db {
        self.record.must_stop.store(true, SeqCst);
        while let Some(ended) = in_time("the clients", self.tasks.join_next()).await {
            ended.unwrap();
        }
        let db = self.clients.swap_remove(0);
        let transfers = db.dao::<Transfer>().all().await.unwrap();
        let accounts = db.dao::<Account>().all().await.unwrap();
        let balances = BTreeMap::from_iter(accounts.iter().map(|it| (it.id, it.balance)));
        assert_eq!(balances.values().sum::<i64>(), ACCOUNTS * OPENING_BALANCE);

        let mut expected = BTreeMap::from_iter((0..ACCOUNTS).map(|id| (id, OPENING_BALANCE)));
        for transfer in &transfers {
            *expected.get_mut(&transfer.payer).unwrap() -= transfer.amount;
            *expected.get_mut(&transfer.payee).unwrap() += transfer.amount;
        }
        assert_eq!(balances, expected);

        let stored = BTreeSet::from_iter(transfers.iter().map(|transfer| transfer.id));
        for id in self.record.acknowledged.lock().unwrap().iter().flatten() {
            assert!(stored.contains(id), "the acknowledged transfer {id} is missing");
        }
        for id in self.record.refused.lock().unwrap().iter() {
            assert!(!stored.contains(id), "the refused transfer {id} is there");
        }
        db
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "starts a Galera cluster"]
async fn transfers_survive_on_galera() {
    let mut cluster = Cluster::galera(3).await;
    let mut bank = Bank::open(&cluster).await;
    let grant = bank.until_busy_on(&cluster, 0, 0).await;
    cluster[0].crash();
    let grant = bank.until_busy_on(&cluster, 1, grant).await;

    // It joins in first place again, and so takes over from a writer that is alive.
    cluster[0].start().await;
    bank.until_busy_on(&cluster, 0, grant).await;
    let db = bank.close().await;
    until_replicas_are(&cluster, &db, &[1, 2]).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "starts a PostgreSQL cluster"]
async fn transfers_survive_on_postgres() {
    let mut cluster = Cluster::postgres().await;
    let mut bank = Bank::open(&cluster).await;
    let grant = bank.until_busy_on(&cluster, 0, 0).await;
    cluster[0].crash();
    // Reads go on while there is no primary.
    until_replicas_are(&cluster, &bank.clients[0], &[1, 2]).await;
    cluster[1].promote().await;
    bank.until_busy_on(&cluster, 1, grant).await;
    let db = bank.close().await;
    // The third node still waits for the old primary, and will never have the new rows.
    until_replicas_are(&cluster, &db, &[1]).await;
}
