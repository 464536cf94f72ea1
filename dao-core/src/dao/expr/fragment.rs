//! The user's own SQL as an expression.

use sqlx::SqlSafeStr;

use super::operand::{Node, Side};
use super::{Expr, Expression};
use crate::dao::query::Filter;
use crate::dao::raw::Bindable;
use crate::entity::Column;
use crate::error::Error;
use crate::sql::named::Argument;
use crate::sql::{Bound, Fragment, Op};
use crate::value::{DaoValue, Field, Token, Value, ValueKind};

/// SQL of your own that gives a `T` for each row of entity `E`. Each `:name` in it needs a
/// [`bind`](Expr::bind).
///
/// A window function can be selected and sorted by, but not filtered or scrolled by.
///
/// ```
/// use generic_dao::expr;
/// # use generic_dao::prelude::*;
/// # #[derive(GenericDao)] #[dao(table = "players")]
/// # struct Player { #[dao(id)] id: i64, score: i32 }
///
/// let rank = expr::sql::<Player, i64>("rank() OVER (ORDER BY :score DESC)").bind("score", Player::SCORE);
/// ```
pub fn sql<E, T: Field>(sql: impl SqlSafeStr) -> Expr<E, T> {
    let sql = sql.into_sql_str().as_str().into();
    Expr::computed(Op::Fragment(Fragment { sql, bound: Vec::new() }), None)
}

/// What a `:name` of [`sql`] can stand for: anything [`Bindable`], or a column, an expression or a
/// filter of entity `E`. The compiler infers `How`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be bound in the SQL of `{E}`",
    label = "expected a value, or a column, an expression or a filter of `{E}`"
)]
pub trait Binding<E, How> {
    #[doc(hidden)]
    fn into_bound(self, token: Token) -> (Side, ValueKind);
}

#[diagnostic::do_not_recommend]
impl<E, V: DaoValue, B: Bindable<V>> Binding<E, (V,)> for B {
    fn into_bound(self, token: Token) -> (Side, ValueKind) {
        (Side::Value(self.to_parameter(token).map(Value::into_owned)), V::KIND)
    }
}

macro_rules! bindings {
    ($($expression:ident),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<E, T: Field> Binding<E, ()> for $expression<E, T> {
            fn into_bound(self, token: Token) -> (Side, ValueKind) {
                (Side::Computed(self.to_node(token)), T::Inner::KIND)
            }
        }
    )*};
}

bindings!(Column, Expr);

#[diagnostic::do_not_recommend]
impl<E> Binding<E, ()> for Filter<E> {
    fn into_bound(self, token: Token) -> (Side, ValueKind) {
        Expr::from(self).into_bound(token)
    }
}

impl<E, T: Field> Expr<E, T> {
    /// Says what `:name` stands for in the text of [`sql`]. On any other expression it is an `Input`
    /// error.
    pub fn bind<How>(self, name: &str, value: impl Binding<E, How>) -> Self {
        let mut fragment = match self.node.op() {
            Some(Op::Fragment(fragment)) => fragment.clone(),
            Some(Op::Refused(_)) => return self,
            _ => {
                return Self::refused(Error::input(format!(
                    "`{name}` is bound to something other than `expr::sql`"
                )));
            }
        };
        let name = name.to_owned();
        fragment.bound.push(match value.into_bound(Token) {
            (Side::Value(value), kind) => Bound::Value(Argument { name, kind, value }),
            (Side::Computed(Node(expr)), _) => Bound::Expr(name, expr),
        });
        Self { name: self.name, ..Self::computed(Op::Fragment(fragment), None) }
    }
}
