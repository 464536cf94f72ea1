//! The bulk path for import: rows go in as they are, with no rule and no hook.

use super::record::Values;
use super::sequence::Sequences;
use super::staged::Staged;
use super::{Given, Target, Write};
use crate::catalog::Source;
use crate::db::Db;
use crate::entity::EntityDef;
use crate::error::{Error, Result};
use crate::value::Value;

const UPSERT_ROWS: usize = 4096;
const UPSERT_BYTES: usize = 2 << 20;

/// What to do with a row whose key exists.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum OnConflict {
    Fail,
    Update,
}

/// Gathers rows and writes them in bulk. `db` must be a transaction, to be rolled back on any error.
pub(crate) struct Loader {
    write: Write,
    columns: Vec<usize>,
    on_conflict: OnConflict,
    /// The row being pushed, with a place for every column of the entity.
    row: Values,
    staged: Staged,
    upserts: Vec<Values>,
    upsert_bytes: usize,
    sequences: Sequences,
    loaded: u64,
}

impl Loader {
    /// Loads exactly these columns.
    pub async fn new(
        db: &Db,
        entity: &'static EntityDef,
        columns: &[usize],
        on_conflict: OnConflict,
    ) -> Result<Self> {
        let has_key =
            !entity.key.is_empty() && entity.key.iter().all(|column| columns.contains(column));
        if on_conflict == OnConflict::Update && !has_key {
            return Err(Error::input(format!(
                "an upsert matches rows by their key, and these rows of {} have none",
                entity.type_name
            )));
        }
        let table = db.table(entity).await?;
        let is_fixed = |&column: &usize| {
            let live = table.as_ref().and_then(|table| table.column(entity.columns[column].name));
            live.is_some_and(|live| live.source == Source::IdentityAlways)
        };
        let fixed = columns.iter().copied().filter(is_fixed).collect();
        let given = Given::Verbatim { columns: columns.into(), fixed };
        let write = Target::unhooked(entity).on(db, given).await?;
        Ok(Self {
            columns: columns.to_vec(),
            on_conflict,
            row: Values(vec![Value::Null; entity.columns.len()]),
            staged: Staged::new(&write, false),
            upserts: Vec::new(),
            upsert_bytes: 0,
            sequences: Sequences::of(&write).await?,
            loaded: 0,
            write,
        })
    }

    /// Adds a row of field values, in the order of the columns. A refused row leaves no trace.
    pub fn push<'a>(&mut self, values: impl IntoIterator<Item = Value<'a>>) -> Result<()> {
        for (&column, value) in self.columns.iter().zip(values) {
            self.row.0[column] = value.into_owned();
        }
        match self.on_conflict {
            OnConflict::Fail => self.staged.push(&self.write, self.write.backend(), &self.row)?,
            OnConflict::Update => {
                self.upsert_bytes += self.row.0.iter().map(Value::heap_size).sum::<usize>();
                self.upserts.push(self.row.clone());
            }
        }
        self.sequences.see(&self.row);
        self.loaded += 1;
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        self.staged.is_full()
            || self.upserts.len() >= UPSERT_ROWS
            || self.upsert_bytes >= UPSERT_BYTES
    }

    pub async fn flush(&mut self) -> Result<()> {
        self.upsert_bytes = 0;
        let upserts = std::mem::take(&mut self.upserts);
        self.write.write_all(&upserts.as_slice(), true).await?;
        self.staged.flush(&self.write).await
    }

    /// Writes the rest, readies the sequences for the next insert, and gives the number of rows.
    /// A rollback does not undo what it does to sequences, so a dry run only flushes.
    pub async fn finish(mut self) -> Result<u64> {
        self.flush().await?;
        self.sequences.advance(&self.write).await?;
        Ok(self.loaded)
    }
}
