//! Named locks that exclude across processes.

mod file;
mod key;
mod server;

use std::collections::HashMap;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use futures_util::future::{Either, select};
use tokio::runtime::Handle;
use tokio::sync::OwnedMutexGuard;

use self::file::FileLock;
pub use self::key::LockKey;
use self::server::SessionLock;
use super::Db;
use crate::driver::LockHome;
use crate::error::{Error, ErrorKind, Result};

/// How long `try_lock` waits for a guard of this process that was dropped and is being released.
const RELEASE_PATIENCE: Duration = Duration::from_secs(2);
const FIRST_PAUSE: Duration = Duration::from_millis(2);
const LONGEST_PAUSE: Duration = Duration::from_millis(50);
/// On a replica, a lock would exclude only the clients of that node.
const TAKE_LOCKS: &str = "take locks";

/// The keys that tasks of this pool hold or wait for. They queue here, so that only one of them at
/// a time needs a connection or a file.
#[derive(Default)]
pub(super) struct LocalLocks(Arc<Mutex<HashMap<LockKey, Weak<Queue>>>>);

struct Queue {
    key: LockKey,
    turn: Arc<tokio::sync::Mutex<()>>,
    releasing: AtomicBool,
    all: Arc<Mutex<HashMap<LockKey, Weak<Queue>>>>,
}

impl LocalLocks {
    fn queue(&self, key: &LockKey) -> Arc<Queue> {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.get(key).and_then(Weak::upgrade).unwrap_or_else(|| {
            let queue = Arc::new(Queue {
                key: key.clone(),
                turn: Arc::default(),
                releasing: false.into(),
                all: Arc::clone(&self.0),
            });
            all.insert(key.clone(), Arc::downgrade(&queue));
            queue
        })
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        let mut all = self.all.lock().unwrap_or_else(PoisonError::into_inner);
        if all.get(&self.key).is_some_and(|queue| queue.strong_count() == 0) {
            all.remove(&self.key);
        }
    }
}

/// A held lock. It is freed by [`release`](Self::release), by drop, or by the death of the process.
#[must_use = "the lock is freed when its guard is dropped"]
pub struct LockGuard {
    queue: Arc<Queue>,
    turn: Option<OwnedMutexGuard<()>>,
    hold: Hold,
    runtime: Handle,
}

/// What excludes other processes.
enum Hold {
    Nothing,
    File(FileLock),
    Session(SessionLock),
}

impl Db {
    /// Waits for the lock with this name or number, which excludes every process that uses the same
    /// database. It is not re-entrant: asking for a lock that you hold waits for good.
    ///
    /// On a server the guard has a connection of its own, outside the pool.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
    /// # let db = generic_dao::Db::connect("sqlite::memory:").await?;
    /// let guard = db.lock("nightly-report").await?;
    /// assert!(db.try_lock("nightly-report").await?.is_none());
    /// guard.release().await?;
    /// # Ok(()) }
    /// ```
    pub async fn lock(&self, key: impl Into<LockKey>) -> Result<LockGuard> {
        self.wait_for_lock(&key.into()).await
    }

    /// The lock if it is free now, or `None`.
    pub async fn try_lock(&self, key: impl Into<LockKey>) -> Result<Option<LockGuard>> {
        self.lock_if_free(&key.into()).await
    }

    /// Like [`lock`](Self::lock), but gives up with [`LockTimeout`](ErrorKind::LockTimeout).
    pub async fn lock_timeout(
        &self,
        key: impl Into<LockKey>,
        timeout: Duration,
    ) -> Result<LockGuard> {
        let key = key.into();
        // However short the timeout, a free lock is granted.
        if let Some(guard) = self.lock_if_free(&key).await? {
            return Ok(guard);
        }
        tokio::time::timeout(timeout, self.wait_for_lock(&key)).await.unwrap_or_else(|_| {
            Err(Error::message(
                ErrorKind::LockTimeout,
                format!("the lock {key} was not free within {timeout:?}"),
            ))
        })
    }

    /// Waits for the lock and holds it until the outermost transaction ends. It excludes
    /// [`lock`](Self::lock) with the same key too, and taking it twice is harmless.
    ///
    /// Above read committed, take it before anything else: a transaction that has already read
    /// keeps its snapshot, and does not see what the lock's last holder committed.
    pub async fn lock_for_transaction(&self, key: impl Into<LockKey>) -> Result<()> {
        let key = key.into();
        self.ensure_writer(TAKE_LOCKS)?;
        let Some(scope) = &self.scope else {
            let error = Error::message(
                ErrorKind::Transaction,
                "`lock_for_transaction` needs a transaction",
            );
            return Err(error.hint("on the pool, use `lock`"));
        };
        scope.ensure_usable()?;
        if scope.holds(&key) {
            return Ok(());
        }
        if let LockHome::Server { sessions } = self.database.pool.lock_home().await? {
            return Box::pin(self.lock_on_own_connection(key, sessions)).await;
        }
        // Another task of this transaction may get the lock while this one waits.
        let taken_meanwhile = Box::pin(scope.until_it_holds(&key));
        if let Either::Left((guard, _)) =
            select(Box::pin(self.wait_for_lock(&key)), taken_meanwhile).await
        {
            scope.keep(key.clone(), Some(guard?));
        }
        scope.ensure_usable()
    }

