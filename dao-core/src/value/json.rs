//! JSON text for documents, and for arrays on the databases that have none.

use serde_json::value::RawValue;

use super::{Value, ValueError, ValueKind};

/// The JSON text of a cell. A SQLite column declared `JSON` keeps a bare number as a number.
pub(crate) fn document_text(value: Value<'_>) -> Result<std::borrow::Cow<'_, str>, ValueError> {
    match value {
        Value::Null => Err(ValueError::mismatch("JSON", &value)),
        Value::Array(items) => Ok(array_text(&items).into()),
        other => other.into_text(),
    }
}

/// Booleans and finite numbers stay what they are; every other element is its text form.
pub(crate) fn array_text(items: &[Value<'_>]) -> String {
    let element = |item: &Value<'_>| match item {
        Value::Null => "null".to_owned(),
        Value::Bool(_) | Value::Int(_) | Value::UInt(_) => item.to_string(),
        // Unlike the text form this keeps `.0`, without which `-0` would lose its sign.
        Value::Float(float) if float.is_finite() => ryu::Buffer::new().format(*float).to_owned(),
        other => serde_json::Value::String(other.to_string()).to_string(),
    };
    format!("[{}]", items.iter().map(element).collect::<Vec<_>>().join(","))
}

/// Reads what [`array_text`] wrote. Numbers go by their own digits, never through a float.
pub(crate) fn parse_array(text: &str, kind: ValueKind) -> Result<Vec<Value<'static>>, ValueError> {
    let not_an_array =
        || ValueError::mismatch("a JSON array of scalars", &Value::Text(text.into()));
    let elements: Vec<&RawValue> = serde_json::from_str(text).map_err(|_| not_an_array())?;
    let element = |raw: &RawValue| match raw.get() {
        "null" => Ok(Value::Null),
        nested if nested.starts_with(['[', '{']) => Err(not_an_array()),
        quoted if quoted.starts_with('"') => {
            let text: String = serde_json::from_str(quoted).map_err(ValueError::new)?;
            Value::from_text(kind, text.into())
        }
        bare => Value::from_text(kind, bare.to_owned().into()),
    };
    elements.into_iter().map(element).collect()
}
