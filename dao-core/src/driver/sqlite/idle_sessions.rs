//! Connections that were let go while their [`Session`] lingers, for the next reader to take over.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use sqlx::Sqlite;

use super::session::Session;
use super::state::State;
use crate::driver::idle::IdleList;

type Shared = tokio::sync::Mutex<State>;

pub(super) struct IdleSessions {
    pool: Arc<IdleList<Sqlite>>,
    /// Only the session's thread keeps a connection here. When it ends, the connection goes back.
    sessions: Mutex<Vec<(Weak<Shared>, Arc<Session>)>>,
}

impl IdleSessions {
    pub fn new(pool: Arc<IdleList<Sqlite>>) -> Arc<Self> {
        Arc::new(Self { pool, sessions: Mutex::default() })
    }

    /// A connection here keeps its permit, so none is kept while callers may be waiting for one.
    pub fn has_room(&self) -> bool {
        self.pool.has_free_permit()
    }

    pub fn release(&self, state: &Arc<Shared>, session: Arc<Session>) {
        let mut sessions = self.sessions();
        sessions.retain(|(state, _)| state.strong_count() > 0);
        sessions.push((Arc::downgrade(state), session));
    }

    pub fn acquire(&self) -> Option<(Arc<Shared>, Arc<Session>)> {
        while self.has_room() {
            let (state, session) = self.sessions().pop()?;
            if session.is_open() {
                return Some((state.upgrade()?, session));
            }
        }
        None
    }

    fn sessions(&self) -> MutexGuard<'_, Vec<(Weak<Shared>, Arc<Session>)>> {
        self.sessions.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
