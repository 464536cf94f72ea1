//! A short cut in front of sqlx's pool, which pings every connection that comes back.
//!
//! A connection whose last answer was read to its end needs no ping. It waits here for the
//! next caller, and goes back to sqlx if none comes. Opening, testing and retiring stay with sqlx.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use sqlx::pool::PoolConnection;
use sqlx::{Database, Pool};
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::Instant;

/// How long a connection that has just answered is trusted to be alive. No server restarts faster.
pub(super) const FRESH: Duration = Duration::from_millis(20);
/// Even a busy connection goes back this often, so that sqlx can retire it or serve a waiter.
pub(super) const LONGEST_CHECKOUT: Duration = Duration::from_millis(250);

pub(super) struct IdleList<DB: Database> {
    /// One for each connection. Callers queue here, because sqlx cannot see what is idle here.
    permits: Arc<Semaphore>,
    inner: Mutex<Inner<DB>>,
}

struct Inner<DB: Database> {
    /// The most recently used is last.
    idle: Vec<Idle<DB>>,
    has_sweeper: bool,
}

struct Idle<DB: Database> {
    /// Taken when it is used again.
    connection: Option<PoolConnection<DB>>,
    runtime: Handle,
    acquired: Instant,
    released: Instant,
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
        let inner = Inner { idle: Vec::new(), has_sweeper: false };
        Arc::new(Self { permits: Arc::new(Semaphore::new(permits)), inner: Mutex::new(inner) })
    }

    pub async fn acquire(
        self: &Arc<Self>,
        pool: &Pool<DB>,
    ) -> sqlx::Result<(PoolConnection<DB>, Permit<DB>)> {
        let acquire = async {
            let permit = Arc::clone(&self.permits).acquire_owned().await;
            let permit = permit.map_err(|_| sqlx::Error::PoolClosed)?;
            let (connection, acquired) = match self.take_fresh() {
                Some(idle) => idle,
                // Boxed, because opening a connection makes a large future.
                None => (Box::pin(pool.acquire()).await?, Instant::now()),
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

    fn take_fresh(&self) -> Option<(PoolConnection<DB>, Instant)> {
        loop {
            let mut last = self.inner().idle.pop()?;
            if last.released.elapsed() <= FRESH {
                return Some((last.connection.take()?, last.acquired));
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
        let item =
            Idle { connection: Some(connection), runtime: runtime.clone(), acquired, released };
        let mut inner = self.list.inner();
        if released - acquired > LONGEST_CHECKOUT || self.list.permits.is_closed() {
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
        if let Some(connection) = self.connection.take() {
            // sqlx takes the connection back in a task, and panics outside a runtime.
            let _runtime = Handle::try_current().is_err().then(|| self.runtime.enter());
            drop(connection);
        }
    }
}

/// Gives back what is no longer fresh, until nothing is idle.
struct Sweeper<DB: Database>(Option<Arc<IdleList<DB>>>);

impl<DB: Database> Sweeper<DB> {
    async fn run(mut self) {
        while let Some(list) = &self.0 {
            tokio::time::sleep(FRESH).await;
            let mut inner = list.inner();
            let stale = inner.idle.partition_point(|item| item.released.elapsed() > FRESH);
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
