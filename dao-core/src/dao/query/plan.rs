//! A query without its types, and the reads that it runs.

use std::ops::Range;
use std::sync::Arc;

use super::filter::Tree;
use super::operators::comparable;
use crate::catalog::Quirks;
use crate::dao::DaoFuture;
use crate::dao::decode::Pending;
use crate::dao::read::{Key, key_values};
use crate::db::Db;
use crate::entity::{EntityDef, OrderTerm, Row};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Access, Condition, RowLock, Select, SqlWriter, Statement};
use crate::value::ValueBuffer;

/// Up to this many rows, the set-up of a bulk read does not pay.
const FEW_ROWS: u64 = 32;

#[derive(Clone)]
pub(super) struct Plan {
    pub db: Db,
    pub shape: Shape,
    pub filter: Tree,
    pub order: Vec<OrderTerm>,
    pub limit: Option<u64>,
    pub offset: u64,
    pub lock: Option<RowLock>,
    pub with_deleted: bool,
    /// Known once it runs.
    pub quirks: Quirks,
}

/// The columns that the cells of a result belong to.
#[derive(Clone)]
pub(super) struct Shape {
    pub entity: &'static EntityDef,
    /// Without it, all of them.
    pub chosen: Option<Arc<[usize]>>,
}

impl Shape {
    pub fn columns(&self) -> Vec<usize> {
        self.chosen.as_deref().map_or_else(|| (0..self.entity.columns.len()).collect(), Vec::from)
    }

    /// With these columns too, after the others where they are missing.
    pub fn including(&self, needed: impl IntoIterator<Item = usize>) -> Self {
        let mut columns = self.columns();
        for column in needed {
            if !columns.contains(&column) {
                columns.push(column);
            }
        }
        Self { entity: self.entity, chosen: Some(columns.into()) }
    }

    /// The cell of a column that is included.
    pub fn position_of(&self, column: usize) -> usize {
        let among = |chosen: &[usize]| chosen.iter().take_while(|&&other| other != column).count();
        self.chosen.as_deref().map_or(column, among)
    }

    #[inline]
    pub fn row<'a>(&'a self, batch: &'a ValueBuffer, index: usize) -> Row<'a> {
        match &self.chosen {
            Some(columns) => Row::new(batch, index).of_columns(self.entity, columns),
            None => Row::new(batch, index).of(self.entity),
        }
    }
}

/// A result that is held whole.
pub(super) struct Rows {
    pub shape: Shape,
    batches: Vec<ValueBuffer>,
    /// The batch and the number in it of each row, in order.
    pub places: Vec<(usize, usize)>,
}

impl Rows {
    pub fn new(shape: Shape) -> Self {
        Self { shape, batches: Vec::new(), places: Vec::new() }
    }

