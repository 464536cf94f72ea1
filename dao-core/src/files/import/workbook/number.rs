//! The number in a cell of a sheet, which may also be a date, a time or a code.

use std::fmt;

use crate::files::sheet::{DIGITS, Serial, TOO_LARGE};
use crate::value::decimal::Digits;
use crate::value::{DateTime, Time, Value, ValueKind};

/// Up to here, a float has every whole number.
const EXACT_INTEGERS: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
pub(super) const NO_SUCH_DAY: &str = "the calendar of a sheet has no such day";

#[derive(Debug, Clone, Copy)]
pub(in crate::files::import) enum Number {
    /// Its format fills it with zeros up to this many digits, as for a postal code.
    Plain { number: f64, least_digits: usize },
    /// It is formatted as a date, with or without a time.
    Moment(Serial),
    /// It is formatted as a time alone, or as hours that may go past a day.
    Duration(Serial),
}

impl Number {
    /// What a field of this kind is to read.
    pub fn meaning(self, kind: ValueKind) -> Result<Value<'static>, &'static str> {
        let is_dated = kind == ValueKind::Date || kind.is_timestamp();
        match self {
            Number::Plain { number, .. } if matches!(kind, ValueKind::F32 | ValueKind::F64) => {
                Ok(Value::Float(number))
            }
            // Eight digits can be a date such as 20241231.
            Number::Plain { number, .. } if kind == ValueKind::Time || is_dated && number < 1e7 => {
                Err("the cell is a plain number; format it as a date or a time")
            }
            Number::Plain { number, least_digits } => {
                let digits = kept_digits(number)?;
                Ok(match kind == ValueKind::Text && digits.bytes().all(|it| it.is_ascii_digit()) {
                    true => Value::Text(format!("{digits:0>least_digits$}").into()),
                    false => Value::Decimal(digits.into()),
                })
            }
            Number::Moment(serial) if is_dated || serial.time().is_none() => {
                serial.moment().map(date_or_moment).ok_or(NO_SUCH_DAY)
            }
            Number::Duration(_) if is_dated => {
                Err("the cell shows a time and no date; if it has one, format it as a date")
            }
            Number::Moment(serial) | Number::Duration(serial) => {
                serial.time().map(Value::Time).ok_or(
                    "the cell is a duration, not a time of day; if it is a date, format it as one",
                )
            }
        }
    }
}

/// A sheet has one type for both.
pub(super) fn date_or_moment(at: DateTime) -> Value<'static> {
    if at.time() == Time::MIDNIGHT { Value::Date(at.date()) } else { Value::DateTime(at) }
}

/// The digits that a spreadsheet shows, without the noise that its binary arithmetic leaves behind them.
fn kept_digits(number: f64) -> Result<String, &'static str> {
    if number.abs() < TOO_LARGE {
        let rounded = format!("{number:.*e}", DIGITS - 1);
        return Digits::parse(&rounded).map(|digits| digits.to_text(0)).ok_or("expected a number");
    }
    // Excel replaces each digit past the fifteenth with a zero as it is typed.
    match number.abs() < EXACT_INTEGERS && number.fract() == 0.0 && number % 10.0 != 0.0 {
        true => Ok(number.to_string()),
        false => Err(
            "a spreadsheet keeps 15 digits, so it may have rounded this number; store it as text",
        ),
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (*self, self.meaning(ValueKind::Text)) {
            (_, Ok(shown)) => shown.fmt(f),
            (Number::Plain { number, .. }, _) => Value::Float(number).fmt(f),
            (Number::Moment(serial) | Number::Duration(serial), _) => serial.days.fmt(f),
        }
    }
}
