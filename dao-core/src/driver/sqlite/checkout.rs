//! A connection that a caller has, which is with either sqlx's worker or a [`Session`].

use std::sync::Arc;

use tokio::sync::{Mutex, MutexGuard};

use super::idle_sessions::IdleSessions;
use super::session::{Session, Work};
use super::state::State;

pub(super) struct Checkout {
    /// Shared with the session's thread, which may outlive its caller.
    state: Arc<Mutex<State>>,
    session: Option<Arc<Session>>,
    /// Present while the connection has done nothing but read in a session.
    idle: Option<Arc<IdleSessions>>,
}

impl Checkout {
    pub fn new(state: State, idle: Option<Arc<IdleSessions>>) -> Self {
        Self { state: Arc::new(Mutex::new(state)), session: None, idle }
    }

    /// Takes over a connection whose session still lingers.
    pub fn resume(idle: &Arc<IdleSessions>) -> Option<Self> {
        let (state, session) = idle.acquire()?;
        Some(Self { state, session: Some(session), idle: Some(Arc::clone(idle)) })
    }

    /// Gives the work to the session that lingers, or else to a new one.
    pub async fn submit(&mut self, mut work: Work) -> Arc<Session> {
        if let Some(session) = &self.session {
            match session.offer(work) {
                Ok(()) => return Arc::clone(session),
                Err(refused) => work = refused,
            }
        }
        let mut state = Arc::clone(&self.state).lock_owned().await;
        state.recover().await;
        let session = Session::start(state, work, self.may_linger());
        Arc::clone(self.session.insert(session))
    }

    pub fn may_linger(&self) -> bool {
        self.idle.as_ref().is_some_and(|idle| idle.has_room())
    }

    pub fn has_open_session(&self) -> bool {
        self.session.as_ref().is_some_and(|session| session.is_open())
    }

    /// The connection for use through sqlx, once no session has it.
    pub async fn state(&mut self) -> MutexGuard<'_, State> {
        self.idle = None;
        if let Some(session) = self.session.take() {
            session.close();
        }
        let mut state = self.state.lock().await;
        state.recover().await;
        state
    }

    /// Waits until no other thread has the connection.
    pub async fn settle(&mut self) {
        // The other thread lets go of its `Arc` just after it unlocks.
        drop(self.state().await);
        while self.settled().is_none() {
            tokio::task::yield_now().await;
        }
    }

    pub fn settled(&mut self) -> Option<&mut State> {
        Arc::get_mut(&mut self.state).map(Mutex::get_mut)
    }
}

impl Drop for Checkout {
    fn drop(&mut self) {
        let Some(session) = self.session.take() else { return };
        match &self.idle {
            Some(idle) if idle.has_room() => idle.release(&self.state, session),
            _ => session.close(),
        }
    }
}
