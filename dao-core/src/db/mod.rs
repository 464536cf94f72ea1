//! The database handle, its transactions and its locks.

mod builder;
mod explain;
mod lease;
mod lock;
mod native;
mod replica;
mod run;
mod scope;
#[cfg(feature = "migrate")]
mod session;
#[cfg(feature = "files")]
mod snapshots;
mod subqueries;
mod tables;
mod transaction;
#[cfg(feature = "files")]
mod variables;

use std::fmt;
use std::sync::{Arc, OnceLock};

pub use builder::DbBuilder;
pub use lock::{LockGuard, LockKey};
pub use native::NativeConnection;
#[cfg(feature = "migrate")]
pub(crate) use session::Session;
pub(crate) use transaction::backoff;
pub use transaction::{Transaction, TxOptions};
#[cfg(feature = "files")]
pub(crate) use variables::ChangedVariable;

use self::scope::Scope;
use crate::driver::Pool;
use crate::error::Result;
use crate::sql::{Access, Backend, Dialect, Statement};

/// A connection pool, or one transaction on it. Clones are cheap and share the pool or transaction,
/// so a function that takes `&Db` works in both.
///
/// ```
/// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
/// use generic_dao::{Backend, Db};
///
/// let db = Db::connect("sqlite::memory:").await?;
/// db.execute_script("CREATE TABLE notes (text TEXT)").await?;
/// assert_eq!(db.backend(), Backend::Sqlite);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Db {
    database: Arc<Database>,
    scope: Option<Scope>,
    is_replica: bool,
}

struct Database {
    pool: Box<dyn Pool>,
    dialect: OnceLock<Dialect>,
    locks: lock::LocalLocks,
    tables: tables::KnownTables,
    /// A cluster's other nodes. They may lag, so what is known of their tables is kept apart.
    replicas: Option<Arc<Database>>,
}

impl Database {
    fn new(pool: Box<dyn Pool>, replicas: Option<Box<dyn Pool>>) -> Arc<Self> {
        Arc::new(Self {
            pool,
            dialect: OnceLock::new(),
            locks: Default::default(),
            tables: Default::default(),
            replicas: replicas.map(|replicas| Self::new(replicas, None)),
        })
    }
}

impl Db {
    /// Connects to `sqlite:FILE`, `sqlite::memory:`, `postgres://…` or `mysql://…`.
    ///
    /// A missing SQLite file is an error; see [`DbBuilder::create_if_missing`].
    pub async fn connect(url: impl AsRef<str>) -> Result<Db> {
        Self::builder().connect(url).await
    }

    /// Connects with other settings than the defaults.
    pub fn builder() -> DbBuilder {
        DbBuilder::default()
    }

    fn new(pool: Box<dyn Pool>) -> Self {
        Self::with_replicas(pool, None)
    }

    fn with_replicas(pool: Box<dyn Pool>, replicas: Option<Box<dyn Pool>>) -> Self {
        Self { database: Database::new(pool, replicas), scope: None, is_replica: false }
    }

    /// The driver in use.
    pub fn backend(&self) -> Backend {
        self.database.pool.backend()
    }

    /// The flavour of SQL. To tell MariaDB from MySQL, this asks the server once.
    pub async fn dialect(&self) -> Result<Dialect> {
        if let Some(dialect) = self.database.dialect.get() {
            return Ok(*dialect);
        }
        let dialect = match self.backend() {
            Backend::Sqlite => Dialect::Sqlite,
            Backend::Postgres => Dialect::Postgres,
            Backend::MySql => {
                let version = self
                    .fetch_value::<String>(Statement::new(Access::Read, "SELECT VERSION()"))
                    .await?;
                if version.is_some_and(|version| version.contains("MariaDB")) {
                    Dialect::MariaDb
                } else {
                    Dialect::MySql
                }
            }
        };
        Ok(*self.database.dialect.get_or_init(|| dialect))
    }

    /// Whether this handle is a transaction rather than the pool.
    pub fn in_transaction(&self) -> bool {
        self.scope.is_some()
    }

    /// Closes the pool for every clone, once its connections have come back.
    pub async fn close(&self) {
        self.database.pool.close().await;
    }
}

impl fmt::Debug for Db {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Db")
            .field("backend", &self.backend())
            .field("in_transaction", &self.in_transaction())
            .finish()
    }
}
