//! One connection for the whole of a migration, while no other process migrates.

use std::time::{Duration, Instant};

use futures_util::future::BoxFuture;

use super::lease::Lease;
use super::run::log;
use super::tables::OnConnection;
use super::{Db, LockGuard};
use crate::catalog::definitions::unprepared;
use crate::catalog::{Ask, Question};
use crate::driver::{Connection, Ending, Isolation, LockHome, Purpose};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Access, Backend};
use crate::value::ValueBuffer;

const SQLITE_LOCK: &str = "generic-dao: migrate";
const PAUSE: Duration = Duration::from_millis(50);

/// Unless it is [finished](Self::finish), its connection is closed, which frees the lock.
pub(crate) struct Session {
    db: Db,
    lease: Lease,
    /// Absent while it waits for a server's lock.
    turn: Option<Turn>,
    /// The name of the database on a server.
    pub database: String,
}

/// What keeps other processes waiting.
enum Turn {
    File(LockGuard),
    /// The session's own lock, by the SQL that frees it. It outlives a killed process for as long as
    /// the server works on that one's last statement.
    Own(String),
    /// Behind a pooler, only a transaction can hold a lock.
    Transaction(Box<dyn Connection>),
}

impl Db {
    /// Waits until no other process has a session.
    pub(crate) async fn session(&self) -> Result<Session> {
        if self.in_transaction() {
            let message = "migrations begin their own transactions, so they cannot run in one";
            return Err(Error::message(ErrorKind::Transaction, message));
        }
        let turn = match self.backend() {
            Backend::Sqlite => Some(Turn::File(self.lock(SQLITE_LOCK).await?)),
            _ => None,
        };
        let mut lease = self.watched_lease(Access::Write, Purpose::Work).await?;
        lease.in_flight = Some(Access::Write);
        let mut session = Session { db: self.clone(), lease, turn, database: String::new() };
        if session.turn.is_none() {
            session.take_server_lock().await?;
        }
        Ok(session)
    }
}

impl Session {
    /// It is the lock of sqlx's migrator, so the two take turns as well.
    async fn take_server_lock(&mut self) -> Result<()> {
        let is_mysql = self.backend() == Backend::MySql;
        let name = if is_mysql { "SELECT database()" } else { "SELECT current_database()::text" };
        let name = unprepared(name).values::<Option<String>>(self).await?.pop().flatten();
        self.database = name.ok_or_else(|| Error::input("the URL names no database"))?;
        let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(self.database.as_bytes());
        let key = 0x3d32_ad9e * i64::from(crc);

        if let LockHome::Server { sessions: false } = self.db.database.pool.lock_home().await? {
            let mut holder = self.db.database.pool.open_extra().await?;
            holder.begin(Isolation::ReadCommitted, false).await?;
            let take = format!("pg_try_advisory_xact_lock({key})");
            until_granted(&mut OnConnection(Backend::Postgres, &mut *holder), &take).await?;
            // A plain statement ends whatever still holds the snapshot of the last.
            holder.script("SELECT").await?;
            self.turn = Some(Turn::Transaction(holder));
            return Ok(());
        }
        let (take, free) = match is_mysql {
            true => (format!("GET_LOCK('{key:x}', 1)"), format!("RELEASE_LOCK('{key:x}')")),
            false => (format!("pg_try_advisory_lock({key})"), format!("pg_advisory_unlock({key})")),
        };
        until_granted(self, &take).await?;
        self.turn = Some(Turn::Own(format!("SELECT {free}")));
        self.lease.connection().confirm_writer().await
    }

    pub async fn run(&mut self, sql: &str) -> Result<()> {
        let started = Instant::now();
        let result = self.lease.connection().users_script(sql).await;
        // A migration can hold values and passwords.
        log("(migration)", started, result.as_ref().err());
        result
    }

    pub async fn begin(&mut self) -> Result<()> {
        self.lease.connection().begin(Isolation::ReadCommitted, false).await
    }

    pub async fn commit(&mut self) -> Result<()> {
        let connection = self.lease.connection();
        // Behind a pooler, the commit would leave them with a server that others get.
        if self.db.backend() == Backend::Postgres {
            connection.restore_settings(Ending::Failed).await?;
        }
        connection.commit().await
    }

    pub async fn rollback(&mut self) -> Result<()> {
        self.lease.connection().rollback().await
    }

    /// Ends what a file's own SQL left open, and puts its settings back. It says whether that
    /// rolled a transaction back.
    pub async fn reset(&mut self) -> Result<bool> {
        let connection = self.lease.connection();
        let left_open = connection.end_stray_transaction().await?;
        connection.restore_settings(Ending::Failed).await?;
        connection.remember_settings(Purpose::Work).await?;
        Ok(left_open)
    }

    /// Gives the connection back and lets the next process in. A connection that fails at this is
    /// closed, which does the same.
    pub async fn finish(mut self) {
        let connection = self.lease.connection();
        let mut is_clean = connection.end_stray_transaction().await.is_ok()
            && connection.restore_settings(Ending::Failed).await.is_ok();
        match self.turn.take() {
            Some(Turn::File(guard)) => _ = guard.release().await,
            Some(Turn::Own(free)) => is_clean = is_clean && connection.script(&free).await.is_ok(),
            Some(Turn::Transaction(mut holder)) => _ = holder.rollback().await,
            None => {}
        }
        if is_clean {
            self.lease.landed(None);
        }
    }
}

/// A statement that waited in PostgreSQL would deadlock with the holder's `CREATE INDEX CONCURRENTLY`.
async fn until_granted(ask: &mut dyn Ask, attempt: &str) -> Result<()> {
    let question = || unprepared(format!("SELECT {attempt}"));
    while question().values::<Option<bool>>(ask).await? != [Some(true)] {
        tokio::time::sleep(PAUSE).await;
    }
    Ok(())
}

impl Drop for Session {
    fn drop(&mut self) {
        self.db.forget_tables();
    }
}

impl Ask for Session {
    fn backend(&self) -> Backend {
        self.db.backend()
    }

    fn rows<'a>(&'a mut self, question: &'a Question) -> BoxFuture<'a, Result<Vec<ValueBuffer>>> {
        Box::pin(async {
            OnConnection(self.backend(), self.lease.connection()).rows(question).await
        })
    }
}
