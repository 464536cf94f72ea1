//! Groups of rows, and distinct values.

use std::fmt;

use super::filter::Tree;
use super::plan::{Grouped, Plan};
use super::shape::Shape;
use super::{Columns, IntoFilter, Page, PageRequest, Query, Sort};
use crate::dao::{DaoFuture, RowStream};
use crate::entity::Entity;
use crate::error::Error;

/// The rows of a query, put together by keys of type `K`. [`aggregate`](Self::aggregate) says what
/// to work out for each group.
#[must_use = "groups are read through `aggregate`"]
pub struct GroupBy<E, K>(Query<E, K>);

/// Groups of the rows of entity `E` in a total order, each read as an `R`.
///
/// ```
/// use generic_dao::expr;
/// use generic_dao::prelude::*;
///
/// #[derive(GenericDao)]
/// #[dao(table = "sales")]
/// struct Sale {
///     #[dao(id)]
///     id: i64,
///     city: String,
///     units: i32,
/// }
///
/// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
/// # let db = Db::connect("sqlite::memory:").await?;
/// # db.execute_script("CREATE TABLE sales (id INTEGER PRIMARY KEY, city TEXT, units INTEGER);
/// #     INSERT INTO sales VALUES (1, 'Oslo', 2), (2, 'Rome', 9), (3, 'Oslo', 3)").await?;
/// let cities = db.dao::<Sale>().query().group_by(Sale::CITY).aggregate((expr::count(), Sale::UNITS.sum()));
/// assert_eq!(cities.having(expr::count().ge(2)).all().await?, [("Oslo".into(), (2, 5))]);
/// # Ok(()) }
/// ```
#[must_use = "groups do nothing until a call such as `all` reads them"]
pub struct Groups<E, R>(Query<E, R>);

impl Plan {
    /// From here on, the order and the limits are those of the groups.
    fn grouped_by(&self, keys: Shape) -> Self {
        let mut plan = Self { with_deleted: self.with_deleted, ..Self::new(&self.db, self.entity) };
        match self.select(&[]) {
            _ if self.grouping.is_some() => {
                plan.filter = Tree::refused(Error::input("groups cannot follow `distinct`"));
            }
            Ok(rows) if rows.is_sliced() || rows.lock.is_some() => {
                plan.source = rows.unordered(0..self.entity.columns.len()).source;
            }
            Ok(_) => plan.filter = self.filter.clone(),
            Err(error) => plan.filter = Tree::refused(error),
        }
        Self { grouping: Some(Box::new(Grouped { keys: Some(keys), having: Tree::UNSET })), ..plan }
    }
}

impl<T: Entity, R> Query<T, R> {
    /// Each value only once, in the order of the values. `order_by` can use only what is selected,
    /// and `limit`, `offset` and `count` go by the values.
    pub fn distinct(mut self) -> Self {
        self.plan.grouping = Some(Box::new(Grouped { keys: None, having: Tree::UNSET }));
        self
    }

    /// Puts together the rows that have the same value in a column or an expression, or in each of
    /// a tuple. Rows with NULL are a group too.
    pub fn group_by<K: Columns<T>>(&self, keys: K) -> GroupBy<T, K::Output> {
        let keys = Shape::of(keys);
        GroupBy(Query::new(self.plan.grouped_by(keys.clone()), keys))
    }

    /// Takes all rows for one group, even if there are none, to read several aggregates at once.
    pub fn aggregate<A: Columns<T>>(&self, aggregates: A) -> Groups<T, A::Output> {
        Groups(Query::new(self.plan.grouped_by(Vec::new().into()), Shape::of(aggregates)))
    }
}

impl<E: Entity, K: Send + 'static> GroupBy<E, K> {
    /// Pairs each group's keys with an aggregate, an expression of keys and aggregates, or a tuple
    /// of those. Any other column is an `Input` error.
    pub fn aggregate<A: Columns<E>>(&self, aggregates: A) -> Groups<E, (K, A::Output)> {
        Groups(self.0.with(aggregates))
    }
}

impl<E, R> Groups<E, R> {
    /// Keeps only the groups whose keys and aggregates also match this.
    pub fn having(mut self, filter: impl IntoFilter<E>) -> Self {
        if let Some(grouped) = &mut self.0.plan.grouping {
            grouped.having.narrow(filter.into_filter().tree);
        }
        self
    }

    /// Sorts by keys or aggregates. The keys break ties, and are the default order.
    pub fn order_by(self, sort: Sort<E>) -> Self {
        Self(self.0.order_by(sort))
    }

    /// Keeps at most this many groups.
    pub fn limit(self, groups: u64) -> Self {
        Self(self.0.limit(groups))
    }

    /// Passes over this many groups first.
    pub fn offset(self, groups: u64) -> Self {
        Self(self.0.offset(groups))
    }

    /// The number of groups, within `limit` and `offset`.
    pub fn count(&self) -> DaoFuture<'static, u64> {
        self.0.count()
    }

    /// Whether there is a group.
    pub fn exists(&self) -> DaoFuture<'static, bool> {
        self.0.exists()
    }

    #[cfg(feature = "files")]
    pub(crate) fn as_query(&self) -> &Query<E, R> {
        &self.0
    }
}

impl<E, R: Send + 'static> Groups<E, R> {
    /// All the groups.
    pub fn all(&self) -> DaoFuture<'static, Vec<R>> {
        self.0.all()
    }

    /// All the groups, in constant memory.
    pub fn stream(&self) -> RowStream<R> {
        self.0.stream()
    }

    /// The first group, if there is one.
    pub fn first(&self) -> DaoFuture<'static, Option<R>> {
        self.0.first()
    }

    /// The only group. None is a `NotFound` error, and several are `TooManyRows`.
    pub fn one(&self) -> DaoFuture<'static, R> {
        self.0.one()
    }

    /// One page of the groups, and how many there are in all.
    pub fn page(&self, request: PageRequest) -> DaoFuture<'static, Page<R>> {
        self.0.page(request)
    }
}

impl<E, K> Clone for GroupBy<E, K> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<E, R> Clone for Groups<E, R> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// Shows the SQL, without the values.
impl<E, K> fmt::Debug for GroupBy<E, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.show("GroupBy", f)
    }
}

/// Shows the SQL, without the values.
impl<E, R> fmt::Debug for Groups<E, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.show("Groups", f)
    }
}
