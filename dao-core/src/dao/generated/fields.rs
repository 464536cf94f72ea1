//! The fields of projections and of search forms.

use crate::dao::expr::Expression;
use crate::dao::query::{Filter, Parts, Shape};
use crate::entity::Column;
use crate::value::{DaoValue, Field};

#[diagnostic::on_unimplemented(
    message = "the entity's field has the type `{F}`, not `{Self}`",
    label = "expected `{F}`"
)]
pub trait Holds<F>: Field {}

#[diagnostic::do_not_recommend]
impl<F: Field> Holds<F> for F {}

#[diagnostic::do_not_recommend]
impl<F: DaoValue> Holds<F> for Option<F> {}

impl<E, F> Column<E, F> {
    /// The same column, for a projection's field of type `P`.
    #[doc(hidden)]
    pub const fn __projected<P: Holds<F>>(self) -> Column<E, P> {
        Column::__new(self.__index())
    }

    /// Adds the column to a projection that has a `from`, for its field of type `P`.
    #[doc(hidden)]
    pub fn __add<P: Holds<F>>(self, parts: &mut Parts, name: &str) {
        parts.add_field(name, Shape::of(self.__projected::<P>()));
    }
}

/// Asks only that a `from` belongs to the search form's entity.
pub fn subject_of<E, From: Expression<E>>(from: From) -> From {
    from
}

#[diagnostic::on_unimplemented(
    message = "a field of a search form is an `Option`, so that it can be left empty",
    label = "expected `Option<{Self}>`",
    note = "mark a field that is no condition with `#[dao(skip)]`"
)]
pub trait Optional<V> {
    fn value(&self) -> Option<&V>;
}

#[diagnostic::do_not_recommend]
impl<V> Optional<V> for Option<V> {
    fn value(&self) -> Option<&V> {
        self.as_ref()
    }
}

/// The value in a field of a search form.
pub fn filled<F: Optional<V>, V>(field: &F) -> Option<&V> {
    field.value()
}

/// The filter for `true`, and its opposite for `false`.
pub fn wanted_if<E>(filter: Filter<E>, wanted: &bool) -> Filter<E> {
    if *wanted { filter } else { !filter }
}
