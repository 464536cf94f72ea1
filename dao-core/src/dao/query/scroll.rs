//! Keyset paging: each window starts from the sort values of a row, not from a count.

use std::sync::Arc;

use super::Query;
use super::cursor::{Cursor, Place, damaged, fingerprint};
use super::page::check_size;
use super::plan::{Plan, Rows, sized};
use crate::catalog::Table;
use crate::dao::DaoFuture;
use crate::entity::{EntityDef, Keyed, OrderTerm, Row};
use crate::error::{Error, Result};
use crate::sql::{
    Access, Backend, Comparison, Condition, CursorCell, Select, storage, total_order,
};
use crate::value::{Value, ValueKind};

/// A run of rows from [`Query::scroll`], and the way to those around it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Window<T> {
    /// The rows, in the query's order whichever way it was scrolled.
    pub items: Vec<T>,
    /// Reads the rows after these; `None` at the end.
    pub next: Option<Cursor>,
    /// Reads the rows before these; `None` at the start.
    pub previous: Option<Cursor>,
}

impl<T> Window<T> {
    /// A window for a fake or a cache to return.
    pub fn new(items: Vec<T>, next: Option<Cursor>, previous: Option<Cursor>) -> Self {
        Self { items, next, previous }
    }

    /// The same window with each item converted.
    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Window<U> {
        Window::new(self.items.into_iter().map(convert).collect(), self.next, self.previous)
    }
}

impl<T, R: Send + 'static> Query<T, R> {
    /// Up to `size` rows from the start, or from a cursor of an earlier window.
    ///
    /// Given an index on the order, it costs the same at any depth. A row that stays as it is comes
    /// exactly once, whatever is inserted or deleted meanwhile. A cursor from another entity or
    /// order, and a size outside 1 to 10,000, are `Input` errors.
    pub fn scroll(&self, size: u64, cursor: Option<&Cursor>) -> DaoFuture<'static, Window<R>>
    where
        T: Keyed,
    {
        let (found, decode) = (self.plan.scroll(size, cursor), self.decode);
        Box::pin(async move {
            let (rows, next, previous) = found.await?;
            Ok(Window::new(rows.decode(decode)?, next, previous))
        })
    }
}

/// The rows, and the cursors to the next and the previous ones.
type Found = (Rows, Option<Cursor>, Option<Cursor>);

impl Plan {
    fn scroll(&self, size: u64, cursor: Option<&Cursor>) -> DaoFuture<'static, Found> {
        let from = cursor.map(Cursor::place).transpose();
        self.clone().run(async move |plan| {
            check_size(size)?;
            Scroll::new(plan, from?)?.window(size).await
        })
    }
}

struct Scroll {
    plan: Plan,
    select: Select,
    /// The order in which rows are read, which is reversed when going backward.
    order: Vec<OrderTerm>,
    fingerprint: u32,
    from: Option<Place>,
    backward: bool,
}

impl Scroll {
    fn new(mut plan: Plan, from: Option<Place>) -> Result<Self> {
        let select = plan.unsliced("scroll")?;
        let mut order = total_order(select.entity, &select.order);
        let fingerprint = fingerprint(select.entity, &order);
        if let Some(from) = &from {
            if from.order != fingerprint {
                return Err(Error::input("the cursor belongs to another entity or another order"));
            }
            if !fits(plan.db.backend(), select.entity, &order, &from.cells) {
                return Err(damaged());
            }
        }
        let backward = from.as_ref().is_some_and(|from| from.backward);
        order.iter_mut().for_each(|term| term.descending ^= backward);
        plan.shape = plan.shape.including(order.iter().map(|term| term.column));
        Ok(Self { plan, select, order, fingerprint, from, backward })
    }

    async fn window(self, size: u64) -> Result<Found> {
        let mut rows = self.read(size + 1).await?;
        let has_more = rows.len() as u64 > size;
        rows.places.truncate(size as usize);
        let onward = match has_more {
            true => Some(self.cursor(rows.get(rows.len() - 1), self.backward).await?),
            false => None,
        };
        let back = match &self.from {
            None => None,
            Some(_) if rows.len() > 0 => Some(self.cursor(rows.get(0), !self.backward).await?),
            // With no row to turn at, the way back is all that the cursor left out.
            Some(from) => {
                let turned =
                    Place { backward: !from.backward, inclusive: !from.inclusive, ..from.clone() };
                Some(turned.to_cursor()?)
            }
        };
        if self.backward {
            rows.places.reverse();
            return Ok((rows, back, onward));
        }
        Ok((rows, onward, back))
    }

    fn cell_kind(&self, term: &OrderTerm) -> CursorCell {
        CursorCell::of(self.plan.db.backend(), &self.select.entity.columns[term.column])
    }

    async fn read(&self, wanted: u64) -> Result<Rows> {
        let (entity, columns) = (self.select.entity, self.plan.shape.columns());
        let mut rows = Rows::new(self.plan.shape.clone());
        let mut ranges = match &self.from {
            Some(from) => ranges_after(entity, &self.order, from),
            None => vec![Condition::TRUE],
        };
        // Only MySQL walks an index through several ranges in order; the others get one at a time.
        if self.plan.db.backend() == Backend::MySql {
            ranges.extend(self.empty_range());
            ranges = vec![Condition::Any(ranges)];
        }
        for range in ranges {
            let missing = wanted - rows.len() as u64;
            if missing == 0 {
                break;
            }
            let mut select = self.select.clone().at_most(missing);
            select.condition = select.condition.and(range);
            let mut sql = self.plan.writer();
            sql.push("SELECT ").select_list(columns.iter().copied());
            for term in self.order.iter().filter(|term| self.cell_kind(term) != CursorCell::Stored)
            {
                sql.expression(term.column, ", @ + 0e0");
            }
            sql.rows_in_order(&select, &self.order)?;
            rows.fetch(&self.plan.db, sized(sql.finish(Access::Read), &select)).await?;
        }
        Ok(rows)
    }

