//! The rows of a file whose cells have types: Parquet, or a sheet.
//!
//! They are read on a thread of their own, because the libraries' readers borrow from each other
//! and so cannot be kept between calls.

mod cell;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, JoinHandle};
use std::{fmt, vec};

pub(super) use self::cell::Cell;
use super::BadRow;
use super::source::{Source, too_long};
use crate::error::{Error, Result};
use crate::files::message_of;

const CHUNK_BYTES: usize = 128 * 1024;

/// Which rows and cells of a file are read.
#[derive(Debug, Clone)]
pub(super) enum Table {
    #[cfg(feature = "parquet")]
    Parquet(super::parquet::Selection),
    #[cfg(feature = "xlsx")]
    Sheet(std::sync::Arc<super::workbook::Body>),
}

#[derive(Default)]
pub(super) struct Row {
    /// Counted from 1.
    pub number: u64,
    /// Those that are not NULL, each with its position.
    pub cells: Vec<(usize, Cell)>,
    /// If nothing shows in it, it may still be a row of an export rather than a gap.
    pub may_be_exported: bool,
}

pub(super) struct Rows {
    pub current: Row,
    chunk: vec::IntoIter<Row>,
    chunks: Receiver<Vec<Row>>,
    thread: Option<JoinHandle<Result<()>>>,
}

/// The reading thread's end of [`Rows`].
pub(super) struct Feed<'a> {
    source: &'a Source,
    pub max_record_bytes: usize,
    chunk: Vec<Row>,
    size: usize,
    chunks: SyncSender<Vec<Row>>,
}

impl Table {
    pub fn rows(&self, source: &Source, max_record_bytes: usize) -> Result<Rows> {
        let (table, source) = (self.clone(), source.clone());
        let (sender, chunks) = sync_channel(1);
        let read = move || {
            let (source, chunk) = (&source, Vec::new());
            let mut feed = Feed { source, max_record_bytes, chunk, size: 0, chunks: sender };
            let read = without_panic(source, || match &table {
                #[cfg(feature = "parquet")]
                Table::Parquet(selection) => selection.read(source, &mut feed),
                #[cfg(feature = "xlsx")]
                Table::Sheet(body) => body.read(source, &mut feed),
            });
            feed.flush();
            read
        };
        let thread = Some(thread::Builder::new().spawn(read)?);
        Ok(Rows { current: Row::default(), chunk: Vec::new().into_iter(), chunks, thread })
    }
}

impl Rows {
    /// Moves to the next row, and gives its number.
    pub fn advance(&mut self) -> Result<Option<u64>> {
        loop {
            if let Some(row) = self.chunk.next() {
                self.current = row;
                return Ok(Some(self.current.number));
            }
            match (self.chunks.recv(), &mut self.thread) {
                (Ok(chunk), _) => self.chunk = chunk.into_iter(),
                (Err(_), thread) => {
                    let ended = thread.take().map_or(Ok(Ok(())), JoinHandle::join);
                    return ended.unwrap_or_else(|it| std::panic::resume_unwind(it)).map(|()| None);
                }
            }
        }
    }
}

impl Feed<'_> {
    /// Says whether more rows are wanted.
    pub fn push(&mut self, row: Row) -> Result<bool> {
        let size: usize = row.cells.iter().map(|(_, cell)| cell.size()).sum();
        if size > self.max_record_bytes {
            return Err(self.too_long(row.number));
        }
        self.size += size + size_of::<Row>() + size_of_val(&row.cells[..]);
        self.chunk.push(row);
        Ok(self.size < CHUNK_BYTES || self.flush())
    }

    pub fn too_long(&self, row: u64) -> Error {
        BadRow::new(self.source, row, too_long(self.max_record_bytes, "")).into_error()
    }

    fn flush(&mut self) -> bool {
        self.size = 0;
        self.chunks.send(std::mem::take(&mut self.chunk)).is_ok()
    }
}

/// Runs calls of `parquet` or `calamine`, which meet some damage with a panic.
pub(super) fn without_panic<T>(source: &Source, read: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|panic| Err(damaged(source, message_of(&*panic))))
}

pub(super) fn damaged(source: &Source, sign: impl fmt::Display) -> Error {
    // The libraries wrap the error with which the file itself failed, and it may fail so again.
    let unreadable = source.signature().err();
    unreadable
        .unwrap_or_else(|| source.error(format_args!("the file is damaged or cut short ({sign})")))
}

/// What a spreadsheet calls the column at this position: `A` for the first.
pub(super) fn column_letters(position: usize) -> String {
    let before = (position / 26).checked_sub(1).map(column_letters).unwrap_or_default();
    format!("{before}{}", char::from(b'A' + (position % 26) as u8))
}
