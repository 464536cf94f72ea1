//! [`Query`]: filters, orders, pages, projections, aggregates and writes by filter.

mod aggregate;
mod change;
mod cursor;
mod filter;
mod operators;
mod page;
mod plan;
mod projection;
mod relations;
mod scroll;
mod sort;

use std::fmt;
use std::marker::PhantomData;

pub use aggregate::Numeric;
pub use change::Assignment;
pub use cursor::Cursor;
pub use filter::{Filter, IntoFilter};
pub use page::{Page, PageRequest};
pub use projection::{Columns, Projection};
pub use scroll::Window;
pub use sort::Sort;

use self::plan::{Plan, Rows};
use super::decode::{Pending, lend_rows};
use super::{Dao, DaoFuture, RowStream};
use crate::db::Db;
use crate::entity::{Entity, Keyed, Row};
use crate::error::Result;
use crate::sql::RowLock;
use crate::value::{IntoKey, Token};

/// Some rows of entity `T` in a total order, each read as an `R`.
///
/// The calls that run it borrow it, so one query can be counted, paged and streamed.
///
/// ```
/// use generic_dao::prelude::*;
///
/// #[derive(GenericDao)]
/// #[dao(table = "customers")]
/// struct Customer {
///     #[dao(id)]
///     id: i64,
///     name: String,
///     age: Option<i32>,
/// }
///
/// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
/// # let db = Db::connect("sqlite::memory:").await?;
/// # db.execute_script("CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT, age INTEGER);
/// #     INSERT INTO customers VALUES (1, 'Ada', 36), (2, 'Bo', NULL), (3, 'Cy', 70)").await?;
/// let adults = db.dao::<Customer>().filter(Customer::AGE.ge(18)).order_by(Customer::AGE.desc());
/// assert_eq!(adults.count().await?, 2);
/// assert_eq!(adults.select(Customer::NAME).all().await?, ["Cy", "Ada"]);
/// # Ok(()) }
/// ```
#[must_use = "a query does nothing until a call such as `all` runs it"]
pub struct Query<T, R = T> {
    plan: Plan,
    decode: fn(&Row<'_>) -> Result<R>,
    entity: PhantomData<fn() -> T>,
}

impl<T: Entity> Dao<T> {
    /// A query of every row, in the default order.
    pub fn query(&self) -> Query<T> {
        Query::new(Plan::new(&self.db, T::def()), T::read)
    }

    /// A query of the rows that match.
    pub fn filter(&self, filter: impl IntoFilter<T>) -> Query<T> {
        self.query().filter(filter)
    }

    /// A query of every row, soft-deleted ones too.
    pub fn with_deleted(&self) -> Query<T> {
        self.query().with_deleted()
    }
}

impl<T, R> Query<T, R> {
    fn new(plan: Plan, decode: fn(&Row<'_>) -> Result<R>) -> Self {
        Self { plan, decode, entity: PhantomData }
    }

    /// Keeps only the rows that also match this.
    pub fn filter(mut self, filter: impl IntoFilter<T>) -> Self {
        self.plan.narrow(filter.into_filter().tree);
        self
    }

    /// Replaces the default order. A further call breaks the ties of the earlier ones.
    pub fn order_by(mut self, sort: Sort<T>) -> Self {
        self.plan.order.extend(sort.terms);
        self
    }

    /// Keeps at most this many rows.
    pub fn limit(mut self, rows: u64) -> Self {
        self.plan.limit = Some(rows);
        self
    }

    /// Passes over this many rows first.
    pub fn offset(mut self, rows: u64) -> Self {
        self.plan.offset = rows;
        self
    }

    /// Locks the rows that are read until the transaction ends; outside one, the read is an error.
    /// On SQLite, the transaction has already locked the whole database.
    pub fn for_update(mut self) -> Self {
        self.plan.lock.get_or_insert(RowLock::Wait);
        self
    }

    /// Like [`for_update`](Self::for_update), but passes over the rows that others have locked.
    pub fn skip_locked(mut self) -> Self {
        self.plan.lock = Some(RowLock::Skip);
        self
    }

    /// Includes the soft-deleted rows.
    pub fn with_deleted(mut self) -> Self {
        self.plan.with_deleted = true;
        self
    }

    /// The number of rows, within `limit` and `offset`.
    pub fn count(&self) -> DaoFuture<'static, u64> {
        self.plan.count(self.plan.select())
    }

