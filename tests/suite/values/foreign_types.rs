//! What only one of the databases can hold.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use generic_dao::ErrorKind::Value;
use generic_dao::prelude::*;
use rust_decimal::Decimal;

use super::{cell, cells, read, write_back};
use crate::support::fails;

on! { [sqlite]
    async fn sqlite_is_read_by_each_cells_storage_class(db: TestDb) {
        db.run("CREATE TABLE cells (id INTEGER PRIMARY KEY, v NUMERIC); INSERT INTO cells VALUES (1, 14), (2, 9.8)").await;
        let floats = cells!(db, f64).0.all().await.unwrap();
        assert_eq!((floats[0].v, floats[1].v), (14.0, 9.8));
        let decimals = cells!(db, Decimal, scale = 2).0.all().await.unwrap();
        assert_eq!((decimals[0].v.to_string(), decimals[1].v.to_string()), ("14.00".into(), "9.80".into()));
        assert!(read!(cell(&db, "TEXT", "'1'").await, bool).unwrap());
        assert!(!read!(cell(&db, "TEXT", "'0'").await, bool).unwrap());
        fails(read!(cell(&db, "INTEGER", "'many'").await, i64), Value, &["\"many\""]);
        let garbled = cell(&db, "TEXT", "CAST(X'ff' AS TEXT)").await;
        fails(read!(garbled, String), Value, &["UTF-8"]);
        fails(cells!(garbled, String).0.all().await, Value, &["UTF-8", "id = 1"]);
    }

    async fn sqlite_dates_read_in_every_usual_form_and_are_written_in_one(db: TestDb) {
        let expected = NaiveDate::from_ymd_opt(1996, 7, 8).unwrap().and_hms_opt(9, 30, 0).unwrap();
        for literal in ["'1996-07-08 09:30'", "'1996-07-08T09:30:00.000Z'", "'1996-07-08 11:30:00+02:00'", "unixepoch('1996-07-08 09:30')", "julianday('1996-07-08 09:30')"] {
            assert_eq!(read!(cell(&db, "DATETIME", literal).await, NaiveDateTime).unwrap(), expected, "{literal}");
        }
        assert_eq!(read!(cell(&db, "DATE", "'1996-07-08 00:00:00.000'").await, NaiveDate).unwrap(), expected.date());
        // A Julian day at noon, or a Unix time in January 1970?
        fails(read!(cell(&db, "DATETIME", "julianday('1996-07-08 12:00')").await, NaiveDateTime), Value, &["2450273"]);
        write_back!(expected.and_utc() => db, DateTime<Utc>).unwrap();
        assert_eq!(read!(db, String).unwrap(), "1996-07-08 09:30:00");
        write_back!(expected + chrono::TimeDelta::milliseconds(5) => db, NaiveDateTime).unwrap();
        assert_eq!(read!(db, String).unwrap(), "1996-07-08 09:30:00.005000");
    }
}

on! { [mysql]
    async fn the_odd_types_of_mysql_read(db: TestDb) {
        let at = read!(cell(&db, "TIMESTAMP(3) NULL", "FROM_UNIXTIME(86400.25)").await, DateTime<Utc>).unwrap();
        assert_eq!(at.timestamp_millis(), 86_400_250);
        let two = cell(&db, "TINYINT(1)", "2").await;
        assert_eq!(read!(two, i8).unwrap(), 2);
        fails(read!(two, bool), Value, &["found 2"]);
        assert_eq!(read!(cell(&db, "TINYINT(1) UNSIGNED", "200").await, i32).unwrap(), 200);
        assert_eq!(read!(cell(&db, "MEDIUMINT", "-8388608").await, i32).unwrap(), -8_388_608);
        assert_eq!(read!(cell(&db, "YEAR", "2155").await, u16).unwrap(), 2155);
        assert_eq!(read!(cell(&db, "BIT(12)", "b'100000000001'").await, u16).unwrap(), 2049);
        assert!(read!(cell(&db, "BIT(1)", "b'1'").await, bool).unwrap());
        assert_eq!(read!(cell(&db, "SET('a', 'b', 'c')", "'c,a'").await, String).unwrap(), "a,c");
        assert_eq!(read!(cell(&db, "JSON", "'{\"a\": [1]}'").await, serde_json::Value).unwrap(), serde_json::json!({"a": [1]}));
        for sql_type in ["VARCHAR(9) COLLATE utf8mb4_bin", "VARBINARY(9)", "TEXT CHARACTER SET latin1"] {
            assert_eq!(read!(cell(&db, sql_type, "'é'").await, String).unwrap(), "é", "{sql_type}");
        }
        assert_eq!(read!(cell(&db, "FLOAT", "0.1").await, f64).unwrap(), 0.1);
        let duration = cell(&db, "TIME", "'-100:00:01'").await;
        assert_eq!(read!(duration, String).unwrap(), "-100:00:01");
        fails(read!(duration, NaiveTime), Value, &["-100:00:01"]);
        let zero = cell(&db, "DATE", "NULL").await;
        // MySQL's default mode lets a zero date in only with `IGNORE`.
        db.run("UPDATE IGNORE cells SET v = '0000-00-00'").await;
        fails(read!(zero, Option<NaiveDate>), Value, &["0000-00-00"]);
    }
}

