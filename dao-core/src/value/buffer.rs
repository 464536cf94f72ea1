//! Many rows of values in a few allocations, to hand a batch from one thread to another.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Date, DateTime, Plain, Time, Value, ValueError};

/// Rows of equal width. Text and bytes lie in a shared arena, from which cells are lent.
#[derive(Debug, Default)]
pub(crate) struct ValueBuffer {
    width: usize,
    rows: usize,
    cells: Vec<Cell>,
    text: String,
    bytes: Vec<u8>,
    /// The rarer kinds. An error is raised when a field reads it, and so its entity and row are known.
    others: Vec<Result<Value<'static>, ValueError>>,
    /// The memory that `others` takes.
    spilled: usize,
    names: Option<Arc<[String]>>,
    is_small: bool,
}

/// Two words, with nothing to drop.
#[derive(Debug, Clone, Copy)]
enum Cell {
    Null,
    Int(i64),
    Float(f64),
    Text { start: usize, length: u32 },
    Bytes { start: usize, length: u32 },
    Bool(bool),
    Decimal { start: usize, length: u32 },
    Json { start: usize, length: u32 },
    Uuid { start: usize },
    Date(Date),
    Time(Time),
    DateTime(DateTime),
    Instant(DateTime),
    Other(usize),
}

const _: () = assert!(size_of::<Cell>() == 2 * size_of::<u64>());

impl ValueBuffer {
    /// Large enough to make a hand-over cheap, small enough to stay in the processor's cache.
    const BATCH_BYTES: usize = 128 * 1024;
    /// About what a server sends at a time.
    const SMALL_BATCH_BYTES: usize = 16 * 1024;

    pub fn new(width: usize) -> Self {
        Self { width, cells: Vec::with_capacity(width), ..Self::default() }
    }

    /// A buffer that knows the database's names for its columns.
    pub fn named(names: Arc<[String]>) -> Self {
        Self { width: names.len(), names: Some(names), ..Self::default() }
    }

    /// If so, it is full sooner, and so are those that [`take`](Self::take) leaves.
    pub fn small(self, is_small: bool) -> Self {
        Self { is_small, ..self }
    }

    /// Hands the rows out and leaves room for as many again.
    pub fn take(&mut self) -> Self {
        let room = |used: usize| (used + used / 8).min(Self::BATCH_BYTES);
        let empty = Self {
            width: self.width,
            cells: Vec::with_capacity(room(self.cells.len())),
            text: String::with_capacity(room(self.text.len())),
            bytes: Vec::with_capacity(room(self.bytes.len())),
            others: Vec::with_capacity(room(self.others.len())),
            names: self.names.clone(),
            is_small: self.is_small,
            ..Self::default()
        };
        std::mem::replace(self, empty)
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// The columns' names, if the statement asked for them.
    pub fn names(&self) -> &[String] {
        self.names.as_deref().unwrap_or_default()
    }

    /// About how much memory the rows take.
    #[inline]
    pub fn size(&self) -> usize {
        self.cells.len() * size_of::<Cell>() + self.text.len() + self.bytes.len() + self.spilled
    }

    /// Whether a batch of rows being read should be handed on.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.size() >= if self.is_small { Self::SMALL_BATCH_BYTES } else { Self::BATCH_BYTES }
    }

    #[inline(always)]
    pub fn push(&mut self, value: Value<'_>) {
        if !self.push_plain(value.plain()) {
            self.push_rarer(value);
        }
    }

    /// Says whether the cell could be added in this form.
    #[inline(always)]
    pub fn push_plain(&mut self, cell: Plain<'_>) -> bool {
        match cell {
            Plain::Null => self.cells.push(Cell::Null),
            Plain::Int(number) => self.cells.push(Cell::Int(number)),
            Plain::Float(float) => self.cells.push(Cell::Float(float)),
            Plain::Text(text) | Plain::Decimal(text) if text.len() <= u32::MAX as usize => {
                let (start, length) = (self.text.len(), text.len() as u32);
                self.text.push_str(text);
                self.cells.push(match cell {
                    Plain::Text(_) => Cell::Text { start, length },
                    _ => Cell::Decimal { start, length },
                });
            }
            Plain::Bool(flag) => self.cells.push(Cell::Bool(flag)),
            Plain::Uuid(bytes) => {
                self.cells.push(Cell::Uuid { start: self.bytes.len() });
                self.bytes.extend_from_slice(&bytes);
            }
            Plain::Date(date) => self.cells.push(Cell::Date(date)),
            Plain::Time(time) => self.cells.push(Cell::Time(time)),
            Plain::DateTime(at) => self.cells.push(Cell::DateTime(at)),
            Plain::Instant(at) => self.cells.push(Cell::Instant(at)),
            Plain::Text(_) | Plain::Decimal(_) | Plain::Other => return false,
        }
        true
    }

    #[inline]
    fn push_rarer(&mut self, value: Value<'_>) {
        let is_short = |length: usize| length <= u32::MAX as usize;
        let cell = match value {
            Value::Json(text) if is_short(text.len()) => {
                self.text.push_str(&text);
                Cell::Json { start: self.text.len() - text.len(), length: text.len() as u32 }
            }
            Value::Bytes(bytes) if is_short(bytes.len()) => {
                self.bytes.extend_from_slice(&bytes);
                Cell::Bytes { start: self.bytes.len() - bytes.len(), length: bytes.len() as u32 }
            }
            other => return self.push_other(Ok(other)),
        };
        self.cells.push(cell);
    }

