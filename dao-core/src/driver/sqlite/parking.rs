//! Connections that were let go while their [`Session`] lingers, for the next reader to take over.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use sqlx::Sqlite;

use super::connection::State;
use super::session::Session;
use crate::driver::shelf::Shelf;

type Shared = tokio::sync::Mutex<State>;

pub(super) struct Parking {
    shelf: Arc<Shelf<Sqlite>>,
    /// Only the session's thread keeps a connection here. When it ends, the connection goes back.
    parked: Mutex<Vec<(Weak<Shared>, Arc<Session>)>>,
}

impl Parking {
    pub fn new(shelf: Arc<Shelf<Sqlite>>) -> Arc<Self> {
        Arc::new(Self { shelf, parked: Mutex::default() })
    }

    /// A parked connection keeps its seat, so nothing parks while callers may be waiting for one.
    pub fn has_room(&self) -> bool {
        self.shelf.has_free_seat()
    }

    pub fn park(&self, state: &Arc<Shared>, session: Arc<Session>) {
        let mut parked = self.parked();
        parked.retain(|(state, _)| state.strong_count() > 0);
        parked.push((Arc::downgrade(state), session));
    }

    pub fn take(&self) -> Option<(Arc<Shared>, Arc<Session>)> {
        while self.has_room() {
            let (state, session) = self.parked().pop()?;
            if session.is_open() {
                return Some((state.upgrade()?, session));
            }
        }
        None
    }

    fn parked(&self) -> MutexGuard<'_, Vec<(Weak<Shared>, Arc<Session>)>> {
        self.parked.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
