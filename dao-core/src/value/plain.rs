//! Cells in a form that fits in registers.
//!
//! Moving a [`Value`] through the general conversions costs more than formatting or decoding it.
//! The loops over many rows try this form first, and take the general way for whatever is left.

use super::decimal::{Small, plain_digits};
use super::exact::DECIMAL_DIGITS;
use super::{Date, DateTime, Time, Value};

/// A cell, unless it is bytes, JSON, an array or an integer beyond `i64`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Plain<'a> {
    /// SQL's NULL.
    Null,
    /// An integer.
    Int(i64),
    /// A float.
    Float(f64),
    /// Text.
    Text(&'a str),
    /// A boolean.
    Bool(bool),
    /// The text of a decimal.
    Decimal(&'a str),
    /// A UUID.
    Uuid([u8; 16]),
    /// A day.
    Date(Date),
    /// A time of day.
    Time(Time),
    /// A day and a time.
    DateTime(DateTime),
    /// A day and a time in UTC.
    Instant(DateTime),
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
    /// The floats of up to six digits, which an `f32` gives back with the same digits.
    ShortFloats,
    /// Every text.
    Text,
    /// The names of an enum's variants.
    Names(&'static [&'static str]),
    /// Both booleans.
    Bool,
    /// The decimals that are spelt plainly and have no more digits than `Decimal`.
    Decimal,
    /// Every UUID.
    Uuid,
    /// Every day.
    Date,
    /// Every time of day.
    Time,
    /// Every day with a time.
    DateTime,
    /// The instants before the year 9999, which one library does not have whole.
    Instant,
    /// None that is known; the type's conversion decides.
    Unknown,
}

impl Holds {
    #[inline(always)]
    pub(crate) fn includes(self, cell: Plain<'_>) -> bool {
        match (self, cell) {
            (Holds::Integers(least, most), Plain::Int(number)) => (least..=most).contains(&number),
            (Holds::Decimal, Plain::Decimal(text)) => plain_digits(text)
                .is_some_and(|(whole, places)| whole + places <= DECIMAL_DIGITS as usize),
            (Holds::ShortFloats, Plain::Float(float)) => {
                Small::shortest(float).is_some_and(|small| small.has_at_most(f32::DIGITS as usize))
            }
            (Holds::Names(names), Plain::Text(text)) => names.contains(&text),
            (Holds::Instant, Plain::Instant(at)) => at.date().parts().0 < 9999,
            (Holds::Floats, Plain::Float(_))
            | (Holds::Text, Plain::Text(_))
            | (Holds::Bool, Plain::Bool(_))
            | (Holds::Uuid, Plain::Uuid(_))
            | (Holds::Date, Plain::Date(_))
            | (Holds::Time, Plain::Time(_))
            | (Holds::DateTime, Plain::DateTime(_)) => true,
            _ => false,
        }
    }

