//! Transactions and savepoints.

use std::ops::Deref;
use std::time::{Duration, Instant};

use super::Db;
use super::lease::savepoint_name;
use super::run::{RECONNECTS, log};
use super::scope::{Holder, Opener, Scope};
use crate::driver::Isolation;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::Access;

/// How [`Db::transaction_with`] and [`Db::begin_with`] run a transaction.
#[derive(Debug, Clone, Copy, Default)]
#[must_use]
pub struct TxOptions {
    isolation: Isolation,
    read_only: bool,
    retries: u32,
}

impl TxOptions {
    /// Read committed, writable, and not retried.
    pub fn new() -> Self {
        Self::default()
    }

    /// The isolation level. An inner transaction cannot ask for more than the outer one has.
    pub fn isolation(self, isolation: Isolation) -> Self {
        Self { isolation, ..self }
    }

    /// Refuses writes. On SQLite this also leaves the write lock to others.
    pub fn read_only(self) -> Self {
        Self { read_only: true, ..self }
    }

    /// Runs the closure up to this many more times after a [`Conflict`](ErrorKind::Conflict),
    /// waiting longer each time. Only the outermost transaction can be retried.
    pub fn retries(self, retries: u32) -> Self {
        Self { retries, ..self }
    }
}

/// An open transaction or savepoint. It derefs to [`Db`], and rolls back when dropped.
#[derive(Debug)]
#[must_use = "a transaction rolls back unless it is committed"]
pub struct Transaction {
    db: Db,
    outer: Db,
    opener: Opener,
}

impl Db {
    /// Runs `work` in a transaction, or in a savepoint if this handle is a transaction already.
    /// `Ok` commits; `Err`, a panic or dropping the future rolls back.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
    /// # let db = generic_dao::Db::connect("sqlite::memory:").await?;
    /// db.transaction(|tx| async move {
    ///     tx.execute_script("CREATE TABLE notes (text TEXT)").await?;
    ///     tx.execute_script("INSERT INTO notes VALUES ('both or neither')").await
    /// })
    /// .await?;
    /// # Ok(()) }
    /// ```
    pub async fn transaction<R, E, F>(&self, work: impl FnOnce(Db) -> F) -> Result<R, E>
    where
        F: Future<Output = Result<R, E>>,
        E: From<Error>,
    {
        let transaction = self.begin().await?;
        let result = work(transaction.db.clone()).await;
        transaction.finish(result).await
    }

    /// Like [`transaction`](Self::transaction), with options. Each try runs a clone of `work`.
    pub async fn transaction_with<R, E, F>(
        &self,
        options: TxOptions,
        work: impl FnOnce(Db) -> F + Clone,
    ) -> Result<R, E>
    where
        F: Future<Output = Result<R, E>>,
        E: From<Error>,
    {
        let retries = if self.in_transaction() { 0 } else { options.retries };
        let mut tried = 0;
        loop {
            match self.begin_with(options).await {
                Ok(transaction) => {
                    let scope = transaction.scope().clone();
                    let result = work.clone()(transaction.db.clone()).await;
                    match transaction.finish(result).await {
                        Err(_) if tried < retries && scope.is_retryable() => {}
                        result => return result,
                    }
                }
                Err(error) if tried < retries && error.kind() == ErrorKind::Conflict => {}
                Err(error) => return Err(error.into()),
            }
            tokio::time::sleep(backoff(tried)).await;
            tried += 1;
        }
    }

    /// Begins a transaction, or a savepoint if this handle is a transaction already.
    pub async fn begin(&self) -> Result<Transaction> {
        self.begin_with(TxOptions::new()).await
    }

    /// Like [`begin`](Self::begin), with options. Retrying needs
    /// [`transaction_with`](Self::transaction_with).
    pub async fn begin_with(&self, options: TxOptions) -> Result<Transaction> {
        Box::pin(self.open(options, Opener::User)).await
    }

    /// Makes several statements act as one: inside a transaction, other statements wait for them,
    /// and their failure in the database or their cancellation counts as one statement's would.
    /// End it with [`Transaction::finish`].
    pub(crate) async fn atomic(&self) -> Result<Transaction> {
        Box::pin(self.open(TxOptions::new(), Opener::Library)).await
    }

    /// Has several reads of our own see one state of the database. This handle must be the pool.
    pub(crate) async fn snapshot(&self) -> Result<Transaction> {
        self.begin_with(TxOptions::new().isolation(Isolation::RepeatableRead).read_only()).await
    }

    /// A transaction beside this handle's own, on a connection outside the pool.
    #[cfg(feature = "files")]
    pub(crate) async fn begin_apart(&self) -> Result<Transaction> {
        self.ensure_writer("write")?;
        let mut connection = self.database.pool.open_extra().await?;
        connection.begin(Isolation::ReadCommitted, false).await?;
        Ok(self.adopt(Scope::outermost(connection, Isolation::ReadCommitted, false)))
    }

    /// The handle of a transaction that was begun on a connection outside the pool.
    #[cfg(feature = "files")]
    pub(super) fn adopt(&self, scope: Scope) -> Transaction {
        let outer = Db { scope: None, ..self.clone() };
        Transaction { db: Db { scope: Some(scope), ..self.clone() }, outer, opener: Opener::User }
    }

