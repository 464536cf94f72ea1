//! Derive a repository for a struct, and find them all in one registry.

mod entity;
mod error;
mod value;

pub use generic_dao_derive::{DaoValue, GenericDao};
pub use sqlx;

pub use entity::{Column, Entity, Keyed, NoKey, Writable};
pub use error::{Error, ErrorKind, Result};
#[cfg(feature = "json")]
pub use value::Json;
pub use value::{
    ArrayElement, ByValue, DaoValue, Date, DateTime, Field, IntoKey, Operand, TextValue, Time,
    Value, ValueError, ValueKind,
};

/// What generated code needs. Not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use inventory;

    pub use crate::entity::{
        Align, ColumnDef, EntityDef, Exclusive, FieldType, FileLayout, OrderTerm, Record,
        Registration, Role, Row, SourceLocation, StatementCache, Target, Unhooked,
    };
    pub use crate::value::variant_index;
}
