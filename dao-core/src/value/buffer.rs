//! Many rows of values in two allocations, to hand a batch from one thread to another.

use std::borrow::Cow;
use std::ops::Range;

use super::{Value, ValueError};

/// Rows of equal width. Text and bytes are copied once, into a shared arena.
#[derive(Debug, Default)]
pub(crate) struct ValueBuffer {
    width: usize,
    rows: usize,
    cells: Vec<Cell>,
    text: String,
    bytes: Vec<u8>,
}

#[derive(Debug)]
enum Cell {
    Null,
    Int(i64),
    Float(f64),
    Text(Range<usize>),
    Bytes(Range<usize>),
    /// SQLite lets a text cell hold anything; this becomes an error only if a field reads it.
    InvalidText,
    Other(Box<Value<'static>>),
}

impl ValueBuffer {
    pub fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    /// Hands the rows out and leaves room for as many again.
    pub fn take(&mut self) -> Self {
        let empty = Self {
            width: self.width,
            rows: 0,
            cells: Vec::with_capacity(self.cells.len()),
            text: String::with_capacity(self.text.len()),
            bytes: Vec::with_capacity(self.bytes.len()),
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

    /// About how much memory the rows take.
    pub fn size(&self) -> usize {
        self.cells.len() * size_of::<Cell>() + self.text.len() + self.bytes.len()
    }

    #[inline]
    pub fn push(&mut self, value: Value<'_>) {
        let cell = match value {
            Value::Null => Cell::Null,
            Value::Int(number) => Cell::Int(number),
            Value::Float(float) => Cell::Float(float),
            Value::Text(text) => {
                self.text.push_str(&text);
                Cell::Text(self.text.len() - text.len()..self.text.len())
            }
            Value::Bytes(bytes) => {
                self.bytes.extend_from_slice(&bytes);
                Cell::Bytes(self.bytes.len() - bytes.len()..self.bytes.len())
            }
            other => Cell::Other(Box::new(other.into_owned())),
        };
        self.cells.push(cell);
    }

    /// Adds a cell that claims to be text.
    #[inline]
    pub fn push_utf8(&mut self, text: &[u8]) {
        match str::from_utf8(text) {
            Ok(text) => self.push(Value::Text(text.into())),
            Err(_) => self.cells.push(Cell::InvalidText),
        }
    }

    /// Ends a row, after `width` values were pushed.
    #[inline]
    pub fn end_row(&mut self) {
        self.rows += 1;
        debug_assert_eq!(self.cells.len(), self.rows * self.width);
    }

    #[inline]
    pub fn get(&self, row: usize, column: usize) -> Result<Value<'_>, ValueError> {
        Ok(match &self.cells[row * self.width + column] {
            Cell::Null => Value::Null,
            Cell::Int(number) => Value::Int(*number),
            Cell::Float(float) => Value::Float(*float),
            Cell::Text(range) => Value::Text(Cow::Borrowed(&self.text[range.clone()])),
            Cell::Bytes(range) => Value::Bytes(Cow::Borrowed(&self.bytes[range.clone()])),
            Cell::InvalidText => return Err(ValueError::new("the stored text is not UTF-8")),
            Cell::Other(value) => value.borrowed(),
        })
    }
}