    /// The isolation level, if this handle is a transaction.
    pub(crate) fn isolation(&self) -> Option<Isolation> {
        self.scope.as_ref().map(Scope::isolation)
    }

    /// Fails the transaction with an error that an inner savepoint had contained.
    pub(crate) fn fail_with(&self, error: Error) -> Error {
        self.scope.iter().for_each(|scope| scope.record(&error));
        error
    }

    async fn open(&self, mut options: TxOptions, opener: Opener) -> Result<Transaction> {
        options.read_only |= self.is_replica;
        let scope = match &self.scope {
            None => self.open_outermost(options).await?,
            Some(outer) if options.isolation > outer.isolation() => {
                let message = format!(
                    "an inner transaction cannot be {:?} while the outer one is {:?}",
                    options.isolation,
                    outer.isolation()
                );
                return Err(Error::message(ErrorKind::Transaction, message));
            }
            Some(outer) => {
                let mut lease = self.lease(Access::Read, Holder::Statement).await?;
                lease.script(&format!("SAVEPOINT {}", savepoint_name(outer.depth() + 1))).await?;
                outer.inner(opener, options.read_only)?
            }
        };
        Ok(Transaction {
            db: Db { scope: Some(scope), ..self.clone() },
            outer: self.clone(),
            opener,
        })
    }

    async fn open_outermost(&self, options: TxOptions) -> Result<Scope> {
        let access = if options.read_only { Access::Read } else { Access::Write };
        let mut reconnects = 0;
        loop {
            let mut lease = self.lease(access, Holder::Statement).await?;
            let started = Instant::now();
            let begun = lease
                .run(Access::Write, |connection| {
                    connection.begin(options.isolation, options.read_only)
                })
                .await;
            log("BEGIN", started, begun.as_ref().err());
            match begun {
                Ok(()) => {
                    return Ok(Scope::outermost(
                        lease.into_connection(),
                        options.isolation,
                        options.read_only,
                    ));
                }
                Err(error) if error.kind() == ErrorKind::Connection && reconnects < RECONNECTS => {
                    reconnects += 1
                }
                Err(error) => return Err(error),
            }
        }
    }
}

/// Random, so that transactions that collided do not come back together.
pub(crate) fn backoff(tried: u32) -> Duration {
    let longest = Duration::from_millis(10 << tried.min(6));
    longest.mul_f64(0.25 + 0.75 * fastrand::f64())
}

impl Transaction {
    fn scope(&self) -> &Scope {
        self.db.scope.as_ref().expect("a transaction's handle has a scope")
    }

    /// Makes the work permanent, or part of the outer transaction. On an error it is rolled back,
    /// except after a lost connection, where the message says that the outcome is unknown.
    pub async fn commit(self) -> Result<()> {
        let committed = Box::pin(self.try_commit()).await;
        if committed.is_err() {
            // The first error is the cause. A failed rollback ends the connection, with the same effect.
            let _ = self.rollback().await;
        }
        committed
    }

    async fn try_commit(&self) -> Result<()> {
        let scope = self.scope();
        let mut lease = self
            .db
            .lease(Access::Read, Holder::Statement)
            .await
            .map_err(|error| error.context("nothing was committed"))?;
        if scope.depth() > 0 {
            lease.script(&format!("RELEASE SAVEPOINT {}", savepoint_name(scope.depth()))).await?;
        } else {
            let started = Instant::now();
            let committed = lease.run(Access::Write, |connection| connection.commit()).await;
            log("COMMIT", started, committed.as_ref().err());
            committed.map_err(|error| match error.kind() {
                _ if error.was_turned_away() => error.context("nothing was committed"),
                ErrorKind::Connection => {
                    error.hint("it is unknown whether the transaction was committed")
                }
                _ => error,
            })?;
        }
        scope.close();
        Ok(())
    }

    /// Undoes the work. Dropping the transaction does the same in the background.
    pub async fn rollback(self) -> Result<()> {
        let Some(connection) = self.scope().abandon() else {
            // The outer level's next statement rolls the savepoint back, so have that happen now.
            // If it cannot, that level reports why when it is used.
            if self.outer.in_transaction() {
                let _ = self.outer.lease(Access::Read, Holder::Statement).await;
            }
            return Ok(());
        };
        let mut lease = self.outer.lease_of(connection);
        let started = Instant::now();
        let result = lease.run(Access::Write, |connection| connection.rollback()).await;
        log("ROLLBACK", started, result.as_ref().err());
        result
    }

    /// Commits if `result` is `Ok` and rolls back if it is not.
    pub(crate) async fn finish<R, E: From<Error>>(self, result: Result<R, E>) -> Result<R, E> {
        if result.is_ok() {
            self.commit().await?;
        } else {
            // The caller's error is the cause. A failed rollback ends the connection, with the same effect.
            let _ = Box::pin(self.rollback()).await;
        }
        result
    }
}

impl Deref for Transaction {
    type Target = Db;

    fn deref(&self) -> &Db {
        &self.db
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        let scope = self.scope();
        if self.opener == Opener::Library && !scope.has_ended() {
            scope.doom("a write was cancelled");
        }
        scope.abandon();
    }
}
