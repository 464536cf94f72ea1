//! Keyset paging: each window starts from the sort values of a row, not from a count.

use std::sync::Arc;

use async_stream::try_stream;
use futures_util::TryStreamExt;
use futures_util::stream::BoxStream;

use super::Query;
use super::cursor::{Cursor, Place, damaged, fingerprint};
use super::page::check_size;
use super::read::{Read, is_snapshot_lost, run_with, sized};
use super::reader::Rows;
use crate::catalog::Table;
use crate::dao::DaoFuture;
use crate::db::Db;
use crate::entity::{EntityDef, Keyed};
use crate::error::{Error, Result};
use crate::sql::{Comparison, Condition, CursorCell, Select, SortTerm};
use crate::value::Value;

/// The rows of a stream that get their related rows together.
const BATCH_ROWS: u64 = 1000;

/// A run of rows from [`Query::scroll`], and the way to those around it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    feature = "utoipa",
    derive(utoipa::ToSchema),
    schema(description = "A run of rows, and the way to those around it.")
)]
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
        let found = scroll(self.plan.read(&self.shape), size, cursor);
        Box::pin(async move {
            let (rows, next, previous) = found.await?;
            Ok(Window::new(rows.decode()?, next, previous))
        })
    }
}

/// The rows, and the cursors to the next and the previous ones.
type Found = (Rows, Option<Cursor>, Option<Cursor>);

fn scroll(read: Result<Read>, size: u64, cursor: Option<&Cursor>) -> DaoFuture<'static, Found> {
    let from = cursor.map(Cursor::place).transpose();
    let read = check_size(size).and_then(|()| read?.unsliced("scroll")?.narrowed_by("scroll"));
    run_with(read, from, async move |read, from| Scroll::new(read, from)?.window(size).await)
}

/// All rows with their related ones, a batch at a time and from one snapshot.
pub(super) fn batches(read: Result<Read>) -> BoxStream<'static, Result<Rows>> {
    Box::pin(try_stream! {
        let mut read = read?.narrowed_by("stream")?;
        if read.entity().key.is_empty() {
            let message = format!("a `stream` with a to-many relation needs a key, and {} has none", read.entity().type_name);
            Err(Error::input(message).hint("use `all` or `page`"))?;
        }
        read.prepare().await?;
        let mut batches = prepared_batches(read.clone());
        let mut next = batches.try_next().await;
        if read.needs_snapshot() && next.as_ref().is_err_and(is_snapshot_lost) {
            batches = prepared_batches(read);
            next = batches.try_next().await;
        }
        while let Some(rows) = next? {
            yield rows;
            next = batches.try_next().await;
        }
    })
}

fn prepared_batches(mut read: Read) -> BoxStream<'static, Result<Rows>> {
    Box::pin(try_stream! {
        let snapshot = if read.needs_snapshot() { Some(read.db.snapshot().await?) } else { None };
        read.db = snapshot.as_deref().map_or(read.db, Db::clone);
        let mut left = read.select.limit.take().unwrap_or(u64::MAX);
        let mut scroll = Scroll::new(read, None)?;
        while left > 0 {
            let mut rows = scroll.bare_rows(left.min(BATCH_ROWS)).await?;
            left = if (rows.len() as u64) < BATCH_ROWS { 0 } else { left - BATCH_ROWS };
            if left > 0 {
                scroll.from = Some(scroll.place(&rows, rows.len() - 1, false).await?);
                scroll.read.select.offset = 0;
            }
            scroll.read.load_related(&mut rows).await?;
            yield rows;
        }
        if let Some(snapshot) = snapshot {
            snapshot.commit().await?;
        }
    })
}

struct Scroll {
    /// Its order is the one in which rows are read, which is reversed when going backward.
    read: Read,
    /// For each term of the order, its cell and what else a cursor needs of it.
    cells: Vec<(usize, CursorCell)>,
    fingerprint: u32,
    from: Option<Place>,
    backward: bool,
}