    fn push_other(&mut self, other: Result<Value<'_>, ValueError>) {
        self.spilled += size_of_val(&other) + other.as_ref().map_or(0, Value::heap_size);
        self.cells.push(Cell::Other(self.others.len()));
        self.others.push(other.map(Value::into_owned));
    }

    /// Adds a cell from the database, or the reason why it could not be decoded.
    #[inline(always)]
    pub fn push_decoded(&mut self, decoded: Result<Value<'_>, ValueError>) {
        match decoded {
            Ok(value) => self.push(value),
            Err(reason) => self.push_other(Err(reason)),
        }
    }

    /// Ends a row, after `width` values were pushed.
    #[inline]
    pub fn end_row(&mut self) {
        self.rows += 1;
        debug_assert_eq!(self.cells.len(), self.rows * self.width);
    }

    /// Forgets the values of a row that will not be ended.
    pub fn abandon_row(&mut self) {
        self.cells.truncate(self.rows * self.width);
    }

    /// The same cell as [`get`](Self::get) gives, if it has this form.
    #[inline(always)]
    pub fn plain(&self, row: usize, column: usize) -> Plain<'_> {
        match self.cells[row * self.width + column] {
            Cell::Null => Plain::Null,
            Cell::Int(number) => Plain::Int(number),
            Cell::Float(float) => Plain::Float(float),
            Cell::Text { start, length } => Plain::Text(self.text(start, length)),
            Cell::Bool(flag) => Plain::Bool(flag),
            Cell::Decimal { start, length } => Plain::Decimal(self.text(start, length)),
            Cell::Uuid { start } => Plain::Uuid(self.uuid(start)),
            Cell::Date(date) => Plain::Date(date),
            Cell::Time(time) => Plain::Time(time),
            Cell::DateTime(at) => Plain::DateTime(at),
            Cell::Instant(at) => Plain::Instant(at),
            Cell::Bytes { .. } | Cell::Json { .. } | Cell::Other(_) => Plain::Other,
        }
    }

    #[inline(always)]
    pub fn integer(&self, row: usize, column: usize) -> Option<i64> {
        if let Cell::Int(number) = self.cells[row * self.width + column] {
            Some(number)
        } else {
            None
        }
    }

    /// Whether a cell is plainly the same as the one above it.
    #[inline]
    pub fn repeats_row_before(&self, row: usize, column: usize) -> bool {
        let Some(before) = row.checked_sub(1) else { return false };
        if let Some(number) = self.integer(row, column) {
            return self.integer(before, column) == Some(number);
        }
        let cell = self.plain(row, column);
        cell != Plain::Other && cell == self.plain(before, column)
    }

    #[inline(always)]
    fn text(&self, start: usize, length: u32) -> &str {
        &self.text[start..start + length as usize]
    }

    #[inline(always)]
    fn uuid(&self, start: usize) -> [u8; 16] {
        *self.bytes[start..].first_chunk().unwrap_or(&[0; 16])
    }

    /// A column past the row's end is one of the following rows'.
    #[inline(always)]
    pub fn get(&self, row: usize, column: usize) -> Result<Value<'_>, ValueError> {
        let text = |start, length| Cow::Borrowed(self.text(start, length));
        Ok(match self.cells[row * self.width + column] {
            Cell::Null => Value::Null,
            Cell::Int(number) => Value::Int(number),
            Cell::Float(float) => Value::Float(float),
            Cell::Text { start, length } => Value::Text(text(start, length)),
            Cell::Bool(flag) => Value::Bool(flag),
            Cell::Decimal { start, length } => Value::Decimal(text(start, length)),
            Cell::Json { start, length } => Value::Json(text(start, length)),
            Cell::Uuid { start } => Value::Uuid(self.uuid(start)),
            Cell::Date(date) => Value::Date(date),
            Cell::Time(time) => Value::Time(time),
            Cell::DateTime(at) => Value::DateTime(at),
            Cell::Instant(at) => Value::Instant(at),
            Cell::Bytes { start, length } => {
                Value::Bytes(Cow::Borrowed(&self.bytes[start..start + length as usize]))
            }
            Cell::Other(index) => self.others[index].as_ref().map_err(Clone::clone)?.borrowed(),
        })
    }
}

impl<'a> Value<'a> {
    /// A cell that the database says is text. SQLite does not check that.
    #[inline]
    pub(crate) fn utf8(bytes: &'a [u8]) -> Result<Self, ValueError> {
        match str::from_utf8(bytes) {
            Ok(text) => Ok(Value::Text(text.into())),
            Err(_) => Err(ValueError::new("the stored text is not UTF-8")),
        }
    }

    pub(crate) fn heap_size(&self) -> usize {
        match self {
            Value::Decimal(text) | Value::Text(text) | Value::Json(text) => text.len(),
            Value::Bytes(bytes) => bytes.len(),
            Value::Array(items) => {
                items.iter().map(|item| size_of::<Self>() + item.heap_size()).sum()
            }
            _ => 0,
        }
    }
}
