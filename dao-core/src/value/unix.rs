//! Timestamps that are stored as a number of seconds or milliseconds since 1970 began.

use super::{DateTime, Value, ValueError};

/// The `unix` attribute.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UnixUnit {
    /// `unix = "seconds"`.
    Seconds,
    /// `unix = "millis"`.
    Millis,
}

impl UnixUnit {
    /// The decimal places of a second that it keeps.
    pub(crate) fn places(self) -> u16 {
        match self {
            UnixUnit::Seconds => 0,
            UnixUnit::Millis => 3,
        }
    }

    fn micros(self) -> i64 {
        10_i64.pow(6 - u32::from(self.places()))
    }

    /// The time that a stored number stands for. A value that is a time already stays one.
    pub(crate) fn read(self, value: Value<'_>) -> Result<Value<'_>, ValueError> {
        let number = match value {
            Value::DateTime(_) | Value::Instant(_) => return Ok(value),
            // Text would compare and sort as text.
            Value::Text(_) | Value::Bool(_) => None,
            _ => value.to_integer::<i64>("").ok(),
        };
        number.and_then(|number| self.time_of(number)).map(Value::Instant).ok_or_else(|| {
            ValueError::mismatch(
                "a whole number that is a Unix time in the years 1 to 9999",
                &value,
            )
        })
    }

    /// What [`Self::read`] makes of an integer.
    #[cfg(feature = "files")]
    #[inline]
    pub(crate) fn read_plain(self, cell: super::Plain<'_>) -> Option<DateTime> {
        if let super::Plain::Int(number) = cell { self.time_of(number) } else { None }
    }

    #[inline]
    fn time_of(self, number: i64) -> Option<DateTime> {
        DateTime::from_unix_micros(number.checked_mul(self.micros())?)
    }

    /// The number at or before this time, and whether it is the time exactly.
    pub(crate) fn floor(self, at: DateTime) -> (i64, bool) {
        let (micros, unit) = (at.unix_micros(), self.micros());
        (micros.div_euclid(unit), micros.rem_euclid(unit) == 0)
    }
}
