//! Relations over each type of key, in columns as other programs declare them.

use chrono::{NaiveDate, NaiveDateTime};
use generic_dao::prelude::*;
use rust_decimal::Decimal;
use uuid::Uuid;

/// Each case has the column's type and two keys, in SQL, for SQLite, PostgreSQL and MySQL. The
/// children spell the first key as `$spelled`.
macro_rules! keys {
    ($($name:ident: $key:ty $(, $attribute:meta)? => $types:expr, $first:expr, $spelled:expr, $second:expr;)*) => {$(
        mod $name {
            use super::*;

            #[derive(Debug, GenericDao)]
            #[dao(table = "parents", order_column = "label", no_register, many(children = Child))]
            struct Parent {
                #[dao(id $(, $attribute)?)]
                code: $key,
                label: i32,
            }

            #[derive(Debug, GenericDao)]
            #[dao(table = "children", no_register)]
            struct Child {
                #[dao(id)]
                id: i64,
                #[dao(references = Parent, relation = parent $(, $attribute)?)]
                code: Option<$key>,
            }

            on_all! {
                async fn join(db: TestDb) {
                    let pick = |[sqlite, postgres, mysql]: [&'static str; 3]| db.pick(sqlite, postgres, mysql);
                    let (ty, first, spelled, second) = (pick($types), pick($first), pick($spelled), pick($second));
                    db.run(&format!(
                        "CREATE TABLE parents (code {ty} PRIMARY KEY, label INTEGER NOT NULL);
                         CREATE TABLE children (id INTEGER PRIMARY KEY, code {ty});
                         INSERT INTO parents VALUES ({first}, 1), ({second}, 2);
                         INSERT INTO children VALUES (1, {first}), (2, {spelled}), (3, NULL), (4, {second})"
                    ))
                    .await;
                    let labels = db.dao::<Child>().query().select(Child::PARENT.to(Parent::LABEL));
                    assert_eq!(labels.all().await.unwrap(), [Some(1), Some(1), None, Some(2)]);
                    let ids = Parent::CHILDREN.select(Child::ID);
                    let last = ids.clone().order_by(Child::ID.desc()).limit(1);
                    let families = db.dao::<Parent>().query().select((Parent::CHILDREN.count(), ids, last));
                    assert_eq!(families.all().await.unwrap(), [(2, vec![1, 2], vec![2]), (1, vec![4], vec![4])]);
                    let of_second = db.dao::<Parent>().filter(Parent::CHILDREN.any(Child::ID.eq(2)));
                    assert_eq!(of_second.select(Parent::LABEL).all().await.unwrap(), [1]);
                }
            }
        }
    )*};
}

const LOWER: [&str; 3] = ["'00000000-0000-0000-0000-000000000abc'"; 3];
const UPPER: [&str; 3] = ["'00000000-0000-0000-0000-000000000ABC'"; 3];
const OTHER: [&str; 3] = ["'00000000-0000-0000-0000-000000000def'"; 3];
const BYTES: [&str; 3] =
    ["x'00000000000000000000000000000abc'", LOWER[0], "x'00000000000000000000000000000abc'"];
const OTHER_BYTES: [&str; 3] =
    ["x'00000000000000000000000000000def'", OTHER[0], "x'00000000000000000000000000000def'"];

keys! {
    unsigned: u64 => ["INT", "NUMERIC(20)", "BIGINT UNSIGNED"],
        ["7", "18446744073709551615", "18446744073709551615"], ["7", "18446744073709551615", "18446744073709551615"],
        ["8", "18446744073709551614", "18446744073709551614"];
    text_in_any_case: String => ["TEXT COLLATE NOCASE", "CHAR(4)", "VARCHAR(4) CHARACTER SET latin1"],
        ["'ab'"; 3], ["'AB'", "'ab '", "'AB'"], ["'é''\"'"; 3];
    exact_text: String => ["TEXT", "TEXT", "VARCHAR(4) COLLATE utf8mb4_bin"], ["'ab'"; 3], ["'ab'"; 3], ["'AB'"; 3];
    uuid_text: Uuid => ["TEXT", "UUID", "CHAR(36)"], LOWER, UPPER, OTHER;
    uuid_bytes: Uuid, sql_type = "BINARY(16)" => ["BLOB", "UUID", "BINARY(16)"], BYTES, BYTES, OTHER_BYTES;
    bytes: Vec<u8> => ["BLOB", "BYTEA", "VARBINARY(4)"],
        ["x'00ff'", "'\\x00ff'", "x'00ff'"], ["x'00ff'", "'\\x00ff'", "x'00ff'"], ["x'00'", "'\\x00'", "x'00'"];
    decimal: Decimal => ["NUMERIC", "NUMERIC", "DECIMAL(6, 2)"], ["1.5"; 3], ["1.50"; 3], ["15"; 3];
    date: NaiveDate => ["DATE"; 3], ["'2024-02-29'"; 3], ["'2024-02-29'"; 3], ["'2024-03-01'"; 3];
    moment: NaiveDateTime => ["DATETIME", "TIMESTAMP", "DATETIME(6)"],
        ["'2024-02-29T10:00:00'"; 3], ["'2024-02-29T10:00:00'"; 3], ["'2024-02-29 10:00:00.000001'"; 3];
}
