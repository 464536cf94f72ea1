//! What the code of `#[queries]`, `DaoProjection` and `DaoFilter` calls.
//!
//! A macro sees only how a type is spelt, so traits decide what a return type or a field means.
//! Each is asked for in one call, as its first type argument, so a mistake is one error at that type.

mod fields;
mod finder;
mod lookup;
mod projection;
mod route;
mod statement;

use std::pin::Pin;

pub use fields::{filled, subject_of, wanted_if};
pub use finder::{Scroll, find, give, sort, stream};
pub(super) use lookup::unknown_field;
pub use lookup::{FoundField, Purpose, find_field};
pub use projection::{composed, field, source_of};
pub use route::{FieldRoute, HasField, Holder, StandIn, tag};
pub use statement::{BoundAs, Parameter, Returns, SqlMethod, answer, statement, stream_sql};

use super::DaoFuture;
pub use super::query::{Decoder, Selected};
pub use super::relation::declared::{Declared, Refers, children, linked, parent};
pub use super::write::Changes;
use crate::error::Error;

/// The future of a method of a `#[queries]` trait.
type Answer<T> = Pin<Box<dyn Future<Output = T> + Send>>;

fn converted<T: 'static, X: From<Error>>(call: DaoFuture<'static, T>) -> Answer<Result<T, X>> {
    Box::pin(async move { call.await.map_err(X::from) })
}
