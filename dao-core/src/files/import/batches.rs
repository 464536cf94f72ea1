//! The rows of a file in batches, parsed on a blocking thread.

use std::sync::Arc;

use tokio::sync::mpsc::{self, Receiver, Sender};
use tokio::task::JoinHandle;

use super::cell::CellReader;
use super::csv::Span;
use super::records::Records;
use super::survey::Reading;
use super::{BadRow, ImportReport};
use crate::error::Result;
use crate::files::{BATCHES_IN_FLIGHT, joined};
use crate::value::{Plain, Short, Value, ValueBuffer};

/// Rows whose columns are [`Reading::columns`].
pub(super) struct Batch {
    pub values: ValueBuffer,
    /// The line on which each row starts.
    pub lines: Vec<u64>,
    /// The rows among these lines that could not be read.
    pub bad_rows: Vec<BadRow>,
    pub guarded_cells: u64,
}

impl Batch {
    fn new(width: usize) -> Self {
        Self {
            values: ValueBuffer::new(width),
            lines: Vec::new(),
            bad_rows: Vec::new(),
            guarded_cells: 0,
        }
    }

    #[inline]
    pub fn value(&self, row: usize, position: usize) -> Value<'_> {
        // Only a driver puts unreadable cells into a buffer.
        self.values.get(row, position).unwrap_or(Value::Null)
    }

    /// Says of a row that the database refuses it, for what it has in these entity columns.
    pub fn refused(
        &self,
        reading: &Reading,
        row: usize,
        columns: &[usize],
        reason: &str,
    ) -> BadRow {
        let bad = BadRow::new(&reading.source, self.lines[row], reason);
        let at_fault =
            reading.fields().enumerate().filter(|(_, field)| columns.contains(&field.index));
        at_fault.fold(bad, |bad, (position, field)| match self.value(row, position) {
            Value::Null => bad.at(field, ""),
            value => bad.at(field, &value.to_string()),
        })
    }
}

pub(super) struct Batches {
    batches: Receiver<Batch>,
    thread: Option<JoinHandle<Result<()>>>,
}

impl Batches {
    pub fn start(reading: &Arc<Reading>) -> Self {
        let (sender, batches) = mpsc::channel(BATCHES_IN_FLIGHT);
        let reading = Arc::clone(reading);
        Self { batches, thread: Some(crate::threads::spawn(move || parse(&reading, &sender))) }
    }

    pub async fn next(&mut self) -> Result<Option<Batch>> {
        let batch = self.batches.recv().await;
        if let Some(thread) = self.thread.take_if(|_| batch.is_none()) {
            joined(thread).await?;
        }
        Ok(batch)
    }
}

fn parse(reading: &Reading, batches: &Sender<Batch>) -> Result<()> {
    let width = reading.columns().len();
    let mut records = Records::open(reading)?;
    let (mut batch, mut readers, mut is_surveyed) = (Batch::new(width), &reading.loaded[..], false);
    while records.advance()? {
        let mut pushed = push_row(reading, readers, &records, &mut batch);
        if pushed.is_err() && !is_surveyed {
            (readers, is_surveyed) = (reading.surveyed()?, true);
            pushed = push_row(reading, readers, &records, &mut batch);
        }
        batch.bad_rows.extend(pushed.err().map(|bad| *bad));
        let bad_enough = if reading.settings.dry_run { ImportReport::MAX_BAD_ROWS } else { 1 };
        if batch.values.is_full() || batch.bad_rows.len() >= bad_enough {
            let next = Batch { lines: Vec::with_capacity(batch.lines.len() + 1), ..Batch::new(0) };
            let values = batch.values.take();
            let mut full = std::mem::replace(&mut batch, next);
            batch.values = std::mem::replace(&mut full.values, values);
            if batches.blocking_send(full).is_err() {
                return Ok(());
            }
        }
    }
    // If nobody takes it, the import has ended for a reason of its own.
    let _ = batches.blocking_send(batch);
    Ok(())
}

fn push_row(
    reading: &Reading,
    readers: &[(usize, CellReader)],
    records: &Records<'_>,
    batch: &mut Batch,
) -> Result<(), Box<BadRow>> {
    let bad = |reason: &dyn std::fmt::Display| BadRow::new(&reading.source, records.line, reason);
    if let Some(fault) = &records.record.fault {
        return Err(bad(fault).into());
    }
    let (mut guarded, mut room) = (0, Short::default());
    for (position, reader) in readers {
        let (field, cell) = (&reading.layout.fields[*position], &records.cells[*position]);
        let text = records.record.text_of(cell);
        let plain = match cell {
            Span::Text(_) | Span::Moment(_) => reader.read_plain(field, text, &mut room),
            Span::Unfit(number) => {
                batch.values.abandon_row();
                return Err(bad(&records.record.unfit[*number].1).at(field, text).into());
            }
            Span::Blank if field.column.ty.nullable => Some(Plain::Null),
            _ => None,
        };
        if plain.is_some_and(|plain| batch.values.push_plain(plain)) {
            continue;
        }
        match reader.read(field, cell, text, &mut guarded) {
            Ok(value) => batch.values.push(value),
            Err(reason) => {
                batch.values.abandon_row();
                return Err(bad(&reason).at(field, text).into());
            }
        }
    }
    reading.supplied.iter().for_each(|(_, value)| batch.values.push(value.borrowed()));
    batch.guarded_cells += guarded;
    batch.values.end_row();
    batch.lines.push(records.line);
    Ok(())
}
