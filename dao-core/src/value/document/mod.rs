//! The one spelling of a JSON document, with every digit of its numbers.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::decimal::Digits;

/// A document as compact text with sorted keys. No number changes its value.
pub(crate) fn sorted(text: &str) -> serde_json::Result<String> {
    if numbers(text).all(survives_parsing) {
        let mut document: serde_json::Value = serde_json::from_str(text)?;
        // Another crate may have turned on serde_json's `preserve_order`.
        document.sort_all_objects();
        return Ok(document.to_string());
    }
    sorted_with_digits(serde_json::from_str(text)?, MOST_DEPTH)
}

/// As deep as serde_json goes.
const MOST_DEPTH: usize = 128;

fn sorted_with_digits(raw: &RawValue, depth: usize) -> serde_json::Result<String> {
    let text = raw.get();
    let inner = |raw| sorted_with_digits(raw, depth - 1);
    Ok(match text.as_bytes()[0] {
        b'[' if depth > 0 => {
            let items = serde_json::from_str::<Vec<&RawValue>>(text)?.into_iter().map(inner);
            format!("[{}]", items.collect::<Result<Vec<_>, _>>()?.join(","))
        }
        b'{' if depth > 0 => {
            let members = serde_json::from_str::<BTreeMap<String, &RawValue>>(text)?.into_iter();
            let members = members.map(|(key, raw)| {
                Ok(format!("{}:{}", serde_json::Value::String(key), inner(raw)?))
            });
            format!("{{{}}}", members.collect::<serde_json::Result<Vec<_>>>()?.join(","))
        }
        b'[' | b'{' => {
            return Err(serde_json::Error::io(std::io::Error::other("it is nested too deeply")));
        }
        b'-' | b'0'..=b'9' if !survives_parsing(text) => text.to_owned(),
        _ => serde_json::from_str::<serde_json::Value>(text)?.to_string(),
    })
}

/// The numbers of a valid document, as they are spelt.
pub(crate) fn numbers(text: &str) -> impl Iterator<Item = &str> {
    let (mut quoted, mut escaped) = (false, false);
    let ends_number = move |letter: char| {
        let was_quoted = quoted;
        quoted ^= letter == '"' && !escaped;
        escaped = was_quoted && letter == '\\' && !escaped;
        was_quoted || !matches!(letter, '0'..='9' | '-' | '+' | '.' | 'e' | 'E')
    };
    text.split(ends_number)
        .filter(|token| token.starts_with(|c: char| c == '-' || c.is_ascii_digit()))
}

/// Whether a `serde_json::Value` holds this number exactly.
pub(crate) fn survives_parsing(number: &str) -> bool {
    let is_short = number.len() <= super::decimal::FLOAT_DIGITS && !number.contains(['e', 'E']);
    is_short
        || number
            .parse::<serde_json::Number>()
            .is_ok_and(|parsed| Digits::parse(&parsed.to_string()) == Digits::parse(number))
}
