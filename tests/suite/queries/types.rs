//! Every kind of column in filters, orders and cursors.

use chrono::{DateTime, NaiveDate, NaiveTime, Utc};
use generic_dao::prelude::*;
use generic_dao::{Column, ErrorKind, Field};
use rust_decimal::Decimal;
use uuid::Uuid;

use super::scrolled;
use crate::support::{TestDb, fails};

#[derive(Debug, Clone, Copy, PartialEq, DaoValue)]
enum Level {
    Low,
    #[dao(rename = "it's")]
    Middle,
    High,
}

#[derive(Debug, Clone, GenericDao)]
#[dao(table = "kinds", no_register)]
struct Kinds {
    #[dao(id)]
    id: i64,
    flag: bool,
    single: f32,
    wide: f64,
    #[dao(sql_type = "DECIMAL(10, 2)")]
    price: Decimal,
    letter: char,
    bytes: Vec<u8>,
    uuid: Uuid,
    day: NaiveDate,
    time: NaiveTime,
    at: DateTime<Utc>,
    #[dao(sql_type = "inet")]
    address: String,
    document: Option<serde_json::Value>,
    list: Vec<i32>,
}

fn kinds(id: i64, n: u8) -> Kinds {
    Kinds {
        id,
        flag: n > 0,
        single: [0.1, 0.2, 0.7][usize::from(n)],
        wide: [0.1, 0.1 + 0.2, 1e300][usize::from(n)],
        price: Decimal::new(905 + 90 * i64::from(n), 2),
        letter: char::from(b'a' + n),
        bytes: vec![0xfd + n, 0],
        uuid: Uuid::from_u128(u128::from(n) << 126),
        day: NaiveDate::from_ymd_opt(2024, 9 + u32::from(n), 1).unwrap(),
        time: NaiveTime::from_hms_micro_opt(9, 0, 0, n.into()).unwrap(),
        at: DateTime::from_timestamp_micros(1_700_000_000_000_000 + i64::from(n)).unwrap(),
        address: format!("10.0.0.{n}"),
        document: (n > 0).then(|| serde_json::json!({ "n": n })),
        list: vec![n.into()],
    }
}

async fn stored(db: &TestDb) -> Dao<Kinds> {
    let (single, address) = (db.pick("REAL", "REAL", "FLOAT"), db.pick("TEXT", "INET", "TEXT"));
    db.run(&format!(
        "CREATE TABLE kinds (id INTEGER PRIMARY KEY, flag BOOLEAN, single {single}, wide {{float}}, price DECIMAL(10, 2),
           letter CHAR(1), bytes {{bytes}}, uuid {{uuid}}, day DATE, time {{time}}, at {{instant}}, address {address},
           document {{json}}, list {})",
        db.pick("TEXT", "INTEGER[]", "JSON")
    ))
    .await;
    let rows = [kinds(1, 2), kinds(2, 0), kinds(3, 1), kinds(4, 0), kinds(5, 2)];
    db.dao::<Kinds>().insert_many(&rows).await.unwrap();
    db.dao()
}

async fn is_ordered<V>(dao: &Dao<Kinds>, column: Column<Kinds, V>)
where
    V: DaoValue + Field<Inner = V> + PartialEq + std::fmt::Debug,
{
    let (ids, values) = (dao.query().select(Kinds::ID), dao.query().select(column));
    assert_eq!(
        scrolled(&ids.clone().order_by(column.asc()), 1).await,
        [2, 4, 3, 1, 5],
        "{column:?}"
    );
    let middle = values.get(3).await.unwrap();
    let matching = async |filter| ids.clone().filter(filter).all().await.unwrap();
    assert_eq!(matching(column.eq(&middle)).await, [3], "{column:?}");
    assert_eq!(matching(column.is_in([&middle])).await, [3], "{column:?}");
    assert_eq!(matching(column.gt(&middle)).await, [1, 5], "{column:?}");
    assert_eq!(values.max(column).await.unwrap(), values.find(1).await.unwrap());
}

#[derive(Debug, GenericDao)]
#[dao(table = "alerts", no_register)]
struct Alert {
    #[dao(id)]
    id: i64,
    level: Option<Level>,
}

#[derive(Debug, GenericDao)]
#[dao(table = "alerts", no_register)]
struct Loose {
    #[dao(id)]
    id: i64,
    level: Option<String>,
    share: f64,
    code: String,
}

async fn alerts(db: &TestDb, level: &str) -> Dao<Alert> {
    let share = db.pick("REAL", "REAL", "FLOAT");
    db.run(&format!(
        "CREATE TABLE alerts (id INTEGER PRIMARY KEY, level {level}, share {share}, code VARCHAR(9));
         INSERT INTO alerts VALUES (1, 'High', 0.1, '10'), (2, 'Low', 0.7, '9'), (3, NULL, 0.1, '1'),
           (4, 'it''s', 0.7, '2a'), (5, 'Low', 0.1, '10')"
    ))
    .await;
    db.dao()
}

