//! `ORDER BY`, and what keyset paging needs to agree with it exactly.

use super::{SqlWriter, Term, renderer};
use crate::entity::{ColumnDef, EntityDef};
use crate::sql::{Backend, Expr, SortTerm, storage};
use crate::value::Value;

/// What a cursor needs of a column beside its cell, to find its place in the order again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum CursorCell {
    Stored,
    /// A `FLOAT` is compared by its binary value, which only the column plus zero shows.
    Widened,
    /// A native enum sorts by its number, which is the column plus zero.
    MaybeNumbered,
}

impl CursorCell {
    pub fn of(backend: Backend, entity: &'static EntityDef, by: &Expr) -> Self {
        match renderer(backend).cursor_cell(by.field(entity)) {
            Self::MaybeNumbered if by.origin(entity).is_none() => Self::Stored,
            kind => kind,
        }
    }

    /// Whether the cell could have come from a column of this field. Anyone can write a cursor.
    pub fn fits(self, backend: Backend, field: &ColumnDef, cell: &Value<'_>) -> bool {
        self == Self::MaybeNumbered && matches!(cell, Value::Int(_) | Value::UInt(_))
            || renderer(backend).takes_cell(field, cell)
                && storage::portable(backend, cell.borrowed()).is_ok()
                && field.normalize(cell.borrowed()).is_ok()
    }
}

pub(super) fn direction(descending: bool) -> &'static str {
    if descending { " DESC" } else { "" }
}

impl SqlWriter {
    pub(super) fn order_by(&mut self, terms: &[SortTerm]) -> &mut Self {
        if terms.is_empty() || self.text_is_known {
            return self;
        }
        self.push(" ORDER BY ").sort_keys(terms)
    }

    pub(super) fn sort_keys(&mut self, terms: &[SortTerm]) -> &mut Self {
        self.separated(", ", terms, |sql, SortTerm { by, descending }| {
            let term = sql.term(by);
            sql.renderer.sort_key(sql, term, *descending);
        })
    }

    /// A cursor's cell in a form that the driver can send.
    pub(super) fn sendable<'a>(&mut self, term: Term<'_>, cell: &'a Value<'_>) -> Value<'a> {
        self.checked(term, storage::portable(self.backend, cell.borrowed())).unwrap_or(Value::Null)
    }
}
