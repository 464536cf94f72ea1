//! Values from PostgreSQL's binary forms.

use super::wire_type::{WireType, unsupported};
use super::{EPOCH_UNIX_MICROS, MICROS_PER_DAY, numeric};
use crate::value::convert::widen;
use crate::value::{DateTime, Plain, Short, Value, ValueError};

type Decoded<T> = Result<T, ValueError>;

/// What [`decode`] gives for the commonest types. A decimal is spelt in `room`.
#[inline(always)]
pub(super) fn decode_plain<'a>(
    wire_type: &WireType,
    bytes: &'a [u8],
    room: &'a mut Short,
) -> Plain<'a> {
    let at = |micros: &[u8; 8]| since_epoch(i64::from_be_bytes(*micros));
    let day = |days: &[u8; 4]| {
        since_epoch(i64::from(i32::from_be_bytes(*days)).checked_mul(MICROS_PER_DAY)?)
            .map(DateTime::date)
    };
    match wire_type {
        WireType::Int4 => bytes.first_chunk().map(|n| Plain::Int(i32::from_be_bytes(*n).into())),
        WireType::Int8 => bytes.first_chunk().map(|n| Plain::Int(i64::from_be_bytes(*n))),
        WireType::Float8 => bytes.first_chunk().map(|n| Plain::Float(f64::from_be_bytes(*n))),
        WireType::Text => Some(Plain::utf8(bytes)),
        WireType::Bool => bytes.first().map(|&flag| Plain::Bool(flag != 0)),
        WireType::Uuid => bytes.first_chunk().copied().map(Plain::Uuid),
        WireType::Timestamp => bytes.first_chunk().and_then(at).map(Plain::DateTime),
        WireType::Timestamptz => bytes.first_chunk().and_then(at).map(Plain::Instant),
        WireType::Int2 => bytes.first_chunk().map(|n| Plain::Int(i16::from_be_bytes(*n).into())),
        WireType::Date => bytes.first_chunk().and_then(day).map(Plain::Date),
        WireType::Numeric => numeric::short(bytes).map(|text| {
            *room = text;
            Plain::Decimal(room.as_str())
        }),
        _ => None,
    }
    .unwrap_or(Plain::Other)
}

pub(super) fn decode<'a>(wire_type: &WireType, mut bytes: &'a [u8]) -> Decoded<Value<'a>> {
    let json = |bytes| Value::utf8(bytes)?.into_text().map(Value::Json);
    Ok(match wire_type {
        WireType::Int4 => Value::Int(i32::from_be_bytes(take(&mut bytes)?).into()),
        WireType::Int8 => Value::Int(i64::from_be_bytes(take(&mut bytes)?)),
        WireType::Float8 => Value::Float(f64::from_be_bytes(take(&mut bytes)?)),
        WireType::Text => Value::utf8(bytes)?,
        WireType::Bool => Value::Bool(take(&mut bytes)? != [0]),
        WireType::Int2 => Value::Int(i16::from_be_bytes(take(&mut bytes)?).into()),
        WireType::Oid => Value::Int(u32::from_be_bytes(take(&mut bytes)?).into()),
        WireType::Float4 => Value::Float(widen(f32::from_be_bytes(take(&mut bytes)?))),
        WireType::Numeric => numeric::decode(bytes)?,
        WireType::Bytea => Value::Bytes(bytes.into()),
        WireType::Uuid => Value::Uuid(take(&mut bytes)?),
        WireType::Date => {
            let days = i64::from(i32::from_be_bytes(take(&mut bytes)?));
            Value::Date(timestamp(days.saturating_mul(MICROS_PER_DAY))?.date())
        }
        WireType::Time => match i64::from_be_bytes(take(&mut bytes)?) {
            MICROS_PER_DAY => Value::Text("24:00:00".into()),
            micros => Value::Time(timestamp(micros)?.time()),
        },
        WireType::Timestamp => Value::DateTime(timestamp(i64::from_be_bytes(take(&mut bytes)?))?),
        WireType::Timestamptz => Value::Instant(timestamp(i64::from_be_bytes(take(&mut bytes)?))?),
        WireType::Json => json(bytes)?,
        WireType::Jsonb => json(bytes.strip_prefix(&[1]).ok_or_else(malformed)?)?,
        WireType::Void => Value::Null,
        WireType::Array { element, .. } => Value::Array(array(element, bytes)?),
        WireType::Unsupported(name) => return Err(unsupported(name)),
    })
}

#[inline]
pub(super) fn take<const N: usize>(bytes: &mut &[u8]) -> Decoded<[u8; N]> {
    let (first, rest) = bytes.split_first_chunk().ok_or_else(malformed)?;
    *bytes = rest;
    Ok(*first)
}

/// One length-prefixed cell of an array or of a copied row.
#[inline]
pub(super) fn take_cell<'a>(wire_type: &WireType, bytes: &mut &'a [u8]) -> Decoded<Value<'a>> {
    let Ok(length) = usize::try_from(i32::from_be_bytes(take(bytes)?)) else {
        return Ok(Value::Null);
    };
    decode(wire_type, bytes.split_off(..length).ok_or_else(malformed)?)
}

#[cold]
fn malformed() -> ValueError {
    ValueError::new("the server sent a malformed value")
}

#[inline(always)]
fn since_epoch(micros: i64) -> Option<DateTime> {
    micros.checked_add(EPOCH_UNIX_MICROS).and_then(DateTime::from_unix_micros)
}

fn timestamp(micros: i64) -> Decoded<DateTime> {
    since_epoch(micros)
        .ok_or_else(|| ValueError::new("the date is infinite, or outside the years 1 to 9999"))
}

fn array<'a>(element: &WireType, mut bytes: &'a [u8]) -> Decoded<Vec<Value<'a>>> {
    let mut next = || take(&mut bytes).map(i32::from_be_bytes);
    let (dimensions, _has_nulls, _element_oid) = (next()?, next()?, next()?);
    if dimensions == 0 {
        return Ok(Vec::new());
    }
    let (length, first_index) = (next()?, next()?);
    if (dimensions, first_index) != (1, 1) {
        return Err(ValueError::new(
            "a `Vec` holds only an array of one dimension that is numbered from 1",
        ));
    }
    (0..length).map(|_| take_cell(element, &mut bytes)).collect()
}
