//! What a caller may pass where a field's value or a key is expected.

use super::{DaoValue, Field, Value, ValueError};

type Converted = Result<Value<'static>, ValueError>;

mod sealed {
    /// Cannot be named outside the crate, so no other crate can implement the methods that take it.
    pub struct Token;

    /// Repeats each impl of `Operand` in a form that no other crate can add to, so that the compiler
    /// knows that a column is never a value.
    pub trait Fits<Slot> {}

    pub struct Slot<F, M>(std::marker::PhantomData<(F, M)>);
}
pub(crate) use sealed::{Fits, Slot, Token};

/// A value for a field of type `F`: the value, a reference to it, or `&str` for text.
///
/// A nullable field also takes `Some(value)` and `None`. For nullable text these are
/// `Option<&str>` and `&Option<String>`, because a second owned option would make `None` ambiguous.
/// With another `M`, it is a column or an [expression](crate::expr).
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a value for a field of type `{F}`",
    label = "expected `{F}` or a reference to it",
    note = "an owned `Option<String>` goes by reference: `&value`, or `value.as_deref()`"
)]
pub trait Operand<F, M: Marker = Given>: Fits<Slot<F, M>> {
    #[doc(hidden)]
    fn to_operand(&self, token: Token) -> M::Carried;
}

/// Says of an [`Operand`] that it is a plain value. The compiler infers it.
#[derive(Debug)]
pub enum Given {}

/// Keeps the operands that are values apart from those that are expressions.
pub trait Marker {
    type Carried;
}

impl Marker for Given {
    type Carried = Converted;
}

/// Lets a nullable column of this type take `Some(value)` and `None` by value.
///
/// `#[derive(DaoValue)]` implements it; beside a hand-written [`DaoValue`], add an empty `impl`.
pub trait ByValue: DaoValue {}

macro_rules! operands {
    ($([$($generics:tt)*] $given:ty => $field:ty, |$value:ident| $convert:expr;)*) => {$(
        impl<$($generics)*> Fits<Slot<$field, Given>> for $given {}

        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Operand<$field> for $given {
            fn to_operand(&self, _: Token) -> Converted {
                let $value = self;
                $convert.map(Value::into_owned)
            }
        }
    )*};
}

operands! {
    [T: DaoValue] T => T, |value| value.to_value();
    [T: DaoValue] &T => T, |value| T::to_value(value);
    [T: DaoValue] T => Option<T>, |value| value.to_value();
    [T: DaoValue] &T => Option<T>, |value| T::to_value(value);
    [T: DaoValue] &Option<T> => Option<T>, |value| Option::<T>::encode(value);
    [T: ByValue] Option<T> => Option<T>, |value| value.encode();
    [] &str => String, |value| text(value);
    [] &&str => String, |value| text(value);
    [] &str => Option<String>, |value| text(value);
    [] &&str => Option<String>, |value| text(value);
    [] Option<&str> => Option<String>, |value| value.map_or(Ok(Value::Null), text);
    [] &Option<&str> => Option<String>, |value| value.map_or(Ok(Value::Null), text);
    [] &[u8] => Vec<u8>, |value| bytes(value);
    [] &[u8] => Option<Vec<u8>>, |value| bytes(value);
    [const N: usize] &[u8; N] => Vec<u8>, |value| bytes(*value);
    [const N: usize] &[u8; N] => Option<Vec<u8>>, |value| bytes(*value);
}

fn text(text: &str) -> Result<Value<'_>, ValueError> {
    Ok(Value::Text(text.into()))
}

fn bytes(bytes: &[u8]) -> Result<Value<'_>, ValueError> {
    Ok(Value::Bytes(bytes.into()))
}

/// A key of type `K`: an [`Operand`] for a single `id` field, or a tuple of them for several.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a key of type `{K}`",
    label = "expected `{K}` or a reference to it"
)]
pub trait IntoKey<K> {
    #[doc(hidden)]
    fn to_key(&self, token: Token) -> Result<Vec<Value<'static>>, ValueError>;
}

#[diagnostic::do_not_recommend]
impl<K: Field, A: Operand<K>> IntoKey<K> for A {
    fn to_key(&self, token: Token) -> Result<Vec<Value<'static>>, ValueError> {
        Ok(vec![self.to_operand(token)?])
    }
}

macro_rules! tuple_keys {
    ($(($($field:ident $given:ident $index:tt),+))*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($field: Field, $given: Operand<$field>),+> IntoKey<($($field,)+)> for ($($given,)+) {
            fn to_key(&self, _: Token) -> Result<Vec<Value<'static>>, ValueError> {
                Ok(vec![$(self.$index.to_operand(Token)?),+])
            }
        }

        #[diagnostic::do_not_recommend]
        impl<$($field: Field, $given: Operand<$field>),+> IntoKey<($($field,)+)> for &($($given,)+) {
            fn to_key(&self, token: Token) -> Result<Vec<Value<'static>>, ValueError> {
                <($($given,)+) as IntoKey<($($field,)+)>>::to_key(self, token)
            }
        }
    )*};
}

tuple_keys! {
    (K0 A0 0, K1 A1 1)
    (K0 A0 0, K1 A1 1, K2 A2 2)
    (K0 A0 0, K1 A1 1, K2 A2 2, K3 A3 3)
    (K0 A0 0, K1 A1 1, K2 A2 2, K3 A3 3, K4 A4 4)
    (K0 A0 0, K1 A1 1, K2 A2 2, K3 A3 3, K4 A4 4, K5 A5 5)
    (K0 A0 0, K1 A1 1, K2 A2 2, K3 A3 3, K4 A4 4, K5 A5 5, K6 A6 6)
    (K0 A0 0, K1 A1 1, K2 A2 2, K3 A3 3, K4 A4 4, K5 A5 5, K6 A6 6, K7 A7 7)
}
