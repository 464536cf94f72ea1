//! One MySQL or MariaDB connection.

use std::any::Any;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use async_stream::try_stream;
use futures_util::TryStreamExt;
use futures_util::future::{BoxFuture, join};
use sqlx::mysql::{MySqlArguments, MySqlQueryResult, MySqlRow};
use sqlx::query::Query;
use sqlx::{Arguments, Column, Either, Executor, MySql, Row};

use super::decode::{WireType, push_row};
use super::duplicates::{Duplicates, collided};
use super::failure::number_of;
use super::limits::{PacketLimit, SortBuffer, packed_size};
use super::prepared::Alterations;
use super::{charsets, settings};
use crate::catalog::ResultColumn;
use crate::driver::pooled::{Held, batch_for, columns_of};
use crate::driver::{Batches, Connection, Ending, Isolation, Outcome, Purpose, Runs, RunsOutcome};
use crate::entity::EntityDef;
use crate::error::{Error, Result};
use crate::sql::{Access, Backend, Statement};
use crate::value::{Value, ValueError};

pub(super) struct MySqlConnection {
    held: Held<MySql>,
    packet_limit: Arc<PacketLimit>,
    alterations: Arc<Alterations>,
    /// The user's SQL chose another database in this transaction.
    has_moved: bool,
    duplicates: Duplicates,
}

impl MySqlConnection {
    pub fn new(
        held: Held<MySql>,
        packet_limit: Arc<PacketLimit>,
        alterations: Arc<Alterations>,
    ) -> Self {
        Self {
            held,
            packet_limit,
            alterations,
            has_moved: false,
            duplicates: Duplicates::default(),
        }
    }

    async fn admit<'s>(&mut self, bound: Result<Bound<'s>>) -> Result<MySqlQuery<'s>> {
        let Bound { statement, arguments, bytes } = bound?;
        let text = self.alterations.text_of(statement);
        self.packet_limit.admit(&mut self.held, bytes.max(text.as_str().len() as u64 + 1)).await?;
        Ok(sqlx::query_with(text, arguments).persistent(statement.reusable))
    }

    /// The statement to send after this one failed, or else the error to report. `statement` is the
    /// one that the caller gave.
    async fn second_try(&mut self, statement: &Statement, error: Error) -> Result<Statement> {
        if collided(&error) && self.duplicates.locking(statement).is_some() {
            return Ok(statement.clone());
        }
        match Box::pin(charsets::adapt(&mut self.held, statement, error)).await {
            // MySQL keeps the character set that a parameter's column had when it was prepared.
            Err(error) if number_of(&error) == Some(3988) && error.fields().is_empty() => {
                self.forget_statements().await.map(|()| statement.clone())
            }
            adapted => adapted,
        }
    }

    async fn write(&mut self, bound: Result<Bound<'_>>) -> Result<MySqlQueryResult> {
        Ok(self.admit(bound).await?.execute(&mut *self.held).await?)
    }

    /// One of several runs of a statement.
    async fn run(
        &mut self,
        statement: &Statement,
        bound: Result<Bound<'_>>,
        returning: bool,
        outcome: &mut RunsOutcome,
    ) -> Result<()> {
        if returning {
            outcome.add_returned(self.rows(statement, Some(bound)).try_collect().await?);
        } else {
            outcome.rows_affected += self.write(bound).await?.rows_affected();
        }
        Ok(())
    }

    /// A prepared statement stays with the database in which it was prepared.
    async fn forget_statements(&mut self) -> Result<()> {
        Ok(sqlx::Connection::clear_cached_statements(&mut *self.held).await?)
    }

    async fn tidy_up(&mut self) {
        // If any of this fails, the connection is closed.
        if self.held.remembered.is_some() && self.end_stray_transaction().await.is_ok() {
            let _ = self.restore_settings(Ending::Failed).await;
        }
        self.held.tidy_up().await;
        if std::mem::take(&mut self.has_moved) && self.forget_statements().await.is_err() {
            self.held.discard();
        }
    }

    /// sqlx loses its place if it is dropped while it prepares a statement. The next statement could
    /// then wait for good, so a ping with a time limit goes first.
    async fn ensure_in_step(&mut self) -> Result<()> {
        const ANSWER_WITHIN: Duration = Duration::from_secs(5);
        if self.held.may_be_out_of_step {
            let ping = tokio::time::timeout(ANSWER_WITHIN, sqlx::Connection::ping(&mut *self.held));
            ping.await.unwrap_or_else(|_| Err(sqlx::Error::Io(io::ErrorKind::TimedOut.into())))?;
            self.held.may_be_out_of_step = false;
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

/// A statement with its parameters, and the size of the packet that they take.
struct Bound<'s> {
    statement: &'s Statement,
    arguments: MySqlArguments,
    bytes: u64,
}

fn query(statement: &Statement) -> Result<Bound<'_>> {
    query_with(statement, |index| Ok(statement.params[index].value.borrowed()))
}

