//! Named locks that a server keeps: advisory locks on PostgreSQL, `GET_LOCK` on MySQL.
//!
//! Only numbers and hexadecimal digits of a key reach the SQL.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;

use super::LockKey;
use crate::db::Db;
use crate::db::scope::Holder;
use crate::driver::{Connection, Isolation};
use crate::entity::EntityDef;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Access, Backend, Statement};
use crate::value::{Field, ValueBuffer};

/// These questions never wait for a lock, so a longer silence means that the server is gone.
const ANSWER_WITHIN: Duration = Duration::from_secs(30);
/// MySQL notices a discarded connection only between statements, so it waits in short turns.
const TURN_IN_SECONDS: u32 = 1;

/// A lock on a connection that serves nothing else, and closes when this is dropped.
pub(super) struct SessionLock {
    connection: Arc<Mutex<Box<dyn Connection>>>,
    backend: Backend,
    key: LockKey,
}

fn question(sql: String) -> Statement {
    Statement { reusable: false, ..Statement::new(Access::Read, sql) }
}

fn yes_or_no(answer: &[ValueBuffer]) -> Result<Option<bool>> {
    let first = answer.iter().flat_map(ValueBuffer::iter).next();
    Ok(first.map(|row| row.read(0, Option::<bool>::decode)).transpose()?.flatten())
}

fn unlock_sql(backend: Backend, key: &LockKey) -> String {
    match backend {
        Backend::Postgres => format!("SELECT pg_advisory_unlock({})", key.advisory_arguments()),
        _ => format!("SELECT RELEASE_LOCK({})", key.mysql_name()),
    }
}

impl SessionLock {
    pub fn new(connection: Box<dyn Connection>, backend: Backend, key: &LockKey) -> Self {
        Self { connection: Arc::new(Mutex::new(connection)), backend, key: key.clone() }
    }

    pub async fn try_acquire(&self) -> Result<bool> {
        self.ask(match self.backend {
            Backend::Postgres => {
                format!("SELECT pg_try_advisory_lock({})", self.key.advisory_arguments())
            }
            _ => format!("SELECT GET_LOCK({}, 0)", self.key.mysql_name()),
        })
        .await
    }

    pub async fn is_held(&self) -> Result<bool> {
        let answer = self.ask(match self.backend {
            Backend::Postgres => "SELECT count(*) > 0 FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()".to_owned(),
            _ => format!("SELECT IS_USED_LOCK({}) = CONNECTION_ID()", self.key.mysql_name()),
        });
        no_if_disconnected(answer.await)
    }

    /// Says whether the lock was held.
    pub async fn release(&self) -> Result<bool> {
        no_if_disconnected(self.ask(unlock_sql(self.backend, &self.key)).await)
    }

    /// In a task of its own, so that cancelling the caller leaves the connection fit for the release.
    async fn ask(&self, sql: String) -> Result<bool> {
        let mut connection = Arc::clone(&self.connection).lock_owned().await;
        let answer = async move {
            let is_yes = yes_or_no(&connection.fetch_all(&question(sql)).await?)? == Some(true);
            // A node that is no longer the writer keeps its locks, but they exclude nobody.
            if is_yes {
                connection.confirm_writer().await?;
            }
            Ok(is_yes)
        };
        let answer = tokio::spawn(tokio::time::timeout(ANSWER_WITHIN, answer)).await;
        answer
            .map_err(|error| Error::new(ErrorKind::Other, error))?
            .map_err(|error| Error::new(ErrorKind::Connection, error))?
    }
}

fn no_if_disconnected(answer: Result<bool>) -> Result<bool> {
    match answer {
        Err(error) if error.kind() == ErrorKind::Connection => Ok(false),
        answer => answer,
    }
}

impl Db {
    /// Makes the writers of a table's `exclusive` flags take turns.
    pub(crate) async fn lock_flags_of(&self, entity: &EntityDef) -> Result<()> {
        let key = LockKey::of_table(entity);
        match (self.backend(), &self.scope) {
            // A SQLite transaction is the only writer already.
            (Backend::Sqlite, _) => Ok(()),
            // MySQL cannot see a deadlock between a named lock and the row locks that the user's
            // transaction may hold. Its locking reads see uncommitted rows, so the check after the
            // write is safe without the lock, which only saves retries.
            (Backend::MySql, Some(scope)) if scope.depth() > 0 => {
                let seconds = if scope.isolation() == Isolation::ReadCommitted { 2 } else { 0 };
                self.wait_on_own_connection(&key, true, Some(seconds)).await.map(drop)
            }
            _ => self.lock_for_transaction(key).await,
        }
    }

    pub(super) async fn lock_on_own_connection(&self, key: LockKey, sessions: bool) -> Result<()> {
        let granted = self.wait_on_own_connection(&key, sessions, None).await?;
        let refused = || format!("the server did not grant the lock {key}");
        granted.then_some(()).ok_or_else(|| Error::message(ErrorKind::LockTimeout, refused()))
    }

    /// Waits in the server, on the transaction's connection, where a deadlock can be detected.
    async fn wait_on_own_connection(
        &self,
        key: &LockKey,
        sessions: bool,
        mysql_seconds: Option<u32>,
    ) -> Result<bool> {
        let mut lease = self.lease(Access::Read, Holder::Statement).await?;
        let Some(scope) = self.scope.as_ref().filter(|scope| !scope.holds(key)) else {
            return Ok(true);
        };
        lease.connection().rely_on_lock();
        // PostgreSQL would take the snapshot when the wait begins, and hide what the holder commits.
        if self.backend() == Backend::Postgres && scope.isolation() > Isolation::ReadCommitted {
            let arguments = key.advisory_arguments();
            if lease.run(Access::Write, |it| it.lock_before_snapshot(&arguments)).await? {
                scope.keep(key.clone(), None);
                return Ok(true);
            }
        }
        let outermost = scope.depth() == 0;
        // As a script, it is taken again if the transaction has to begin again.
        if self.backend() == Backend::Postgres && outermost {
            let sql = format!("SELECT pg_advisory_xact_lock({})", key.advisory_arguments());
            lease.script(&sql).await?;
            scope.keep(key.clone(), None);
            return Ok(true);
        }
        // PostgreSQL frees a transaction's lock when the savepoint it was taken in rolls back.
        let for_session = self.backend() == Backend::MySql || sessions && !outermost;
        let wait = question(match self.backend() {
            Backend::Postgres if for_session => {
                format!("SELECT true, pg_advisory_lock({})", key.advisory_arguments())
            }
            Backend::Postgres => {
                format!("SELECT true, pg_advisory_xact_lock({})", key.advisory_arguments())
            }
            _ => format!(
                "SELECT GET_LOCK({}, {})",
                key.mysql_name(),
                mysql_seconds.unwrap_or(TURN_IN_SECONDS)
            ),
        });
        loop {
            let asked =
                lease.run(Access::Write, |connection| Box::pin(connection.fetch_all(&wait)));
            match yes_or_no(&asked.await?)? {
                Some(true) => break,
                Some(false) if mysql_seconds.is_none() => {}
                _ => return Ok(false),
            }
        }
        if for_session {
            lease.connection().after_transaction(unlock_sql(self.backend(), key));
        }
        if for_session || outermost {
            scope.keep(key.clone(), None);
        }
        Ok(true)
    }
}
