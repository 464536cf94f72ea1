//! Reading something else than the entity: some of its columns, computed values, related rows.

use std::marker::PhantomData;

use super::reader::Reader;
use super::shape::{AnyDecoder, Decoder, Part, Selected, Shape};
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

    #[doc(hidden)]
    fn add_to(self, parts: &mut Parts);

    /// Takes the parts that `add_to` added.
    #[doc(hidden)]
    fn read_from(reader: &mut Reader<'_>) -> Result<Self::Output>;
}

/// The parts of a shape that is being built.
#[derive(Default)]
pub struct Parts(pub(in crate::dao) Vec<Part>);

impl Parts {
    /// Starts with a shape that [`Reader::inner`] reads.
    fn after(first: &Shape) -> Self {
        Self([&[Part::Decoder(first.decoder)], first.parts()].concat())
    }

    /// Adds a field of a projection, which [`Reader::inner`] reads.
    pub(in crate::dao) fn add_field(&mut self, name: &str, shape: Shape) {
        self.0.extend([Part::Decoder(shape.decoder), Part::Named(name.into(), shape)]);
    }

    fn read_by(self, decoder: AnyDecoder) -> Shape {
        Shape::new(self.0, decoder)
    }
}

impl Shape {
    /// It is read as a `C::Output`.
    pub(in crate::dao) fn of<E, C: Columns<E>>(columns: C) -> Self {
        let mut parts = Parts::default();
        columns.add_to(&mut parts);
        parts.read_by(const { &Decoder(C::read_from) })
    }

    /// If this is read as an `R`, the result is read as an `(R, C::Output)`.
    pub(in crate::dao) fn and<R: 'static, E, C: Columns<E>>(&self, columns: C) -> Self {
        fn pair<R: 'static, E, C: Columns<E>>(reader: &mut Reader<'_>) -> Result<(R, C::Output)> {
            let first = or_return!(reader.inner());
            Ok((first, or_return!(C::read_from(reader))))
        }
        let mut parts = Parts::after(self);
        columns.add_to(&mut parts);
        parts.read_by(const { &Decoder(pair::<R, E, C>) })
    }
}

#[diagnostic::do_not_recommend]
impl<E, F: Field> Columns<E> for Column<E, F> {
    type Output = F;

    fn add_to(self, parts: &mut Parts) {
        parts.0.push(Part::Value(Expr::Column(self.index)));
    }

    #[inline]
    fn read_from(reader: &mut Reader<'_>) -> Result<F> {
        reader.value()
    }
}

#[diagnostic::do_not_recommend]
impl<E> Columns<E> for Filter<E> {
    type Output = bool;

    fn add_to(self, parts: &mut Parts) {
        parts.0.push(Part::Value(self.into_value()));
    }

    #[inline]
    fn read_from(reader: &mut Reader<'_>) -> Result<bool> {
        reader.value()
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

            fn add_to(self, parts: &mut Parts) {
                $(self.$index.add_to(parts);)+
            }

            #[inline]
            #[allow(non_snake_case, reason = "each value has the name of its type")]
            fn read_from(reader: &mut Reader<'_>) -> Result<Self::Output> {
                $(let $item = or_return!($item::read_from(reader));)+
                Ok(($($item,)+))
            }
        }
    };
}

tuples!([] C0 0 C1 1 C2 2 C3 3 C4 4 C5 5 C6 6 C7 7 C8 8 C9 9 C10 10 C11 11);

impl<T: Entity> Query<T> {
    /// The same rows, as the values of one column or as tuples of several. Expressions, filters and
    /// relations can stand for a column.
    pub fn select<C: Columns<T>>(&self, columns: C) -> Query<T, C::Output> {
        Query { shape: Shape::of(columns), plan: self.plan.clone(), types: PhantomData }
    }

    /// The same rows as another struct. Only what it holds is read.
    pub fn project<P: Projection<T>>(&self) -> Query<T, P> {
        Query::new(self.plan.clone(), P::selected().shape)
    }
}

impl<T: Entity, R: Send + 'static> Query<T, R> {
    /// The same rows, each paired with something more: a relation, an expression, a filter as a
    /// `bool`, or a tuple of those.
    ///
    /// Each to-many relation takes one further statement, and all of them see one snapshot.
    /// [`relation`](crate::relation) has an example.
    pub fn with<C: Columns<T>>(&self, more: C) -> Query<T, (R, C::Output)> {
        Query::new(self.plan.clone(), self.shape.and::<R, T, C>(more))
    }
}
