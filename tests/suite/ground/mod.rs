//! The ground moves: each kind of call goes on rightly after its session or its table has changed.

mod altered;
mod rights;
mod scripts;

use generic_dao::Db;

use crate::faults::operations::{
    BATCHES, OWN_SQL, Operation, READS, RULES, SESSIONS, TRANSACTIONS, WRITES,
};
use crate::faults::shop::{Content, Shop, content};
use crate::support::in_time;

fn every_call() -> impl Iterator<Item = &'static Operation> {
    [READS, WRITES, BATCHES, RULES, TRANSACTIONS, SESSIONS, OWN_SQL].into_iter().flatten()
}

/// What another session sees after the call. The shop then has its first rows again.
async fn effect(shop: &Shop, call: &Operation, db: &Db) -> Content {
    in_time(call.name, async {
        shop.start(call, db).await.unwrap_or_else(|error| panic!("{}: {error}", call.name));
        let found = content(&shop.witness).await;
        if found != shop.untouched {
            shop.reset().await;
        }
        found
    })
    .await
}
