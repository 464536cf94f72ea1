//! Every field type, extremes included, through every way of writing.

use std::fmt::Debug;

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use generic_dao::prelude::*;
use generic_dao::{Dialect, ErrorKind, Json};
use proptest::prelude::*;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

use super::{cell, cells};
use crate::support::seeded;

/// Enough for PostgreSQL's `COPY`.
const VALUES: usize = 140;
const FIRST_MICRO: i64 = -62_135_596_800_000_000;
const LAST_MICRO: i64 = 253_402_300_799_999_999;

/// Each value comes back exactly, unless `refused` says that this database cannot store it.
async fn check<T, V>(
    (dao, row): (Dao<T>, impl Fn(i64, Option<V>) -> T),
    values: Vec<V>,
    refused: impl Fn(&V) -> bool,
) where
    T: Writable<New = T> + Keyed + Entity<Key = i64> + Debug,
    V: Clone + Debug,
{
    // Compared as printed, so that NaN equals NaN and a decimal keeps its digits.
    let same = |stored: &[T], given: &[T]| {
        assert_eq!(stored.len(), given.len());
        stored
            .iter()
            .zip(given)
            .for_each(|(stored, given)| assert_eq!(format!("{stored:?}"), format!("{given:?}")));
    };
    let (bad, good): (Vec<_>, Vec<_>) = values.into_iter().partition(refused);
    for value in bad {
        let rows = [row(7, Some(value))];
        assert_eq!(dao.insert(&rows[0]).await.unwrap_err().kind(), ErrorKind::Value, "{rows:?}");
        assert_eq!(dao.insert_many(&rows).await.unwrap_err().kind(), ErrorKind::Value, "{rows:?}");
    }
    let mut good: Vec<_> = good.into_iter().map(Some).chain([None]).collect();
    let rows = |values: &[Option<V>]| {
        (1..).zip(values).map(|(id, value)| row(id, value.clone())).collect::<Vec<_>>()
    };

    dao.delete(1).await.unwrap();
    dao.insert_many(&rows(&good)).await.unwrap();
    same(&dao.all().await.unwrap(), &rows(&good));
    good.rotate_left(1);
    dao.update_many(&rows(&good)).await.unwrap();
    same(&dao.all().await.unwrap(), &rows(&good));
    good.rotate_right(1);
    let tx = dao.db().begin().await.unwrap();
    for given in rows(&good) {
        same(&[tx.dao::<T>().update(&given).await.unwrap()], &[given]);
    }
}

macro_rules! round_trip {
    ($db:ident, $type:ty $([$($attribute:tt)+])?, $sql_type:expr, $extremes:expr, $strategy:expr $(, $refused:expr)?) => {{
        let db = cell(&$db, $sql_type, "NULL").await;
        let values = $extremes.into_iter().chain(seeded(VALUES, $strategy)).collect();
        let refused = |_value: &$type| false $(|| $refused(_value))?;
        check(cells!(db, Option<$type> $(, $($attribute)+)?), values, refused).await;
    }};
}

macro_rules! integers {
    ($db:ident: $($type:ident $sql_type:expr),*) => {$(
        round_trip!($db, $type, $sql_type, [$type::MIN, $type::MAX, 0], any::<$type>());
    )*};
}

fn micros() -> impl Strategy<Value = DateTime<Utc>> {
    (FIRST_MICRO..=LAST_MICRO).prop_map(instant)
}

