//! The methods of columns and expressions that build filters and assignments.

use super::operand::{Node, Side};
use super::{Argument, TextArgument};
use crate::dao::query::{Assigned, Assignment, Filter, Numeric, Query, Tree, comparable};
use crate::entity::{Column, Entity, EntityDef};
use crate::error::Result;
use crate::sql::{Comparison, Condition, Expr, TextMatch};
use crate::value::{Field, Operand, TextValue, Token, Value, ValueError};

type Converted = Result<Value<'static>, ValueError>;

methods! {
    [: Entity]
    /// It equals the value. `eq(None)` finds NULLs, and two columns that are both NULL are equal.
    fn eq(subject, value: impl Argument<E, T>) -> Filter<E> {
        Filter::of(compared(E::def, subject, Comparison::Eq, value.to_side(Token)))
    }

    /// It differs from the value. NULL differs from every `Some`.
    fn ne(subject, value: impl Argument<E, T>) -> Filter<E> {
        !Filter::of(compared(E::def, subject, Comparison::Eq, value.to_side(Token)))
    }

    /// It is less than the value, and neither is NULL.
    fn lt(subject, value: impl Argument<E, T>) -> Filter<E> {
        Filter::of(compared(E::def, subject, Comparison::Lt, value.to_side(Token)))
    }

    /// It is at most the value, and neither is NULL.
    fn le(subject, value: impl Argument<E, T>) -> Filter<E> {
        Filter::of(compared(E::def, subject, Comparison::Le, value.to_side(Token)))
    }

    /// It is greater than the value, and neither is NULL.
    fn gt(subject, value: impl Argument<E, T>) -> Filter<E> {
        Filter::of(compared(E::def, subject, Comparison::Gt, value.to_side(Token)))
    }

    /// It is at least the value, and neither is NULL.
    fn ge(subject, value: impl Argument<E, T>) -> Filter<E> {
        Filter::of(compared(E::def, subject, Comparison::Ge, value.to_side(Token)))
    }

    /// It is from `low` to `high`, both included.
    fn between(subject, low: impl Argument<E, T>, high: impl Argument<E, T>) -> Filter<E> {
        let from = compared(E::def, subject.clone(), Comparison::Ge, low.to_side(Token));
        Filter::of(from.and(compared(E::def, subject, Comparison::Le, high.to_side(Token))))
    }

    /// It equals one of the values, which may be any number. An empty list matches nothing.
    fn is_in[V: Operand<T>](subject, values: impl IntoIterator<Item = V>) -> Filter<E> {
        checked(list(E::def(), subject, &mut values.into_iter().map(|value| value.to_operand(Token))))
    }

    /// It equals none of the values.
    fn not_in[V: Operand<T>](subject, values: impl IntoIterator<Item = V>) -> Filter<E> {
        !checked(list(E::def(), subject, &mut values.into_iter().map(|value| value.to_operand(Token))))
    }

    /// It is NULL.
    fn is_null(subject) -> Filter<E> {
        checked(Ok(Condition::IsNull(subject)))
    }

    /// It is not NULL.
    fn is_not_null(subject) -> Filter<E> {
        !checked(Ok(Condition::IsNull(subject)))
    }

    /// It is not NULL, and is among the values of a query that [selects](Query::select) one
    /// column. That query becomes part of the statement, so both must be on one database;
    /// otherwise running it is an [`Input`](crate::ErrorKind::Input) error.
    fn in_query[Other, V](subject, query: Query<Other, V>) -> Filter<E>
    where [T: Field, V: Field<Inner = T::Inner>] {
        let tree = comparable(E::def(), &subject).and_then(|()| query.containing(subject));
        Filter::of(tree.unwrap_or_else(Tree::refused))
    }

    /// It contains this text, letter for letter: case counts, and `%` and `_` are not special.
    fn contains(subject, text: impl TextArgument<E>) -> Filter<E>
    where [T: Field<Inner: TextValue>] {
        checked(Ok(text_test(subject, TextMatch::Contains, text.to_text_side(Token))))
    }

    /// It starts with this text, letter for letter.
    fn starts_with(subject, text: impl TextArgument<E>) -> Filter<E>
    where [T: Field<Inner: TextValue>] {
        checked(Ok(text_test(subject, TextMatch::StartsWith, text.to_text_side(Token))))
    }

    /// It ends with this text, letter for letter.
    fn ends_with(subject, text: impl TextArgument<E>) -> Filter<E>
    where [T: Field<Inner: TextValue>] {
        checked(Ok(text_test(subject, TextMatch::EndsWith, text.to_text_side(Token))))
    }

    /// It equals this text but for the case of its letters, in any script.
    fn eq_ignore_case(subject, text: impl AsRef<str>) -> Filter<E>
    where [T: Field<Inner: TextValue>] {
        matching(subject, TextMatch::EqualsIgnoringCase, text.as_ref())
    }

    /// It contains this text but for the case of its letters, in any script.
    fn contains_ignore_case(subject, text: impl AsRef<str>) -> Filter<E>
    where [T: Field<Inner: TextValue>] {
        matching(subject, TextMatch::ContainsIgnoringCase, text.as_ref())
    }

    /// It starts with this text but for the case of its letters, in any script.
    fn starts_with_ignore_case(subject, text: impl AsRef<str>) -> Filter<E>
    where [T: Field<Inner: TextValue>] {
        matching(subject, TextMatch::StartsWithIgnoringCase, text.as_ref())
    }

    /// It matches a pattern in which `%` is any text, `_` is any one character, and a
    /// backslash makes the next character literal. Case counts on every database.
    fn like(subject, pattern: impl AsRef<str>) -> Filter<E>
    where [T: Field<Inner: TextValue>] {
        matching(subject, TextMatch::Like, pattern.as_ref())
    }
}

