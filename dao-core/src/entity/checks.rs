//! What the derive asks about field types at compile time.

use super::{Column, Entity, EntityDef, FieldType};
use crate::value::{Field, ValueKind};

/// A column constant. The compiler blames a function's own type argument for an unmet bound, so
/// unlike `Column::__new` this puts the error on the field's type.
pub const fn column<E, T: Field>(index: usize) -> Column<E, T> {
    Column::__new(index)
}

impl FieldType {
    /// Suits `id`.
    pub const fn is_required(self) -> bool {
        !self.nullable
    }

    /// Suits `id`, `order_column` and `per`.
    pub const fn is_sortable(self) -> bool {
        self.kind.is_sortable()
    }

    /// Suits `on_delete = "set_null"`.
    pub const fn is_optional(self) -> bool {
        self.nullable
    }

    /// Suits `uuid_v7`.
    pub const fn is_uuid(self) -> bool {
        cfg!(feature = "uuid") && matches!(self.kind, ValueKind::Uuid) && !self.nullable
    }

    /// Suits `ignore_case`.
    pub const fn is_text(self) -> bool {
        matches!(self.kind, ValueKind::Text)
    }

    /// Suits `version`.
    pub const fn is_counter(self) -> bool {
        self.kind.is_integer() && !self.nullable
    }

    /// Suits `created_at`, `updated_at` and `unix`.
    pub const fn is_timestamp(self) -> bool {
        self.kind.is_timestamp()
    }

    /// Suits `deleted_at`.
    pub const fn is_optional_timestamp(self) -> bool {
        self.kind.is_timestamp() && self.nullable
    }

    /// Suits `exclusive`.
    pub const fn is_flag(self) -> bool {
        matches!(self.kind, ValueKind::Bool) && !self.nullable
    }

    /// Suits `len`.
    pub const fn has_length(self) -> bool {
        matches!(
            self.kind,
            ValueKind::Text | ValueKind::Char | ValueKind::Enum(_) | ValueKind::Bytes
        )
    }

    /// Suits `precision`, and a `scale` above 6.
    pub const fn is_decimal(self) -> bool {
        matches!(self.kind, ValueKind::Decimal)
    }

    /// Suits any other `scale`.
    pub const fn has_fraction(self) -> bool {
        self.is_decimal() || self.is_timestamp() || matches!(self.kind, ValueKind::Time)
    }

    /// Suits `file(format = …)`.
    pub const fn is_temporal(self) -> bool {
        self.kind.is_timestamp() || matches!(self.kind, ValueKind::Date | ValueKind::Time)
    }
}

/// What a constant can know of an entity without looking at its fields.
#[derive(Debug, Clone, Copy)]
pub struct Traits {
    /// The struct's name.
    pub name: &'static str,
    /// Where it is declared, which tells it from every other.
    pub place: &'static str,
    /// Its table.
    pub table: &'static str,
    /// Whether it is read-only.
    pub is_view: bool,
    /// The position of the `id` field, if there is exactly one.
    pub key: Option<usize>,
}

/// The entity that a `references` attribute names.
#[derive(Debug, Clone, Copy)]
pub struct Target {
    /// Its descriptor.
    pub def: fn() -> &'static EntityDef,
    pub(crate) traits: Traits,
    key: Option<FieldType>,
}

impl Target {
    /// Describes `E`.
    pub const fn of<E: Entity>() -> Self {
        Self { def: E::def, traits: E::__TRAITS, key: E::SINGLE_KEY }
    }

    /// Whether one column can refer to it.
    pub const fn has_single_key(self) -> bool {
        self.key.is_some()
    }

    /// Whether a field of this type can hold its key.
    pub const fn accepts(self, field: FieldType) -> bool {
        matches!(self.key, Some(key) if Self::can_hold(field, key))
    }

    pub(super) const fn can_hold(field: FieldType, key: FieldType) -> bool {
        use ValueKind::{Bool, Bytes, Char, Date, DateTime, Decimal, Enum, F32, F64};
        use ValueKind::{Instant, Text, Time, Uuid};
        (key.kind.is_integer() && field.kind.is_integer())
            || matches!(
                (key.kind, field.kind),
                (Text | Char | Enum(_), Text | Char | Enum(_))
                    | (F32 | F64, F32 | F64)
                    | (Bool, Bool)
                    | (Decimal, Decimal)
                    | (Bytes, Bytes)
                    | (Uuid, Uuid)
                    | (Date, Date)
                    | (Time, Time)
                    | (DateTime, DateTime)
                    | (Instant, Instant)
            )
    }
}
