//! One column of a row group, put together again from its levels and its values.

use std::vec;

use parquet::column::reader::ColumnReader;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::RowGroupReader;

use super::meaning::{Meaning, Stored};
use crate::files::import::typed::Cell;
use crate::value::Value;

pub(super) struct Column {
    reader: ColumnReader,
    meaning: Meaning,
    /// The definition level of a value.
    defined: i16,
    /// In a list, the level from which there is an element. One less is an empty list.
    has_element: Option<i16>,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    next_level: usize,
    values: vec::IntoIter<Stored>,
}

impl Column {
    pub fn open(group: &dyn RowGroupReader, leaf: usize, meaning: Meaning) -> Result<Self> {
        let descriptor = group.metadata().column(leaf).column_descr();
        Ok(Self {
            reader: group.get_column_reader(leaf)?,
            meaning,
            defined: descriptor.max_def_level(),
            has_element: (descriptor.max_rep_level() > 0)
                .then(|| descriptor.repeated_ancestor_def_level()),
            definitions: Vec::new(),
            repetitions: Vec::new(),
            next_level: 0,
            values: Vec::new().into_iter(),
        })
    }

    /// Reads the cells of so many rows.
    pub fn fill(&mut self, rows: usize) -> Result<()> {
        self.definitions.clear();
        self.repetitions.clear();
        self.next_level = 0;
        let levels = (Some(&mut self.definitions), Some(&mut self.repetitions));
        macro_rules! read {
            ($reader:ident, $stored:expr) => {{
                let mut values = Vec::new();
                let (found, ..) = $reader.read_records(rows, levels.0, levels.1, &mut values)?;
                (found, Vec::from_iter(values.into_iter().map($stored)))
            }};
        }
        let (found, values) = match &mut self.reader {
            ColumnReader::BoolColumnReader(it) => read!(it, Stored::Bool),
            ColumnReader::Int32ColumnReader(it) => read!(it, Stored::Int32),
            ColumnReader::Int64ColumnReader(it) => read!(it, Stored::Int64),
            ColumnReader::Int96ColumnReader(it) => read!(it, Stored::Int96),
            ColumnReader::FloatColumnReader(it) => read!(it, Stored::Float),
            ColumnReader::DoubleColumnReader(it) => read!(it, Stored::Double),
            ColumnReader::ByteArrayColumnReader(it) => read!(it, Stored::Bytes),
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                read!(it, |it| Stored::Bytes(it.into()))
            }
        };
        self.values = values.into_iter();
        if found == rows { Ok(()) } else { Err(too_short()) }
    }

    /// The next row's cell; `None` for NULL.
    pub fn next_cell(&mut self) -> Result<Option<Cell>> {
        let level = self.next_definition()?;
        let Some(has_element) = self.has_element else { return self.value_at(level) };
        if level < has_element {
            return Ok((level + 1 == has_element).then(|| Cell::Value(Value::Array(Vec::new()))));
        }
        let mut elements = vec![self.value_at(level)?];
        while self.repetitions.get(self.next_level).is_some_and(|level| *level > 0) {
            let level = self.next_definition()?;
            elements.push(self.value_at(level)?);
        }
        let items = elements.into_iter().map(|element| match element {
            None => Ok(Value::Null),
            Some(Cell::Value(value)) => Ok(value),
            Some(unreadable) => Err(unreadable),
        });
        let items: Result<_, Cell> = items.collect();
        Ok(Some(
            items.map_or_else(|unreadable| unreadable, |items| Cell::Value(Value::Array(items))),
        ))
    }

    fn next_definition(&mut self) -> Result<i16> {
        self.next_level += 1;
        match self.defined {
            0 => Ok(0),
            _ => self.definitions.get(self.next_level - 1).copied().ok_or_else(too_short),
        }
    }

    fn value_at(&mut self, level: i16) -> Result<Option<Cell>> {
        if level != self.defined {
            return Ok(None);
        }
        Ok(Some(self.meaning.read(self.values.next().ok_or_else(too_short)?)))
    }
}

fn too_short() -> ParquetError {
    ParquetError::EOF("a column has fewer cells than its row group has rows".into())
}
