//! Opening a SQLite database, and taking turns at writing to it.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use futures_util::future::BoxFuture;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Executor, Sqlite};
use tokio::sync::{Mutex, OnceCell, OwnedMutexGuard};

use super::connection::SqliteConnection;
use super::parking::Parking;
use crate::driver::pooled::{Connections, Held, connect_directly, pool_options};
use crate::driver::{Connection, LockHome, Pool, PoolConfig};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::Backend;

pub(crate) struct SqlitePool {
    pool: Connections<Sqlite>,
    parking: Option<Arc<Parking>>,
    /// SQLite's own waiters poll, so under load one can lose every time. Ours queue here first.
    write_turn: Arc<Mutex<()>>,
    turns_taken: AtomicU64,
    busy_timeout: Duration,
    /// A database in memory lasts as long as one connection to it does.
    anchor: Mutex<Option<sqlx::SqliteConnection>>,
    file: OnceCell<Option<PathBuf>>,
}

impl SqlitePool {
    pub async fn connect(url: &str, config: &PoolConfig) -> Result<Self> {
        let (path, query) = url.split_once('?').unwrap_or((url, ""));
        let path = path.trim_start_matches("sqlite://").trim_start_matches("sqlite:");
        let has_mode =
            |mode: &str| query.split('&').any(|pair| pair.strip_prefix("mode=") == Some(mode));
        let in_memory = path == ":memory:" || has_mode("memory");
        if path.is_empty() && !in_memory {
            return Err(Error::input("the URL names no file")
                .hint("write `sqlite:shop.db` or `sqlite::memory:`"));
        }

        let mut options = SqliteConnectOptions::from_str(url)?
            .busy_timeout(config.busy_timeout)
            .disable_statement_logging();
        let file = options.get_filename().to_owned();
        let is_new =
            !in_memory && !path.starts_with("file:") && matches!(file.try_exists(), Ok(false));
        if in_memory {
            // Unlike a shared cache, this VFS locks as a file does, so waiting for it times out.
            static DATABASES: AtomicU64 = AtomicU64::new(0);
            let name = format!("/generic-dao-{}", DATABASES.fetch_add(1, Ordering::Relaxed));
            options = options
                .in_memory(false)
                .shared_cache(false)
                .vfs("memdb")
                .filename(name)
                .create_if_missing(true);
        } else if config.create_if_missing {
            options = options.create_if_missing(true);
        } else if is_new && !has_mode("rwc") {
            let message = format!("the SQLite file {} does not exist", file.display());
            let hint = "to create it, add `?mode=rwc` to the URL or use `Db::builder().create_if_missing(true)`";
            return Err(Error::message(ErrorKind::Connection, message).hint(hint));
        }

        let first = async {
            let mut first = connect_directly(&options, config.acquire_timeout).await?;
            // Opening alone reads nothing, so it would accept a file that is no database.
            first
                .execute(if is_new { "PRAGMA journal_mode = WAL" } else { "PRAGMA schema_version" })
                .await?;
            Ok::<_, Error>(first)
        };
        let first = first
            .await
            .map_err(|error| error.context(format_args!("cannot open {}", file.display())))?;
        let anchor = if in_memory {
            Some(first)
        } else {
            sqlx::Connection::close(first).await?;
            None
        };
        let pool = Self::new(Connections::own(pool_options(config).connect_lazy_with(options)));
        Ok(Self { anchor: Mutex::new(anchor), busy_timeout: config.busy_timeout, ..pool })
    }

    fn new(pool: Connections<Sqlite>) -> Self {
        Self {
            parking: pool.shelf.clone().map(Parking::new),
            pool,
            write_turn: Arc::default(),
            turns_taken: AtomicU64::new(0),
            busy_timeout: PoolConfig::default().busy_timeout,
            anchor: Mutex::new(None),
            file: OnceCell::new(),
        }
    }

    /// Gives up only when the queue has stood still for the whole timeout.
    async fn take_write_turn(&self) -> Result<OwnedMutexGuard<()>> {
        let mut waiting = std::pin::pin!(Arc::clone(&self.write_turn).lock_owned());
        loop {
            let before = self.turns_taken.load(Ordering::Relaxed);
            if let Ok(turn) = tokio::time::timeout(self.busy_timeout, &mut waiting).await {
                self.turns_taken.fetch_add(1, Ordering::Relaxed);
                return Ok(turn);
            }
            if self.turns_taken.load(Ordering::Relaxed) == before {
                let message = format!(
                    "SQLite has one writer at a time, and a transaction has been it for over {:?}",
                    self.busy_timeout
                );
                let hint =
                    "inside a transaction, write through its own handle rather than the pool's";
                return Err(Error::message(ErrorKind::Conflict, message).hint(hint));
            }
        }
    }
}

impl From<sqlx::Pool<Sqlite>> for SqlitePool {
    fn from(pool: sqlx::Pool<Sqlite>) -> Self {
        Self::new(Connections::shared(pool))
    }
}

impl Pool for SqlitePool {
    fn backend(&self) -> Backend {
        Backend::Sqlite
    }

    fn acquire(&self, writes: bool) -> BoxFuture<'_, Result<Box<dyn Connection>>> {
        Box::pin(async move {
            let parking = self.parking.as_ref().filter(|_| !writes);
            if let Some(parked) = parking.and_then(SqliteConnection::unparked) {
                return Ok(parked);
            }
            let turn = if writes { Some(self.take_write_turn().await?) } else { None };
            Ok(SqliteConnection::boxed(Held::acquire(&self.pool).await?, turn, parking.cloned()))
        })
    }

    fn open_extra(&self) -> BoxFuture<'_, Result<Box<dyn Connection>>> {
        Box::pin(async {
            Ok(SqliteConnection::boxed(Held::open_extra(&self.pool).await?, None, None))
        })
    }

    fn lock_home(&self) -> BoxFuture<'_, Result<LockHome>> {
        let ask = || async {
            if self.anchor.lock().await.is_some() {
                return Ok(None);
            }
            // SQLite's own name for the file is the same however the URL spelt it.
            let question =
                sqlx::query_scalar("SELECT file FROM pragma_database_list WHERE name = 'main'");
            let file: String =
                question.fetch_one(&mut *Held::open_extra(&self.pool).await?).await?;
            Ok::<_, Error>((!file.is_empty()).then(|| PathBuf::from(file)))
        };
        Box::pin(async move {
            Ok(self
                .file
                .get_or_try_init(ask)
                .await?
                .clone()
                .map_or(LockHome::Process, LockHome::BesideFile))
        })
    }

    fn close(&self) -> BoxFuture<'_, ()> {
        Box::pin(async {
            self.pool.close().await;
            self.anchor.lock().await.take();
        })
    }
}
