//! The connection to the server is cut at each message of every operation, and in mid-flow.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use futures_util::StreamExt;
use generic_dao::prelude::*;
use generic_dao::{Error, ErrorKind, TxOptions};

use super::operations::{
    BATCHES, OWN_SQL, Operation, READS, RULES, SESSIONS, TRANSACTIONS, WRITES,
};
use super::shop::{Item, Shop, add, content, item};
use crate::support::{Allowance, Proxy, TestDb, fails, in_time};

const UNKNOWN: &str = "unknown whether";
const ROWS: u32 = 50_000;
/// Well inside the bytes of that many rows.
const MID_FLOW: Allowance = Allowance::Bytes(300_001);

async fn shop_behind_proxy(db: &TestDb) -> (Shop, Proxy) {
    let proxy = Proxy::new(&db.url).await;
    (Shop::open(db, Db::builder(), &proxy.url).await, proxy)
}

/// Runs `work` with a cut after this many messages, and says whether it came to that.
async fn cut<T>(
    shop: &Shop,
    proxy: &Proxy,
    messages: usize,
    work: impl Future<Output = T>,
) -> (T, bool) {
    proxy.cut_after(Allowance::Messages(messages));
    let result = in_time("the cut operation", work).await;
    let was_cut = proxy.disarm();
    // A cut after the operation's last message is found by the next statement. A read gets past it.
    content(&shop.subject).await;
    (result, was_cut)
}

fn assert_names_the_cut(case: &str, error: &Error) {
    let expected = match error.kind() {
        ErrorKind::Transaction => error.to_string().contains("connection"),
        kind => kind == ErrorKind::Connection,
    };
    assert!(expected, "{case}: {error:?}");
}

async fn on_the_pool(shop: &Shop, proxy: &Proxy, operation: &Operation) {
    let effect = shop.effect_of(operation).await;
    for messages in 0.. {
        let case = format!("{}, cut at message {messages}", operation.name);
        let (result, was_cut) =
            cut(shop, proxy, messages, shop.start(operation, &shop.subject)).await;
        let found = shop.inspect(&case).await;
        match result {
            Ok(()) => assert_eq!(found, effect, "{case}"),
            Err(error) => {
                assert_names_the_cut(&case, &error);
                // sqlx words the errors of the native connection.
                let may_be_done =
                    error.to_string().contains(UNKNOWN) || operation.name == "native connection";
                assert!(
                    found == shop.untouched || may_be_done && found == effect,
                    "{case}: {error}\n{found:?}"
                );
            }
        }
        if !was_cut {
            return assert!(messages > 0);
        }
    }
}

async fn in_a_transaction(shop: &Shop, proxy: &Proxy, operation: &Operation) {
    let effect = shop.effect_of(operation).await;
    for messages in 0.. {
        let case = format!("{} in a transaction, cut at message {messages}", operation.name);
        let tx = shop.subject.begin().await.unwrap();
        add(&tx, "earlier").await.unwrap();
        let carry_on = async {
            // The commit alone must tell whether the work is there.
            let _ = (shop.start(operation, &tx).await, add(&tx, "later").await);
            tx.commit().await
        };
        let (result, was_cut) = cut(shop, proxy, messages, carry_on).await;
        let committed = match &result {
            Err(error) if error.to_string().contains(UNKNOWN) => None,
            result => Some(result.is_ok()),
        };
        shop.expect_transaction(&case, committed, &[&effect]).await;
        if !was_cut {
            return result.unwrap();
        }
    }
}

async fn cut_each(db: &TestDb, groups: &[&[Operation]]) {
    let (shop, proxy) = shop_behind_proxy(db).await;
    for operation in groups.iter().copied().flatten() {
        on_the_pool(&shop, &proxy, operation).await;
        in_a_transaction(&shop, &proxy, operation).await;
    }
}

on! { [postgres, mysql]
    async fn reads_and_locks(db: TestDb) {
        cut_each(&db, &[READS, SESSIONS]).await;
    }

    async fn writes(db: TestDb) {
        cut_each(&db, &[WRITES, BATCHES, RULES]).await;
    }

    async fn transactions_and_scripts(db: TestDb) {
        cut_each(&db, &[TRANSACTIONS, OWN_SQL]).await;
    }

    async fn a_commit_of_unknown_outcome_is_not_retried(db: TestDb) {
        let (shop, proxy) = shop_behind_proxy(&db).await;
        let (proxy, tries) = (Arc::new(proxy), Arc::new(AtomicU32::new(0)));
        let work = |tx: Db| {
            let (proxy, tries) = (Arc::clone(&proxy), Arc::clone(&tries));
            async move {
                tries.fetch_add(1, Ordering::Relaxed);
                add(&tx, "once").await?;
                // The `COMMIT` gets through, and its answer does not.
                proxy.cut_after(Allowance::Messages(1));
                Ok(())
            }
        };
        let result = shop.subject.transaction_with(TxOptions::new().retries(5), work).await;
        fails(result, ErrorKind::Connection, &[UNKNOWN]);
        assert_eq!(tries.load(Ordering::Relaxed), 1);
        assert_eq!(shop.inspect("the commit").await.len(), shop.untouched.len() + 1);
    }

    async fn a_batch_cut_halfway_leaves_nothing(db: TestDb) {
        let (shop, proxy) = shop_behind_proxy(&db).await;
        let rows: Vec<_> = (0..ROWS).map(item).collect();
        proxy.cut_after(MID_FLOW);
        fails(shop.subject.dao::<Item>().insert_many(&rows).await, ErrorKind::Connection, &[]);
        assert_eq!(shop.inspect("the batch").await, shop.untouched);
    }

    async fn a_result_cut_halfway_is_an_error(db: TestDb) {
        let (shop, proxy) = shop_behind_proxy(&db).await;
        db.run(&format!("INSERT INTO items (name, amount) SELECT 'row', n FROM {}", db.series(ROWS))).await;
        let items = shop.subject.dao::<Item>();

        proxy.cut_after(MID_FLOW);
        let mut rows: Vec<_> = items.stream().collect().await;
        fails(rows.pop().unwrap(), ErrorKind::Connection, &[]);
        assert!(!rows.is_empty() && rows.iter().all(Result::is_ok));

        proxy.cut_after(MID_FLOW);
        fails(items.all().await.map(drop), ErrorKind::Connection, &[]);

        let file = db.folder().join("items.csv");
        proxy.cut_after(MID_FLOW);
        fails(items.export(&file).await, ErrorKind::Connection, &[]);
        assert!(!file.exists());

        assert_eq!(items.all().await.unwrap().len(), ROWS as usize + 3);
    }
}
