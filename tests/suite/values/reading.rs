//! Columns whose type is not the field's own.

use chrono::{DateTime, NaiveDate, NaiveDateTime, Utc};
use generic_dao::ErrorKind::Value;
use generic_dao::prelude::*;
use generic_dao::{Backend, Json};
use rust_decimal::Decimal;
use uuid::Uuid;

use super::{cell, cells, read, write_back};
use crate::support::fails;

fn decimal(text: &str) -> Decimal {
    text.parse().unwrap()
}

#[derive(Debug, Clone, Copy, PartialEq, DaoValue)]
#[dao(rename_all = "snake_case")]
enum Mood {
    Calm,
    OverJoyed,
}

on_all! {
    async fn null_fits_only_an_option(db: TestDb) {
        let db = cell(&db, "BIGINT", "NULL").await;
        assert_eq!(read!(db, Option<i64>).unwrap(), None);
        fails(read!(db, i64), Value, &["Cell.v", "`cells`", "id = 1", "NULL"]);
        fails(read!(db, String), Value, &["NULL"]);
        fails(read!(db, bool), Value, &["NULL"]);
        fails(read!(db, f64), Value, &["NULL"]);
        fails(read!(db, Vec<u8>), Value, &["NULL"]);
        fails(read!(db, serde_json::Value), Value, &["NULL"]);
    }

    async fn an_integer_reads_into_any_field_it_fits(db: TestDb) {
        let small = cell(&db, "BIGINT", "200").await;
        assert_eq!((read!(small, u8).unwrap(), read!(small, i16).unwrap(), read!(small, f32).unwrap()), (200, 200, 200.0));
        fails(read!(small, i8), Value, &["200 does not fit `i8`"]);
        fails(read!(small, bool), Value, &["200"]);
        let negative = cell(&db, "SMALLINT", "-1").await;
        assert_eq!(read!(negative, i64).unwrap(), -1);
        fails(read!(negative, u64), Value, &["-1 does not fit `u64`"]);
        let odd = cell(&db, "BIGINT", "9007199254740993").await;
        fails(read!(odd, f64), Value, &["does not fit `f64`"]);
    }

    async fn nothing_is_rounded_on_reading(db: TestDb) {
        let fraction = cell(&db, "{float}", "1.239").await;
        fails(read!(fraction, i64), Value, &["1.239"]);
        fails(read!(fraction, Decimal, scale = 2), Value, &["1.239", "scale"]);
        assert_eq!(read!(fraction, Decimal, scale = 4).unwrap().to_string(), "1.2390");
        assert_eq!(read!(fraction, f32).unwrap(), 1.239);
        fails(read!(cell(&db, "{float}", "0.123456789012").await, f32), Value, &["does not fit `f32`"]);
        fails(read!(cell(&db, "{timestamp}", "'2021-01-01 09:30:00'").await, NaiveDate), Value, &["09:30"]);
        fails(read!(cell(&db, "{text}", "'ab'").await, char), Value, &["one character"]);
        fails(read!(cell(&db, "{text}", "'007'").await, i32), Value, &["007"]);
        let long = cell(&db, "TEXT", "'[12345678901234567890123]'").await;
        fails(read!(long, serde_json::Value), Value, &["12345678901234567890123"]);
    }

    async fn the_sum_of_a_view_reads_as_an_integer(db: TestDb) {
        db.run("CREATE TABLE parts (n BIGINT); INSERT INTO parts VALUES (2), (3);
                CREATE VIEW cells AS SELECT 1 AS id, SUM(n) AS v FROM parts").await;
        assert_eq!(read!(db, i32).unwrap(), 5);
        assert_eq!(read!(db, Decimal, scale = 2).unwrap().to_string(), "5.00");
    }

    async fn a_long_decimal_is_exact_or_refused(db: TestDb) {
        let long = decimal("12345678901234567.10");
        let numeric = cell(&db, "DECIMAL(30, 2)", "NULL").await;
        match db.backend() {
            Backend::Sqlite => {
                fails(write_back!(long => numeric, Decimal), Value, &["Cell.v", "would round"]);
                let (dao, row) = cells!(numeric, Decimal);
                fails(dao.insert_many(&[row(2, Decimal::ONE), row(3, long)]).await, Value, &["would round"]);
                assert_eq!(write_back!(long => cell(&db, "TEXT", "NULL").await, Decimal).unwrap(), long);
                let whole = decimal("12345678901234567");
                fails(write_back!(whole => cell(&db, "REAL", "NULL").await, Decimal), Value, &["would round"]);
            }
            _ => assert_eq!(write_back!(long => numeric, Decimal).unwrap().to_string(), "12345678901234567.10"),
        }
    }

    async fn declared_sizes_are_enforced_on_writes(db: TestDb) {
        let money = cell(&db, "DECIMAL(10, 2)", "1").await;
        fails(write_back!(decimal("1.239") => money, Decimal, scale = 2), Value, &["Cell.v", "id = 1", "1.239"]);
        fails(write_back!(decimal("1000") => money, Decimal, precision = 5, scale = 2), Value, &["precision"]);
        assert_eq!(write_back!(decimal("999.9900") => money, Decimal, precision = 5, scale = 2).unwrap().to_string(), "999.99");
        let text = cell(&db, "{text}", "''").await;
        assert_eq!(write_back!("äöü".into() => text, String, len = 3).unwrap(), "äöü");
        fails(write_back!("abcd".into() => text, String, len = 3), Value, &["4 characters"]);
    }

    async fn an_enum_round_trips_through_each_kind_of_column(db: TestDb) {
        if db.backend() == Backend::Postgres {
            db.run("CREATE TYPE mood AS ENUM ('calm', 'over_joyed')").await;
        }
        for sql_type in [db.pick("TEXT CHECK (v <> '')", "mood", "ENUM('calm', 'over_joyed')"), "TEXT", "CHAR(20)"] {
            let db = cell(&db, sql_type, "'calm'").await;
            assert_eq!(read!(db, Mood).unwrap(), Mood::Calm, "{sql_type}");
            assert_eq!(write_back!(Mood::OverJoyed => db, Mood).unwrap(), Mood::OverJoyed);
            let (dao, row) = cells!(db, Mood);
            dao.insert_many(&(2..300).map(|id| row(id, Mood::OverJoyed)).collect::<Vec<_>>()).await.unwrap();
            assert_eq!(dao.get(299).await.unwrap().v, Mood::OverJoyed);
        }
        fails(read!(cell(&db, "TEXT", "'angry'").await, Mood), Value, &["\"angry\"", "over_joyed"]);
    }

    async fn text_is_never_taken_for_the_bytes_of_a_number(db: TestDb) {
        let db = cell(&db, "INTEGER", "0").await;
        write_back!("1234".into() => db, String).unwrap();
        assert_eq!(read!(db, i64).unwrap(), 1234);
    }

    async fn a_uuid_reads_from_each_form_and_is_written_as_declared(db: TestDb) {
        let id: Uuid = "67e55044-10b1-426f-9247-bb680e5fe0c8".parse().unwrap();
        // MySQL has no type for them.
        for sql_type in [if db.is_mysql() { "VARCHAR(36)" } else { "UUID" }, "CHAR(36)"] {
            let db = cell(&db, sql_type, &format!("'{id}'")).await;
            assert_eq!(read!(db, Uuid).unwrap(), id);
            assert_eq!(write_back!(Uuid::max() => db, Uuid).unwrap(), Uuid::max());
            assert_eq!(read!(db, String).unwrap(), Uuid::max().to_string());
        }
        let binary = cell(&db, db.pick("BINARY(16)", "BYTEA", "BINARY(16)"), "NULL").await;
        assert_eq!(write_back!(id => binary, Uuid, sql_type = "BINARY(16)").unwrap(), id);
        assert_eq!(read!(binary, Vec<u8>).unwrap(), id.as_bytes());
        assert_eq!(read!(binary, Uuid).unwrap(), id);
    }

    async fn null_and_a_value_share_one_prepared_statement(db: TestDb) {
        cell(&db, "{float}", "0").await;
        let one = db.connect(Db::builder().max_connections(1)).await;
        let (dao, row) = cells!(one, Option<f64>);
        dao.insert(&row(2, None)).await.unwrap();
        dao.insert(&row(3, Some(1.5))).await.unwrap();
        assert_eq!(dao.find_many([2, 3]).await.unwrap(), [row(2, None), row(3, Some(1.5))]);
    }

    async fn what_cannot_be_stored_is_refused(db: TestDb) {
        let stamps = cell(&db, "{timestamp}", "NULL").await;
        fails(write_back!(NaiveDateTime::MAX => stamps, NaiveDateTime), Value, &["years 1 to 9999"]);
        let leap = NaiveDate::from_ymd_opt(2016, 12, 31).unwrap().and_hms_milli_opt(23, 59, 59, 1500).unwrap();
        fails(write_back!(leap => stamps, NaiveDateTime), Value, &["leap second"]);
        let nanos = DateTime::from_timestamp(-1, 999_999_999).unwrap();
        assert_eq!(write_back!(nanos => stamps, DateTime<Utc>).unwrap(), DateTime::from_timestamp(-1, 999_999_000).unwrap());
        let documents = cell(&db, "{json}", "NULL").await;
        fails(write_back!(Json(vec![f64::NAN]) => documents, Json<Vec<f64>>), Value, &["would not read back"]);
    }
}
