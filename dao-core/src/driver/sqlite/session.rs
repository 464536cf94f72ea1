//! A blocking thread that has a connection to itself, and keeps its statements prepared.
//!
//! Taking the connection from sqlx's worker costs more than a short read does. So after a read the
//! thread stays a moment, in case another follows.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::sync::OwnedMutexGuard;

use super::ffi::{Database, Interrupter, Prepared};
use super::state::State;
use crate::driver::idle::LONGEST_CHECKOUT;
use crate::error::Result;
use crate::sql::Statement;

const LINGER: Duration = Duration::from_millis(5);
const MOST_STATEMENTS: usize = 32;

pub(super) type Work = Box<dyn FnOnce(&mut Statements<'_>) + Send>;

pub(super) struct Session {
    inbox: Mutex<Inbox>,
    changed: Condvar,
    interrupter: Interrupter,
}

struct Inbox {
    work: Option<Work>,
    /// No more work is taken in. What is there is still done.
    closed: bool,
}

impl Session {
    /// The thread owns the lock, so the connection waits for it even when nobody else does.
    pub fn start(mut state: OwnedMutexGuard<State>, first: Work, lingers: bool) -> Arc<Self> {
        let session = Arc::new(Self {
            inbox: Mutex::new(Inbox { work: Some(first), closed: !lingers }),
            changed: Condvar::new(),
            interrupter: Interrupter::default(),
        });
        let thread = Thread(Arc::clone(&session));
        crate::threads::spawn(move || {
            let held = state.held();
            let Ok(handle) = held.runtime.clone().block_on(held.lock_handle()) else { return };
            thread.serve(&Database::new(handle, &thread.0.interrupter));
            held.rest();
        });
        session
    }

    /// Gives the work back if the thread is leaving. The earlier work must have been answered.
    pub fn offer(&self, work: Work) -> Result<(), Work> {
        let mut inbox = self.inbox();
        if inbox.closed {
            return Err(work);
        }
        inbox.work = Some(work);
        drop(inbox);
        self.changed.notify_one();
        Ok(())
    }

    pub fn is_open(&self) -> bool {
        !self.inbox().closed
    }

    /// Has the thread let go of the connection when its work is done.
    pub fn close(&self) {
        self.inbox().closed = true;
        self.changed.notify_one();
    }

    /// Also stops the work.
    pub fn interrupt(self: Arc<Self>) {
        self.close();
        if self.interrupter.interrupt()
            && let Ok(runtime) = Handle::try_current()
        {
            // SQLite forgets an interrupt that comes just before the statement starts.
            runtime.spawn(async move {
                while self.interrupter.interrupt() {
                    tokio::time::sleep(Duration::from_millis(10)).await;
                }
            });
        }
    }

    fn inbox(&self) -> MutexGuard<'_, Inbox> {
        self.inbox.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The thread's side of a session. However it ends, nobody is left waiting for an answer.
struct Thread(Arc<Session>);

impl Thread {
    fn serve(&self, database: &Database<'_>) {
        let (started, mut statements) = (Instant::now(), Statements { database, kept: Vec::new() });
        while let Some(work) = self.next_work(started) {
            work(&mut statements);
        }
    }

    fn next_work(&self, started: Instant) -> Option<Work> {
        let mut inbox = self.0.inbox();
        inbox.closed |= started.elapsed() > LONGEST_CHECKOUT;
        let is_idle = |inbox: &mut Inbox| inbox.work.is_none() && !inbox.closed;
        let waited = self.0.changed.wait_timeout_while(inbox, LINGER, is_idle);
        let mut inbox = waited.unwrap_or_else(PoisonError::into_inner).0;
        inbox.closed |= inbox.work.is_none();
        inbox.work.take()
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        *self.0.inbox() = Inbox { work: None, closed: true };
    }
}

pub(super) struct Statements<'d> {
    pub database: &'d Database<'d>,
    /// The most recently used is last.
    kept: Vec<(Arc<str>, Prepared<'d>)>,
}

impl<'d> Statements<'d> {
    pub fn prepare(&mut self, statement: &Statement) -> Result<Prepared<'d>> {
        match self.kept.iter().rposition(|(sql, _)| *sql == statement.sql) {
            Some(place) => Ok(self.kept.remove(place).1),
            None => {
                if statement.calls_functions {
                    self.database.add_functions()?;
                }
                self.database.prepare(&statement.sql)
            }
        }
    }

    /// Takes a statement that was stepped to its end, and so holds no lock.
    pub fn keep(&mut self, statement: &Statement, prepared: Prepared<'d>) {
        if statement.reusable {
            if self.kept.len() == MOST_STATEMENTS {
                self.kept.remove(0);
            }
            self.kept.push((Arc::clone(&statement.sql), prepared));
        }
    }
}
