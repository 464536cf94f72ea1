//! Exact conversions from whatever the database sent to what a field, or a column, needs.

use std::borrow::Cow;

use super::decimal::Digits;
use super::{Date, DateTime, Time, Value, ValueError};

type Converted<T> = Result<T, ValueError>;

/// The Julian day on which 1970 began.
const UNIX_EPOCH_JULIAN_DAY: f64 = 2_440_587.5;
/// The Julian days of the years 1 to 9999. SQLite stores one that falls on noon as an integer,
/// so an integer in this range could be either a Julian day or a Unix time.
pub(crate) const JULIAN_DAYS: std::ops::RangeInclusive<i64> = 1_721_426..=5_373_484;
pub(crate) const DECLARE_UNIX: &str = "say what the number counts, with `unix = \"seconds\"` or `unix = \"millis\"` on a timestamp field";
/// The Unix times that are taken for seconds without a `unix` attribute: the years 1 to 5000, and
/// the last day of 9999, which often stands for "never". Later ones are likelier to be milliseconds.
pub(crate) const UNIX_SECONDS: [std::ops::RangeInclusive<i64>; 2] =
    [-62_135_596_800..=95_649_119_999, 253_402_214_400..=253_402_300_799];

impl<'a> Value<'a> {
    /// The text of a cell, also where MySQL marks it as binary.
    #[inline]
    pub(crate) fn as_text(&self) -> Option<&str> {
        match self {
            Value::Text(text) => Some(text),
            Value::Bytes(bytes) => str::from_utf8(bytes).ok(),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn to_bool(&self) -> Converted<bool> {
        match self {
            Value::Bool(flag) => Some(*flag),
            Value::Int(number @ (0 | 1)) => Some(*number == 1),
            Value::Text(text) if text == "t" || text.eq_ignore_ascii_case("true") => Some(true),
            Value::Text(text) if text == "f" || text.eq_ignore_ascii_case("false") => Some(false),
            other => other.whole_number().filter(|n| matches!(n, 0 | 1)).map(|n| n == 1),
        }
        .ok_or_else(|| ValueError::mismatch("a boolean (0 or 1)", self))
    }

    fn whole_number(&self) -> Option<i128> {
        match self {
            Value::Bool(flag) => Some(i128::from(*flag)),
            Value::Int(number) => Some(i128::from(*number)),
            Value::UInt(number) => Some(i128::from(*number)),
            Value::Float(float) => (float.fract() == 0.0).then_some(*float as i128),
            Value::Decimal(text) => Digits::parse(text)?.to_text(0).parse().ok(),
            // `007` is a code rather than a number: it would not be written back as it was.
            Value::Text(text) => {
                text.parse().ok().filter(|n: &i128| itoa::Buffer::new().format(*n) == text)
            }
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn to_integer<T: TryFrom<i128>>(&self, type_name: &str) -> Converted<T> {
        let number = match self {
            Value::Int(number) => i128::from(*number),
            other => {
                other.whole_number().ok_or_else(|| ValueError::mismatch("an integer", self))?
            }
        };
        T::try_from(number).map_err(|_| self.does_not_fit(type_name))
    }

    #[inline]
    pub(crate) fn to_f64(&self) -> Converted<f64> {
        let exact = |number: i128| Some(number as f64).filter(|float| *float as i128 == number);
        match self {
            Value::Float(float) => Some(*float),
            Value::Int(number) => exact(i128::from(*number)),
            Value::UInt(number) => exact(i128::from(*number)),
            Value::Decimal(_) | Value::Text(_) => Digits::from_value(self)?.to_float(),
            _ => return Err(ValueError::mismatch("a number", self)),
        }
        .ok_or_else(|| self.does_not_fit("`f64`"))
    }

    pub(crate) fn to_f32(&self) -> Converted<f32> {
        let wide = self.to_f64()?;
        let narrow = wide as f32;
        // A column that holds 0.1 holds the `f32` 0.1, although the two differ in binary.
        let same_digits = || ryu::Buffer::new().format(narrow).parse() == Ok(wide);
        if f64::from(narrow) == wide || wide.is_nan() || same_digits() {
            Ok(narrow)
        } else {
            Err(self.does_not_fit("`f32`"))
        }
    }

    #[inline]
    pub(crate) fn into_text(self) -> Converted<Cow<'a, str>> {
        match self {
            Value::Text(text) | Value::Decimal(text) | Value::Json(text) => Ok(text),
            Value::Bytes(bytes) => String::from_utf8(bytes.into_owned())
                .map(Cow::Owned)
                .map_err(|_| ValueError::new("expected text, found bytes that are not UTF-8")),
            Value::Null | Value::Array(_) => Err(ValueError::mismatch("text", &self)),
            other => Ok(other.to_string().into()),
        }
    }

    #[inline]
    pub(crate) fn into_bytes(self) -> Converted<Cow<'a, [u8]>> {
        match self {
            Value::Bytes(bytes) => Ok(bytes),
            Value::Text(Cow::Borrowed(text)) => Ok(text.as_bytes().into()),
            Value::Text(Cow::Owned(text)) => Ok(text.into_bytes().into()),
            Value::Uuid(bytes) => Ok(bytes.to_vec().into()),
            other => Err(ValueError::mismatch("bytes", &other)),
        }
    }

    #[inline]
    pub(crate) fn to_uuid(&self) -> Converted<[u8; 16]> {
        match self {
            Value::Uuid(bytes) => Some(*bytes),
            Value::Bytes(bytes) if bytes.len() == 16 => bytes.as_ref().try_into().ok(),
            other => other.as_text().and_then(parse_uuid),
        }
        .ok_or_else(|| ValueError::mismatch("a UUID", self))
    }

    #[inline]
    pub(crate) fn to_date(&self) -> Converted<Date> {
        let midnight = self.timestamp().filter(|at| at.time() == Time::MIDNIGHT);
        midnight.map(DateTime::date).ok_or_else(|| self.is_no("a date without a time of day"))
    }

    #[inline]
    pub(crate) fn to_time(&self) -> Converted<Time> {
        match self {
            Value::Time(time) => Some(*time),
            other => other.as_text().and_then(Time::parse),
        }
        .ok_or_else(|| ValueError::mismatch("a time of day", self))
    }

    #[inline]
    pub(crate) fn to_date_time(&self) -> Converted<DateTime> {
        self.timestamp().ok_or_else(|| self.is_no("a date and time"))
    }

    #[cold]
    fn is_no(&self, expected: &str) -> ValueError {
        let mismatch = ValueError::mismatch(expected, self);
        match self {
            Value::Int(_) => ValueError::new(format_args!("{mismatch}; {DECLARE_UNIX}")),
            _ => mismatch,
        }
    }

    #[inline]
    fn timestamp(&self) -> Option<DateTime> {
        let is_seconds = |number| UNIX_SECONDS.iter().any(|range| range.contains(&number));
        match self {
            Value::DateTime(at) | Value::Instant(at) => Some(*at),
            Value::Date(date) => Some(date.midnight()),
            Value::Int(seconds) if !JULIAN_DAYS.contains(seconds) => {
                is_seconds(*seconds).then(|| DateTime::from_unix_micros(seconds * 1_000_000))?
            }
            // A Julian day is good to the millisecond, in SQLite's own functions too.
            Value::Float(day) if day.is_finite() => {
                let millis = ((day - UNIX_EPOCH_JULIAN_DAY) * 86_400_000.0).round() as i64;
                is_seconds(millis.div_euclid(1000))
                    .then(|| DateTime::from_unix_micros(millis * 1000))?
            }
            other => DateTime::parse(other.as_text()?),
        }
    }

    #[cold]
    pub(crate) fn does_not_fit(&self, target: &str) -> ValueError {
        ValueError::new(format_args!("{} does not fit {target}", self.describe()))
    }
}

/// The `f64` with the same digits, so that `0.1_f32` is 0.1 in a wider column and in a file.
pub(crate) fn widen(float: f32) -> f64 {
    // No two numbers of up to six digits are the same `f32`.
    let short = [1.0, 1e1, 1e2, 1e3, 1e4].into_iter().find_map(|power: f64| {
        let units = (f64::from(float) * power + 0.5_f64.copysign(float.into())) as i32;
        let wide = f64::from(units) / power;
        ((1..1_000_000).contains(&units.unsigned_abs()) && wide as f32 == float).then_some(wide)
    });
    short.unwrap_or_else(|| widen_by_text(float))
}

fn widen_by_text(float: f32) -> f64 {
    let same_digits = ryu::Buffer::new().format(float).parse::<f64>().ok();
    same_digits.filter(|wide| *wide as f32 == float).unwrap_or_else(|| float.into())
}

/// Reads 32 hexadecimal digits, with or without the four hyphens.
#[inline]
pub(super) fn parse_uuid(text: &str) -> Option<[u8; 16]> {
    /// The value of each digit. Any other byte has its high bits set.
    const DIGITS: [u8; 256] = {
        let (mut digits, mut byte) = ([u8::MAX; 256], 0);
        while byte < 128 {
            if let Some(digit) = (byte as u8 as char).to_digit(16) {
                digits[byte] = digit as u8;
            }
            byte += 1;
        }
        digits
    };
    #[inline(always)]
    fn read<const LENGTH: usize>(text: &[u8; LENGTH], places: [usize; 16]) -> Option<[u8; 16]> {
        let (mut uuid, mut all) = (0_u128, 0);
        for place in places {
            let (high, low) =
                (DIGITS[usize::from(text[place])], DIGITS[usize::from(text[place + 1])]);
            all |= high | low;
            uuid = uuid << 8 | u128::from(high << 4 | low);
        }
        (all < 16).then_some(uuid.to_be_bytes())
    }
    match <&[u8; 36]>::try_from(text.as_bytes()) {
        Ok(text) if [text[8], text[13], text[18], text[23]] == *b"----" => {
            read(text, [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34])
        }
        _ => read::<32>(text.as_bytes().try_into().ok()?, std::array::from_fn(|at| 2 * at)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_f32_widens_as_its_text_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let (units, places) = (random.i32(..) >> random.u32(6..32), random.u32(0..8));
            let short: f32 = format!("{units}e-{places}").parse().unwrap();
            for float in [short, -short, short.next_up(), f32::from_bits(random.u32(..))] {
                assert_eq!(widen(float).to_bits(), widen_by_text(float).to_bits(), "{float}");
            }
        }
    }
}
