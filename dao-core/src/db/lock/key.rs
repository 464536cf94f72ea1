//! The name of a lock, and the numbers that stand for it in the database. Programs built with
//! different releases must exclude each other, so these never change.

use std::fmt;

use sha2::{Digest, Sha256};

use crate::entity::EntityDef;

/// The name of a lock: text or an `i64`. The text `"1"` and the number 1 are different locks.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct LockKey(Name);

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Name {
    Text(String),
    Number(i64),
    /// The library's own lock on a table's `exclusive` flags. The schema is left out, because two
    /// entities may name one table with and without it.
    Table(String),
}

impl LockKey {
    pub(super) fn of_table(entity: &EntityDef) -> Self {
        Self(Name::Table(entity.table.to_lowercase()))
    }

    fn digest(&self) -> [u8; 32] {
        let tagged = match &self.0 {
            Name::Text(text) => format!("text:{text}"),
            Name::Number(number) => format!("number:{number}"),
            Name::Table(table) => format!("table:{table}"),
        };
        Sha256::digest(tagged).into()
    }

    pub(super) fn hex(&self) -> String {
        self.digest().iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// The arguments of PostgreSQL's advisory lock functions. A number is passed as it is, so other
    /// programs can take the same lock; a hash takes the form with two halves, which is a space apart.
    pub(super) fn advisory_arguments(&self) -> String {
        if let Name::Number(number) = self.0 {
            return format!("'{number}'::int8");
        }
        let [a, b, c, d, e, f, g, h, ..] = self.digest();
        format!(
            "'{}'::int4, '{}'::int4",
            i32::from_be_bytes([a, b, c, d]),
            i32::from_be_bytes([e, f, g, h])
        )
    }

    /// MySQL's names are server-wide and at most 64 characters long.
    pub(super) fn mysql_name(&self) -> String {
        format!("SHA2(CONCAT(COALESCE(DATABASE(), ''), ':{}'), 256)", self.hex())
    }
}

impl From<&str> for LockKey {
    fn from(text: &str) -> Self {
        Self(Name::Text(text.to_owned()))
    }
}

impl From<String> for LockKey {
    fn from(text: String) -> Self {
        Self(Name::Text(text))
    }
}

impl From<&String> for LockKey {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl From<i64> for LockKey {
    fn from(number: i64) -> Self {
        Self(Name::Number(number))
    }
}

impl fmt::Display for LockKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Name::Text(text) => write!(f, "{text:?}"),
            Name::Number(number) => number.fmt(f),
            Name::Table(table) => write!(f, "on the table `{table}`"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values are those of `printf 'text:report' | sha256sum`.
    #[test]
    fn the_hash_is_stable() {
        let key = LockKey::from("report");
        assert_eq!(key.hex(), "fd73f1c56fa8cb761f1e100879b90f51b8fd710992b91a1e7264ea9a9e953dc6");
        assert_eq!(key.advisory_arguments(), "'-42733115'::int4, '1873333110'::int4");
        assert_eq!(LockKey::from(-7).advisory_arguments(), "'-7'::int8");
    }
}
