//! The database handle, its transactions and its locks.

mod builder;
mod explain;
mod lease;
mod lock;
mod native;
mod run;
mod scope;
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
}

struct Database {
    pool: Box<dyn Pool>,
    dialect: OnceLock<Dialect>,
    locks: lock::LocalLocks,
    tables: tables::KnownTables,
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
        Self {
            database: Arc::new(Database {
                pool,
                dialect: OnceLock::new(),
                locks: Default::default(),
                tables: Default::default(),
            }),
            scope: None,
        }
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
