//! SQLite. Short statements go through sqlx; long results are stepped directly.

mod bulk;
mod cancel;
mod checkout;
mod connection;
mod failure;
#[allow(unsafe_code)]
mod ffi;
#[allow(unsafe_code)]
mod functions;
mod idle_sessions;
mod inline;
mod open;
mod pool;
mod session;
mod settings;
mod state;

pub(super) use failure::classify;
pub(crate) use pool::SqlitePool;

use crate::value::{Plain, Value, ValueError};

/// A parameter in one of SQLite's storage classes.
#[derive(Clone, Copy)]
enum Bound<'a> {
    Null,
    Int(i64),
    Float(f64),
    Text(&'a str),
    Blob(&'a [u8]),
}

impl<'a> Bound<'a> {
    #[inline]
    fn plain(cell: Plain<'a>) -> Option<Self> {
        match cell {
            Plain::Null => Some(Bound::Null),
            Plain::Int(number) => Some(Bound::Int(number)),
            Plain::Float(float) => Some(Bound::Float(float)),
            Plain::Text(text) => Some(Bound::Text(text)),
            _ => None,
        }
    }

    /// Takes what [`portable`](crate::sql::storage::portable) gives.
    #[inline]
    fn new(value: &'a Value<'_>) -> Result<Self, ValueError> {
        Ok(match value {
            Value::Null => Bound::Null,
            Value::Int(number) => Bound::Int(*number),
            Value::Float(float) => Bound::Float(*float),
            Value::Text(text) | Value::Decimal(text) => Bound::Text(text),
            Value::Bytes(bytes) => Bound::Blob(bytes),
            other => return Err(other.does_not_fit("a storage class of SQLite")),
        })
    }
}
