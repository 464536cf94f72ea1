//! `+`, `-`, `*` and `/`.

use std::ops::{Add, Div, Mul, Sub};

use super::operand::{Node, Side, scale_of};
use super::{Expr, Expression};
use crate::entity::{Column, Entity, EntityDef};
use crate::sql::{self, Arithmetic, Op};
use crate::value::{DaoValue, Field, Token, Value};

/// A field type that takes `+`, `-`, `*` and `/`.
///
/// Implement it for a newtype around a number: `type Wide = i64;`.
pub trait Number: DaoValue {
    /// The type that it is computed in: `i64`, `f64` or `Decimal`.
    type Wide: DaoValue;
}

/// The type of a result, from those in which its operands are computed.
pub trait Mixes<Other> {
    type Output: DaoValue;
}

/// Field types that can be the two sides of `+`, `-`, `*` and `/`: any two [`Number`]s but a float
/// and a decimal.
#[diagnostic::on_unimplemented(
    message = "there is no arithmetic between `{Self}` and `{Other}`",
    label = "expected two numbers, and not a float with a decimal",
    note = "for text, use `concat`; for a newtype around a number, implement `generic_dao::expr::Number`"
)]
pub trait Combines<Other> {
    /// The type of the result, which is an `Option` if either side is.
    type Output: Field;
}

type Wide<F> = <<F as Field>::Inner as Number>::Wide;

#[diagnostic::do_not_recommend]
impl<A, B> Combines<B> for A
where
    A: Field<Inner: Number>,
    B: Field<Inner: Number>,
    Wide<A>: Mixes<Wide<B>>,
{
    type Output = A::Or<B::Or<<Wide<A> as Mixes<Wide<B>>>::Output>>;
}

/// The right side of `+`, `-`, `*` and `/`: an `i64`, an `f64`, a `Decimal`, or a column or an
/// expression of entity `E`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be in the arithmetic of `{E}`",
    label = "expected an `i64`, an `f64`, a `Decimal`, or a column or an expression of `{E}`"
)]
pub trait Term<E> {
    /// The type of its values.
    type Type: Field;

    #[doc(hidden)]
    fn into_term(self, token: Token) -> Node;
}

/// The decimal places of a result, if all its values have the same.
fn scale(entity: &'static EntityDef, op: Arithmetic, operands: [&sql::Expr; 2]) -> Option<u16> {
    let [left, right] = operands.map(|operand| scale_of(entity, operand));
    match op {
        Arithmetic::Add | Arithmetic::Subtract => Some(left?.max(right?)),
        Arithmetic::Multiply => left?.checked_add(right?),
        Arithmetic::Divide => None,
    }
}

fn computed<E: Entity, T: Field>(
    op: Arithmetic,
    left: impl Term<E>,
    right: impl Term<E>,
) -> Expr<E, T> {
    let (left, right) = (left.into_term(Token).0, right.into_term(Token).0);
    let scale = scale(E::def(), op, [&left, &right]);
    Expr::computed(Op::Arithmetic(op, left, right), scale)
}

/// `/` gives `None` for a zero divisor.
type Quotient<F> = Option<<F as Field>::Inner>;
type Same<F> = F;

macro_rules! operators {
    ([$($generics:tt)*] $left:ty: $left_type:ty, $right:ty: $right_type:ty) => {
        operators!(@one Add add Add Same [$($generics)*] $left: $left_type, $right: $right_type);
        operators!(@one Sub sub Subtract Same [$($generics)*] $left: $left_type, $right: $right_type);
        operators!(@one Mul mul Multiply Same [$($generics)*] $left: $left_type, $right: $right_type);
        operators!(@one Div div Divide Quotient [$($generics)*] $left: $left_type, $right: $right_type);
    };
    (@one $operator:ident $method:ident $op:ident $result:ident [$($generics:tt)*]
        $left:ty: $left_type:ty, $right:ty: $right_type:ty) => {
        impl<E: Entity, T: Field, $($generics)*> $operator<$right> for $left
        where
            $left_type: Combines<$right_type>,
        {
            type Output = Expr<E, $result<<$left_type as Combines<$right_type>>::Output>>;

            fn $method(self, right: $right) -> Self::Output {
                computed(Arithmetic::$op, self, right)
            }
        }
    };
}

macro_rules! expressions {
    ($($expression:ident),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<E, T: Field> Term<E> for $expression<E, T> {
            type Type = T;

            fn into_term(self, token: Token) -> Node {
                self.to_node(token)
            }
        }

        operators!([R: Term<E>] $expression<E, T>: T, R: R::Type);
    )*};
}

expressions!(Column, Expr);

macro_rules! numbers {
    ($wide:ty: $($narrow:ty),*) => {
        $(impl Number for $narrow {
            type Wide = $wide;
        })*

        impl Mixes<$wide> for $wide {
            type Output = $wide;
        }

        #[diagnostic::do_not_recommend]
        impl<E> Term<E> for $wide {
            type Type = Self;

            fn into_term(self, _: Token) -> Node {
                Node(Side::Value(self.to_value().map(Value::into_owned)).into_node::<Self>())
            }
        }

        operators!([] $wide: $wide, Column<E, T>: T);
        operators!([] $wide: $wide, Expr<E, T>: T);
    };
}

macro_rules! take_integers {
    ($wide:ty) => {
        impl Mixes<i64> for $wide {
            type Output = $wide;
        }

        impl Mixes<$wide> for i64 {
            type Output = $wide;
        }
    };
}

numbers!(i64: i8, i16, i32, i64, u8, u16, u32, u64);
numbers!(f64: f32, f64);
take_integers!(f64);
#[cfg(feature = "rust_decimal")]
numbers!(rust_decimal::Decimal: rust_decimal::Decimal);
#[cfg(feature = "rust_decimal")]
take_integers!(rust_decimal::Decimal);