on! { [postgres]
    async fn any_postgres_type_travels_as_text(db: TestDb) {
        let interval = cell(&db, "INTERVAL", "'90 minutes'").await;
        fails(read!(interval, String), Value, &["sql_type = \"interval\""]);
        assert_eq!(read!(interval, String, sql_type = "interval").unwrap(), "01:30:00");
        assert_eq!(write_back!("2 days".into() => interval, String, sql_type = "interval").unwrap(), "2 days");
        fails(write_back!("soon".into() => interval, String, sql_type = "interval"), Value, &["soon"]);

        let (dao, row) = cells!(cell(&db, "TSVECTOR", "NULL").await, Option<String>, sql_type = "tsvector");
        dao.insert_many(&(2..300).map(|id| row(id, Some("b a".into()))).collect::<Vec<_>>()).await.unwrap();
        dao.update_many(&[row(2, None), row(3, Some("c".into()))]).await.unwrap();
        let stored: Vec<_> = dao.find_many(2..=4).await.unwrap().into_iter().map(|cell| cell.v).collect();
        assert_eq!(stored, [None, Some("'c'".into()), Some("'a' 'b'".into())]);
    }

    async fn a_declared_size_never_cuts_a_value_short(db: TestDb) {
        fails(write_back!("abcd".into() => cell(&db, "VARCHAR(3)", "''").await, String, sql_type = "VARCHAR(3)"), Value, &["too long"]);
        let bits = cell(&db, "BIT(3)", "NULL").await;
        assert_eq!(write_back!("101".into() => bits, String, sql_type = "bit(3)").unwrap(), "101");
        fails(write_back!("1011".into() => bits, String, sql_type = "bit(3)"), Value, &["length"]);
    }

    async fn the_odd_values_of_postgres_read_or_fail(db: TestDb) {
        db.run("CREATE DOMAIN positive AS INTEGER CHECK (VALUE > 0)").await;
        assert_eq!(write_back!(7 => cell(&db, "positive", "1").await, i64).unwrap(), 7);
        fails(write_back!(1 << 40 => cell(&db, "INTEGER", "1").await, i64), Value, &["Cell.v", "`integer` column"]);
        let real = cell(&db, "REAL", "0.1").await;
        assert_eq!(read!(real, f64).unwrap(), 0.1);
        fails(write_back!(0.123456789012 => real, f64), Value, &["`real` column"]);
        fails(read!(cell(&db, "TIMESTAMP", "'infinity'").await, NaiveDateTime), Value, &["infinite"]);
        fails(read!(cell(&db, "NUMERIC", "'NaN'").await, Decimal), Value, &["NaN"]);
        fails(read!(cell(&db, "NUMERIC", "1e40").await, Decimal), Value, &["does not fit `Decimal`"]);
        assert_eq!(read!(cell(&db, "NUMERIC", "-0.00001230").await, String).unwrap(), "-0.00001230");
        fails(read!(cell(&db, "INTEGER[]", "'{{1},{2}}'").await, Vec<i32>), Value, &["one dimension"]);
        let sparse = cell(&db, "INTEGER[]", "'{1,NULL}'").await;
        assert_eq!(read!(sparse, Vec<Option<i64>>).unwrap(), [Some(1), None]);
        fails(read!(sparse, Vec<i64>), Value, &["NULL"]);
    }
}
