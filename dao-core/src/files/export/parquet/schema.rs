//! The Parquet type of each field.

use std::sync::Arc;

use parquet::basic::{LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::errors::Result;
use parquet::schema::types::{Type, TypePtr};

use crate::files::layout::FileField;
use crate::value::ValueKind;

/// The most digits of a decimal that all readers take.
const MOST_DIGITS: u16 = 38;

/// How the values of a field, or the elements of its lists, are stored.
#[derive(Debug, Clone, Copy)]
pub(super) enum Storage {
    /// In the type that Parquet has for this kind.
    Typed(ValueKind),
    Decimal {
        precision: u16,
        scale: u16,
    },
    /// In the text form, because no one type holds them all exactly.
    Text,
}

impl Storage {
    pub fn of(field: &FileField) -> Self {
        let (column, digits) = (field.column, field.column.precision.unwrap_or(MOST_DIGITS));
        match (column.kind(), column.scale) {
            _ if field.verbatim => Storage::Text,
            (ValueKind::Decimal, Some(scale)) if (scale.max(1)..=MOST_DIGITS).contains(&digits) => {
                Storage::Decimal { precision: digits, scale }
            }
            (ValueKind::Array(&kind), _) | (kind, _) => match kind {
                ValueKind::Decimal | ValueKind::Array(_) => Storage::Text,
                ValueKind::Char | ValueKind::Text | ValueKind::Enum(_) => Storage::Text,
                kind => Storage::Typed(kind),
            },
        }
    }

    pub fn is_text(self) -> bool {
        matches!(self, Storage::Text)
    }

    fn types(self) -> (Physical, Option<LogicalType>) {
        use ValueKind::{I8, I16, I32, I64, U8, U16, U32, U64};
        let kind = match self {
            Storage::Typed(kind) => kind,
            Storage::Text => ValueKind::Text,
            Storage::Decimal { precision, scale } => {
                let physical = match precision {
                    ..=9 => Physical::INT32,
                    10..=18 => Physical::INT64,
                    _ => Physical::FIXED_LEN_BYTE_ARRAY,
                };
                return (physical, Some(LogicalType::decimal(scale.into(), precision.into())));
            }
        };
        let (physical, logical) = match kind {
            ValueKind::Bool => return (Physical::BOOLEAN, None),
            I32 => return (Physical::INT32, None),
            I64 => return (Physical::INT64, None),
            ValueKind::F32 => return (Physical::FLOAT, None),
            ValueKind::F64 => return (Physical::DOUBLE, None),
            ValueKind::Bytes => return (Physical::BYTE_ARRAY, None),
            I8 | U8 => (Physical::INT32, LogicalType::integer(8, kind == I8)),
            I16 | U16 => (Physical::INT32, LogicalType::integer(16, kind == I16)),
            U32 => (Physical::INT32, LogicalType::integer(32, false)),
            U64 => (Physical::INT64, LogicalType::integer(64, false)),
            ValueKind::Uuid => (Physical::FIXED_LEN_BYTE_ARRAY, LogicalType::Uuid),
            ValueKind::Date => (Physical::INT32, LogicalType::Date),
            ValueKind::Time => (Physical::INT64, LogicalType::time(false, TimeUnit::MICROS)),
            ValueKind::DateTime | ValueKind::Instant => {
                let is_utc = kind == ValueKind::Instant;
                (Physical::INT64, LogicalType::timestamp(is_utc, TimeUnit::MICROS))
            }
            ValueKind::Json => (Physical::BYTE_ARRAY, LogicalType::Json),
            _ => (Physical::BYTE_ARRAY, LogicalType::String),
        };
        (physical, Some(logical))
    }

    /// The field's entry in the schema.
    pub fn declare(self, field: &FileField) -> Result<TypePtr> {
        let name = field.exported_header();
        let repetition = if field.nullable { Repetition::OPTIONAL } else { Repetition::REQUIRED };
        if field.verbatim || !matches!(field.column.kind(), ValueKind::Array(_)) {
            return self.leaf(name, repetition);
        }
        let elements = Type::group_type_builder("list")
            .with_repetition(Repetition::REPEATED)
            .with_fields(vec![self.leaf("element", Repetition::OPTIONAL)?]);
        let list = Type::group_type_builder(name)
            .with_repetition(repetition)
            .with_logical_type(Some(LogicalType::List))
            .with_fields(vec![Arc::new(elements.build()?)]);
        list.build().map(Arc::new)
    }

    fn leaf(self, name: &str, repetition: Repetition) -> Result<TypePtr> {
        let (physical, logical) = self.types();
        let mut leaf = Type::primitive_type_builder(name, physical)
            .with_repetition(repetition)
            .with_logical_type(logical);
        if physical == Physical::FIXED_LEN_BYTE_ARRAY {
            // A UUID, or an `i128`.
            leaf = leaf.with_length(16);
        }
        if let Storage::Decimal { precision, scale } = self {
            leaf = leaf.with_precision(precision.into()).with_scale(scale.into());
        }
        leaf.build().map(Arc::new)
    }
}
