//! MySQL and MariaDB convert whatever they are given, and compare text by a collation.

mod columns;
pub(super) mod conversions;
mod enums;
mod expressions;
mod keys;
pub(super) mod statements;

use super::{SqlWriter, Term};
use crate::catalog::{ColumnType, Quirk};

pub(super) struct MySql;

/// The type of a column that holds another kind of value than its field.
#[inline]
fn other_type<'s>(sql: &'s SqlWriter, term: Term<'_>) -> Option<&'s ColumnType> {
    if let Some(Quirk::Holds(ty)) = sql.quirk(term) { Some(ty) } else { None }
}
