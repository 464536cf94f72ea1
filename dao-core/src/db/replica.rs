//! The read-only handle of a [`Db`].

use std::sync::Arc;

use async_stream::try_stream;
use futures_util::TryStreamExt;

use super::Db;
use super::scope::Holder;
use crate::driver::Batches;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::named::statements_beginning;
use crate::sql::{Access, Backend, Statement};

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

    /// Whether it counts as a write perhaps only because it calls one of the server's functions.
    pub(super) fn is_doubtful_query(&self, statement: &Statement) -> bool {
        const QUERIES: &str = "select values table with show explain describe desc";
        statement.access == Access::Write
            && !self.in_transaction()
            && self.backend() != Backend::Sqlite
            && statements_beginning(self.backend(), &statement.sql, QUERIES).all(|is_one| is_one)
    }

    /// A replica's transaction is read-only, so there the server refuses a query that does write.
    pub(super) fn read_in_transaction(
        self,
        statement: Statement,
        holder: Holder,
    ) -> Batches<'static> {
        Box::pin(try_stream! {
            let transaction = self.begin().await?;
            let mut batches = transaction.batches(Statement { access: Access::Read, ..statement }, holder);
            while let Some(batch) = batches.try_next().await? {
                yield batch;
            }
            drop(batches);
            transaction.commit().await?;
        })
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
