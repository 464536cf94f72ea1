//! The methods of [`Column`] that build filters.

use super::Query;
use super::filter::{Filter, Tree};
use crate::entity::{Column, Entity, EntityDef};
use crate::error::{Error, Result};
use crate::sql::{Comparison, Condition, TextMatch};
use crate::value::{Field, Operand, TextValue, Token, Value, ValueError};

pub(super) type Converted = Result<Value<'static>, ValueError>;

impl<E: Entity, T> Column<E, T> {
    fn compared(self, op: Comparison, value: Converted) -> Filter<E> {
        Filter::new(checked(comparison(E::def(), self.__index(), op, value)))
    }

    fn matching(self, how: TextMatch, text: &str) -> Filter<E> {
        Filter::new(Tree::leaf(Condition::Text { column: self.__index(), how, text: text.into() }))
    }

    /// The field equals the value. `eq(None)` finds NULLs.
    pub fn eq(self, value: impl Operand<T>) -> Filter<E> {
        self.compared(Comparison::Eq, value.to_operand(Token))
    }

    /// The field differs from the value. NULL differs from every `Some`.
    pub fn ne(self, value: impl Operand<T>) -> Filter<E> {
        !self.eq(value)
    }

    /// The field is less than the value, and neither is NULL.
    pub fn lt(self, value: impl Operand<T>) -> Filter<E> {
        self.compared(Comparison::Lt, value.to_operand(Token))
    }

    /// The field is at most the value, and neither is NULL.
    pub fn le(self, value: impl Operand<T>) -> Filter<E> {
        self.compared(Comparison::Le, value.to_operand(Token))
    }

    /// The field is greater than the value, and neither is NULL.
    pub fn gt(self, value: impl Operand<T>) -> Filter<E> {
        self.compared(Comparison::Gt, value.to_operand(Token))
    }

    /// The field is at least the value, and neither is NULL.
    pub fn ge(self, value: impl Operand<T>) -> Filter<E> {
        self.compared(Comparison::Ge, value.to_operand(Token))
    }

    /// The field is from `low` to `high`, both included.
    pub fn between(self, low: impl Operand<T>, high: impl Operand<T>) -> Filter<E> {
        self.ge(low).and(self.le(high))
    }

    /// The field equals one of the values, which may be any number. An empty list matches nothing.
    pub fn is_in<V: Operand<T>>(self, values: impl IntoIterator<Item = V>) -> Filter<E> {
        let values = &mut values.into_iter().map(|value| value.to_operand(Token));
        Filter::new(checked(list(E::def(), self.__index(), values)))
    }

    /// The field equals none of the values.
    pub fn not_in<V: Operand<T>>(self, values: impl IntoIterator<Item = V>) -> Filter<E> {
        !self.is_in(values)
    }

    /// The field is NULL.
    pub fn is_null(self) -> Filter<E> {
        Filter::new(Tree::leaf(Condition::IsNull(self.__index())))
    }

    /// The field is not NULL.
    pub fn is_not_null(self) -> Filter<E> {
        !self.is_null()
    }

    /// The field is not NULL, and is among the values of a query that [selects](Query::select) one
    /// column. That query becomes part of the statement, so both must be on one database;
    /// otherwise running it is an [`Input`](crate::ErrorKind::Input) error.
    pub fn in_query<Other, V>(self, query: Query<Other, V>) -> Filter<E>
    where
        T: Field,
        V: Field<Inner = T::Inner>,
    {
        let tree = comparable(E::def(), self.__index())
            .and_then(|()| query.plan.into_subquery(self.__index()));
        Filter::new(tree.unwrap_or_else(Tree::refused))
    }

    /// The field contains this text, letter for letter: case counts, and `%` and `_` are not special.
    pub fn contains(self, text: impl AsRef<str>) -> Filter<E>
    where
        T: Field<Inner: TextValue>,
    {
        self.matching(TextMatch::Contains, text.as_ref())
    }

    /// The field starts with this text, letter for letter.
    pub fn starts_with(self, text: impl AsRef<str>) -> Filter<E>
    where
        T: Field<Inner: TextValue>,
    {
        self.matching(TextMatch::StartsWith, text.as_ref())
    }

    /// The field ends with this text, letter for letter.
    pub fn ends_with(self, text: impl AsRef<str>) -> Filter<E>
    where
        T: Field<Inner: TextValue>,
    {
        self.matching(TextMatch::EndsWith, text.as_ref())
    }

    /// The field equals this text but for the case of its letters, in any script.
    pub fn eq_ignore_case(self, text: impl AsRef<str>) -> Filter<E>
    where
        T: Field<Inner: TextValue>,
    {
        self.matching(TextMatch::EqualsIgnoringCase, text.as_ref())
    }

    /// The field contains this text but for the case of its letters, in any script.
    pub fn contains_ignore_case(self, text: impl AsRef<str>) -> Filter<E>
    where
        T: Field<Inner: TextValue>,
    {
        self.matching(TextMatch::ContainsIgnoringCase, text.as_ref())
    }

    /// The field matches a pattern in which `%` is any text, `_` is any one character, and a
    /// backslash makes the next character literal. Case counts on every database.
    pub fn like(self, pattern: impl AsRef<str>) -> Filter<E>
    where
        T: Field<Inner: TextValue>,
    {
        self.matching(TextMatch::Like, pattern.as_ref())
    }
}

fn checked(condition: Result<Condition>) -> Tree {
    condition.map_or_else(Tree::refused, Tree::leaf)
}

/// Refuses documents and lists, on whose equality and order the databases do not agree.
pub(super) fn comparable(entity: &EntityDef, column: usize) -> Result<()> {
    let column = &entity.columns[column];
    if column.kind().is_sortable() {
        return Ok(());
    }
    let message = format!(
        "{}.{} holds JSON or a list, which cannot be compared or sorted",
        entity.type_name, column.field
    );
    let hint = "`is_null` works on it, and `sql` reaches the database's own operators";
    Err(Error::input(message).hint(hint).with_fields(vec![column.field]))
}

fn operand(entity: &EntityDef, column: usize, value: Converted) -> Result<Value<'static>> {
    let value = value.map_err(|reason| entity.value_error(column, None, reason))?;
    if !value.is_null() {
        comparable(entity, column)?;
    }
    Ok(value)
}

fn comparison(
    entity: &EntityDef,
    column: usize,
    op: Comparison,
    value: Converted,
) -> Result<Condition> {
    let value = operand(entity, column, value)?;
    Ok(match op {
        Comparison::Eq => Condition::equals(column, value),
        op => Condition::Compare { column, op, value },
    })
}

fn list(
    entity: &EntityDef,
    column: usize,
    values: &mut dyn Iterator<Item = Converted>,
) -> Result<Condition> {
    let mut values =
        values.map(|value| operand(entity, column, value)).collect::<Result<Vec<_>>>()?;
    let has_null = values.iter().any(Value::is_null);
    values.retain(|value| !value.is_null());
    let listed = Condition::In { columns: vec![column], values };
    Ok(if has_null { Condition::Any(vec![Condition::IsNull(column), listed]) } else { listed })
}
