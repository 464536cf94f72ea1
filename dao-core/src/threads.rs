//! Threads for blocking work that waits for a task, or that a task waits for.
//!
//! The caller's runtime will not do. Its blocking threads may be too few for both ends of a
//! channel, and dropping it waits for them, while they may be waiting for a stream that outlives it.

use std::sync::OnceLock;

use tokio::runtime::{Builder, Handle, Runtime};
use tokio::task::JoinHandle;

/// Each open SQLite stream keeps one, so only the pools limit their number.
const MOST_THREADS: usize = 1 << 20;

/// Runs `work` at once. The tasks that it spawns go to the caller's runtime.
pub(crate) fn spawn<R: Send + 'static>(work: impl FnOnce() -> R + Send + 'static) -> JoinHandle<R> {
    // It runs no tasks, and is only there to keep idle threads.
    static THREADS: OnceLock<Option<Runtime>> = OnceLock::new();
    let threads = THREADS.get_or_init(|| {
        let mut builder = Builder::new_current_thread();
        builder.max_blocking_threads(MOST_THREADS).thread_name("generic-dao").build().ok()
    });
    let caller = Handle::current();
    let host = threads.as_ref().map_or(&caller, Runtime::handle).clone();
    host.spawn_blocking(move || {
        let _entered = caller.enter();
        work()
    })
}