impl<E, T> Column<E, T> {
    /// Gives the column this value, or that of an expression for the row as it was before the update.
    pub fn set(self, value: impl Argument<E, T>) -> Assignment<E> {
        let assigned = match value.to_side(Token) {
            Side::Value(value) => Assigned::Value(value),
            Side::Computed(Node(expr)) => Assigned::Computed(expr),
        };
        Assignment::new(self.__index(), assigned)
    }

    /// Adds to the stored value, so that concurrent increments all count. NULL stays NULL.
    pub fn increment<N>(self, by: impl Operand<N>) -> Assignment<E>
    where
        T: Field<Inner = N>,
        N: Numeric,
    {
        Assignment::new(self.__index(), Assigned::Increment(by.to_operand(Token)))
    }
}

pub(super) fn checked<E: Entity>(condition: Result<Condition>) -> Filter<E> {
    Filter::of(leaf(condition))
}

fn leaf(condition: Result<Condition>) -> Tree {
    condition.map_or_else(Tree::refused, Tree::leaf)
}

fn compared(
    entity: fn() -> &'static EntityDef,
    subject: Expr,
    op: Comparison,
    other: Side,
) -> Tree {
    leaf(comparison(entity(), subject, op, other))
}

fn matching<E: Entity>(subject: Expr, how: TextMatch, text: &str) -> Filter<E> {
    checked(Ok(Condition::Text { subject, how, text: text.into() }))
}

fn text_test(subject: Expr, how: TextMatch, text: Side) -> Condition {
    match text {
        Side::Value(Ok(Value::Text(text))) => {
            Condition::Text { subject, how, text: text.into_owned() }
        }
        other => Condition::TextOf { subject, how, part: other.into_node::<String>() },
    }
}

fn operand(entity: &'static EntityDef, subject: &Expr, value: Converted) -> Result<Value<'static>> {
    let value = value.map_err(|reason| subject.error(entity, reason))?;
    if !value.is_null() {
        comparable(entity, subject)?;
    }
    Ok(value)
}

fn comparison(
    entity: &'static EntityDef,
    subject: Expr,
    op: Comparison,
    other: Side,
) -> Result<Condition> {
    Ok(match other {
        Side::Computed(Node(other)) => {
            comparable(entity, &subject)?;
            Condition::CompareTo { subject, op, other }
        }
        Side::Value(value) => match (operand(entity, &subject, value)?, op) {
            (value, Comparison::Eq) => Condition::equals(subject, value),
            (value, op) => Condition::Compare { subject, op, value },
        },
    })
}

fn list(
    entity: &'static EntityDef,
    subject: Expr,
    values: &mut dyn Iterator<Item = Converted>,
) -> Result<Condition> {
    let mut values =
        values.map(|value| operand(entity, &subject, value)).collect::<Result<Vec<_>>>()?;
    let has_null = values.iter().any(Value::is_null);
    values.retain(|value| !value.is_null());
    let listed = Condition::In { subjects: vec![subject.clone()], values };
    Ok(if has_null { Condition::Any(vec![Condition::IsNull(subject), listed]) } else { listed })
}
