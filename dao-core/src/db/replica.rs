//! The read-only handle of a [`Db`].

use std::sync::Arc;

use super::Db;
use crate::error::{Error, ErrorKind, Result};

impl Db {
    /// A read-only handle. On a [cluster](crate::DbBuilder::connect_cluster), each of its calls or
    /// transactions goes to the next of the nodes beside the writer, or to the writer if none is
    /// ready. On one server it shares the pool, and in a transaction it stays in that.
    ///
    /// On Galera a read sees all that was committed before it. A PostgreSQL replica may lag. A write
    /// or a named lock is a [`Transaction`](ErrorKind::Transaction) error.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
    /// # let db = generic_dao::Db::connect("sqlite::memory:").await?;
    /// db.execute_script("CREATE TABLE notes (text TEXT)").await?;
    /// let notes: i64 = db.replica().sql("SELECT count(*) FROM notes").one().await?;
    /// assert_eq!(notes, 0);
    /// assert!(db.replica().execute_script("DROP TABLE notes").await.is_err());
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn replica(&self) -> Db {
        let replicas = self.database.replicas.as_ref().filter(|_| !self.in_transaction());
        let database = Arc::clone(replicas.unwrap_or(&self.database));
        Db { database, scope: self.scope.clone(), is_replica: true }
    }

    /// Whether the handle follows a cluster's roles, rather than staying with one server.
    pub(crate) fn is_cluster(&self) -> bool {
        self.database.pool.is_cluster()
    }

    /// `what` says what only the writer can do.
    #[inline]
    pub(super) fn ensure_writer(&self, what: &str) -> Result<()> {
        if self.is_replica { Err(read_only(what)) } else { Ok(()) }
    }
}

#[cold]
fn read_only(what: &str) -> Error {
    Error::message(ErrorKind::Transaction, "the handle from `replica()` is read-only")
        .hint(format_args!("{what} on the `Db` that it came from"))
}
