//! The form in which a field's value goes into a column. What is written here stays readable in
//! every release, so a form is never changed.

mod plain;

pub(crate) use plain::PlainForm;

use super::Backend;
use crate::catalog::{Affinity, mentions};
use crate::entity::ColumnDef;
use crate::value::decimal::Digits;
use crate::value::{Value, ValueError, ValueKind, json};

/// Checks a value against the field's limits and gives it its stored form.
#[inline]
pub(crate) fn for_write<'a>(
    backend: Backend,
    column: &ColumnDef,
    value: Value<'a>,
) -> Result<Value<'a>, ValueError> {
    let value = match value {
        Value::Null | Value::Int(_) if !column.is_interpreted() => return Ok(value),
        value => column.interpret(value)?,
    };
    if let Some(places) = column.second_places() {
        check_seconds(column, places, &value)?;
    }
    if column.len.is_some() || column.precision.is_some() {
        check_size(column, &value)?;
    }
    portable(backend, for_column(backend, column, value)?)
}

/// The stored form of an imported cell of a `file(verbatim)` field. SQLite gets its own back as is.
pub(crate) fn for_verbatim<'a>(
    backend: Backend,
    column: &ColumnDef,
    value: Value<'a>,
) -> Result<Value<'a>, ValueError> {
    match (backend, value) {
        (Backend::Sqlite, cell @ (Value::Int(_) | Value::Text(_) | Value::Bytes(_))) => Ok(cell),
        (Backend::Sqlite, cell @ Value::Float(_)) => portable(backend, cell),
        (_, value) => for_write(backend, column, value),
    }
}

fn check_seconds(column: &ColumnDef, places: u16, value: &Value<'_>) -> Result<(), ValueError> {
    let time = match value {
        Value::Time(time) => *time,
        Value::DateTime(at) | Value::Instant(at) => at.time(),
        _ => return Ok(()),
    };
    if time.cut_to(places) == time {
        return Ok(());
    }
    let attribute = if column.unix.is_some() { "unix" } else { "scale" };
    Err(ValueError::new(format_args!(
        "the seconds of {value} have more than the {places} decimal places of the field's `{attribute}`"
    )))
}

fn check_size(column: &ColumnDef, value: &Value<'_>) -> Result<(), ValueError> {
    let (size, unit, limit, attribute) = match (value, column.len, column.precision) {
        (Value::Text(text), Some(len), _) => {
            (text.chars().count(), "characters", len as usize, "len")
        }
        (Value::Bytes(bytes), Some(len), _) => (bytes.len(), "bytes", len as usize, "len"),
        (Value::Decimal(_), _, Some(precision)) => {
            let digits = Digits::from_value(value)?;
            let fraction = column.scale.map_or(digits.fraction.len(), usize::from);
            (digits.whole.len() + fraction, "digits", usize::from(precision), "precision")
        }
        _ => return Ok(()),
    };
    if size <= limit {
        return Ok(());
    }
    Err(ValueError::new(format_args!(
        "the value has {size} {unit}, and the field's `{attribute}` is {limit}"
    )))
}

/// The part of the stored form that the field's attributes decide; comparisons need it too.
#[inline]
pub(crate) fn for_column<'a>(
    backend: Backend,
    column: &ColumnDef,
    value: Value<'a>,
) -> Result<Value<'a>, ValueError> {
    if let (Some(unit), Value::DateTime(at) | Value::Instant(at)) = (column.unix, &value) {
        // A time between two numbers equals neither.
        let (number, is_exact) = unit.floor(*at);
        return Ok(if is_exact { Value::Int(number) } else { Value::Null });
    }
    let declares = |words| column.sql_type_on(backend).is_some_and(|name| mentions(name, words));
    Ok(match (backend, value) {
        // The driver encodes by the type that the server names.
        (Backend::Postgres, value) => value,
        (_, Value::Uuid(bytes)) if declares(&["binary", "blob", "bytea"]) => {
            Value::Bytes(bytes.to_vec().into())
        }
        (_, Value::Uuid(bytes)) if declares(&["char(32)"]) => {
            Value::Text(format!("{:032x}", u128::from_be_bytes(bytes)).into())
        }
        // MySQL compares a `FLOAT` column by its binary value, not by its digits.
        (Backend::MySql, Value::Float(float)) if column.kind() == ValueKind::F32 => {
            Value::Float((float as f32).into())
        }
        (Backend::Sqlite, Value::Decimal(text)) if is_sqlite_text(column) => Value::Text(text),
        (_, value) => value,
    })
}

