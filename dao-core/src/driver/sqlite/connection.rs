//! One SQLite connection.

use std::any::Any;
use std::sync::Arc;

use async_stream::try_stream;
use futures_util::TryStreamExt;
use futures_util::future::BoxFuture;
use sqlx::sqlite::{SqliteArguments, SqliteRow, SqliteValueRef};
use sqlx::{Arguments, AssertSqlSafe, Decode, Executor, Row, Sqlite, TypeInfo, ValueRef};
use tokio::sync::{Mutex, MutexGuard, OwnedMutexGuard};

use super::brake::{Brake, Running};
use super::parking::Parking;
use super::session::{Session, Work};
use super::{Bound, bulk, settings};
use crate::driver::pooled::{Held, batch_for, sql_str};
use crate::driver::{Batches, Connection, Ending, Isolation, Outcome, Purpose, Runs, RunsOutcome};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Access, Statement};
use crate::value::{Value, ValueBuffer, ValueError};

pub(super) struct SqliteConnection {
    /// Shared with the session's thread, which may outlive its caller.
    state: Arc<Mutex<State>>,
    session: Option<Arc<Session>>,
    /// Present while the connection has done nothing but read in a session.
    parking: Option<Arc<Parking>>,
}

pub(super) struct State {
    /// Taken only while dropping.
    held: Option<Held<Sqlite>>,
    write_turn: Option<OwnedMutexGuard<()>>,
    /// A read-only transaction turned `query_only` on.
    query_only: bool,
    /// A script ran outside a transaction, and may have begun one that sqlx does not know of.
    may_have_begun: bool,
    brake: Brake,
}

impl State {
    pub fn held(&mut self) -> &mut Held<Sqlite> {
        self.held.as_mut().expect("a dropped connection is not used")
    }

    /// Waits for a statement that was abandoned on sqlx's worker.
    async fn recover(&mut self) {
        if let Some(held) = self.held.as_mut().filter(|_| self.brake.is_pulled()) {
            self.brake.release(held).await;
        }
    }

    async fn watch(&mut self, is_quick: bool) -> Result<Running> {
        match &mut self.held {
            Some(held) if !is_quick => self.brake.watch(held).await,
            _ => Ok(Running::default()),
        }
    }

    /// Undoes what lasts for one transaction.
    async fn tidy_up(&mut self) -> Result<()> {
        settings::restore(self.held(), Ending::Failed).await?;
        self.held().tidy_up().await;
        if self.query_only {
            self.held().execute("PRAGMA query_only = OFF").await?;
            self.query_only = false;
        }
        Ok(())
    }
}

impl Drop for State {
    fn drop(&mut self) {
        let Self { query_only, may_have_begun, .. } = *self;
        let is_dirty = query_only || may_have_begun || self.brake.is_pulled();
        let needs_care = |held: &Held<_>| {
            let is_changed = held.remembered.is_some() || !held.after_transaction.is_empty();
            is_dirty || is_changed || held.in_transaction
        };
        let Some(mut held) = self.held.take().filter(needs_care) else { return };
        let (turn, brake) = (self.write_turn.take(), std::mem::take(&mut self.brake));
        held.start_rollback();
        held.runtime.clone().spawn(async move {
            brake.release(&mut held).await;
            if may_have_begun || held.remembered.is_some() {
                // It fails if there is nothing to roll back.
                let _ = held.execute("ROLLBACK").await;
            }
            // If the settings cannot be put back, the connection is closed.
            let _ = settings::restore(&mut held, Ending::Failed).await;
            held.tidy_up().await;
            // The answer comes after the rollback, so the next writer finds the file unlocked.
            let reset = if query_only { "PRAGMA query_only = OFF" } else { "SELECT 1" };
            if held.execute(reset).await.is_err() {
                held.discard();
            }
            drop(turn);
        });
    }
}

impl Drop for SqliteConnection {
    fn drop(&mut self) {
        let Some(session) = self.session.take() else { return };
        match &self.parking {
            Some(parking) if parking.has_room() => parking.park(&self.state, session),
            _ => session.close(),
        }
    }
}

