//! Running named SQL.

use super::Sql;
use super::shape::{Reader, Shape};
use crate::dao::{DaoFuture, RowStream};
use crate::entity::Row;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::Access;
use crate::sql::named::{Rendered, render};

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
        let mut rendered = render(db.backend(), db.in_transaction(), text, &self.arguments)?;
        rendered.statement.entity = self.entity;
        Ok(rendered)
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

pub(super) fn at_most_one<R: Send + 'static>(
    sql: Sql,
    shape: Shape,
    read: Read<R>,
) -> DaoFuture<'static, Option<R>> {
    Box::pin(async move { Ok(collect(sql, shape, read, Wanted::AtMostOne).await?.pop()) })
}

pub(super) fn one<R: Send + 'static>(
    sql: Sql,
    shape: Shape,
    read: Read<R>,
) -> DaoFuture<'static, R> {
    Box::pin(async move {
        let row = at_most_one(sql, shape, read).await?;
        row.ok_or_else(|| Error::message(ErrorKind::NotFound, "the SQL returned no row"))
    })
}

pub(super) fn stream<R: 'static>(sql: &Sql, shape: Shape, read: Read<R>) -> RowStream<R> {
    let mut reader = Reader::new(shape);
    let statement = sql.render().map(|rendered| rendered.statement);
    RowStream::new(&sql.db, statement, move |batch, index| read(&reader.row(batch, index)?))
}

pub(super) fn execute(sql: Sql) -> DaoFuture<'static, u64> {
    Box::pin(async move {
        let Rendered { statement, changes_rows } = sql.render()?;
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
        let mut statement = sql.render()?.statement;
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
