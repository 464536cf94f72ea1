//! Stopping a statement on sqlx's worker thread, which would run it to its end for nobody.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use sqlx::{Connection, SqliteConnection};

use crate::error::Result;

/// The instructions that SQLite runs between two looks at the flag.
const PERIOD: i32 = 10_000;

/// Installing it takes a trip to the worker, so it is installed only once a statement may take long.
#[derive(Default)]
pub(super) struct CancelFlag(Option<Arc<AtomicBool>>);

/// Cancels the statement if it is dropped before [`finish`](Self::finish).
#[derive(Default)]
pub(super) struct CancelOnDrop(Option<Arc<AtomicBool>>);

impl CancelFlag {
    pub async fn watch(&mut self, connection: &mut SqliteConnection) -> Result<CancelOnDrop> {
        if self.0.is_none() {
            let mut handle = connection.lock_handle().await?;
            let flag = Arc::clone(self.0.insert(Arc::default()));
            handle.set_progress_handler(PERIOD, move || !flag.load(Ordering::SeqCst));
        }
        Ok(CancelOnDrop(self.0.clone()))
    }

    pub fn is_set(&self) -> bool {
        self.0.as_ref().is_some_and(|flag| flag.load(Ordering::SeqCst))
    }

    /// Waits until the statement has stopped, so that the flag does not stop the next one.
    pub async fn clear(&self, connection: &mut SqliteConnection) {
        if let Some(flag) = &self.0 {
            // This fails only without a worker, and then so does the next statement.
            let _ = connection.ping().await;
            flag.store(false, Ordering::SeqCst);
        }
    }
}

impl CancelOnDrop {
    pub fn finish(mut self) {
        self.0 = None;
    }
}

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        if let Some(flag) = &self.0 {
            flag.store(true, Ordering::SeqCst);
        }
    }
}
