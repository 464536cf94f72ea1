//! What a `:name` can be bound to.

use crate::value::{ArrayElement, DaoValue, Field, Token, Value, ValueError, ValueKind};

type Converted<'a> = Result<Value<'a>, ValueError>;

/// A value for a parameter of named SQL: a field type `V`, a reference to one, `&str`, an `Option`
/// of any of these, or a slice or array for a list.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be bound to a parameter",
    label = "not a field type",
    note = "bind a type that a field can have, a reference to one, an `Option` or a slice of one"
)]
pub trait Bindable<V> {
    #[doc(hidden)]
    fn __kind() -> ValueKind
    where
        Self: Sized,
    {
        ValueKind::Text
    }

    #[doc(hidden)]
    fn to_parameter(&self, token: Token) -> Converted<'_>;
}

macro_rules! bindable {
    ($([$($generics:tt)*] $given:ty => $field:ty, |$value:ident| $convert:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Bindable<$field> for $given {
            fn __kind() -> ValueKind {
                <$field as DaoValue>::KIND
            }

            fn to_parameter(&self, _: Token) -> Converted<'_> {
                let $value = self;
                $convert
            }
        }
    )*};
}

bindable! {
    [T: DaoValue] T => T, |value| value.to_value();
    [T: DaoValue] &T => T, |value| T::to_value(value);
    [T: DaoValue] Option<T> => T, |value| value.encode();
    [T: DaoValue] &Option<T> => T, |value| Option::<T>::encode(value);
    [T: DaoValue] Option<&T> => T, |value| value.map_or(Ok(Value::Null), T::to_value);
    [] &str => String, |value| text(value);
    [] &&str => String, |value| text(value);
    [] Option<&str> => String, |value| value.map_or(Ok(Value::Null), text);
    [] &[u8] => Vec<u8>, |value| bytes(value);
    [const N: usize] &[u8; N] => Vec<u8>, |value| bytes(*value);
    [] Option<&[u8]> => Vec<u8>, |value| value.map_or(Ok(Value::Null), bytes);
    [T: ArrayElement] &[T] => Vec<T>, |items| list(items);
    [T: ArrayElement, const N: usize] [T; N] => Vec<T>, |items| list(items);
    [T: ArrayElement, const N: usize] &[T; N] => Vec<T>, |items| list(*items);
    [] &[&str] => Vec<String>, |items| texts(items);
    [] Vec<&str> => Vec<String>, |items| texts(items);
    [] &Vec<&str> => Vec<String>, |items| texts(items);
    [const N: usize] [&str; N] => Vec<String>, |items| texts(items);
    [const N: usize] &[&str; N] => Vec<String>, |items| texts(*items);
}

fn text(text: &str) -> Converted<'_> {
    Ok(Value::Text(text.into()))
}

fn bytes(bytes: &[u8]) -> Converted<'_> {
    Ok(Value::Bytes(bytes.into()))
}

fn list<T: Field>(items: &[T]) -> Converted<'_> {
    items.iter().map(T::encode).collect::<Result<_, _>>().map(Value::Array)
}

fn texts<'a>(items: &[&'a str]) -> Converted<'a> {
    Ok(Value::Array(items.iter().map(|&item| Value::Text(item.into())).collect()))
}
