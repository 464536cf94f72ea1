//! One PostgreSQL connection.

use std::any::Any;

use async_stream::try_stream;
use futures_util::TryStreamExt;
use futures_util::future::BoxFuture;
use sqlx::postgres::{PgArguments, PgRow};
use sqlx::query::Query;
use sqlx::{Arguments, AssertSqlSafe, Column, Either, Executor, Postgres, Row, Statement as _};

use super::decode::{decode, decode_plain};
use super::encode::Encoded;
use super::wire_type::WireType;
use crate::catalog::Table;
use crate::driver::pooled::{Held, batch_for, sql_str};
use crate::driver::{Batches, Connection, Copied, Isolation, Outcome};
use crate::error::{Error, Result};
use crate::sql::Statement;
use crate::value::{Value, ValueBuffer, ValueError};

pub(super) struct PostgresConnection {
    pub held: Held<Postgres>,
    pub transaction_pooling: bool,
}

impl PostgresConnection {
    /// Lets the server choose the parameters' types, and encodes each value for its type. That way
    /// a cached statement suits every later value, and no bytes are ever taken for another type.
    async fn query<'s>(
        &mut self,
        statement: &'s Statement,
    ) -> Result<Query<'s, Postgres, PgArguments>> {
        let mut arguments = PgArguments::default();
        if !statement.params.is_empty() {
            let prepared = self.held.prepare(sql_str(statement)).await?;
            let types = prepared.parameters().and_then(Either::left).unwrap_or_default();
            if types.len() != statement.params.len() {
                return Err(Error::input(format!(
                    "the SQL has {} parameters and {} were given",
                    types.len(),
                    statement.params.len()
                )));
            }
            for (index, (param, type_info)) in statement.params.iter().zip(types).enumerate() {
                let added = arguments.add(Encoded { param, type_info });
                added.map_err(|reason| statement.param_error(index, ValueError::new(reason)))?;
            }
        }
        let persistent = statement.reusable && !self.transaction_pooling;
        Ok(sqlx::query_with(sql_str(statement), arguments).persistent(persistent))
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
    for (column, wire_type) in types.iter().enumerate() {
        // By reference: moving the cell out of its `Result` takes longer than decoding it.
        let cell = row.try_get_raw(column);
        let Ok(cell) = &cell else { return cell.map(drop).map_err(Error::from) };
        match cell.as_bytes() {
            Ok(bytes) if batch.push_plain(decode_plain(wire_type, bytes)) => {}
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
            let query = self.query(statement).await?;
            let mut rows = self.held.fetch_many(query);
            let mut reading = None;
            while let Some(step) = &rows.try_next().await? {
                let Either::Right(row) = step else { continue };
                let (batch, types) = reading.get_or_insert_with(|| {
                    let types: Vec<_> = row.columns().iter().map(|column| WireType::of(column.type_info())).collect();
                    (batch_for(statement, row), types)
                });
                push_row(row, types, batch)?;
                if batch.is_full() {
                    yield batch.take();
                }
            }
            drop(rows);
            if pinned {
                self.held.commit().await?;
            }
            self.held.rest();
            if let Some((batch, _)) = reading.filter(|(batch, _)| !batch.is_empty()) {
                yield batch;
            }
        })
    }

    fn execute<'c>(&'c mut self, statement: &'c Statement) -> BoxFuture<'c, Result<Outcome>> {
        Box::pin(async {
            let pinned = self.pin_server().await?;
            let done = self.query(statement).await?.execute(&mut *self.held).await?;
            if pinned {
                self.held.commit().await?;
            }
            self.held.rest();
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
        Box::pin(super::copy::copy_in(self, statement, table, rows, overriding))
    }

    fn script<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<()>> {
        Box::pin(async move {
            self.held.execute(sqlx::raw_sql(AssertSqlSafe(sql))).await?;
            Ok(())
        })
    }

    fn begin(&mut self, isolation: Isolation, read_only: bool) -> BoxFuture<'_, Result<()>> {
        let mode = if read_only { " READ ONLY" } else { "" };
        Box::pin(self.held.begin(format!("BEGIN ISOLATION LEVEL {}{mode}", isolation.sql())))
    }

    fn commit(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            let ended = self.held.commit().await;
            self.held.unlock_after(ended).await
        })
    }

    fn rollback(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            let ended = self.held.rollback().await;
            self.held.unlock_after(ended).await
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
        self.held.unlocks.push(unlock);
    }

    fn native(&mut self) -> Option<&mut dyn Any> {
        Some(&mut *self.held)
    }

    fn discard(&mut self) {
        self.held.discard();
    }
}
