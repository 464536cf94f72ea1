//! JSON documents as field types.

use std::io;
use std::ops::{Deref, DerefMut};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::value::{ArrayElement, ByValue, DaoValue, Value, ValueError, ValueKind, document, json};

/// Stores any serde type as a JSON document.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct Json<T>(pub T);

impl<T> Deref for Json<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Json<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T> From<T> for Json<T> {
    fn from(value: T) -> Self {
        Self(value)
    }
}

impl<T: Serialize + DeserializeOwned + Send + Sync + 'static> ByValue for Json<T> {}
impl ByValue for serde_json::Value {}
impl<T: Serialize + DeserializeOwned + Send + Sync + 'static> ArrayElement for Json<T> {}
impl ArrayElement for serde_json::Value {}

impl<T: Serialize + DeserializeOwned + Send + Sync + 'static> DaoValue for Json<T> {
    const KIND: ValueKind = ValueKind::Json;

    fn to_value(&self) -> Result<Value<'_>, ValueError> {
        let text = match sorted_without_a_tree(&self.0) {
            Some(text) => text,
            None => sorted_text(&serde_json::to_value(&self.0).map_err(ValueError::new)?),
        };
        // serde_json writes NaN and the infinities as `null`.
        if text.contains("null") {
            parse::<T>(&text).map_err(|error| {
                ValueError::new(format_args!("it would not read back: {error}"))
            })?;
        }
        Ok(Value::Json(text.into()))
    }

    fn from_value(value: Value<'_>) -> Result<Self, ValueError> {
        parse(&json::document_text(value)?).map(Json)
    }
}

impl DaoValue for serde_json::Value {
    const KIND: ValueKind = ValueKind::Json;

    fn to_value(&self) -> Result<Value<'_>, ValueError> {
        Ok(Value::Json(sorted_text(self).into()))
    }

    fn from_value(value: Value<'_>) -> Result<Self, ValueError> {
        let text = json::document_text(value)?;
        let document = parse(&text)?;
        match document::numbers(&text).find(|number| !document::survives_parsing(number)) {
            Some(number) => {
                Err(Value::Decimal(number.into()).does_not_fit("a number of `serde_json::Value`"))
            }
            None => Ok(document),
        }
    }

    /// Any document will do, so one keeps the digits that this type has no room for.
    fn normalize(value: Value<'_>) -> Result<Value<'_>, ValueError> {
        let text = json::document_text(value)?;
        let sorted = document::sorted(&text).map_err(|error| unreadable(&error, &text))?;
        Ok(Value::Json(sorted.into()))
    }
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T, ValueError> {
    serde_json::from_str(text).map_err(|error| unreadable(&error, text))
}

fn unreadable(error: &serde_json::Error, text: &str) -> ValueError {
    ValueError::new(format_args!("{error} in the JSON {}", Value::Json(text.into()).describe()))
}

/// Sorted even if another crate turns on serde_json's `preserve_order`.
fn sorted_text(document: &serde_json::Value) -> String {
    if is_sorted(document) {
        return document.to_string();
    }
    let mut document = document.clone();
    document.sort_all_objects();
    document.to_string()
}

fn is_sorted(document: &serde_json::Value) -> bool {
    match document {
        serde_json::Value::Array(items) => items.iter().all(is_sorted),
        serde_json::Value::Object(members) => {
            members.keys().is_sorted() && members.values().all(is_sorted)
        }
        _ => true,
    }
}

/// The text that the way through a `serde_json::Value` would give, where that is certain.
fn sorted_without_a_tree(value: &impl Serialize) -> Option<String> {
    let mut text = Vec::with_capacity(128);
    value.serialize(&mut serde_json::Serializer::with_formatter(&mut text, NoSingles)).ok()?;
    document::sorted_in_one_pass(str::from_utf8(&text).ok()?)
}

/// Refuses an `f32`, which has other digits in a `serde_json::Value`.
struct NoSingles;

impl serde_json::ser::Formatter for NoSingles {
    fn write_f32<W: ?Sized + io::Write>(&mut self, _: &mut W, _: f32) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[derive(Serialize)]
    enum Shape {
        Dot,
        Circle { radius: f64, centre: (i8, u64) },
    }

    /// Whether the way without a tree was taken.
    fn agrees_with_the_tree(value: impl Serialize) -> bool {
        let Some(text) = sorted_without_a_tree(&value) else { return false };
        assert_eq!(text, sorted_text(&serde_json::to_value(&value).unwrap()));
        true
    }

    #[test]
    fn a_document_has_one_text() {
        for radius in [0.1, -0.0, 1e300, 5e-324, 1.0 / 3.0, f64::NAN] {
            let shapes = [Shape::Dot, Shape::Circle { radius, centre: (-1, u64::MAX) }];
            assert!(agrees_with_the_tree(shapes));
        }
        assert!(agrees_with_the_tree(HashMap::from([(10, "\"é\n"), (9, ""), (-1, "\\")])));
        assert!(agrees_with_the_tree((None::<u8>, (), 'x', i128::from(i64::MIN))));
        assert!(!agrees_with_the_tree([0.1_f32]));
        assert!(!agrees_with_the_tree(u128::MAX));
    }
}
