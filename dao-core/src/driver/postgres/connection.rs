//! One PostgreSQL connection.

use std::any::Any;
use std::sync::Arc;

use async_stream::try_stream;
use futures_util::TryStreamExt;
use futures_util::future::BoxFuture;
use sqlx::postgres::{PgArguments, PgRow, PgTypeInfo};
use sqlx::query::Query;
use sqlx::{Arguments, AssertSqlSafe, Column, Either, Executor, Postgres, Row};

use super::decode::{decode, decode_plain};
use super::encode::Encoded;
use super::failure::{Outdated, outdated};
use super::prepared::{Texts, parameter_types, prepare, unseen};
use super::restart::Restart;
use super::settings;
use super::wire_type::WireType;
use crate::catalog::{ResultColumn, Table};
use crate::driver::pooled::{Held, batch_for, columns_of};
use crate::driver::{Batches, Connection, Copied, Ending, Isolation, Outcome, Purpose};
use crate::error::{Error, Fault, Result};
use crate::sql::named::statements_beginning;
use crate::sql::{Backend, Statement};
use crate::value::{Short, Value, ValueBuffer, ValueError};

pub(super) struct PostgresConnection {
    pub held: Held<Postgres>,
    texts: Arc<Texts>,
    transaction_pooling: bool,
    /// Present while the transaction could begin again.
    restart: Option<Restart>,
}

/// One statement on its way to the server.
struct Attempt {
    /// Its text was prepared by an earlier call, for the tables as they were then.
    is_old: bool,
    is_repeated: bool,
    restart: Option<Restart>,
}

/// A transaction's settings end with its rollback, so the connection need not be closed for them.
impl Drop for PostgresConnection {
    fn drop(&mut self) {
        if self.held.in_transaction {
            self.held.remembered = None;
        }
    }
}

fn arguments(statement: &Statement, types: &[PgTypeInfo]) -> Result<PgArguments> {
    if types.len() != statement.params.len() {
        return Err(Error::input(format!(
            "the SQL has {} parameters and {} were given",
            types.len(),
            statement.params.len()
        )));
    }
    let mut arguments = PgArguments::default();
    for (index, (param, type_info)) in statement.params.iter().zip(types).enumerate() {
        let added = arguments.add(Encoded { param, type_info });
        added.map_err(|reason| statement.param_error(index, ValueError::new(reason)))?;
    }
    Ok(arguments)
}

impl PostgresConnection {
    pub fn new(held: Held<Postgres>, texts: Arc<Texts>, transaction_pooling: bool) -> Self {
        Self { held, texts, transaction_pooling, restart: None }
    }

    fn attempt(&mut self) -> Attempt {
        Attempt { is_old: false, is_repeated: false, restart: self.restart.take() }
    }