    pub async fn fetch(&mut self, db: &Db, statement: Statement) -> Result<()> {
        for batch in db.fetch_all(statement).await? {
            self.places.extend((0..batch.rows()).map(|index| (self.batches.len(), index)));
            self.batches.push(batch);
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    pub fn get(&self, position: usize) -> Row<'_> {
        let (batch, index) = self.places[position];
        self.shape.row(&self.batches[batch], index)
    }

    pub fn decode<R>(&self, decode: fn(&Row<'_>) -> Result<R>) -> Result<Vec<R>> {
        self.decode_range(0..self.len(), decode)
    }

    pub fn decode_range<R>(
        &self,
        range: Range<usize>,
        decode: fn(&Row<'_>) -> Result<R>,
    ) -> Result<Vec<R>> {
        let mut items = Vec::with_capacity(range.len());
        for position in range {
            items.push(decode(&self.get(position))?);
        }
        Ok(items)
    }
}

/// Marks a statement that reads the rows of `select` as short, if it is.
pub(super) fn sized(statement: Statement, select: &Select) -> Statement {
    if select.limit.is_some_and(|limit| limit <= FEW_ROWS) {
        statement.few_rows()
    } else {
        statement
    }
}

impl Plan {
    pub fn new(db: &Db, entity: &'static EntityDef) -> Self {
        Self {
            db: db.clone(),
            shape: Shape { entity, chosen: None },
            filter: Tree::UNSET,
            order: Vec::new(),
            limit: None,
            offset: 0,
            lock: None,
            with_deleted: false,
            quirks: Quirks::default(),
        }
    }

    pub fn entity(&self) -> &'static EntityDef {
        self.shape.entity
    }

    pub fn writer(&self) -> SqlWriter {
        SqlWriter::new(self.db.backend(), self.entity()).knowing(&self.quirks)
    }

    pub fn narrow(&mut self, filter: Tree) {
        self.filter = std::mem::replace(&mut self.filter, Tree::UNSET).and(filter);
    }

    pub fn choosing(&self, columns: &[usize]) -> Self {
        Self {
            shape: Shape { entity: self.entity(), chosen: Some(columns.into()) },
            ..self.clone()
        }
    }

    pub fn condition(&self) -> Condition {
        let condition = self.filter.condition.clone();
        if self.with_deleted { condition } else { condition.and_live(self.entity()) }
    }

    pub fn select(&self) -> Result<Select> {
        for term in &self.order {
            comparable(self.entity(), term.column)?;
        }
        if self.lock.is_some() && !self.db.in_transaction() {
            let message =
                "`for_update` needs a transaction: its locks would end with the statement";
            return Err(Error::message(ErrorKind::Transaction, message));
        }
        Ok(Select {
            order: self.order.clone(),
            limit: self.limit,
            offset: self.offset,
            lock: self.lock,
            ..Select::matching(self.entity(), self.condition())
        })
    }

    /// The rows of a call that chooses its own part of them, or all.
    pub fn unsliced(&self, call: &str) -> Result<Select> {
        let select = self.select()?;
        if select.is_sliced() {
            return Err(Error::input(format!("`{call}` cannot follow `limit` or `offset`")));
        }
        Ok(select)
    }

    pub fn statement(&self) -> Pending {
        let select = self.select();
        self.unfiltered().run(async move |plan| plan.render(&select?))
    }

    /// Enough to run a [`Select`] that has the filter already.
    pub fn unfiltered(&self) -> Self {
        let filter = Tree::UNSET.reading(self.filter.sources.iter().cloned());
        let plan = Self::new(&self.db, self.entity());
        Self { shape: self.shape.clone(), filter, ..plan }
    }

    /// Does the work once the query's tables are known.
    pub fn run<R: 'static, F>(
        mut self,
        work: impl FnOnce(Self) -> F + Send + 'static,
    ) -> DaoFuture<'static, R>
    where
        F: Future<Output = Result<R>> + Send,
    {
        Box::pin(async move {
            self.quirks = self.db.quirks(self.entity(), &self.filter.sources).await?;
            work(self).await
        })
    }

    pub fn render(&self, select: &Select) -> Result<Statement> {
        Ok(sized(select.render(self.writer(), self.shape.columns())?, select))
    }

    pub fn into_subquery(self, column: usize) -> Result<Tree> {
        let (select, selected) = (Box::new(self.select()?), self.shape.columns()[0]);
        let condition = Condition::InSelect { column, select, selected };
        let source = self.db.source(self.entity());
        let tree = Tree::nested(condition, self.filter.depth + 1, true);
        Ok(tree.reading(self.filter.sources).reading([source]))
    }

    pub fn rows(&self, select: Result<Select>) -> DaoFuture<'static, Rows> {
        self.unfiltered().run(async move |plan| {
            let mut rows = Rows::new(plan.shape.clone());
            rows.fetch(&plan.db, plan.render(&select?)?).await.map(|()| rows)
        })
    }

    pub fn first(&self) -> DaoFuture<'static, Rows> {
        self.rows(self.select().map(|select| select.at_most(1)))
    }

    /// Exactly one row.
    pub fn one(&self) -> DaoFuture<'static, Rows> {
        let name = self.entity().type_name;
        let rows = self.rows(self.select().map(|select| select.at_most(2)));
        Box::pin(async move {
            let rows = rows.await?;
            let (kind, how_many) = match rows.len() {
                1 => return Ok(rows),
                0 => (ErrorKind::NotFound, "no"),
                _ => (ErrorKind::TooManyRows, "more than one"),
            };
            Err(Error::message(kind, format!("{how_many} {name} matches the query")))
        })
    }

    /// The row with this key; no row is an error if it is `required`.
    pub fn by_key(&self, key: Key, required: bool) -> DaoFuture<'static, Rows> {
        let (plan, entity) = (self.clone(), self.entity());
        Box::pin(async move {
            let key = key_values(entity, key)?;
            let mut select = plan.unsliced(if required { "get" } else { "find" })?.at_most(2);
            select.condition = select.condition.and(Condition::matching(entity.key, key.clone()));
            let rows = plan.rows(Ok(select)).await?;
            match rows.len() {
                0 if required => Err(entity.not_found(&key)),
                0 | 1 => Ok(rows),
                _ => Err(entity.key_not_unique(&key)),
            }
        })
    }

    pub fn count(&self, select: Result<Select>) -> DaoFuture<'static, u64> {
        self.unfiltered().run(async move |plan| {
            let mut sql = plan.writer();
            sql.push("SELECT count(*)").unordered_rows(&select?, 0)?;
            Ok(plan.db.fetch_value(sql.finish(Access::Read)).await?.unwrap_or_default())
        })
    }

    pub fn exists(&self) -> DaoFuture<'static, bool> {
        let select = self.select();
        self.unfiltered().run(async move |plan| {
            let mut sql = plan.writer();
            sql.push("SELECT 1").rows_in_order(&select?.at_most(1), &[])?;
            Ok(plan.db.fetch_value::<i64>(sql.finish(Access::Read)).await?.is_some())
        })
    }
}
