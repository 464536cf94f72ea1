//! [`Query`]: filters, orders, pages, projections, groups, aggregates and writes by filter.

mod aggregate;
mod change;
mod cursor;
mod embedded;
#[cfg(feature = "files")]
mod exported;
mod families;
mod filter;
mod groups;
mod layout;
mod loaders;
mod page;
mod plan;
mod read;
mod reader;
mod scroll;
mod selection;
mod shape;
mod sort;

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

pub use aggregate::Numeric;
pub(super) use change::Assigned;
pub use change::Assignment;
pub use cursor::Cursor;
#[cfg(feature = "files")]
pub(crate) use exported::Exported;
pub(super) use filter::Tree;
pub use filter::{Filter, IntoFilter};
use futures_util::TryStreamExt;
pub use groups::{GroupBy, Groups};
#[cfg(feature = "files")]
pub(crate) use layout::Layout as ResultLayout;
pub use page::{Page, PageRequest};
pub(super) use plan::comparable;
pub use reader::Reader;
pub use scroll::Window;
pub use selection::{Columns, Parts, Projection};
pub(super) use shape::{AnyDecoder, Part, Shape};
pub use shape::{Decoder, Selected};
pub use sort::Sort;

use self::plan::Plan;
use self::reader::Rows;
use super::decode::then;
use super::{Dao, DaoFuture, RowStream};
use crate::entity::{Entity, Keyed};
use crate::error::Result;
use crate::sql::{Expr, RowLock};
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
    /// It is read as an `R`.
    shape: Shape,
    types: PhantomData<fn() -> (T, R)>,
}

impl<T: Entity> Dao<T> {
    /// A query of every row, in the default order.
    pub fn query(&self) -> Query<T> {
        Query::new(Plan::new(&self.db, T::def()), Shape::whole(Decoder::<T>::ENTITY))
    }

    /// A query of the rows that match.
    pub fn filter(&self, filter: impl IntoFilter<T>) -> Query<T> {
        Query {
            plan: Plan::matching(filter.into_filter().tree, &self.db, T::def()),
            shape: const { Shape::whole(Decoder::<T>::ENTITY) },
            types: PhantomData,
        }
    }

    /// A query of every row, soft-deleted ones too.
    pub fn with_deleted(&self) -> Query<T> {
        self.query().with_deleted()
    }
}

impl<T, R> Query<T, R> {
    fn new(plan: Plan, shape: Shape) -> Self {
        Self { plan, shape, types: PhantomData }
    }

    /// Keeps only the rows that also match this.
    pub fn filter(mut self, filter: impl IntoFilter<T>) -> Self {
        self.plan.filter.narrow(filter.into_filter().tree);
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
        self.plan.count(&self.shape)
    }

    /// Whether there is a row.
    pub fn exists(&self) -> DaoFuture<'static, bool> {
        self.plan.exists(&self.shape)
    }

    #[cfg(feature = "files")]
    pub(crate) fn db(&self) -> &crate::db::Db {
        &self.plan.db
    }

    /// The filter that the subject is among the values which this query selects.
    pub(super) fn containing(&self, subject: Expr) -> Result<Tree> {
        self.plan.containing(&self.shape, subject)
    }

    fn show(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let statement = self.plan.read(&self.shape).and_then(|mut read| {
            read.facts.is_compound = read.reach().is_compound;
            read.select.check_placement(&read.layout.cells)?;
            read.render(&read.select)
        });
        match statement {
            Ok(statement) => write!(f, "{name}({})", &statement.sql[..statement.loggable]),
            Err(error) => write!(f, "{name}({:?} error)", error.kind()),
        }
    }
}

impl<T, R: Send + 'static> Query<T, R> {
    /// All the rows.
    pub fn all(&self) -> DaoFuture<'static, Vec<R>> {
        let reading = read::Reading::new(&self.plan, &self.shape);
        Box::pin(async move {
            let mut items = Vec::new();
            or_return!(reading.fill(&mut items).await);
            Ok(items)
        })
    }

    /// All the rows, in constant memory. With a to-many relation, the entity needs a key, and the
    /// rows come in batches, as [`scroll`](Self::scroll) reads them.
    pub fn stream(&self) -> RowStream<R> {
        match self.plan.read(&self.shape) {
            Ok(read) if read.layout.loads.is_empty() => {
                let layout = Arc::clone(&read.layout);
                RowStream::new(&self.plan.db, read::statement(Ok(read)), move |batch, index| {
                    Reader::new(&layout, batch, index).decode()
                })
            }
            read => {
                let each = |rows: Rows| {
                    futures_util::stream::iter(
                        (0..rows.len()).map(move |at| rows.reader(at).decode()),
                    )
                };
                RowStream::of_items(scroll::batches(read).map_ok(each).try_flatten())
            }
        }
    }

    /// The first row, if there is one.
    pub fn first(&self) -> DaoFuture<'static, Option<R>> {
        then(self.plan.first(&self.shape, 1), Rows::decode_optional)
    }

    /// The only row. None is a `NotFound` error, and several are `TooManyRows`.
    pub fn one(&self) -> DaoFuture<'static, R> {
        then(self.plan.one(&self.shape), Rows::decode_first)
    }

    /// The row with this key, if it is among the query's.
    pub fn find<K: IntoKey<T::Key>>(&self, id: K) -> DaoFuture<'static, Option<R>>
    where
        T: Keyed,
    {
        then(self.plan.by_key(&self.shape, id.to_key(Token), false), Rows::decode_optional)
    }

    /// The row with this key, or a `NotFound` error if it is not among the query's.
    pub fn get<K: IntoKey<T::Key>>(&self, id: K) -> DaoFuture<'static, R>
    where
        T: Keyed,
    {
        then(self.plan.by_key(&self.shape, id.to_key(Token), true), Rows::decode_first)
    }
}

impl<T, R> Clone for Query<T, R> {
    fn clone(&self) -> Self {
        Self::new(self.plan.clone(), self.shape.clone())
    }
}

/// Shows the SQL, without the values.
impl<T, R> fmt::Debug for Query<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.show("Query", f)
    }
}
