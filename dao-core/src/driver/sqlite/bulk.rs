//! Long statements, stepped on a blocking thread. sqlx would send each row across threads.

use std::sync::Arc;
use std::time::Duration;

use async_stream::try_stream;
use tokio::runtime::Handle;
use tokio::sync::{Mutex, mpsc};
use tokio::task::JoinHandle;

use super::Bound;
use super::connection::State;
use super::ffi::{Database, Interrupter};
use crate::driver::{Batches, Runs, RunsOutcome};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::Statement;
use crate::value::ValueBuffer;

/// Work on a blocking thread, which is interrupted if this is dropped first.
struct Job<T> {
    task: JoinHandle<Result<T>>,
    interrupter: Arc<Interrupter>,
}

impl<T: Send + 'static> Job<T> {
    async fn start(
        state: Arc<Mutex<State>>,
        work: impl FnOnce(&Database<'_>) -> Result<T> + Send + 'static,
    ) -> Self {
        // The thread owns the lock, so the connection waits for it even when nobody else does.
        let mut state = state.lock_owned().await;
        state.recover().await;
        let interrupter = Arc::new(Interrupter::default());
        let shared = Arc::clone(&interrupter);
        let task = tokio::task::spawn_blocking(move || {
            let held = state.held();
            let handle = held.runtime.clone().block_on(held.lock_handle())?;
            let done = work(&Database::new(handle, &shared))?;
            held.rest();
            Ok(done)
        });
        Self { task, interrupter }
    }

    async fn finish(mut self) -> Result<T> {
        (&mut self.task).await.map_err(|error| Error::new(ErrorKind::Other, error))?
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        if self.task.is_finished() {
            return;
        }
        self.interrupter.interrupt();
        // SQLite forgets an interrupt that comes just before the statement starts.
        let (task, interrupter) = (self.task.abort_handle(), Arc::clone(&self.interrupter));
        let insist = async move {
            while !task.is_finished() {
                interrupter.interrupt();
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        };
        if let Ok(runtime) = Handle::try_current() {
            runtime.spawn(insist);
        }
    }
}

pub(super) fn fetch(state: Arc<Mutex<State>>, statement: &Statement) -> Batches<'_> {
    Box::pin(try_stream! {
        let (sender, mut receiver) = mpsc::channel(2);
        let statement = statement.clone();
        let job = Job::start(state, move |database| read(database, &statement, &sender)).await;
        while let Some(batch) = receiver.recv().await {
            yield batch;
        }
        let last = job.finish().await?;
        if !last.is_empty() {
            yield last;
        }
    })
}

/// Sends the full batches and returns the rest.
fn read(
    database: &Database<'_>,
    statement: &Statement,
    sender: &mpsc::Sender<ValueBuffer>,
) -> Result<ValueBuffer> {
    let mut prepared = database.prepare(&statement.sql)?;
    for (index, param) in statement.params.iter().enumerate() {
        prepared.bind(
            index,
            Bound::new(&param.value).map_err(|reason| statement.param_error(index, reason))?,
        )?;
    }
    // The first step prepares the statement anew if the schema changed, so the columns come after it.
    let mut has_row = prepared.step()?;
    let mut batch = if statement.named_columns {
        ValueBuffer::named(prepared.names().into())
    } else {
        ValueBuffer::new(prepared.width())
    };
    while has_row {
        prepared.read_row(&mut batch)?;
        if batch.is_full() && sender.blocking_send(batch.take()).is_err() {
            break;
        }
        has_row = prepared.step()?;
    }
    Ok(batch)
}

pub(super) async fn execute_runs(
    state: Arc<Mutex<State>>,
    statement: Statement,
    runs: Runs,
) -> Result<RunsOutcome> {
    Job::start(state, move |database| write(database, &statement, &runs)).await.finish().await
}

fn write(database: &Database<'_>, statement: &Statement, runs: &Runs) -> Result<RunsOutcome> {
    let mut prepared = database.prepare(&statement.sql)?;
    let mut returned = ValueBuffer::new(prepared.width());
    let mut rows_affected = 0;
    for start in runs.starts(statement).0 {
        for index in 0..statement.params.len() {
            let value = runs.cells.get(start, index)?;
            prepared.bind(
                index,
                Bound::new(&value).map_err(|reason| statement.param_error(index, reason))?,
            )?;
        }
        while prepared.step()? {
            prepared.read_row(&mut returned)?;
        }
        rows_affected += database.changes();
    }
    Ok(RunsOutcome { rows_affected, returned: vec![returned] })
}
