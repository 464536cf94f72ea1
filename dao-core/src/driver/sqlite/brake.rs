//! Stopping a statement on sqlx's worker thread, which would run it to its end for nobody.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use sqlx::{Connection, SqliteConnection};

use crate::error::Result;

/// The instructions that SQLite runs between two looks at the brake.
const PERIOD: i32 = 10_000;

/// Fitting it takes a trip to the worker, so it is fitted only once a statement may take long.
#[derive(Default)]
pub(super) struct Brake(Option<Arc<AtomicBool>>);

/// Pulls the brake if it is dropped before [`finish`](Self::finish).
#[derive(Default)]
pub(super) struct Running(Option<Arc<AtomicBool>>);

impl Brake {
    pub async fn watch(&mut self, connection: &mut SqliteConnection) -> Result<Running> {
        if self.0.is_none() {
            let mut handle = connection.lock_handle().await?;
            let pulled = Arc::clone(self.0.insert(Arc::default()));
            handle.set_progress_handler(PERIOD, move || !pulled.load(Ordering::SeqCst));
        }
        Ok(Running(self.0.clone()))
    }

    pub fn is_pulled(&self) -> bool {
        self.0.as_ref().is_some_and(|pulled| pulled.load(Ordering::SeqCst))
    }

    /// Waits until the statement has stopped, so that the brake does not stop the next one.
    pub async fn release(&self, connection: &mut SqliteConnection) {
        if let Some(pulled) = &self.0 {
            // This fails only without a worker, and then so does the next statement.
            let _ = connection.ping().await;
            pulled.store(false, Ordering::SeqCst);
        }
    }
}

impl Running {
    pub fn finish(mut self) {
        self.0 = None;
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(pulled) = &self.0 {
            pulled.store(true, Ordering::SeqCst);
        }
    }
}
