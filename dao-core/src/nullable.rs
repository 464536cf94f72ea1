//! Lets serde tell a field that is `null` from one that is absent, for `#[serde(with = …)]`.
//!
//! See [`nullable`](fn@crate::nullable), which is the same for `deserialize_with`.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Reads `null` as `Some(None)`, and a value as `Some(Some(value))`. With `#[serde(default)]`, an
/// absent field is then `None`.
///
/// ```
/// #[derive(serde::Deserialize)]
/// struct NotePatch {
///     #[serde(default, deserialize_with = "generic_dao::nullable")]
///     note: Option<Option<String>>,
/// }
///
/// let note = |json| serde_json::from_str::<NotePatch>(json).unwrap().note;
/// assert_eq!([note("{}"), note(r#"{"note": null}"#)], [None, Some(None)]);
/// ```
pub fn deserialize<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    input: D,
) -> Result<Option<Option<T>>, D::Error> {
    Option::deserialize(input).map(Some)
}

/// Writes `Some(None)` as `null`. An absent field needs `skip_serializing_if = "Option::is_none"`,
/// and is an error without it, because `null` would clear the field.
pub fn serialize<S: Serializer, T: Serialize>(
    field: &Option<Option<T>>,
    output: S,
) -> Result<S::Ok, S::Error> {
    const ABSENT: &str = "an absent field needs `skip_serializing_if = \"Option::is_none\"`";
    field.as_ref().ok_or_else(|| serde::ser::Error::custom(ABSENT))?.serialize(output)
}
