//! Reading, comparing and assigning an embedded struct as a whole.

use super::change::Assigned;
use super::reader::Reader;
use super::selection::Parts;
use super::shape::Part;
use super::{Assignment, Columns, Filter, Tree, comparable};
use crate::entity::{EmbedField, Embedded, Entity, EntityDef};
use crate::error::Result;
use crate::sql::{Condition, Expr};
use crate::value::{Value, ValueError};

#[diagnostic::do_not_recommend]
impl<E: 'static, T: EmbedField> Columns<E> for Embedded<E, T> {
    type Output = T;

    fn add_to(self, parts: &mut Parts) {
        parts.0.push(Part::Columns(Some(self.positions())));
    }

    #[inline]
    fn read_from(reader: &mut Reader<'_>) -> Result<T> {
        T::__decode(&reader.columns(), 0)
    }
}

type Cells<'a> = &'a mut dyn Iterator<Item = (usize, Result<Value<'static>, ValueError>)>;

impl<E, T> Embedded<E, T> {
    /// The value for each of the columns.
    pub(in crate::dao) fn cells(
        self,
        value: &T,
    ) -> impl Iterator<Item = (usize, Result<Value<'static>, ValueError>)> {
        let cell = move |&at: &usize| (at, self.__encode(value, at).map(Value::into_owned));
        self.positions().iter().map(cell)
    }

    /// Gives all of the columns their values, for [`Query::update`](super::Query::update).
    pub fn set(self, value: &T) -> Vec<Assignment<E>> {
        self.cells(value).map(|(at, cell)| Assignment::new(at, Assigned::Value(cell))).collect()
    }
}

impl<E: Entity, T> Embedded<E, T> {
    /// Each of its fields equals that of the value.
    pub fn eq(self, value: &T) -> Filter<E> {
        Filter::of(all_equal(E::def(), &mut self.cells(value)))
    }

    /// One of its fields differs from that of the value.
    pub fn ne(self, value: &T) -> Filter<E> {
        !self.eq(value)
    }
}

impl<E: Entity, T> Embedded<E, Option<T>> {
    /// It is `None`.
    pub fn is_null(self) -> Filter<E> {
        Filter::of(all_equal(E::def(), &mut self.telling().map(|at| (at, Ok(Value::Null)))))
    }

    /// It is not `None`.
    pub fn is_not_null(self) -> Filter<E> {
        !self.is_null()
    }
}

fn all_equal(entity: &'static EntityDef, cells: Cells<'_>) -> Tree {
    let equals = |(column, value): (usize, Result<Value<'static>, ValueError>)| {
        let value = value.map_err(|reason| entity.value_error(column, None, reason))?;
        if !value.is_null() {
            comparable(entity, &Expr::Column(column))?;
        }
        Ok(Condition::equals(column, value))
    };
    let parts = cells.map(equals).collect::<Result<_>>();
    parts.map_or_else(Tree::refused, |parts| Tree::nested(Condition::All(parts), 1, true))
}
