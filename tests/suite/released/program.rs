//! A program written against the release, which wrote the fixtures with it. It must go on compiling
//! unchanged.

use std::fmt::Debug;
use std::path::Path;
use std::str::FromStr;

use generic_dao::prelude::*;
use generic_dao::{Backend, Format, Json, Query};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

#[derive(Debug, Clone, Copy, PartialEq, DaoValue)]
pub enum Mood {
    Calm,
    #[dao(rename = "Very cross")]
    Cross,
}

#[derive(Debug, Clone, Copy, PartialEq, DaoValue)]
#[dao(repr = "int")]
pub enum Level {
    Low = -1,
    High = 9,
}

#[derive(Debug, Clone, PartialEq, DaoValue)]
pub struct Email(String);

fn parse<T: FromStr<Err: Debug>>(text: &str) -> T {
    text.parse().unwrap()
}

/// The first microsecond of the year 1000, a whole second, and a fraction in the year 9999.
const MICROS: [i64; 3] = [-30_610_224_000_000_000, 1_709_211_900_000_000, 253_402_000_000_000_400];

fn by_chrono(micros: i64) -> chrono::DateTime<chrono::Utc> {
    chrono::DateTime::from_timestamp_micros(micros).unwrap()
}

fn by_time(micros: i64) -> time::OffsetDateTime {
    time::OffsetDateTime::from_unix_timestamp_nanos(i128::from(micros) * 1000).unwrap()
}

fn by_jiff(micros: i64) -> jiff::civil::DateTime {
    parse(&by_chrono(micros).format("%FT%T%.f").to_string())
}

fn uuids() -> [Uuid; 3] {
    [Uuid::nil(), parse("67e55044-10b1-426f-9247-bb680e5fe0c8"), Uuid::max()]
}

