//! A field type that could hold a column, and what would become of a value in it.

use crate::catalog::{Affinity, Column, ColumnType};
use crate::entity::{ColumnDef, FieldType};
use crate::sql::{Backend, Dialect, storage};
use crate::value::convert::{JULIAN_DAYS, UNIX_SECONDS};
use crate::value::decimal::{self, Digits};
use crate::value::{Holds, UnixUnit, Value, ValueKind, document};

/// The digits that a `rust_decimal::Decimal` always has room for.
pub(super) const DECIMAL_DIGITS: u16 = 28;
/// PostgreSQL's `json`, which unlike `jsonb` keeps a document's text.
const JSON_OID: u32 = 114;

/// A field's type, with the attributes that go with it.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Candidate {
    /// The type, or that of the elements. An enum's variants are left to the column.
    pub kind: ValueKind,
    pub shape: Shape,
    pub len: Option<u32>,
    pub precision: Option<u16>,
    pub scale: Option<u16>,
    pub unix: Option<UnixUnit>,
    /// A UUID is stored as its 16 bytes.
    pub is_binary: bool,
    /// The `sql_type` in the dialect of the database that is scaffolded.
    pub own_type: Option<String>,
    /// An export would bring a value back in another spelling, or not at all, without this.
    pub verbatim: bool,
    /// The column's type does not promise this kind, so a value must be stored as just that.
    pub is_guess: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Scalar,
    List,
    ListWithNulls,
}

impl Candidate {
    pub fn new(kind: ValueKind) -> Self {
        Self {
            kind,
            shape: Shape::Scalar,
            len: None,
            precision: None,
            scale: None,
            unix: None,
            is_binary: false,
            own_type: None,
            verbatim: false,
            is_guess: false,
        }
    }

    pub fn guess(self) -> Self {
        Self { is_guess: true, ..self }
    }

    /// The column's text form.
    pub fn text(sql_type: &str) -> Self {
        Self::new(ValueKind::Text).declared(sql_type)
    }

    pub fn declared(self, sql_type: &str) -> Self {
        Self { own_type: Some(sql_type.to_owned()), ..self }
    }

    /// What the derive would make of the field, as far as storing and checking a value goes.
    pub fn definition(&self) -> ColumnDef {
        let ty = FieldType {
            kind: self.kind,
            nullable: true,
            normalize: |v| Ok(v),
            holds: Holds::Unknown,
            renamed_variants: &[],
        };
        ColumnDef {
            sql_type: self.is_binary.then_some("BINARY(16)"),
            len: self.len,
            precision: self.precision,
            scale: self.scale,
            unix: self.unix,
            ..ColumnDef::new("", "", ty, 0)
        }
    }

    /// The field's value for a cell, if it could read it and would find it by a filter.
    pub fn read<'v>(&self, column: &Column, cell: &'v Value<'_>) -> Option<Value<'v>> {
        match (self.shape, cell) {
            (Shape::Scalar, cell) => self.read_scalar(column, cell),
            (shape, Value::Array(items)) => {
                // A file has one spelling for each element.
                let item = |item: &'v Value<'_>| match item {
                    Value::Null => (shape == Shape::ListWithNulls).then_some(Value::Null),
                    item => {
                        self.read_scalar(column, item).filter(|_| is_usual(column, item, false))
                    }
                };
                items.iter().map(item).collect::<Option<_>>().map(Value::Array)
            }
            _ => None,
        }
    }

    fn read_scalar<'v>(&self, column: &Column, cell: &'v Value<'_>) -> Option<Value<'v>> {
        let is_text = matches!(cell, Value::Text(_));
        let text = || cell.borrowed().into_text().ok();
        match self.kind {
            ValueKind::Bool => cell.to_bool().ok().map(Value::Bool),
            ValueKind::I64 if self.is_guess => {
                matches!(cell, Value::Int(_)).then(|| cell.borrowed())
            }
            ValueKind::I64 => cell.to_integer("").ok().map(Value::Int),
            ValueKind::F64 => cell.to_f64().ok().filter(|_| !is_text).map(Value::Float),
            ValueKind::Decimal => self.read_decimal(cell),
            ValueKind::Text if self.is_guess && matches!(cell, Value::Bytes(_)) => None,
            ValueKind::Text => text()
                .filter(|text| self.len.is_none_or(|len| text.chars().count() <= len as usize))
                .map(Value::Text),
            ValueKind::Enum(_) => {
                let ColumnType::Enum { labels, .. } = element(&column.ty) else { return None };
                text().filter(|text| labels.iter().any(|label| label == text)).map(Value::Text)
            }
            ValueKind::Bytes => cell.borrowed().into_bytes().ok().map(Value::Bytes),
            ValueKind::Uuid => cell.to_uuid().ok().map(Value::Uuid).filter(|uuid| match cell {
                Value::Text(text) => !self.is_binary && *text == uuid.to_string(),
                Value::Bytes(bytes) => self.is_binary && bytes.len() == 16,
                _ => true,
            }),
            ValueKind::Time => cell.to_time().ok().map(Value::Time),
            ValueKind::Date | ValueKind::DateTime | ValueKind::Instant => self.read_date(cell),
            ValueKind::Json => {
                let text = text()
                    .filter(|text| document::numbers(text).all(document::survives_parsing))?;
                document::sorted(&text).ok().map(|sorted| Value::Json(sorted.into()))
            }
            _ => Some(cell.borrowed()),
        }
    }

