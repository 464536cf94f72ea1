//! What can stand where a value is expected: the value itself, a column or an expression.

use std::marker::PhantomData;

use super::Expr;
use crate::entity::{Column, EntityDef, FieldType};
use crate::sql::{self, Op};
use crate::value::{
    DaoValue, Field, Fits, Given, Marker, Operand, Slot, TextValue, Token, Value, ValueError,
};

/// An expression without its types.
pub struct Node(pub(in crate::dao) sql::Expr);

/// A column or an expression of entity `E`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a column or an expression of `{E}`",
    label = "expected one of `{E}`"
)]
pub trait Expression<E> {
    /// The type of its values.
    type Type: Field;

    #[doc(hidden)]
    fn to_node(&self, token: Token) -> Node;
}

#[diagnostic::do_not_recommend]
impl<E, T: Field> Expression<E> for Column<E, T> {
    type Type = T;

    fn to_node(&self, _: Token) -> Node {
        Node(sql::Expr::Column(self.__index()))
    }
}

#[diagnostic::do_not_recommend]
impl<E, T: Field> Expression<E> for Expr<E, T> {
    type Type = T;

    fn to_node(&self, _: Token) -> Node {
        Node(self.node.clone())
    }
}

/// Says of an [`Operand`] that it is a column or an expression of entity `E`, with values of type `T`.
/// The compiler infers it.
#[derive(Debug)]
pub struct Computed<E, T>(PhantomData<fn() -> (E, T)>);

impl<E, T> Marker for Computed<E, T> {
    type Carried = Node;
}

pub enum Side {
    Value(Result<Value<'static>, ValueError>),
    Computed(Node),
}

impl Side {
    /// A value becomes an expression of type `T`.
    pub(super) fn into_node<T: Field>(self) -> sql::Expr {
        let (op, scale) = match self {
            Side::Computed(node) => return node.0,
            Side::Value(Err(reason)) => (Op::Refused(crate::Error::from(reason).into()), None),
            Side::Value(Ok(value)) => {
                let places = match &value {
                    Value::Decimal(text) => {
                        text.split_once('.').map_or(0, |(_, fraction)| fraction.len())
                    }
                    _ => 0,
                };
                (Op::Value(value), u16::try_from(places).ok())
            }
        };
        let nullable = matches!(op, Op::Value(Value::Null));
        sql::Expr::computed(op, FieldType { nullable, ..FieldType::of::<T>() }, scale)
    }
}

/// The decimal places that all values of a number have, if that is known.
pub(super) fn scale_of(entity: &'static EntityDef, number: &sql::Expr) -> Option<u16> {
    let field = number.field(entity);
    if field.kind().is_integer() { Some(0) } else { field.scale }
}

/// Where an operand's values come from, if a query of entity `E` can use them.
#[diagnostic::on_unimplemented(
    message = "this is a column or an expression of another entity than `{E}`",
    label = "expected one of `{E}`",
    note = "reach another entity through a relation: `RELATION.to(COLUMN)`"
)]
pub trait Source<E>: Marker {
    /// `F`, or an `Option` of it if the operand can be NULL.
    type Or<F: Field>: Field<Inner = F::Inner>;

    #[doc(hidden)]
    fn side(operand: Self::Carried) -> Side;
}

#[diagnostic::do_not_recommend]
impl<E> Source<E> for Given {
    type Or<F: Field> = F;

    fn side(value: Self::Carried) -> Side {
        Side::Value(value)
    }
}

#[diagnostic::do_not_recommend]
impl<E, T: Field> Source<E> for Computed<E, T> {
    type Or<F: Field> = T::Or<F>;

    fn side(node: Node) -> Side {
        Side::Computed(node)
    }
}

/// Types whose expressions can be compared with and assigned to each other: one type with itself,
/// any two integers, and the two floats.
pub trait SameKind<Other> {}

impl<T: DaoValue> SameKind<T> for T {}

macro_rules! same_kind {
    () => {};
    ($first:ty $(, $other:ty)*) => {
        $(
            impl SameKind<$other> for $first {}
            impl SameKind<$first> for $other {}
        )*
        same_kind!($($other),*);
    };
}

same_kind!(i8, i16, i32, i64, u8, u16, u32, u64);
same_kind!(f32, f64);

/// Text for a text operator: anything that is `AsRef<str>`, or a column or an expression of text.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not text",
    label = "expected text, or a column of text"
)]
pub trait TextOperand<M: Marker> {
    #[doc(hidden)]
    fn to_text(&self, token: Token) -> M::Carried;
}

#[diagnostic::do_not_recommend]
impl<S: AsRef<str>> TextOperand<Given> for S {
    fn to_text(&self, _: Token) -> Result<Value<'static>, ValueError> {
        Ok(Value::Text(self.as_ref().to_owned().into()))
    }
}

macro_rules! operands {
    ($($expression:ident),*) => {$(
        impl<E, F, T> Fits<Slot<F, Computed<E, T>>> for $expression<E, T> {}

        #[diagnostic::do_not_recommend]
        impl<E, F: Field, T: Field<Inner: SameKind<F::Inner>>> Operand<F, Computed<E, T>> for $expression<E, T> {
            fn to_operand(&self, token: Token) -> Node {
                self.to_node(token)
            }
        }

        #[diagnostic::do_not_recommend]
        impl<E, T: Field<Inner: TextValue>> TextOperand<Computed<E, T>> for $expression<E, T> {
            fn to_text(&self, token: Token) -> Node {
                self.to_node(token)
            }
        }
    )*};
}

operands!(Column, Expr);
