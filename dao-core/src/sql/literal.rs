//! Values as SQL text, for the lists that are too long for parameters and for migrations.

use super::Backend;
use crate::value::Value;
use crate::value::decimal::Digits;

/// Lists up to this many rows are padded to a power of two and stay prepared.
pub(super) const LONGEST_CACHED: usize = 1024;

impl Backend {
    /// Text in quotes, for SQL that people read.
    #[cfg(feature = "migrate")]
    pub(crate) fn text_literal(self, text: &str) -> String {
        let doubled = text.replace('\'', "''");
        match self {
            Backend::MySql => format!("'{}'", doubled.replace('\\', r"\\")),
            // This form is read alike whatever `standard_conforming_strings` says.
            Backend::Postgres if text.contains('\\') => {
                format!("E'{}'", doubled.replace('\\', r"\\"))
            }
            _ => format!("'{doubled}'"),
        }
    }

    /// For a list with more values than a statement can have parameters. Only digits, hyphens
    /// and letters of it reach the text: numbers in decimal, any other character in hexadecimal.
    pub(crate) fn literal(self, value: &Value<'_>) -> String {
        let hex = |bytes: &[u8]| -> String {
            let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
            digits.map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])).collect()
        };
        match (self, value) {
            (_, Value::Null) => "NULL".to_owned(),
            (_, Value::Int(_) | Value::UInt(_)) => value.to_string(),
            (_, Value::Float(float)) if float.is_infinite() => format!("{}e999", float.signum()),
            (_, Value::Float(float)) => format!("{float:e}"),
            (_, Value::Decimal(text)) if Digits::parse(text).is_some() => text.to_string(),
            (_, Value::Bytes(bytes)) => format!("X'{}'", hex(bytes)),
            (Backend::Sqlite, Value::Text(text))
                if text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-') =>
            {
                format!("'{text}'")
            }
            // Bytes would be read in the file's encoding, which may be UTF-16.
            (Backend::Sqlite, text) => {
                let escaped = |unit: u16| match u8::try_from(unit) {
                    Ok(plain) if plain.is_ascii_alphanumeric() => char::from(plain).to_string(),
                    _ => format!("\\u{unit:04x}"),
                };
                let escaped: String = text.to_string().encode_utf16().map(escaped).collect();
                format!("json_extract('\"{escaped}\"', '$')")
            }
            (_, text) => format!("_utf8mb4 X'{}'", hex(text.to_string().as_bytes())),
        }
    }
}
