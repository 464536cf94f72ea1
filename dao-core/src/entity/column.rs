//! The typed constant that stands for a field.

use std::fmt;
use std::marker::PhantomData;

use super::row::read_field;
use super::{Entity, Row};
use crate::error::Result;
use crate::value::{DaoValue, Field, Holds, Value, ValueError, ValueKind};

/// A field type with the type erased.
#[derive(Debug, Clone, Copy)]
pub struct FieldType {
    /// What the type holds.
    pub kind: ValueKind,
    /// Whether the type is an `Option`.
    pub nullable: bool,
    pub(crate) normalize: fn(Value<'_>) -> Result<Value<'_>, ValueError>,
    pub(crate) holds: Holds,
    pub(crate) renamed_variants: &'static [(&'static str, &'static str)],
}

impl FieldType {
    pub(crate) const fn of<T: Field>() -> Self {
        Self {
            kind: T::Inner::KIND,
            nullable: T::NULLABLE,
            normalize: T::Inner::normalize,
            holds: T::Inner::HOLDS,
            renamed_variants: T::Inner::RENAMED_VARIANTS,
        }
    }
}

/// The column of entity `E` whose field has type `T`, such as `Customer::NAME`.
///
/// Its methods build filters, orders and assignments.
pub struct Column<E, T> {
    pub(crate) index: usize,
    // The conversions travel with the constant, so generated code needs `T: Field` in one place
    // only, and an unsupported type gives one error. They are fields because a method would be
    // compiled again for each entity.
    #[doc(hidden)]
    pub __type: &'static FieldType,
    /// Reads the field from the cell at a position.
    #[doc(hidden)]
    pub __read: fn(&Row<'_>, usize) -> Result<T>,
    #[doc(hidden)]
    pub __encode: fn(&T) -> Result<Value<'_>, ValueError>,
    entity: PhantomData<fn() -> E>,
}

/// Has the compiler work out a type's description once, rather than for each column.
struct Described<T>(T);

impl<T: Field> Described<T> {
    const TYPE: &'static FieldType = &FieldType::of::<T>();
}

impl<E, T> Column<E, T> {
    #[doc(hidden)]
    pub const fn __new(index: usize) -> Self
    where
        T: Field,
    {
        Self {
            index,
            __type: Described::<T>::TYPE,
            __read: read_field,
            __encode: T::encode,
            entity: PhantomData,
        }
    }

    /// The position in the entity's columns.
    #[doc(hidden)]
    pub const fn __index(self) -> usize {
        self.index
    }
}

impl<E: Entity, T> Column<E, T> {
    /// The column's name in the database.
    pub fn name(self) -> &'static str {
        E::def().columns[self.index].name
    }

    /// The field's name in the struct.
    pub fn field(self) -> &'static str {
        E::def().columns[self.index].field
    }
}

impl<E, T> Clone for Column<E, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E, T> Copy for Column<E, T> {}

impl<E: Entity, T> fmt::Debug for Column<E, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", E::def().type_name, self.field())
    }
}
