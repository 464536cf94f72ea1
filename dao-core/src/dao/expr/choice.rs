//! Choosing among values.

use std::fmt;
use std::marker::PhantomData;

use super::operand::{Node, Side, scale_of};
use super::{Expr, Expression, Source};
use crate::dao::query::IntoFilter;
use crate::entity::{Column, Entity, EntityDef};
use crate::sql::{self, Condition, Op};
use crate::value::{DaoValue, Field, Operand, Token, Value};

methods! {
    [: Entity]
    /// The value, or this one in place of NULL. The result is an `Option` only if this one is.
    fn unwrap_or[M: Source<E>](first, fallback: impl Operand<T::Inner, M>) -> Expr<E, M::Or<T::Inner>>
    where [T: Field] {
        let second = M::side(fallback.to_operand(Token)).into_node::<T::Inner>();
        let scale = largest_scale(E::def(), [&first, &second]);
        Expr::computed(Op::Coalesce(first, second), scale)
    }
}

fn largest_scale<'a>(
    entity: &'static EntityDef,
    values: impl IntoIterator<Item = &'a sql::Expr>,
) -> Option<u16> {
    values.into_iter().try_fold(0, |most, value| Some(scale_of(entity, value)?.max(most)))
}

/// The first branch of a choice, which fixes its type: a value, `&str`, or a column or an
/// expression of entity `E`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a value, a column or an expression of `{E}`",
    label = "this fixes the type of the choice"
)]
pub trait Branch<E> {
    /// The type of the choice.
    type Type: Field;

    #[doc(hidden)]
    fn into_branch(self, token: Token) -> Node;
}

macro_rules! branches {
    ($([$($generics:tt)*] $given:ty => $field:ty, |$value:ident| $side:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<E, $($generics)*> Branch<E> for $given {
            type Type = $field;

            fn into_branch(self, _: Token) -> Node {
                let $value = self;
                Node($side.into_node::<$field>())
            }
        }
    )*};
}

fn given(value: &impl Field) -> Side {
    Side::Value(value.encode().map(Value::into_owned))
}

branches! {
    [T: DaoValue] T => T, |value| given(&value);
    [T: DaoValue] Option<T> => Option<T>, |value| given(&value);
    [] &str => String, |text| given(&text.to_owned());
    [] &String => String, |text| given(text);
    [] Option<&str> => Option<String>, |text| given(&text.map(str::to_owned));
    [T: Field] Column<E, T> => T, |column| Side::Computed(column.to_node(Token));
    [T: Field] Expr<E, T> => T, |expr| Side::Computed(expr.to_node(Token));
}

/// A choice that lacks its [`otherwise`](Self::otherwise).
#[must_use = "a choice ends with `otherwise`"]
pub struct When<E, T> {
    branches: Vec<(Condition, sql::Expr)>,
    types: PhantomData<fn() -> (E, T)>,
}

/// Begins a choice: this value for the rows that match.
///
/// ```
/// use generic_dao::expr::{self, Expr};
/// # use generic_dao::prelude::*;
/// # #[derive(GenericDao)] #[dao(table = "people")]
/// # struct Person { #[dao(id)] id: i64, age: i32 }
///
/// let band: Expr<Person, String> =
///     expr::when(Person::AGE.lt(18), "child").when(Person::AGE.lt(65), "adult").otherwise("senior");
/// ```
pub fn when<E, B: Branch<E>>(filter: impl IntoFilter<E>, value: B) -> When<E, B::Type> {
    let branches = vec![(filter.into_filter().tree.condition, value.into_branch(Token).0)];
    When { branches, types: PhantomData }
}

impl<E: Entity, T: Field> When<E, T> {
    /// This value for the rows that match and that no earlier branch took.
    pub fn when<M: Source<E>>(
        mut self,
        filter: impl IntoFilter<E>,
        value: impl Operand<T, M>,
    ) -> When<E, M::Or<T>> {
        let value = M::side(value.to_operand(Token)).into_node::<T>();
        self.branches.push((filter.into_filter().tree.condition, value));
        When { branches: self.branches, types: PhantomData }
    }

    /// This value for all other rows.
    pub fn otherwise<M: Source<E>>(self, value: impl Operand<T, M>) -> Expr<E, M::Or<T>> {
        let last = M::side(value.to_operand(Token)).into_node::<T>();
        let scale =
            largest_scale(E::def(), self.branches.iter().map(|(_, value)| value).chain([&last]));
        Expr::computed(Op::Case(self.branches, last), scale)
    }
}

impl<E, T> Clone for When<E, T> {
    fn clone(&self) -> Self {
        Self { branches: self.branches.clone(), types: PhantomData }
    }
}

impl<E, T> fmt::Debug for When<E, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("When").finish_non_exhaustive()
    }
}
