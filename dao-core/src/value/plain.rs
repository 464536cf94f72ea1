//! The commonest cells in a form that fits in registers.
//!
//! Moving a [`Value`] through the general conversions costs more than formatting or decoding it.
//! The loops over many rows try this form first, and take the general way for whatever is left.

use super::Value;

/// A cell, if it is of one of the commonest kinds.
#[derive(Debug, Clone, Copy)]
pub enum Plain<'a> {
    /// SQL's NULL.
    Null,
    /// An integer.
    Int(i64),
    /// A float.
    Float(f64),
    /// Text.
    Text(&'a str),
    /// Anything else.
    Other,
}

/// The cells that a field type takes exactly as they are.
#[derive(Debug, Clone, Copy)]
pub enum Holds {
    /// The integers from one to the other.
    Integers(i64, i64),
    /// Every float.
    Floats,
    /// Every text.
    Text,
    /// None that is known; the type's conversion decides.
    Unknown,
}

#[cfg(any(feature = "files", test))]
impl Holds {
    #[inline]
    pub(crate) fn includes(self, cell: Plain<'_>) -> bool {
        match (self, cell) {
            (Holds::Integers(least, most), Plain::Int(number)) => (least..=most).contains(&number),
            (Holds::Floats, Plain::Float(_)) | (Holds::Text, Plain::Text(_)) => true,
            _ => false,
        }
    }
}

impl<'a> Plain<'a> {
    /// Bytes that the database says are text.
    #[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
    #[inline]
    pub(crate) fn utf8(bytes: &'a [u8]) -> Self {
        str::from_utf8(bytes).map_or(Plain::Other, Plain::Text)
    }
}

impl Value<'_> {
    #[inline]
    pub(crate) fn plain(&self) -> Plain<'_> {
        match self {
            Value::Null => Plain::Null,
            Value::Int(number) => Plain::Int(*number),
            Value::Float(float) => Plain::Float(*float),
            Value::Text(text) => Plain::Text(text),
            _ => Plain::Other,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fmt::Debug;

    use super::*;
    use crate::value::DaoValue;

    /// Checks the short cuts against the general conversions, and gives how many cells took them.
    fn short_cuts<T: DaoValue + PartialEq + Debug>() -> usize {
        let edges = [7, 8, 15, 16, 31, 32].map(|bits| 1_i64 << bits);
        let integers = edges.into_iter().flat_map(|edge| [edge - 1, edge, -edge, -edge - 1]);
        let integers = integers.chain([0, i64::MIN, i64::MAX]).map(Value::Int);
        let others =
            [Value::Null, Value::Float(1.0), Value::Text("1".into()), Value::UInt(1 << 63)];
        let agrees = |value: &Value<'_>| {
            let short = T::from_plain(value.plain());
            assert_eq!(T::HOLDS.includes(value.plain()), short.is_some(), "{value:?}");
            let Some(short) = short else { return false };
            assert_eq!(T::from_value(value.clone()).unwrap(), short);
            assert_eq!(T::normalize(value.clone()).unwrap(), *value);
            true
        };
        integers.chain(others).filter(agrees).count()
    }

    #[test]
    fn the_short_cuts_agree_with_the_conversions() {
        let signed = [short_cuts::<i8>, short_cuts::<i16>, short_cuts::<i32>, short_cuts::<i64>];
        assert_eq!(signed.map(|check| check()), [3, 11, 19, 27]);
        let unsigned = [short_cuts::<u8>, short_cuts::<u16>, short_cuts::<u32>, short_cuts::<u64>];
        assert_eq!(unsigned.map(|check| check()), [4, 8, 12, 14]);
        assert_eq!((short_cuts::<f64>(), short_cuts::<String>()), (1, 1));
        assert_eq!((short_cuts::<f32>(), short_cuts::<bool>()), (0, 0));
    }
}
