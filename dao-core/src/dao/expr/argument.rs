//! The arguments of comparisons and assignments: a value or an expression, with no type parameter
//! to tell which, because those methods have none.

use super::operand::{Computed, Side};
use super::{Expr, Source, TextOperand};
use crate::entity::Column;
use crate::value::{Field, Fits, Given, Operand, Slot, TextValue, Token};

/// Any [`Operand`] for a field of type `F`: a value, or a column or an expression of entity `E`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a value for a field of type `{F}`",
    label = "expected `{F}`, a reference to it, or such a column of `{E}`",
    note = "an owned `Option<String>` goes by reference: `&value`, or `value.as_deref()`"
)]
pub trait Argument<E, F> {
    #[doc(hidden)]
    fn to_side(&self, token: Token) -> Side;
}

/// Text, or a text column or expression of entity `E`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not text",
    label = "expected a string, or a text column of `{E}`"
)]
pub trait TextArgument<E> {
    #[doc(hidden)]
    fn to_text_side(&self, token: Token) -> Side;
}

#[diagnostic::do_not_recommend]
impl<E, F, V: Operand<F> + Fits<Slot<F, Given>>> Argument<E, F> for V {
    fn to_side(&self, token: Token) -> Side {
        Side::Value(self.to_operand(token))
    }
}

#[diagnostic::do_not_recommend]
impl<E, S: AsRef<str>> TextArgument<E> for S {
    fn to_text_side(&self, token: Token) -> Side {
        Side::Value(TextOperand::<Given>::to_text(self, token))
    }
}

macro_rules! expressions {
    ($($expression:ident),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<E, F, T: Field> Argument<E, F> for $expression<E, T>
        where
            Self: Operand<F, Computed<E, T>>,
        {
            fn to_side(&self, token: Token) -> Side {
                <Computed<E, T> as Source<E>>::side(self.to_operand(token))
            }
        }

        #[diagnostic::do_not_recommend]
        impl<E, T: Field<Inner: TextValue>> TextArgument<E> for $expression<E, T> {
            fn to_text_side(&self, token: Token) -> Side {
                <Computed<E, T> as Source<E>>::side(self.to_text(token))
            }
        }
    )*};
}

expressions!(Column, Expr);
