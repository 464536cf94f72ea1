//! The return types of finders.

use std::borrow::Borrow;

use super::{Answer, converted};
use crate::dao::{
    Cursor, DaoFuture, Page, PageRequest, Projection, Query, RowStream, Sort, Window,
};
use crate::entity::{Entity, Keyed};
use crate::error::{Error, ErrorKind};

// Each trait's last parameter only keeps its impls apart; the compiler infers it.
pub enum Whole {}
pub enum Part {}

/// The entity `E`, or a projection of it.
pub trait RowOf<E, How>: Sized + Send + 'static {
    fn rows(query: Query<E>) -> Query<E, Self>;
}

impl<E: Entity> RowOf<E, Whole> for E {
    fn rows(query: Query<E>) -> Query<E> {
        query
    }
}

impl<E: Entity, P: Projection<E>> RowOf<E, Part> for P {
    fn rows(query: Query<E>) -> Query<E, P> {
        query.project()
    }
}

/// The parameters of a finder that scrolls.
#[derive(Debug)]
pub struct Scroll(u64, Option<Cursor>);

impl Scroll {
    /// The cursor may be owned or borrowed.
    pub fn new(size: u64, cursor: Option<impl Borrow<Cursor>>) -> Self {
        Self(size, cursor.map(|cursor| cursor.borrow().clone()))
    }
}

/// A finder's `Sort`, owned or borrowed.
pub fn sort<E>(sort: impl Borrow<Sort<E>>) -> Sort<E> {
    sort.borrow().clone()
}

#[diagnostic::on_unimplemented(
    message = "this `find` method cannot return `{Self}`",
    label = "expected a `Result` of `Vec<T>`, `Option<T>` or `T`, where `T` is `{E}` or a projection of it",
    note = "`Page<T>` goes with a `PageRequest` parameter, and `Window<T>` with a key, `size: u64` and `Option<&Cursor>`",
    note = "the error type must be `From<generic_dao::Error>`"
)]
pub trait Found<E, Paging, How>: Sized {
    fn find(query: Query<E>, paging: Paging) -> Answer<Self>;
}

macro_rules! found {
    ($($found:ty, $how:ty, $entity:path, |$rows:ident, $paging:tt: $with:ty| $call:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<E: $entity, R: RowOf<E, How>, How, X: From<Error>> Found<E, $with, $how> for Result<$found, X> {
            fn find(query: Query<E>, $paging: $with) -> Answer<Self> {
                let $rows = R::rows(query);
                converted($call)
            }
        }
    )*};
}

found! {
    R, (How,), Entity, |rows, _: ()| rows.one();
    Option<R>, Option<How>, Entity, |rows, _: ()| unless_missing(rows.one());
    Vec<R>, Vec<How>, Entity, |rows, _: ()| rows.all();
    Page<R>, How, Entity, |rows, request: PageRequest| rows.page(request);
    Window<R>, How, Keyed, |rows, from: Scroll| rows.scroll(from.0, from.1.as_ref());
}

fn unless_missing<R: 'static>(one: DaoFuture<'static, R>) -> DaoFuture<'static, Option<R>> {
    Box::pin(async move {
        match one.await {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            found => found.map(Some),
        }
    })
}

/// Runs an `async` `find` method.
pub fn find<T: Found<E, Paging, How>, E, Paging, How>(
    query: Query<E>,
    paging: Paging,
) -> Answer<T> {
    T::find(query, paging)
}

#[diagnostic::on_unimplemented(
    message = "a method without `async` cannot return `{Self}`",
    label = "add `async`, or return a `RowStream` of `{E}` or of a projection of it"
)]
pub trait Streamed<E, How> {
    fn stream(query: Query<E>) -> Self;
}

#[diagnostic::do_not_recommend]
impl<E, R: RowOf<E, How>, How> Streamed<E, How> for RowStream<R> {
    fn stream(query: Query<E>) -> Self {
        R::rows(query).stream()
    }
}

/// Runs a `find` method without `async`.
pub fn stream<T: Streamed<E, How>, E, How>(query: Query<E>) -> T {
    T::stream(query)
}

#[diagnostic::on_unimplemented(
    message = "this method cannot return `{Self}`",
    label = "expected `Result<{V}>`",
    note = "the error type must be `From<generic_dao::Error>`"
)]
pub trait Gives<V>: Sized {
    fn give(call: DaoFuture<'static, V>) -> Answer<Self>;
}

#[diagnostic::do_not_recommend]
impl<V: 'static, X: From<Error>> Gives<V> for Result<V, X> {
    fn give(call: DaoFuture<'static, V>) -> Answer<Self> {
        converted(call)
    }
}

/// Runs a `count`, `exists` or `delete` method.
pub fn give<T: Gives<V>, V>(call: DaoFuture<'static, V>) -> Answer<T> {
    T::give(call)
}
