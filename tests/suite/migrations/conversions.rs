//! The changes of type that the random walk does not make: each with a value that fits, and one that
//! a database would cut or round.

use chrono::NaiveTime;
use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind};
use rust_decimal::Decimal;

use super::{entities, folder, migrate_to, write_next};
use crate::support::fails;

macro_rules! conversions {
    ($($name:ident: $(#[$old_attribute:meta])* $old:ty => $(#[$new_attribute:meta])* $new:ty,
        $fits:expr => $becomes:expr, not $misfit:expr, unless $holds:expr;)*) => {$(
        mod $name {
            use super::*;

            #[derive(GenericDao)]
            #[dao(table = "cells", no_register)]
            struct Old {
                #[dao(id)]
                id: i32,
                $(#[$old_attribute])*
                value: $old,
            }

            #[derive(GenericDao)]
            #[dao(table = "cells", no_register)]
            struct New {
                #[dao(id)]
                id: i32,
                $(#[$new_attribute])*
                value: $new,
            }

            on_all! {
                async fn only_what_fits(db: TestDb) {
                    migrate_to(&db, &entities!(Old)).await;
                    let old = db.dao::<Old>();
                    old.insert_many(&[Old { id: 1, value: $fits }, Old { id: 2, value: $misfit }]).await.unwrap();
                    write_next(&db, &entities!(New));
                    let holds: &[Backend] = &$holds;
                    if !holds.contains(&db.backend()) {
                        fails(db.migrate(folder(&db)).await, ErrorKind::Value, &["cells.value", "id = 2"]);
                        assert_eq!(old.get(2).await.unwrap().value, $misfit);
                        old.delete(2).await.unwrap();
                    }
                    migrate_to(&db, &entities!(New)).await;
                    assert_eq!(db.dao::<New>().get(1).await.unwrap().value, $becomes);
                }
            }
        }
    )*};
}

fn parse<T: std::str::FromStr<Err: std::fmt::Debug>>(text: &str) -> T {
    text.parse().unwrap()
}

fn decimal(text: &str) -> Decimal {
    parse(text)
}

fn time(text: &str) -> NaiveTime {
    parse(text)
}

conversions! {
    double_to_float: f64 => f32, -1.5 => -1.5, not 0.1, unless [];
    integer_to_float: i32 => f32, 16_777_216 => 16_777_216.0, not 16_777_217, unless [];
    signed_to_unsigned: i64 => u64, i64::MAX => i64::MAX as u64, not -1, unless [];
    fewer_bytes: Vec<u8> => #[dao(len = 2)] Vec<u8>, vec![0, 255] => [0, 255], not vec![1, 2, 0], unless [];
    text_to_char: String => char, "é".into() => 'é', not String::new(), unless [];
    fewer_places: NaiveTime => #[dao(scale = 3)] NaiveTime,
        time("10:00:00.125") => time("10:00:00.125"), not time("23:59:59.9995"), unless [];
    long_decimal_to_short: Decimal => #[dao(precision = 8, scale = 2)] Decimal,
        decimal("-999999.990") => decimal("-999999.99"), not decimal("1.0000000000000000001"), unless [];
    long_decimal_to_integer: Decimal => i64,
        decimal("9007199254740993.00") => 9_007_199_254_740_993, not decimal("9223372036854775808"), unless [];
    own_decimal_type: Decimal => #[dao(sql_type(postgres = "numeric(5, 1)", mysql = "DECIMAL(5, 1)"))] Decimal,
        decimal("1.5") => decimal("1.5"), not decimal("1.25"), unless [Backend::Sqlite];
    own_text_type: String => #[dao(sql_type(postgres = "inet", mysql = "CHAR(20)"))] String,
        "10.0.0.2".into() => "10.0.0.2", not String::from("10.0.0.2/32"), unless [Backend::Sqlite, Backend::MySql];
    indexed_text: String => #[dao(index)] String,
        "a".into() => "a", not format!("a{}", " ".repeat(300)), unless [Backend::Sqlite, Backend::Postgres];
    wider_list: Vec<i16> => Vec<i64>, vec![1, -2] => [1, -2], not vec![3], unless [Backend::Sqlite, Backend::Postgres, Backend::MySql];
}
