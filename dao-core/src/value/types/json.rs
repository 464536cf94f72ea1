//! JSON documents as field types.

use std::ops::{Deref, DerefMut};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::value::decimal::Digits;
use crate::value::{ByValue, DaoValue, Value, ValueError, ValueKind, json};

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
        match long_numbers(&text).find(|number| !survives_parsing(number)) {
            Some(number) => {
                Err(Value::Decimal(number.into()).does_not_fit("a number of `serde_json::Value`"))
            }
            None => Ok(document),
        }
    }
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T, ValueError> {
    serde_json::from_str(text).map_err(|error| {
        ValueError::new(format_args!("{error} in the JSON {}", Value::Json(text.into()).describe()))
    })
}

/// Sorted even if another crate turns on serde_json's `preserve_order`.
fn sorted_text(mut document: serde_json::Value) -> String {
    document.sort_all_objects();
    document.to_string()
}

/// The numbers of a valid document that have too many digits to be sure of.
fn long_numbers(text: &str) -> impl Iterator<Item = &str> {
    let (mut quoted, mut escaped) = (false, false);
    let ends_number = move |letter: char| {
        let was_quoted = quoted;
        quoted ^= letter == '"' && !escaped;
        escaped = was_quoted && letter == '\\' && !escaped;
        was_quoted || !matches!(letter, '0'..='9' | '-' | '+' | '.' | 'e' | 'E')
    };
    text.split(ends_number).filter(|token| token.len() > 15)
}

fn survives_parsing(number: &str) -> bool {
    let parsed = number.parse::<serde_json::Number>();
    parsed.is_ok_and(|parsed| Digits::parse(&parsed.to_string()) == Digits::parse(number))
}
