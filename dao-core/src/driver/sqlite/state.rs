//! What a SQLite connection must undo before its next user gets it.

use sqlx::{Executor, Sqlite};
use tokio::sync::OwnedMutexGuard;

use super::cancel::{CancelFlag, CancelOnDrop};
use super::ffi::{Database, Interrupter};
use super::settings;
use crate::driver::Ending;
use crate::driver::pooled::Held;
use crate::error::Result;
use crate::sql::Statement;

pub(super) struct State {
    /// Taken only while dropping.
    held: Option<Held<Sqlite>>,
    write_turn: Option<OwnedMutexGuard<()>>,
    /// A read-only transaction turned `query_only` on.
    pub query_only: bool,
    /// A script ran outside a transaction, and may have begun one that sqlx does not know of.
    pub may_have_begun: bool,
    cancel: CancelFlag,
}

impl State {
    pub fn new(held: Held<Sqlite>, write_turn: Option<OwnedMutexGuard<()>>) -> Self {
        Self {
            held: Some(held),
            write_turn,
            query_only: false,
            may_have_begun: false,
            cancel: CancelFlag::default(),
        }
    }

    pub fn held(&mut self) -> &mut Held<Sqlite> {
        self.held.as_mut().expect("a dropped connection is not used")
    }

    /// Waits for a statement that was abandoned on sqlx's worker.
    pub async fn recover(&mut self) {
        if let Some(held) = self.held.as_mut().filter(|_| self.cancel.is_set()) {
            self.cancel.clear(held).await;
        }
    }

    /// Readies the connection for a statement that goes through sqlx.
    pub async fn start(&mut self, statement: &Statement) -> Result<CancelOnDrop> {
        if statement.calls_functions {
            let lock = self.held().lock_handle().await?;
            Database::new(lock, &Interrupter::default()).add_functions()?;
        }
        self.watch(statement.is_quick).await
    }

    pub async fn watch(&mut self, is_quick: bool) -> Result<CancelOnDrop> {
        match &mut self.held {
            Some(held) if !is_quick => self.cancel.watch(held).await,
            _ => Ok(CancelOnDrop::default()),
        }
    }

    /// Undoes what lasts for one transaction.
    pub async fn tidy_up(&mut self) -> Result<()> {
        settings::restore(self.held(), Ending::Failed).await?;
        self.held().tidy_up().await;
        if self.query_only {
            self.held().execute("PRAGMA query_only = OFF").await?;
            self.query_only = false;
        }
        Ok(())
    }
}

impl Drop for State {
    fn drop(&mut self) {
        let Self { query_only, may_have_begun, .. } = *self;
        let is_dirty = query_only || may_have_begun || self.cancel.is_set();
        let needs_care = |held: &Held<_>| {
            let is_changed = held.remembered.is_some() || !held.after_transaction.is_empty();
            is_dirty || is_changed || held.in_transaction
        };
        let Some(mut held) = self.held.take().filter(needs_care) else { return };
        let (turn, cancel) = (self.write_turn.take(), std::mem::take(&mut self.cancel));
        held.start_rollback();
        held.runtime.clone().spawn(async move {
            cancel.clear(&mut held).await;
            if may_have_begun || held.remembered.is_some() {
                // It fails if there is nothing to roll back.
                let _ = held.execute("ROLLBACK").await;
            }
            // If the settings cannot be put back, the connection is closed.
            let _ = settings::restore(&mut held, Ending::Failed).await;
            held.tidy_up().await;
            // The answer comes after the rollback, so the next writer finds the file unlocked.
            let reset = if query_only { "PRAGMA query_only = OFF" } else { "SELECT 1" };
            if held.execute(reset).await.is_err() {
                held.discard();
            }
            drop(turn);
        });
    }
}
