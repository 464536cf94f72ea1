//! One MySQL or MariaDB connection.

use std::any::Any;
use std::io;
use std::time::Duration;

use async_stream::try_stream;
use futures_util::TryStreamExt;
use futures_util::future::{BoxFuture, join};
use sqlx::mysql::{MySqlArguments, MySqlRow};
use sqlx::query::Query;
use sqlx::{Arguments, AssertSqlSafe, Column, Either, Executor, MySql, Row};

use super::decode::{WireType, push_row};
use crate::driver::pooled::{Held, batch_for, sql_str};
use crate::driver::{Batches, Connection, Isolation, Outcome, Runs, RunsOutcome};
use crate::error::{Error, Result};
use crate::sql::Statement;
use crate::value::{Value, ValueError};

pub(super) struct MySqlConnection(pub Held<MySql>);

impl MySqlConnection {
    /// sqlx loses its place if it is dropped while it prepares a statement. The next statement could
    /// then wait for good, so a ping with a time limit goes first.
    async fn ensure_in_step(&mut self) -> Result<()> {
        const ANSWER_WITHIN: Duration = Duration::from_secs(5);
        if self.0.may_be_out_of_step {
            let ping = tokio::time::timeout(ANSWER_WITHIN, sqlx::Connection::ping(&mut *self.0));
            ping.await.unwrap_or_else(|_| Err(sqlx::Error::Io(io::ErrorKind::TimedOut.into())))?;
            self.0.may_be_out_of_step = false;
        }
        Ok(())
    }
}

/// Takes what [`portable`](crate::sql::storage::portable) gives.
#[inline]
pub(super) fn bind(arguments: &mut MySqlArguments, value: &Value<'_>) -> Result<(), ValueError> {
    match value {
        Value::Null => arguments.add(None::<&str>),
        Value::Int(number) => arguments.add(number),
        Value::UInt(number) => arguments.add(number),
        Value::Float(float) => arguments.add(float),
        Value::Text(text) | Value::Decimal(text) => arguments.add(&**text),
        Value::Bytes(bytes) => arguments.add(&**bytes),
        other => return Err(other.does_not_fit("a parameter of MySQL")),
    }
    .map_err(ValueError::new)
}

type MySqlQuery<'s> = Query<'s, MySql, MySqlArguments>;

fn query(statement: &Statement) -> Result<MySqlQuery<'_>> {
    query_with(statement, |index| Ok(statement.params[index].value.borrowed()))
}

/// The statement with other values for its parameters.
#[inline]
fn query_with<'s, 'v>(
    statement: &'s Statement,
    value: impl Fn(usize) -> Result<Value<'v>, ValueError>,
) -> Result<MySqlQuery<'s>> {
    let mut arguments = MySqlArguments::default();
    arguments.reserve(statement.params.len(), statement.params.len() * 16);
    for index in 0..statement.params.len() {
        value(index)
            .and_then(|value| bind(&mut arguments, &value))
            .map_err(|reason| statement.param_error(index, reason))?;
    }
    Ok(sqlx::query_with(sql_str(statement), arguments).persistent(statement.reusable))
}

impl MySqlConnection {
    fn rows<'c>(
        &'c mut self,
        statement: &'c Statement,
        query: Result<MySqlQuery<'c>>,
    ) -> Batches<'c> {
        Box::pin(try_stream! {
            let mut rows = self.0.fetch_many(query?);
            let (mut reading, mut first) = (None, None::<MySqlRow>);
            while let Some(step) = rows.try_next().await? {
                let Either::Right(row) = &step else { continue };
                // The rows of one result share their columns. A procedure can return several results.
                if first.as_ref().is_some_and(|first| !std::ptr::eq(first.columns(), row.columns())) {
                    Err(Error::input("the statement returned several results, and only one can be read"))?;
                }
                let (batch, types) = reading.get_or_insert_with(|| {
                    let types: Vec<_> = row.columns().iter().map(|column| WireType::of(column.type_info())).collect();
                    (batch_for(statement, row), types)
                });
                push_row(row, types, batch)?;
                if first.is_none() {
                    first = step.right();
                }
                if batch.is_full() {
                    yield batch.take();
                }
            }
            drop(rows);
            self.0.rest();
            if let Some((batch, _)) = reading.filter(|(batch, _)| !batch.is_empty()) {
                yield batch;
            }
        })
    }
}

impl Connection for MySqlConnection {
    fn fetch<'c>(&'c mut self, statement: &'c Statement) -> Batches<'c> {
        self.rows(statement, query(statement))
    }

    fn execute_runs<'c>(
        &'c mut self,
        statement: &'c Statement,
        runs: Runs,
    ) -> BoxFuture<'c, Result<RunsOutcome>> {
        Box::pin(async move {
            let mut outcome = RunsOutcome::default();
            let bound = |start| query_with(statement, |offset| runs.cells.get(start, offset));
            let mut queries = runs.starts(statement).0.map(bound);
            let mut next = queries.next();
            while let Some(query) = next {
                let run = async {
                    if runs.returning {
                        outcome.add_returned(self.rows(statement, query).try_collect().await?);
                    } else {
                        outcome.rows_affected += self.0.execute(query?).await?.rows_affected();
                    }
                    Ok::<_, Error>(())
                };
                // The next run is encoded while the server works on this one.
                let (done, following) = join(run, async { queries.next() }).await;
                done?;
                next = following;
            }
            Ok(outcome)
        })
    }

    fn execute<'c>(&'c mut self, statement: &'c Statement) -> BoxFuture<'c, Result<Outcome>> {
        Box::pin(async {
            let done = query(statement)?.execute(&mut *self.0).await?;
            self.0.rest();
            Ok(Outcome {
                rows_affected: done.rows_affected(),
                last_insert_id: done.last_insert_id(),
            })
        })
    }

    fn script<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<()>> {
        Box::pin(async move {
            self.ensure_in_step().await?;
            self.0.execute(sqlx::raw_sql(AssertSqlSafe(sql))).await?;
            Ok(())
        })
    }

    fn begin(&mut self, isolation: Isolation, read_only: bool) -> BoxFuture<'_, Result<()>> {
        let mode = if read_only { " READ ONLY" } else { "" };
        Box::pin(self.0.begin(format!(
            "SET TRANSACTION ISOLATION LEVEL {}; START TRANSACTION{mode}",
            isolation.sql()
        )))
    }

    fn commit(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            let ended = self.0.commit().await;
            self.0.unlock_after(ended).await
        })
    }

    fn rollback(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            self.ensure_in_step().await?;
            let ended = self.0.rollback().await;
            self.0.unlock_after(ended).await
        })
    }

    fn end_stray_transaction(&mut self) -> BoxFuture<'_, Result<bool>> {
        Box::pin(async {
            // Outside a transaction, a savepoint is gone as soon as it is set.
            match self.script("SAVEPOINT dao_probe; RELEASE SAVEPOINT dao_probe; ROLLBACK").await {
                Ok(()) => Ok(true),
                // Any other error may be the late answer to a query that was dropped.
                Err(none_open) if none_open.to_string().contains("dao_probe") => Ok(false),
                Err(error) => Err(error),
            }
        })
    }

    fn after_transaction(&mut self, unlock: String) {
        self.0.unlocks.push(unlock);
    }

    fn native(&mut self) -> Option<&mut dyn Any> {
        self.0.may_be_out_of_step = true;
        Some(&mut *self.0)
    }

    fn discard(&mut self) {
        self.0.discard();
    }
}
