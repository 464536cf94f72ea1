//! Calls that borrow compile, and run, inside `tokio::spawn`. The others are among the operations.

use futures_util::TryStreamExt;
use generic_dao::prelude::*;
use generic_dao::{Result, TxOptions};

use super::shop::{Item, TABLES, item, registry};

on_all! {
    async fn borrowing_calls_are_send(db: TestDb) {
        db.run(TABLES).await;
        let (url, folder) = (db.url.clone(), db.folder().to_owned());
        let task = tokio::spawn(async move {
            Db::builder().max_connections(1).connect(url.as_str()).await?.close().await;
            let db = Db::connect(&url).await?;
            let name = String::from("borrowed");
            db.execute_script(&String::from("DELETE FROM items")).await?;
            let _guards = (db.lock("literal").await?, db.try_lock(name.as_str()).await?, db.lock(7).await?);

            let (new, borrowed) = (item(&name), name.as_str());
            let new = &new;
            db.transaction(|tx| async move {
                tx.lock_for_transaction("another literal").await?;
                tx.dao::<Item>().insert(new).await
            })
            .await?;
            db.transaction(async |tx| tx.dao::<Item>().insert(new).await).await?;
            db.transaction_with(TxOptions::new().retries(1), |tx| async move {
                tx.transaction(|inner| async move { inner.dao::<Item>().insert(&item(borrowed)).await }).await
            })
            .await?;
            db.transaction_with(TxOptions::new(), async |tx| tx.dao::<Item>().insert(new).await).await?;

            let (items, registry) = (db.dao::<Item>(), registry(&db));
            let found = items.filter(Item::NAME.is_in([borrowed])).all().await?;
            items.find_many(found.iter().map(|row| row.id)).await?;
            let mut bytes = Vec::new();
            items.export_to(&mut bytes).await?;
            registry.only(["item"])?.export(folder.join("out")).progress(|_| {}).await?;
            let rows: Vec<_> = registry.get("item")?.rows().try_collect().await?;
            assert!(bytes.starts_with(b"id,name,amount"));
            Result::<_>::Ok((found.len(), rows.len()))
        });
        assert_eq!(task.await.unwrap().unwrap(), (4, 4));
    }
}
