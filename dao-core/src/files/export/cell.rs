//! The text of one value, before a format quotes or pads it.

use std::fmt::Write;

use chrono::format::Item;

use crate::error::Result;
use crate::files::layout::{FileField, Layout};
use crate::files::verbatim;
use crate::value::{Short, Value, ValueBuffer, ValueError, json};

/// Room in which a value is spelt, reused from cell to cell.
#[derive(Default)]
pub(super) struct Speller {
    integer: itoa::Buffer,
    float: ryu::Buffer,
    short: Short,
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
            Value::Bool(flag) => boolean(*flag),
            Value::Decimal(text) => decimal(field, text),
            other => {
                if let Some(short) = other.plain().short_text().filter(|_| field.pattern.is_none())
                {
                    self.short = short;
                    return Ok(self.short.as_str());
                }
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

/// The text that stands for a cell, whether or not its field can read it.
pub(super) fn as_stored(
    layout: &Layout,
    batch: &ValueBuffer,
    row: usize,
    field: &FileField,
) -> Result<Value<'static>> {
    let mut text = String::new();
    match batch
        .get(row, field.index)
        .map_err(|reason| layout.error(batch, row, field.index, reason))?
    {
        Value::Null => return layout.value(batch, row, field.index).map(Value::into_owned),
        cell => verbatim::spell(&cell, &mut text),
    }
    Ok(Value::Text(text.into()))
}

/// The text form of a value, whatever its field's `format` is.
#[cfg(any(feature = "parquet", feature = "xlsx"))]
pub(super) fn unformatted<'a>(
    field: &FileField,
    value: &'a Value<'_>,
    room: &'a mut String,
) -> &'a str {
    match value {
        Value::Text(text) | Value::Json(text) => text,
        Value::Decimal(text) => decimal(field, text),
        other => {
            room.clear();
            push_plain(room, other);
            room
        }
    }
}

#[inline]
pub(super) fn boolean(flag: bool) -> &'static str {
    if flag { "true" } else { "false" }
}

#[inline]
pub(super) fn decimal<'a>(field: &FileField, text: &'a str) -> &'a str {
    if field.column.scale.is_some() { text } else { without_trailing_zeros(text) }
}

fn without_trailing_zeros(decimal: &str) -> &str {
    if !decimal.contains('.') {
        return decimal;
    }
    decimal.trim_end_matches('0').trim_end_matches('.')
}

fn push_plain(text: &mut String, value: &Value<'_>) {
    match value {
        Value::Array(items) => {
            let items = items.iter().map(|item| match item {
                Value::Decimal(digits) => Value::Decimal(without_trailing_zeros(digits).into()),
                other => other.borrowed(),
            });
            json::push_array(text, items);
        }
        other => other.push_to(text),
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
