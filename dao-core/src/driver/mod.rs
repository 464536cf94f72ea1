//! What each database does differently on the wire: connecting, running, decoding, bulk paths.

pub(crate) mod cluster;
mod failure;
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
mod idle;
#[cfg(feature = "mysql")]
pub(crate) mod mysql;
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
mod pooled;
#[cfg(feature = "postgres")]
pub(crate) mod postgres;
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
mod settings;
#[cfg(feature = "sqlite")]
pub(crate) mod sqlite;

use std::any::Any;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::TryStreamExt;
use futures_util::future::BoxFuture;
use futures_util::stream::BoxStream;

use self::cluster::status::Server;
use crate::catalog::{ResultColumn, Table};
use crate::entity::EntityDef;
use crate::error::{Error, Result};
use crate::sql::{Backend, Statement};
use crate::value::ValueBuffer;

/// Rows in batches that own their cells, so that a batch can come from, or go to, another thread.
pub(crate) type Batches<'a> = BoxStream<'a, Result<ValueBuffer>>;

/// How a pool is set up.
#[derive(Debug, Clone)]
pub(crate) struct PoolConfig {
    pub max_connections: u32,
    pub acquire_timeout: Duration,
    pub busy_timeout: Duration,
    pub create_if_missing: bool,
    pub transaction_pooling: bool,
    pub keep_time_zone: bool,
    pub inline_reads: bool,
    /// SQL that each connection to a server runs after the usual settings.
    pub session: Option<String>,
}

impl PoolConfig {
    fn validate(&self) -> Result<()> {
        match self.max_connections {
            0 => Err(Error::input("`max_connections` must be at least 1")),
            _ => Ok(()),
        }
    }
}

impl Default for PoolConfig {
    fn default() -> Self {
        Self {
            max_connections: 10,
            acquire_timeout: Duration::from_secs(30),
            busy_timeout: Duration::from_secs(5),
            create_if_missing: false,
            transaction_pooling: false,
            keep_time_zone: false,
            inline_reads: false,
            session: None,
        }
    }
}

/// How much of other transactions' work a transaction can see. SQLite is always serializable.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
#[non_exhaustive]
pub enum Isolation {
    /// Each statement sees what was committed before it began.
    #[default]
    ReadCommitted,
    /// All reads see one snapshot.
    RepeatableRead,
    /// The outcome is that of running the transactions one after the other.
    Serializable,
}

impl Isolation {
    #[cfg(any(feature = "postgres", feature = "mysql"))]
    fn sql(self) -> &'static str {
        match self {
            Isolation::ReadCommitted => "READ COMMITTED",
            Isolation::RepeatableRead => "REPEATABLE READ",
            Isolation::Serializable => "SERIALIZABLE",
        }
    }
}

/// What a statement without rows did.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Outcome {
    /// The rows that matched, changed or not.
    pub rows_affected: u64,
    /// MySQL's `AUTO_INCREMENT` value of the first inserted row, or 0.
    pub last_insert_id: u64,
}

/// Rows whose cells are the parameters of a statement, for as many runs as they last.
#[derive(Debug, Clone)]
pub(crate) struct Runs {
    pub cells: Arc<ValueBuffer>,
    pub rows: Range<usize>,
    /// The statement gives rows back.
    pub returning: bool,
}

impl Runs {
    /// The first row of each run, and how many rows a run takes.
    pub fn starts(&self, statement: &Statement) -> (impl Iterator<Item = usize> + use<>, usize) {
        let rows_per_run = (statement.params.len() / self.cells.width().max(1)).max(1);
        (self.rows.clone().step_by(rows_per_run), rows_per_run)
    }
}

/// What all [`Runs`] did together.
#[derive(Debug, Default)]
pub(crate) struct RunsOutcome {
    pub rows_affected: u64,
    pub returned: Vec<ValueBuffer>,
}

impl RunsOutcome {
    fn add_returned(&mut self, batches: Vec<ValueBuffer>) {
        self.rows_affected += batches.iter().map(|batch| batch.rows() as u64).sum::<u64>();
        self.returned.extend(batches);
    }
}

/// What came of [`Connection::copy`].
#[derive(Debug)]
pub(crate) enum Copied {
    Rows(u64),
    /// Nothing was written, because the outcome could differ from an `INSERT`'s.
    Unsuitable,
    /// Nothing was written, because the table is no longer as it was described.
    TableChanged,
}

