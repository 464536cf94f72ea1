//! Relations to at most one row, and the paths that follow them.

use std::marker::PhantomData;

use super::declared::Declared;
use super::{Many, Route, Types};
use crate::dao::expr::{Expr, Expression, Node};
use crate::dao::query::{
    Columns, Filter, IntoFilter, Part, Parts, Projection, Reader, Shape, Tree,
};
use crate::entity::{Column, Entity};
use crate::error::Result;
use crate::sql::{Condition, Hop};
use crate::value::{Field, Token};

/// Leads from each row of `E` to exactly one of `R`, which is read as an `Out`.
///
/// That row is found even if it is soft-deleted. Reading one that is missing is a `Value` error.
#[must_use = "a relation does nothing until a query uses it"]
pub struct One<E, R, Out = R> {
    route: Route,
    /// It is read as an `Out`.
    shape: Shape,
    types: Types<E, R, Out>,
}

/// Leads from each row of `E` to one of `R` or to none, which is read as an `Option<Out>`.
///
/// If it leads to several rows, the statement fails with `TooManyRows`.
#[must_use = "a relation does nothing until a query uses it"]
pub struct MaybeOne<E, R, Out = R> {
    route: Route,
    /// It is read as an `Out`.
    shape: Shape,
    types: Types<E, R, Out>,
}

/// Where a path can go from a row of entity `R`: to a column, an expression or a relation of it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a column, an expression or a relation of `{R}`",
    label = "the relation leads to `{R}`"
)]
pub trait Beyond<R> {
    /// The same, seen from entity `E` through a [`One`].
    type Required<E>;
    /// The same, seen from entity `E` through a [`MaybeOne`].
    type Optional<E>;

    #[doc(hidden)]
    fn required<E>(self, way: Way) -> Self::Required<E>;

    #[doc(hidden)]
    fn optional<E>(self, way: Way) -> Self::Optional<E>;
}

/// The hops of a path.
pub struct Way(Vec<Hop>);

macro_rules! to_one {
    ($relation:ident, $output:ty, $read:ident, $seen:ident, $follow:ident) => {
        impl<E, R> $relation<E, R> {
            #[doc(hidden)]
            pub const fn __new(declared: Declared, position: usize) -> Self {
                let route = Route::new(declared.def.owner, position);
                Self { route, shape: Shape::whole(declared.decoder), types: PhantomData }
            }
        }

        impl<E, R, Out> $relation<E, R, Out> {
            fn reading<Other>(&self, shape: Shape) -> $relation<E, R, Other> {
                $relation { route: self.route.clone(), shape, types: PhantomData }
            }

            /// A column, an expression or a further relation of the related row, as one of `E`.
            pub fn to<X: Beyond<R>>(&self, there: X) -> X::$seen<E> {
                there.$follow(Way(self.route.hops()))
            }

            /// There is a related row, and it matches.
            pub fn matches(&self, filter: impl IntoFilter<R>) -> Filter<E> {
                Filter::new(matching(&self.route, filter.into_filter().tree), self.route.start())
            }

            /// Also leads to a row that is soft-deleted.
            pub fn with_deleted(mut self) -> Self {
                self.route.with_deleted = true;
                self
            }
        }

        selections!($relation);

        #[diagnostic::do_not_recommend]
        impl<E, R, Out: Send + 'static> Columns<E> for $relation<E, R, Out> {
            type Output = $output;

            fn add_to(self, parts: &mut Parts) {
                add_one(parts, self.route, self.shape);
            }

            #[inline]
            fn read_from(reader: &mut Reader<'_>) -> Result<$output> {
                reader.$read()
            }
        }

        #[diagnostic::do_not_recommend]
        impl<R, S, Out> Beyond<R> for $relation<R, S, Out> {
            type Required<E> = $relation<E, S, Out>;
            type Optional<E> = MaybeOne<E, S, Out>;

            fn required<E>(self, way: Way) -> Self::Required<E> {
                $relation {
                    route: self.route.behind(&way.0),
                    shape: self.shape,
                    types: PhantomData,
                }
            }

            fn optional<E>(self, way: Way) -> Self::Optional<E> {
                MaybeOne { route: self.route.behind(&way.0), shape: self.shape, types: PhantomData }
            }
        }
    };
}

to_one!(One, Out, one, Required, required);
to_one!(MaybeOne, Option<Out>, maybe_one, Optional, optional);

fn add_one(parts: &mut Parts, route: Route, shape: Shape) {
    parts.0.push(Part::One(route.hops(), shape));
}

/// A filter that is unset stays so, or an empty search form could reach every row of a write.
fn matching(route: &Route, filter: Tree) -> Tree {
    let step = |inner: Tree, hop: &Hop| {
        Tree::nested(
            Condition::Matches(*hop, Box::new(inner.condition)),
            inner.depth + 1,
            inner.is_set,
        )
    };
    route.hops().iter().rev().fold(filter, step)
}

macro_rules! values_beyond {
    ($($expression:ident),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<R, T: Field> Beyond<R> for $expression<R, T> {
            type Required<E> = Expr<E, T>;
            type Optional<E> = Expr<E, Option<T::Inner>>;

            fn required<E>(self, way: Way) -> Self::Required<E> {
                let Node(inner) = self.to_node(Token);
                Expr::new(inner.behind(&way.0))
            }

            fn optional<E>(self, way: Way) -> Self::Optional<E> {
                let Node(inner) = self.to_node(Token);
                Expr::new(inner.behind(&way.0))
            }
        }
    )*};
}

values_beyond!(Column, Expr);

#[diagnostic::do_not_recommend]
impl<R, S, Out> Beyond<R> for Many<R, S, Out> {
    type Required<E> = Many<E, S, Out>;
    type Optional<E> = Many<E, S, Out>;

    fn required<E>(self, way: Way) -> Self::Required<E> {
        self.behind(&way.0)
    }

    fn optional<E>(self, way: Way) -> Self::Optional<E> {
        self.behind(&way.0)
    }
}
