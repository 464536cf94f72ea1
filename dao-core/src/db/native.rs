//! The sqlx connection behind a [`Db`], for the user's own queries.

use std::fmt;

use super::Db;
use super::lease::Lease;
use super::scope::Holder;
use crate::error::Result;
use crate::sql::Access;

/// An sqlx connection, from [`Db::connection`]. It goes back when dropped.
pub struct NativeConnection(Lease);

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
        let mut lease = self.lease(Access::Read, Holder::Statement).await?;
        lease.watch_transaction().await?;
        lease.connection().settle().await;
        if let Some(scope) = &self.scope {
            scope.hold(Holder::Native);
        }
        Ok(NativeConnection(lease))
    }
}

impl NativeConnection {
    /// The connection, or an error if the database is not SQLite.
    #[cfg(feature = "sqlite")]
    pub fn sqlite(&mut self) -> Result<&mut sqlx::SqliteConnection> {
        self.downcast(crate::Backend::Sqlite)
    }

    /// The connection, or an error if the database is not PostgreSQL.
    #[cfg(feature = "postgres")]
    pub fn postgres(&mut self) -> Result<&mut sqlx::PgConnection> {
        self.downcast(crate::Backend::Postgres)
    }

    /// The connection, or an error if the database is neither MySQL nor MariaDB.
    #[cfg(feature = "mysql")]
    pub fn mysql(&mut self) -> Result<&mut sqlx::MySqlConnection> {
        self.downcast(crate::Backend::MySql)
    }

    #[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
    fn downcast<C: 'static>(&mut self, wanted: crate::Backend) -> Result<&mut C> {
        let actual = self.0.backend;
        let connection = self.0.connection().native().and_then(|native| native.downcast_mut());
        connection.ok_or_else(|| {
            crate::Error::input(format!("the connection is to {actual}, not to {wanted}"))
        })
    }
}

impl fmt::Debug for NativeConnection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("NativeConnection").field(&self.0.backend).finish()
    }
}
