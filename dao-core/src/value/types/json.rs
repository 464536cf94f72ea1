//! JSON documents as field types.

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
        let text = sorted_text(serde_json::to_value(&self.0).map_err(ValueError::new)?);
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
        Ok(Value::Json(sorted_text(self.clone()).into()))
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
fn sorted_text(mut document: serde_json::Value) -> String {
    document.sort_all_objects();
    document.to_string()
}
