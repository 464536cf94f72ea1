//! The built-in field types.

/// Marks types as scalars: usable in an array, and by value in a nullable column.
macro_rules! scalars {
    ($($scalar:ty),*) => {$(
        impl $crate::value::ArrayElement for $scalar {}
        impl $crate::value::ByValue for $scalar {}
    )*};
}

#[cfg(any(feature = "chrono", feature = "time", feature = "jiff"))]
mod dates;
#[cfg(feature = "rust_decimal")]
mod decimal;
#[cfg(feature = "json")]
mod json;
mod standard;
#[cfg(feature = "uuid")]
mod uuid;

#[cfg(feature = "json")]
pub use json::Json;

use super::{Value, ValueError};

/// The position of a stored name among an enum's variants.
pub fn variant_index(value: &Value<'_>, names: &[&str]) -> Result<usize, ValueError> {
    let position = |text: &str| names.iter().position(|name| *name == text);
    // PostgreSQL pads a `CHAR` column with spaces.
    let found = value
        .as_text()
        .and_then(|text| position(text).or_else(|| position(text.trim_end_matches(' '))));
    found.ok_or_else(|| ValueError::mismatch(&format!("one of {names:?}"), value))
}
