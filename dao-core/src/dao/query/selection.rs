//! Reading something else than the entity: some of its columns, computed values, related rows.

use super::reader::Reader;
use super::shape::{Decoder, Part, Selected};
use super::{Filter, Query};
use crate::entity::{Column, Entity, FieldType};
use crate::error::Result;
use crate::sql::{Expr, Op};
use crate::value::Field;

/// A struct that is read from a row of entity `E`. Only `#[derive(DaoProjection)]` implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a projection of `{E}`",
    note = "add `#[derive(DaoProjection)]` and `#[dao(entity = {E})]` to it"
)]
pub trait Projection<E>: Sized + Send + 'static {
    #[doc(hidden)]
    fn selected() -> Selected<Self>;
}

/// What can be read for a row of entity `E`: a column, an [expression](crate::expr::Expr), a filter
/// (as a `bool`), a [relation](crate::relation), or a tuple of up to twelve of those.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a column of `{E}`, or a tuple of them",
    label = "expected columns, expressions, filters or relations of `{E}`"
)]
pub trait Columns<E> {
    /// The type of the value, or the tuple of them.
    type Output: Send + 'static;

    /// Adds its parts, and gives what reads them.
    #[doc(hidden)]
    fn add_to(self, parts: &mut Parts) -> impl Decode<Self::Output> + use<Self, E>;
}

/// A decoder whose type is still known.
pub trait Decode<R>: Fn(&mut Reader<'_>) -> Result<R> + Send + Sync + 'static {}

impl<R, D: Fn(&mut Reader<'_>) -> Result<R> + Send + Sync + 'static> Decode<R> for D {}

/// The parts of a shape that is being built.
#[derive(Default)]
pub struct Parts(pub(in crate::dao) Vec<Part>);

impl Parts {
    pub(in crate::dao) fn value<F: Field>(&mut self, expr: Expr) -> impl Decode<F> + use<F> {
        self.0.push(Part::Value(expr));
        |reader: &mut Reader<'_>| reader.value()
    }
}

impl<R: Send + 'static> Selected<R> {
    pub(in crate::dao) fn of<E, C: Columns<E, Output = R>>(columns: C) -> Self {
        let mut parts = Parts::default();
        let decoder = Decoder::new(columns.add_to(&mut parts));
        Self { shape: parts.0.into(), decoder }
    }

    pub(in crate::dao) fn and<E, C: Columns<E>>(&self, columns: C) -> Selected<(R, C::Output)> {
        let (mut parts, first) = (Parts(self.shape.parts().to_vec()), self.decoder.clone());
        let second = columns.add_to(&mut parts);
        let decoder = Decoder::new(move |reader| Ok((first.read(reader)?, second(reader)?)));
        Selected { shape: parts.0.into(), decoder }
    }
}

#[diagnostic::do_not_recommend]
impl<E, F: Field> Columns<E> for Column<E, F> {
    type Output = F;

    fn add_to(self, parts: &mut Parts) -> impl Decode<F> + use<E, F> {
        parts.value(Expr::Column(self.__index()))
    }
}

#[diagnostic::do_not_recommend]
impl<E> Columns<E> for Filter<E> {
    type Output = bool;

    fn add_to(self, parts: &mut Parts) -> impl Decode<bool> + use<E> {
        parts.value(self.into_value())
    }
}

impl<E> Filter<E> {
    pub(in crate::dao) fn into_value(self) -> Expr {
        Expr::computed(Op::Test(self.tree.condition), FieldType::of::<bool>(), None)
    }
}

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($item:ident $index:tt)*] $next:ident $next_index:tt $($rest:tt)*) => {
        tuples!(@one $($item $index)* $next $next_index);
        tuples!([$($item $index)* $next $next_index] $($rest)*);
    };
    (@one $($item:ident $index:tt)+) => {
        #[diagnostic::do_not_recommend]
        impl<E: 'static, $($item: Columns<E> + 'static),+> Columns<E> for ($($item,)+) {
            type Output = ($($item::Output,)+);

            fn add_to(self, parts: &mut Parts) -> impl Decode<Self::Output> + use<E, $($item),+> {
                let each = ($(self.$index.add_to(parts),)+);
                move |reader: &mut Reader<'_>| Ok(($(each.$index(reader)?,)+))
            }
        }
    };
}

tuples!([] C0 0 C1 1 C2 2 C3 3 C4 4 C5 5 C6 6 C7 7 C8 8 C9 9 C10 10 C11 11);

impl<T: Entity> Query<T> {
    /// The same rows, as the values of one column or as tuples of several. Expressions, filters and
    /// relations can stand for a column.
    pub fn select<C: Columns<T>>(&self, columns: C) -> Query<T, C::Output> {
        Query::new(self.plan.clone(), Selected::of(columns))
    }

    /// The same rows as another struct. Only what it holds is read.
    pub fn project<P: Projection<T>>(&self) -> Query<T, P> {
        Query::new(self.plan.clone(), P::selected())
    }
}

impl<T: Entity, R: Send + 'static> Query<T, R> {
    /// The same rows, each paired with something more: a relation, an expression, a filter as a
    /// `bool`, or a tuple of those.
    ///
    /// Each to-many relation takes one further statement, and all of them see one snapshot.
    /// [`relation`](crate::relation) has an example.
    pub fn with<C: Columns<T>>(&self, more: C) -> Query<T, (R, C::Output)> {
        Query::new(self.plan.clone(), self.selected.and(more))
    }
}
