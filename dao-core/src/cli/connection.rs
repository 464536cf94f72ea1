//! The database that a command works on.

use std::{fmt, io};

use clap::Args;

use super::COMMON;
use crate::db::{Db, DbBuilder};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::Dialect;

#[derive(Clone, Args)]
#[group(skip)]
pub(super) struct Connection {
    /// sqlite:FILE, postgres://… or mysql://…; for a cluster, once for each node
    #[arg(long, global = true, value_name = "URL", env = "DATABASE_URL", hide_env_values = true)]
    #[arg(help_heading = COMMON)]
    database_url: Vec<String>,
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

    /// Like [`Self::with`], but a missing SQLite file counts as an empty database, and stays missing.
    pub async fn or_empty<T, F>(&self, work: impl Fn(Db) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        match self.with(&work).await {
            Err(error) if is_missing_file(&error) && self.urls()?[0].starts_with("sqlite:") => {
                work(Db::connect("sqlite::memory:").await?).await
            }
            outcome => outcome,
        }
    }

    /// Connects only to tell MariaDB from MySQL.
    pub async fn dialect(&self) -> Result<Dialect> {
        let urls = self.urls().map_err(|error| error.hint("or choose a --dialect"))?;
        match urls[0].split_once(':') {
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
        let builder = builder.keep_time_zone(self.keep_time_zone);
        let db = match self.urls()?.as_slice() {
            [only] => builder.connect(only).await?,
            several => builder.connect_cluster(several).await?,
        };
        let result = work(db.clone()).await;
        db.close().await;
        result
    }

    /// At least one.
    fn urls(&self) -> Result<Vec<&str>> {
        if self.database_url.iter().all(String::is_empty) {
            return Err(Error::input(
                "no database is named; pass --database-url or set DATABASE_URL",
            ));
        }
        Ok(self.database_url.iter().flat_map(|list| split(list)).collect())
    }
}

fn is_missing_file(error: &Error) -> bool {
    error.kind() == ErrorKind::Connection && error.io_kind() == Some(io::ErrorKind::NotFound)
}

/// Splits at a comma or a space before a server's scheme. Others belong to a URL or a file's name.
fn split(list: &str) -> Vec<&str> {
    let is_separator = |letter: char| letter == ',' || letter.is_whitespace();
    let names_server = |text: &str| {
        let schemes = ["postgres://", "postgresql://", "mysql://", "mariadb://"];
        schemes.iter().any(|scheme| text.starts_with(scheme))
    };
    let (mut urls, mut start) = (Vec::new(), 0);
    for (position, separator) in list.match_indices(is_separator) {
        let next = position + separator.len();
        if names_server(list) && names_server(&list[next..]) {
            urls.push(list[start..position].trim_end_matches(is_separator));
            start = next;
        }
    }
    urls.push(&list[start..]);
    urls
}

// The URL can hold a password.
impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connection").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::split;

    #[test]
    fn a_list_is_split_only_before_a_scheme() {
        let urls = ["mysql://me:a,b c@one/db", "mysql://two/db", "mariadb://three/db"];
        for separator in [",", " ", ", ", "\n  "] {
            assert_eq!(split(&urls.join(separator)), urls);
        }
        assert_eq!(split("sqlite:my, mysql://file"), ["sqlite:my, mysql://file"]);
    }
}
