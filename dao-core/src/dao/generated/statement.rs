//! The return types of `#[sql]` methods.

use std::marker::PhantomData;
use std::ops::Deref;

use super::{Answer, converted};
use crate::dao::raw::{Bindable, FromRow, Sql};
use crate::dao::{Dao, DaoFuture, RowStream};
use crate::entity::{Entity, EntityDef, SourceLocation};
use crate::error::Error;
use crate::value::ValueKind;

/// A `#[sql]` method, for `check` to find.
#[derive(Debug)]
pub struct SqlMethod {
    /// The entity of its trait.
    pub entity: fn() -> &'static EntityDef,
    /// The method's name.
    pub name: &'static str,
    /// Its statement.
    pub sql: &'static str,
    /// The name of each parameter, and what it holds.
    pub parameters: fn() -> Vec<(&'static str, ValueKind)>,
    /// Where it is declared.
    pub location: SourceLocation,
}

inventory::collect!(SqlMethod);

/// Says what a parameter of type `T` holds. Where `T` cannot be bound, method lookup goes on to
/// `Unbindable`, so that the mistake is reported once, by `bind`.
#[derive(Debug)]
pub struct Parameter<T: ?Sized>(PhantomData<T>);

impl<T: ?Sized> Parameter<T> {
    /// The only value.
    pub const NEW: Self = Self(PhantomData);
}

/// A [`Parameter`] that can be bound.
pub trait BoundAs<V> {
    /// What it holds.
    fn kind(&self) -> ValueKind;
}

impl<T: Bindable<V>, V> BoundAs<V> for Parameter<T> {
    fn kind(&self) -> ValueKind {
        T::__kind()
    }
}

pub struct Unbindable;

impl<T: ?Sized> Deref for Parameter<T> {
    type Target = Unbindable;

    fn deref(&self) -> &Unbindable {
        &Unbindable
    }
}

impl Unbindable {
    pub fn kind(&self) -> ValueKind {
        ValueKind::Text
    }
}

/// The statement of a `#[sql]` method.
pub fn statement<E: Entity>(dao: &Dao<E>, sql: &'static str) -> Sql {
    dao.db().sql(sql).about(E::def())
}

/// Says how many rows the return type `T` stands for. A `Vec` or an `Option` could also be one
/// cell, so no trait can decide this; method lookup tries them first, and then goes on to `One`.
#[derive(Debug)]
pub struct Returns<T>(PhantomData<T>);

pub struct Many;
pub struct AtMostOne;
pub struct Nothing;
pub struct One;

impl<T> Returns<T> {
    /// The only value.
    pub const NEW: Self = Self(PhantomData);
}

macro_rules! returns {
    ($([$($row:ident)?] $value:ty => $rows:ident;)*) => {$(
        impl<X, $($row)?> Returns<Result<$value, X>> {
            /// The marker of this return type.
            pub fn rows(&self) -> $rows {
                $rows
            }
        }
    )*};
}

returns! {
    [R] Vec<R> => Many;
    [R] Option<R> => AtMostOne;
    [] () => Nothing;
}

impl<T> Deref for Returns<T> {
    type Target = One;

    fn deref(&self) -> &One {
        &One
    }
}

impl One {
    pub fn rows(&self) -> One {
        One
    }
}

#[diagnostic::on_unimplemented(
    message = "a `#[sql]` method cannot return `{Self}`",
    label = "expected a `Result` of `Vec<T>`, `Option<T>`, `T` or `()`",
    note = "`T` is an entity, a `#[derive(DaoProjection)]` struct, a field type or a tuple of field types",
    note = "the error type must be `From<generic_dao::Error>`"
)]
pub trait Answers<Rows>: Sized {
    fn answer(sql: Sql) -> Answer<Self>;
}

macro_rules! answers {
    ($([$($row:ident)?] $value:ty => $rows:ident, $call:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<X: From<Error>, $($row: FromRow)?> Answers<$rows> for Result<$value, X> {
            fn answer(sql: Sql) -> Answer<Self> {
                converted($call(sql))
            }
        }
    )*};
}

answers! {
    [R] Vec<R> => Many, Sql::all;
    [R] Option<R> => AtMostOne, Sql::at_most_one;
    [R] R => One, Sql::one_or_count;
    [] () => Nothing, without_count;
}

fn without_count(sql: Sql) -> DaoFuture<'static, ()> {
    Box::pin(async move { sql.execute().await.map(drop) })
}

/// Runs an `async` `#[sql]` method.
pub fn answer<T: Answers<Rows>, Rows>(sql: Sql, _: Rows) -> Answer<T> {
    T::answer(sql)
}

#[diagnostic::on_unimplemented(
    message = "a method without `async` cannot return `{Self}`",
    label = "add `async`, or return a `RowStream` of an entity, a projection, a field type or a tuple"
)]
pub trait StreamsSql {
    fn stream(sql: Sql) -> Self;
}

#[diagnostic::do_not_recommend]
impl<R: FromRow> StreamsSql for RowStream<R> {
    fn stream(sql: Sql) -> Self {
        sql.stream()
    }
}

/// Runs a `#[sql]` method without `async`.
pub fn stream_sql<T: StreamsSql>(sql: Sql) -> T {
    T::stream(sql)
}
