//! [`Cursor`] and its text. Clients keep cursors, so every release must read version 1, which
//! `docs/queries.md` specifies.

use std::fmt;
use std::str::FromStr;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;

use crate::entity::EntityDef;
use crate::error::{Error, Result};
use crate::sql::{Expr, SortTerm};
use crate::value::Value;

const VERSION: u8 = 1;
const LONGEST: usize = 16 * 1024;
const BACKWARD: u8 = 1;
const INCLUSIVE: u8 = 2;

/// A place in an ordered result and a direction from it, for [`Query::scroll`](crate::Query::scroll).
///
/// It prints and parses as URL-safe text, which is also its form with the `serde` feature.
/// It is neither secret nor signed: it holds a row's sort values.
#[derive(Clone, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(try_from = "String")
)]
#[cfg_attr(
    feature = "utoipa",
    derive(utoipa::ToSchema),
    schema(description = "A place in an ordered result. Pass it on as it was given.")
)]
pub struct Cursor(String);

/// What a cursor says.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Place {
    pub backward: bool,
    /// The row with these cells is read too.
    pub inclusive: bool,
    /// The [`fingerprint`] of the order.
    pub order: u32,
    pub cells: Vec<Value<'static>>,
}

/// Tells one entity and total order from another.
pub(super) fn fingerprint(entity: &'static EntityDef, order: &[SortTerm]) -> u32 {
    let mut text = format!("{}\0{}", entity.name, entity.table);
    for term in order {
        text.push_str(if term.descending { "\0-" } else { "\0+" });
        match &term.by {
            Expr::Column(column) => text.push_str(entity.columns[*column].name),
            other => text.push_str(&other.identity(entity)),
        }
    }
    fnv1a(text.as_bytes())
}

fn fnv1a(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0x811c_9dc5, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

pub(super) fn damaged() -> Error {
    Error::input("the cursor is damaged").hint("pass it on exactly as it was given")
}

impl Place {
    pub fn to_cursor(&self) -> Result<Cursor> {
        let too_long = || {
            Error::input("the sort values of a row do not fit the 16 KiB of a cursor")
                .hint("scroll by shorter columns")
        };
        let flags = (BACKWARD * u8::from(self.backward)) | (INCLUSIVE * u8::from(self.inclusive));
        let mut bytes = vec![VERSION, flags];
        bytes.extend(self.order.to_be_bytes());
        for cell in &self.cells {
            let (tag, content) = encode_cell(cell)?;
            bytes.push(tag);
            bytes.extend(u16::try_from(content.len()).map_err(|_| too_long())?.to_be_bytes());
            bytes.extend(content);
        }
        bytes.extend(fnv1a(&bytes).to_be_bytes());
        Some(BASE64.encode(bytes))
            .filter(|text| text.len() <= LONGEST)
            .map(Cursor)
            .ok_or_else(too_long)
    }

    fn parse(text: &str) -> Result<Self> {
        if text.len() > LONGEST {
            return Err(Error::input("the cursor is longer than 16 KiB"));
        }
        let bytes = BASE64.decode(text).map_err(|_| damaged())?;
        let intact =
            bytes.split_last_chunk().filter(|(body, sum)| fnv1a(body).to_be_bytes() == **sum);
        match intact.ok_or_else(damaged)?.0 {
            [VERSION, rest @ ..] => Self::decode(rest).ok_or_else(damaged),
            [newer, ..] if *newer > VERSION => {
                Err(Error::input(format!("the cursor has version {newer}, from a later release")))
            }
            _ => Err(damaged()),
        }
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let (&flags, rest) =
            bytes.split_first().filter(|(flags, _)| **flags <= BACKWARD | INCLUSIVE)?;
        let (order, mut rest) = rest.split_first_chunk()?;
        let mut cells = Vec::new();
        while !rest.is_empty() {
            let (&[tag, high, low], after) = rest.split_first_chunk()?;
            let (content, after) =
                after.split_at_checked(u16::from_be_bytes([high, low]).into())?;
            cells.push(decode_cell(tag, content)?);
            rest = after;
        }
        let (backward, inclusive) = (flags & BACKWARD != 0, flags & INCLUSIVE != 0);
        Some(Self { backward, inclusive, order: u32::from_be_bytes(*order), cells })
    }
}

fn encode_cell(cell: &Value<'_>) -> Result<(u8, Vec<u8>)> {
    let tag = match cell {
        Value::Null => return Ok((b'n', Vec::new())),
        Value::Bytes(bytes) => return Ok((b'x', bytes.to_vec())),
        Value::Bool(_) => b'b',
        Value::Int(_) | Value::UInt(_) => b'i',
        Value::Float(_) => b'f',
        Value::Decimal(_) => b'd',
        Value::Text(_) | Value::Json(_) => b's',
        Value::Uuid(_) => b'u',
        Value::Date(_) => b'D',
        Value::Time(_) => b'T',
        Value::DateTime(_) => b'L',
        Value::Instant(_) => b'Z',
        Value::Array(_) => return Err(Error::input("`scroll` cannot sort by a list")),
    };
    Ok((tag, cell.to_string().into_bytes()))
}

fn decode_cell(tag: u8, content: &[u8]) -> Option<Value<'static>> {
    if tag == b'x' {
        return Some(Value::Bytes(content.to_vec().into()));
    }
    let text = str::from_utf8(content).ok()?;
    let cell = Value::Text(text.into());
    Some(match tag {
        b'n' if text.is_empty() => Value::Null,
        b'b' => Value::Bool(text.parse().ok()?),
        b'i' => text.parse().map(Value::Int).or_else(|_| text.parse().map(Value::UInt)).ok()?,
        b'f' => Value::Float(text.parse().ok()?),
        // An exponent would let a few bytes stand for a very long number.
        b'd' if !text.contains(['e', 'E']) => Value::Decimal(text.to_owned().into()),
        b's' => cell.into_owned(),
        b'u' => Value::Uuid(cell.to_uuid().ok()?),
        b'D' => Value::Date(cell.to_date().ok()?),
        b'T' => Value::Time(cell.to_time().ok()?),
        b'L' => Value::DateTime(cell.to_date_time().ok()?),
        b'Z' => Value::Instant(cell.to_date_time().ok()?),
        _ => return None,
    })
}

impl Cursor {
    /// The cursor's text.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub(super) fn place(&self) -> Result<Place> {
        Place::parse(&self.0)
    }
}

/// Damaged text is an `Input` error.
impl FromStr for Cursor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Place::parse(text).map(|_| Self(text.to_owned()))
    }
}

impl TryFrom<String> for Cursor {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        Place::parse(&text).map(|_| Self(text))
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Debug for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Cursor({self})")
    }
}
