//! The use of a connection, from the pool or from a transaction, and what follows when that use
//! fails or is cancelled.

use futures_util::future::BoxFuture;

use super::Db;
use super::run::RECONNECTS;
use super::scope::{Holder, Owed, Scope};
use crate::driver::{Connection, Ending, Purpose};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Access, Backend};

/// Set before the user's own SQL runs in a transaction. If releasing it fails afterwards, the
/// transaction did not survive.
const CANARY: &str = "dao_canary";

pub(super) fn savepoint_name(depth: usize) -> String {
    format!("dao_{depth}")
}

pub(super) struct Lease {
    /// Taken only while dropping.
    connection: Option<Box<dyn Connection>>,
    pub scope: Option<Scope>,
    pub backend: Backend,
    /// Set while the database is at work, so that a drop can tell that it cancels something.
    pub in_flight: Option<Access>,
}

impl Db {
    pub(super) async fn lease(&self, access: Access, holder: Holder) -> Result<Lease> {
        if access == Access::Write {
            self.ensure_writer("write")?;
        }
        let Some(scope) = &self.scope else {
            return Ok(self.lease_of(self.database.pool.acquire(access == Access::Write).await?));
        };
        if access == Access::Write && scope.is_read_only() {
            return Err(Error::message(ErrorKind::Transaction, "the transaction is read-only"));
        }
        let (connection, owed) = scope.take().await?;
        let mut lease = self.lease_of(connection);
        if let Some(owed) = owed {
            lease.pay(owed, scope).await?;
        }
        if holder != Holder::Statement {
            scope.hold(holder);
        }
        Ok(lease)
    }

    pub(super) fn lease_of(&self, connection: Box<dyn Connection>) -> Lease {
        Lease {
            connection: Some(connection),
            scope: self.scope.clone(),
            backend: self.backend(),
            in_flight: None,
        }
    }

    /// A lease for the user's own SQL. Nothing of it has run yet, so a dead connection is passed over.
    pub(super) async fn watched_lease(&self, access: Access, purpose: Purpose) -> Result<Lease> {
        let mut reconnects = if self.in_transaction() { 0 } else { RECONNECTS };
        loop {
            let mut lease = self.lease(access, Holder::Statement).await?;
            match lease.watch(purpose).await {
                Err(error) if error.kind() == ErrorKind::Connection && reconnects > 0 => {
                    reconnects -= 1
                }
                watched => return watched.map(|()| lease),
            }
        }
    }
}

impl Lease {
    pub fn connection(&mut self) -> &mut dyn Connection {
        self.connection.as_deref_mut().expect("a dropped lease is not used")
    }

    pub fn into_connection(mut self) -> Box<dyn Connection> {
        self.connection.take().expect("a dropped lease is not used")
    }

    /// Runs `work` on the connection and remembers a failure.
    pub async fn run<'a, R>(
        &'a mut self,
        access: Access,
        work: impl FnOnce(&'a mut dyn Connection) -> BoxFuture<'a, Result<R>>,
    ) -> Result<R> {
        self.in_flight = Some(access);
        let result =
            work(self.connection.as_deref_mut().expect("a dropped lease is not used")).await;
        self.in_flight = conclude(self.scope.as_ref(), result.as_ref().err());
        result
    }

    /// Notes the end of work that set `in_flight`.
    pub fn landed(&mut self, failure: Option<&Error>) {
        self.in_flight = conclude(self.scope.as_ref(), failure);
    }

    pub async fn script(&mut self, sql: &str) -> Result<()> {
        self.run(Access::Write, |connection| connection.script(sql)).await
    }

    /// Prepares for the user's own SQL, which may change settings, and whose failures we may not see.
    async fn watch(&mut self, purpose: Purpose) -> Result<()> {
        self.run(Access::Write, |connection| connection.remember_settings(purpose)).await?;
        if let Some(scope) = self.scope.clone() {
            self.script(&format!("SAVEPOINT {CANARY}")).await?;
            scope.owe_check();
        }
        Ok(())
    }

    /// Puts back the settings that the user's own SQL changed. If that fails, the connection is
    /// closed when it is dropped, so only a transaction needs to know.
    pub async fn restore_settings(&mut self, ending: Ending) {
        let before = self.in_flight.replace(Access::Write);
        if let Err(error) = self.connection().restore_settings(ending).await
            && let Some(scope) = &self.scope
        {
            scope.doom(format!("the session's settings could not be put back ({error})"));
        }
        self.in_flight = before;
    }

    async fn pay(&mut self, owed: Owed, scope: &Scope) -> Result<()> {
        self.in_flight = Some(Access::Write);
        let sql = match owed {
            Owed::Rollback(depth) => {
                format!("ROLLBACK TO SAVEPOINT {0}; RELEASE SAVEPOINT {0}", savepoint_name(depth))
            }
            Owed::Check => format!("RELEASE SAVEPOINT {CANARY}"),
        };
        let failure = self.connection().script(&sql).await.err().map(|error| match owed {
            // Galera reports at the next statement that it has aborted a transaction.
            Owed::Rollback(_) if error.kind() == ErrorKind::Conflict => error,
            Owed::Rollback(_) => {
                scope.doom(format!(
                    "the database ended it while an inner transaction was open ({error})"
                ));
                error
            }
            Owed::Check => error.context(
                "SQL on the native connection or in a script failed, or ended the transaction",
            ),
        });
        self.landed(failure.as_ref());
        if self.in_flight.is_none() {
            let ending = match owed {
                _ if failure.is_some() => Ending::Failed,
                Owed::Rollback(_) => Ending::RolledBack,
                Owed::Check => Ending::Succeeded,
            };
            self.restore_settings(ending).await;
        }
        match failure {
            Some(conflict) if conflict.kind() == ErrorKind::Conflict => Err(conflict),
            _ => scope.ensure_usable(),
        }
    }
}

/// What is still in flight after a result: a failed connection is in an unknown state.
fn conclude(scope: Option<&Scope>, failure: Option<&Error>) -> Option<Access> {
    let failure = failure?;
    if let Some(scope) = scope {
        scope.record(failure);
    }
    (failure.kind() == ErrorKind::Connection).then_some(Access::Write)
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut connection = self.connection.take();
        // sqlx's SQLite worker just stops reading. With a server, part of an answer may be unread.
        let harmless = self.backend == Backend::Sqlite && self.in_flight == Some(Access::Read);
        if self.in_flight.is_some() && !harmless {
            if let Some(scope) = &self.scope {
                scope.doom("a statement was cancelled, so its outcome is unknown");
            }
            if let Some(mut connection) = connection.take() {
                connection.discard();
            }
        }
        if let Some(scope) = &self.scope {
            scope.give_back(connection);
        }
    }
}
