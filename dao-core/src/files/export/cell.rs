//! The text of one value, before a format quotes or pads it.

use std::fmt::Write;

use chrono::format::Item;

use crate::files::layout::FileField;
use crate::value::{Date, Time, Value, ValueError};

/// Room in which a value is spelt, reused from cell to cell.
#[derive(Default)]
pub(super) struct Speller {
    integer: itoa::Buffer,
    float: ryu::Buffer,
    text: String,
}

impl Speller {
    #[inline]
    pub fn integer(&mut self, number: i64) -> &str {
        self.integer.format(number)
    }

    #[inline]
    pub fn float(&mut self, float: f64) -> &str {
        let text = self.float.format(float);
        text.strip_suffix(".0").unwrap_or(text)
    }

    /// The same text as the value's `Display`, without its cost for the common kinds; except that
    /// the field's `format` applies, and that a decimal without a `scale` loses its trailing zeros.
    #[inline]
    pub fn spell<'a>(
        &'a mut self,
        field: &FileField,
        value: &'a Value<'_>,
    ) -> Result<&'a str, ValueError> {
        Ok(match value {
            Value::Text(text) | Value::Json(text) => text,
            Value::Int(number) => self.integer(*number),
            Value::Float(float) => self.float(*float),
            Value::Bool(true) => "true",
            Value::Bool(false) => "false",
            Value::Decimal(text) if field.column.scale.is_some() => text,
            Value::Decimal(text) => without_trailing_zeros(text),
            other => {
                self.text.clear();
                match &field.pattern {
                    Some(pattern) => push_formatted(&mut self.text, other, pattern)?,
                    None => push_plain(&mut self.text, other),
                }
                &self.text
            }
        })
    }
}

fn without_trailing_zeros(decimal: &str) -> &str {
    if !decimal.contains('.') {
        return decimal;
    }
    decimal.trim_end_matches('0').trim_end_matches('.')
}

fn push_plain(text: &mut String, value: &Value<'_>) {
    match value {
        Value::Date(date) => push_date(text, *date),
        Value::Time(time) => push_time(text, *time),
        Value::DateTime(at) | Value::Instant(at) => {
            push_date(text, at.date());
            text.push('T');
            push_time(text, at.time());
            if matches!(value, Value::Instant(_)) {
                text.push('Z');
            }
        }
        Value::Array(items) => {
            let items = items.iter().map(|item| match item {
                Value::Decimal(digits) => Value::Decimal(without_trailing_zeros(digits).into()),
                other => other.borrowed(),
            });
            text.push_str(&Value::Array(items.collect()).to_string());
        }
        // Writing to a `String` cannot fail.
        other => drop(write!(text, "{other}")),
    }
}

fn push_date(text: &mut String, date: Date) {
    let (year, month, day) = date.parts();
    push_digits::<4>(text, "", year.unsigned_abs());
    push_digits::<2>(text, "-", month);
    push_digits::<2>(text, "-", day);
}

fn push_time(text: &mut String, time: Time) {
    let (hour, minute, second, micros) = time.parts();
    push_digits::<2>(text, "", hour);
    push_digits::<2>(text, ":", minute);
    push_digits::<2>(text, ":", second);
    if micros > 0 {
        push_digits::<6>(text, ".", micros);
    }
}

fn push_digits<const COUNT: u32>(text: &mut String, before: &str, number: u32) {
    text.push_str(before);
    for place in (0..COUNT).rev() {
        text.push(char::from(b'0' + (number / 10_u32.pow(place) % 10) as u8));
    }
}

fn push_formatted(
    text: &mut String,
    value: &Value<'_>,
    pattern: &[Item<'static>],
) -> Result<(), ValueError> {
    let items = pattern.iter();
    match value {
        Value::Date(date) => write!(text, "{}", date.to_chrono().format_with_items(items)),
        Value::Time(time) => write!(text, "{}", time.to_chrono().format_with_items(items)),
        Value::DateTime(at) => write!(text, "{}", at.to_chrono().format_with_items(items)),
        Value::Instant(at) => write!(text, "{}", at.to_chrono().and_utc().format_with_items(items)),
        other => write!(text, "{other}"),
    }
    .map_err(|_| {
        ValueError::new("the field's `format` asks for a part that its type does not have")
    })
}