/// Takes three values of each type. Rows 1 to 3 have those, row 4 has NULLs, and row 5 ties with 2.
macro_rules! samples {
    ($($(#[$attribute:meta])* $field:ident: $type:ty = $values:expr,)*) => {
        #[derive(Debug, Clone, PartialEq, Default, GenericDao)]
        #[dao(table = "samples", no_register)]
        pub struct Sample {
            #[dao(id)]
            pub id: i32,
            $($(#[$attribute])* $field: Option<$type>,)*
        }

        pub const FIELDS: &[&str] = &[$(stringify!($field)),*];

        fn regular_samples() -> Vec<Sample> {
            let row = |id, choice: usize| Sample { id, $($field: $values.into_iter().nth(choice),)* };
            vec![row(1, 0), row(2, 1), row(3, 2), row(4, 3), row(5, 1)]
        }
    };
}

samples! {
    flag: bool = [false, true, true],
    tiny: i8 = [i8::MAX, 0, i8::MIN],
    small: i16 = [i16::MIN, 1, i16::MAX],
    medium: i32 = [i32::MAX, -1, i32::MIN],
    big: i64 = [i64::MIN, 42, i64::MAX],
    byte: u8 = [u8::MAX, 1, 0],
    word: u16 = [0, 1, u16::MAX],
    long: u32 = [u32::MAX, 1, 0],
    huge: u64 = [0, 1, i64::MAX as u64],
    narrow: f32 = [-1.5e30, 0.1, 3.0],
    wide: f64 = [1e300, 0.1 + 0.2, -5e-300],
    #[dao(precision = 14, scale = 3)]
    money: Decimal = ["-99999999999.999", "12.500", "7.000"].map(parse),
    #[dao(precision = 28, scale = 8)]
    exact: Decimal = ["-0.00000001", "12345678901234567890.12345678", "9.5"].map(parse),
    #[dao(file(width = 32))]
    unscaled: Decimal = ["100", "0.25", "-1234567890123456.789"].map(parse),
    #[dao(precision = 9, scale = 2, file(width = 10, pad = '0', implied_decimal))]
    cents: Decimal = ["0.05", "-1.00", "1234567.89"].map(parse),
    letter: char = ['a', 'b', 'ü'],
    #[dao(file(width = 24))]
    text: String = ["Ng, Al", "São \"Paulo\" 😀", "Zoë\\"].map(String::from),
    #[dao(len = 20)]
    email: Email = ["ada@example.com", "bo@example.com", "cy@example.com"].map(|text| Email(text.into())),
    #[dao(len = 6)]
    bytes: Vec<u8> = [vec![0], vec![0xfb, 0xff], b"abcdef".to_vec()],
    mood: Mood = [Mood::Cross, Mood::Calm, Mood::Cross],
    level: Level = [Level::High, Level::Low, Level::High],
    uuid: Uuid = uuids(),
    #[dao(sql_type = "BINARY(16)")]
    uuid_bytes: Uuid = uuids(),
    #[dao(sql_type = "CHAR(32)")]
    uuid_digits: Uuid = uuids(),
    chrono_day: chrono::NaiveDate = MICROS.map(|at| by_chrono(at).date_naive()),
    chrono_clock: chrono::NaiveTime = MICROS.map(|at| by_chrono(at).time()),
    chrono_local: chrono::NaiveDateTime = MICROS.map(|at| by_chrono(at).naive_utc()),
    chrono_instant: chrono::DateTime<chrono::Utc> = MICROS.map(by_chrono),
    #[dao(file(format = "%d.%m.%Y", width = 10))]
    formatted_day: chrono::NaiveDate = MICROS.map(|at| by_chrono(at).date_naive()),
    time_day: time::Date = MICROS.map(|at| by_time(at).date()),
    time_clock: time::Time = MICROS.map(|at| by_time(at).time()),
    time_local: time::PrimitiveDateTime = MICROS.map(by_time).map(|at| at.date().with_time(at.time())),
    time_instant: time::OffsetDateTime = MICROS.map(by_time),
    time_utc: time::UtcDateTime = MICROS.map(|at| by_time(at).to_utc()),
    jiff_day: jiff::civil::Date = MICROS.map(|at| by_jiff(at).date()),
    jiff_clock: jiff::civil::Time = MICROS.map(|at| by_jiff(at).time()),
    jiff_local: jiff::civil::DateTime = MICROS.map(by_jiff),
    jiff_instant: jiff::Timestamp = MICROS.map(|at| jiff::Timestamp::from_microsecond(at).unwrap()),
    #[dao(file(width = 40))]
    document: serde_json::Value = [json!(null), json!({ "b": [1.5], "a": "é" }), json!("007")],
    #[dao(file(width = 20))]
    typed: Json<(i32, bool)> = [(0, false), (-1, true), (7, true)].map(Json),
    #[dao(file(width = 20))]
    numbers: Vec<i32> = [vec![], vec![1, -2], vec![i32::MAX]],
    #[dao(file(width = 30))]
    words: Vec<Option<String>> = [vec![None], vec![Some("a,\"b\"".into()), None], vec![Some(String::new())]],
}

/// Documents and arrays have no order, and come last.
pub fn sortable_fields() -> &'static [&'static str] {
    &FIELDS[..FIELDS.iter().position(|&field| field == "document").unwrap()]
}

/// The rows that a format can hold. Fixed width has no empty text and no line break.
pub fn samples(format: Format) -> Vec<Sample> {
    let awkward = ["", "=1+1", "'=1", "two\r\nlines ", "NULL"].into_iter().zip(6..);
    let awkward =
        awkward.map(|(text, id)| Sample { id, text: Some(text.into()), ..Sample::default() });
    regular_samples().into_iter().chain(awkward.filter(|_| format != Format::FixedWidth)).collect()
}

/// Has keys and rules, which the release gave indexes and a lock.
#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "cards", no_register)]
pub struct Card {
    #[dao(id, generated)]
    pub id: i64,
    #[dao(references = Sample)]
    pub owner: i32,
    #[dao(unique, len = 8)]
    pub code: String,
    #[dao(exclusive(per = owner))]
    pub preferred: bool,
    #[dao(version)]
    pub version: i32,
}

pub fn preferred_card(code: &str) -> NewCard {
    NewCard { owner: 2, code: code.into(), preferred: true }
}

/// What [`fill`] leaves.
pub fn cards() -> [Card; 2] {
    let card = |id, code: &str, preferred, version| Card {
        id,
        owner: 2,
        code: code.into(),
        preferred,
        version,
    };
    [card(1, "old", false, 2), card(2, "new", true, 1)]
}

pub fn registry(db: &Db) -> Registry {
    Registry::builder().register::<Sample>().register::<Card>().build(db).unwrap()
}

pub async fn fill(db: &Db, format: Format) {
    db.dao::<Sample>().insert_many(&samples(format)).await.unwrap();
    for code in ["old", "new"] {
        db.dao::<Card>().insert(&preferred_card(code)).await.unwrap();
    }
}

pub const EXPORTS: [(Format, &str); 3] =
    [(Format::Csv, "csv"), (Format::JsonLines, "json-lines"), (Format::FixedWidth, "fixed-width")];

/// A cursor, and the keys of the window that it led to.
#[derive(Debug, Serialize, Deserialize)]
pub struct Scroll {
    pub order: String,
    pub cursor: String,
    pub ids: Vec<i32>,
}

/// Only the regular rows, whose order is the same in every collation.
pub fn sorted(db: &Db, order: &str) -> Query<Sample> {
    db.dao::<Sample>()
        .filter(Sample::ID.le(5))
        .order_by(Sort::parse(order, sortable_fields()).unwrap())
}

pub async fn ids_from(db: &Db, order: &str, cursor: &str) -> Vec<i32> {
    let window = sorted(db, order).scroll(3, Some(&parse(cursor))).await;
    window
        .unwrap_or_else(|error| panic!("{order}: {error}"))
        .items
        .iter()
        .map(|row| row.id)
        .collect()
}

/// Takes a lock of each kind, and says what another program would see of them. `file` is SQLite's.
pub async fn locks_as_seen(db: &Db, file: &Path) -> Vec<String> {
    let guards = [db.lock("report").await.unwrap(), db.lock(-7).await.unwrap()];
    let tx = db.begin().await.unwrap();
    tx.lock_for_transaction("für später").await.unwrap();
    tx.dao::<Card>().insert(&preferred_card("locking")).await.unwrap();
    let mut seen: Vec<String> = match db.backend() {
        Backend::Sqlite => {
            let files = std::fs::read_dir(format!("{}-locks", file.display())).unwrap();
            files.map(|file| file.unwrap().file_name().into_string().unwrap()).collect()
        }
        Backend::Postgres => {
            let held = "SELECT concat_ws(' ', classid, objid, objsubid) FROM pg_locks \
                JOIN pg_database ON database = pg_database.oid \
                WHERE locktype = 'advisory' AND datname = current_database()";
            db.sql(held).all().await.unwrap()
        }
        // The names hold the database's, and cannot be listed.
        _ => {
            let held = "SELECT name FROM (SELECT 'text:report' AS name UNION SELECT 'number:-7' \
                UNION SELECT 'text:für später' UNION SELECT 'table:cards') AS names \
                WHERE IS_USED_LOCK(SHA2(CONCAT(DATABASE(), ':', SHA2(name, 256)), 256)) IS NOT NULL";
            db.sql(held).all().await.unwrap()
        }
    };
    tx.rollback().await.unwrap();
    for guard in guards {
        guard.release().await.unwrap();
    }
    seen.sort();
    seen
}
