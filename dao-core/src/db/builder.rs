//! The ways to get a [`Db`].

use std::time::Duration;

use super::Db;
use crate::driver::{self, PoolConfig};
use crate::error::{Error, Result};
use crate::sql::Dialect;

/// Settings for [`Db::builder`].
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct DbBuilder {
    config: PoolConfig,
    dialect: Option<Dialect>,
}

impl DbBuilder {
    /// The size of the pool. The default is 10.
    pub fn max_connections(mut self, connections: u32) -> Self {
        self.config.max_connections = connections;
        self
    }

    /// How long to wait for a connection. The default is 30 seconds.
    pub fn acquire_timeout(mut self, timeout: Duration) -> Self {
        // sqlx adds this to the clock, which would overflow.
        const A_YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
        self.config.acquire_timeout = timeout.min(A_YEAR);
        self
    }

    /// How long SQLite waits for another connection's lock. The default is 5 seconds.
    pub fn busy_timeout(mut self, timeout: Duration) -> Self {
        // sqlx panics on more.
        self.config.busy_timeout = timeout.min(Duration::from_millis(i32::MAX as u64));
        self
    }

    /// Creates a missing SQLite file, in WAL mode. A server's database is never created.
    pub fn create_if_missing(mut self, create: bool) -> Self {
        self.config.create_if_missing = create;
        self
    }

    /// Keeps no state in the server's session, as PgBouncer's transaction mode requires: no named
    /// prepared statements, and no [`Db::lock`].
    pub fn transaction_pooling(mut self, enabled: bool) -> Self {
        self.config.transaction_pooling = enabled;
        self
    }

    /// Gives each session the time zone that the database's own client gets, instead of UTC. That
    /// decides what the database itself computes, such as `DEFAULT now()` in a column without a zone.
    ///
    /// It is for PostgreSQL. SQLite has no zone, and on MySQL connecting is refused.
    pub fn keep_time_zone(mut self, keep: bool) -> Self {
        self.config.keep_time_zone = keep;
        self
    }

    /// Runs SQLite's short reads on the caller's thread, which is several times faster than handing
    /// them to another. The thread then waits for the disk if the pages are not in memory.
    ///
    /// It covers the reads of a `Dao` or a `Query` outside a transaction. One that turns out to be
    /// long, or finds the file locked, goes the usual way. It has no effect on a server.
    pub fn inline_reads(mut self, inline: bool) -> Self {
        self.config.inline_reads = inline;
        self
    }

    /// Uses this dialect instead of asking the server, for a proxy that reports another version.
    /// [`Dialect::MySql`] works on MariaDB too.
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.dialect = Some(dialect);
        self
    }

    /// Opens the pool, and fails unless a first connection succeeds.
    pub async fn connect(self, url: impl AsRef<str>) -> Result<Db> {
        let pool = driver::connect(url.as_ref(), &self.config).await?;
        self.with_dialect(Db::new(pool))
    }

    /// Connects to a Galera cluster, or to a PostgreSQL primary with its replicas. Name every node,
    /// in any order. It fails unless it reaches the writer; the others may be down.
    ///
    /// All calls go to the writer: the first member of Galera's view that is ready, or PostgreSQL's
    /// primary. Every process finds the same one, so locks and `exclusive` hold as on one server.
    /// When the cluster replaces it, calls in progress fail, its locks are lost, and later calls
    /// wait for its successor. [`Db::replica`] reads from the other nodes.
    ///
    /// A list of one server that is no Galera node, or of one SQLite database, works too.
    ///
    /// ```no_run
    /// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
    /// let urls = ["db1", "db2", "db3"].map(|host| format!("mysql://shop@{host}/shop"));
    /// let db = generic_dao::Db::builder().connect_cluster(urls).await?;
    /// let orders: i64 = db.replica().sql("SELECT count(*) FROM orders").one().await?;
    /// # Ok(()) }
    /// ```
    pub async fn connect_cluster(
        self,
        urls: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Db> {
        let urls = urls.into_iter().map(|url| url.as_ref().to_owned()).collect();
        let pools = Box::pin(driver::cluster::connect(urls, &self.config)).await?;
        self.with_dialect(Db::with_replicas(pools.writer, pools.replicas))
    }

    fn with_dialect(&self, db: Db) -> Result<Db> {
        let Some(dialect) = self.dialect else { return Ok(db) };
        if dialect.backend() != db.backend() {
            return Err(Error::input(format!(
                "the URL is for {}, which does not speak the dialect {dialect:?}",
                db.backend()
            )));
        }
        for database in [&db.database].into_iter().chain(&db.database.replicas) {
            _ = database.dialect.set(dialect);
        }
        Ok(db)
    }
}

/// Shares an existing pool, with the settings it has. A progress handler on its connections is
/// replaced by the one that stops dropped statements.
#[cfg(feature = "sqlite")]
impl From<sqlx::SqlitePool> for Db {
    fn from(pool: sqlx::SqlitePool) -> Self {
        Db::new(Box::new(driver::sqlite::SqlitePool::from(pool)))
    }
}

/// Shares an existing pool, with the settings it has.
#[cfg(feature = "postgres")]
impl From<sqlx::PgPool> for Db {
    fn from(pool: sqlx::PgPool) -> Self {
        Db::new(Box::new(driver::postgres::PostgresPool::from(pool)))
    }
}

/// Shares an existing pool, with the settings it has.
#[cfg(feature = "mysql")]
impl From<sqlx::MySqlPool> for Db {
    fn from(pool: sqlx::MySqlPool) -> Self {
        Db::new(Box::new(driver::mysql::MySqlPool::from(pool)))
    }
}
