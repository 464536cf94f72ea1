//! What the three drivers share on top of sqlx's pool.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::time::Duration;

use sqlx::pool::{PoolConnection, PoolOptions};
use sqlx::{AssertSqlSafe, ConnectOptions, Database, Row, SqlSafeStr, SqlStr};
use sqlx_core::transaction::TransactionManager;
use tokio::runtime::Handle;

use super::PoolConfig;
use super::idle::{IdleList, Permit};
use super::settings::Remembered;
use crate::catalog::ResultColumn;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::Statement;
use crate::value::ValueBuffer;

pub(super) fn pool_options<DB: Database>(config: &PoolConfig) -> PoolOptions<DB> {
    PoolOptions::new()
        .max_connections(config.max_connections)
        .acquire_timeout(config.acquire_timeout)
        .test_before_acquire(false)
}

/// Pings only a connection that has been idle.
#[cfg(any(feature = "postgres", feature = "mysql"))]
pub(super) fn ping_when_idle<DB: Database>(options: PoolOptions<DB>) -> PoolOptions<DB> {
    options.before_acquire(|connection, metadata| {
        Box::pin(async move {
            if super::idle::needs_ping(metadata.idle_for) {
                sqlx::Connection::ping(connection).await?;
            }
            Ok(true)
        })
    })
}

/// Connects once, without the pool's retries, so that a wrong URL fails at once and says why.
pub(super) async fn connect_directly<O>(options: &O, timeout: Duration) -> Result<O::Connection>
where
    O: ConnectOptions<Connection: Sized>,
{
    match tokio::time::timeout(timeout, options.connect()).await {
        Ok(connected) => {
            connected.map_err(|error| Error::from(error).with_kind(ErrorKind::Connection))
        }
        Err(_) => {
            Err(Error::message(ErrorKind::Connection, format!("no answer within {timeout:?}")))
        }
    }
}

pub(super) fn sql_str(statement: &Statement) -> SqlStr {
    AssertSqlSafe(Arc::clone(&statement.sql)).into_sql_str()
}

/// An empty batch for the rows of this statement.
pub(super) fn batch_for<R: sqlx::Row>(statement: &Statement, first: &R) -> ValueBuffer {
    let batch = if statement.named_columns {
        ValueBuffer::named(
            first.columns().iter().map(|column| sqlx::Column::name(column).to_owned()).collect(),
        )
    } else {
        ValueBuffer::new(first.len())
    };
    batch.small(statement.small_batches)
}

/// Where a driver gets its connections.
pub(super) struct Connections<DB: Database> {
    pool: sqlx::Pool<DB>,
    pub idle: Option<Arc<IdleList<DB>>>,
}

impl<DB: Database> Connections<DB> {
    /// A pool that nothing else draws from.
    pub fn own(pool: sqlx::Pool<DB>) -> Self {
        Self { idle: Some(IdleList::new(&pool)), pool }
    }

    /// The user's pool, which gets each connection back at once, and runs its own hooks on it.
    pub fn shared(pool: sqlx::Pool<DB>) -> Self {
        Self { pool, idle: None }
    }

    pub fn address(&self) -> usize {
        std::ptr::from_ref(self.pool.options()).addr()
    }

    pub async fn close(&self) {
        self.idle.iter().for_each(|idle| idle.close());
        self.pool.close().await;
    }
}

impl<DB: Database> Drop for Connections<DB> {
    fn drop(&mut self) {
        self.idle.iter().for_each(|idle| idle.close());
    }
}

enum Source<DB: Database> {
    Pool(PoolConnection<DB>),
    Extra(DB::Connection),
    /// Only while dropping.
    Gone,
}

/// An sqlx connection that can be dropped on any thread, and never goes back with a transaction.
pub(super) struct Held<DB: Database> {
    source: Source<DB>,
    permit: Option<Permit<DB>>,
    /// Nothing is left to send or to read. Any use of the connection clears this.
    at_rest: bool,
    pub runtime: Handle,
    /// Set before `BEGIN` is sent and cleared after the end is confirmed.
    pub in_transaction: bool,
    /// The pool has no other connection.
    pub is_alone: bool,
    /// SQL that frees the locks, and puts back the settings, that last for the transaction. The last
    /// runs first.
    pub after_transaction: Vec<String>,
    /// Present from before the user's own SQL until its settings have been put back.
    pub remembered: Option<Remembered>,
    /// A dropped query of the user's may have left an answer that sqlx does not expect.
    pub may_be_out_of_step: bool,
}

impl<DB: Database> Held<DB> {
    pub async fn acquire(Connections { pool, idle }: &Connections<DB>) -> Result<Self> {
        let (connection, permit) = match idle {
            Some(idle) => idle.acquire(pool).await.map(|(it, permit)| (it, Some(permit)))?,
            None => (Box::pin(pool.acquire()).await?, None),
        };
        let mut held = Self::new(Source::Pool(connection));
        held.permit = permit;
        held.is_alone = pool.options().get_max_connections() == 1;
        Ok(held)
    }

