//! One SQLite connection.

use std::any::Any;

use async_stream::try_stream;
use futures_util::TryStreamExt;
use futures_util::future::BoxFuture;
use sqlx::sqlite::{SqliteArguments, SqliteRow, SqliteValueRef};
use sqlx::{Arguments, AssertSqlSafe, Decode, Executor, Row, Sqlite, TypeInfo, ValueRef};

use super::checkout::Checkout;
use super::{Bound, bulk, settings};
use crate::catalog::ResultColumn;
use crate::driver::pooled::{batch_for, columns_of, sql_str};
use crate::driver::{Batches, Connection, Ending, Isolation, Outcome, Purpose, Runs, RunsOutcome};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Access, Statement};
use crate::value::{Value, ValueBuffer, ValueError};

pub(super) struct SqliteConnection {
    checkout: Checkout,
}

impl SqliteConnection {
    pub fn boxed(checkout: Checkout) -> Box<dyn Connection> {
        Box::new(Self { checkout })
    }

    /// Starting a session costs about as much as installing the cancel flag, and the next read profits.
    fn suits_session(&self, statement: &Statement) -> bool {
        let is_open = || self.checkout.has_open_session();
        statement.access == Access::Read
            && (!statement.few_rows
                || is_open()
                || !statement.is_quick && self.checkout.may_linger())
    }

    fn fetch_through_sqlx<'c>(&'c mut self, statement: &'c Statement) -> Batches<'c> {
        Box::pin(try_stream! {
            let mut state = self.checkout.state().await;
            let running = state.start(statement).await?;
            let mut rows = query(statement)?.fetch(&mut **state.held());
            let mut batch = None;
            // Read to the end even after the only row: that is when a write commits, or fails to.
            while let Some(row) = rows.try_next().await? {
                let batch = batch.get_or_insert_with(|| batch_for(statement, &row));
                push_row(&row, batch)?;
                if batch.is_full() {
                    yield batch.take();
                }
            }
            running.finish();
            drop(rows);
            state.held().rest();
            if let Some(batch) = batch.filter(|batch| !batch.is_empty()) {
                yield batch;
            }
        })
    }
}

fn query(statement: &Statement) -> Result<sqlx::query::Query<'_, Sqlite, SqliteArguments>> {
    let mut arguments = SqliteArguments::default();
    for (index, param) in statement.params.iter().enumerate() {
        match Bound::new(&param.value).map_err(|reason| statement.param_error(index, reason))? {
            Bound::Null => arguments.add(None::<i64>),
            Bound::Int(number) => arguments.add(number),
            Bound::Float(float) => arguments.add(float),
            Bound::Text(text) => arguments.add(text),
            Bound::Blob(bytes) => arguments.add(bytes),
        }
        .map_err(sqlx::Error::Encode)?;
    }
    Ok(sqlx::query_with(sql_str(statement), arguments).persistent(statement.reusable))
}

fn push_row(row: &SqliteRow, batch: &mut ValueBuffer) -> Result<()> {
    for column in 0..row.len() {
        batch.push_decoded(decode(row.try_get_raw(column)?));
    }
    batch.end_row();
    Ok(())
}