    /// Whether there is a row.
    pub fn exists(&self) -> DaoFuture<'static, bool> {
        self.plan.exists()
    }

    pub(crate) fn db(&self) -> &Db {
        &self.plan.db
    }

    /// The entity column of each cell that [`statement`](Self::statement) reads.
    #[cfg(feature = "files")]
    pub(crate) fn columns(&self) -> Vec<usize> {
        self.plan.shape.columns()
    }

    /// Reads the rows; for a `Query<T>`, with all columns in the entity's order.
    pub(crate) fn statement(&self) -> Pending {
        self.plan.statement()
    }
}

impl<T, R: Send + 'static> Query<T, R> {
    /// All the rows.
    pub fn all(&self) -> DaoFuture<'static, Vec<R>> {
        let (db, statement) = (self.db().clone(), self.statement());
        let (shape, decode) = (self.plan.shape.clone(), self.decode);
        Box::pin(async move {
            let mut items = Vec::new();
            lend_rows(&db, statement, &mut |batch| {
                items.reserve(batch.rows());
                for index in 0..batch.rows() {
                    items.push(decode(&shape.row(batch, index))?);
                }
                Ok(())
            })
            .await?;
            Ok(items)
        })
    }

    /// All the rows, in constant memory.
    pub fn stream(&self) -> RowStream<R> {
        let (shape, decode) = (self.plan.shape.clone(), self.decode);
        RowStream::new(self.db(), self.statement(), move |batch, index| {
            decode(&shape.row(batch, index))
        })
    }

    /// The first row, if there is one.
    pub fn first(&self) -> DaoFuture<'static, Option<R>> {
        optional(self.plan.first(), self.decode)
    }

    /// The only row. None is a `NotFound` error, and several are `TooManyRows`.
    pub fn one(&self) -> DaoFuture<'static, R> {
        required(self.plan.one(), self.decode)
    }

    /// The row with this key, if it is among the query's.
    pub fn find<K: IntoKey<T::Key>>(&self, id: K) -> DaoFuture<'static, Option<R>>
    where
        T: Keyed,
    {
        optional(self.plan.by_key(id.to_key(Token), false), self.decode)
    }

    /// The row with this key, or a `NotFound` error if it is not among the query's.
    pub fn get<K: IntoKey<T::Key>>(&self, id: K) -> DaoFuture<'static, R>
    where
        T: Keyed,
    {
        required(self.plan.by_key(id.to_key(Token), true), self.decode)
    }
}

fn optional<R: 'static>(
    rows: DaoFuture<'static, Rows>,
    decode: fn(&Row<'_>) -> Result<R>,
) -> DaoFuture<'static, Option<R>> {
    Box::pin(async move {
        let rows = rows.await?;
        if rows.len() == 0 { Ok(None) } else { Ok(Some(decode(&rows.get(0))?)) }
    })
}

fn required<R: 'static>(
    rows: DaoFuture<'static, Rows>,
    decode: fn(&Row<'_>) -> Result<R>,
) -> DaoFuture<'static, R> {
    Box::pin(async move { decode(&rows.await?.get(0)) })
}

impl<T, R> Clone for Query<T, R> {
    fn clone(&self) -> Self {
        Self::new(self.plan.clone(), self.decode)
    }
}

/// Shows the SQL, without the values.
impl<T, R> fmt::Debug for Query<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.plan.select().and_then(|select| self.plan.render(&select)) {
            Ok(statement) => write!(f, "Query({})", &statement.sql[..statement.loggable]),
            Err(error) => write!(f, "Query({:?} error)", error.kind()),
        }
    }
}
