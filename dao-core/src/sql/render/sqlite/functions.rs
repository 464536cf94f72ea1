//! The functions that the driver adds to a connection, for what SQLite cannot compute exactly. They
//! read a cell as a field would. Their names stand in no stored schema, so they are free to change.

use std::cmp::Ordering;
use std::collections::HashMap;

use chrono::{Datelike, Days};
use serde_json::value::RawValue;

use super::dates::with_fraction;
use crate::sql::tree::QUOTIENT_PLACES;
use crate::value::convert::widen;
use crate::value::decimal::{Digits, plain_digits, with_scale};
use crate::value::exact::Exact;
use crate::value::{Date, DateTime, Time, UnixUnit, Value, ValueError, ValueKind, json};

type Converted<T = Value<'static>> = Result<T, ValueError>;

/// It gets no NULL: with one among the arguments, the result is NULL.
pub(crate) type Scalar = fn(&[Value<'_>]) -> Converted;

/// Fails with its argument, and so must not be worked out ahead of time.
pub(crate) const FAIL: &str = "dao_fail";
pub(crate) const DECIMAL_COLLATION: &str = "dao_decimal";
pub(crate) const MOST_ARGUMENTS: usize = 3;
pub(super) const UUID_SPELLINGS: usize = 6;

/// Each with its name and the number of its arguments.
pub(crate) static SCALARS: [(&str, usize, Scalar); 41] = [
    (FAIL, 1, |it| Err(ValueError::new(&it[0]))),
    ("dao_bool", 1, |it| Ok(Value::Int(it[0].to_bool()?.into()))),
    ("dao_integer", 1, |it| integer(&it[0]).map(Value::Int)),
    ("dao_float", 1, |it| it[0].to_f64().map(Value::Float)),
    ("dao_f32", 1, |it| Ok(Value::Float(widen(it[0].to_f32()?)))),
    ("dao_widened", 1, |it| Ok(Value::Float(it[0].to_f32()?.into()))),
    ("dao_decimal", 1, |it| shortest(&it[0])),
    ("dao_scaled", 2, |it| shortest(&with_scale(it[0].borrowed(), it[1].to_integer("a scale")?)?)),
    ("dao_text", 1, |it| Ok(text(it[0].borrowed().into_text()?))),
    ("dao_bytes", 1, |it| Ok(Value::Bytes(it[0].borrowed().into_bytes()?).into_owned())),
    ("dao_json", 1, |it| Ok(text(json::document_text(it[0].borrowed())?))),
    ("dao_uuid", 1, |it| Ok(text(Value::Uuid(it[0].to_uuid()?).to_string()))),
    ("dao_uuid_spelling", 2, uuid_spelling),
    ("dao_time", 1, |it| Ok(text(with_fraction(it[0].to_time()?.to_string())))),
    ("dao_moment", 1, |it| it[0].to_date_time().map(moment)),
    ("dao_unix", 2, |it| {
        let unit = if it[1] == Value::Int(0) { UnixUnit::Seconds } else { UnixUnit::Millis };
        unit.read(it[0].borrowed())?.to_date_time().map(moment)
    }),
    ("dao_integer_add", 2, |it| integers(it, i64::checked_add)),
    ("dao_integer_subtract", 2, |it| integers(it, i64::checked_sub)),
    ("dao_integer_multiply", 2, |it| integers(it, i64::checked_mul)),
    ("dao_integer_divide", 2, |it| match integer(&it[1])? {
        0 => Ok(Value::Null),
        _ => integers(it, i64::checked_div),
    }),
    ("dao_float_add", 2, |it| floats(it, |a, b| a + b)),
    ("dao_float_subtract", 2, |it| floats(it, |a, b| a - b)),
    ("dao_float_multiply", 2, |it| floats(it, |a, b| a * b)),
    ("dao_float_divide", 2, |it| match float(&it[1])? == 0.0 {
        true => Ok(Value::Null),
        false => floats(it, |a, b| a / b),
    }),
    ("dao_decimal_add", 2, |it| decimals(it, Exact::plus)),
    ("dao_decimal_subtract", 2, |it| decimals(it, Exact::minus)),
    ("dao_decimal_multiply", 2, |it| decimals(it, Exact::times)),
    ("dao_decimal_divide", 2, |it| {
        let quotient = Exact::new(&it[0])?.quotient(Exact::new(&it[1])?, QUOTIENT_PLACES as u32)?;
        Ok(quotient.map_or(Value::Null, |quotient| text(quotient.to_text())))
    }),
    ("dao_char_count", 1, |it| {
        Ok(Value::Int(it[0].borrowed().into_text()?.chars().count() as i64))
    }),
    ("dao_substring", 3, |it| {
        let (start, length) = (it[1].to_integer("a position")?, it[2].to_integer("a length")?);
        Ok(text(String::from_iter(it[0].borrowed().into_text()?.chars().skip(start).take(length))))
    }),
    ("dao_ends_with", 2, |it| {
        let (whole, end) = (it[0].borrowed().into_text()?, it[1].borrowed().into_text()?);
        Ok(Value::Int(whole.ends_with(&*end).into()))
    }),
    ("dao_year", 1, |it| Ok(Value::Int(it[0].to_date_time()?.date().parts().0.into()))),
    ("dao_month", 1, |it| Ok(Value::Int(it[0].to_date_time()?.date().parts().1.into()))),
    ("dao_day", 1, |it| Ok(Value::Int(it[0].to_date_time()?.date().parts().2.into()))),
    ("dao_start_of_year", 1, |it| start_of(&it[0], |day| day.with_ordinal(1))),
    ("dao_start_of_month", 1, |it| start_of(&it[0], |day| day.with_day(1))),
    ("dao_start_of_week", 1, |it| {
        start_of(&it[0], |day| {
            day.checked_sub_days(Days::new(day.weekday().num_days_from_monday().into()))
        })
    }),
    ("dao_start_of_day", 1, |it| start_of(&it[0], Some)),
    ("dao_start_of_hour", 1, |it| {
        let at = it[0].to_date_time()?;
        Ok(moment(DateTime::new(
            at.date(),
            Time::new(at.time().parts().0, 0, 0, 0).unwrap_or(at.time()),
        )))
    }),
    ("dao_has", 3, has),
    ("dao_json_at", 3, json_at),
];

/// Gives the result of an aggregate from the sum of its values.
pub(crate) type Finish = fn(Exact) -> Value<'static>;

/// Each takes a number, and its field's `scale` if there is one.
pub(crate) static SUMS: [(&str, Finish); 2] = [
    ("dao_decimal_sum", |sum| text(sum.to_text())),
    // A sum past `i64` is text, which a `u64` can read and which is above every number.
    ("dao_integer_sum", |sum| {
        sum.to_text().parse().map_or_else(|_| text(sum.to_text()), Value::Int)
    }),
];

#[inline]
pub(crate) fn add(sum: Exact, arguments: &[Value<'_>]) -> Converted<Exact> {
    sum.plus(match arguments {
        [number, Value::Int(scale)] => Exact::with_scale(number, *scale as u16)?,
        _ => Exact::new(&arguments[0])?,
    })
}

/// The order of two decimals in their shortest text. Any other text sorts after them.
pub(crate) fn compare_decimals(a: &[u8], b: &[u8]) -> Ordering {
    let parts = |bytes| {
        let text = str::from_utf8(bytes).ok()?;
        Some((text.starts_with('-'), (plain_digits(text)?.0, text)))
    };
    match (parts(a), parts(b)) {
        (Some((false, a)), Some((false, b))) | (Some((true, b)), Some((true, a))) => a.cmp(&b),
        (Some((a_is_negative, _)), Some((b_is_negative, _))) => b_is_negative.cmp(&a_is_negative),
        (first, second) => (first.is_none(), a).cmp(&(second.is_none(), b)),
    }
}

fn text(text: impl Into<String>) -> Value<'static> {
    Value::Text(text.into().into())
}

fn shortest(number: &Value<'_>) -> Converted {
    Digits::from_value(number).map(|digits| text(digits.to_text(0)))
}

fn moment(at: DateTime) -> Value<'static> {
    text(with_fraction(at.to_sql_text()))
}

fn integer(number: &Value<'_>) -> Converted<i64> {
    number.to_integer("`i64`")
}

/// The nearest float.
fn float(number: &Value<'_>) -> Converted<f64> {
    match number {
        Value::Int(integer) => Ok(*integer as f64),
        Value::Text(digits) => digits.parse().map_err(|_| ValueError::mismatch("a number", number)),
        _ => number.to_f64(),
    }
}

fn integers(operands: &[Value<'_>], op: fn(i64, i64) -> Option<i64>) -> Converted {
    let result = op(integer(&operands[0])?, integer(&operands[1])?);
    result.map(Value::Int).ok_or_else(|| ValueError::new("the result overflows `i64`"))
}

fn floats(operands: &[Value<'_>], op: fn(f64, f64) -> f64) -> Converted {
    let (a, b) = (float(&operands[0])?, float(&operands[1])?);
    match op(a, b) {
        result if result.is_nan() => Err(ValueError::new("the result is NaN, which SQLite lacks")),
        result if result.is_infinite() && a.is_finite() && b.is_finite() => {
            Err(ValueError::new("the result overflows `f64`"))
        }
        result => Ok(Value::Float(result)),
    }
}

fn decimals(operands: &[Value<'_>], op: fn(Exact, Exact) -> Converted<Exact>) -> Converted {
    op(Exact::new(&operands[0])?, Exact::new(&operands[1])?).map(|result| text(result.to_text()))
}

fn start_of(
    at: &Value<'_>,
    first_day: fn(chrono::NaiveDate) -> Option<chrono::NaiveDate>,
) -> Converted {
    let day = first_day(at.to_date_time()?.date().to_chrono()).and_then(Date::from_chrono);
    day.map(|day| moment(day.midnight())).ok_or_else(|| at.does_not_fit("the years 1 to 9999"))
}

/// A cell that is no UUID has no spellings, and so is related to nothing.
fn uuid_spelling(arguments: &[Value<'_>]) -> Converted {
    let Ok(uuid) = arguments[0].to_uuid() else { return Ok(Value::Null) };
    let hyphenated = Value::Uuid(uuid).to_string();
    Ok(match integer(&arguments[1])? {
        0 => text(hyphenated),
        1 => text(hyphenated.to_ascii_uppercase()),
        2 => text(hyphenated.replace('-', "")),
        3 => text(hyphenated.replace('-', "").to_ascii_uppercase()),
        4 => Value::Bytes(uuid.to_vec().into()),
        _ => Value::Bytes(hyphenated.into_bytes().into()),
    })
}

fn named(name: &Value<'_>) -> Converted<Scalar> {
    let found =
        SCALARS.iter().find(|(known, count, _)| Some(*known) == name.as_text() && *count == 1);
    found.map(|(.., function)| *function).ok_or_else(|| ValueError::mismatch("a reader", name))
}

/// Takes a list, a list of the one element to look for, and the reader of their kind.
fn has(arguments: &[Value<'_>]) -> Converted {
    let (reader, name) = (named(&arguments[2])?, arguments[2].as_text());
    let elements = |list: &Value<'_>| -> Converted<Vec<Value<'static>>> {
        let kind = if matches!(name, Some("dao_float" | "dao_f32")) {
            ValueKind::F64
        } else {
            ValueKind::Text
        };
        let text = json::document_text(list.borrowed())?;
        let all = json::parse_array(&text, kind)?;
        let read = |element: Value<'_>| match name {
            // Both are spelt in one way, and an integer may be beyond `i64`.
            Some("dao_bytes" | "dao_integer") => Ok(element.into_owned()),
            _ => reader(&[element]),
        };
        all.into_iter().filter(|element| !element.is_null()).map(read).collect()
    };
    let wanted = elements(&arguments[1])?;
    Ok(Value::Int(elements(&arguments[0])?.iter().any(|element| wanted.contains(element)).into()))
}

/// Takes a document, a JSON list of keys and positions, and the reader of the kind that is wanted.
fn json_at(arguments: &[Value<'_>]) -> Converted {
    let (document, name) = (json::document_text(arguments[0].borrowed())?, arguments[2].as_text());
    let path: Vec<serde_json::Value> =
        serde_json::from_str(arguments[1].as_text().unwrap_or_default())
            .map_err(ValueError::new)?;
    let whole: &RawValue =
        serde_json::from_str(&document).map_err(|_| ValueError::mismatch("JSON", &arguments[0]))?;
    let found = path.iter().try_fold(whole, |part, step| match step.as_str() {
        Some(key) => {
            serde_json::from_str::<HashMap<String, &RawValue>>(part.get()).ok()?.remove(key)
        }
        None => {
            let items: Vec<&RawValue> = serde_json::from_str(part.get()).ok()?;
            items.get(usize::try_from(step.as_u64()?).ok()?).copied()
        }
    });
    let Some(found) = found.map(RawValue::get).filter(|found| *found != "null") else {
        return Ok(Value::Null);
    };
    let string = || serde_json::from_str::<String>(found).ok();
    let number = Digits::parse(found);
    let value = match name.unwrap_or_default() {
        "dao_json" => Some(text(found)),
        "dao_text" => string().map(text),
        "dao_bool" => found.parse::<bool>().ok().map(|flag| Value::Int(flag.into())),
        "dao_integer" => number.filter(|number| number.fraction.is_empty()).map(|number| {
            number.to_text(0).parse().map_or_else(|_| text(number.to_text(0)), Value::Int)
        }),
        "dao_decimal" => match number {
            Some(number) => Some(text(number.to_text(0))),
            None => {
                string().filter(|it| is_plain_number(it)).and_then(|it| shortest(&text(it)).ok())
            }
        },
        _ => number.and_then(|_| found.parse().ok()).map(Value::Float),
    };
    Ok(value.unwrap_or(Value::Null))
}

/// Digits with an optional sign and fraction, as serde writes a decimal.
fn is_plain_number(text: &str) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    text.strip_prefix('-').unwrap_or(text).splitn(2, '.').all(is_digits)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::decimal::spell;

    #[test]
    fn the_collation_orders_decimals_as_numbers() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let [a, b] = [(); 2].map(|()| i128::from(random.i64(..) >> random.u32(40..64)));
            let [a_text, b_text] =
                [a, b].map(|units| Digits::parse(&spell(units, 3)).unwrap().to_text(0));
            assert_eq!(
                compare_decimals(a_text.as_bytes(), b_text.as_bytes()),
                a.cmp(&b),
                "{a_text} {b_text}"
            );
        }
    }
}
