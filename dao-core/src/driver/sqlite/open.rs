//! From a URL to a SQLite database that is known to open.

use std::str::FromStr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use sqlx::sqlite::{SqliteConnectOptions, SqliteConnection};
use sqlx::{ConnectOptions, Connection, Executor};

use crate::driver::PoolConfig;
use crate::driver::pooled::connect_directly;
use crate::error::{Error, ErrorKind, Result};

pub(super) struct Opened {
    pub options: SqliteConnectOptions,
    /// A database in memory lasts as long as one connection to it does.
    pub anchor: Option<SqliteConnection>,
}

pub(super) async fn open(url: &str, config: &PoolConfig) -> Result<Opened> {
    let (path, query) = url.split_once('?').unwrap_or((url, ""));
    let path = path.trim_start_matches("sqlite://").trim_start_matches("sqlite:");
    let has = |parameter: &str| query.split('&').any(|pair| pair == parameter);
    let mut options = SqliteConnectOptions::from_str(url)?
        .busy_timeout(config.busy_timeout)
        .disable_statement_logging();
    let file = options.get_filename().to_owned();
    if path == ":memory:" || file.as_os_str() == ":memory:" || has("mode=memory") {
        return in_own_memory(options, config).await;
    }
    if has("vfs=memdb") {
        // SQLite shares such a database within the process if its name begins with a slash.
        return match path.starts_with('/') {
            true => in_memory(options, config).await,
            false => in_own_memory(options, config).await,
        };
    }
    if path.is_empty() {
        return Err(Error::input("the URL names no file")
            .hint("write `sqlite:shop.db` or `sqlite::memory:`"));
    }

    let is_new = !path.starts_with("file:") && matches!(file.try_exists(), Ok(false));
    if config.create_if_missing {
        options = options.create_if_missing(true);
    } else if is_new && !has("mode=rwc") {
        let message = format!("the SQLite file {} does not exist", file.display());
        let hint = "to create it, add `?mode=rwc` to the URL or use `Db::builder().create_if_missing(true)`";
        let missing = std::io::Error::from(std::io::ErrorKind::NotFound);
        return Err(Error::message(ErrorKind::Connection, message).hint(hint).with_source(missing));
    }
    let is_on_disk = try_file(&options, is_new, config).await;
    match is_on_disk
        .map_err(|error| error.context(format_args!("cannot open {}", file.display())))?
    {
        true => Ok(Opened { options, anchor: None }),
        false => in_own_memory(options, config).await,
    }
}

/// Says whether the name leads to a file that lasts. SQLite has many spellings for one that does not.
async fn try_file(
    options: &SqliteConnectOptions,
    is_new: bool,
    config: &PoolConfig,
) -> Result<bool> {
    let mut first = connect_directly(options, config.acquire_timeout).await?;
    // Opening alone reads nothing, so it would accept a file that is no database.
    let sql = if is_new { "PRAGMA journal_mode = WAL" } else { "PRAGMA schema_version" };
    let started = Instant::now();
    // Of several that switch a file to WAL at once, SQLite refuses all but one without waiting.
    while let Err(error) = first.execute(sql).await.map_err(Error::from) {
        if error.kind() != ErrorKind::Conflict || started.elapsed() >= config.busy_timeout {
            return Err(error);
        }
        tokio::time::sleep(Duration::from_millis(fastrand::u64(1..10))).await;
    }
    let question = "SELECT file <> '' AND journal_mode <> 'memory' \
                    FROM pragma_database_list, pragma_journal_mode WHERE name = 'main'";
    let is_on_disk = sqlx::query_scalar(question).fetch_one(&mut first).await?;
    first.close().await?;
    Ok(is_on_disk)
}

/// Unlike a shared cache, this VFS locks as a file does, so waiting for it times out.
async fn in_own_memory(options: SqliteConnectOptions, config: &PoolConfig) -> Result<Opened> {
    static DATABASES: AtomicU64 = AtomicU64::new(0);
    let name = format!("/generic-dao-{}", DATABASES.fetch_add(1, Ordering::Relaxed));
    in_memory(options.in_memory(false).shared_cache(false).vfs("memdb").filename(name), config)
        .await
}

async fn in_memory(options: SqliteConnectOptions, config: &PoolConfig) -> Result<Opened> {
    let options = options.create_if_missing(true);
    let anchor = connect_directly(&options, config.acquire_timeout).await?;
    Ok(Opened { options, anchor: Some(anchor) })
}