fn instant(micros: i64) -> DateTime<Utc> {
    DateTime::from_timestamp_micros(micros).unwrap()
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Settings {
    name: String,
    limit: Option<i64>,
}

#[derive(Debug, Clone, PartialEq, DaoValue)]
struct Email(String);

#[derive(Debug, Clone, PartialEq, DaoValue)]
#[dao(repr = "int")]
enum Level {
    Low = -5,
    High = 70_000,
}

on_all! {
    async fn numbers_round_trip(db: TestDb) {
        let dialect = db.dialect().await.unwrap();
        let (sqlite, postgres) = (dialect == Dialect::Sqlite, dialect == Dialect::Postgres);
        round_trip!(db, bool, "BOOLEAN", [true, false], any::<bool>());
        integers!(db: i8 "SMALLINT", i16 "SMALLINT", i32 "INTEGER", i64 "BIGINT", u8 "SMALLINT", u16 "INTEGER", u32 "BIGINT");
        round_trip!(db, u64, db.pick("INTEGER", "NUMERIC(20)", "BIGINT UNSIGNED"), [0, i64::MAX as u64, 1 << 63, u64::MAX], any::<u64>(),
            |value: &u64| sqlite && *value > i64::MAX as u64);

        // SQLite and MySQL keep -0.0 as the 0.0 it is equal to.
        let unstorable = |value: f64| !postgres && (value.is_nan() || !sqlite && value.is_infinite());
        round_trip!(db, f64, "{float}", [f64::MIN, f64::MAX, f64::MIN_POSITIVE, 5e-324, 0.1, f64::INFINITY, f64::NEG_INFINITY, f64::NAN],
            any::<f64>().prop_map(|float| float + 0.0), |value: &f64| unstorable(*value));
        round_trip!(db, f32, db.pick("REAL", "REAL", "FLOAT"), [f32::MIN, f32::MAX, f32::MIN_POSITIVE, 1e-45, 0.1, f32::INFINITY, f32::NAN],
            any::<f32>().prop_map(|float| float + 0.0), |value: &f32| unstorable((*value).into()));

        let cents = || (-999_999_999_999_999..=999_999_999_999_999_i64).prop_map(|cents| Decimal::new(cents, 2));
        round_trip!(db, Decimal [scale = 2], "DECIMAL(15, 2)", [Decimal::new(0, 2), Decimal::new(100, 2)], cents());
        let any_decimal = any::<(u32, u32, u32, bool)>().prop_map(|(low, middle, high, sign)| Decimal::from_parts(low, middle, high, sign, 9));
        round_trip!(db, Decimal [scale = 9], db.pick("TEXT", "NUMERIC", "DECIMAL(29, 9)"), [Decimal::new(1, 9)], any_decimal);
    }

    async fn text_and_bytes_round_trip(db: TestDb) {
        let postgres = db.dialect().await.unwrap() == Dialect::Postgres;
        let awkward = ["", " ", "a ", "NULL", "'; --", "\\", "$1 ? :x", "\r\n", "😀", "\0", "007"].map(String::from);
        let long_text = db.pick("TEXT", "TEXT", "LONGTEXT");
        round_trip!(db, String, long_text, awkward.into_iter().chain(["ü".repeat(100_000)]), any::<String>(), |text: &String| postgres && text.contains('\0'));
        round_trip!(db, char, "VARCHAR(1)", [' ', '\0', char::MAX], any::<char>(), |letter: &char| postgres && *letter == '\0');
        round_trip!(db, Vec<u8>, "{bytes}", [vec![], vec![0], vec![0xff; 100_000]], any::<Vec<u8>>());
        round_trip!(db, Uuid, "{uuid}", [Uuid::nil(), Uuid::max()], any::<u128>().prop_map(Uuid::from_u128));
        round_trip!(db, Email, "TEXT", [], "[a-z]{1,9}@b".prop_map(Email));
        round_trip!(db, Level, "INTEGER", [], prop_oneof![Just(Level::Low), Just(Level::High)]);
    }

    async fn documents_and_arrays_round_trip(db: TestDb) {
        let documents = [json!(null), json!(0), json!("null"), json!(u64::MAX), json!(0.1), json!({"b": [true, {}], "a": "\"\\"})];
        round_trip!(db, serde_json::Value, "{json}", documents, any::<(i64, String)>().prop_map(|(n, text)| json!({"n": n, "t": text})));
        round_trip!(db, Json<Settings>, "{json}", [], any::<(String, Option<i64>)>().prop_map(|(name, limit)| Json(Settings { name, limit })));
        let array = |element: &str| db.pick("TEXT".to_owned(), format!("{element}[]"), "JSON".to_owned());
        round_trip!(db, Vec<i64>, &array("BIGINT"), [vec![], vec![i64::MIN, i64::MAX]], any::<Vec<i64>>());
        round_trip!(db, Vec<f64>, &array("FLOAT8"), [vec![-0.0, f64::NAN, f64::INFINITY]], any::<Vec<f64>>());
        round_trip!(db, Vec<Option<String>>, &array("TEXT"), [vec![None, Some("null".into())]], prop::collection::vec(any::<Option<String>>(), 0..4));
        round_trip!(db, Vec<bool>, &array("BOOLEAN"), [], any::<Vec<bool>>());
        round_trip!(db, Vec<Vec<u8>>, &array("BYTEA"), [], prop::collection::vec(any::<Vec<u8>>(), 0..3));
        round_trip!(db, Vec<DateTime<Utc>>, &array("TIMESTAMPTZ"), [], prop::collection::vec(micros(), 0..3));
    }

    async fn dates_round_trip(db: TestDb) {
        let ends = [FIRST_MICRO, -1, 0, LAST_MICRO].map(instant);
        macro_rules! dates {
            ($($type:ty, $sql_type:expr, $convert:expr;)*) => {$(
                round_trip!(db, $type, $sql_type, ends.map($convert), micros().prop_map($convert));
            )*};
        }
        let time = |at: DateTime<Utc>| time::OffsetDateTime::from_unix_timestamp_nanos(i128::from(at.timestamp_micros()) * 1000).unwrap();
        let jiff = |at: DateTime<Utc>| at.naive_utc().to_string().parse::<jiff::civil::DateTime>().unwrap();
        let latest = jiff::Timestamp::MAX.as_microsecond();
        dates! {
            DateTime<Utc>, "{instant}", |at| at;
            NaiveDateTime, "{timestamp}", |at| at.naive_utc();
            NaiveDate, "DATE", |at| at.date_naive();
            NaiveTime, "{time}", |at| at.time();
            time::OffsetDateTime, "{instant}", time;
            time::UtcDateTime, "{instant}", |at| time(at).to_utc();
            time::PrimitiveDateTime, "{timestamp}", |at| time(at).date().with_time(time(at).time());
            time::Date, "DATE", |at| time(at).date();
            time::Time, "{time}", |at| time(at).time();
            jiff::Timestamp, "{instant}", |at| jiff::Timestamp::from_microsecond(at.timestamp_micros().min(latest)).unwrap();
            jiff::civil::DateTime, "{timestamp}", jiff;
            jiff::civil::Date, "DATE", |at| jiff(at).date();
            jiff::civil::Time, "{time}", |at| jiff(at).time();
        }
    }
}
