//! Comparing the rows of a table with those of its file, by their hashes.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::batches::{Batch, Batches};
use super::survey::Reading;
use crate::db::Db;
use crate::entity::{ColumnDef, Row};
use crate::error::Result;
use crate::sql::{Condition, Select, SqlWriter};
use crate::value::decimal::Digits;
use crate::value::{Value, ValueError};

/// The hash of each cell of a row, in the order of the file's loaded columns.
pub(super) type Cells = [u64];

/// The same for the same rows in any order, in constant memory.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Digest {
    pub rows: u64,
    sum: u64,
}

/// The hashes of many rows, at eight bytes each.
#[derive(Default)]
pub(super) struct Hashes(Vec<u64>);

impl Hashes {
    pub fn new(mut hashes: Vec<u64>) -> Self {
        hashes.sort_unstable();
        Self(hashes)
    }

    pub fn contains(&self, hash: u64) -> bool {
        self.0.binary_search(&hash).is_ok()
    }
}

pub(super) fn hash(cells: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    cells.hash(&mut hasher);
    hasher.finish()
}

/// A file, and the rows of the table that it is for.
pub(super) struct Pair<'a> {
    pub reading: &'a Arc<Reading>,
    pub rows: Condition,
    columns: Vec<usize>,
}

impl<'a> Pair<'a> {
    pub fn new(reading: &'a Arc<Reading>, rows: Condition) -> Self {
        Self { reading, rows, columns: reading.fields().map(|field| field.index).collect() }
    }

    fn column(&self, position: usize) -> &'static ColumnDef {
        &self.reading.layout.entity.columns[self.columns[position]]
    }

    pub fn cells_of(&self, batch: &Batch, row: usize) -> Vec<u64> {
        let cell = |position| hash_cell(self.column(position), Ok(batch.value(row, position)));
        (0..self.columns.len()).map(cell).collect()
    }

    /// The hash of a row's key, if the entity has one and the file has all of it.
    pub fn key_of(&self, cells: &Cells) -> Option<u64> {
        let key = self.reading.layout.entity.key;
        let part = |column| Some(cells[self.columns.iter().position(|own| own == column)?]);
        key.iter().map(part).collect::<Option<Vec<_>>>().filter(|key| !key.is_empty()).map(hash)
    }

    pub fn has_key(&self) -> bool {
        self.key_of(&vec![0; self.columns.len()]).is_some()
    }

    pub async fn each_in_file(&self, each: &mut (dyn FnMut(&Cells) + Send)) -> Result<()> {
        let mut batches = Batches::start(self.reading);
        while let Some(batch) = batches.next().await? {
            (0..batch.lines.len()).for_each(|row| each(&self.cells_of(&batch, row)));
        }
        Ok(())
    }

    pub async fn each_in_table(
        &self,
        db: &Db,
        each: &mut (dyn FnMut(&Cells, Row<'_>) -> Result<()> + Send),
    ) -> Result<()> {
        let entity = self.reading.layout.entity;
        let mut sql = SqlWriter::new(db.backend(), entity);
        sql.single_use();
        let statement =
            sql.rows(&Select::matching(entity, self.rows.clone()), self.columns.iter().copied())?;
        db.fetch_each(statement, &mut |batch| {
            for row in 0..batch.rows() {
                let cell = |position| hash_cell(self.column(position), batch.get(row, position));
                let cells: Vec<_> = (0..self.columns.len()).map(cell).collect();
                each(&cells, Row::new(batch, row).of_columns(entity, &self.columns))?;
            }
            Ok(())
        })
        .await
    }

    /// The entity's key in a row that [`Self::each_in_table`] lent.
    pub fn key_values(&self, row: Row<'_>) -> Result<Vec<Value<'static>>> {
        let positions = self.reading.layout.entity.key.iter();
        let positions = positions.filter_map(|key| self.columns.iter().position(|own| own == key));
        positions.map(|position| row.value(position).map(Value::into_owned)).collect()
    }

    pub async fn file_digest(&self) -> Result<Digest> {
        let mut digest = Digest::default();
        self.each_in_file(&mut |cells| digest.add(cells)).await?;
        Ok(digest)
    }

    pub async fn table_digest(&self, db: &Db) -> Result<Digest> {
        let mut digest = Digest::default();
        self.each_in_table(db, &mut |cells, _| {
            digest.add(cells);
            Ok(())
        })
        .await?;
        Ok(digest)
    }

    pub async fn table_hashes(&self, db: &Db) -> Result<Hashes> {
        let mut hashes = Vec::new();
        self.each_in_table(db, &mut |cells, _| {
            hashes.push(hash(cells));
            Ok(())
        })
        .await?;
        Ok(Hashes::new(hashes))
    }
}

impl Digest {
    fn add(&mut self, cells: &Cells) {
        (self.rows, self.sum) = (self.rows + 1, self.sum.wrapping_add(hash(cells)));
    }
}

/// By what the cell means to its field, so that what a column does to every value does not count.
fn hash_cell(column: &ColumnDef, cell: Result<Value<'_>, ValueError>) -> u64 {
    let Ok(cell) = cell else { return 0 };
    match column.normalize(cell.borrowed()).unwrap_or(cell.borrowed()) {
        Value::Null => 1,
        Value::Text(text) => hash(text.trim_end_matches(' ')),
        Value::Bytes(bytes) => hash(bytes),
        Value::Float(float) => hash((float + 0.0).to_string()),
        Value::Decimal(text) => hash(Digits::parse(&text).map(|digits| digits.to_text(0))),
        other => hash(other.to_string()),
    }
}
