//! The part of an export that reads the database.

use std::sync::Arc;

use futures_util::TryStreamExt;
use tokio::io::AsyncWriteExt;

use super::encoder::Encoder;
use super::worker::{Destination, Message, Worker};
use super::{Export, Source, Target, Writer};
use crate::catalog::Table;
use crate::db::{Db, TxOptions};
use crate::driver::Isolation;
use crate::error::{Error, Result};
use crate::files::family::Filed;
use crate::files::layout::Layout;
use crate::files::report::Observer;
use crate::files::settings::{Differences, FOR_EXPORT};
use crate::files::{ExportReport, ExportedFile, Progress};
use crate::sql::Backend;
use crate::value::ValueBuffer;

pub(super) async fn export(export: Export<'_>) -> Result<ExportReport> {
    let style = export.style()?;
    let Export { db, sources, target, mut observer, .. } = export;
    let sources = sources.await?;
    let encoders = sources
        .iter()
        .map(|source| {
            let layout = match &source.chosen {
                Some(chosen) => Layout::of_query(chosen, style.format)?,
                None => Layout::new(source.entity, style.format)?,
            };
            Encoder::new(layout, style)
        })
        .collect::<Result<Vec<_>>>()?;
    let destination = match target {
        Target::Folder(folder) => Destination::Folder(folder),
        Target::File(file) => Destination::File(file),
        Target::Writer(writer) => {
            let mut output = ToWriter { writer, encoders, current: 0 };
            let secured = read_alike(&db, sources, &mut output, &mut observer).await?;
            let files = output.encoders.iter().map(|encoder| encoder.report(None)).collect();
            return Ok(report(files, &secured));
        }
    };
    let mut worker = Worker::start(destination, style, encoders);
    let outcome = read_alike(&db, sources, &mut worker, &mut observer).await;
    let secured = outcome.as_ref().cloned().unwrap_or_default();
    Ok(report(worker.finish(outcome.map(drop)).await?, &secured))
}

/// Says of each source whether row-level security applied to it.
type Secured = Vec<bool>;

fn report(mut files: Vec<ExportedFile>, secured: &Secured) -> ExportReport {
    files.iter_mut().zip(secured).for_each(|(file, &secured)| file.row_security = secured);
    ExportReport { files }
}

/// Where the rows go.
trait Output {
    async fn rows(&mut self, batch: ValueBuffer) -> Result<()>;
    async fn end_of_file(&mut self) -> Result<()>;
}

/// Reads from one snapshot, and whatever the session's settings are.
async fn read_alike(
    db: &Db,
    sources: Vec<Source>,
    output: &mut impl Output,
    observer: &mut Observer<'_>,
) -> Result<Secured> {
    let settings = Differences::find(db, &FOR_EXPORT).await?;
    if settings.is_empty() && (sources.len() == 1 || db.in_transaction()) {
        return read(db, sources, output, observer).await;
    }
    let options = match db.in_transaction() {
        true => TxOptions::new(),
        false => TxOptions::new().isolation(Isolation::RepeatableRead).read_only(),
    };
    let snapshot = db.begin_with(options).await?;
    let outcome = async {
        settings.level(&snapshot).await?;
        let secured = read(&snapshot, sources, output, observer).await?;
        settings.restore(&snapshot).await.map(|()| secured)
    }
    .await;
    snapshot.finish(outcome).await
}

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

async fn read(
    db: &Db,
    mut sources: Vec<Source>,
    output: &mut impl Output,
    observer: &mut Observer<'_>,
) -> Result<Secured> {
    let secured = fit_to_tables(db, &mut sources).await?;
    let files = sources.len();
    for (files_done, source) in sources.into_iter().enumerate() {
        let mut progress = Progress { name: source.entity.name, rows: 0, files_done, files };
        let mut batches = db.stream(source.statement);
        while let Some(batch) = batches.try_next().await? {
            progress.rows += batch.rows() as u64;
            output.rows(batch).await?;
            observer.tell(progress);
        }
        output.end_of_file().await?;
        observer.tell(Progress { files_done: files_done + 1, ..progress });
    }
    Ok(secured)
}

impl Output for Worker {
    async fn rows(&mut self, batch: ValueBuffer) -> Result<()> {
        self.send(Message::Rows(batch)).await
    }

    async fn end_of_file(&mut self) -> Result<()> {
        self.send(Message::EndOfFile).await
    }
}

struct ToWriter<'a> {
    writer: Writer<'a>,
    encoders: Vec<Encoder>,
    current: usize,
}

impl Output for ToWriter<'_> {
    async fn rows(&mut self, batch: ValueBuffer) -> Result<()> {
        let bytes = self.encoders[self.current].encode(&batch)?;
        self.writer.write_all(&bytes).await.map_err(write_failed)
    }

    async fn end_of_file(&mut self) -> Result<()> {
        // A file without rows still has its header.
        self.rows(ValueBuffer::default()).await?;
        self.current += 1;
        self.writer.flush().await.map_err(write_failed)
    }
}

fn write_failed(error: std::io::Error) -> Error {
    Error::from(error).context("cannot write the export")
}