/// Goes by the cell's own storage class; the column's declared type promises nothing.
fn decode(cell: SqliteValueRef<'_>) -> Result<Value<'_>, ValueError> {
    fn get<'r, T: Decode<'r, Sqlite>>(cell: SqliteValueRef<'r>) -> Result<T, ValueError> {
        T::decode(cell).map_err(ValueError::new)
    }
    if cell.is_null() {
        return Ok(Value::Null);
    }
    let class = cell.type_info().into_owned();
    match class.name() {
        "INTEGER" => get(cell).map(Value::Int),
        "REAL" => get(cell).map(Value::Float),
        "TEXT" => Value::utf8(get(cell)?),
        _ => get::<&[u8]>(cell).map(|bytes| Value::Bytes(bytes.into())),
    }
}

impl Connection for SqliteConnection {
    fn fetch<'c>(&'c mut self, statement: &'c Statement) -> Batches<'c> {
        if self.suits_session(statement) {
            bulk::fetch(&mut self.checkout, statement)
        } else {
            self.fetch_through_sqlx(statement)
        }
    }

    fn execute<'c>(&'c mut self, statement: &'c Statement) -> BoxFuture<'c, Result<Outcome>> {
        Box::pin(async {
            let mut state = self.checkout.state().await;
            let running = state.start(statement).await?;
            let done = query(statement)?.execute(&mut **state.held()).await?;
            running.finish();
            state.held().rest();
            Ok(Outcome { rows_affected: done.rows_affected(), last_insert_id: 0 })
        })
    }

    fn execute_runs<'c>(
        &'c mut self,
        statement: &'c Statement,
        runs: Runs,
    ) -> BoxFuture<'c, Result<RunsOutcome>> {
        Box::pin(bulk::execute_runs(&mut self.checkout, statement.clone(), runs))
    }

    fn prepare<'c>(&'c mut self, statement: &'c Statement) -> BoxFuture<'c, Result<()>> {
        Box::pin(bulk::prepare(&mut self.checkout, statement.clone()))
    }

    fn describe<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<Vec<ResultColumn>>> {
        Box::pin(async move {
            let mut state = self.checkout.state().await;
            let running = state.watch(false).await?;
            let row = state.held().fetch_one(sqlx::raw_sql(AssertSqlSafe(sql))).await?;
            running.finish();
            Ok(columns_of(&row, |_| 0))
        })
    }

    fn script<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<()>> {
        Box::pin(async move {
            let mut state = self.checkout.state().await;
            let running = state.watch(false).await?;
            state.may_have_begun = !state.held().in_transaction;
            state.held().execute(sqlx::raw_sql(AssertSqlSafe(sql))).await?;
            running.finish();
            Ok(())
        })
    }

    fn remember_settings(&mut self, purpose: Purpose) -> BoxFuture<'_, Result<()>> {
        Box::pin(
            async move { settings::remember(self.checkout.state().await.held(), purpose).await },
        )
    }

    fn restore_settings(&mut self, ending: Ending) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move { settings::restore(self.checkout.state().await.held(), ending).await })
    }

    fn begin(&mut self, _: Isolation, read_only: bool) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            let mut state = self.checkout.state().await;
            if !read_only {
                // A transaction that takes the write lock later fails at once if another got there first.
                return state.held().begin("BEGIN IMMEDIATE".into()).await;
            }
            let already: bool =
                sqlx::query_scalar("PRAGMA query_only").fetch_one(&mut **state.held()).await?;
            state.query_only = !already;
            state.held().begin("PRAGMA query_only = ON; BEGIN".into()).await
        })
    }

    fn commit(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            let mut state = self.checkout.state().await;
            state.held().commit().await?;
            state.tidy_up().await
        })
    }

    fn rollback(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            let mut state = self.checkout.state().await;
            state.held().rollback().await?;
            state.tidy_up().await
        })
    }

    fn end_stray_transaction(&mut self) -> BoxFuture<'_, Result<bool>> {
        Box::pin(async {
            let mut state = self.checkout.state().await;
            let was_open = match state.held().execute("ROLLBACK").await.map_err(Error::from) {
                Ok(_) => true,
                Err(none_open) if none_open.kind() == ErrorKind::Other => false,
                Err(error) => return Err(error),
            };
            state.may_have_begun = false;
            Ok(was_open)
        })
    }

    fn settle(&mut self) -> BoxFuture<'_, ()> {
        Box::pin(self.checkout.settle())
    }

    fn native(&mut self) -> Option<&mut dyn Any> {
        Some(&mut **self.checkout.settled()?.held())
    }

    /// sqlx's worker finishes whatever was abandoned, and closing could lose a database in memory.
    fn discard(&mut self) {}
}