    /// Only a pool can run `after_connect`, so the connection is taken out of a copy of this one.
    pub async fn open_extra(Connections { pool, .. }: &Connections<DB>) -> Result<Self> {
        if pool.is_closed() {
            return Err(sqlx::Error::PoolClosed.into());
        }
        let options = pool.options().clone().max_connections(1).min_connections(0);
        let options = options.idle_timeout(None).max_lifetime(None);
        let copy = options.connect_lazy_with((*pool.connect_options()).clone());
        let connection = Box::pin(copy.acquire()).await;
        let connection =
            connection.map_err(|error| Error::from(error).with_kind(ErrorKind::Connection))?;
        Ok(Self::new(Source::Extra(connection.detach())))
    }

    fn new(source: Source<DB>) -> Self {
        Self {
            source,
            permit: None,
            at_rest: false,
            runtime: Handle::current(),
            in_transaction: false,
            is_alone: false,
            after_transaction: Vec::new(),
            remembered: None,
            may_be_out_of_step: false,
        }
    }

    /// Notes that a statement succeeded and its whole answer was read.
    pub fn rest(&mut self) {
        self.at_rest = true;
    }

    /// Goes through sqlx, so that a transaction the user begins on this connection is a savepoint.
    pub async fn begin(&mut self, sql: String) -> Result<()> {
        self.in_transaction = true;
        Ok(DB::TransactionManager::begin(self, Some(AssertSqlSafe(sql).into_sql_str())).await?)
    }

    pub async fn commit(&mut self) -> Result<()> {
        if DB::TransactionManager::get_transaction_depth(self) != 1 {
            let message =
                "an sqlx transaction on the native connection was neither ended nor dropped";
            return Err(Error::message(ErrorKind::Transaction, message));
        }
        DB::TransactionManager::commit(self).await?;
        self.in_transaction = false;
        self.rest();
        Ok(())
    }

    pub async fn rollback(&mut self) -> Result<()> {
        for _ in 0..DB::TransactionManager::get_transaction_depth(self) {
            DB::TransactionManager::rollback(self).await?;
        }
        self.in_transaction = false;
        Ok(())
    }

    /// Closes the connection when it is dropped, which ends its transaction and frees its locks.
    pub fn discard(&mut self) {
        if let Source::Pool(connection) = &mut self.source {
            connection.close_on_drop();
        }
        self.permit = None;
        self.in_transaction = false;
    }

    /// Has sqlx roll back before the connection is next used.
    pub fn start_rollback(&mut self) {
        // At least once: that is how sqlx's SQLite worker expects a cancelled commit to end.
        for _ in 0..DB::TransactionManager::get_transaction_depth(self).max(1) {
            DB::TransactionManager::start_rollback(self);
        }
        self.in_transaction = false;
    }
}

impl<DB: Database> Held<DB>
where
    for<'c> &'c mut DB::Connection: sqlx::Executor<'c, Database = DB>,
{
    /// Runs any number of statements without preparing them.
    pub async fn run(&mut self, sql: impl Into<Arc<str>>) -> Result<()> {
        sqlx::raw_sql(AssertSqlSafe(sql.into())).execute(&mut **self).await?;
        Ok(())
    }

    /// Runs what was left for the end of the transaction. If that fails, dropping closes the connection.
    pub async fn tidy_up(&mut self) {
        if !self.after_transaction.is_empty() {
            let last_first: Vec<_> = self.after_transaction.iter().rev().cloned().collect();
            if self.run(last_first.join("; ")).await.is_ok() {
                self.after_transaction.clear();
            }
        }
    }
}

impl<DB: Database> Deref for Held<DB> {
    type Target = DB::Connection;

    fn deref(&self) -> &DB::Connection {
        match &self.source {
            Source::Pool(connection) => connection,
            Source::Extra(connection) => connection,
            Source::Gone => unreachable!("a dropped connection is not used"),
        }
    }
}

impl<DB: Database> DerefMut for Held<DB> {
    fn deref_mut(&mut self) -> &mut DB::Connection {
        self.at_rest = false;
        match &mut self.source {
            Source::Pool(connection) => connection,
            Source::Extra(connection) => connection,
            Source::Gone => unreachable!("a dropped connection is not used"),
        }
    }
}

impl<DB: Database> Drop for Held<DB> {
    fn drop(&mut self) {
        let is_changed = !self.after_transaction.is_empty() || self.remembered.is_some();
        if is_changed || self.may_be_out_of_step {
            self.discard();
        }
        if self.in_transaction {
            self.start_rollback();
        }
        // sqlx returns or closes the connection in a task, and panics outside a runtime.
        let _runtime = Handle::try_current().is_err().then(|| self.runtime.enter());
        match (std::mem::replace(&mut self.source, Source::Gone), self.permit.take()) {
            (Source::Pool(connection), Some(permit)) if self.at_rest => {
                permit.release(connection, &Handle::current());
            }
            (Source::Extra(connection), _) => {
                drop(tokio::spawn(sqlx::Connection::close(connection)));
            }
            other => drop(other),
        }
    }
}

/// What a row tells of its columns. `oid` finds PostgreSQL's number for a type.
pub(super) fn columns_of<R: Row>(
    row: &R,
    oid: impl Fn(&<R::Database as Database>::TypeInfo) -> u32,
) -> Vec<ResultColumn> {
    use sqlx::{Column, TypeInfo};
    let described = row.columns().iter().map(|column| ResultColumn {
        name: column.name().to_owned(),
        type_name: column.type_info().name().to_ascii_lowercase(),
        oid: oid(column.type_info()),
    });
    described.collect()
}
