//! A query that is about to run, and the statements that it takes.

use std::collections::HashMap;
use std::sync::Arc;

use super::layout::{Layout, Load};
use super::plan::Plan;
use super::reader::{Families, Identity, Readers, Rows, Sink};
use super::shape::Shape;
use crate::dao::DaoFuture;
use crate::db::Db;
use crate::entity::EntityDef;
use crate::error::{Error, Result};
use crate::sql::{Expr, Facts, Node, Reach, Select, SqlWriter, Statement};
use crate::value::{Plain, Value, ValueBuffer};

/// Up to this many rows, the set-up of a bulk read does not pay.
const FEW_ROWS: u64 = 32;

pub(super) struct Read {
    pub db: Db,
    pub select: Select,
    pub layout: Arc<Layout>,
    /// Known once it runs.
    pub facts: Facts,
}

/// The related rows of many owners.
struct Fetched {
    rows: Rows,
    /// The cell with the owner's key.
    key_cell: usize,
    /// The cells by which each owner's rows must still be sorted, and whether each descends.
    order: Vec<(usize, bool)>,
}

/// Marks a statement that reads the rows of `select` as short, if it is.
pub(super) fn sized(statement: Statement, select: &Select) -> Statement {
    if select.limit.is_some_and(|limit| limit <= FEW_ROWS) {
        statement.few_rows()
    } else {
        statement
    }
}

/// Does the work once the query's tables are known. If it loads related rows, it sees one snapshot.
pub(super) fn run<R: Send + 'static, F>(
    read: Result<Read>,
    work: impl FnOnce(Read) -> F + Send + 'static,
) -> DaoFuture<'static, R>
where
    F: Future<Output = Result<R>> + Send,
{
    Box::pin(async move {
        let mut read = read?;
        read.prepare().await?;
        if !read.needs_snapshot() {
            return work(read).await;
        }
        let snapshot = read.db.snapshot().await?;
        read.db = Db::clone(&snapshot);
        let result = work(read).await;
        Box::pin(snapshot.finish(result)).await
    })
}

// Each of these boxes one future, so that it is compiled once rather than for each type of row.

pub(super) fn statement(read: Result<Read>) -> DaoFuture<'static, Statement> {
    run(read, async |read| read.render(&read.select))
}

pub(super) fn all_rows(read: Result<Read>) -> DaoFuture<'static, Rows> {
    run(read, async |read| read.rows(&read.select).await)
}

/// A read that waits for someone to take its rows.
pub(super) struct Reading(Result<Box<Read>>);

impl Reading {
    pub fn new(plan: &Plan, shape: &Shape) -> Self {
        Self(plan.read(shape).map(Box::new))
    }

    /// Without related rows to wait for, the sink gets the rows as they arrive.
    pub fn fill(self, sink: &mut (dyn Sink + Send)) -> DaoFuture<'_, ()> {
        Box::pin(async move {
            let mut read = self.0?;
            if !read.layout.loads.is_empty() {
                let rows = all_rows(Ok(*read)).await?;
                return sink.add(rows.readers(0..rows.len()));
            }
            read.prepare().await?;
            let mut add = |batch: &ValueBuffer| sink.add(Readers::of_batch(&read.layout, batch));
            read.db.fetch_each(read.render(&read.select)?, &mut add).await
        })
    }
}

