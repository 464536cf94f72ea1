//! Running named SQL.

use std::any::TypeId;

use super::Sql;
use super::shape::{FromRow, Reader, Shape};
use crate::dao::{DaoFuture, RowStream, ready};
use crate::entity::Row;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::named::{Rendered, render};
use crate::sql::{Access, Statement};
use crate::value::{Value, ValueBuffer};

type Read<R> = fn(&Row<'_>) -> Result<R>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    All,
    First,
    AtMostOne,
}

impl Sql {
    fn render(&self) -> Result<Rendered> {
        let (db, text) = (&self.db, self.text.as_str());
        render(db.backend(), db.in_transaction(), text, &self.arguments, self.entity)
    }

    /// For a `#[sql]` method that returns an `Option`. A lone NULL, as from `max`, is `None` too.
    pub(in crate::dao) fn at_most_one<R: FromRow>(self) -> DaoFuture<'static, Option<R>> {
        let read: Read<Option<R>> = |row| match R::from_row(row) {
            Err(_) if matches!(R::shape(), Shape::Cells(1)) && row.raw(0)?.is_null() => Ok(None),
            read => read.map(Some),
        };
        Box::pin(async move {
            Ok(collect(self, R::shape(), read, Wanted::AtMostOne).await?.pop().flatten())
        })
    }

    /// For a `#[sql]` method that returns one value. From a write without `RETURNING`, that is the
    /// number of rows.
    pub(in crate::dao) fn one_or_count<R: FromRow>(self) -> DaoFuture<'static, R> {
        let counts = TypeId::of::<R>() == TypeId::of::<u64>()
            && self.render().is_ok_and(|rendered| rendered.only_counts);
        if !counts {
            return self.one();
        }
        Box::pin(async move {
            let mut count = ValueBuffer::new(1);
            count.push(Value::unsigned(self.execute().await?));
            count.end_row();
            R::from_row(&Row::new(&count, 0))
        })
    }

    /// The statement of a call that reads rows. A write that has none is refused before it runs.
    fn with_rows(&self, shape: Shape) -> Result<Statement> {
        match self.render()? {
            Rendered { only_counts: true, .. } => Err(Error::input(
                "the statement writes and returns no rows",
            )
            .hint("add `RETURNING`, or use `execute` (in a `#[sql]` method, `Result<u64>`)")),
            Rendered { statement, .. } => {
                Ok(match shape.with_own_text(self.db.backend(), &statement.sql) {
                    Some(sql) => Statement { loggable: sql.len(), sql: sql.into(), ..statement },
                    None => statement,
                })
            }
        }
    }
}

pub(super) fn all<R: Send + 'static>(
    sql: Sql,
    shape: Shape,
    read: Read<R>,
) -> DaoFuture<'static, Vec<R>> {
    Box::pin(async move { collect(sql, shape, read, Wanted::All).await })
}

pub(super) fn first<R: Send + 'static>(
    sql: Sql,
    shape: Shape,
    read: Read<R>,
) -> DaoFuture<'static, Option<R>> {
    Box::pin(async move { Ok(collect(sql, shape, read, Wanted::First).await?.pop()) })
}

pub(super) fn one<R: Send + 'static>(
    sql: Sql,
    shape: Shape,
    read: Read<R>,
) -> DaoFuture<'static, R> {
    Box::pin(async move {
        let row = collect(sql, shape, read, Wanted::AtMostOne).await?.pop();
        row.ok_or_else(|| Error::message(ErrorKind::NotFound, "the SQL returned no row"))
    })
}

pub(super) fn stream<R: 'static>(sql: &Sql, shape: Shape, read: Read<R>) -> RowStream<R> {
    let mut reader = Reader::new(shape);
    RowStream::new(&sql.db, ready(sql.with_rows(shape)), move |batch, index| {
        read(&reader.row(batch, index)?)
    })
}

pub(super) fn execute(sql: Sql) -> DaoFuture<'static, u64> {
    Box::pin(async move {
        let Rendered { statement, changes_rows, .. } = sql.render()?;
        let outcome = sql.db.execute(&statement).await?;
        Ok(if changes_rows { outcome.rows_affected } else { 0 })
    })
}

async fn collect<R: Send>(sql: Sql, shape: Shape, read: Read<R>, wanted: Wanted) -> Result<Vec<R>> {
    let mut items = Vec::new();
    lend_rows(sql, shape, wanted, &mut |row| read(row).map(|item| items.push(item))).await?;
    Ok(items)
}

/// A read stops as soon as the answer is known. A write runs to its end first, because stopping
/// would leave open whether it took place.
fn lend_rows<'a>(
    sql: Sql,
    shape: Shape,
    wanted: Wanted,
    each: &'a mut (dyn FnMut(&Row<'_>) -> Result<()> + Send),
) -> DaoFuture<'a, ()> {
    Box::pin(async move {
        let mut statement = sql.with_rows(shape)?;
        statement.few_rows = wanted != Wanted::All;
        let can_stop = statement.access == Access::Read;
        let (mut reader, mut seen) = (Reader::new(shape), 0_u64);
        // Gives the answer once no further row can change it.
        let mut take = |batch: &_, index| {
            seen += 1;
            if wanted == Wanted::AtMostOne && seen > 1 {
                let message = "the SQL returned several rows where one was expected";
                return Some(Err(Error::message(ErrorKind::TooManyRows, message)));
            }
            let taken = reader.row(batch, index).and_then(|row| each(&row));
            (taken.is_err() || wanted == Wanted::First).then_some(taken)
        };
        let mut answer = None;
        let ended = sql
            .db
            .fetch_each(statement, &mut |batch| {
                if answer.is_none() {
                    answer = (0..batch.rows()).find_map(|index| take(batch, index));
                }
                match answer.is_some() && can_stop && batch.is_full() {
                    true => Err(Error::message(ErrorKind::Other, "no more rows are needed")),
                    false => Ok(()),
                }
            })
            .await;
        match answer {
            Some(answer) if can_stop => answer,
            answer => ended.and(answer.unwrap_or(Ok(()))),
        }
    })
}
