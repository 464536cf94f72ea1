//! `SELECT` over one entity.

use super::order::SortKey;
use super::{Access, Backend, Condition, SqlWriter, Statement, total_order};
use crate::entity::{EntityDef, OrderTerm};
use crate::error::{Error, Result};
use crate::value::Value;

/// Which rows of an entity to read, and in what order.
#[derive(Debug, Clone)]
pub(crate) struct Select {
    pub entity: &'static EntityDef,
    pub condition: Condition,
    /// Made total when rendered; empty means the entity's default order.
    pub order: Vec<OrderTerm>,
    pub limit: Option<u64>,
    pub offset: u64,
    pub lock: Option<RowLock>,
}

/// What to do about rows that another transaction has locked.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RowLock {
    Wait,
    Skip,
}

impl Select {
    pub fn matching(entity: &'static EntityDef, condition: Condition) -> Self {
        Self { entity, condition, order: Vec::new(), limit: None, offset: 0, lock: None }
    }

    /// Whether the order decides which rows are read.
    pub fn is_sliced(&self) -> bool {
        self.limit.is_some() || self.offset > 0
    }

    /// No more than this many of the rows.
    pub fn at_most(self, rows: u64) -> Self {
        Self { limit: Some(self.limit.map_or(rows, |limit| limit.min(rows))), ..self }
    }

    /// The statement that reads these columns. On MySQL, the writer must know the quirks.
    pub fn render(
        &self,
        mut sql: SqlWriter,
        columns: impl IntoIterator<Item = usize>,
    ) -> Result<Statement> {
        sql.push("SELECT ").long_select_list(columns).ordered_rows(self)?;
        Ok(sql.finish(Access::Read))
    }
}

impl SqlWriter {
    /// Writes all that follows the select list.
    pub fn ordered_rows(&mut self, select: &Select) -> Result<&mut Self> {
        self.rows_in_order(select, &total_order(select.entity, &select.order))
    }

    /// Like [`Self::ordered_rows`], with exactly this order.
    pub fn rows_in_order(&mut self, select: &Select, order: &[OrderTerm]) -> Result<&mut Self> {
        self.push(" FROM ").table();
        match (order.first(), select.limit) {
            (Some(&first), Some(limit))
                if SortKey::of(self.backend, &self.entity.columns[first.column])
                    == SortKey::SqliteDate
                    && may_repeat(&select.condition, &mut 200) =>
            {
                let rows = limit.saturating_add(select.offset);
                self.where_leading_days(&select.condition, first, rows)?;
            }
            _ => {
                self.where_clause(&select.condition)?;
            }
        }
        self.order_by(order);
        if select.is_sliced() {
            self.push(" LIMIT ").row_count(select.limit.unwrap_or(u64::MAX));
        }
        if select.offset > 0 {
            self.push(" OFFSET ").row_count(select.offset);
        }
        // A transaction that can write has all of SQLite to itself.
        Ok(self.push(match select.lock.filter(|_| self.backend != Backend::Sqlite) {
            None => "",
            Some(RowLock::Wait) => " FOR UPDATE",
            Some(RowLock::Skip) => " FOR UPDATE SKIP LOCKED",
        }))
    }

    /// Writes ` FROM …` for an aggregate over the rows, which may use this column.
    pub fn unordered_rows(&mut self, select: &Select, column: usize) -> Result<&mut Self> {
        if !select.is_sliced() && select.lock.is_none() {
            return self.push(" FROM ").table().where_clause(&select.condition);
        }
        self.push(" FROM (SELECT ").column(column).ordered_rows(select)?;
        Ok(self.push(") AS ").ident(select.entity.table))
    }

    pub(super) fn in_select(
        &mut self,
        column: usize,
        select: &Select,
        selected: usize,
    ) -> Result<()> {
        let (outer, inner) = (&self.entity.columns[column], &select.entity.columns[selected]);
        if outer.unix != inner.unix {
            return Err(Error::input(format!(
                "{}.{} and {}.{} differ in `unix`, so the database cannot compare them",
                self.entity.type_name, outer.field, select.entity.type_name, inner.field
            )));
        }
        // MySQL lets a write read its own table only through a copy, which a limit forces.
        let copied = (self.backend == Backend::MySql && select.entity.table == self.entity.table)
            .then(|| select.clone().at_most(u64::MAX));
        let select = copied.as_ref().unwrap_or(select);
        self.comparable(column).push(" IN (SELECT ");
        self.subquery(select.entity, |sql| {
            sql.comparable(selected).unordered_rows(select, selected)?.push(")");
            Ok(())
        })
    }

    /// Binds a number of rows. No table has more than the databases' largest integer.
    pub(super) fn row_count(&mut self, rows: u64) -> &mut Self {
        self.bind(None, Value::Int(i64::try_from(rows).unwrap_or(i64::MAX)))
    }
}

/// Whether a condition is small enough to be written twice, with room for this many comparisons.
fn may_repeat(condition: &Condition, room: &mut usize) -> bool {
    match condition {
        Condition::All(parts) | Condition::Any(parts) => {
            parts.iter().all(|part| may_repeat(part, room))
        }
        Condition::Not(inner) => may_repeat(inner, room),
        // One with a limit may repeat its own condition, and so on at each level.
        Condition::InSelect { select, .. } => {
            select.limit.is_none() && may_repeat(&select.condition, room)
        }
        _ => room.checked_sub(1).map(|left| *room = left).is_some(),
    }
}
