//! The bulk path for import: rows go in as they are, with no rule and no hook.

use super::record::Values;
use super::sequence::Sequences;
use super::staged::Staged;
use super::{Given, Target, Write};
use crate::catalog::Source;
use crate::db::Db;
use crate::entity::EntityDef;
use crate::error::{Error, Result};
use crate::value::{Plain, Value, ValueBuffer};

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
    /// For each column of the entity, its position among those that are loaded.
    positions: Vec<Option<usize>>,
    on_conflict: OnConflict,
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
            positions: write
                .all_columns()
                .map(|at| columns.iter().position(|it| *it == at))
                .collect(),
            on_conflict,
            staged: Staged::new(&write, false),
            upserts: Vec::new(),
            upsert_bytes: 0,
            sequences: Sequences::of(&write).await?,
            loaded: 0,
            write,
        })
    }

    /// Adds a row, given the field value at each position of the columns. A refused row leaves no trace.
    #[inline]
    pub fn push<'a>(&mut self, value: impl Fn(usize) -> Value<'a>) -> Result<()> {
        self.push_either(|_| Plain::Other, value)
    }

    /// The same for a row of a buffer that has no unreadable cells.
    pub fn push_row(&mut self, cells: &ValueBuffer, row: usize) -> Result<()> {
        let value = |position| cells.get(row, position).unwrap_or(Value::Null);
        self.push_either(
            #[inline(always)]
            |position| cells.plain(row, position),
            value,
        )
    }

    #[inline(always)]
    fn push_either<'a>(
        &mut self,
        plain: impl Fn(usize) -> Plain<'a>,
        value: impl Fn(usize) -> Value<'a>,
    ) -> Result<()> {
        let (write, positions) = (&self.write, &self.positions);
        let value = |column: usize| positions[column].map_or(Value::Null, &value);
        let owned = || Values(write.all_columns().map(|at| value(at).into_owned()).collect());
        match self.on_conflict {
            OnConflict::Fail => {
                let pushed = self.staged.push(
                    write,
                    write.backend(),
                    #[inline(always)]
                    |column| match positions[column] {
                        Some(position) => plain(position),
                        None => Plain::Null,
                    },
                    |column| Ok(value(column)),
                );
                pushed.map_err(|(column, reason)| write.refused(Some(&owned()), column, reason))?;
            }
            OnConflict::Update => {
                let row = owned();
                self.upsert_bytes += row.0.iter().map(Value::heap_size).sum::<usize>();
                self.upserts.push(row);
            }
        }
        self.sequences.see(|column| Ok(value(column)));
        self.loaded += 1;
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        self.staged.is_full()
            || self.upserts.len() >= UPSERT_ROWS
            || self.upsert_bytes >= UPSERT_BYTES
    }

    /// Takes the rows so far, to be written when the result is awaited. More can be added meanwhile.
    pub fn flush(&mut self) -> impl Future<Output = Result<()>> + Send + use<> {
        self.upsert_bytes = 0;
        let (write, upserts, mut staged) =
            (self.write.clone(), std::mem::take(&mut self.upserts), self.staged.take());
        async move {
            write.write_all(&upserts.as_slice(), true).await?;
            staged.flush(&write).await
        }
    }

    /// Writes the rest, readies the sequences for the next insert, and gives the number of rows.
    /// A rollback does not undo what it does to sequences, so a dry run only flushes.
    pub async fn finish(mut self) -> Result<u64> {
        self.flush().await?;
        self.sequences.advance(&self.write).await?;
        Ok(self.loaded)
    }
}