    /// Lets the server choose the parameters' types, and encodes each value for its type. That way
    /// a cached statement suits every later value, and no bytes are ever taken for another type.
    async fn query(
        &mut self,
        statement: &Statement,
        attempt: &mut Attempt,
    ) -> Result<Query<'static, Postgres, PgArguments>> {
        let persistent = statement.reusable && !self.transaction_pooling;
        let query = |text, arguments| {
            sqlx::query_with(AssertSqlSafe::<Arc<str>>(text), arguments).persistent(persistent)
        };
        loop {
            let known = persistent.then(|| self.texts.get(statement)).flatten();
            attempt.is_old = known.is_some();
            let text = match known {
                Some(text) => text,
                None if persistent => Box::pin(self.texts.add(&mut self.held, statement)).await?,
                // sqlx keeps whatever it is asked the parameters of.
                None if !statement.params.is_empty() && !self.transaction_pooling => {
                    unseen(&statement.sql)
                }
                None => Arc::clone(&statement.sql),
            };
            if statement.params.is_empty() {
                return Ok(query(text, PgArguments::default()));
            }
            let prepared = prepare(&mut self.held, Arc::clone(&text)).await?;
            let refusal = match arguments(statement, parameter_types(&prepared)) {
                Ok(arguments) => return Ok(query(text, arguments)),
                Err(refusal) if attempt.is_old => refusal,
                Err(refusal) => return Err(refusal),
            };
            // The value may fit the column as it is now.
            let current = prepare(&mut self.held, unseen(&statement.sql)).await?;
            if parameter_types(&current) == parameter_types(&prepared) {
                return Err(refusal);
            }
            self.texts.forget();
        }
    }

    /// Gets ready to send a statement again that failed for being out of date. Otherwise it gives
    /// the error to report.
    async fn recover(&mut self, error: Error, attempt: &mut Attempt) -> Result<()> {
        let Some(cause) = outdated(&error).filter(|_| attempt.is_old && !attempt.is_repeated)
        else {
            return Err(error);
        };
        self.texts.forget();
        attempt.is_repeated = true;
        match attempt.restart.as_ref().and_then(Restart::after_failure) {
            _ if !self.held.in_transaction => Ok(()),
            Some(sql) => self.held.run(sql).await,
            None if cause == Outdated::Name => Err(error),
            None => {
                let message = "a table was altered since the statement was prepared";
                let fault = Fault { ends_transaction: true, is_outdated: true, ..Fault::default() };
                let conflict = Error::conflict(message).with_fault(fault);
                Err(conflict.hint("run the transaction again").with_source(error))
            }
        }
    }

    async fn succeeded(
        &mut self,
        statement: &Statement,
        attempt: Attempt,
        pinned: bool,
    ) -> Result<()> {
        self.restart = attempt.restart.and_then(|restart| restart.after(statement));
        if pinned {
            self.held.commit().await?;
        }
        self.held.rest();
        Ok(())
    }

    /// sqlx waits for the server between preparing and running. Outside a transaction, PgBouncer
    /// would take that as the moment to switch servers.
    async fn pin_server(&mut self) -> Result<bool> {
        let needed = self.transaction_pooling && !self.held.in_transaction;
        if needed {
            self.held.begin("BEGIN".into()).await?;
        }
        Ok(needed)
    }
}

#[inline(never)]
fn push_row(row: &PgRow, types: &[WireType], batch: &mut ValueBuffer) -> Result<()> {
    let mut room = Short::default();
    for (column, wire_type) in types.iter().enumerate() {
        // By reference: moving the cell out of its `Result` takes longer than decoding it.
        let cell = row.try_get_raw(column);
        let Ok(cell) = &cell else { return cell.map(drop).map_err(Error::from) };
        match cell.as_bytes() {
            Ok(bytes) if batch.push_plain(decode_plain(wire_type, bytes, &mut room)) => {}
            Ok(bytes) => batch.push_decoded(decode(wire_type, bytes)),
            Err(_) => batch.push(Value::Null),
        }
    }
    batch.end_row();
    Ok(())
}

impl Connection for PostgresConnection {
    fn fetch<'c>(&'c mut self, statement: &'c Statement) -> Batches<'c> {
        Box::pin(try_stream! {
            let pinned = self.pin_server().await?;
            let (mut attempt, mut reading) = (self.attempt(), None);
            loop {
                let failure = match self.query(statement, &mut attempt).await {
                    Err(error) => Some(error),
                    Ok(query) => {
                        let mut rows = self.held.fetch_many(query);
                        loop {
                            let step = rows.try_next().await;
                            let row = match &step {
                                Ok(Some(Either::Right(row))) => row,
                                Ok(Some(Either::Left(_))) => continue,
                                _ => break step.err().map(Error::from),
                            };
                            let (batch, types) = reading.get_or_insert_with(|| {
                                let types: Vec<_> = row.columns().iter().map(|column| WireType::of(column.type_info())).collect();
                                (batch_for(statement, row), types)
                            });
                            push_row(row, types, batch)?;
                            if batch.is_full() {
                                yield batch.take();
                            }
                        }
                    }
                };
                let Some(error) = failure else { break };
                attempt.is_old &= reading.is_none();
                Box::pin(self.recover(error, &mut attempt)).await?;
            }
            self.succeeded(statement, attempt, pinned).await?;
            if let Some((batch, _)) = reading.filter(|(batch, _)| !batch.is_empty()) {
                yield batch;
            }
        })
    }

    fn execute<'c>(&'c mut self, statement: &'c Statement) -> BoxFuture<'c, Result<Outcome>> {
        Box::pin(async {
            let pinned = self.pin_server().await?;
            let mut attempt = self.attempt();
            let done = loop {
                let done = match self.query(statement, &mut attempt).await {
                    Ok(query) => query.execute(&mut *self.held).await.map_err(Error::from),
                    Err(error) => Err(error),
                };
                match done {
                    Ok(done) => break done,
                    Err(error) => Box::pin(self.recover(error, &mut attempt)).await?,
                }
            };
            self.succeeded(statement, attempt, pinned).await?;
            Ok(Outcome { rows_affected: done.rows_affected(), last_insert_id: 0 })
        })
    }