impl Read {
    pub fn entity(&self) -> &'static EntityDef {
        self.select.entity
    }

    /// The cell of an expression, which is read from now on. There must be no rows yet.
    pub fn include(&mut self, expr: Expr) -> usize {
        Arc::make_mut(&mut self.layout).include(expr)
    }

    /// For a call that chooses its own part of the rows, or takes all.
    pub fn unsliced(self, call: &str) -> Result<Self> {
        match self.select.is_sliced() {
            true => Err(Error::input(format!("`{call}` cannot follow `limit` or `offset`"))),
            false => Ok(self),
        }
    }

    /// For a call that is about single rows of the entity.
    pub fn ungrouped(self, call: &str) -> Result<Self> {
        match self.select.grouping.is_some() {
            true => Err(Error::input(format!("`{call}` cannot follow `distinct`"))),
            false => Ok(self),
        }
    }

    /// For a call that narrows the rows by itself, which would change what a window sees.
    pub fn narrowed_by(self, call: &str) -> Result<Self> {
        let mut shown =
            self.layout.cells.iter().chain(self.select.order.iter().map(|term| &term.by));
        if shown.any(Expr::has_window) {
            let message =
                format!("`{call}` reads only some rows, so it cannot have a window function");
            return Err(
                Error::input(message).hint("use `page` or `all`, or an entity made from a query")
            );
        }
        self.ungrouped(call)
    }

    pub fn reach(&self) -> Reach {
        let mut reach = Reach::default();
        reach.add(Node::Select(&self.select));
        self.layout.add_to(&mut reach);
        reach
    }

    pub async fn prepare(&mut self) -> Result<()> {
        let reach = self.reach();
        if reach.is_compound || !reach.inner_queries.is_empty() {
            self.select.check_placement(&self.layout.cells)?;
        }
        self.facts = self.db.facts(self.entity(), &reach).await?;
        Ok(())
    }

    pub fn needs_snapshot(&self) -> bool {
        !self.layout.loads.is_empty() && !self.db.in_transaction()
    }

    pub fn writer(&self) -> SqlWriter {
        SqlWriter::with_facts(self.db.backend(), self.entity(), &self.facts)
    }

    pub fn render(&self, select: &Select) -> Result<Statement> {
        Ok(sized(self.writer().bulk_rows(select, &self.layout.cells)?, select))
    }

    /// The rows of a select, without their related ones.
    pub async fn bare_rows(&self, select: &Select) -> Result<Rows> {
        let mut rows = Rows::new(Arc::clone(&self.layout));
        rows.extend(self.db.fetch_all(self.render(select)?).await?);
        Ok(rows)
    }

    pub async fn rows(&self, select: &Select) -> Result<Rows> {
        let mut rows = self.bare_rows(select).await?;
        self.load_related(&mut rows).await.map(|()| rows)
    }

    /// Takes one statement for each to-many relation that has an owner among the rows.
    pub async fn load_related(&self, rows: &mut Rows) -> Result<()> {
        for load in 0..rows.layout.loads.len() {
            let families = self.families(rows, &rows.layout.loads[load]).await?;
            rows.loaded.push(families);
        }
        Ok(())
    }

    fn families<'a>(&'a self, owners: &'a Rows, load: &'a Load) -> DaoFuture<'a, Families> {
        Box::pin(async move {
            let (mut numbers, mut keys) = (HashMap::with_capacity(owners.len()), Vec::new());
            let mut number_of_owner = Vec::with_capacity(owners.len());
            for position in 0..owners.len() {
                let key = owners.value(position, load.key)?;
                number_of_owner.push((!key.is_null()).then(|| {
                    *numbers.entry(Identity::of(&key)).or_insert_with(|| {
                        keys.push(key.into_owned());
                        keys.len() - 1
                    })
                }));
            }
            // A server would sort them, and takes longer over it.
            keys.sort_by_key(|key| if let Value::Int(number) = key { *number } else { 0 });
            let Fetched { mut rows, key_cell, order } = self.related_rows(load, &keys).await?;
            let related = &load.related;
            let (owner, near) = ((related.relation.owner)(), related.relation.near);
            let (mut members, mut last) = (vec![Vec::new(); keys.len()], (Plain::Other, None));
            for (position, &place) in rows.places.iter().enumerate() {
                let (batch, index) = rows.at(position);
                // Rows mostly come owner by owner.
                let cell = batch.plain(index, key_cell);
                if cell != last.0 || cell == Plain::Other {
                    let key = batch.get(index, key_cell);
                    let key = key.and_then(|key| owner.columns[near].normalize(key));
                    let key = key.map_err(|reason| owner.value_error(near, None, reason))?;
                    last = (cell, numbers.get(&Identity::of(&key)).copied());
                }
                if let Some(number) = last.1 {
                    members[number].push(place);
                }
            }
            let ranges = rows.arrange(members);
            ranges.iter().for_each(|family| rows.sort(family.clone(), &order));
            self.load_related(&mut rows).await?;
            let range = |number: Option<usize>| number.map_or(0..0, |at| ranges[at].clone());
            Ok(Families { rows, ranges: number_of_owner.into_iter().map(range).collect() })
        })
    }

    async fn related_rows(&self, load: &Load, keys: &[Value<'static>]) -> Result<Fetched> {
        let Load { related, layout, .. } = load;
        let mut rows = Rows::new(Arc::clone(layout));
        if keys.is_empty() {
            return Ok(Fetched { rows, key_cell: 0, order: Vec::new() });
        }
        let writer = || SqlWriter::with_facts(self.db.backend(), related.target(), &self.facts);
        let mut order = writer().order_by_cells(related, &layout.cells).unwrap_or_default();
        loop {
            let (statement, key_cell) =
                writer().related_rows(related, keys, &layout.cells, !order.is_empty())?;
            let batches = self.db.fetch_all(statement).await?;
            let holds_integers = |batch: &ValueBuffer| {
                order.iter().all(|&(cell, _)| {
                    (0..batch.rows()).all(|row| matches!(batch.plain(row, cell), Plain::Int(_)))
                })
            };
            if batches.iter().all(holds_integers) {
                rows.extend(batches);
                return Ok(Fetched { rows, key_cell, order });
            }
            // Only the database knows how other cells sort.
            order.clear();
        }
    }

    /// The number of rows or groups of a select.
    pub async fn count(&self, mut select: Select) -> Result<u64> {
        if !select.is_sliced() && select.lock.is_none() {
            select.order.clear();
        }
        Ok(self.db.fetch_value(self.writer().count(&select)?).await?.unwrap_or_default())
    }
}
