//! That indexes are used, judged by the work that the database counts while it runs each plan.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use chrono::NaiveDateTime;
use generic_dao::prelude::*;
use generic_dao::sqlx::SqliteConnection;
use generic_dao::{Backend, DaoFuture, Query};

use crate::support::{self, TestDb};

const ROWS: u32 = 1_000_000;

#[derive(Debug, GenericDao)]
#[dao(table = "events", no_register)]
struct Event {
    #[dao(id)]
    id: i64,
    code: String,
    /// Three values and NULL, so a quarter of the table ties.
    state: Option<i32>,
    /// One every ten minutes.
    at: NaiveDateTime,
    unindexed: i64,
}

/// The result of a call, and the statements that it logged.
pub async fn statements_of<T>(call: DaoFuture<'_, T>) -> (T, Vec<String>) {
    let mut result = None;
    let statements = support::statements_of(async { result = Some(call.await.unwrap()) }).await;
    (result.unwrap(), statements)
}

/// Counts the rows and index entries that a transaction reads; on SQLite, tens of instructions.
struct Meter<'a> {
    db: &'a TestDb,
    tx: &'a Db,
    steps: Arc<AtomicU64>,
}

impl<'a> Meter<'a> {
    async fn new(db: &'a TestDb, tx: &'a Db) -> Self {
        let steps = Arc::new(AtomicU64::new(0));
        if tx.backend() == Backend::Sqlite {
            let (mut native, steps) = (tx.connection().await.unwrap(), Arc::clone(&steps));
            let connection: &mut SqliteConnection = native.sqlite().unwrap();
            let count = move || steps.fetch_add(1, Ordering::Relaxed) < u64::MAX;
            connection.lock_handle().await.unwrap().set_progress_handler(10, count);
        }
        if db.is_mysql() {
            // MySQL does not count the index entries that a pushed-down condition passes over.
            tx.execute_script("SET optimizer_switch = 'index_condition_pushdown=off'")
                .await
                .unwrap();
        }
        Self { db, tx, steps }
    }

    async fn total(&self) -> u64 {
        let sql = match self.tx.backend() {
            Backend::Sqlite => return self.steps.load(Ordering::Relaxed),
            Backend::Postgres => {
                "SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class WHERE relname LIKE 'events%'".into()
            }
            _ => format!(
                "SELECT sum(variable_value) FROM {} \
                 WHERE variable_name LIKE 'HANDLER_READ%' OR variable_name = 'HANDLER_ICP_ATTEMPTS'",
                self.db.status_table("session")
            ),
        };
        self.tx.sql(generic_dao::sqlx::AssertSqlSafe(sql)).one::<(u64,)>().await.unwrap().0
    }

    async fn work<T>(&self, call: DaoFuture<'_, T>) -> (T, u64, Vec<String>) {
        let before = self.total().await;
        let (result, statements) = statements_of(call).await;
        (result, self.total().await - before, statements)
    }

    /// Fails unless the call does a small part of the work of reading the table.
    async fn indexed<T>(&self, call: DaoFuture<'_, T>) -> T {
        let (result, work, statements) = self.work(call).await;
        assert!(work < u64::from(ROWS) / 100, "{work} units of work for {statements:#?}");
        result
    }
}

async fn fill(db: &TestDb) {
    let code = db.pick("'c' || n", "'c' || n", "concat('c', n)");
    let at = db.pick(
        "datetime('2000-01-01', (n * 10) || ' minutes')",
        "timestamp '2000-01-01' + n * interval '10 minutes'",
        "timestamp '2000-01-01 00:00:00' + INTERVAL n * 10 MINUTE",
    );
    db.run(&format!(
        "CREATE TABLE events (id INTEGER PRIMARY KEY, code {{text}} NOT NULL, state INTEGER,
           at {{timestamp}} NOT NULL, unindexed INTEGER NOT NULL);
         INSERT INTO events SELECT n, {code}, nullif(n % 4, 0), {at}, n FROM {};
         CREATE INDEX events_code ON events (code, id);
         CREATE INDEX events_state ON events (state {}, id);
         CREATE INDEX events_at ON events (at, id);
         {}",
        db.series(ROWS),
        db.pick("", "NULLS FIRST", ""),
        db.pick("", "ANALYZE events", "ANALYZE TABLE events"),
    ))
    .await;
}

async fn scroll_around(meter: &Meter<'_>, query: Query<Event>, id: i64) {
    // A cursor does not depend on the filter, so this is a short cut to a deep one.
    let near = query.clone().filter(Event::ID.is_in([id, id + 4]));
    let mut cursor = near.scroll(1, None).await.unwrap().next;
    // Often enough for PostgreSQL to consider a generic plan.
    for step in 0..14 {
        let window = meter.indexed(query.scroll(20, cursor.as_ref())).await;
        assert_eq!(window.items.len(), 20);
        cursor = if step < 7 { window.next } else { window.previous };
    }
}

on_all! {
    async fn filters_and_deep_scrolls_use_an_index_on_a_million_rows(db: TestDb) {
        fill(&db).await;
        let tx = db.begin().await.unwrap();
        let (events, meter) = (tx.dao::<Event>(), Meter::new(&db, &tx).await);
        let (found, scan, _) = meter.work(events.filter(Event::UNINDEXED.eq(700_000)).one()).await;
        assert!(scan > u64::from(ROWS) / 5, "the meter saw only {scan} units in a full scan");

        for filter in [Event::CODE.eq(&found.code), Event::AT.eq(found.at), Event::CODE.starts_with("c700000")] {
            assert_eq!(meter.indexed(events.filter(filter).one()).await.id, found.id);
        }
        assert_eq!(meter.indexed(events.query().max(Event::AT)).await, Some(events.get(1_000_000).await.unwrap().at));
        let late = found.at + chrono::TimeDelta::minutes(10 * 299_990);
        assert_eq!(meter.indexed(events.filter(Event::AT.gt(late)).count()).await, 10);
        let hour = events.filter(Event::AT.between(found.at, found.at + chrono::TimeDelta::hours(1)));
        assert_eq!(meter.indexed(hour.all()).await.len(), 7);
        let since = events.filter(Event::AT.gt(found.at)).order_by(Event::AT.asc());
        assert_eq!(meter.indexed(since.first()).await.unwrap().id, found.id + 1);

        for order in ["id", "-id", "code", "-code", "state", "-state", "at", "-at"] {
            let query = events.query().order_by(Sort::parse(order, &["id", "code", "state", "at"]).unwrap());
            meter.indexed(query.scroll(20, None)).await;
            // Among the NULLs, among ties, and where the NULLs end.
            for id in [600_000, 600_002, 999_900] {
                scroll_around(&meter, query.clone(), if order.contains("state") { id } else { id / 2 }).await;
            }
        }
    }
}
