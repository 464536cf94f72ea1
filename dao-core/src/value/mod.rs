//! Values between a field and a column, and the checked conversions on both sides.

mod buffer;
mod calendar;
pub(crate) mod convert;
pub(crate) mod decimal;
#[cfg(any(feature = "json", feature = "scaffold"))]
pub(crate) mod document;
pub(crate) mod exact;
pub(crate) mod json;
mod kind;
mod operand;
mod plain;
mod short;
mod text;
mod traits;
mod types;
mod unix;

use std::borrow::Cow;
use std::fmt;

pub(crate) use buffer::ValueBuffer;
pub use calendar::{Date, DateTime, Time};
pub use kind::ValueKind;
pub use operand::{ByValue, Given, IntoKey, Operand};
pub(crate) use operand::{Fits, Marker, Slot, Token};
pub use plain::{Holds, Plain};
pub(crate) use short::Short;
pub use traits::{ArrayElement, DaoValue, Field, TextValue};
#[cfg(feature = "json")]
pub use types::Json;
pub use types::variant_index;
pub use unix::UnixUnit;

use crate::error::{Error, ErrorKind};

/// One cell, borrowed from a database row or from a field.
///
/// A cell that was read has the type the database sent, which need not be the field's own: a date
/// from SQLite is `Text`. Convert with the [`DaoValue`] of a built-in type rather than by matching.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// SQL's NULL.
    Null,
    /// A boolean.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// An integer above `i64::MAX`.
    UInt(u64),
    /// A float.
    Float(f64),
    /// An exact number in plain notation, such as `-12.50`.
    Decimal(Cow<'a, str>),
    /// Text.
    Text(Cow<'a, str>),
    /// Bytes.
    Bytes(Cow<'a, [u8]>),
    /// A UUID, most significant byte first.
    Uuid([u8; 16]),
    /// A calendar day.
    Date(Date),
    /// A time of day.
    Time(Time),
    /// A date and time without a zone.
    DateTime(DateTime),
    /// An instant, as its date and time in UTC.
    Instant(DateTime),
    /// A JSON document.
    Json(Cow<'a, str>),
    /// A list of scalars.
    Array(Vec<Value<'a>>),
}

impl Value<'_> {
    /// Whether this is NULL.
    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self, Value::Null)
    }

    /// Copies whatever is borrowed.
    pub fn into_owned(self) -> Value<'static> {
        match self {
            Value::Null => Value::Null,
            Value::Bool(v) => Value::Bool(v),
            Value::Int(v) => Value::Int(v),
            Value::UInt(v) => Value::UInt(v),
            Value::Float(v) => Value::Float(v),
            Value::Decimal(v) => Value::Decimal(v.into_owned().into()),
            Value::Text(v) => Value::Text(v.into_owned().into()),
            Value::Bytes(v) => Value::Bytes(v.into_owned().into()),
            Value::Uuid(v) => Value::Uuid(v),
            Value::Date(v) => Value::Date(v),
            Value::Time(v) => Value::Time(v),
            Value::DateTime(v) => Value::DateTime(v),
            Value::Instant(v) => Value::Instant(v),
            Value::Json(v) => Value::Json(v.into_owned().into()),
            Value::Array(items) => Value::Array(items.into_iter().map(Value::into_owned).collect()),
        }
    }

    /// The same value, without copying its text or bytes.
    #[inline]
    pub(crate) fn borrowed(&self) -> Value<'_> {
        match self {
            Value::Decimal(v) => Value::Decimal(Cow::Borrowed(v)),
            Value::Text(v) => Value::Text(Cow::Borrowed(v)),
            Value::Bytes(v) => Value::Bytes(Cow::Borrowed(v)),
            Value::Json(v) => Value::Json(Cow::Borrowed(v)),
            Value::Array(items) => Value::Array(items.iter().map(Value::borrowed).collect()),
            other => other.clone(),
        }
    }

    /// A new UUID that sorts after the process's earlier ones. Without the feature, no field asks.
    pub(crate) fn uuid_v7() -> Self {
        #[cfg(feature = "uuid")]
        return Value::Uuid(uuid::Uuid::now_v7().into_bytes());
        #[cfg(not(feature = "uuid"))]
        Value::Null
    }

    pub(crate) fn unsigned(number: u64) -> Self {
        i64::try_from(number).map_or(Value::UInt(number), Value::Int)
    }
}

/// Why a value cannot be converted. The library adds the entity, the column and the row's key.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ValueError(Box<str>);

impl ValueError {
    /// An error with this reason.
    pub fn new(reason: impl fmt::Display) -> Self {
        Self(reason.to_string().into())
    }

    /// `found` is not what the field holds; `expected` reads like "a date".
    #[cold]
    pub fn mismatch(expected: &str, found: &Value<'_>) -> Self {
        if found.is_null() {
            return Self::new(format_args!(
                "expected {expected}, found NULL (is the field an `Option`?)"
            ));
        }
        Self::new(format_args!("expected {expected}, found {}", found.describe()))
    }
}

impl fmt::Display for ValueError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ValueError {}

impl From<ValueError> for Error {
    fn from(error: ValueError) -> Self {
        Error::message(ErrorKind::Value, error.0)
    }
}
