//! The blocking threads that format, hash and write an export's files: one for each job.

use std::thread;
use std::time::Duration;

use tokio::runtime::Handle;
use tokio::sync::mpsc::{self, Receiver, Sender};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use super::destination::{Destination, Plan};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{BATCHES_IN_FLIGHT, ExportedFile, joined};
use crate::value::ValueBuffer;

pub(super) enum Message {
    /// The rows that follow are those of the plan's layout at this position.
    Entity(usize),
    Rows(ValueBuffer),
    EndOfEntity,
}

/// The way to one job's thread. Dropping it ends the thread.
pub(super) struct Outbox(Sender<Message>);

/// Once this and the outboxes are dropped, the threads remove what they have staged.
pub(super) struct Worker {
    approval: Option<Sender<()>>,
    /// Gives `None` if it stopped only because the reading did.
    thread: Option<JoinHandle<Result<Option<Vec<ExportedFile>>>>>,
    /// Dropped after `approval`.
    cleanup: Cleanup,
}

/// The threads' end of a [`Worker`].
pub(super) struct Jobs {
    inboxes: Vec<Receiver<Message>>,
    entities: usize,
    approval: Receiver<()>,
    is_abandoned: bool,
}

/// The rows that come to one job.
pub(super) struct Rows {
    inbox: Receiver<Message>,
    count: u64,
    is_cut_short: bool,
}

/// Keeps the caller's runtime from ending before the thread has removed its files.
struct Cleanup(Option<ThreadEnd>);

impl Drop for Cleanup {
    fn drop(&mut self) {
        if let (Some(end), Ok(runtime)) = (self.0.take(), Handle::try_current()) {
            runtime.spawn_blocking(move || drop(end));
        }
    }
}

/// Waits for the thread when dropped, since a runtime that is ending drops its work unrun.
struct ThreadEnd(oneshot::Receiver<()>);

impl Drop for ThreadEnd {
    fn drop(&mut self) {
        while self.0.try_recv() == Err(oneshot::error::TryRecvError::Empty) {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

impl Worker {
    /// The outboxes must be dropped before the worker is.
    pub fn start(plan: Plan, destination: Destination, jobs: usize) -> (Self, Vec<Outbox>) {
        let channels = (0..jobs).map(|_| mpsc::channel(BATCHES_IN_FLIGHT));
        let (outboxes, inboxes) = channels.map(|(to, from)| (Outbox(to), from)).unzip();
        let (approve, approval) = mpsc::channel(1);
        let (running, ended) = oneshot::channel();
        let thread = crate::threads::spawn(move || {
            let _running = running;
            let entities = plan.layouts.len();
            let mut jobs = Jobs { inboxes, entities, approval, is_abandoned: false };
            match plan.write(destination, &mut jobs) {
                Err(_) if jobs.is_abandoned => Ok(None),
                written => written.map(Some),
            }
        });
        let cleanup = Cleanup(Some(ThreadEnd(ended)));
        (Self { approval: Some(approve), thread: Some(thread), cleanup }, outboxes)
    }

    /// Publishes the files if all rows were read, and returns once nothing staged is left.
    pub async fn finish(&mut self, read: Result<()>) -> Result<Vec<ExportedFile>> {
        match &self.approval {
            // If nobody takes it, the thread has failed, or has nothing to publish.
            Some(approval) if read.is_ok() => _ = approval.try_send(()),
            _ => self.approval = None,
        }
        let files = joined(self.thread.take().ok_or_else(stopped)?).await;
        self.cleanup.0 = None;
        let files = files?;
        read?;
        files.ok_or_else(stopped)
    }
}

impl Outbox {
    /// Fails if the thread has; [`Worker::finish`] then gives the reason.
    pub async fn send(&self, message: Message) -> Result<()> {
        self.0.send(message).await.map_err(|_| stopped())
    }
}

impl Jobs {
    /// Calls `write` for each entity on the thread of the job that reads it, and gives the results
    /// in the plan's order.
    pub fn for_each_entity<T: Send>(
        &mut self,
        write: impl Fn(usize, &mut Rows) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let mut inboxes = std::mem::take(&mut self.inboxes).into_iter();
        let mut written = thread::scope(|scope| {
            let own = inboxes.next();
            let start = |inbox| thread::Builder::new().spawn_scoped(scope, || serve(inbox, &write));
            let others = inboxes.map(start).collect::<Result<Vec<_>, _>>()?;
            let mut written = own.map_or(Ok(Vec::new()), |inbox| serve(inbox, &write))?;
            for other in others {
                written.extend(other.join().unwrap_or_else(|it| std::panic::resume_unwind(it))?);
            }
            Ok::<_, Error>(written)
        })?;
        written.sort_by_key(|(index, _)| *index);
        self.go_on_if(written.len() == self.entities)?;
        Ok(written.into_iter().map(|(_, result)| result).collect())
    }

    /// Fails unless the reading has ended well, and the caller still waits for the export.
    pub fn await_approval(&mut self) -> Result<()> {
        let is_approved = self.approval.blocking_recv().is_some() && !self.approval.is_closed();
        self.go_on_if(is_approved)
    }

    fn go_on_if(&mut self, is_wanted: bool) -> Result<()> {
        self.is_abandoned = !is_wanted;
        is_wanted.then_some(()).ok_or_else(stopped)
    }
}

/// Gives the results for the entities whose rows all came.
fn serve<T>(
    inbox: Receiver<Message>,
    write: &impl Fn(usize, &mut Rows) -> Result<T>,
) -> Result<Vec<(usize, T)>> {
    let (mut rows, mut written) = (Rows { inbox, count: 0, is_cut_short: false }, Vec::new());
    while let Some(Message::Entity(index)) = rows.inbox.blocking_recv() {
        rows.count = 0;
        match write(index, &mut rows) {
            Err(_) if rows.is_cut_short => break,
            result => written.push((index, result?)),
        }
    }
    Ok(written)
}

impl Rows {
    /// `None` at the end of the entity.
    pub fn next_batch(&mut self) -> Result<Option<ValueBuffer>> {
        match self.inbox.blocking_recv() {
            Some(Message::Rows(batch)) => {
                self.count += batch.rows() as u64;
                Ok(Some(batch))
            }
            Some(Message::EndOfEntity) => Ok(None),
            Some(Message::Entity(_)) | None => {
                self.is_cut_short = true;
                Err(stopped())
            }
        }
    }

    /// The entity's rows so far.
    pub fn count(&self) -> u64 {
        self.count
    }
}

pub(super) fn stopped() -> Error {
    Error::message(ErrorKind::Other, "the export stopped before its end")
}