impl Scroll {
    fn new(mut read: Read, from: Option<Place>) -> Result<Self> {
        let (entity, backend, order) =
            (read.entity(), read.db.backend(), read.select.order.clone());
        let fingerprint = fingerprint(entity, &order);
        let cell = |term: &SortTerm| {
            (read.include(term.by.clone()), CursorCell::of(backend, entity, &term.by))
        };
        let cells: Vec<_> = order.iter().map(cell).collect();
        if let Some(from) = &from {
            if from.order != fingerprint {
                return Err(Error::input("the cursor belongs to another entity or another order"));
            }
            let fits =
                |((term, (_, kind)), cell): ((&SortTerm, &(_, CursorCell)), &Value<'_>)| match cell
                {
                    Value::Null => term.by.may_be_null(entity),
                    cell => kind.fits(backend, term.by.field(entity), cell),
                };
            if order.len() != from.cells.len()
                || !order.iter().zip(&cells).zip(&from.cells).all(fits)
            {
                return Err(damaged());
            }
        }
        let backward = from.as_ref().is_some_and(|from| from.backward);
        read.select.order.iter_mut().for_each(|term| term.descending ^= backward);
        Ok(Self { read, cells, fingerprint, from, backward })
    }

    async fn window(self, size: u64) -> Result<Found> {
        let mut rows = self.bare_rows(size + 1).await?;
        let has_more = rows.len() as u64 > size;
        rows.places.truncate(size as usize);
        let onward = match has_more {
            true => Some(self.place(&rows, rows.len() - 1, self.backward).await?.to_cursor()?),
            false => None,
        };
        let back = match &self.from {
            None => None,
            Some(_) if rows.len() > 0 => {
                Some(self.place(&rows, 0, !self.backward).await?.to_cursor()?)
            }
            // With no row to turn at, the way back is all that the cursor left out.
            Some(from) => {
                let turned =
                    Place { backward: !from.backward, inclusive: !from.inclusive, ..from.clone() };
                Some(turned.to_cursor()?)
            }
        };
        if self.backward {
            rows.places.reverse();
        }
        self.read.load_related(&mut rows).await?;
        Ok(if self.backward { (rows, back, onward) } else { (rows, onward, back) })
    }

    async fn bare_rows(&self, wanted: u64) -> Result<Rows> {
        let Read { db, select, layout, .. } = &self.read;
        let mut rows = Rows::new(Arc::clone(layout));
        let mut ranges = match &self.from {
            Some(from) => ranges_after(select, from),
            None => vec![Condition::TRUE],
        };
        if db.backend().abilities().merges_ranges {
            ranges.extend(self.empty_range());
            ranges = vec![Condition::Any(ranges)];
        }
        for range in ranges {
            let missing = wanted - rows.len() as u64;
            if missing == 0 {
                break;
            }
            let mut select = select.clone().at_most(missing);
            select.condition = select.condition.and(range);
            let statement = self.read.writer().scrolled_rows(&select, &layout.cells)?;
            rows.extend(db.fetch_all(sized(statement, &select)).await?);
        }
        Ok(rows)
    }

    /// Where all ranges lie among the NULLs of the first column, MariaDB reads and sorts all of
    /// those. One more range, with no rows and without that column, keeps it on the index.
    fn empty_range(&self) -> Option<Condition> {
        let cells = &self.from.as_ref().filter(|from| from.cells[0].is_null())?.cells;
        let (term, cell) =
            self.read.select.order.iter().zip(cells).rfind(|(_, cell)| !cell.is_null())?;
        Some(sorts(term, Comparison::Gt, cell).and(sorts(term, Comparison::Lt, cell)))
    }

    /// Holds the cells as stored, because that is what the database sorted.
    async fn place(&self, rows: &Rows, position: usize, backward: bool) -> Result<Place> {
        let (layout, (batch, index)) = (&self.read.layout, rows.at(position));
        let (mut cells, mut next_number) = (Vec::new(), layout.cells.len());
        for &(at, kind) in &self.cells {
            // A cell that its field cannot read is an error here, not a damaged cursor later.
            layout.value(batch, index, at)?;
            let mut cell = layout.raw(batch, index, at)?;
            if kind != CursorCell::Stored {
                let number = batch.get(index, next_number)?;
                next_number += 1;
                cell = match (kind, number, layout.cells[at].origin(layout.entity)) {
                    (CursorCell::Widened, number, _) if matches!(cell, Value::Float(_)) => number,
                    (CursorCell::MaybeNumbered, Value::Float(number), Some(column))
                        if number >= 1.0 && self.is_native_enum(column, &cell, number).await? =>
                    {
                        Value::unsigned(number as u64)
                    }
                    _ => cell,
                };
            }
            cells.push(cell.into_owned());
        }
        Ok(Place { backward, inclusive: false, order: self.fingerprint, cells })
    }

    /// The cell and its number show whether what is known of the column still holds.
    async fn is_native_enum(
        &self,
        (entity, column): (&EntityDef, usize),
        cell: &Value<'_>,
        number: f64,
    ) -> Result<bool> {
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
        if entity.query.is_some() || is_listed(self.read.db.table(entity).await?) == looks_listed {
            return Ok(looks_listed);
        }
        Ok(is_listed(self.read.db.current_table(entity).await?))
    }
}

fn sorts(term: &SortTerm, op: Comparison, cell: &Value<'static>) -> Condition {
    Condition::Sorts { subject: term.by.clone(), op, cell: cell.clone() }
}

/// The rows after a place, as ranges that follow each other. Each fixes some leading columns and
/// bounds the next, so an index can start exactly there, however many rows tie.
fn ranges_after(Select { entity, order, .. }: &Select, place: &Place) -> Vec<Condition> {
    let is_null = |term: &SortTerm| Condition::is_null(term.by.clone());
    let ties = |terms: usize| {
        let tie = |(term, cell): (&SortTerm, &Value<'static>)| match cell {
            Value::Null => is_null(term),
            cell => sorts(term, Comparison::Eq, cell),
        };
        Condition::All(order.iter().zip(&place.cells).take(terms).map(tie).collect())
    };
    let mut ranges = Vec::from_iter(place.inclusive.then(|| ties(order.len())));
    for (position, (term, cell)) in order.iter().zip(&place.cells).enumerate().rev() {
        let mut add = |bound| ranges.push(ties(position).and(bound));
        match (cell, term.descending) {
            (Value::Null, false) => add(is_null(term).negated()),
            (Value::Null, true) => {}
            (cell, false) => add(sorts(term, Comparison::Gt, cell)),
            (cell, true) => {
                add(sorts(term, Comparison::Lt, cell));
                if term.by.may_be_null(entity) {
                    add(is_null(term));
                }
            }
        }
    }
    ranges
}
