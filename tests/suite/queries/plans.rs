//! That indexes are used, judged by the work that the database counts while it runs each plan.

use chrono::NaiveDateTime;
use generic_dao::Query;
use generic_dao::prelude::*;

use crate::support::{Meter, TestDb};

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
