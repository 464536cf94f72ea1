//! `ORDER BY`, and the comparisons that agree with it exactly, which keyset paging needs.

use super::{Backend, Comparison, SqlWriter, sqlite_dates, storage};
use crate::entity::{ColumnDef, EntityDef, OrderTerm, Role};
use crate::error::Result;
use crate::value::{Value, ValueKind};

/// The order with its ties broken, in the direction of its last term: by the key or, without one,
/// by every other column that can be sorted.
pub(crate) fn total_order(entity: &EntityDef, order: &[OrderTerm]) -> Vec<OrderTerm> {
    let given = if order.is_empty() { entity.order } else { order };
    let descending = given.last().is_some_and(|term| term.descending);
    // A type that travels as text, such as `point`, may have no order.
    let sortable = |&column: &usize| {
        let column = &entity.columns[column];
        column.kind().is_sortable() && storage::text_cast(Backend::Postgres, column).is_none()
    };
    let tie_breakers = match entity.key {
        [] => (0..entity.columns.len()).filter(sortable).collect(),
        key => key.to_vec(),
    };
    let tie_breakers = tie_breakers.into_iter().map(|column| OrderTerm { column, descending });
    let mut terms: Vec<OrderTerm> = Vec::new();
    for term in given.iter().copied().chain(tie_breakers) {
        if terms.iter().all(|earlier| earlier.column != term.column) {
            terms.push(term);
        }
    }
    terms
}

/// What a column is sorted by.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SortKey {
    Stored,
    SqliteDate,
    SqliteDecimal,
    PostgresText,
}

impl SortKey {
    pub fn of(backend: Backend, column: &ColumnDef) -> Self {
        // The library writes these in one spelling, whose text sorts as the dates do.
        let is_ours = matches!(column.role, Role::CreatedAt | Role::UpdatedAt | Role::DeletedAt);
        let may_be_text =
            column.sql_type_on(Backend::Sqlite).is_none() || storage::is_sqlite_text(column);
        match (backend, column.stored_kind()) {
            (Backend::Sqlite, ValueKind::Decimal) if may_be_text => Self::SqliteDecimal,
            (Backend::Sqlite, kind) if sqlite_dates::is_date(kind) && !is_ours => Self::SqliteDate,
            _ if storage::compares_as_text(backend, column) => Self::PostgresText,
            _ => Self::Stored,
        }
    }
}

/// What a cursor needs of a column beside its cell, to find its place in the order again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum CursorCell {
    Stored,
    /// MySQL compares a `FLOAT` by its binary value, which only the column plus zero shows.
    Widened,
    /// A native enum of MySQL sorts by its number, which is the column plus zero.
    MaybeNumbered,
}

impl CursorCell {
    pub fn of(backend: Backend, column: &ColumnDef) -> Self {
        match (backend, column.kind()) {
            (Backend::MySql, ValueKind::F32 | ValueKind::F64) => Self::Widened,
            (Backend::MySql, ValueKind::Enum(_) | ValueKind::Text | ValueKind::Char) => {
                Self::MaybeNumbered
            }
            _ => Self::Stored,
        }
    }
}

impl SqlWriter {
    pub fn order_by(&mut self, terms: &[OrderTerm]) -> &mut Self {
        self.push(if terms.is_empty() { "" } else { " ORDER BY " });
        self.separated(", ", terms, |sql, term| {
            let column = &sql.entity.columns[term.column];
            let direction = if term.descending { " DESC" } else { "" };
            match SortKey::of(sql.backend, column) {
                SortKey::Stored => sql.column(term.column).push(direction),
                SortKey::SqliteDate | SortKey::PostgresText => {
                    sql.comparable(term.column).push(direction)
                }
                SortKey::SqliteDecimal => sql.decimal_order(term.column, direction),
            };
            // Said only where it matters, because an ordinary index cannot serve it.
            if sql.backend == Backend::Postgres && column.ty.nullable {
                sql.push(if term.descending { " NULLS LAST" } else { " NULLS FIRST" });
            }
        })
    }

    pub(super) fn sorts(&mut self, column: usize, op: Comparison, cell: &Value<'_>) -> Result<()> {
        match SortKey::of(self.backend, &self.entity.columns[column]) {
            SortKey::SqliteDate => return self.compare_date(column, op, cell),
            SortKey::SqliteDecimal => return self.decimal_sorts(column, op, cell),
            SortKey::PostgresText => return self.compare(column, op, cell),
            SortKey::Stored => self.column(column).push(op.sql()),
        };
        match self.about(column, storage::portable(self.backend, cell.borrowed()))? {
            cell @ Value::Decimal(_) if self.backend == Backend::MySql => {
                self.push("CAST(").stored(column, cell).push(" AS DECIMAL(65, 30))")
            }
            cell @ Value::Int(_) if self.backend == Backend::Postgres => self.operand(column, cell),
            cell => self.stored(column, cell),
        };
        Ok(())
    }
}
