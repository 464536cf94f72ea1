//! The one text form of each value, shared by files, JSON arrays and error messages.

use std::borrow::Cow;
use std::fmt::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;

use super::decimal::Digits;
use super::{Plain, Short, Value, ValueError, ValueKind, json};

/// ISO 8601 for dates, base64 for bytes, the shortest digits that read back for floats,
/// JSON for arrays, and `NULL`.
impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Null => f.write_str("NULL"),
            Value::Bool(flag) => flag.fmt(f),
            Value::Int(number) => f.write_str(itoa::Buffer::new().format(*number)),
            Value::UInt(number) => f.write_str(itoa::Buffer::new().format(*number)),
            Value::Float(float) => f.write_str(shortest(ryu::Buffer::new().format(*float))),
            Value::Decimal(text) | Value::Text(text) | Value::Json(text) => f.write_str(text),
            Value::Bytes(bytes) => base64::display::Base64Display::new(bytes, &BASE64).fmt(f),
            Value::Uuid(bytes) => f.write_str(Short::uuid(*bytes).as_str()),
            Value::Date(date) => date.fmt(f),
            Value::Time(time) => time.fmt(f),
            Value::DateTime(at) => at.fmt(f),
            Value::Instant(at) => f.write_str(Short::instant(*at).as_str()),
            Value::Array(items) => f.write_str(&json::array_text(items)),
        }
    }
}

fn shortest(float: &str) -> &str {
    float.strip_suffix(".0").unwrap_or(float)
}

impl Plain<'_> {
    /// The text form of a UUID, a date, a time or a timestamp.
    #[inline(always)]
    pub(crate) fn short_text(self) -> Option<Short> {
        Some(match self {
            Plain::Uuid(bytes) => Short::uuid(bytes),
            Plain::Date(date) => Short::date(date),
            Plain::Time(time) => Short::time(time),
            Plain::DateTime(at) => Short::date_time(at, b'T'),
            Plain::Instant(at) => Short::instant(at),
            _ => return None,
        })
    }
}

impl<'a> Value<'a> {
    /// Appends the text form, without the cost of `fmt`.
    pub(crate) fn push_to(&self, text: &mut String) {
        match self {
            Value::Int(number) => text.push_str(itoa::Buffer::new().format(*number)),
            Value::Decimal(own) | Value::Text(own) | Value::Json(own) => text.push_str(own),
            Value::Bytes(bytes) => BASE64.encode_string(bytes, text),
            Value::Array(items) => json::push_array(text, items),
            other => match other.plain().short_text() {
                Some(short) => text.push_str(short.as_str()),
                // Writing to a `String` cannot fail.
                None => drop(write!(text, "{other}")),
            },
        }
    }

    /// Reads the text form of a value of this kind.
    pub(crate) fn from_text(kind: ValueKind, text: Cow<'a, str>) -> Result<Self, ValueError> {
        let mismatch =
            |expected| ValueError::mismatch(expected, &Value::Text(Cow::Borrowed(&text)));
        match kind {
            ValueKind::Bytes => BASE64
                .decode(&*text)
                .map(|bytes| Value::Bytes(bytes.into()))
                .map_err(|_| mismatch("base64")),
            ValueKind::F32 | ValueKind::F64 => {
                // Rust reads a number that is too large as infinity.
                let overflowed =
                    |float: &f64| float.is_infinite() && Digits::parse(&text).is_some();
                let float = text.parse().ok().filter(|float| !overflowed(float));
                float.map(Value::Float).ok_or_else(|| mismatch("a number"))
            }
            ValueKind::Json | ValueKind::Array(_) => Ok(Value::Json(text)),
            _ => Ok(Value::Text(text)),
        }
    }

    /// The value as an error message quotes it: short, and with control characters escaped.
    pub(crate) fn describe(&self) -> String {
        const SHOWN: usize = 60;
        let clip = |text: &str| match text.char_indices().nth(SHOWN) {
            Some((end, _)) => format!("{}…", &text[..end]),
            None => text.to_owned(),
        };
        match self {
            Value::Text(text) | Value::Json(text) => format!("{:?}", clip(text)),
            Value::Bytes(bytes) => format!("{} bytes", bytes.len()),
            other => clip(&other.to_string()),
        }
    }
}