    async fn wait_for_lock(&self, key: &LockKey) -> Result<LockGuard> {
        self.ensure_writer(TAKE_LOCKS)?;
        let queue = self.database.locks.queue(key);
        let turn = Arc::clone(&queue.turn).lock_owned().await;
        let mut guard = Box::pin(self.approach(queue, turn)).await?;
        // Asking again and again leaves nothing waiting in the server when this future is dropped.
        let mut pause = FIRST_PAUSE;
        while !guard.try_acquire().await? {
            tokio::time::sleep(pause).await;
            pause = LONGEST_PAUSE.min(pause * 2);
        }
        Ok(guard)
    }

    async fn lock_if_free(&self, key: &LockKey) -> Result<Option<LockGuard>> {
        self.ensure_writer(TAKE_LOCKS)?;
        let queue = self.database.locks.queue(key);
        let releasing = queue.releasing.load(Ordering::SeqCst);
        let turn = match Arc::clone(&queue.turn).try_lock_owned() {
            Err(_) if releasing => {
                tokio::time::timeout(RELEASE_PATIENCE, Arc::clone(&queue.turn).lock_owned())
                    .await
                    .ok()
            }
            turn => turn.ok(),
        };
        let Some(turn) = turn else { return Ok(None) };
        let mut guard = Box::pin(self.approach(queue, turn)).await?;
        Ok(guard.try_acquire().await?.then_some(guard))
    }

    /// A guard that does not hold the lock yet, so that a cancelled attempt is released like any other.
    async fn approach(&self, queue: Arc<Queue>, turn: OwnedMutexGuard<()>) -> Result<LockGuard> {
        queue.releasing.store(false, Ordering::SeqCst);
        let pool = &self.database.pool;
        let hold = match pool.lock_home().await? {
            LockHome::Process => Hold::Nothing,
            LockHome::BesideFile(database) => Hold::File(FileLock::new(&database, &queue.key)),
            LockHome::Server { sessions: true } => Hold::Session(SessionLock::new(
                pool.open_extra().await?,
                self.backend(),
                &queue.key,
            )),
            LockHome::Server { sessions: false } => {
                let error =
                    Error::input("with `transaction_pooling` there is no session to hold a lock");
                return Err(error.hint("use `lock_for_transaction`"));
            }
        };
        Ok(LockGuard { queue, turn: Some(turn), hold, runtime: Handle::current() })
    }
}

impl LockGuard {
    async fn try_acquire(&mut self) -> Result<bool> {
        match &mut self.hold {
            Hold::Nothing => Ok(true),
            Hold::File(file) => file.try_acquire(),
            Hold::Session(session) => session.try_acquire().await,
        }
    }

    /// Whether the lock is still held. It is lost with its connection or its file, and in a cluster
    /// when its node stops being the writer.
    pub async fn check(&self) -> Result<bool> {
        match &self.hold {
            Hold::Nothing => Ok(true),
            Hold::File(file) => Ok(file.is_held()),
            Hold::Session(session) => session.is_held().await,
        }
    }

    /// Frees the lock and waits until that is done. An error says that it had been lost before.
    pub async fn release(mut self) -> Result<()> {
        let was_held = match &self.hold {
            Hold::Session(session) => session.release().await?,
            _ => self.check().await?,
        };
        self.hold = Hold::Nothing;
        let lost = || {
            Error::message(
                ErrorKind::Connection,
                format!("the lock {} was lost before its release", self.queue.key),
            )
        };
        was_held.then_some(()).ok_or_else(lost)
    }
}

impl Drop for LockGuard {
    fn drop(&mut self) {
        if let Hold::Session(session) = std::mem::replace(&mut self.hold, Hold::Nothing) {
            self.queue.releasing.store(true, Ordering::SeqCst);
            let place = (self.turn.take(), Arc::clone(&self.queue));
            self.runtime.spawn(async move {
                // If this fails, closing the connection frees the lock.
                let _ = session.release().await;
                drop(place);
            });
        }
    }
}

impl fmt::Debug for LockGuard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LockGuard").field(&self.queue.key).finish()
    }
}