    fn read_decimal(&self, cell: &Value<'_>) -> Option<Value<'static>> {
        let scaled;
        let digits = match self.scale {
            Some(scale) => {
                scaled = decimal::with_scale(cell.borrowed(), scale).ok()?;
                Digits::from_value(&scaled)
            }
            None => Digits::from_value(cell),
        };
        let digits = digits.ok()?;
        let room = self.precision.zip(self.scale).map(|(precision, scale)| precision - scale);
        let fits = digits.whole.len() + digits.fraction.len() <= DECIMAL_DIGITS.into()
            && room.is_none_or(|room| digits.whole.len() <= room.into());
        fits.then(|| Value::Decimal(digits.to_text(0).into()))
    }

    fn read_date(&self, cell: &Value<'_>) -> Option<Value<'static>> {
        let at = match (self.unix, cell) {
            (Some(UnixUnit::Seconds), Value::Int(_)) => cell.to_date_time().ok(),
            // A later year would be a finer unit still.
            (Some(UnixUnit::Millis), Value::Int(number)) => (!JULIAN_DAYS.contains(number)
                && UNIX_SECONDS.iter().any(|seconds| seconds.contains(&number.div_euclid(1000))))
            .then(|| UnixUnit::Millis.read(cell.borrowed()).ok()?.to_date_time().ok())?,
            (Some(_), _) => None,
            (None, Value::Int(_)) if self.is_guess => None,
            (None, _) if self.kind == ValueKind::Date => {
                return cell.to_date().ok().map(Value::Date);
            }
            (None, _) => cell.to_date_time().ok(),
        };
        at.map(Value::DateTime)
    }

    /// Whether a file with the field's `value` would bring just this cell back.
    pub fn restores(
        &self,
        dialect: Dialect,
        column: &Column,
        cell: &Value<'_>,
        value: Value<'_>,
    ) -> bool {
        if dialect != Dialect::Sqlite {
            return self.shape != Shape::Scalar
                || !matches!(self.kind, ValueKind::Decimal | ValueKind::Json)
                || is_usual(column, cell, dialect == Dialect::MariaDb);
        }
        let affinity = Affinity::of(&column.declared);
        match storage::for_write(Backend::Sqlite, &self.definition(), value) {
            // It has more digits than a number is trusted with.
            Ok(Value::Decimal(_)) if affinity.makes_numbers() => false,
            Ok(stored) => affinity.apply(stored) == *cell,
            Err(_) => false,
        }
    }
}

fn element(ty: &ColumnType) -> &ColumnType {
    if let ColumnType::Array(element) = ty { element } else { ty }
}

/// Whether a server's cell is spelt as a file spells it, as far as its column keeps a spelling.
fn is_usual(column: &Column, cell: &Value<'_>, json_is_text: bool) -> bool {
    let keeps_text = json_is_text
        || column.postgres_type.element.unwrap_or(column.postgres_type.base) == JSON_OID;
    match (element(&column.ty), cell) {
        (ColumnType::Decimal { scale: None, .. }, Value::Decimal(digits)) => {
            !digits.contains('.') || !digits.ends_with('0')
        }
        (ColumnType::Json, Value::Json(text) | Value::Text(text)) if keeps_text => {
            document::sorted(text).is_ok_and(|sorted| sorted == *text)
        }
        (ColumnType::Json, Value::Json(text) | Value::Text(text)) => document::numbers(text)
            .all(|number| document::sorted(number).is_ok_and(|n| n == number)),
        _ => true,
    }
}