/// Reduces a value to what the backend's driver can send, or refuses it. On SQLite, a decimal stays
/// a decimal only if no number can hold it: it is sent as text, which a numeric column would round.
#[inline]
pub(crate) fn portable(backend: Backend, value: Value<'_>) -> Result<Value<'_>, ValueError> {
    Ok(match (backend, value) {
        (Backend::Postgres, value)
        | (_, value @ (Value::Null | Value::Int(_) | Value::Text(_) | Value::Bytes(_))) => value,
        (Backend::Sqlite, value @ Value::UInt(_)) => {
            return Err(value.does_not_fit("SQLite's 64-bit signed integers"));
        }
        (Backend::Sqlite, Value::Float(float)) if float.is_nan() => {
            return Err(ValueError::new("SQLite cannot store NaN"));
        }
        (Backend::MySql, Value::Float(float)) if !float.is_finite() => {
            return Err(ValueError::new(format_args!("MySQL cannot store {float}")));
        }
        (Backend::Sqlite, value @ Value::Decimal(_)) => {
            Digits::from_value(&value)?.to_sqlite_number().unwrap_or(value)
        }
        (_, value @ (Value::UInt(_) | Value::Float(_) | Value::Decimal(_))) => value,
        (_, Value::Bool(flag)) => Value::Int(flag.into()),
        (_, Value::DateTime(at) | Value::Instant(at)) => Value::Text(at.to_sql_text().into()),
        (_, Value::Json(text)) => Value::Text(text),
        (_, Value::Array(items)) => Value::Text(json::array_text(&items).into()),
        (_, value @ (Value::Uuid(_) | Value::Date(_) | Value::Time(_))) => {
            Value::Text(value.plain().short_text().unwrap_or_default().as_str().to_owned().into())
        }
    })
}

/// Whether the field's `sql_type` is one that SQLite keeps text in.
pub(crate) fn is_sqlite_text(column: &ColumnDef) -> bool {
    column.sql_type_on(Backend::Sqlite).is_some_and(|name| Affinity::of(name) == Affinity::Text)
}

/// A field's `sql_type` without the clauses that may follow the type, for DDL.
pub(crate) fn type_name(sql_type: &str) -> &str {
    let lower = sql_type.to_ascii_lowercase();
    let clauses = [" generated ", " as ", " collate ", " default ", " auto_increment"];
    let is_unquoted = |&at: &usize| lower[..at].matches('"').count().is_multiple_of(2);
    let starts = clauses.iter().flat_map(|word| lower.match_indices(word).map(|(at, _)| at));
    &sql_type[..starts.filter(is_unquoted).min().unwrap_or(sql_type.len())]
}

/// Whether this type of PostgreSQL has no order, or takes different values for equal.
pub(crate) fn is_unordered(sql_type: &str) -> bool {
    const UNORDERED: &str = "json jsonpath xml point line lseg box path polygon circle xid cid \
        aclitem refcursor txid_snapshot pg_snapshot";
    let element = sql_type.split('[').next().unwrap_or_default().trim();
    UNORDERED.split(' ').any(|unordered| unordered.eq_ignore_ascii_case(element))
}

/// Whether a field has such a type, so that its text is compared and sorted instead.
pub(crate) fn compares_as_text(backend: Backend, column: &ColumnDef) -> bool {
    text_cast(backend, column).is_some_and(|sql_type| is_unordered(&sql_type))
}

/// The PostgreSQL type that a text field is cast to and from, if its `sql_type` is not text.
pub(crate) fn text_cast(backend: Backend, column: &ColumnDef) -> Option<String> {
    (backend == Backend::Postgres && column.kind() == ValueKind::Text).then_some(())?;
    let sql_type = type_name(column.sql_type_on(backend)?);
    // A cast to a sized type cuts the value short; without the size, the column refuses it.
    let unsized_type = match (sql_type.split_once('('), sql_type.rsplit_once(')')) {
        (Some((before, _)), Some((_, after))) if !sql_type.contains('"') => {
            [before.trim_end(), after].concat()
        }
        _ => sql_type.to_owned(),
    };
    let (element, dimensions) =
        unsized_type.split_at(unsized_type.find('[').unwrap_or(unsized_type.len()));
    let element = element.trim().to_ascii_lowercase();
    let is_text = ["text", "varchar", "char", "character", "character varying", "bpchar"]
        .contains(&element.as_str());
    match (is_text, element.as_str()) {
        (true, _) if dimensions.is_empty() => None,
        // On their own, `char` and `bit` have size 1.
        (true, _) => Some(format!("text{dimensions}")),
        (false, "bit") => Some(format!("varbit{dimensions}")),
        (false, _) => Some(unsized_type),
    }
}

/// The text that PostgreSQL shows for a value. A cast to `text` gives another for some types.
pub(super) const OWN_TEXT: &str = "CASE WHEN @ IS DISTINCT FROM NULL THEN format('%s', @) END";
