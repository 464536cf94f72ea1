//! Rows gathered for the bulk insert path, and the way each database takes them fastest.

use std::sync::Arc;

use super::Write;
use crate::driver::{Copied, Runs, RunsOutcome};
use crate::error::Result;
use crate::sql::Backend;
use crate::sql::storage::PlainForm;
use crate::value::{Plain, Short, Value, ValueBuffer, ValueError};

/// Well below the smallest packet limit that a MySQL server ships with.
const FLUSH_BYTES: usize = 2 << 20;
/// Below this, making sure of the table for `COPY` costs more than it saves.
const FEWEST_COPIED: usize = 128;

pub(super) struct Staged {
    pub columns: Vec<usize>,
    /// For each of the columns, unless all its values need a closer look.
    forms: Arc<[Option<PlainForm>]>,
    cells: ValueBuffer,
    returning: bool,
    pub outcome: RunsOutcome,
}

impl Staged {
    pub fn new(write: &Write, returning: bool) -> Self {
        let columns = write.inserted_columns();
        let form = |&column: &usize| {
            let field = &write.entity.columns[column];
            let is_usual = write.sketch.quirks.of(field).is_none()
                && (write.has_rules() || !field.file.verbatim);
            PlainForm::of(write.backend(), field).filter(|_| is_usual)
        };
        Self {
            forms: columns.iter().map(form).collect(),
            cells: ValueBuffer::new(columns.len()),
            columns,
            returning,
            outcome: RunsOutcome::default(),
        }
    }

    /// Hands out the rows so far.
    #[cfg(feature = "files")]
    pub fn take(&mut self) -> Self {
        let (columns, forms, cells) =
            (self.columns.clone(), Arc::clone(&self.forms), self.cells.take());
        Self { columns, forms, cells, returning: self.returning, outcome: RunsOutcome::default() }
    }

    /// Takes the value of each column, which is not asked for if its `plain` form will do. A refused
    /// row leaves no trace, and gives the column at fault.
    #[inline]
    pub fn push<'a>(
        &mut self,
        write: &Write,
        backend: Backend,
        plain: impl Fn(usize) -> Plain<'a>,
        value: impl Fn(usize) -> Result<Value<'a>, ValueError>,
    ) -> Result<(), (usize, ValueError)> {
        let mut room = Short::default();
        for (&column, form) in self.columns.iter().zip(&*self.forms) {
            if push_plain(&mut self.cells, form, plain(column), &mut room) {
                continue;
            }
            let value = value(column);
            if value
                .as_ref()
                .is_ok_and(|it| push_plain(&mut self.cells, form, it.plain(), &mut room))
            {
                continue;
            }
            match write.stored(backend, column, value) {
                Ok(value) => self.cells.push(value),
                Err(error) => {
                    self.cells.abandon_row();
                    return Err((column, error));
                }
            }
        }
        self.cells.end_row();
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        self.cells.size() >= FLUSH_BYTES
    }

    pub async fn flush(&mut self, write: &Write) -> Result<()> {
        if self.cells.is_empty() {
            return Ok(());
        }
        let cells = Arc::new(self.cells.take());
        write.ensure_all_exact(&self.columns, &cells).await?;
        if let Some(copied) = self.copy(write, &cells).await? {
            self.outcome.rows_affected += copied;
            return Ok(());
        }
        // Powers of two, so that any number of rows needs only a few prepared statements.
        let mut next = 0;
        while next < cells.rows() {
            let per_statement =
                1 << (cells.rows() - next).min(self.most_rows(write.backend())).ilog2();
            let end = cells.rows() - (cells.rows() - next) % per_statement;
            let statement =
                write.insert_statement(&self.columns, per_statement, Vec::new(), self.returning)?;
            let runs =
                Runs { cells: Arc::clone(&cells), rows: next..end, returning: self.returning };
            let done = write
                .db
                .perform(&statement, |connection, statement| {
                    connection.execute_runs(statement, runs)
                })
                .await?;
            self.outcome.rows_affected += if write.sketch.hides_row_counts {
                (end - next) as u64
            } else {
                done.rows_affected
            };
            self.outcome.returned.extend(done.returned);
            next = end;
        }
        Ok(())
    }

    fn most_rows(&self, backend: Backend) -> usize {
        let abilities = backend.abilities();
        if self.columns.is_empty() || self.returning && !abilities.returns_in_order {
            return 1;
        }
        let most = abilities.rows_per_insert;
        most.min(backend.max_params() / self.columns.len()).max(1)
    }

    async fn copy(&self, write: &Write, cells: &Arc<ValueBuffer>) -> Result<Option<u64>> {
        if self.returning || cells.rows() < FEWEST_COPIED {
            return Ok(None);
        }
        let Some(statement) = write.writer().copy_in(&self.columns)? else { return Ok(None) };
        let Some(table) = write.db.table(write.entity).await? else { return Ok(None) };
        let (cells, overriding) = (Arc::clone(cells), write.overrides_identity());
        let copied = write.db.perform(&statement, |connection, statement| {
            Box::pin(async move { connection.copy(statement, &table, &cells, overriding).await })
        });
        Ok(match copied.await? {
            Copied::Rows(rows) => Some(rows),
            Copied::Unsuitable => None,
            Copied::TableChanged => {
                write.db.forget_table(write.entity);
                None
            }
        })
    }
}

#[inline(always)]
fn push_plain(
    cells: &mut ValueBuffer,
    form: &Option<PlainForm>,
    cell: Plain<'_>,
    room: &mut Short,
) -> bool {
    let Some(form) = form else { return false };
    let Some(stored) = form.stored(cell, room) else { return false };
    cells.push_plain(stored)
}
