//! The attributes that say how a column keeps a time.

use chrono::{DateTime, NaiveDateTime, NaiveTime, TimeDelta, Timelike, Utc};
use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind};

use super::{cell, cells, read, write_back};
use crate::restore::dump::client;
use crate::support::fails;

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "events", no_register)]
struct Event {
    #[dao(id, unix = "millis")]
    at: DateTime<Utc>,
    #[dao(unix = "seconds")]
    due: Option<NaiveDateTime>,
    #[dao(scale = 0)]
    whole: NaiveDateTime,
    #[dao(scale = 3)]
    clock: NaiveTime,
}

#[derive(Debug, GenericDao)]
#[dao(table = "stamps", no_register)]
struct Stamps {
    #[dao(id, generated)]
    id: i64,
    #[dao(created_at, scale = 0)]
    created: DateTime<Utc>,
    #[dao(updated_at, unix = "millis")]
    updated: DateTime<Utc>,
    #[dao(generated, unix = "seconds")]
    seconds: DateTime<Utc>,
    #[dao(generated, unix = "millis")]
    millis: DateTime<Utc>,
    #[dao(generated, scale = 0)]
    whole: NaiveDateTime,
    #[dao(generated)]
    fine: DateTime<Utc>,
}

type Holds = fn(&DateTime<Utc>, &DateTime<Utc>) -> bool;

fn at(millis: i64) -> DateTime<Utc> {
    DateTime::from_timestamp_millis(millis).unwrap()
}

fn event(millis: i64) -> Event {
    let whole = at(millis.div_euclid(1000) * 1000).naive_utc();
    Event { at: at(millis), due: Some(whole), whole, clock: at(millis).time() }
}

async fn created(registry: Registry) {
    registry.create_tables().await.unwrap();
    let report = registry.check().await.unwrap();
    assert!(report.problems().is_empty(), "{report}");
}

on_all! {
    async fn a_unix_time_is_a_number_in_every_write_and_a_time_in_every_read(db: TestDb) {
        created(registry!(db; Event)).await;
        let dao = db.dao::<Event>();
        let mut events: Vec<_> = (-100..100).map(|step| event(step * 1_708_128_001)).collect();
        assert_eq!(dao.insert(&events[0]).await.unwrap(), events[0]);
        dao.insert_many(&events[1..]).await.unwrap();
        events[0].due = None;
        events[1].due = Some(at(0).naive_utc());
        dao.update_many(&events).await.unwrap();
        dao.upsert_many(&events).await.unwrap();
        assert_eq!(dao.all().await.unwrap(), events);
        assert_eq!(dao.get(at(1_708_128_001)).await.unwrap(), events[101]);
        assert_eq!(client(&db, "SELECT max(at) FROM events; SELECT max(due) FROM events"), "169104672099\n169104672");
        assert_eq!(dao.query().max(Event::AT).await.unwrap(), Some(events[199].at));

        let first = dao.query().order_by(Event::DUE.desc()).scroll(1, None).await.unwrap();
        let second = dao.query().order_by(Event::DUE.desc()).scroll(1, first.next.as_ref()).await.unwrap();
        assert_eq!(second.items, [events[198].clone()]);

        let file = db.folder().join("event.csv");
        dao.export(&file).await.unwrap();
        assert!(std::fs::read_to_string(&file).unwrap().contains("\n1970-01-20T18:28:48.001000Z,1970-01-20T18:28:48,"));
        client(&db, "DELETE FROM events");
        dao.import(&file).await.unwrap();
        assert_eq!(dao.all().await.unwrap(), events);
    }

    async fn a_time_between_two_numbers_compares_as_a_time(db: TestDb) {
        created(registry!(db; Event)).await;
        let (dao, events) = (db.dao::<Event>(), [-1, 0, 1].map(event));
        dao.insert_many(&events).await.unwrap();
        for micros in [-1500, -1000, -1, 0, 1, 1000, 1001] {
            let x = at(0) + TimeDelta::microseconds(micros);
            let filters: [(_, Holds); 7] = [
                (Event::AT.lt(x), PartialOrd::lt), (Event::AT.le(x), PartialOrd::le),
                (Event::AT.gt(x), PartialOrd::gt), (Event::AT.ge(x), PartialOrd::ge),
                (Event::AT.eq(x), PartialEq::eq), (Event::AT.ne(x), PartialEq::ne), (Event::AT.is_in([x]), PartialEq::eq),
            ];
            for (number, (filter, holds)) in filters.into_iter().enumerate() {
                let expected: Vec<_> = events.iter().filter(|event| holds(&event.at, &x)).cloned().collect();
                assert_eq!(dao.filter(filter).all().await.unwrap(), expected, "{micros}, filter {number}");
            }
        }
    }

    async fn a_finer_time_than_the_field_declares_is_refused(db: TestDb) {
        created(registry!(db; Event)).await;
        let (dao, micro) = (db.dao::<Event>(), TimeDelta::microseconds(1));
        for (field, wrong) in [
            ("at", Event { at: at(0) + micro, ..event(0) }),
            ("due", Event { due: Some(at(1).naive_utc()), ..event(0) }),
            ("whole", Event { whole: at(500).naive_utc(), ..event(0) }),
            ("clock", Event { clock: NaiveTime::MIN + micro, ..event(0) }),
        ] {
            assert_eq!(fails(dao.insert(&wrong).await, ErrorKind::Value, &["decimal places"]).fields(), [field]);
            fails(dao.insert_many(&[wrong]).await, ErrorKind::Value, &["decimal places"]);
        }
    }

    async fn the_librarys_and_the_databases_clocks_follow_the_field(db: TestDb) {
        created(registry!(db; Stamps)).await;
        let mut has_fraction = false;
        for _ in 0..20 {
            let row = db.dao::<Stamps>().insert(&NewStamps {}).await.unwrap();
            for stamp in [row.created, row.updated, row.seconds, row.millis, row.whole.and_utc(), row.fine] {
                assert!((Utc::now() - stamp).num_minutes().abs() < 10, "{row:?}");
            }
            assert_eq!((row.created.nanosecond(), row.whole.nanosecond()), (0, 0));
            has_fraction |= row.fine.nanosecond() > 0 && row.millis.nanosecond() > 0;
        }
        assert!(has_fraction);
    }

    async fn a_type_for_one_dialect_leaves_the_others_to_the_field(db: TestDb) {
        #[derive(Debug, GenericDao)]
        #[dao(table = "hosts", no_register)]
        struct Host {
            #[dao(id, sql_type(postgres = "inet", mariadb = "INET6"))]
            address: String,
            #[dao(sql_type(postgres = "numeric(78, 0)"))]
            balance: String,
            #[dao(sql_type(sqlite = "BLOB", mysql = "BINARY(16)"))]
            token: uuid::Uuid,
        }
        created(registry!(db; Host)).await;
        let balance = "115792089237316195423570985008687907853269984665640564039457584007913129639935";
        let host = Host { address: "::1".into(), balance: balance.into(), token: uuid::Uuid::max() };
        assert_eq!(db.dao::<Host>().insert(&host).await.unwrap().address, "::1");
        assert_eq!(client(&db, "SELECT balance FROM hosts"), balance);
        assert_eq!(db.dao::<Host>().filter(Host::TOKEN.eq(host.token)).count().await.unwrap(), 1);
        let ddl = registry!(db; Host).ddl(db.dialect().await.unwrap()).unwrap();
        let on_mysql = if db.is_mariadb() { "`address` INET6" } else { "`address` VARCHAR(255)" };
        assert!(ddl.contains(db.pick("`address` TEXT", "\"address\" inet", on_mysql)), "{ddl}");
        if db.backend() != Backend::Postgres {
            assert_eq!(client(&db, "SELECT length(token) FROM hosts"), "16");
        }
    }
}

