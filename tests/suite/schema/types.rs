//! A column for every field type.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use generic_dao::prelude::*;
use generic_dao::{Backend, Json};
use rust_decimal::Decimal;
use uuid::Uuid;

use super::{attempt, create_cleanly};

#[derive(Debug, Clone, Copy, PartialEq, DaoValue)]
enum Code {
    #[dao(rename = "007")]
    Bond,
    Other,
}

#[derive(Debug, Clone, Copy, PartialEq, DaoValue)]
#[dao(repr = "int")]
enum Level {
    Low = -1,
    High = 9,
}

#[derive(Debug, Clone, PartialEq, DaoValue)]
struct Email(String);

fn parse<T: std::str::FromStr<Err: std::fmt::Debug>>(text: &str) -> T {
    text.parse().unwrap()
}

/// One struct with each type, and one with an `Option` of each.
macro_rules! every_type {
    ($($(#[$attribute:meta])* $field:ident: $type:ty = $value:expr,)*) => {
        #[derive(Debug, Clone, PartialEq, GenericDao)]
        #[dao(table = "required", no_register)]
        struct Required {
            #[dao(id)]
            id: i32,
            $($(#[$attribute])* $field: $type,)*
        }

        #[derive(Debug, Clone, PartialEq, Default, GenericDao)]
        #[dao(table = "optional", no_register)]
        struct Optional {
            #[dao(id)]
            id: i32,
            $($(#[$attribute])* $field: Option<$type>,)*
        }

        fn extremes() -> (Required, Optional) {
            (Required { id: 1, $($field: $value,)* }, Optional { id: 1, $($field: Some($value),)* })
        }
    };
}

every_type! {
    flag: bool = true,
    tiny: i8 = i8::MIN,
    small: i16 = i16::MIN,
    medium: i32 = i32::MIN,
    large: i64 = i64::MIN,
    byte: u8 = u8::MAX,
    word: u16 = u16::MAX,
    long: u32 = u32::MAX,
    quad: u64 = i64::MAX as u64,
    single: f32 = 1.234_567_8e30,
    double: f64 = 0.1 + 0.2,
    letter: char = ' ',
    text: String = "007".into(),
    long_text: String = "é😀 ".repeat(30_000),
    #[dao(len = 3)]
    short_text: String = "😀  ".into(),
    #[dao(len = 16_000)]
    wide_text: String = "😀".repeat(16_000),
    #[dao(len = 9_000)]
    second_wide_text: String = "😀".repeat(9_000),
    bytes: Vec<u8> = vec![0xff; 70_000],
    #[dao(len = 4)]
    few_bytes: Vec<u8> = vec![1, 0],
    uuid: Uuid = Uuid::max(),
    #[dao(sql_type = "BINARY(16)")]
    binary_uuid: Uuid = Uuid::from_u128(1),
    #[dao(sql_type = "CHAR(32)")]
    bare_uuid: Uuid = Uuid::from_u128(0x1e5),
    decimal: Decimal = Decimal::MAX,
    fine_decimal: Decimal = parse("0.1234567890123456789012345678"),
    short_decimal: Decimal = parse("0.1"),
    #[dao(precision = 10, scale = 2)]
    price: Decimal = parse("-99999999.99"),
    #[dao(precision = 19, scale = 2)]
    fortune: Decimal = parse("12345678901234567.10"),
    #[dao(scale = 4)]
    rate: Decimal = parse("12345678901234567.0001"),
    #[dao(precision = 6)]
    ratio: Decimal = parse("1.23456"),
    date: NaiveDate = parse("9999-12-31"),
    time: NaiveTime = parse("23:59:59.999999"),
    local: NaiveDateTime = parse("1000-01-01T00:00:00.000001"),
    instant: DateTime<Utc> = parse("2040-01-01T00:00:00.000001Z"),
    time_date: time::Date = time::Date::from_ordinal_date(2024, 60).unwrap(),
    time_time: time::Time = time::Time::MIDNIGHT,
    time_local: time::PrimitiveDateTime = time::Date::from_ordinal_date(2024, 60).unwrap().midnight(),
    time_instant: time::OffsetDateTime = time::OffsetDateTime::UNIX_EPOCH,
    jiff_date: jiff::civil::Date = parse("2024-02-29"),
    jiff_time: jiff::civil::Time = parse("01:02:03.5"),
    jiff_local: jiff::civil::DateTime = parse("2024-02-29T01:02:03.5"),
    jiff_instant: jiff::Timestamp = parse("1969-12-31T23:59:59.5Z"),
    document: serde_json::Value = serde_json::json!(1.0),
    typed_document: Json<Vec<(String, i32)>> = Json(vec![("a".into(), 1)]),
    code: Code = Code::Bond,
    level: Level = Level::Low,
    email: Email = Email("a@example.com".into()),
    numbers: Vec<u64> = vec![0, u64::MAX],
    texts: Vec<Option<String>> = vec![None, Some("1".into())],
    letters: Vec<char> = vec![' '],
    codes: Vec<Code> = vec![Code::Bond, Code::Other],
    levels: Vec<Level> = vec![Level::High],
    uuids: Vec<Uuid> = vec![Uuid::nil()],
    decimals: Vec<Decimal> = vec![Decimal::MIN],
    dates: Vec<NaiveDate> = vec![parse("2024-02-29")],
    floats: Vec<f32> = vec![0.1],
}

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "counters", no_register)]
struct Counter {
    #[dao(id)]
    value: u64,
}

on_all! {
    async fn created_columns_pass_the_check_and_keep_every_value(db: TestDb) {
        create_cleanly(&registry!(db; Required, Optional)).await;
        let (required, optional) = extremes();
        let optional = [optional, Optional { id: 2, ..Optional::default() }];
        db.dao::<Required>().insert(&required).await.unwrap();
        db.dao::<Optional>().insert_many(&optional).await.unwrap();
        // A failed `assert_eq!` would print the long values.
        assert!(db.dao::<Required>().all().await.unwrap() == [required]);
        assert!(db.dao::<Optional>().all().await.unwrap() == optional);
    }

    async fn u64_has_all_the_range_that_the_database_has(db: TestDb) {
        create_cleanly(&registry!(db; Counter)).await;
        let value = if db.backend() == Backend::Sqlite { i64::MAX as u64 } else { u64::MAX };
        attempt(&db, &format!("INSERT INTO counters VALUES ({value})")).await.unwrap();
        assert_eq!(db.dao::<Counter>().get(value).await.unwrap(), Counter { value });
    }
}
