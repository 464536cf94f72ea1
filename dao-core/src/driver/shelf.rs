//! A short cut in front of sqlx's pool, which pings every connection that comes back.
//!
//! A connection whose last answer was read to its end needs no ping. It waits on the shelf for the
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
pub(super) const LONGEST_LOAN: Duration = Duration::from_millis(250);

pub(super) struct Shelf<DB: Database> {
    /// One for each connection. Callers queue here, because sqlx cannot see what is on the shelf.
    seats: Arc<Semaphore>,
    stock: Mutex<Stock<DB>>,
}

struct Stock<DB: Database> {
    /// The most recently used is last.
    ready: Vec<Shelved<DB>>,
    has_sweeper: bool,
}

struct Shelved<DB: Database> {
    /// Taken when it is used again.
    connection: Option<PoolConnection<DB>>,
    runtime: Handle,
    lent: Instant,
    shelved: Instant,
}

/// The right to use one connection.
pub(super) struct Seat<DB: Database> {
    shelf: Arc<Shelf<DB>>,
    lent: Instant,
    _permit: OwnedSemaphorePermit,
}

impl<DB: Database> Shelf<DB> {
    pub fn new(pool: &Pool<DB>) -> Arc<Self> {
        let seats = (pool.options().get_max_connections() as usize).min(Semaphore::MAX_PERMITS);
        let stock = Stock { ready: Vec::new(), has_sweeper: false };
        Arc::new(Self { seats: Arc::new(Semaphore::new(seats)), stock: Mutex::new(stock) })
    }

    pub async fn acquire(
        self: &Arc<Self>,
        pool: &Pool<DB>,
    ) -> sqlx::Result<(PoolConnection<DB>, Seat<DB>)> {
        let acquire = async {
            let permit = Arc::clone(&self.seats).acquire_owned().await;
            let permit = permit.map_err(|_| sqlx::Error::PoolClosed)?;
            let (connection, lent) = match self.take_fresh() {
                Some(shelved) => shelved,
                // Boxed, because opening a connection makes a large future.
                None => (Box::pin(pool.acquire()).await?, Instant::now()),
            };
            Ok((connection, Seat { shelf: Arc::clone(self), lent, _permit: permit }))
        };
        let timely = tokio::time::timeout(pool.options().get_acquire_timeout(), acquire).await;
        timely.unwrap_or(Err(sqlx::Error::PoolTimedOut))
    }

    #[cfg(feature = "sqlite")]
    pub fn has_free_seat(&self) -> bool {
        self.seats.available_permits() > 0 && !self.seats.is_closed()
    }

    /// Gives everything back to sqlx, now and from now on.
    pub fn close(&self) {
        self.seats.close();
        let ready = std::mem::take(&mut self.stock().ready);
        drop(ready);
    }

    fn take_fresh(&self) -> Option<(PoolConnection<DB>, Instant)> {
        loop {
            let mut last = self.stock().ready.pop()?;
            if last.shelved.elapsed() <= FRESH {
                return Some((last.connection.take()?, last.lent));
            }
        }
    }

    fn stock(&self) -> MutexGuard<'_, Stock<DB>> {
        self.stock.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<DB: Database> Seat<DB> {
    /// Leaves a connection that has nothing pending for the next caller.
    pub fn shelve(self, connection: PoolConnection<DB>, runtime: &Handle) {
        let (lent, shelved) = (self.lent, Instant::now());
        let item =
            Shelved { connection: Some(connection), runtime: runtime.clone(), lent, shelved };
        let mut stock = self.shelf.stock();
        if shelved - lent > LONGEST_LOAN || self.shelf.seats.is_closed() {
            return;
        }
        stock.ready.push(item);
        let had_sweeper = std::mem::replace(&mut stock.has_sweeper, true);
        drop(stock);
        if !had_sweeper {
            runtime.spawn(Sweeper(Some(Arc::clone(&self.shelf))).run());
        }
    }
}

impl<DB: Database> Drop for Shelved<DB> {
    fn drop(&mut self) {
        if let Some(connection) = self.connection.take() {
            // sqlx takes the connection back in a task, and panics outside a runtime.
            let _runtime = Handle::try_current().is_err().then(|| self.runtime.enter());
            drop(connection);
        }
    }
}

/// Gives back what is no longer fresh, until the shelf is empty.
struct Sweeper<DB: Database>(Option<Arc<Shelf<DB>>>);

impl<DB: Database> Sweeper<DB> {
    async fn run(mut self) {
        while let Some(shelf) = &self.0 {
            tokio::time::sleep(FRESH).await;
            let mut stock = shelf.stock();
            let stale = stock.ready.partition_point(|item| item.shelved.elapsed() > FRESH);
            let stale: Vec<_> = stock.ready.drain(..stale).collect();
            let is_done = stock.ready.is_empty();
            stock.has_sweeper = !is_done;
            drop((stock, stale));
            if is_done {
                self.0 = None;
            }
        }
    }
}

/// A runtime that shuts down takes its sockets with it.
impl<DB: Database> Drop for Sweeper<DB> {
    fn drop(&mut self) {
        if let Some(shelf) = &self.0 {
            let mut stock = shelf.stock();
            stock.has_sweeper = false;
            let ready = std::mem::take(&mut stock.ready);
            drop((stock, ready));
        }
    }
}