    fn copy<'c>(
        &'c mut self,
        statement: &'c Statement,
        table: &'c Table,
        rows: &'c ValueBuffer,
        overriding: bool,
    ) -> BoxFuture<'c, Result<Copied>> {
        self.restart = None;
        Box::pin(super::copy::copy_in(self, statement, table, rows, overriding))
    }

    fn prepare<'c>(&'c mut self, statement: &'c Statement) -> BoxFuture<'c, Result<()>> {
        Box::pin(async move {
            let pinned = self.pin_server().await?;
            let attempt = self.attempt();
            prepare(&mut self.held, unseen(&statement.sql)).await?;
            self.succeeded(statement, attempt, pinned).await
        })
    }

    fn describe<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<Vec<ResultColumn>>> {
        Box::pin(async move {
            let row = self.held.fetch_one(sqlx::raw_sql(AssertSqlSafe(sql))).await?;
            Ok(columns_of(&row, |ty| ty.oid().map_or(0, |oid| oid.0)))
        })
    }

    fn script<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<()>> {
        Box::pin(async move {
            let restart = self.restart.take();
            self.held.execute(sqlx::raw_sql(AssertSqlSafe(sql))).await?;
            self.restart = restart.and_then(|restart| restart.after_script(sql));
            Ok(())
        })
    }

    fn users_script<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<()>> {
        let has = |verbs| statements_beginning(Backend::Postgres, sql, verbs).any(|is_one| is_one);
        Box::pin(async move {
            let is_last_chance = self.transaction_pooling && !self.held.in_transaction;
            let ended = match is_last_chance && has("set select") {
                true => self.script(&(sql.to_owned() + &settings::resets(&self.held))).await,
                false => self.script(sql).await,
            };
            // This spares a transaction the failure from which it would learn the same.
            if has("alter drop discard deallocate") {
                self.texts.forget();
            }
            ended
        })
    }

    fn remember_settings(&mut self, purpose: Purpose) -> BoxFuture<'_, Result<()>> {
        self.restart = None;
        Box::pin(settings::remember(&mut self.held, purpose))
    }

    fn restore_settings(&mut self, ending: Ending) -> BoxFuture<'_, Result<()>> {
        Box::pin(settings::restore(&mut self.held, ending, self.transaction_pooling))
    }

    fn lock_before_snapshot<'c>(&'c mut self, arguments: &'c str) -> BoxFuture<'c, Result<bool>> {
        Box::pin(async move {
            let Some(mut restart) = self.restart.take() else { return Ok(false) };
            self.held.run(restart.with_lock(arguments)).await?;
            self.restart = Some(restart);
            Ok(true)
        })
    }

    fn begin(&mut self, isolation: Isolation, read_only: bool) -> BoxFuture<'_, Result<()>> {
        let mode = if read_only { " READ ONLY" } else { "" };
        let sql = format!("BEGIN ISOLATION LEVEL {}{mode}", isolation.sql());
        self.restart = Some(Restart::new(isolation, sql.clone()));
        Box::pin(self.held.begin(sql))
    }

    fn commit(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            self.restart = None;
            self.held.commit().await?;
            self.held.tidy_up().await;
            Ok(())
        })
    }

    fn rollback(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            (self.restart, self.held.remembered) = (None, None);
            self.held.rollback().await?;
            self.held.tidy_up().await;
            Ok(())
        })
    }

    fn end_stray_transaction(&mut self) -> BoxFuture<'_, Result<bool>> {
        Box::pin(async {
            // The two are equal in a transaction's first command. In a failed one, asking fails.
            let asked = self.held.fetch_one("SELECT now() <> statement_timestamp()").await;
            let is_open = asked.and_then(|row| row.try_get(0)).unwrap_or(true);
            if is_open {
                self.script("ROLLBACK").await?;
            }
            Ok(is_open)
        })
    }

    fn after_transaction(&mut self, unlock: String) {
        self.held.after_transaction.push(unlock);
    }

    fn native(&mut self) -> Option<&mut dyn Any> {
        Some(&mut *self.held)
    }

    fn discard(&mut self) {
        self.held.discard();
    }
}
