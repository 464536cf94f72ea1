//! Long statements, stepped on a blocking thread. sqlx would send each row across threads.

use std::sync::Arc;

use async_stream::try_stream;
use tokio::sync::{mpsc, oneshot};

use super::Bound;
use super::checkout::Checkout;
use super::session::{Session, Statements};
use crate::driver::{Batches, Runs, RunsOutcome};
use crate::error::Result;
use crate::sql::{Access, Statement};
use crate::value::ValueBuffer;

/// Work on a blocking thread, which is interrupted if this is dropped first.
struct Job<T> {
    answer: oneshot::Receiver<Result<T>>,
    /// Until the answer has come.
    session: Option<Arc<Session>>,
}

impl<T: Send + 'static> Job<T> {
    async fn start(
        connection: &mut Checkout,
        work: impl FnOnce(&mut Statements<'_>) -> Result<T> + Send + 'static,
    ) -> Self {
        let (reply, answer) = oneshot::channel();
        let work = move |statements: &mut Statements<'_>| drop(reply.send(work(statements)));
        Self { answer, session: Some(connection.submit(Box::new(work)).await) }
    }

    async fn finish(mut self) -> Result<T> {
        let answer = (&mut self.answer).await.map_err(|_| sqlx::Error::WorkerCrashed)?;
        self.session = None;
        answer
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        if let Some(session) = self.session.take() {
            session.interrupt();
        }
    }
}

pub(super) fn fetch<'c>(connection: &'c mut Checkout, statement: &'c Statement) -> Batches<'c> {
    Box::pin(try_stream! {
        let (sender, mut receiver) = mpsc::channel(2);
        let statement = statement.clone();
        let job = Job::start(connection, move |statements| read(statements, &statement, &sender)).await;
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
    statements: &mut Statements<'_>,
    statement: &Statement,
    sender: &mpsc::Sender<ValueBuffer>,
) -> Result<ValueBuffer> {
    let mut prepared = statements.prepare(statement)?;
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
            return Ok(batch);
        }
        has_row = prepared.step()?;
    }
    statements.keep(statement, prepared);
    Ok(batch)
}

pub(super) async fn prepare(connection: &mut Checkout, statement: Statement) -> Result<()> {
    // Running a query makes SQLite notice what other connections have done to the schema.
    let refresh = Statement::new(Access::Read, "SELECT 1 FROM sqlite_schema LIMIT 0");
    let job = Job::start(connection, move |statements| {
        statements.prepare(&refresh)?.step()?;
        statements.prepare(&statement).map(drop)
    });
    job.await.finish().await
}

pub(super) async fn execute_runs(
    connection: &mut Checkout,
    statement: Statement,
    runs: Runs,
) -> Result<RunsOutcome> {
    let job = Job::start(connection, move |statements| write(statements, &statement, &runs));
    job.await.finish().await
}

fn write(
    statements: &mut Statements<'_>,
    statement: &Statement,
    runs: &Runs,
) -> Result<RunsOutcome> {
    let mut prepared = statements.prepare(statement)?;
    let mut returned = ValueBuffer::new(prepared.width());
    let mut rows_affected = 0;
    for start in runs.starts(statement).0 {
        for index in 0..statement.params.len() {
            if let Some(plain) = Bound::plain(runs.cells.plain(start, index)) {
                prepared.bind_borrowed(index, plain)?;
                continue;
            }
            let value = runs.cells.get(start, index)?;
            prepared.bind(
                index,
                Bound::new(&value).map_err(|reason| statement.param_error(index, reason))?,
            )?;
        }
        while prepared.step()? {
            prepared.read_row(&mut returned)?;
        }
        rows_affected += statements.database.changes();
    }
    Ok(RunsOutcome { rows_affected, returned: vec![returned] })
}
