//! The state that all handles of one transaction share: who has the connection, which savepoints
//! are open, and what has failed. Nothing here does I/O.

use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::Notify;

use super::{LockGuard, LockKey};
use crate::driver::{Connection, Isolation};
use crate::error::{Error, ErrorKind, Result};

/// One level of a transaction: the transaction itself at depth 0, or a savepoint.
#[derive(Clone)]
pub(super) struct Scope(Arc<Handle>);

struct Handle {
    shared: Arc<Shared>,
    depth: usize,
    /// Tells this level from a later one at the same depth.
    id: u64,
    read_only: bool,
    /// Concurrent statements wait here, so they run in the order they came.
    queue: tokio::sync::Mutex<()>,
}

struct Shared {
    state: Mutex<State>,
    changed: Notify,
    isolation: Isolation,
}

#[derive(Default)]
struct State {
    connection: Option<Box<dyn Connection>>,
    holder: Option<Holder>,
    levels: Vec<Level>,
    levels_opened: u64,
    /// Why no level can go on.
    doomed: Option<String>,
    retryable: bool,
    owed: Option<Owed>,
    /// The named locks that last to the end, each with what holds it outside the database.
    locks: Vec<(LockKey, Option<LockGuard>)>,
}

struct Level {
    id: u64,
    opener: Opener,
    /// Why this level can only roll back.
    failure: Option<String>,
}

/// Who opened a level. The library's own end by themselves, so an outer handle can wait for them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Opener {
    User,
    Library,
}

/// Who has the connection. Only a statement gives it back without the user's doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Holder {
    Statement,
    Stream,
    Native,
}

/// What must run before the next statement, left by code that could not wait for it.
#[derive(Debug, Clone, Copy)]
pub(super) enum Owed {
    /// Roll back the savepoint at this depth.
    Rollback(usize),
    /// Check that the user's own SQL left the transaction alive.
    Check,
}

pub(super) type Taken = (Box<dyn Connection>, Option<Owed>);

fn refused(message: impl Into<String>) -> Error {
    Error::message(ErrorKind::Transaction, message)
}

impl Scope {
    pub fn outermost(
        connection: Box<dyn Connection>,
        isolation: Isolation,
        read_only: bool,
    ) -> Self {
        let state = State { connection: Some(connection), ..State::default() };
        let shared = Shared { state: Mutex::new(state), changed: Notify::new(), isolation };
        Self::open(Arc::new(shared), Opener::User, read_only)
    }

    /// The level of a savepoint that was just set.
    pub fn inner(&self, opener: Opener, read_only: bool) -> Result<Self> {
        self.check(&self.state())?;
        Ok(Self::open(Arc::clone(&self.0.shared), opener, read_only || self.0.read_only))
    }

    fn open(shared: Arc<Shared>, opener: Opener, read_only: bool) -> Self {
        let mut state = shared.state.lock().unwrap_or_else(PoisonError::into_inner);
        let (depth, id) = (state.levels.len(), state.levels_opened);
        state.levels_opened += 1;
        state.levels.push(Level { id, opener, failure: None });
        drop(state);
        Self(Arc::new(Handle { shared, depth, id, read_only, queue: tokio::sync::Mutex::new(()) }))
    }

    pub fn depth(&self) -> usize {
        self.0.depth
    }

    pub fn isolation(&self) -> Isolation {
        self.0.shared.isolation
    }

    pub fn is_read_only(&self) -> bool {
        self.0.read_only
    }

