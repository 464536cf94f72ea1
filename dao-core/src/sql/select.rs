//! `SELECT` over one entity.

use super::{Access, Backend, Condition, SqlWriter, Statement, storage};
use crate::entity::{EntityDef, OrderTerm};
use crate::error::Result;
use crate::value::ValueKind;

/// Which rows of an entity to read, and in what order.
#[derive(Debug, Clone)]
pub(crate) struct Select {
    pub entity: &'static EntityDef,
    pub condition: Condition,
    /// Made total when rendered; empty means the entity's default order.
    pub order: Vec<OrderTerm>,
}

impl Select {
    /// Every row in the default order, soft-deleted ones too.
    pub fn new(entity: &'static EntityDef) -> Self {
        Self::matching(entity, Condition::TRUE)
    }

    pub fn matching(entity: &'static EntityDef, condition: Condition) -> Self {
        Self { entity, condition, order: Vec::new() }
    }

    /// The statement that reads these columns.
    pub fn render(
        &self,
        backend: Backend,
        columns: impl IntoIterator<Item = usize>,
    ) -> Result<Statement> {
        self.render_with(SqlWriter::new(backend, self.entity), columns)
    }

    pub fn render_with(
        &self,
        mut sql: SqlWriter,
        columns: impl IntoIterator<Item = usize>,
    ) -> Result<Statement> {
        sql.push("SELECT ")
            .select_list(columns)
            .push(" FROM ")
            .table()
            .where_clause(&self.condition)?;
        sql.order_by(&total_order(self.entity, &self.order));
        Ok(sql.finish(Access::Read))
    }
}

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

impl SqlWriter {
    pub fn order_by(&mut self, terms: &[OrderTerm]) -> &mut Self {
        self.push(if terms.is_empty() { "" } else { " ORDER BY " }).separated(
            ", ",
            terms,
            |sql, term| {
                let column = &sql.entity.columns[term.column];
                let may_be_text = column.sql_type.is_none_or(storage::has_text_affinity);
                if sql.backend == Backend::Sqlite
                    && column.kind() == ValueKind::Decimal
                    && may_be_text
                {
                    sql.push("CAST(").column(term.column).push(" AS NUMERIC)");
                } else {
                    sql.column(term.column);
                }
                sql.push(if term.descending { " DESC" } else { "" });
                // Said only where it matters, because an ordinary index cannot serve it.
                if sql.backend == Backend::Postgres && column.ty.nullable {
                    sql.push(if term.descending { " NULLS LAST" } else { " NULLS FIRST" });
                }
            },
        )
    }
}