/// The statement with other values for its parameters.
#[inline]
fn query_with<'s, 'v>(
    statement: &'s Statement,
    value: impl Fn(usize) -> Result<Value<'v>, ValueError>,
) -> Result<Bound<'s>> {
    // The command, the statement's number, flags and a bit for each parameter.
    let mut bytes = 11 + statement.params.len().div_ceil(8) as u64;
    let mut arguments = MySqlArguments::default();
    arguments.reserve(statement.params.len(), statement.params.len() * 16);
    for index in 0..statement.params.len() {
        value(index)
            .inspect(|value| bytes += packed_size(value))
            .and_then(|value| bind(&mut arguments, &value))
            .map_err(|reason| statement.param_error(index, reason))?;
    }
    Ok(Bound { statement, arguments, bytes })
}

impl MySqlConnection {
    /// A run brings its own values, and its caller deals with a failure.
    fn rows<'c>(
        &'c mut self,
        statement: &'c Statement,
        mut run: Option<Result<Bound<'c>>>,
    ) -> Batches<'c> {
        Box::pin(try_stream! {
            let (mut reading, mut sort_buffer) = (None, SortBuffer::default());
            let mut has_second_try = run.is_none();
            let mut changed = self.duplicates.locking(statement).filter(|_| run.is_none());
            let ended = loop {
                let sent = changed.as_ref().unwrap_or(statement);
                let admitted = self.admit(run.take().unwrap_or_else(|| query(sent))).await?;
                let (mut rows, mut first) = (self.held.fetch_many(admitted), None::<MySqlRow>);
                let failure = loop {
                    let step = match rows.try_next().await {
                        Ok(Some(step)) => step,
                        Ok(None) => break None,
                        Err(error) => break Some(Error::from(error)),
                    };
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
                };
                drop(rows);
                let Some(error) = failure else { break Ok(()) };
                let is_read = statement.access == Access::Read;
                if reading.is_some() {
                    break Err(error);
                } else if is_read && Box::pin(sort_buffer.grow_after(&mut self.held, &error)).await? {
                    continue;
                } else if !std::mem::take(&mut has_second_try) {
                    break Err(error);
                }
                match self.second_try(statement, error).await {
                    Ok(other) => changed = Some(other),
                    Err(error) => break Err(error),
                }
            };
            let shrunk = sort_buffer.shrink(&mut self.held).await;
            ended.and(shrunk)?;
            self.held.rest();
            if let Some((batch, _)) = reading.filter(|(batch, _)| !batch.is_empty()) {
                yield batch;
            }
        })
    }
}

impl Connection for MySqlConnection {
    fn fetch<'c>(&'c mut self, statement: &'c Statement) -> Batches<'c> {
        self.rows(statement, None)
    }

