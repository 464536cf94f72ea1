//! Running statements on a [`Db`]: logged, explained when they fail, and safe to cancel.

mod script;

use std::time::Instant;

use async_stream::try_stream;
use futures_util::future::BoxFuture;
use futures_util::{StreamExt, TryStreamExt};
use tokio::runtime::Handle;

use super::Db;
use super::lease::Lease;
use super::scope::{Holder, Scope};
use crate::driver::{Batches, Connection, FOR_A_REPEATABLE_READ, Isolation, Outcome};
use crate::entity::EntityDef;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Access, Backend, Statement};
use crate::value::{Field, ValueBuffer};

/// How often a read or a `BEGIN` moves on from a connection that turns out to be dead.
pub(super) const RECONNECTS: usize = 3;

impl Db {
    /// Runs a statement that returns no rows.
    pub(crate) async fn execute(&self, statement: &Statement) -> Result<Outcome> {
        self.perform(statement, |connection, statement| connection.execute(statement)).await
    }

    /// Runs driver work that `statement` stands for in the log and in errors.
    pub(crate) async fn perform<R>(
        &self,
        statement: &Statement,
        work: impl for<'c> FnOnce(&'c mut dyn Connection, &'c Statement) -> BoxFuture<'c, Result<R>>,
    ) -> Result<R> {
        let mut lease = self.lease(statement.access, Holder::Statement).await?;
        let started = Instant::now();
        lease.in_flight = Some(statement.access);
        let result = work(lease.connection(), statement).await;
        match result {
            Ok(_) => succeeded(&mut lease, statement, started),
            Err(error) => return Err(self.failed(&mut lease, statement, started, error).await),
        }
        result
    }

    /// The whole result of a statement. It has completed, whatever happens to the rows afterwards.
    pub(crate) async fn fetch_all(&self, statement: Statement) -> Result<Vec<ValueBuffer>> {
        match self.read_inline(&statement).await {
            Some(batch) => Ok(Vec::from_iter((!batch.is_empty()).then_some(batch))),
            None => self.batches(statement, Holder::Statement).try_collect().await,
        }
    }

    #[inline]
    async fn read_inline(&self, statement: &Statement) -> Option<ValueBuffer> {
        let (batch, started) =
            self.scope.is_none().then(|| self.database.pool.read_inline(statement))??;
        log_statement(statement, started, None);
        // A loop of reads that never wait must still let other tasks run.
        tokio::task::consume_budget().await;
        Some(batch)
    }

    /// The first cell of a short result.
    pub(crate) async fn fetch_value<T: Field>(&self, statement: Statement) -> Result<Option<T>> {
        let batches = self.fetch_all(statement.few_rows()).await?;
        batches
            .iter()
            .flat_map(ValueBuffer::iter)
            .next()
            .map(|row| row.read(0, T::decode))
            .transpose()
    }

    /// Lends each batch of the result to `each`, as it arrives.
    pub(crate) async fn fetch_each(
        &self,
        mut statement: Statement,
        each: &mut (dyn FnMut(&ValueBuffer) -> Result<()> + Send),
    ) -> Result<()> {
        if let Some(batch) = self.read_inline(&statement).await {
            return if batch.is_empty() { Ok(()) } else { each(&batch) };
        }
        statement.small_batches = statement.access == Access::Read;
        let mut batches = self.batches(statement, Holder::Statement);
        while let Some(batch) = batches.try_next().await? {
            each(&batch)?;
        }
        Ok(())
    }

