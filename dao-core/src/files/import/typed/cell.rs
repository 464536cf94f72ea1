//! A typed cell into the text from which its field reads the same value.
#![cfg_attr(not(feature = "xlsx"), allow(dead_code))]

use std::borrow::Cow;

use crate::files::import::csv::{Record, Span};
use crate::files::import::dates;
#[cfg(feature = "xlsx")]
use crate::files::import::workbook::Number;
use crate::files::layout::FileField;
use crate::value::{DateTime, Time, Value, ValueKind};

#[derive(Debug, Clone)]
pub(in crate::files::import) enum Cell {
    Value(Value<'static>),
    /// What it means depends on its format, and on the field.
    #[cfg(feature = "xlsx")]
    Number(Number),
    /// A part of merged cells that does not have their value.
    Covered,
    Unreadable {
        text: String,
        reason: String,
    },
}

impl Cell {
    pub fn unreadable(text: impl ToString, reason: impl ToString) -> Self {
        Cell::Unreadable { text: text.to_string(), reason: reason.to_string() }
    }

    /// Whether nothing shows in it.
    pub fn is_blank(&self) -> bool {
        match self {
            Cell::Value(Value::Text(text)) => text.trim().is_empty(),
            other => matches!(other, Cell::Covered),
        }
    }

    pub fn size(&self) -> usize {
        if let Cell::Value(value) = self { value.heap_size() } else { 0 }
    }

    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Cell::Value(Value::Text(text)) => Cow::Borrowed(text),
            Cell::Value(value) => value.to_string().into(),
            #[cfg(feature = "xlsx")]
            Cell::Number(number) => number.to_string().into(),
            Cell::Covered => "".into(),
            Cell::Unreadable { text, .. } => text.into(),
        }
    }

    /// Adds the cell to the record, as one of this field.
    pub fn keep(&self, field: &FileField, record: &mut Record) -> Span {
        let kept = match self {
            Cell::Value(value) => keep_value(value, field, record),
            #[cfg(feature = "xlsx")]
            Cell::Number(number) => {
                number.meaning(field.column.kind()).and_then(|it| keep_value(&it, field, record))
            }
            Cell::Covered => Err("the cell is merged with another; unmerge them, and fill in each"),
            Cell::Unreadable { reason, .. } => Err(reason.as_str()),
        };
        kept.unwrap_or_else(|reason| {
            let text = record.keep(&self.text());
            record.unfit.push((text, reason.into()));
            Span::Unfit(record.unfit.len() - 1)
        })
    }
}

fn keep_value(
    value: &Value<'_>,
    field: &FileField,
    record: &mut Record,
) -> Result<Span, &'static str> {
    let kind = field.column.kind();
    let is_text = matches!(kind, ValueKind::Text | ValueKind::Char | ValueKind::Enum(_));
    let mut spelt = |value: &Value<'_>| {
        let start = record.text.len();
        value.push_to(&mut record.text);
        start..record.text.len()
    };
    let value = &fitted(value, kind)?;
    Ok(match value {
        Value::Null => Span::Blank,
        Value::Text(text) if is_unformatted_moment(text, field) => Span::Moment(spelt(value)),
        Value::Text(_) | Value::Json(_) | Value::Bytes(_) | Value::Uuid(_) => {
            Span::Text(spelt(value))
        }
        Value::Date(_) | Value::Time(_) | Value::DateTime(_) | Value::Instant(_) => {
            Span::Moment(spelt(value))
        }
        _ if is_text && !matches!(value, Value::Array(_)) => Span::Text(spelt(value)),
        _ => Span::Json(spelt(value)),
    })
}

/// The value in the type whose text form this kind reads as the same.
fn fitted<'a>(value: &'a Value<'_>, kind: ValueKind) -> Result<Value<'a>, &'static str> {
    Ok(match value {
        Value::Null | Value::Text(_) | Value::Json(_) => value.borrowed(),
        Value::Bytes(_) if kind == ValueKind::Bytes => value.borrowed(),
        Value::Uuid(bytes) if kind == ValueKind::Bytes => Value::Bytes(bytes[..].into()),
        _ if kind == ValueKind::Bytes => return Err("expected bytes"),
        // Some programs do not say which of their bytes are text, or a UUID.
        Value::Bytes(bytes) => match (<[u8; 16]>::try_from(&**bytes), value.as_text()) {
            (Ok(uuid), _) if kind == ValueKind::Uuid => Value::Uuid(uuid),
            (_, Some(text)) => Value::Text(text.into()),
            (_, None) => return Err("expected text, and these bytes are not UTF-8"),
        },
        Value::Date(_) | Value::Time(_) | Value::DateTime(_) | Value::Instant(_)
            if kind.is_number() =>
        {
            return Err("expected a number, and the cell is a date or a time");
        }
        Value::Array(items) => {
            let (ValueKind::Array(&kind) | kind) = kind;
            Value::Array(items.iter().map(|item| element(item, kind)).collect::<Result<_, _>>()?)
        }
        _ => value.borrowed(),
    })
}

/// A list is read strictly, so a number loses the zeros behind its point here.
fn element<'a>(value: &'a Value<'_>, kind: ValueKind) -> Result<Value<'a>, &'static str> {
    Ok(match fitted(value, kind)? {
        number @ (Value::Float(_) | Value::Decimal(_)) if kind.is_integer() => {
            let whole = number.to_integer::<i128>("an integer");
            whole.map_or(number, |whole| Value::Text(whole.to_string().into()))
        }
        float @ Value::Float(_)
            if !matches!(kind, ValueKind::F32 | ValueKind::F64 | ValueKind::Json) =>
        {
            Value::Text(float.to_string().into())
        }
        other => other,
    })
}

/// Export writes a moment that a cell cannot hold in ISO 8601, also if the field has a `format`.
fn is_unformatted_moment(text: &str, field: &FileField) -> bool {
    field.pattern.as_ref().is_some_and(|pattern| {
        dates::by_pattern(text.trim(), pattern, field.column.kind()).is_none()
            && !dates::has_offset(text)
            && (DateTime::parse(text).is_some() || Time::parse(text).is_some())
    })
}