    fn execute_runs<'c>(
        &'c mut self,
        statement: &'c Statement,
        runs: Runs,
    ) -> BoxFuture<'c, Result<RunsOutcome>> {
        Box::pin(async move {
            let mut outcome = RunsOutcome::default();
            let locking = self.duplicates.locking(statement);
            let bound =
                |statement, start| query_with(statement, |offset| runs.cells.get(start, offset));
            let first_try = locking.as_ref().unwrap_or(statement);
            let mut queries =
                runs.starts(statement).0.map(|start| (start, bound(first_try, start)));
            let mut next = queries.next();
            while let Some((start, encoded)) = next {
                let run = self.run(first_try, encoded, runs.returning, &mut outcome);
                // The next run is encoded while the server works on this one.
                let (done, following) = join(run, async { queries.next() }).await;
                if let Err(error) = done {
                    let mut filled = statement.clone();
                    for (offset, param) in filled.params.iter_mut().enumerate() {
                        param.value = runs.cells.get(start, offset)?.into_owned();
                    }
                    let other = self.second_try(&filled, error).await?;
                    self.run(&other, query(&other), runs.returning, &mut outcome).await?;
                }
                next = following;
            }
            Ok(outcome)
        })
    }

    fn execute<'c>(&'c mut self, statement: &'c Statement) -> BoxFuture<'c, Result<Outcome>> {
        Box::pin(async {
            let locking = self.duplicates.locking(statement);
            let done = match self.write(query(locking.as_ref().unwrap_or(statement))).await {
                Ok(done) => done,
                Err(error) => {
                    let other = self.second_try(statement, error).await?;
                    self.write(query(&other)).await?
                }
            };
            self.held.rest();
            Ok(Outcome {
                rows_affected: done.rows_affected(),
                last_insert_id: done.last_insert_id(),
            })
        })
    }

    /// By SQL, because sqlx would keep the statement and not ask again.
    fn prepare<'c>(&'c mut self, statement: &'c Statement) -> BoxFuture<'c, Result<()>> {
        Box::pin(async move {
            let text = Backend::MySql.literal(&Value::Text((*statement.sql).into()));
            let prepare = "PREPARE dao_probe FROM @dao_probe; DEALLOCATE PREPARE dao_probe";
            self.script(&format!("SET @dao_probe = {text}; {prepare}")).await
        })
    }

    fn describe<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<Vec<ResultColumn>>> {
        Box::pin(async move {
            self.ensure_in_step().await?;
            let row = self.held.fetch_one(sqlx::raw_sql(sqlx::AssertSqlSafe(sql))).await?;
            Ok(columns_of(&row, |_| 0))
        })
    }

    fn script<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<()>> {
        Box::pin(async move {
            self.ensure_in_step().await?;
            self.packet_limit.admit(&mut self.held, sql.len() as u64 + 1).await?;
            self.held.execute(sqlx::raw_sql(sqlx::AssertSqlSafe(sql))).await?;
            Ok(())
        })
    }

    fn users_script<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<()>> {
        Box::pin(async move {
            let ended = self.script(sql).await;
            self.alterations.note(sql);
            ended
        })
    }

    fn remember_settings(&mut self, purpose: Purpose) -> BoxFuture<'_, Result<()>> {
        Box::pin(settings::remember(&mut self.held, purpose))
    }

    fn restore_settings(&mut self, ending: Ending) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            if settings::restore(&mut self.held, ending).await? {
                self.has_moved = self.held.in_transaction;
                self.forget_statements().await?;
            }
            Ok(())
        })
    }

    fn begin(&mut self, isolation: Isolation, read_only: bool) -> BoxFuture<'_, Result<()>> {
        let mode = if read_only { " READ ONLY" } else { "" };
        Box::pin(self.held.begin(format!(
            "SET TRANSACTION ISOLATION LEVEL {}; START TRANSACTION{mode}",
            isolation.sql()
        )))
    }

    fn commit(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            self.held.commit().await?;
            self.tidy_up().await;
            Ok(())
        })
    }

    fn rollback(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            self.ensure_in_step().await?;
            self.held.rollback().await?;
            self.tidy_up().await;
            Ok(())
        })
    }

    fn end_stray_transaction(&mut self) -> BoxFuture<'_, Result<bool>> {
        Box::pin(async {
            // Unlike a savepoint, this tells an open transaction from `autocommit` being off.
            const END: &str = "ROLLBACK AND NO CHAIN NO RELEASE; UNLOCK TABLES";
            match self.script(&format!("SET TRANSACTION READ WRITE; {END}")).await {
                Ok(()) => Ok(false),
                Err(open) if number_of(&open) == Some(1568) => {
                    self.script(END).await.map(|()| true)
                }
                Err(error) => Err(error),
            }
        })
    }

    fn lock_duplicates(&mut self, entity: &'static EntityDef, column: usize) {
        self.duplicates.lock(entity, column);
    }

    fn after_transaction(&mut self, unlock: String) {
        self.held.after_transaction.push(unlock);
    }

    fn native(&mut self) -> Option<&mut dyn Any> {
        self.held.may_be_out_of_step = true;
        Some(&mut *self.held)
    }

    fn discard(&mut self) {
        self.held.discard();
    }
}