    /// Whether a failure came that running the whole transaction again could avoid.
    pub fn is_retryable(&self) -> bool {
        self.state().retryable
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.shared.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change<R>(&self, change: impl FnOnce(&mut State) -> R) -> R {
        let mut state = self.state();
        let result = change(&mut state);
        if state.levels.is_empty() {
            state.locks.clear();
        }
        drop(state);
        self.0.shared.changed.notify_waiters();
        result
    }

    fn is_open(&self, state: &State) -> bool {
        state.levels.get(self.0.depth).is_some_and(|level| level.id == self.0.id)
    }

    fn check(&self, state: &State) -> Result<()> {
        if !self.is_open(state) {
            return Err(refused("the transaction has ended"));
        }
        match (&state.doomed, &state.levels[self.0.depth].failure) {
            (Some(cause), _) => {
                Err(refused(format!("the transaction can only roll back: {cause}")))
            }
            (None, Some(cause)) => Err(refused(format!(
                "the transaction can only roll back, because a statement failed: {cause}"
            ))
            .hint("to try something and go on, do it in an inner transaction")),
            (None, None) => Ok(()),
        }
    }

    /// Fails if the level has ended or failed.
    pub fn ensure_usable(&self) -> Result<()> {
        self.check(&self.state())
    }

    /// Waits for the connection, but never for something that only the caller could end.
    pub async fn take(&self) -> Result<Taken> {
        let _first_in_line = self.0.queue.lock().await;
        self.wait_for(|state| self.try_take(state).transpose()).await
    }

    fn try_take(&self, state: &mut State) -> Result<Option<Taken>> {
        self.check(state)?;
        match (state.levels.get(self.0.depth + 1).map(|inner| inner.opener), state.holder) {
            (Some(Opener::User), _) => {
                Err(refused("an inner transaction is open").hint("use its handle, or end it first"))
            }
            (Some(Opener::Library), _) | (None, Some(Holder::Statement)) => Ok(None),
            (None, Some(Holder::Stream)) => {
                Err(refused("a stream of this transaction is open").hint("finish or drop it first"))
            }
            (None, Some(Holder::Native)) => {
                Err(refused("the native connection of this transaction is in use")
                    .hint("drop it first"))
            }
            (None, None) => {
                let connection =
                    state.connection.take().ok_or_else(|| refused("the transaction has ended"))?;
                state.holder = Some(Holder::Statement);
                Ok(Some((connection, state.owed.take())))
            }
        }
    }

    async fn wait_for<R>(&self, mut ready: impl FnMut(&mut State) -> Option<R>) -> R {
        loop {
            let changed = self.0.shared.changed.notified();
            if let Some(result) = ready(&mut self.state()) {
                return result;
            }
            changed.await;
        }
    }

    /// Says who has the connection now, if it is out.
    pub fn hold(&self, holder: Holder) {
        self.change(|state| state.holder = state.holder.and(Some(holder)));
    }

    /// Takes the connection back. If the transaction has ended meanwhile, dropping it rolls back.
    pub fn give_back(&self, connection: Option<Box<dyn Connection>>) {
        self.change(|state| {
            state.holder = None;
            state.connection = connection.filter(|_| !state.levels.is_empty());
        });
    }

    /// Has the next statement check that the transaction survived the user's own SQL.
    pub fn owe_check(&self) {
        self.state().owed.get_or_insert(Owed::Check);
    }

    /// Remembers a failure, if it happened in the database.
    pub fn record(&self, error: &Error) {
        let Some(fault) = error.fault() else { return };
        self.change(|state| {
            state.retryable |= error.kind() == ErrorKind::Conflict && state.doomed.is_none();
            if fault.ends_transaction {
                state.doomed.get_or_insert_with(|| error.to_string());
            } else if self.is_open(state) {
                state.levels[self.0.depth].failure.get_or_insert_with(|| error.to_string());
            }
        });
    }

    pub fn holds(&self, key: &LockKey) -> bool {
        self.state().locks.iter().any(|(held, _)| held == key)
    }

    /// Ends when the transaction has the lock, or has no more use for it.
    pub async fn until_it_holds(&self, key: &LockKey) {
        let holds = |state: &State| state.locks.iter().any(|(held, _)| held == key);
        self.wait_for(|state| (holds(state) || !self.is_open(state)).then_some(())).await;
    }

    pub fn keep(&self, key: LockKey, guard: Option<LockGuard>) {
        self.change(|state| state.locks.push((key, guard)));
    }

    pub fn doom(&self, cause: impl Into<String>) {
        self.change(|state| {
            state.doomed.get_or_insert(cause.into());
        });
    }

    /// Ends the level after its commit or release.
    pub fn close(&self) {
        self.change(|state| {
            if self.is_open(state) {
                state.levels.truncate(self.0.depth);
            }
        });
    }

    /// Ends the level, with everything inside it, and arranges for its rollback. The outermost
    /// level gives up the connection, unless that is in use.
    pub fn abandon(&self) -> Option<Box<dyn Connection>> {
        self.change(|state| {
            if !self.is_open(state) {
                return None;
            }
            let level = state.levels.drain(self.0.depth..).next()?;
            let Some(outer) = state.levels.last_mut() else { return state.connection.take() };
            // To the user, the library's savepoint is one statement of the outer level.
            if level.opener == Opener::Library {
                outer.failure = outer.failure.take().or(level.failure);
            }
            state.owed = Some(Owed::Rollback(self.0.depth));
            None
        })
    }

    pub fn has_ended(&self) -> bool {
        !self.is_open(&self.state())
    }

    /// Runs `work`, but gives it up when the whole transaction ends.
    pub async fn unless_over(self, work: impl Future<Output = ()>) {
        let over = self.wait_for(|state| state.levels.is_empty().then_some(()));
        futures_util::future::select(pin!(work), pin!(over)).await;
    }
}