    /// Where all ranges lie among the NULLs of the first column, MariaDB reads and sorts all of
    /// those. One more range, with no rows and without that column, keeps it on the index.
    fn empty_range(&self) -> Option<Condition> {
        let cells = &self.from.as_ref().filter(|from| from.cells[0].is_null())?.cells;
        let (term, cell) = self.order.iter().zip(cells).rfind(|(_, cell)| !cell.is_null())?;
        let bound = |op| Condition::Sorts { column: term.column, op, cell: cell.clone() };
        Some(bound(Comparison::Gt).and(bound(Comparison::Lt)))
    }

    /// Holds the cells as stored, because that is what the database sorted.
    async fn cursor(&self, row: Row<'_>, backward: bool) -> Result<Cursor> {
        let (mut cells, mut next_number) = (Vec::new(), self.plan.shape.columns().len());
        for term in &self.order {
            let position = self.plan.shape.position_of(term.column);
            // A cell that its field cannot read is an error here, not a damaged cursor later.
            row.value(position)?;
            let (kind, mut cell) = (self.cell_kind(term), row.raw(position)?);
            if kind != CursorCell::Stored {
                let number = row.raw(next_number)?;
                next_number += 1;
                cell = match (kind, number) {
                    (CursorCell::Widened, number) if matches!(cell, Value::Float(_)) => number,
                    (CursorCell::MaybeNumbered, Value::Float(number))
                        if number >= 1.0
                            && self.is_native_enum(term.column, &cell, number).await? =>
                    {
                        Value::unsigned(number as u64)
                    }
                    _ => cell,
                };
            }
            cells.push(cell.into_owned());
        }
        Place { backward, inclusive: false, order: self.fingerprint, cells }.to_cursor()
    }

    /// The cell and its number show whether what is known of the column still holds.
    async fn is_native_enum(&self, column: usize, cell: &Value<'_>, number: f64) -> Result<bool> {
        let (db, entity) = (&self.plan.db, self.select.entity);
        let is_listed = |table: Option<Arc<Table>>| {
            let column = table.as_ref().and_then(|t| t.column(entity.columns[column].name));
            column
                .is_some_and(|c| c.declared.starts_with("enum(") || c.declared.starts_with("set("))
        };
        // Plus zero, other text is the number that it starts with.
        let looks_listed = cell.as_text().is_some_and(|text| {
            let mut numerals = text.trim_start().split(|c: char| !c.is_ascii_digit() && c != '.');
            numerals.next().and_then(|start| start.parse().ok()) != Some(number)
        });
        if is_listed(db.table(entity).await?) == looks_listed {
            return Ok(looks_listed);
        }
        Ok(is_listed(db.current_table(entity).await?))
    }
}

/// Whether the cells could have come from these columns. Anyone can write a cursor.
fn fits(backend: Backend, entity: &EntityDef, order: &[OrderTerm], cells: &[Value<'_>]) -> bool {
    let has_nul = |cell: &Value<'_>| cell.as_text().is_some_and(|text| text.contains('\0'));
    let cell_fits = |(term, cell): (&OrderTerm, &Value<'_>)| {
        let column = &entity.columns[term.column];
        match (CursorCell::of(backend, column), cell) {
            (CursorCell::MaybeNumbered, Value::Int(_) | Value::UInt(_)) => true,
            _ if backend == Backend::Postgres
                && column.kind() != ValueKind::Bytes
                && has_nul(cell) =>
            {
                false
            }
            _ => {
                storage::portable(backend, cell.borrowed()).is_ok()
                    && column.normalize(cell.borrowed()).is_ok()
            }
        }
    };
    order.len() == cells.len() && order.iter().zip(cells).all(cell_fits)
}

/// The rows after a place, as ranges that follow each other. Each fixes some leading columns and
/// bounds the next, so an index can start exactly there, however many rows tie.
fn ranges_after(entity: &EntityDef, order: &[OrderTerm], place: &Place) -> Vec<Condition> {
    let sorts =
        |column, op, cell: &Value<'static>| Condition::Sorts { column, op, cell: cell.clone() };
    let ties = |terms: usize| {
        let tie = |(term, cell): (&OrderTerm, &Value<'static>)| match cell {
            Value::Null => Condition::IsNull(term.column),
            cell => sorts(term.column, Comparison::Eq, cell),
        };
        Condition::All(order.iter().zip(&place.cells).take(terms).map(tie).collect())
    };
    let mut ranges = Vec::from_iter(place.inclusive.then(|| ties(order.len())));
    for (position, (term, cell)) in order.iter().zip(&place.cells).enumerate().rev() {
        let OrderTerm { column, descending } = *term;
        let mut add = |bound| ranges.push(ties(position).and(bound));
        match (cell, descending) {
            (Value::Null, false) => add(Condition::IsNull(column).negated()),
            (Value::Null, true) => {}
            (cell, false) => add(sorts(column, Comparison::Gt, cell)),
            (cell, true) => {
                add(sorts(column, Comparison::Lt, cell));
                if entity.columns[column].ty.nullable {
                    add(Condition::IsNull(column));
                }
            }
        }
    }
    ranges
}