on! { [sqlite]
    async fn milliseconds_are_never_taken_for_seconds(db: TestDb) {
        for number in ["170812800000", "1704067200000", "1704067200000.5"] {
            let db = cell(&db, "DATETIME", number).await;
            fails(read!(db, DateTime<Utc>), ErrorKind::Value, &[&number[..12]]);
            #[derive(Debug, GenericDao)]
            #[dao(table = "cells", no_register)]
            struct Plain {
                #[dao(id)]
                id: i64,
                v: DateTime<Utc>,
            }
            for filter in [Plain::V.lt(at(0)), Plain::V.ge(at(0)), Plain::V.is_in([at(0)])] {
                fails(db.dao::<Plain>().filter(filter).count().await, ErrorKind::Value, &[&number[..12], "unix = \"millis\""]);
            }
        }
        let millis = cell(&db, "DATETIME", "170812800000").await;
        assert_eq!(read!(millis, DateTime<Utc>, unix = "millis").unwrap(), at(170_812_800_000));
        assert_eq!(read!(cell(&db, "DATETIME", "253402300799").await, DateTime<Utc>).unwrap(), at(253_402_300_799_000));
        fails(read!(cell(&db, "DATETIME", "'2024-01-01'").await, DateTime<Utc>, unix = "seconds"), ErrorKind::Value, &["Unix time"]);
    }

    async fn text_that_a_column_would_turn_into_a_number_is_refused(db: TestDb) {
        let huge = "9".repeat(78);
        for text in ["007", "1.50", " 1", "1e3", &huge] {
            let db = cell(&db, "numeric(78,0)", "1").await;
            fails(write_back!(text.to_owned() => db, String), ErrorKind::Value, &["as a number", "`TEXT`"]);
            let (dao, cell) = cells!(db, String);
            fails(dao.insert_many(&[cell(2, "7".into()), cell(3, text.into())]).await, ErrorKind::Value, &["as a number"]);
        }
        for text in ["7", "1.5", "seven", "", "-"] {
            assert_eq!(write_back!(text.to_owned() => cell(&db, "STRING", "1").await, String).unwrap(), text);
        }
    }
}
