//! Statements that would never end by themselves.

use std::time::Duration;

use futures_util::StreamExt;
use generic_dao::prelude::*;
use generic_dao::{DaoFuture, Result};

use super::operations::LOCK;
use super::shop::{Item, Shop, add, item};
use crate::support::in_time;

#[derive(Debug, GenericDao)]
#[dao(table = "endless", view, no_register)]
struct Endless {
    #[dao(id)]
    n: i64,
}

/// It searches for ever and finds nothing.
const ENDLESS: &str = "CREATE VIEW endless AS \
    WITH RECURSIVE s(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM s) SELECT n FROM s WHERE n < 0";

fn endless_reads(db: &Db) -> [(&'static str, DaoFuture<'static, ()>); 6] {
    fn boxed<T>(read: impl Future<Output = Result<T>> + Send + 'static) -> DaoFuture<'static, ()> {
        Box::pin(async { read.await.map(drop) })
    }
    let (dao, query) = (db.dao::<Endless>(), db.dao::<Endless>().query());
    let mut stream = query.stream();
    [
        ("all", boxed(query.all())),
        ("stream", boxed(async move { stream.next().await.transpose() })),
        ("count", boxed(query.count())),
        ("first", boxed(query.first())),
        ("find", boxed(async move { dao.find(-1).await })),
        ("named SQL", boxed(db.sql("SELECT n FROM endless").first::<(i64,)>())),
    ]
}

async fn give_up<T>(case: &str, work: impl Future<Output = T>) {
    let ended = tokio::time::timeout(Duration::from_millis(200), work).await;
    assert!(ended.is_err(), "{case} ended by itself");
}

on! { [sqlite]
    async fn a_dropped_read_stops(db: TestDb) {
        let shop = Shop::open(&db, Db::builder(), &db.url).await;
        shop.witness.execute_script(ENDLESS).await.unwrap();
        for (case, read) in endless_reads(&shop.subject) {
            give_up(case, read).await;
            assert_eq!(shop.inspect(case).await, shop.untouched);
        }

        let roomy = db.connect(Db::builder()).await;
        for (case, read) in endless_reads(&roomy) {
            assert_eq!(roomy.dao::<Item>().count().await.unwrap(), 3);
            give_up(case, read).await;
        }
        in_time("every connection comes back", roomy.close()).await;

        let tx = shop.subject.begin().await.unwrap();
        add(&tx, "earlier").await.unwrap();
        for (case, read) in endless_reads(&tx) {
            give_up(case, read).await;
            assert_eq!(in_time(case, tx.dao::<Item>().count()).await.unwrap(), 4);
        }
        add(&tx, "later").await.unwrap();
        tx.commit().await.unwrap();
        shop.expect_transaction("dropped reads", Some(true), &[&shop.untouched]).await;
    }

    async fn a_dropped_write_stops(db: TestDb) {
        let shop = Shop::open(&db, Db::builder(), &db.url).await;
        shop.witness.execute_script(ENDLESS).await.unwrap();
        let sql = "UPDATE items SET amount = (SELECT count(*) FROM endless)";
        give_up("named SQL", shop.subject.sql(sql).execute()).await;
        assert_eq!(shop.inspect("named SQL").await, shop.untouched);
        let script = "BEGIN; DELETE FROM notes; SELECT n FROM endless; COMMIT";
        give_up("script", shop.subject.execute_script(script)).await;
        assert_eq!(shop.inspect("script").await, shop.untouched);
    }
}

on! { [postgres, mysql]
    async fn a_dropped_wait_frees_what_its_transaction_holds(db: TestDb) {
        let shop = Shop::open(&db, Db::builder(), &db.url).await;
        let other = db.connect(Db::builder()).await;
        let guard = other.lock(LOCK).await.unwrap();
        let tx = shop.subject.begin().await.unwrap();
        tx.dao::<Item>().delete(-1).await.unwrap();
        give_up("the wait", tx.lock_for_transaction(LOCK)).await;
        drop(tx);

        let row = Item { id: -1, name: "c".into(), amount: 3 };
        in_time("the row's lock", shop.witness.dao().update(&row)).await.unwrap();
        guard.release().await.unwrap();
        assert_eq!(shop.inspect("the wait").await, shop.untouched);
    }
}

on! { [postgres]
    async fn a_dropped_read_stops_in_the_server(db: TestDb) {
        let shop = Shop::open(&db, Db::builder(), &db.url).await;
        let sleep = "SELECT true FROM pg_sleep(3600)";
        shop.inspect("connecting").await;
        give_up("on the pool", shop.subject.sql(sleep).all::<(bool,)>()).await;
        assert_eq!(shop.inspect("on the pool").await, shop.untouched);

        let read = |tx: Db| tx.sql(sleep).all::<(bool,)>();
        give_up("in a transaction", shop.subject.transaction(read)).await;
        assert_eq!(shop.inspect("in a transaction").await, shop.untouched);
    }

    async fn notices_from_a_trigger_do_not_stall_a_batch(db: TestDb) {
        let shop = Shop::open(&db, Db::builder(), &db.url).await;
        db.run(
            "CREATE FUNCTION talk() RETURNS trigger LANGUAGE plpgsql
                 AS $$ BEGIN RAISE NOTICE '%', repeat(NEW.name, 50); RETURN NEW; END $$;
             CREATE TRIGGER talk BEFORE INSERT ON items
                 FOR EACH ROW WHEN (length(NEW.name) <= 1000) EXECUTE FUNCTION talk()",
        )
        .await;
        // The last row is more than the sockets hold, so the client is still sending when they fill.
        let mut rows = vec![item("x".repeat(1000)); 1000];
        rows.push(item("x".repeat(12 << 20)));
        let inserted = in_time("the batch", shop.subject.dao::<Item>().insert_many(&rows)).await;
        assert_eq!(inserted.unwrap(), 1001);
    }
}