/// What the user's own SQL is there for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// The settings that it changes are for its own work.
    Work,
    /// They are meant for the calls that follow.
    Settings,
}

/// What became of the user's own SQL.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    Succeeded,
    Failed,
    /// The savepoint that it ran in was rolled back.
    RolledBack,
}

tokio::task_local! {
    /// Set while a connection is sought for a read that is repeated if that turns out to be dead.
    pub(crate) static FOR_A_REPEATABLE_READ: ();
}

/// How a named lock excludes other processes.
#[derive(Debug)]
pub(crate) enum LockHome {
    /// The server keeps it, for a session or for a transaction.
    Server { sessions: bool },
    /// A file beside this database file.
    BesideFile(PathBuf),
    /// No other process can reach the database.
    Process,
}

pub(crate) trait Pool: Any + Send + Sync {
    fn backend(&self) -> Backend;

    /// The same for two of these only if they share one sqlx pool.
    fn address(&self) -> usize;

    /// Whether it follows a cluster's roles, rather than staying with one server.
    fn is_cluster(&self) -> bool {
        false
    }

    /// A pooled connection. `writes` says that it will be used to write.
    fn acquire(&self, writes: bool) -> BoxFuture<'_, Result<Box<dyn Connection>>>;

    /// The whole result of a short read, if the caller's thread can get it without waiting, and when it began.
    fn read_inline(&self, _statement: &Statement) -> Option<(ValueBuffer, Instant)> {
        None
    }

    /// Whether each session's time zone is known to be UTC.
    fn is_in_utc(&self) -> bool {
        false
    }

    /// A connection that is set up like the pool's, does not count against it and closes when dropped.
    fn open_extra(&self) -> BoxFuture<'_, Result<Box<dyn Connection>>>;

    fn lock_home(&self) -> BoxFuture<'_, Result<LockHome>> {
        Box::pin(async { Ok(LockHome::Server { sessions: true }) })
    }

    fn close(&self) -> BoxFuture<'_, ()>;
}

/// Dropping a connection rolls back the transaction that [`Connection::begin`] opened.
///
/// A cluster's connection wraps a driver's, and must pass on each method, also one with a default.
pub(crate) trait Connection: Any + Send {
    fn fetch<'c>(&'c mut self, statement: &'c Statement) -> Batches<'c>;

    fn execute<'c>(&'c mut self, statement: &'c Statement) -> BoxFuture<'c, Result<Outcome>>;

    /// Runs a statement again and again, with the cells of `runs` in place of its parameters.
    fn execute_runs<'c>(
        &'c mut self,
        statement: &'c Statement,
        runs: Runs,
    ) -> BoxFuture<'c, Result<RunsOutcome>> {
        Box::pin(async move {
            let (mut filled, mut outcome) = (statement.clone(), RunsOutcome::default());
            for start in runs.starts(statement).0 {
                for (offset, param) in filled.params.iter_mut().enumerate() {
                    param.value = runs.cells.get(start, offset)?.into_owned();
                }
                if runs.returning {
                    outcome.add_returned(self.fetch(&filled).try_collect().await?);
                } else {
                    outcome.rows_affected += self.execute(&filled).await?.rows_affected;
                }
            }
            Ok(outcome)
        })
    }

    /// Runs a `COPY … FROM STDIN` of the columns that the statement's parameters name, in a
    /// transaction.
    fn copy<'c>(
        &'c mut self,
        _statement: &'c Statement,
        _table: &'c Table,
        _rows: &'c ValueBuffer,
        _overriding: bool,
    ) -> BoxFuture<'c, Result<Copied>> {
        Box::pin(async { Ok(Copied::Unsuitable) })
    }

    /// Until the transaction ends, an insert into the entity's table locks a row that it collides with
    /// as an update of this column would.
    fn lock_duplicates(&mut self, _entity: &'static EntityDef, _column: usize) {}

    /// Has SQL that frees a lock run after the transaction; failing that, the connection closes.
    fn after_transaction(&mut self, _unlock: String) {}

    /// Runs any number of statements without parameters and without preparing them.
    fn script<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<()>>;

    /// The columns of a query that has no parameters and gives one row.
    fn describe<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<Vec<ResultColumn>>>;

    /// Has the database take a statement apart and look up its names, without running it.
    fn prepare<'c>(&'c mut self, statement: &'c Statement) -> BoxFuture<'c, Result<()>>;

    /// Like [`Self::script`], for one that the user wrote.
    fn users_script<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<()>> {
        self.script(sql)
    }

    /// Notes the session's settings before the user's own SQL runs.
    fn remember_settings(&mut self, purpose: Purpose) -> BoxFuture<'_, Result<()>>;

    /// Puts back what was noted, if anything. No other caller gets the connection without that.
    fn restore_settings(&mut self, ending: Ending) -> BoxFuture<'_, Result<()>>;

    /// Waits for the advisory lock with these arguments, and takes the transaction's snapshot after
    /// that. It says `false`, and does nothing, if the transaction relies on its snapshot already.
    fn lock_before_snapshot<'c>(&'c mut self, _arguments: &'c str) -> BoxFuture<'c, Result<bool>> {
        Box::pin(async { Ok(false) })
    }

    /// Notes that the transaction is right only if a lock on this server keeps all others out.
    fn rely_on_lock(&mut self) {}

    /// Fails, and frees the connection's locks, unless its server has been the cluster's writer
    /// from the time that it was opened until now.
    fn confirm_writer(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async { Ok(()) })
    }

    fn begin(&mut self, isolation: Isolation, read_only: bool) -> BoxFuture<'_, Result<()>>;

    fn commit(&mut self) -> BoxFuture<'_, Result<()>>;

    fn rollback(&mut self) -> BoxFuture<'_, Result<()>>;

    /// Rolls back a transaction that a script opened, and says whether there was one. Table locks
    /// end with it.
    fn end_stray_transaction(&mut self) -> BoxFuture<'_, Result<bool>>;

    /// Waits until no abandoned work is using the connection.
    fn settle(&mut self) -> BoxFuture<'_, ()> {
        Box::pin(async {})
    }

    /// The sqlx connection, for the user's own queries. Call [`Self::settle`] first.
    fn native(&mut self) -> Option<&mut dyn Any>;

    /// Keeps a connection whose state is unknown from being used again.
    fn discard(&mut self);
}