impl SqliteConnection {
    pub fn boxed(
        held: Held<Sqlite>,
        write_turn: Option<OwnedMutexGuard<()>>,
        parking: Option<Arc<Parking>>,
    ) -> Box<dyn Connection> {
        let state = Arc::new(Mutex::new(State {
            held: Some(held),
            write_turn,
            query_only: false,
            may_have_begun: false,
            brake: Brake::default(),
        }));
        Box::new(Self { state, session: None, parking })
    }

    pub fn unparked(parking: &Arc<Parking>) -> Option<Box<dyn Connection>> {
        let (state, session) = parking.take()?;
        Some(Box::new(Self { state, session: Some(session), parking: Some(Arc::clone(parking)) }))
    }

    /// Gives the work to the session that lingers, or else to a new one.
    pub async fn submit(&mut self, mut work: Work) -> Arc<Session> {
        if let Some(session) = &self.session {
            match session.offer(work) {
                Ok(()) => return Arc::clone(session),
                Err(refused) => work = refused,
            }
        }
        let mut state = Arc::clone(&self.state).lock_owned().await;
        state.recover().await;
        let session = Session::start(state, work, self.may_linger());
        Arc::clone(self.session.insert(session))
    }

    fn may_linger(&self) -> bool {
        self.parking.as_ref().is_some_and(|parking| parking.has_room())
    }

    /// Starting a session costs about as much as fitting the brake, and the next read profits.
    fn suits_session(&self, statement: &Statement) -> bool {
        let is_open = || self.session.as_ref().is_some_and(|session| session.is_open());
        statement.access == Access::Read
            && (!statement.few_rows || is_open() || !statement.is_quick && self.may_linger())
    }

    /// The connection for use through sqlx, once no session has it.
    async fn state(&mut self) -> MutexGuard<'_, State> {
        self.parking = None;
        if let Some(session) = self.session.take() {
            session.close();
        }
        let mut state = self.state.lock().await;
        state.recover().await;
        state
    }

    fn fetch_through_sqlx<'c>(&'c mut self, statement: &'c Statement) -> Batches<'c> {
        Box::pin(try_stream! {
            let mut state = self.state().await;
            let running = state.watch(statement.is_quick).await?;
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
            bulk::fetch(self, statement)
        } else {
            self.fetch_through_sqlx(statement)
        }
    }

    fn execute<'c>(&'c mut self, statement: &'c Statement) -> BoxFuture<'c, Result<Outcome>> {
        Box::pin(async {
            let mut state = self.state().await;
            let running = state.watch(statement.is_quick).await?;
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
        Box::pin(bulk::execute_runs(self, statement.clone(), runs))
    }

    fn script<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<()>> {
        Box::pin(async move {
            let mut state = self.state().await;
            let running = state.watch(false).await?;
            state.may_have_begun = !state.held().in_transaction;
            state.held().execute(sqlx::raw_sql(AssertSqlSafe(sql))).await?;
            running.finish();
            Ok(())
        })
    }

    fn remember_settings(&mut self, purpose: Purpose) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move { settings::remember(self.state().await.held(), purpose).await })
    }

    fn restore_settings(&mut self, ending: Ending) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move { settings::restore(self.state().await.held(), ending).await })
    }

    fn begin(&mut self, _: Isolation, read_only: bool) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            let mut state = self.state().await;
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
            let mut state = self.state().await;
            state.held().commit().await?;
            state.tidy_up().await
        })
    }

    fn rollback(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            let mut state = self.state().await;
            state.held().rollback().await?;
            state.tidy_up().await
        })
    }

    fn end_stray_transaction(&mut self) -> BoxFuture<'_, Result<bool>> {
        Box::pin(async {
            let mut state = self.state().await;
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
        Box::pin(async {
            // The other thread lets go of its `Arc` just after it unlocks.
            drop(self.state().await);
            while Arc::get_mut(&mut self.state).is_none() {
                tokio::task::yield_now().await;
            }
        })
    }

    fn native(&mut self) -> Option<&mut dyn Any> {
        Some(&mut **Arc::get_mut(&mut self.state)?.get_mut().held())
    }

    /// sqlx's worker finishes whatever was abandoned, and closing could lose a database in memory.
    fn discard(&mut self) {}
}
