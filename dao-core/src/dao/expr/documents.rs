//! Looking into lists and JSON documents.

use super::Expr;
use super::filters::checked;
use crate::dao::query::Filter;
use crate::entity::Entity;
use crate::error::{Error, Result};
use crate::sql::{Condition, JsonStep, Op};
use crate::value::{ArrayElement, DaoValue, Field, Operand, Token, Value};

/// A field type that holds a JSON document.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a JSON document",
    label = "this needs a JSON column"
)]
pub trait JsonDocument: DaoValue {}

/// What `at` can find in a document: text, a number, a `bool`, or a part of the document.
#[diagnostic::on_unimplemented(
    message = "JSON has no values of type `{Self}`",
    label = "expected `String`, `bool`, an integer, `f64`, `Decimal` or a JSON type"
)]
pub trait JsonValue: DaoValue {}

macro_rules! json_values {
    ($($value:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl JsonValue for $value {}
    )*};
}

json_values!(String, bool, i8, i16, i32, i64, u8, u16, u32, u64, f64);
#[cfg(feature = "rust_decimal")]
json_values!(rust_decimal::Decimal);

#[cfg(feature = "json")]
mod of_serde {
    use super::{DaoValue, JsonDocument, JsonValue};
    use crate::value::Json;

    json_values!(serde_json::Value);
    impl<T> JsonValue for Json<T> where Self: DaoValue {}
    impl JsonDocument for serde_json::Value {}
    impl<T> JsonDocument for Json<T> where Self: DaoValue {}
}

methods! {
    [: Entity]
    /// The list has this element.
    fn has[Item: ArrayElement](list, element: impl Operand<Item::Inner>) -> Filter<E>
    where [T: Field<Inner = Vec<Item>>] {
        checked(match element.to_operand(Token) {
            Ok(Value::Json(_)) => Err(Error::input("`has` cannot compare JSON documents")),
            Ok(element) => Ok(Condition::Has { list, element }),
            Err(reason) => Err(list.error(E::def(), reason)),
        })
    }

    /// The value at a path such as `address.city` or `items[0].name`, in which a backslash makes
    /// the next character literal. It is `None` unless the document has one of type `V` there.
    fn at[V: JsonValue](document, path: &str) -> Expr<E, Option<V>>
    where [T: Field<Inner: JsonDocument>] {
        steps(path).map_or_else(Expr::refused, |steps| Expr::computed(Op::JsonAt(document, steps), None))
    }
}

fn steps(path: &str) -> Result<Vec<JsonStep>> {
    let wrong = || {
        let message =
            format!("{} is not a path in a document", Value::Text(path.into()).describe());
        Error::input(message).hint("write one such as `address.city` or `items[0].name`")
    };
    let (mut steps, mut letters) = (Vec::new(), path.chars().peekable());
    while letters.peek().is_some() {
        if letters.next_if_eq(&'[').is_some() {
            let digits =
                String::from_iter(std::iter::from_fn(|| letters.next_if(char::is_ascii_digit)));
            let index = digits.parse::<i32>().ok().filter(|_| letters.next() == Some(']'));
            steps.push(JsonStep::Index(index.ok_or_else(wrong)?.unsigned_abs()));
            continue;
        }
        let (has_dot, mut key) = (letters.next_if_eq(&'.').is_some(), String::new());
        while let Some(letter) = letters.next_if(|letter| !matches!(letter, '.' | '[')) {
            key.push(if letter == '\\' { letters.next().ok_or_else(wrong)? } else { letter });
        }
        if key.is_empty() || key.contains('\0') || has_dot == steps.is_empty() {
            return Err(wrong());
        }
        steps.push(JsonStep::Key(key));
    }
    Ok(steps)
}
