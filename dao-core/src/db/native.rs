//! The sqlx connection behind a [`Db`], for the user's own queries.

use std::fmt;
use std::time::Duration;

use tokio::runtime::Handle;

use super::Db;
use super::lease::Lease;
use super::scope::Holder;
use crate::driver::{Ending, Purpose};
use crate::error::Result;
use crate::sql::{Access, Backend};

/// A connection that takes longer to answer is still busy with a query that was dropped.
const ANSWER_WITHIN: Duration = Duration::from_secs(2);

/// An sqlx connection, from [`Db::connection`]. It goes back when dropped, and a transaction that
/// was begun on it and not ended is rolled back. Settings are put back as after a
/// [script](Db::execute_script).
pub struct NativeConnection {
    /// Taken only while dropping.
    lease: Option<Lease>,
    backend: Backend,
    runtime: Handle,
}

impl Db {
    /// A connection for sqlx's own API: one from the pool, or the transaction's if this handle is
    /// one. The transaction cannot be used until the connection is dropped.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
    /// # let db = generic_dao::Db::connect("sqlite::memory:").await?;
    /// use generic_dao::sqlx;
    ///
    /// let tx = db.begin().await?;
    /// let answer: i64 = sqlx::query_scalar("SELECT 6 * 7").fetch_one(tx.connection().await?.sqlite()?).await?;
    /// tx.commit().await?;
    /// # assert_eq!(answer, 42);
    /// # Ok(()) }
    /// ```
    pub async fn connection(&self) -> Result<NativeConnection> {
        let mut lease = self.watched_lease(Access::Read, Purpose::Settings).await?;
        lease.connection().settle().await;
        if let Some(scope) = &self.scope {
            scope.hold(Holder::Native);
        }
        Ok(NativeConnection {
            lease: Some(lease),
            backend: self.backend(),
            runtime: Handle::current(),
        })
    }
}

impl NativeConnection {
    /// The connection, or an error if the database is not SQLite.
    #[cfg(feature = "sqlite")]
    pub fn sqlite(&mut self) -> Result<&mut sqlx::SqliteConnection> {
        self.downcast(Backend::Sqlite)
    }

    /// The connection, or an error if the database is not PostgreSQL.
    #[cfg(feature = "postgres")]
    pub fn postgres(&mut self) -> Result<&mut sqlx::PgConnection> {
        self.downcast(Backend::Postgres)
    }

    /// The connection, or an error if the database is neither MySQL nor MariaDB.
    #[cfg(feature = "mysql")]
    pub fn mysql(&mut self) -> Result<&mut sqlx::MySqlConnection> {
        self.downcast(Backend::MySql)
    }

    #[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
    fn downcast<C: 'static>(&mut self, wanted: Backend) -> Result<&mut C> {
        let actual = self.backend;
        let connection =
            self.lease.as_mut().and_then(|lease| lease.connection().native()?.downcast_mut());
        connection.ok_or_else(|| {
            crate::Error::input(format!("the connection is to {actual}, not to {wanted}"))
        })
    }
}

impl Drop for NativeConnection {
    fn drop(&mut self) {
        // In a transaction, the next statement checks what the user's queries did.
        let Some(mut lease) = self.lease.take().filter(|lease| lease.scope.is_none()) else {
            return;
        };
        // The pool gets the connection back only if it proves to be clean.
        lease.in_flight = Some(Access::Write);
        self.runtime.spawn(async move {
            let check = lease.connection().end_stray_transaction();
            if let Ok(Ok(false)) = tokio::time::timeout(ANSWER_WITHIN, check).await {
                lease.restore_settings(Ending::Succeeded).await;
                lease.landed(None);
            }
        });
    }
}

impl fmt::Debug for NativeConnection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("NativeConnection").field(&self.backend).finish()
    }
}
