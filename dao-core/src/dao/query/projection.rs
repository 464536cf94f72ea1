//! Reading some of an entity's columns.

use super::Query;
use crate::entity::{Column, Entity, Row};
use crate::error::Result;
use crate::value::{Field, Token};

/// A struct that holds some columns of entity `E`. Only `#[derive(DaoProjection)]` implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a projection of `{E}`",
    note = "add `#[derive(DaoProjection)]` and `#[dao(entity = {E})]` to it"
)]
pub trait Projection<E>: Sized + Send + 'static {
    /// Positions in the entity's columns; at least one.
    #[doc(hidden)]
    const COLUMNS: &'static [usize];

    /// Reads a row whose cell `n` is column `COLUMNS[n]`.
    #[doc(hidden)]
    fn read(row: &Row<'_>) -> Result<Self>;
}

/// A column of entity `E`, or a tuple of up to twelve.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a column of `{E}`, or a tuple of them",
    label = "expected columns of `{E}`"
)]
pub trait Columns<E> {
    /// The field's type, or the tuple of them.
    type Output: Send + 'static;

    #[doc(hidden)]
    fn positions(&self, token: Token) -> Vec<usize>;

    #[doc(hidden)]
    fn read(row: &Row<'_>) -> Result<Self::Output>;
}

#[diagnostic::do_not_recommend]
impl<E, F: Field> Columns<E> for Column<E, F> {
    type Output = F;

    fn positions(&self, _: Token) -> Vec<usize> {
        vec![self.__index()]
    }

    fn read(row: &Row<'_>) -> Result<F> {
        row.read(0, F::decode)
    }
}

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($field:ident $index:tt)*] $next:ident $next_index:tt $($rest:tt)*) => {
        tuples!(@one $($field $index)* $next $next_index);
        tuples!([$($field $index)* $next $next_index] $($rest)*);
    };
    (@one $($field:ident $index:tt)+) => {
        #[diagnostic::do_not_recommend]
        impl<E, $($field: Field),+> Columns<E> for ($(Column<E, $field>,)+) {
            type Output = ($($field,)+);

            fn positions(&self, _: Token) -> Vec<usize> {
                vec![$(self.$index.__index()),+]
            }

            fn read(row: &Row<'_>) -> Result<Self::Output> {
                Ok(($(row.read($index, $field::decode)?,)+))
            }
        }
    };
}

tuples!([] F0 0 F1 1 F2 2 F3 3 F4 4 F5 5 F6 6 F7 7 F8 8 F9 9 F10 10 F11 11);

impl<T: Entity> Query<T> {
    /// The same rows, as the values of one column or as tuples of several.
    pub fn select<C: Columns<T>>(&self, columns: C) -> Query<T, C::Output> {
        Query::new(self.plan.choosing(&columns.positions(Token)), C::read)
    }

    /// The same rows as a smaller struct. Only its columns are read.
    pub fn project<P: Projection<T>>(&self) -> Query<T, P> {
        Query::new(self.plan.choosing(P::COLUMNS), P::read)
    }
}
