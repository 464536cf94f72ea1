//! Batches of rows into the caller's types.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_util::TryFutureExt;
use futures_util::stream::{FusedStream, Stream, StreamExt};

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
pub(crate) fn one_entity<T: Entity>(batch: DaoFuture<'_, ValueBuffer>) -> DaoFuture<'_, T> {
    Box::pin(async move { entity(Row::new(&batch.await?, 0)) })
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
pub struct RowStream<T> {
    batches: Option<Batches<'static>>,
    batch: ValueBuffer,
    next_row: usize,
    decode: Decode<T>,
}

impl<T> RowStream<T> {
    /// `decode` gets a batch and the number of a row in it.
    pub(crate) fn new(
        db: &Db,
        statement: Pending,
        decode: impl FnMut(&ValueBuffer, usize) -> Result<T> + Send + 'static,
    ) -> Self {
        Self {
            batches: Some(batches(db, statement)),
            batch: ValueBuffer::default(),
            next_row: 0,
            decode: Box::new(decode),
        }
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
        let mut batch = ValueBuffer::new(0);
        rows.iter().for_each(|_| batch.end_row());
        let mut rows = rows.into_iter();
        Self {
            batches: Some(futures_util::stream::empty().boxed()),
            batch,
            next_row: 0,
            decode: Box::new(move |_, _| Ok(rows.next().expect("the batch has as many rows"))),
        }
    }
}

impl<T> Stream for RowStream<T> {
    type Item = Result<T>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Result<T>>> {
        let this = self.get_mut();
        let item = loop {
            let Some(batches) = &mut this.batches else { return Poll::Ready(None) };
            if this.next_row < this.batch.rows() {
                this.next_row += 1;
                break Some((this.decode)(&this.batch, this.next_row - 1));
            }
            match ready!(batches.poll_next_unpin(context)) {
                Some(Ok(batch)) => (this.batch, this.next_row) = (batch, 0),
                Some(Err(error)) => break Some(Err(error)),
                None => break None,
            }
        };
        if !matches!(item, Some(Ok(_))) {
            this.batches = None;
        }
        Poll::Ready(item)
    }
}

impl<T> FusedStream for RowStream<T> {
    fn is_terminated(&self) -> bool {
        self.batches.is_none()
    }
}

impl<T> fmt::Debug for RowStream<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RowStream").finish_non_exhaustive()
    }
}
