//! A query that is about to run, and the statements that it takes.

use std::sync::Arc;

use futures_util::future::join;

use super::layout::Layout;
use super::plan::Plan;
use super::reader::{Readers, Rows, Sink};
use super::shape::Shape;
use crate::dao::DaoFuture;
use crate::db::{Db, Transaction};
use crate::entity::EntityDef;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Expr, Facts, Node, Reach, Select, SqlWriter, Statement};
use crate::value::ValueBuffer;

/// Up to this many rows, the set-up of a bulk read does not pay.
const FEW_ROWS: u64 = 32;

#[derive(Clone)]
pub(super) struct Read {
    pub db: Db,
    pub select: Select,
    pub layout: Arc<Layout>,
    /// Known once it runs.
    pub facts: Facts,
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
    work: impl FnOnce(Read) -> F + Clone + Send + 'static,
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
        let (result, snapshot) = read.in_snapshot(work).await?;
        Box::pin(snapshot.commit()).await.map(|()| result)
    })
}

/// The same for work with an argument that may have been refused.
pub(super) fn run_with<A: Clone + Send + 'static, R: Send + 'static, F>(
    read: Result<Read>,
    argument: Result<A>,
    work: impl FnOnce(Read, A) -> F + Clone + Send + 'static,
) -> DaoFuture<'static, R>
where
    F: Future<Output = Result<R>> + Send,
{
    match read.and_then(|read| Ok((read, argument?))) {
        Ok((read, argument)) => run(Ok(read), move |read| work(read, argument)),
        Err(error) => Box::pin(async { Err(error) }),
    }
}

/// Whether a new snapshot can do better, as after a table was altered. The caller began no
/// transaction, and so has none to run again.
pub(super) fn is_snapshot_lost(error: &Error) -> bool {
    error.kind() == ErrorKind::Conflict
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
            read.prepare().await?;
            if !read.layout.loads.is_empty() {
                return Box::pin(read.fill_with_related(sink)).await;
            }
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

    /// Does the work in a snapshot, which is left open.
    async fn in_snapshot<R, F>(
        &self,
        work: impl FnOnce(Read) -> F + Clone,
    ) -> Result<(R, Transaction)>
    where
        F: Future<Output = Result<R>>,
    {
        let mut may_repeat = true;
        loop {
            let snapshot = self.db.snapshot().await?;
            let error = match work.clone()(Read { db: Db::clone(&snapshot), ..self.clone() }).await
            {
                Ok(result) => return Ok((result, snapshot)),
                Err(error) => error,
            };
            // A failed rollback ends the connection, with the same effect.
            _ = Box::pin(snapshot.rollback()).await;
            if !(is_snapshot_lost(&error) && std::mem::take(&mut may_repeat)) {
                return Err(error);
            }
        }
    }

    async fn fill_with_related(&self, sink: &mut (dyn Sink + Send)) -> Result<()> {
        if !self.needs_snapshot() {
            let rows = self.rows(&self.select).await?;
            return sink.add(rows.readers(0..rows.len()));
        }
        let (rows, snapshot) = self.in_snapshot(async |read| read.rows(&read.select).await).await?;
        // The structs are built while the server answers.
        let (ended, added) =
            join(snapshot.commit(), async { sink.add(rows.readers(0..rows.len())) }).await;
        ended.and(added)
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

    /// The number of rows or groups of a select.
    pub async fn count(&self, mut select: Select) -> Result<u64> {
        if !select.is_sliced() && select.lock.is_none() {
            select.order.clear();
        }
        Ok(self.db.fetch_value(self.writer().count(&select)?).await?.unwrap_or_default())
    }
}