    /// What the type makes of a cell that it holds, or that is the usual stand-in for one in a file
    /// or in a database without the type.
    #[cfg(feature = "files")]
    #[inline(always)]
    pub(crate) fn convert(self, cell: Plain<'_>) -> Option<Plain<'_>> {
        let converted = match (self, cell) {
            (Holds::Bool, Plain::Int(number @ (0 | 1))) => Plain::Bool(number == 1),
            (Holds::Uuid, Plain::Text(text)) => Plain::Uuid(super::convert::parse_uuid(text)?),
            (Holds::Date, Plain::Text(text)) => {
                Plain::Date(DateTime::parse(text).filter(|at| at.time() == Time::MIDNIGHT)?.date())
            }
            (Holds::Time, Plain::Text(text)) => Plain::Time(Time::parse(text)?),
            (Holds::DateTime, Plain::Text(text)) => Plain::DateTime(DateTime::parse(text)?),
            (Holds::Instant, Plain::Text(text)) => Plain::Instant(DateTime::parse(text)?),
            (Holds::Instant, Plain::DateTime(at)) => Plain::Instant(at),
            _ => cell,
        };
        self.includes(converted).then_some(converted)
    }

    /// A date or time type of ours, which reads a value and its text alike.
    pub(crate) fn is_moment(self) -> bool {
        matches!(self, Holds::Date | Holds::Time | Holds::DateTime | Holds::Instant)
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
    #[inline(always)]
    pub(crate) fn plain(&self) -> Plain<'_> {
        match self {
            Value::Null => Plain::Null,
            Value::Int(number) => Plain::Int(*number),
            Value::Float(float) => Plain::Float(*float),
            Value::Text(text) => Plain::Text(text),
            Value::Bool(flag) => Plain::Bool(*flag),
            Value::Decimal(text) => Plain::Decimal(text),
            Value::Uuid(bytes) => Plain::Uuid(*bytes),
            Value::Date(date) => Plain::Date(*date),
            Value::Time(time) => Plain::Time(*time),
            Value::DateTime(at) => Plain::DateTime(*at),
            Value::Instant(at) => Plain::Instant(*at),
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
        let moments =
            ["0001-01-01 00:00:00", "1969-12-31 23:59:59.999999", "9999-12-31 23:59:59.999999"]
                .map(|text| DateTime::parse(text).unwrap())
                .map(|at| {
                    [
                        Value::Date(at.date()),
                        Value::Time(at.time()),
                        Value::DateTime(at),
                        Value::Instant(at),
                    ]
                });
        let nines = "9".repeat(29);
        let decimals = ["0", "-0.50", "12.345", &nines[1..], &nines, "-0.0", "007", "1e2", "NaN"]
            .map(|text| Value::Decimal(text.to_owned().into()));
        let rest = [Value::Bool(false), Value::Bool(true), Value::Uuid([7; 16])];
        let others =
            others.into_iter().chain(moments.into_iter().flatten()).chain(decimals).chain(rest);
        let others = Vec::from_iter(others);
        #[cfg(feature = "files")]
        for value in &others {
            for cell in [value.clone(), Value::Text(value.to_string().into()), Value::Int(1)] {
                if let Some(converted) = T::HOLDS.convert(cell.plain()) {
                    assert_eq!(T::normalize(cell.clone()).unwrap().plain(), converted);
                }
            }
        }
        let agrees = |value: &Value<'_>| {
            let short = T::from_plain(value.plain());
            assert_eq!(T::HOLDS.includes(value.plain()), short.is_some(), "{value:?}");
            let Some(short) = short else { return false };
            assert_eq!(T::from_value(value.clone()).unwrap(), short);
            assert_eq!(short.to_value().unwrap(), *value);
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
        assert_eq!((short_cuts::<f32>(), short_cuts::<bool>()), (1, 2));
    }

    #[test]
    fn a_short_float_comes_back_from_an_f32() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let (units, places) = (random.i32(..) >> random.u32(6..32), random.u32(0..8));
            let float: f64 = format!("{units}e-{places}").parse().unwrap();
            if let Some(short) = f32::from_plain(Plain::Float(float)) {
                assert_eq!(f32::from_value(Value::Float(float)), Ok(short));
                assert_eq!(short.to_value(), Ok(Value::Float(float)));
            }
        }
    }

    #[test]
    #[cfg(all(
        feature = "chrono",
        feature = "time",
        feature = "jiff",
        feature = "uuid",
        feature = "rust_decimal"
    ))]
    fn so_do_those_of_other_crates_types() {
        let whole = [
            short_cuts::<chrono::NaiveDate>,
            short_cuts::<chrono::NaiveTime>,
            short_cuts::<chrono::NaiveDateTime>,
            short_cuts::<time::Date>,
            short_cuts::<time::Time>,
            short_cuts::<time::PrimitiveDateTime>,
            short_cuts::<jiff::civil::Date>,
            short_cuts::<jiff::civil::Time>,
            short_cuts::<jiff::civil::DateTime>,
        ];
        assert_eq!(whole.map(|check| check()), [3; 9]);
        let instants = [
            short_cuts::<chrono::DateTime<chrono::Utc>>,
            short_cuts::<time::OffsetDateTime>,
            short_cuts::<time::UtcDateTime>,
            short_cuts::<jiff::Timestamp>,
        ];
        assert_eq!(instants.map(|check| check()), [2; 4]);
        assert_eq!((short_cuts::<uuid::Uuid>(), short_cuts::<rust_decimal::Decimal>()), (1, 4));
    }
}
