//! Batches of rows into the caller's types.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_util::TryFutureExt;
use futures_util::stream::{BoxStream, FusedStream, Stream, StreamExt};

use super::DaoFuture;
use crate::db::Db;
use crate::driver::Batches;
use crate::entity::{Entity, Row};
use crate::error::Result;
use crate::sql::Statement;
use crate::value::ValueBuffer;

/// A statement whose text may have to wait for the facts of its tables.
pub(crate) type Pending = DaoFuture<'static, Statement>;

pub(crate) fn ready(statement: Result<Statement>) -> Pending {
    Box::pin(std::future::ready(statement))
}

/// Reads a row whose cells are all columns of `T`.
#[inline]
pub(crate) fn entity<T: Entity>(row: Row<'_>) -> Result<T> {
    T::read(&row.of(T::def()))
}

/// Appends the rows of a batch.
#[inline]
pub(crate) fn extend<T>(
    items: &mut Vec<T>,
    batch: &ValueBuffer,
    decode: impl Fn(Row<'_>) -> Result<T>,
) -> Result<()> {
    items.reserve(batch.rows());
    for index in 0..batch.rows() {
        items.push(decode(Row::new(batch, index))?);
    }
    Ok(())
}

/// Every row of the result.
pub(crate) fn fetch_vec<T: Send + 'static>(
    db: &Db,
    statement: Pending,
    decode: impl Fn(Row<'_>) -> Result<T> + Send + Sync + 'static,
) -> DaoFuture<'static, Vec<T>> {
    let db = db.clone();
    Box::pin(async move {
        let mut items = Vec::new();
        lend_rows(&db, statement, &mut |batch| extend(&mut items, batch, &decode)).await?;
        Ok(items)
    })
}

/// The entity in a batch of one row.
pub(crate) fn only_entity<T: Entity>(batch: &ValueBuffer) -> Result<T> {
    T::read(&Row::new(batch, 0).of(T::def()))
}

/// Converts what a call gives. An `async` block would take longer to compile, and so would a closure,
/// which makes each use a type of its own.
pub(crate) fn then<'a, X: Send + Unpin + 'a, R: 'a>(
    call: DaoFuture<'a, X>,
    convert: fn(&X) -> Result<R>,
) -> DaoFuture<'a, R> {
    Box::pin(Then { call: Call { future: call, given: None }, convert })
}

struct Then<'a, X, R> {
    call: Call<'a, X>,
    convert: fn(&X) -> Result<R>,
}

/// The part that is the same for each type of row.
struct Call<'a, X> {
    future: DaoFuture<'a, X>,
    given: Option<X>,
}

impl<X> Call<'_, X> {
    fn poll(&mut self, context: &mut Context<'_>) -> Poll<Result<&X>> {
        self.future.as_mut().poll(context).map_ok(|given| &*self.given.insert(given))
    }
}

impl<X: Unpin, R> Future for Then<'_, X, R> {
    type Output = Result<R>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<R>> {
        let this = self.get_mut();
        match this.call.poll(context) {
            Poll::Ready(Ok(given)) => Poll::Ready((this.convert)(given)),
            Poll::Ready(Err(error)) => Poll::Ready(Err(error)),
            Poll::Pending => Poll::Pending,
        }
    }
}

// Boxed, so that its future is not compiled again for each entity.
pub(crate) fn lend_rows<'a>(
    db: &'a Db,
    statement: Pending,
    each: &'a mut (dyn FnMut(&ValueBuffer) -> Result<()> + Send),
) -> DaoFuture<'a, ()> {
    Box::pin(async move { db.fetch_each(statement.await?, each).await })
}

type Decode<T> = Box<dyn FnMut(&ValueBuffer, usize) -> Result<T> + Send>;

/// Rows as they arrive, in constant memory. It ends after its first error.
///
/// It holds a connection from its first poll until it ends or is dropped.
#[must_use = "a stream does nothing until it is polled"]
pub struct RowStream<T>(Option<Source<T>>);

enum Source<T> {
    Cells { batches: Batches<'static>, batch: ValueBuffer, next_row: usize, decode: Decode<T> },
    Items(BoxStream<'static, Result<T>>),
}

impl<T> RowStream<T> {
    /// `decode` gets a batch and the number of a row in it.
    pub(crate) fn new(
        db: &Db,
        statement: Pending,
        decode: impl FnMut(&ValueBuffer, usize) -> Result<T> + Send + 'static,
    ) -> Self {
        let (batches, batch) = (batches(db, statement), ValueBuffer::default());
        Self(Some(Source::Cells { batches, batch, next_row: 0, decode: Box::new(decode) }))
    }

    pub(crate) fn of_items(items: impl Stream<Item = Result<T>> + Send + 'static) -> Self {
        Self(Some(Source::Items(items.boxed())))
    }

    /// The next row, or `None` at the end. This saves importing a `StreamExt`.
    pub async fn try_next(&mut self) -> Result<Option<T>> {
        self.next().await.transpose()
    }
}

fn batches(db: &Db, statement: Pending) -> Batches<'static> {
    let db = db.clone();
    statement.map_ok(move |statement| db.stream(statement)).try_flatten_stream().boxed()
}

/// A stream of these rows, for a fake to return.
impl<T: Send + 'static> From<Vec<T>> for RowStream<T> {
    fn from(rows: Vec<T>) -> Self {
        Self::of_items(futures_util::stream::iter(rows).map(Ok))
    }
}

impl<T> Stream for RowStream<T> {
    type Item = Result<T>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Result<T>>> {
        let source = &mut self.get_mut().0;
        let item = match source {
            None => None,
            Some(Source::Items(items)) => ready!(items.poll_next_unpin(context)),
            Some(Source::Cells { batches, batch, next_row, decode }) => loop {
                if *next_row < batch.rows() {
                    *next_row += 1;
                    break Some(decode(batch, *next_row - 1));
                }
                match ready!(batches.poll_next_unpin(context)) {
                    Some(Ok(next)) => (*batch, *next_row) = (next, 0),
                    Some(Err(error)) => break Some(Err(error)),
                    None => break None,
                }
            },
        };
        if !matches!(item, Some(Ok(_))) {
            *source = None;
        }
        Poll::Ready(item)
    }
}

impl<T> FusedStream for RowStream<T> {
    fn is_terminated(&self) -> bool {
        self.0.is_none()
    }
}

impl<T> fmt::Debug for RowStream<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RowStream").finish_non_exhaustive()
    }
}
