//! A SQLite file that cannot grow, or cannot be written at all.

use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use super::shop::{Item, Shop, add, item};
use crate::support::{TestDb, fails};

/// The limit belongs to the subject's one connection.
async fn shop_on_a_small_disk(db: &TestDb) -> Shop {
    let shop = Shop::open(db, Db::builder(), &db.url).await;
    shop.subject.execute_script("PRAGMA max_page_count = 30").await.unwrap();
    shop
}

fn too_much() -> String {
    "x".repeat(1 << 20)
}

on! { [sqlite]
    async fn a_full_disk_fails_the_write_and_nothing_else(db: TestDb) {
        let shop = shop_on_a_small_disk(&db).await;
        let items = shop.subject.dao::<Item>();
        let rows: Vec<_> = (0..50_000).map(item).collect();
        let grown = [-1, -2].map(|id| Item { id, name: too_much(), amount: 0 });

        fails(items.insert(&item(too_much())).await.map(drop), ErrorKind::Io, &["full"]);
        fails(items.insert_many(&rows).await, ErrorKind::Io, &["full"]);
        fails(items.insert_many_returning(&rows).await.map(drop), ErrorKind::Io, &["full"]);
        fails(items.update_many(&grown).await, ErrorKind::Io, &["full"]);
        fails(items.upsert_many(&grown).await, ErrorKind::Io, &["full"]);
        assert_eq!(shop.inspect("a full disk").await, shop.untouched);

        shop.subject.execute_script("PRAGMA max_page_count = 100000").await.unwrap();
        assert_eq!(items.insert_many(&rows).await.unwrap(), 50_000);
    }

    async fn a_full_disk_in_a_savepoint_fails_the_whole_transaction(db: TestDb) {
        let shop = shop_on_a_small_disk(&db).await;
        let tx = shop.subject.begin().await.unwrap();
        add(&tx, "earlier").await.unwrap();
        // SQLite may roll everything back here, and would then commit each later statement alone.
        let inner = tx.transaction(async |inner| add(&inner, &too_much()).await).await;
        fails(inner, ErrorKind::Io, &["full"]);
        fails(add(&tx, "later").await, ErrorKind::Transaction, &["full"]);
        fails(tx.commit().await, ErrorKind::Transaction, &["nothing was committed", "full"]);
        assert_eq!(shop.inspect("a full disk").await, shop.untouched);
    }

    async fn a_read_only_file_refuses_writes_as_a_replica_does(db: TestDb) {
        let shop = Shop::open(&db, Db::builder(), &format!("{}?mode=ro", db.url)).await;
        fails(add(&shop.subject, "new").await, ErrorKind::Transaction, &["readonly"]);
        assert_eq!(shop.subject.dao::<Item>().count().await.unwrap(), 3);
    }
}
