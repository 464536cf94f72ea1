//! Values into PostgreSQL's binary forms, exactly or not at all.

use sqlx::encode::IsNull;
use sqlx::error::BoxDynError;
use sqlx::postgres::{PgArgumentBuffer, PgTypeInfo};
use sqlx::{Encode, Postgres, Type};

use super::wire_type::{WireType, unsupported};
use super::{EPOCH_UNIX_MICROS, MICROS_PER_DAY, numeric};
use crate::sql::Param;
use crate::value::convert::widen;
use crate::value::{DateTime, Value, ValueError, json};

/// A parameter with the type that the server chose for it.
pub(super) struct Encoded<'a> {
    pub param: &'a Param,
    pub type_info: &'a PgTypeInfo,
}

impl Type<Postgres> for Encoded<'_> {
    fn type_info() -> PgTypeInfo {
        <str as Type<Postgres>>::type_info()
    }
}

impl Encode<'_, Postgres> for Encoded<'_> {
    fn encode_by_ref(&self, out: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
        match (&self.param.value, WireType::of(self.type_info)) {
            (Value::Null, _) => return Ok(IsNull::Yes),
            (Value::Array(items), WireType::Array { element, element_oid }) => {
                array(&element, element_oid, items, self.param.is_search_list, out)?;
            }
            (value, wire_type) => encode(&wire_type, value, out)?,
        }
        Ok(IsNull::No)
    }

    fn produces(&self) -> Option<PgTypeInfo> {
        Some(self.type_info.clone())
    }
}

/// Appends a cell with its length in front, as arrays and `COPY` have them.
#[inline]
pub(super) fn encode_cell(
    wire_type: &WireType,
    value: &Value<'_>,
    out: &mut Vec<u8>,
) -> Result<(), ValueError> {
    let start = out.len();
    out.extend((-1_i32).to_be_bytes());
    if !value.is_null() {
        encode(wire_type, value, out).inspect_err(|_| out.truncate(start + 4))?;
        let length =
            i32::try_from(out.len() - start - 4).map_err(|_| value.does_not_fit("a cell"))?;
        out[start..start + 4].copy_from_slice(&length.to_be_bytes());
    }
    Ok(())
}

#[inline]
fn encode(wire_type: &WireType, value: &Value<'_>, out: &mut Vec<u8>) -> Result<(), ValueError> {
    let micros = |at: DateTime| at.unix_micros() - EPOCH_UNIX_MICROS;
    match wire_type {
        WireType::Bool => out.push(value.to_bool()?.into()),
        WireType::Int2 => out.extend(value.to_integer::<i16>("a `smallint` column")?.to_be_bytes()),
        WireType::Int4 => out.extend(value.to_integer::<i32>("an `integer` column")?.to_be_bytes()),
        WireType::Int8 => out.extend(value.to_integer::<i64>("a `bigint` column")?.to_be_bytes()),
        WireType::Oid => out.extend(value.to_integer::<u32>("an `oid` column")?.to_be_bytes()),
        WireType::Float4 => {
            let wide = value.to_f64()?;
            if widen(wide as f32) != wide && !wide.is_nan() {
                return Err(value.does_not_fit("a `real` column"));
            }
            out.extend((wide as f32).to_be_bytes());
        }
        WireType::Float8 => out.extend(value.to_f64()?.to_be_bytes()),
        WireType::Numeric => numeric::encode(value, out)?,
        WireType::Text | WireType::Json | WireType::Jsonb => {
            let text = match value {
                Value::Text(text) => text.as_ref().into(),
                // What SQLite and MySQL hold for it.
                Value::Bool(flag) if *wire_type == WireType::Text => {
                    if *flag { "1" } else { "0" }.into()
                }
                other => json::document_text(other.borrowed())?,
            };
            if text.as_bytes().contains(&0) {
                return Err(ValueError::new("PostgreSQL cannot store the NUL character in text"));
            }
            if *wire_type == WireType::Jsonb {
                out.push(1);
            }
            out.extend_from_slice(text.as_bytes());
        }
        WireType::Bytea => out.extend_from_slice(&value.borrowed().into_bytes()?),
        WireType::Uuid => out.extend(value.to_uuid()?),
        WireType::Date => out
            .extend(((micros(value.to_date()?.midnight()) / MICROS_PER_DAY) as i32).to_be_bytes()),
        WireType::Time => {
            let (hour, minute, second, micros) = value.to_time()?.parts();
            out.extend(
                (i64::from(hour * 3600 + minute * 60 + second) * 1_000_000 + i64::from(micros))
                    .to_be_bytes(),
            );
        }
        WireType::Timestamp | WireType::Timestamptz => {
            out.extend(micros(value.to_date_time()?).to_be_bytes())
        }
        WireType::Array { element, element_oid } => match value {
            Value::Array(items) => array(element, *element_oid, items, false, out)?,
            other => return Err(ValueError::mismatch("an array", other)),
        },
        WireType::Void => return Err(unsupported("void")),
        WireType::Unsupported(name) => return Err(unsupported(name)),
    }
    Ok(())
}

fn array(
    element: &WireType,
    element_oid: u32,
    items: &[Value<'_>],
    is_search_list: bool,
    out: &mut Vec<u8>,
) -> Result<(), ValueError> {
    let length =
        u32::try_from(items.len()).map_err(|_| ValueError::new("the array is too long"))?;
    let (dimensions, may_have_nulls, first_index) = (1, 1, 1);
    for word in [dimensions, may_have_nulls, element_oid, length, first_index] {
        out.extend(word.to_be_bytes());
    }
    let is_integer = matches!(element, WireType::Int2 | WireType::Int4 | WireType::Int8);
    for item in items {
        match encode_cell(element, item, out) {
            // The cell is left as NULL, which equals nothing.
            Err(_)
                if is_search_list
                    && is_integer
                    && matches!(item, Value::Int(_) | Value::UInt(_)) => {}
            result => result?,
        }
    }
    Ok(())
}
