//! The part of an export that reads the database.

use std::iter::Enumerate;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::vec;

use futures_util::TryStreamExt;
use futures_util::future::{join, try_join_all};
use tokio::io::AsyncWriteExt;
use tokio::sync::mpsc::{self, Receiver};

use super::destination::{Destination, Plan};
use super::worker::{Message, Outbox, Worker};
use super::{Export, Source, Target, Writer};
use crate::catalog::Table;
use crate::db::{Db, Transaction};
use crate::error::{Error, Result};
use crate::files::family::Filed;
use crate::files::layout::Layout;
use crate::files::report::Observer;
use crate::files::settings::{Differences, FOR_EXPORT};
use crate::files::{ExportReport, Progress};
use crate::sql::Backend;

pub(super) async fn export(export: Export<'_>) -> Result<ExportReport> {
    let style = export.style()?;
    let Export { db, sources, target, observer, sheet, jobs, .. } = export;
    if jobs == 0 {
        return Err(Error::input("`jobs` must be at least 1"));
    }
    let mut sources = sources.await?;
    let layout = |source: &Source| match &source.chosen {
        Some(chosen) => Layout::of_query(chosen, style.format),
        None => Layout::new(source.entity, style.format),
    };
    let plan = Plan::new(style, sources.iter().map(layout).collect::<Result<_>>()?, sheet)?;

    let settings = Differences::find(&db, &FOR_EXPORT).await?;
    let (readers, why_one_job) = readers(&db, &sources, jobs, &settings).await?;
    for transaction in readers.iter().flatten() {
        settings.level(transaction).await?;
    }
    let secured = fit_to_tables(readers[0].as_deref().unwrap_or(&db), &mut sources).await?;

    let (destination, piped) = match target {
        Target::Folder(folder) => (Destination::Folder(folder), None),
        Target::File(file) => (Destination::File(file), None),
        Target::Writer(writer) => {
            let (pipe, chunks) = mpsc::channel(1);
            (Destination::Writer(pipe), Some((chunks, writer)))
        }
    };
    let jobs = readers.len();
    let (mut worker, outboxes) = Worker::start(plan, destination, jobs);
    let queue = Queue::new(sources, observer);
    let job = async |(reader, outbox): (Option<Transaction>, Outbox)| {
        let Some(transaction) = reader else { return queue.work_off(&db, outbox).await };
        let read = async {
            queue.work_off(&transaction, outbox).await?;
            settings.restore(&transaction).await
        };
        // A job that kept its locks until the others end could hold up an `ALTER TABLE` that one
        // of them has to wait for.
        let read = read.await;
        transaction.finish(read).await
    };
    let reading = try_join_all(Vec::from_iter(readers.into_iter().zip(outboxes).map(job)));
    let writing = async {
        let read = reading.await;
        worker.finish(read.map(drop)).await
    };
    let (files, passed_on) = join(writing, pass_on(piped)).await;
    let mut files = passed_on.and(files)?;
    files.iter_mut().zip(secured).for_each(|(file, secured)| file.row_security = secured);
    Ok(ExportReport { files, jobs, why_one_job })
}

/// For each job the transaction in which it reads, unless `db` will do as it is; and why there is
/// one job where more were wanted.
async fn readers(
    db: &Db,
    sources: &[Source],
    jobs: usize,
    settings: &Differences,
) -> Result<(Vec<Option<Transaction>>, Option<String>)> {
    let (jobs, mut why_one_job) = (jobs.min(sources.len()), None);
    if jobs > 1 {
        let entities = Vec::from_iter(sources.iter().map(|source| source.entity));
        match Box::pin(db.shared_snapshot(jobs, &entities)).await {
            Ok(readers) => return Ok((readers.into_iter().map(Some).collect(), None)),
            Err(obstacle) => why_one_job = Some(obstacle.to_string()),
        }
    }
    let reader = match db.in_transaction() {
        is_inside if settings.is_empty() && (is_inside || sources.len() == 1) => None,
        true => Some(db.begin().await?),
        false => Some(db.snapshot().await?),
    };
    Ok((vec![reader], why_one_job))
}

/// Says of each source whether row-level security applied to it.
type Secured = Vec<bool>;

/// Leaves each row that PostgreSQL shows in several tables to one source.
async fn fit_to_tables(db: &Db, sources: &mut [Source]) -> Result<Secured> {
    let entities: Vec<_> = sources.iter().map(|source| source.entity).collect();
    let is_secured = |table: Option<&Arc<Table>>| table.is_some_and(|table| table.has_row_security);
    match entities[..] {
        _ if db.backend() != Backend::Postgres => return Ok(Vec::new()),
        [only] => return Ok(vec![is_secured(db.current_table(only).await?.as_ref())]),
        _ => {}
    }
    let catalog = db.catalog(&entities).await?;
    let filed = Filed::new(&catalog, &entities);
    for source in sources.iter_mut().filter(|source| !source.entity.view) {
        if let Some(rows) = catalog.table_of(source.entity).and_then(|table| filed.own_rows(table))
        {
            *source = Source::rows(db, source.entity, rows).await?;
        }
    }
    Ok(entities.iter().map(|entity| is_secured(catalog.table_of(entity))).collect())
}

/// The sources that no job has taken yet, and the progress of all jobs.
struct Queue<'a>(Mutex<Waiting<'a>>);

struct Waiting<'a> {
    sources: Enumerate<vec::IntoIter<Source>>,
    observer: Observer<'a>,
    files: usize,
    files_done: usize,
}

impl<'a> Queue<'a> {
    fn new(sources: Vec<Source>, observer: Observer<'a>) -> Self {
        let (files, sources) = (sources.len(), sources.into_iter().enumerate());
        Self(Mutex::new(Waiting { sources, observer, files, files_done: 0 }))
    }

    fn lock(&self) -> MutexGuard<'_, Waiting<'a>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self) -> Option<(usize, Source)> {
        self.lock().sources.next()
    }

    async fn tell(&self, name: &'static str, rows: u64, is_done: bool) {
        {
            let Waiting { observer, files, files_done, .. } = &mut *self.lock();
            *files_done += usize::from(is_done);
            observer.tell(Progress { name, rows, files_done: *files_done, files: *files });
        }
        // The other jobs get a turn, even if a `block_on` in the callback used up their wake-up.
        tokio::task::yield_now().await;
    }

    async fn work_off(&self, db: &Db, outbox: Outbox) -> Result<()> {
        while let Some((index, source)) = self.take() {
            outbox.send(Message::Entity(index)).await?;
            let (mut batches, mut rows) = (db.stream(source.statement), 0);
            while let Some(batch) = batches.try_next().await? {
                rows += batch.rows() as u64;
                outbox.send(Message::Rows(batch)).await?;
                self.tell(source.entity.name, rows, false).await;
            }
            outbox.send(Message::EndOfEntity).await?;
            self.tell(source.entity.name, rows, true).await;
        }
        Ok(())
    }
}

/// Hands the worker's bytes to the caller's writer, if there is one.
async fn pass_on(piped: Option<(Receiver<Vec<u8>>, Writer<'_>)>) -> Result<()> {
    let Some((mut chunks, mut writer)) = piped else { return Ok(()) };
    let failed = |error| Error::from(error).context("cannot write the export");
    while let Some(chunk) = chunks.recv().await {
        writer.write_all(&chunk).await.map_err(failed)?;
    }
    writer.flush().await.map_err(failed)
}