impl dyn Connection {
    /// All rows of a statement whose result is small.
    pub async fn fetch_all(&mut self, statement: &Statement) -> Result<Vec<ValueBuffer>> {
        self.fetch(statement).try_collect().await
    }
}

/// The cargo feature of the driver that the URL's scheme names.
fn feature_for(url: &str) -> Result<&'static str> {
    const SCHEMES: &str = "a database URL starts with `sqlite:`, `postgres://` or `mysql://`";
    // The rest of the URL may hold a password, so no message repeats it.
    let scheme = url.split_once(':').map(|(scheme, _)| scheme);
    match scheme.filter(|scheme| scheme.chars().all(char::is_alphanumeric)) {
        Some("sqlite") => Ok("sqlite"),
        Some("postgres" | "postgresql") => Ok("postgres"),
        Some("mysql" | "mariadb") => Ok("mysql"),
        Some(other) => Err(Error::input(format!("unknown URL scheme `{other}`")).hint(SCHEMES)),
        None => Err(Error::input("the URL has no scheme").hint(SCHEMES)),
    }
}

fn lacks(feature: &str) -> Error {
    Error::input(format!("this URL needs the `{feature}` feature of generic-dao"))
}

/// Opens a pool for the database that the URL names.
pub(crate) async fn connect(url: &str, config: &PoolConfig) -> Result<Box<dyn Pool>> {
    let feature = feature_for(url)?;
    config.validate()?;
    match feature {
        #[cfg(feature = "sqlite")]
        "sqlite" => Ok(Box::new(sqlite::SqlitePool::connect(url, config).await?)),
        #[cfg(feature = "postgres")]
        "postgres" => Ok(Box::new(postgres::PostgresPool::connect(url, config).await?)),
        #[cfg(feature = "mysql")]
        "mysql" => Ok(Box::new(mysql::MySqlPool::connect(url, config).await?)),
        _ => Err(lacks(feature)),
    }
}

/// The node of a cluster that the URL names.
fn server(url: &str) -> Result<Box<dyn Server>> {
    match feature_for(url)? {
        "sqlite" => Err(Error::input("a SQLite database cannot be one of several nodes")),
        #[cfg(feature = "postgres")]
        "postgres" => Ok(Box::new(postgres::PostgresServer::new(url)?)),
        #[cfg(feature = "mysql")]
        "mysql" => Ok(Box::new(mysql::MySqlServer::new(url)?)),
        feature => Err(lacks(feature)),
    }
}
