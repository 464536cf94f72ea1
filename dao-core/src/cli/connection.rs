//! The database that a command works on.

use std::fmt;

use clap::Args;

use super::COMMON;
use crate::db::{Db, DbBuilder};
use crate::error::{Error, Result};
use crate::sql::Dialect;

#[derive(Clone, Args)]
#[group(skip)]
pub(super) struct Connection {
    /// sqlite:FILE, postgres://… or mysql://…
    #[arg(long, global = true, value_name = "URL", env = "DATABASE_URL", hide_env_values = true)]
    #[arg(help_heading = COMMON)]
    database_url: Option<String>,
    /// Keep no session state, as PgBouncer's transaction mode requires
    #[arg(long, global = true)]
    #[arg(help_heading = COMMON)]
    transaction_pooling: bool,
    /// Work in a PostgreSQL database's own time zone instead of UTC
    #[arg(long, global = true)]
    #[arg(help_heading = COMMON)]
    keep_time_zone: bool,
}

impl Connection {
    /// Connects, does the work and closes the connections.
    pub async fn with<T, F>(&self, work: impl FnOnce(Db) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        self.connected(Db::builder(), work).await
    }

    /// Like [`Self::with`], but a missing SQLite file is created.
    pub async fn creating<T, F>(&self, work: impl FnOnce(Db) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        self.connected(Db::builder().create_if_missing(true), work).await
    }

    /// Connects only to tell MariaDB from MySQL.
    pub async fn dialect(&self) -> Result<Dialect> {
        let url = self.url().map_err(|error| error.hint("or choose a --dialect"))?;
        match url.split_once(':') {
            Some(("sqlite", _)) => Ok(Dialect::Sqlite),
            Some(("postgres" | "postgresql", _)) => Ok(Dialect::Postgres),
            _ => self.with(|db| async move { db.dialect().await }).await,
        }
    }

    async fn connected<T, F>(&self, builder: DbBuilder, work: impl FnOnce(Db) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let builder = builder.transaction_pooling(self.transaction_pooling);
        let db = builder.keep_time_zone(self.keep_time_zone).connect(self.url()?).await?;
        let result = work(db.clone()).await;
        db.close().await;
        result
    }

    fn url(&self) -> Result<&str> {
        let url = self.database_url.as_deref().filter(|url| !url.is_empty());
        url.ok_or_else(|| {
            Error::input("no database is named; pass --database-url or set DATABASE_URL")
        })
    }
}

// The URL can hold a password.
impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connection").finish_non_exhaustive()
    }
}
