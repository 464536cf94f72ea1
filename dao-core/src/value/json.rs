//! JSON text for documents, and for arrays on the databases that have none.

use std::borrow::{Borrow, Cow};

use serde_json::value::RawValue;

use super::{Value, ValueError, ValueKind};

/// The JSON text of a cell. A SQLite column declared `JSON` keeps a bare number as a number.
pub(crate) fn document_text(value: Value<'_>) -> Result<Cow<'_, str>, ValueError> {
    match value {
        Value::Null => Err(ValueError::mismatch("JSON", &value)),
        Value::Array(items) => Ok(array_text(&items).into()),
        other => other.into_text(),
    }
}

/// Booleans and finite numbers stay what they are; every other element is its text form.
pub(crate) fn array_text(items: &[Value<'_>]) -> String {
    let mut text =
        String::with_capacity(2 + items.iter().map(|it| it.heap_size() + 8).sum::<usize>());
    push_array(&mut text, items);
    text
}

/// Appends what [`array_text`] gives.
pub(crate) fn push_array<'a>(text: &mut String, items: impl IntoIterator<Item: Borrow<Value<'a>>>) {
    text.push('[');
    for (position, item) in items.into_iter().enumerate() {
        if position > 0 {
            text.push(',');
        }
        match item.borrow() {
            Value::Null => text.push_str("null"),
            item @ (Value::Bool(_) | Value::Int(_) | Value::UInt(_)) => item.push_to(text),
            // Unlike the text form this keeps `.0`, without which `-0` would lose its sign.
            Value::Float(float) if float.is_finite() => {
                text.push_str(ryu::Buffer::new().format(*float));
            }
            item => {
                text.push('"');
                let start = text.len();
                item.push_to(text);
                match needs_escapes(&text[start..]) {
                    true => {
                        let quoted = serde_json::Value::from(&text[start..]).to_string();
                        text.replace_range(start - 1.., &quoted);
                    }
                    false => text.push('"'),
                }
            }
        }
    }
    text.push(']');
}

/// Whether JSON needs more than a pair of quotes for this text.
#[inline]
pub(super) fn needs_escapes(text: &str) -> bool {
    text.bytes().fold(false, |any, byte| any | (byte < b' ') | (byte == b'"') | (byte == b'\\'))
}

/// Reads what [`array_text`] wrote. Numbers go by their own digits, never through a float.
pub(crate) fn parse_array(text: &str, kind: ValueKind) -> Result<Vec<Value<'_>>, ValueError> {
    let not_an_array =
        || ValueError::mismatch("a JSON array of scalars", &Value::Text(text.into()));
    let elements: Vec<&RawValue> = serde_json::from_str(text).map_err(|_| not_an_array())?;
    let mut items = Vec::with_capacity(elements.len());
    for element in elements {
        items.push(match element.get() {
            "null" => Value::Null,
            nested if nested.starts_with(['[', '{']) => return Err(not_an_array()),
            escaped if escaped.contains('\\') => {
                let text: String = serde_json::from_str(escaped).map_err(ValueError::new)?;
                Value::from_text(kind, text.into())?
            }
            quoted if quoted.starts_with('"') => {
                Value::from_text(kind, quoted[1..quoted.len() - 1].into())?
            }
            bare => Value::from_text(kind, bare.into())?,
        });
    }
    Ok(items)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_elements_are_spelt_as_serde_json_spells_them() {
        let mut random = fastrand::Rng::with_seed(1);
        let letters = ['a', '"', '\\', '/', '\n', '\0', '\u{1f}', '\u{7f}', 'é', ',', ']', '😀'];
        for _ in 0..2_000 {
            let count = random.usize(..4);
            let word = |_| {
                let length = random.usize(..4);
                (0..length).map(|_| random.choice(letters).unwrap()).collect::<String>()
            };
            let words = Vec::from_iter((0..count).map(word));
            let items = Vec::from_iter(words.iter().map(|word| Value::Text(word.into())));
            let text = array_text(&items);
            assert_eq!(text, serde_json::to_string(&words).unwrap());
            assert_eq!(parse_array(&text, ValueKind::Text).unwrap(), items);
        }
    }
}