on_all! {
    async fn every_scalar_filters_sorts_and_scrolls(db: TestDb) {
        let dao = stored(&db).await;
        is_ordered(&dao, Kinds::SINGLE).await;
        is_ordered(&dao, Kinds::WIDE).await;
        is_ordered(&dao, Kinds::PRICE).await;
        is_ordered(&dao, Kinds::LETTER).await;
        is_ordered(&dao, Kinds::BYTES).await;
        is_ordered(&dao, Kinds::UUID).await;
        is_ordered(&dao, Kinds::DAY).await;
        is_ordered(&dao, Kinds::TIME).await;
        is_ordered(&dao, Kinds::AT).await;
        is_ordered(&dao, Kinds::ADDRESS).await;
        let ids = dao.query().select(Kinds::ID);
        assert_eq!(scrolled(&ids.clone().order_by(Kinds::FLAG.desc()), 1).await, [5, 3, 1, 4, 2]);
        assert_eq!(ids.min(Kinds::FLAG).await.unwrap(), Some(false));
        assert_eq!(ids.clone().filter(Kinds::ADDRESS.starts_with("10.0.0.1")).all().await.unwrap(), [3]);
        assert_eq!(ids.filter(Kinds::WIDE.eq(f64::NAN)).count().await.unwrap(), 0);
    }

    async fn documents_and_lists_are_not_compared(db: TestDb) {
        let dao = stored(&db).await;
        assert_eq!(dao.filter(Kinds::DOCUMENT.eq(None)).select(Kinds::ID).all().await.unwrap(), [2, 4]);
        let document = serde_json::json!({ "n": 1 });
        fails(dao.filter(Kinds::DOCUMENT.eq(document)).all().await, ErrorKind::Input, &["Kinds.document", "JSON"]);
        fails(dao.filter(Kinds::LIST.is_in([vec![1]])).all().await, ErrorKind::Input, &["Kinds.list"]);
        fails(dao.query().order_by(Kinds::LIST.asc()).all().await, ErrorKind::Input, &["Kinds.list"]);
        fails(dao.query().max(Kinds::LIST).await, ErrorKind::Input, &["Kinds.list"]);
    }

    async fn an_enum_in_a_text_column_follows_its_names(db: TestDb) {
        let dao = alerts(&db, "{text}").await;
        let ids = dao.query().select(Alert::ID).order_by(Alert::LEVEL.asc());
        assert_eq!(scrolled(&ids, 1).await, [3, 1, 2, 5, 4]);
        assert_eq!(ids.filter(Alert::LEVEL.ge(Level::Low)).all().await.unwrap(), [2, 5, 4]);
        assert_eq!(dao.filter(Alert::LEVEL.lt(Level::Low)).delete().await.unwrap(), 1);
    }

    async fn a_cursor_holds_what_the_database_sorted(db: TestDb) {
        alerts(&db, "{text}").await;
        let ids = db.dao::<Loose>().query().select(Loose::ID);
        assert_eq!(scrolled(&ids.clone().order_by(Loose::SHARE.asc()), 1).await, [1, 3, 5, 2, 4]);
        assert_eq!(scrolled(&ids.order_by(Loose::CODE.asc()), 1).await, [3, 1, 5, 4, 2]);
    }
}

on! { [postgres, mysql]
    async fn a_native_enum_follows_its_own_order(db: TestDb) {
        let native = "ENUM ('Low', 'it''s', 'High')";
        db.run(&db.pick(String::new(), format!("CREATE TYPE level AS {native}"), String::new())).await;
        let dao = alerts(&db, db.pick("", "level", native)).await;
        let ids = dao.query().select(Alert::ID).order_by(Alert::LEVEL.asc());
        assert_eq!(scrolled(&ids, 1).await, [3, 2, 5, 4, 1]);
        assert_eq!(ids.clone().filter(Alert::LEVEL.gt(Level::Low)).all().await.unwrap(), [4, 1]);
        assert_eq!(ids.clone().filter(Alert::LEVEL.le(Level::Middle)).all().await.unwrap(), [2, 5, 4]);
        assert_eq!(ids.clone().filter(Alert::LEVEL.is_in([Level::High])).all().await.unwrap(), [1]);
        assert_eq!(ids.max(Alert::LEVEL).await.unwrap(), Some(Level::High));
        assert_eq!(ids.limit(5).min(Alert::LEVEL).await.unwrap(), Some(Level::Low));
        let as_text = db.dao::<Loose>().query().select(Loose::ID).order_by(Loose::LEVEL.desc());
        assert_eq!(scrolled(&as_text, 1).await, [1, 4, 5, 2, 3]);
    }
}
