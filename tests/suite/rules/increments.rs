//! Counting up without losing a step, a digit or the field's range.

use futures_util::future::try_join_all;
use generic_dao::ErrorKind::{Input, StaleVersion, Value};
use generic_dao::prelude::*;
use rust_decimal::Decimal;

use crate::support::{TestDb, fails};

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "counters", no_register)]
struct Counter {
    #[dao(id)]
    id: i64,
    small: u8,
    large: Option<i64>,
    money: Decimal,
    #[dao(version)]
    version: i16,
}

async fn counters(db: &TestDb) -> Dao<Counter> {
    db.run("CREATE TABLE counters (id BIGINT PRIMARY KEY, small INTEGER, large BIGINT, money DECIMAL(12, 2), version INTEGER);
            INSERT INTO counters VALUES (1, 0, 0, 100.1, 1), (2, 250, NULL, 0.1, 1)").await;
    db.dao()
}

on_all! {
    async fn sixteen_tasks_lose_no_increment(db: TestDb) {
        let counters = counters(&db).await;
        let task = |_| {
            let counters = counters.clone();
            tokio::spawn(async move {
                let mut done = 0;
                while done < 10 {
                    let counter = counters.get(1).await.unwrap();
                    match counters.update(&Counter { small: counter.small + 1, ..counter }).await {
                        Ok(_) => done += 1,
                        Err(error) => assert_eq!(error.kind(), StaleVersion, "{error}"),
                    }
                }
            })
        };
        try_join_all((0..16).map(task)).await.unwrap();
        let counter = counters.get(1).await.unwrap();
        assert_eq!((counter.small, counter.version), (160, 161));
    }

    async fn an_increment_is_exact_or_fails(db: TestDb) {
        let counters = counters(&db).await;
        let all = || counters.filter(Filter::all());
        let changes = [Counter::SMALL.increment(5), Counter::LARGE.increment(i64::MIN), Counter::MONEY.increment(Decimal::from(-100))];
        assert_eq!(all().update(changes).await.unwrap(), 2);
        let expected = [
            Counter { id: 1, small: 5, large: Some(i64::MIN), money: Decimal::new(1, 1), version: 2 },
            Counter { id: 2, small: 255, large: None, money: Decimal::new(-999, 1), version: 2 },
        ];
        assert_eq!(counters.all().await.unwrap(), expected);
        fails(all().update([Counter::SMALL.increment(1)]).await, Value, &["Counter"]);
        fails(all().update([Counter::LARGE.increment(-1)]).await, Value, &["Counter"]);
        fails(all().update([Counter::VERSION.set(9)]).await, Input, &["Counter.version"]);
        fails(all().update([Counter::SMALL.set(1), Counter::SMALL.increment(1)]).await, Input, &["twice"]);
        assert_eq!(counters.all().await.unwrap(), expected);
    }

    async fn an_increment_leaves_its_row_readable(db: TestDb) {
        #[derive(Debug, PartialEq, GenericDao)]
        #[dao(table = "gauges", no_register)]
        struct Gauge {
            #[dao(id)]
            id: i64,
            narrow: Option<f32>,
            #[dao(sql_type = "DOUBLE PRECISION")]
            wide: f32,
            amount: Decimal,
        }
        Registry::builder().register::<Gauge>().build(&db).unwrap().create_tables().await.unwrap();
        let gauges = db.dao::<Gauge>();
        let gauge = |id, narrow, wide, amount: i32| Gauge { id, narrow, wide, amount: amount.into() };
        gauges.insert_many(&[gauge(1, Some(0.1), 0.1, 0), gauge(2, None, 1.0, 9)]).await.unwrap();
        let all = gauges.filter(Filter::all());
        let changes = [Gauge::NARROW.increment(0.2), Gauge::WIDE.increment(0.2), Gauge::AMOUNT.increment(Decimal::ONE)];
        assert_eq!(all.update(changes).await.unwrap(), 2);

        // Ten and a third has 30 digits.
        let third = Decimal::ONE / Decimal::from(3);
        fails(all.update([Gauge::AMOUNT.increment(third)]).await, Value, &["Gauge.amount", "does not fit"]);
        let expected = [gauge(1, Some(0.1 + 0.2), 0.1 + 0.2, 1), gauge(2, None, 1.0 + 0.2, 10)];
        assert_eq!(gauges.all().await.unwrap(), expected);
    }

    async fn a_version_does_not_wrap(db: TestDb) {
        let counters = counters(&db).await;
        db.run("UPDATE counters SET version = 32767").await;
        fails(counters.update(&counters.get(1).await.unwrap()).await, Value, &["Counter.version", "32768"]);
        fails(counters.filter(Filter::all()).update([Counter::SMALL.set(1)]).await, Value, &[]);
    }
}
