//! Values for a MySQL column of another kind than their field.
//!
//! The server would convert them itself, and never exactly: `abc` equals 0, the text `5` is 53 in a
//! `BIT` column, and the number 5 is the fifth label of an enum. So they are converted here.

use crate::catalog::ColumnType;
use crate::value::decimal::Digits;
use crate::value::{Value, ValueError};

/// The most decimal places that MySQL has.
const MOST_PLACES: usize = 30;

/// A portable value as it is written to such a column.
pub(in crate::sql::render) fn written<'a>(
    ty: &ColumnType,
    value: Value<'a>,
) -> Result<Value<'a>, ValueError> {
    Ok(match (ty, &value) {
        (ColumnType::Integer { .. } | ColumnType::Bool, Value::Text(_)) => {
            let number = value.to_integer::<i128>("an integer column")?;
            let signed = i64::try_from(number).map(Value::Int);
            let any = signed.or_else(|_| u64::try_from(number).map(Value::UInt));
            any.map_err(|_| value.does_not_fit("an integer column"))?
        }
        (ColumnType::Float { .. }, Value::Text(_)) => Value::Float(value.to_f64()?),
        // Beside the column in a `CASE`, text would make text of the column, with six digits.
        (ColumnType::Float { .. }, Value::Decimal(digits)) => {
            digits.parse().map_or(value, Value::Float)
        }
        _ => spelt(ty, value),
    })
}

/// An integer as its digits, if the column holds text.
pub(super) fn spelt<'a>(ty: &ColumnType, value: Value<'a>) -> Value<'a> {
    use ColumnType::{Bytes, Enum, Text};
    match (ty, &value) {
        (Text { .. } | Enum { .. } | Bytes { .. }, Value::Int(_) | Value::UInt(_)) => {
            Value::Text(value.to_string().into())
        }
        _ => value,
    }
}

/// A portable value as such a column is compared with it. It fails if the column has no such values.
pub(super) fn compared<'a>(ty: &ColumnType, value: Value<'a>) -> Result<Value<'a>, ValueError> {
    let Value::Text(text) = &value else { return Ok(value) };
    // A zero date and a duration are no dates or times of ours.
    let is_made_of = |signs: &str, telling: char| {
        text.contains(telling) && text.chars().all(|it| it.is_ascii_digit() || signs.contains(it))
    };
    match ty {
        ColumnType::Decimal { .. } => match Digits::from_value(&value)? {
            digits if digits.fraction.len() > MOST_PLACES => {
                Err(value.does_not_fit("a decimal column"))
            }
            digits => Ok(Value::Decimal(digits.to_text(0).into())),
        },
        ColumnType::Date | ColumnType::Timestamp { .. } if !is_made_of("-:.T ", '-') => {
            value.to_date_time().map(|at| Value::Text(at.to_sql_text().into()))
        }
        ColumnType::Time { .. } if !is_made_of("-:.", ':') => {
            Err(ValueError::mismatch("a time", &value))
        }
        ColumnType::Uuid => value.to_uuid().map(|_| value),
        _ => written(ty, value),
    }
}
