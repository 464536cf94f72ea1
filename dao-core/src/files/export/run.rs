//! The part of an export that reads the database.

use futures_util::TryStreamExt;
use tokio::io::AsyncWriteExt;

use super::encoder::Encoder;
use super::worker::{Destination, Message, Worker};
use super::{Export, Source, Target, Writer};
use crate::db::{Db, TxOptions};
use crate::driver::Isolation;
use crate::error::{Error, Result};
use crate::files::layout::Layout;
use crate::files::report::Observer;
use crate::files::{ExportReport, Progress};
use crate::value::ValueBuffer;

pub(super) async fn export(export: Export<'_>) -> Result<ExportReport> {
    let style = export.style()?;
    let Export { db, sources, target, mut observer, .. } = export;
    let sources = sources?;
    let encoders = sources
        .iter()
        .map(|source| {
            Encoder::new(
                Layout::of_columns(source.entity, source.columns.clone(), style.format)?,
                style,
            )
        })
        .collect::<Result<Vec<_>>>()?;
    let destination = match target {
        Target::Folder(folder) => Destination::Folder(folder),
        Target::File(file) => Destination::File(file),
        Target::Writer(writer) => {
            let mut output = ToWriter { writer, encoders, current: 0 };
            read(&db, sources, &mut output, &mut observer).await?;
            let files = output.encoders.iter().map(|encoder| encoder.report(None)).collect();
            return Ok(ExportReport { files });
        }
    };
    let mut worker = Worker::start(destination, style, encoders);
    let outcome = if sources.len() == 1 || db.in_transaction() {
        read(&db, sources, &mut worker, &mut observer).await
    } else {
        read_snapshot(&db, sources, &mut worker, &mut observer).await
    };
    Ok(ExportReport { files: worker.finish(outcome).await? })
}

/// Where the rows go.
trait Output {
    async fn rows(&mut self, batch: ValueBuffer) -> Result<()>;
    async fn end_of_file(&mut self) -> Result<()>;
}

async fn read_snapshot(
    db: &Db,
    sources: Vec<Source>,
    output: &mut Worker,
    observer: &mut Observer<'_>,
) -> Result<()> {
    let options = TxOptions::new().isolation(Isolation::RepeatableRead).read_only();
    let snapshot = db.begin_with(options).await?;
    let outcome = read(&snapshot, sources, output, observer).await;
    snapshot.finish(outcome).await
}

async fn read(
    db: &Db,
    sources: Vec<Source>,
    output: &mut impl Output,
    observer: &mut Observer<'_>,
) -> Result<()> {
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
    Ok(())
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
