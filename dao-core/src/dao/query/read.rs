//! A query that is about to run, and the statements that it takes.

use std::collections::HashMap;
use std::sync::Arc;

use super::layout::{Layout, Load};
use super::reader::{Families, Identity, Reader, Rows};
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
    pub fn new(read: Result<Read>) -> Self {
        Self(read.map(Box::new))
    }

    /// Lends each row. Without related rows to wait for, it does so as they arrive.
    pub fn each<'a>(
        self,
        each: &'a mut (dyn FnMut(&mut Reader<'_>) -> Result<()> + Send),
    ) -> DaoFuture<'a, ()> {
        Box::pin(async move {
            let mut read = self.0?;
            if !read.layout.loads.is_empty() {
                let rows = all_rows(Ok(*read)).await?;
                return (0..rows.len()).try_for_each(|position| each(&mut rows.reader(position)));
            }
            read.prepare().await?;
            let mut each_in = |batch: &ValueBuffer| {
                (0..batch.rows()).try_for_each(|at| each(&mut Reader::new(&read.layout, batch, at)))
            };
            read.db.fetch_each(read.render(&read.select)?, &mut each_in).await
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
            for position in 0..owners.len() {
                let key = owners.value(position, load.key)?;
                if !key.is_null() {
                    numbers.entry(Identity::of(&key)).or_insert_with(|| {
                        keys.push(key.into_owned());
                        keys.len() - 1
                    });
                }
            }
            // A server would sort them, and takes longer over it.
            keys.sort_by_key(|key| if let Value::Int(number) = key { *number } else { 0 });
            let (related, mut rows) = (&load.related, Rows::new(Arc::clone(&load.layout)));
            let mut key_cell = 0;
            if !keys.is_empty() {
                let sql = SqlWriter::with_facts(self.db.backend(), related.target(), &self.facts);
                let statement;
                (statement, key_cell) = sql.related_rows(related, &keys, &load.layout.cells)?;
                rows.extend(self.db.fetch_all(statement).await?);
            }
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
            self.load_related(&mut rows).await?;
            Ok(Families { rows, numbers, ranges })
        })
    }

    /// The number of rows or groups of a select.
    pub async fn count(&self, mut select: Select) -> Result<u64> {
        if !select.is_sliced() && select.lock.is_none() {
            select.order.clear();
        }
        Ok(self.db.fetch_value(self.writer().count(&select)?).await?.unwrap_or_default())
    }
}
