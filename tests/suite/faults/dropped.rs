//! Every operation, dropped at each of its await points, on a pool of one.

use std::future::poll_fn;
use std::task::Poll;

use generic_dao::{DaoFuture, Db, Dialect};

use super::operations::{
    BATCHES, OWN_SQL, Operation, READS, RULES, SESSIONS, TRANSACTIONS, WRITES,
};
use super::shop::{Shop, add, labels};
use crate::support::{TestDb, in_time};

/// An answer that comes at once is no await point, so one complete run may have passed some over.
const COMPLETE_RUNS: usize = 3;

/// Drops the future at a step, and says whether it had completed before. Each await point has two
/// steps: when the future starts to wait, and when it is woken.
async fn run_until(case: &str, mut steps: usize, mut future: DaoFuture<'_, ()>) -> bool {
    let mut is_last_step = move || steps.checked_sub(1).map(|left| steps = left).is_none();
    let stepping = poll_fn(move |context| {
        if is_last_step() {
            return Poll::Ready(false);
        }
        match future.as_mut().poll(context) {
            Poll::Ready(Ok(())) => Poll::Ready(true),
            Poll::Ready(Err(error)) => panic!("{case}: {error}"),
            Poll::Pending if is_last_step() => Poll::Ready(false),
            Poll::Pending => Poll::Pending,
        }
    });
    in_time(case, stepping).await
}

/// Runs `attempt` for step after step, until the operation gets to its end.
async fn at_each_step(name: &str, mut attempt: impl AsyncFnMut(&str, usize) -> bool) {
    let (mut step, mut completed) = (0, 0);
    while completed < COMPLETE_RUNS {
        completed += usize::from(attempt(&format!("{name}, dropped at step {step}"), step).await);
        step += 1;
    }
}

async fn on_the_pool(shop: &Shop, operation: &Operation) {
    let effect = shop.effect_of(operation).await;
    at_each_step(operation.name, async |case, step| {
        let completed = run_until(case, step, shop.start(operation, &shop.subject)).await;
        let found = shop.inspect(case).await;
        assert!(found == effect || !completed && found == shop.untouched, "{case}: {found:?}");
        completed
    })
    .await;
}

async fn in_a_transaction(shop: &Shop, operation: &Operation, must_commit: bool) {
    let effect = shop.effect_of(operation).await;
    at_each_step(&format!("{} in a transaction", operation.name), async |case, step| {
        let tx = shop.subject.begin().await.unwrap();
        add(&tx, "earlier").await.unwrap();
        let completed = run_until(case, step, shop.start(operation, &tx)).await;
        // The commit alone must tell whether the work is there.
        let _ = in_time(case, add(&tx, "later")).await;
        let committed = in_time(case, tx.commit()).await;
        assert!(committed.is_ok() || !(completed || must_commit), "{case}: {committed:?}");
        let outcomes = [&effect, if completed { &effect } else { &shop.untouched }];
        shop.expect_transaction(case, Some(committed.is_ok()), &outcomes).await;
        completed
    })
    .await;
}

async fn drop_each(db: &TestDb, operations: &[Operation], spare_the_transaction: bool) {
    let shop = Shop::open(db, Db::builder(), &db.url).await;
    for operation in operations {
        on_the_pool(&shop, operation).await;
        in_a_transaction(&shop, operation, spare_the_transaction).await;
    }
}

on_all! {
    async fn reads(db: TestDb) {
        drop_each(&db, READS, true).await;
    }

    async fn writes(db: TestDb) {
        drop_each(&db, WRITES, false).await;
    }

    async fn batches(db: TestDb) {
        drop_each(&db, BATCHES, false).await;
    }

    async fn hooked_and_exclusive_writes(db: TestDb) {
        drop_each(&db, RULES, false).await;
    }

    async fn transactions(db: TestDb) {
        drop_each(&db, TRANSACTIONS, false).await;
    }

    async fn named_locks(db: TestDb) {
        drop_each(&db, SESSIONS, true).await;
    }

    async fn scripts_and_the_native_connection(db: TestDb) {
        drop_each(&db, OWN_SQL, false).await;
    }

    async fn create_tables(db: TestDb) {
        let shop = Shop::open(&db, Db::builder(), &db.url).await;
        let (subject, witness) = (labels(&shop.subject), labels(&shop.witness));
        let indexes = db.pick(
            "SELECT count(*) FROM pragma_index_list('labels')",
            "SELECT count(*) FROM pg_indexes WHERE tablename = 'labels' AND indexdef LIKE '%(text%'",
            "SELECT count(*) FROM information_schema.statistics \
             WHERE table_schema = DATABASE() AND table_name = 'labels' AND column_name = 'text'",
        );
        at_each_step("create_tables", async |case, step| {
            let create = Box::pin(async { subject.create_tables().await.map(drop) });
            let completed = run_until(case, step, create).await;
            assert_eq!(shop.inspect(case).await, shop.untouched);
            // A table that is there is never altered, so it must be there whole or not at all.
            let created = witness.create_tables().await.unwrap();
            assert!(created.is_empty() || !completed, "{case}");
            assert_eq!(shop.witness.sql(indexes).one::<(i64,)>().await.unwrap(), (1,), "{case}");
            shop.witness.execute_script("DROP TABLE labels").await.unwrap();
            completed
        })
        .await;
    }

    async fn a_transaction_left_on_the_native_connection_is_rolled_back(db: TestDb) {
        let shop = Shop::open(&db, Db::builder(), &db.url).await;
        let sql = "BEGIN; INSERT INTO items (name, amount) VALUES ('left', 1)";
        crate::support::with_native!(shop.subject, |connection| {
            generic_dao::sqlx::raw_sql(sql).execute(connection).await.unwrap();
        });
        assert_eq!(shop.inspect("an open transaction").await, shop.untouched);
    }
}

on! { [sqlite]
    async fn reads_on_a_pool_with_room(db: TestDb) {
        let mut shop = Shop::open(&db, Db::builder(), &db.url).await;
        shop.subject = db.connect(Db::builder().max_connections(3)).await;
        for operation in READS {
            on_the_pool(&shop, operation).await;
        }
        in_time("every connection comes back", shop.subject.close()).await;
    }
}

on! { [mysql]
    async fn writes_without_returning(db: TestDb) {
        let shop = Shop::open(&db, Db::builder().dialect(Dialect::MySql), &db.url).await;
        for operation in WRITES.iter().chain(BATCHES).filter(|each| each.name.starts_with("insert")) {
            on_the_pool(&shop, operation).await;
        }
    }
}
