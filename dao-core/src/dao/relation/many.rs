//! Relations to any number of rows.

use std::marker::PhantomData;

use super::declared::Declared;
use super::{Route, Types};
use crate::dao::expr::{Expr, Expression, aggregate};
use crate::dao::query::{
    Columns, Filter, IntoFilter, Numeric, Part, Parts, Projection, Reader, Shape, Sort, Tree,
    comparable,
};
use crate::entity::Entity;
use crate::error::Result;
use crate::sql::{Aggregate, Condition, Function, Hop, Op, Related, SortTerm};
use crate::value::{Field, Token};

/// Leads from each row of `E` to any number of `R`, which are read as a `Vec<Out>`.
///
/// A row that is linked twice comes once.
#[must_use = "a relation does nothing until a query uses it"]
pub struct Many<E, R, Out = R> {
    route: Route,
    narrowing: Narrowing,
    /// It is read as an `Out`.
    shape: Shape,
    types: Types<E, R, Out>,
}

#[derive(Clone)]
struct Narrowing {
    filter: Tree,
    order: Vec<SortTerm>,
    limit: Option<u64>,
}

impl<E, R> Many<E, R> {
    #[doc(hidden)]
    pub const fn __new(declared: Declared, position: usize) -> Self {
        Self {
            route: Route::new(declared.def.owner, position),
            narrowing: Narrowing { filter: Tree::UNSET, order: Vec::new(), limit: None },
            shape: Shape::whole(declared.decoder),
            types: PhantomData,
        }
    }
}

impl<E, R, Out> Many<E, R, Out> {
    fn reading<Other>(&self, shape: Shape) -> Many<E, R, Other> {
        Many {
            route: self.route.clone(),
            narrowing: self.narrowing.clone(),
            shape,
            types: PhantomData,
        }
    }

    pub(super) fn behind<Other>(self, hops: &[Hop]) -> Many<Other, R, Out> {
        let Self { route, narrowing, shape, .. } = self;
        Many { route: route.behind(hops), narrowing, shape, types: PhantomData }
    }

    fn related(&self) -> Related {
        self.narrowing.of(&self.route)
    }

    /// Keeps only the related rows that also match this.
    pub fn filter(mut self, filter: impl IntoFilter<R>) -> Self {
        self.narrowing.filter.narrow(filter.into_filter().tree);
        self
    }

    /// Replaces the default order of the related rows. A further call breaks the ties.
    pub fn order_by(mut self, sort: Sort<R>) -> Self {
        self.narrowing.order.extend(sort.terms);
        self
    }

    /// Keeps at most this many related rows for each row of `E`.
    pub fn limit(mut self, rows: u64) -> Self {
        self.narrowing.limit = Some(rows);
        self
    }

    /// Includes the soft-deleted rows, and those of a link entity.
    pub fn with_deleted(mut self) -> Self {
        self.route.with_deleted = true;
        self
    }

    /// One of the related rows matches. With an unset filter, there is a related row.
    pub fn any(&self, filter: impl IntoFilter<R>) -> Filter<E> {
        Filter::new(self.narrowing.has(&self.route, filter.into_filter().tree), self.route.start())
    }

    /// Every related row matches, which is so if there is none.
    pub fn all(&self, filter: impl IntoFilter<R>) -> Filter<E> {
        self.none(!filter.into_filter())
    }

    /// No related row matches.
    pub fn none(&self, filter: impl IntoFilter<R>) -> Filter<E> {
        !self.any(filter)
    }

    /// The number of related rows.
    pub fn count(&self) -> Expr<E, u64> {
        let rows = Aggregate { function: Function::Count, of: None, filter: Condition::TRUE };
        Expr::computed(Op::OfRelated(Box::new(self.related()), rows), None)
    }

    fn aggregate<T: Field>(&self, function: Function, of: impl Expression<R>) -> Expr<E, T> {
        let related = Box::new(self.related());
        aggregate(related.target(), function, of.to_node(Token).0, |it| Op::OfRelated(related, it))
    }

    /// The sum of a column or an expression of the related rows, which is zero if there are none.
    pub fn sum<X, N>(&self, of: X) -> Expr<E, N::Sum>
    where
        X: Expression<R, Type: Field<Inner = N>>,
        N: Numeric,
    {
        self.aggregate(Function::Sum, of)
    }

    /// The mean of its values that are not NULL, if there are any.
    pub fn avg<X, N>(&self, of: X) -> Expr<E, Option<N::Average>>
    where
        X: Expression<R, Type: Field<Inner = N>>,
        N: Numeric,
    {
        self.aggregate(Function::Average, of)
    }

    /// The least of its values that are not NULL, if there are any.
    pub fn min<X: Expression<R>>(&self, of: X) -> Expr<E, Option<<X::Type as Field>::Inner>> {
        self.aggregate(Function::Min, of)
    }

    /// The greatest of its values that are not NULL, if there are any.
    pub fn max<X: Expression<R>>(&self, of: X) -> Expr<E, Option<<X::Type as Field>::Inner>> {
        self.aggregate(Function::Max, of)
    }

    /// The number of its different values that are not NULL.
    pub fn count_distinct(&self, of: impl Expression<R>) -> Expr<E, u64> {
        self.aggregate(Function::CountDistinct, of)
    }
}

selections!(Many);

impl Narrowing {
    fn of(&self, route: &Route) -> Related {
        let Hop { relation, with_deleted } = route.last();
        let sortable =
            self.order.iter().try_for_each(|term| comparable((relation.target)(), &term.by));
        let condition = match sortable {
            Ok(()) => self.filter.condition.clone(),
            Err(error) => Condition::Refused(error.into()),
        };
        Related {
            via: route.via.clone(),
            relation,
            with_deleted,
            condition,
            order: self.order.clone(),
            limit: self.limit,
        }
    }

    fn add_to(self, parts: &mut Parts, route: Route, shape: Shape) {
        parts.0.push(Part::Many(self.of(&route).into(), shape));
    }

    /// It is unset if both filters are, or an empty search form could reach every row of a write.
    fn has(&self, route: &Route, filter: Tree) -> Tree {
        let (depth, is_set) =
            (self.filter.depth.max(filter.depth) + 1, self.filter.is_set || filter.is_set);
        Tree::nested(
            Condition::Exists(Box::new(self.of(route)), Box::new(filter.condition)),
            depth,
            is_set,
        )
    }
}

#[diagnostic::do_not_recommend]
impl<E, R, Out: Send + 'static> Columns<E> for Many<E, R, Out> {
    type Output = Vec<Out>;

    fn add_to(self, parts: &mut Parts) {
        self.narrowing.add_to(parts, self.route, self.shape);
    }

    #[inline]
    fn read_from(reader: &mut Reader<'_>) -> Result<Vec<Out>> {
        reader.many()
    }
}
