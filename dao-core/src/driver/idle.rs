//! A short cut in front of sqlx's pool, which pings every connection that comes back.
//!
//! A connection whose last answer was read to its end needs no ping. It waits here for the
//! next caller, and goes back to sqlx if none comes. Opening and retiring stay with sqlx.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use sqlx::pool::PoolConnection;
use sqlx::{Connection, Database, Pool};
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::Instant;

/// How long a connection that has just answered is trusted to be alive. No server restarts faster.
const FRESH: Duration = Duration::from_millis(20);
/// The same for a read that can be repeated. After longer, a firewall may have dropped the
/// connection in silence, and only the ping has a time limit.
const FRESH_FOR_A_READ: Duration = Duration::from_secs(10);
/// How long a connection to a server waits here. sqlx hands out the one that has been idle longest,
/// whose process is the least likely to be in the processor's cache.
const LONGEST_IDLE: Duration = Duration::from_secs(1);
/// Even a busy connection goes back this often, so that sqlx can retire it.
pub(super) const LONGEST_CHECKOUT: Duration = Duration::from_secs(1);

/// Under load a ping would cost as much as the query.
pub(super) fn needs_ping(idle_for: Duration) -> bool {
    idle_for > super::FOR_A_REPEATABLE_READ.try_with(|()| FRESH_FOR_A_READ).unwrap_or(FRESH)
}

pub(super) struct IdleList<DB: Database> {
    /// One for each connection. Callers queue here, because sqlx cannot see what is idle here.
    permits: Arc<Semaphore>,
    inner: Mutex<Inner<DB>>,
    longest_idle: Duration,
}

struct Inner<DB: Database> {
    /// The most recently used is last.
    idle: Vec<Idle<DB>>,
    has_sweeper: bool,
    /// A caller is waiting in sqlx, so the next connection that is released goes there.
    is_wanted: bool,
}

struct Idle<DB: Database> {
    /// Taken when it is used again.
    connection: Option<PoolConnection<DB>>,
    runtime: Handle,
    acquired: Instant,
    released: Instant,
    /// A ping failed or was abandoned, so it is closed.
    is_suspect: bool,
}

/// The right to use one connection.
pub(super) struct Permit<DB: Database> {
    list: Arc<IdleList<DB>>,
    acquired: Instant,
    _permit: OwnedSemaphorePermit,
}

impl<DB: Database> IdleList<DB> {
    pub fn new(pool: &Pool<DB>) -> Arc<Self> {
        let permits = (pool.options().get_max_connections() as usize).min(Semaphore::MAX_PERMITS);
        let longest_idle = if DB::NAME == "SQLite" { FRESH } else { LONGEST_IDLE };
        let inner = Inner { idle: Vec::new(), has_sweeper: false, is_wanted: false };
        Arc::new(Self {
            permits: Arc::new(Semaphore::new(permits)),
            inner: Mutex::new(inner),
            longest_idle,
        })
    }

    pub async fn acquire(
        self: &Arc<Self>,
        pool: &Pool<DB>,
    ) -> sqlx::Result<(PoolConnection<DB>, Permit<DB>)> {
        let acquire = async {
            let permit = Arc::clone(&self.permits).acquire_owned().await;
            let permit = permit.map_err(|_| sqlx::Error::PoolClosed)?;
            let (connection, acquired) = match self.take_live().await {
                Some(idle) => idle,
                // Boxed, because opening a connection makes a large future.
                None => (Box::pin(self.wait_for(pool)).await?, Instant::now()),
            };
            Ok((connection, Permit { list: Arc::clone(self), acquired, _permit: permit }))
        };
        let timely = tokio::time::timeout(pool.options().get_acquire_timeout(), acquire).await;
        timely.unwrap_or(Err(sqlx::Error::PoolTimedOut))
    }

    #[cfg(feature = "sqlite")]
    pub fn has_free_permit(&self) -> bool {
        self.permits.available_permits() > 0 && !self.permits.is_closed()
    }

    /// Gives everything back to sqlx, now and from now on.
    pub fn close(&self) {
        self.permits.close();
        let idle = std::mem::take(&mut self.inner().idle);
        drop(idle);
    }

    async fn take_live(&self) -> Option<(PoolConnection<DB>, Instant)> {
        loop {
            let mut last = self.inner().idle.pop()?;
            let idle_for = last.released.elapsed();
            if idle_for > self.longest_idle {
                continue;
            }
            if needs_ping(idle_for) {
                last.is_suspect = true;
                if last.connection.as_mut()?.ping().await.is_err() {
                    continue;
                }
            }
            return Some((last.connection.take()?, last.acquired));
        }
    }

    /// sqlx may be unable to open one more, while it winds up an abandoned statement on another.
    async fn wait_for(&self, pool: &Pool<DB>) -> sqlx::Result<PoolConnection<DB>> {
        let mut acquiring = std::pin::pin!(pool.acquire());
        loop {
            if let Ok(acquired) = tokio::time::timeout(FRESH, &mut acquiring).await {
                return acquired;
            }
            if pool.size() >= pool.options().get_max_connections() {
                let mut inner = self.inner();
                let spare = inner.idle.pop();
                inner.is_wanted = spare.is_none();
                drop((inner, spare));
            }
        }
    }

    fn inner(&self) -> MutexGuard<'_, Inner<DB>> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<DB: Database> Permit<DB> {
    /// Leaves a connection that has nothing pending for the next caller.
    pub fn release(self, connection: PoolConnection<DB>, runtime: &Handle) {
        let (acquired, released) = (self.acquired, Instant::now());
        let item = Idle {
            connection: Some(connection),
            runtime: runtime.clone(),
            acquired,
            released,
            is_suspect: false,
        };
        let mut inner = self.list.inner();
        let is_wanted = std::mem::take(&mut inner.is_wanted);
        if is_wanted || released - acquired > LONGEST_CHECKOUT || self.list.permits.is_closed() {
            return;
        }
        inner.idle.push(item);
        let had_sweeper = std::mem::replace(&mut inner.has_sweeper, true);
        drop(inner);
        if !had_sweeper {
            runtime.spawn(Sweeper(Some(Arc::clone(&self.list))).run());
        }
    }
}

impl<DB: Database> Drop for Idle<DB> {
    fn drop(&mut self) {
        if let Some(mut connection) = self.connection.take() {
            if self.is_suspect {
                connection.close_on_drop();
            }
            // sqlx takes the connection back in a task, and panics outside a runtime.
            let _runtime = Handle::try_current().is_err().then(|| self.runtime.enter());
            drop(connection);
        }
    }
}

/// Gives back what has waited too long, until nothing is idle.
struct Sweeper<DB: Database>(Option<Arc<IdleList<DB>>>);

impl<DB: Database> Sweeper<DB> {
    async fn run(mut self) {
        while let Some(list) = &self.0 {
            tokio::time::sleep(list.longest_idle).await;
            let mut inner = list.inner();
            let stale =
                inner.idle.partition_point(|item| item.released.elapsed() > list.longest_idle);
            let stale: Vec<_> = inner.idle.drain(..stale).collect();
            let is_done = inner.idle.is_empty();
            inner.has_sweeper = !is_done;
            drop((inner, stale));
            if is_done {
                self.0 = None;
            }
        }
    }
}

/// A runtime that shuts down takes its sockets with it.
impl<DB: Database> Drop for Sweeper<DB> {
    fn drop(&mut self) {
        if let Some(list) = &self.0 {
            let mut inner = list.inner();
            inner.has_sweeper = false;
            let idle = std::mem::take(&mut inner.idle);
            drop((inner, idle));
        }
    }
}
