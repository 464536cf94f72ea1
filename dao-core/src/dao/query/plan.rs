//! A query without its types, and the reads that it runs.

use super::filter::Tree;
use super::layout::Layout;
use super::read::{Read, all_rows, run, run_with};
use super::reader::Rows;
use super::shape::Shape;
use crate::dao::DaoFuture;
use crate::dao::read::{Key, key_values};
use crate::db::Db;
use crate::entity::EntityDef;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Condition, Expr, Facts, Grouping, RowLock, Select, SortTerm, total_order};

#[derive(Clone)]
pub(in crate::dao) struct Plan {
    pub db: Db,
    pub entity: &'static EntityDef,
    /// In place of the table, the rows of an earlier query.
    pub source: Option<Box<(Select, Vec<usize>)>>,
    pub filter: Tree,
    pub grouping: Option<Box<Grouped>>,
    pub order: Vec<SortTerm>,
    pub limit: Option<u64>,
    pub offset: u64,
    pub lock: Option<RowLock>,
    pub with_deleted: bool,
}

#[derive(Clone)]
pub(in crate::dao) struct Grouped {
    /// Without them, all that is read.
    pub keys: Option<Shape>,
    pub having: Tree,
}

/// Refuses documents and lists, on whose equality and order the databases do not agree.
pub(in crate::dao) fn comparable(entity: &'static EntityDef, expr: &Expr) -> Result<()> {
    let field = expr.field(entity);
    if field.kind().is_sortable() {
        return Ok(());
    }
    let message = format!(
        "{}.{} holds JSON or a list, which cannot be compared or sorted",
        entity.type_name,
        expr.describe(entity)
    );
    let hint =
        "`is_null`, `has` and `at` work on it, and `sql` reaches the database's own operators";
    Err(Error::input(message)
        .hint(hint)
        .with_fields(Vec::from_iter(expr.origin(entity).map(|_| field.field))))
}

impl Plan {
    pub fn new(db: &Db, entity: &'static EntityDef) -> Self {
        Self {
            db: db.clone(),
            entity,
            source: None,
            filter: Tree::UNSET,
            grouping: None,
            order: Vec::new(),
            limit: None,
            offset: 0,
            lock: None,
            with_deleted: false,
        }
    }

    pub fn matching(filter: Tree, db: &Db, entity: &'static EntityDef) -> Self {
        Self { filter, ..Self::new(db, entity) }
    }

    /// `cells` is what is read.
    pub(super) fn select(&self, cells: &[Expr]) -> Result<Select> {
        let entity = self.entity;
        self.order.iter().try_for_each(|term| comparable(entity, &term.by))?;
        if self.lock.is_some() && !self.db.in_transaction() {
            let message =
                "`for_update` needs a transaction: its locks would end with the statement";
            return Err(Error::message(ErrorKind::Transaction, message));
        }
        let condition = self.filter.condition.clone();
        let condition = if self.with_deleted { condition } else { condition.and_live(entity) };
        let grouping =
            self.grouping.as_ref().map(|grouped| self.grouping(grouped, cells)).transpose()?;
        let order = match &grouping {
            Some(grouping) => SortTerm::with_ties_broken(self.order.clone(), grouping.keys.clone()),
            None => total_order(entity, &self.order),
        };
        let Self { limit, offset, lock, .. } = *self;
        Ok(Select {
            entity,
            source: self.source.clone(),
            condition,
            grouping,
            order,
            limit,
            offset,
            lock,
        })
    }

    fn grouping(&self, grouped: &Grouped, cells: &[Expr]) -> Result<Box<Grouping>> {
        if self.lock.is_some() {
            return Err(Error::input(
                "`distinct` gives values rather than rows, so they cannot be locked",
            ));
        }
        let keys = match &grouped.keys {
            Some(shape) => Layout::new(self.entity, shape, true)?.cells,
            None => cells.to_vec(),
        };
        keys.iter().try_for_each(|key| comparable(self.entity, key))?;
        Ok(Box::new(Grouping { keys, having: grouped.having.condition.clone() }))
    }

    pub(super) fn read(&self, shape: &Shape) -> Result<Read> {
        let layout = Layout::shared(self.entity, shape, self.grouping.is_some())?;
        let select = self.select(&layout.cells)?;
        Ok(Read { db: self.db.clone(), select, layout, facts: Facts::default() })
    }

    /// For a call that reads nothing of the shape. That still decides which values are distinct.
    pub(super) fn read_nothing(&self, shape: &Shape) -> Result<Read> {
        self.read(&if self.grouping.is_some() { shape.clone() } else { Vec::new().into() })
    }

    /// The filter that the subject is among the values which this query reads.
    pub fn containing(&self, shape: &Shape, subject: Expr) -> Result<Tree> {
        let Read { mut select, layout, .. } = self.read(shape)?;
        if !select.is_sliced() && select.lock.is_none() {
            select.order.clear();
        }
        let (selected, origin) = (layout.cells[0].clone(), self.db.origin());
        let condition = Condition::InSelect { subject, select: Box::new(select), selected, origin };
        Ok(Tree::nested(condition, self.filter.depth + 1, true))
    }

    /// At most this many of the rows.
    pub(super) fn first(&self, shape: &Shape, rows: u64) -> DaoFuture<'static, Rows> {
        all_rows(self.read(shape).map(|read| Read { select: read.select.at_most(rows), ..read }))
    }

    /// Exactly one row.
    pub(super) fn one(&self, shape: &Shape) -> DaoFuture<'static, Rows> {
        let (name, rows) = (self.entity.type_name, self.first(shape, 2));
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
    pub(super) fn by_key(
        &self,
        shape: &Shape,
        key: Key,
        required: bool,
    ) -> DaoFuture<'static, Rows> {
        let (entity, call) = (self.entity, if required { "get" } else { "find" });
        let read = self.read(shape).and_then(|read| read.unsliced(call)?.narrowed_by(call));
        run_with(read, key_values(entity, key), async move |read, key| {
            let mut select = read.select.clone().at_most(2);
            select.condition = select.condition.and(Condition::matching(entity.key, key.clone()));
            let rows = read.rows(&select).await?;
            match rows.len() {
                0 if required => Err(entity.not_found(&key)),
                0 | 1 => Ok(rows),
                _ => Err(entity.key_not_unique(&key)),
            }
        })
    }

    pub(super) fn count(&self, shape: &Shape) -> DaoFuture<'static, u64> {
        run(self.read_nothing(shape), async |read| read.count(read.select.clone()).await)
    }

    pub(super) fn exists(&self, shape: &Shape) -> DaoFuture<'static, bool> {
        run(self.read_nothing(shape), async |read| {
            let select = Select { order: Vec::new(), ..read.select.clone().at_most(1) };
            Ok(read.db.fetch_value::<i64>(read.writer().marks(&select)?).await?.is_some())
        })
    }
}
