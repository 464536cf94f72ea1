//! Values from MySQL's binary row format.

use sqlx::mysql::{MySqlRow, MySqlTypeInfo};
use sqlx::{Decode, MySql, Row, Type, TypeInfo};

use crate::value::convert::widen;
use crate::value::{Date, DateTime, Plain, Time, Value, ValueBuffer, ValueError};

/// MySQL's types, grouped by their binary form.
#[derive(Debug, Clone, Copy)]
pub(super) enum WireType {
    Signed,
    Unsigned,
    Bit,
    Float,
    Decimal,
    Date,
    DateTime,
    Time,
    Text,
    Bytes,
}

impl WireType {
    pub fn of(type_info: &MySqlTypeInfo) -> Self {
        match type_info.name() {
            "BIT" => Self::Bit,
            "YEAR" => Self::Unsigned,
            _ if <u64 as Type<MySql>>::compatible(type_info) => Self::Unsigned,
            "BOOLEAN" | "TINYINT" | "SMALLINT" | "MEDIUMINT" | "INT" | "BIGINT" => Self::Signed,
            "FLOAT" | "DOUBLE" => Self::Float,
            "DECIMAL" => Self::Decimal,
            "DATE" => Self::Date,
            // sqlx sets the session's zone to UTC.
            "DATETIME" | "TIMESTAMP" => Self::DateTime,
            "TIME" => Self::Time,
            "JSON" | "SET" => Self::Text,
            // By collation: the name calls text with a `_bin` collation binary.
            _ if <str as Type<MySql>>::compatible(type_info) => Self::Text,
            _ => Self::Bytes,
        }
    }
}

#[inline(never)]
pub(super) fn push_row(
    row: &MySqlRow,
    types: &[WireType],
    batch: &mut ValueBuffer,
) -> sqlx::Result<()> {
    for (column, &wire_type) in types.iter().enumerate() {
        // Not `is_null`, which says so of a zero date too.
        match <&[u8] as Decode<MySql>>::decode(row.try_get_raw(column)?) {
            Ok(bytes) if batch.push_plain(decode_plain(wire_type, bytes)) => {}
            Ok(bytes) => batch.push_decoded(decode(wire_type, bytes)),
            Err(_) => batch.push(Value::Null),
        }
    }
    batch.end_row();
    Ok(())
}

/// What [`decode`] gives for the commonest types.
#[inline(always)]
fn decode_plain(wire_type: WireType, bytes: &[u8]) -> Plain<'_> {
    match wire_type {
        WireType::Signed => Plain::Int(signed(bytes)),
        WireType::Float if bytes.len() == 8 => Plain::Float(f64::from_bits(little_endian(bytes))),
        WireType::Text => Plain::utf8(bytes),
        WireType::Decimal => str::from_utf8(bytes).map_or(Plain::Other, Plain::Decimal),
        _ => Plain::Other,
    }
}

fn decode(wire_type: WireType, bytes: &[u8]) -> Result<Value<'_>, ValueError> {
    Ok(match wire_type {
        WireType::Signed => Value::Int(signed(bytes)),
        WireType::Unsigned => Value::unsigned(little_endian(bytes)),
        WireType::Bit => {
            Value::unsigned(bytes.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
        }
        WireType::Float if bytes.len() == 4 => {
            Value::Float(widen(f32::from_bits(little_endian(bytes) as u32)))
        }
        WireType::Float => Value::Float(f64::from_bits(little_endian(bytes))),
        WireType::Decimal => Value::Decimal(Value::utf8(bytes)?.into_text()?),
        WireType::Date => date_time(bytes, false),
        WireType::DateTime => date_time(bytes, true),
        WireType::Time => time(bytes),
        WireType::Text => Value::utf8(bytes)?,
        WireType::Bytes => Value::Bytes(bytes.into()),
    })
}

#[inline]
fn signed(bytes: &[u8]) -> i64 {
    let unused = 64 - 8 * bytes.len().clamp(1, 8);
    (little_endian(bytes) << unused).cast_signed() >> unused
}

#[inline]
fn little_endian(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(all) => u64::from_le_bytes(*all),
        None => bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte)),
    }
}

/// A part of a date or time, which is left out if it and all later ones are zero.
fn part(bytes: &[u8], start: usize, length: usize) -> u32 {
    bytes.get(start..start + length).map_or(0, |part| little_endian(part) as u32)
}

/// A date that does not exist, such as the zero date, travels as text.
fn date_time(bytes: &[u8], has_time: bool) -> Value<'static> {
    let (year, month, day) = (part(bytes, 1, 2), part(bytes, 3, 1), part(bytes, 4, 1));
    let time =
        Time::new(part(bytes, 5, 1), part(bytes, 6, 1), part(bytes, 7, 1), part(bytes, 8, 4));
    match (Date::new(year.cast_signed(), month, day), time.filter(|_| has_time)) {
        (Some(date), Some(time)) => Value::DateTime(DateTime::new(date, time)),
        (Some(date), None) => Value::Date(date),
        (None, time) => {
            let time = time.map(|time| format!(" {time}")).unwrap_or_default();
            Value::Text(format!("{year:04}-{month:02}-{day:02}{time}").into())
        }
    }
}

/// A `TIME` may also be a duration, negative or longer than a day; that travels as text.
fn time(bytes: &[u8]) -> Value<'static> {
    let negative = part(bytes, 1, 1) != 0;
    let hours = part(bytes, 2, 4).saturating_mul(24).saturating_add(part(bytes, 6, 1));
    let (minute, second, micros) = (part(bytes, 7, 1), part(bytes, 8, 1), part(bytes, 9, 4));
    Time::new(hours, minute, second, micros).filter(|_| !negative).map(Value::Time).unwrap_or_else(
        || {
            let sign = if negative { "-" } else { "" };
            let fraction = if micros == 0 { String::new() } else { format!(".{micros:06}") };
            Value::Text(format!("{sign}{hours:02}:{minute:02}:{second:02}{fraction}").into())
        },
    )
}