    /// The result in constant memory, at the pace of a consumer that may do other things meanwhile.
    /// It has the connection from its first poll until it ends or is dropped.
    pub(crate) fn stream(&self, statement: Statement) -> Batches<'static> {
        self.batches(statement, Holder::Stream)
    }

    /// Reads what is committed now, whatever this transaction sees.
    pub(crate) async fn fetch_committed(&self, statement: &Statement) -> Result<Vec<ValueBuffer>> {
        // The transaction may have chosen where names lead, and as whom it works.
        const SAME_SESSION: &str = "SELECT format('SET LOCAL ROLE %I; \
            SELECT set_config(''search_path'', %L, true)', current_user, current_setting('search_path'))";
        let mut other = self.database.pool.open_extra().await?;
        if self.backend() != Backend::Postgres {
            return other.fetch_all(statement).await;
        }
        let same_session = self.fetch_value(Statement::new(Access::Read, SAME_SESSION)).await?;
        other.begin(Isolation::ReadCommitted, false).await?;
        other.script(&same_session.unwrap_or(String::new())).await?;
        let rows = other.fetch_all(&Statement { reusable: false, ..statement.clone() }).await?;
        other.rollback().await?;
        Ok(rows)
    }

    /// Runs a script of the library's own, which neither ends a transaction nor changes a setting.
    #[cfg(feature = "files")]
    pub(crate) async fn run_own(&self, sql: &str) -> Result<()> {
        let mut lease = self.lease(Access::Write, Holder::Statement).await?;
        let started = Instant::now();
        let result = lease.script(sql).await;
        log(sql, started, result.as_ref().err());
        result
    }

    /// Has this MySQL transaction's inserts into the entity's table lock a row that they collide with
    /// for writing. They would lock it for reading, so that all who then update it would deadlock.
    pub(crate) async fn lock_duplicates(
        &self,
        entity: &'static EntityDef,
        column: usize,
    ) -> Result<()> {
        self.lease(Access::Write, Holder::Statement)
            .await?
            .connection()
            .lock_duplicates(entity, column);
        Ok(())
    }

    pub(super) fn batches(&self, statement: Statement, holder: Holder) -> Batches<'static> {
        let db = self.clone();
        if db.is_replica && db.is_doubtful_query(&statement) {
            return db.read_in_transaction(statement, holder);
        }
        let Some(scope) = self.scope.clone() else { return db.read(statement, None) };
        Box::pin(try_stream! {
            let lease = db.lease(statement.access, holder).await?;
            let must_finish = db.backend() != Backend::Sqlite && statement.access == Access::Read;
            let mut rest = Unfinished { batches: Some(db.read(statement, Some(lease))), scope: scope.clone(), must_finish };
            while let Some(batch) = rest.next().await {
                let batch = batch?;
                scope.ensure_usable()?;
                yield batch;
            }
        })
    }

    fn read(self, statement: Statement, mut leased: Option<Lease>) -> Batches<'static> {
        Box::pin(try_stream! {
            let mut reconnects = if leased.is_none() && statement.access == Access::Read { RECONNECTS } else { 0 };
            loop {
                let mut lease = match leased.take() {
                    Some(lease) => lease,
                    None if reconnects == RECONNECTS => {
                        FOR_A_REPEATABLE_READ.scope((), self.lease(Access::Read, Holder::Stream)).await?
                    }
                    None => self.lease(statement.access, Holder::Stream).await?,
                };
                let started = Instant::now();
                lease.in_flight = Some(statement.access);
                let mut batches = lease.connection().fetch(&statement);
                // The last batch waits until the statement is over, so stopping there cancels nothing.
                let mut last = None;
                let failure = loop {
                    match batches.try_next().await {
                        Ok(Some(batch)) if batch.is_full() => {
                            reconnects = 0;
                            yield batch;
                        }
                        Ok(Some(batch)) => last = Some(batch),
                        Ok(None) => break None,
                        Err(error) => break Some(error),
                    }
                };
                drop(batches);
                if let Some(error) = failure {
                    let error = self.failed(&mut lease, &statement, started, error).await;
                    if error.kind() == ErrorKind::Connection && reconnects > 0 {
                        reconnects -= 1;
                        continue;
                    }
                    drop(lease);
                    Err(error)?;
                    break;
                }
                succeeded(&mut lease, &statement, started);
                if let Some(batch) = last {
                    yield batch;
                }
                break;
            }
        })
    }

    async fn failed(
        &self,
        lease: &mut Lease,
        statement: &Statement,
        started: Instant,
        error: Error,
    ) -> Error {
        let is_fatal = error.kind() == ErrorKind::Connection
            || error.fault().is_some_and(|fault| fault.ends_transaction);
        lease.landed(Some(&error).filter(|_| is_fatal || !statement.is_trial));
        log_statement(statement, started, Some(&error));
        let error = Box::pin(self.explain(lease, statement, error)).await;
        if statement.access == Access::Write { self.in_doubt(error) } else { error }
    }

    /// Outside a transaction, a write can be committed although its answer is lost.
    fn in_doubt(&self, error: Error) -> Error {
        if error.kind() != ErrorKind::Connection || self.in_transaction() {
            return error;
        }
        error.hint("it is unknown whether the write took effect")
    }
}

fn succeeded(lease: &mut Lease, statement: &Statement, started: Instant) {
    lease.landed(None);
    log_statement(statement, started, None);
}

fn log_statement(statement: &Statement, started: Instant, failure: Option<&Error>) {
    let sql = &statement.sql[..statement.loggable];
    if !statement.is_routine {
        return log(sql, started, failure);
    }
    let failure = failure.map(|error| tracing::field::debug(error.kind()));
    tracing::debug!(target: "generic_dao::catalog", sql, duration = ?started.elapsed(), failure);
}

/// Only the kind of a failure is logged, because its message can quote a value.
pub(super) fn log(sql: &str, started: Instant, failure: Option<&Error>) {
    let failure = failure.map(|error| tracing::field::debug(error.kind()));
    tracing::debug!(target: "generic_dao::sql", sql, duration = ?started.elapsed(), failure);
}

/// A read in a transaction. A server cannot be told to stop without failing the transaction, so
/// when this is dropped early, a task reads the rest and the next statement waits for it.
struct Unfinished {
    batches: Option<Batches<'static>>,
    scope: Scope,
    must_finish: bool,
}

impl Unfinished {
    async fn next(&mut self) -> Option<Result<ValueBuffer>> {
        let batch = self.batches.as_mut()?.next().await;
        if !matches!(batch, Some(Ok(_))) {
            self.batches = None;
        }
        batch
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        if let Some(batches) = self.batches.take()
            && self.must_finish
            && let Ok(runtime) = Handle::try_current()
        {
            self.scope.hold(Holder::Statement);
            runtime.spawn(self.scope.clone().unless_over(batches.for_each(|_| async {})));
        }
    }
}
