//! The connections to a SQLite database, which take turns at writing to it.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use futures_util::future::BoxFuture;
use sqlx::Sqlite;
use tokio::sync::{Mutex, OnceCell, OwnedMutexGuard};

use super::checkout::Checkout;
use super::connection::SqliteConnection;
use super::idle_sessions::IdleSessions;
use super::inline::Readers;
use super::open::{Opened, open};
use super::state::State;
use crate::driver::pooled::{Connections, Held, pool_options};
use crate::driver::{Connection, LockHome, Pool, PoolConfig};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Backend, Statement};
use crate::value::ValueBuffer;

pub(crate) struct SqlitePool {
    pool: Connections<Sqlite>,
    idle_sessions: Option<Arc<IdleSessions>>,
    readers: Option<Arc<Readers>>,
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
        let Opened { options, anchor } = open(url, config).await?;
        let readers = match config.inline_reads {
            true => Some(Readers::open(&options, config.max_connections).await?),
            false => None,
        };
        let pool = Self::new(Connections::own(pool_options(config).connect_lazy_with(options)));
        Ok(Self { readers, anchor: Mutex::new(anchor), busy_timeout: config.busy_timeout, ..pool })
    }

    fn new(pool: Connections<Sqlite>) -> Self {
        Self {
            idle_sessions: pool.idle.clone().map(IdleSessions::new),
            pool,
            readers: None,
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

    fn address(&self) -> usize {
        self.pool.address()
    }

    fn acquire(&self, writes: bool) -> BoxFuture<'_, Result<Box<dyn Connection>>> {
        Box::pin(async move {
            let idle_sessions = self.idle_sessions.as_ref().filter(|_| !writes);
            if let Some(checkout) = idle_sessions.and_then(Checkout::resume) {
                return Ok(SqliteConnection::boxed(checkout));
            }
            let turn = if writes { Some(self.take_write_turn().await?) } else { None };
            let state = State::new(Held::acquire(&self.pool).await?, turn);
            Ok(SqliteConnection::boxed(Checkout::new(state, idle_sessions.cloned())))
        })
    }

    fn read_inline(&self, statement: &Statement) -> Option<(ValueBuffer, Instant)> {
        self.readers.as_ref()?.read(statement)
    }

    fn open_extra(&self) -> BoxFuture<'_, Result<Box<dyn Connection>>> {
        Box::pin(async {
            let state = State::new(Held::open_extra(&self.pool).await?, None);
            Ok(SqliteConnection::boxed(Checkout::new(state, None)))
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
            if let Some(readers) = &self.readers {
                readers.close().await;
            }
            self.pool.close().await;
            self.anchor.lock().await.take();
        })
    }
}
