//! Writes that a trigger skips, or makes elsewhere. The database then reports no row for them.

use super::Write;
use super::record::Records;
use super::update::UpdatedRow;
use crate::catalog::postgres::rows_inserted;
use crate::entity::{Record, Role, Row};
use crate::error::{Error, ErrorKind, Fault, Result};
use crate::sql::{Condition, sequences};
use crate::value::{Value, ValueBuffer};

impl Write {
    /// Where a trigger may store new rows in a table that inherits from ours, how many rows the
    /// transaction has put into any of them.
    pub(super) async fn rows_in_family(&self) -> Result<Option<u64>> {
        if !self.abilities().may_divert_rows || !self.sketch.may_skip_inserts {
            return Ok(None);
        }
        rows_inserted(&mut &self.db, self.entity).await.map(Some)
    }

    /// Inserts in bulk, and gives the number of rows that the table gained.
    pub(super) async fn insert_counted(&self, records: &dyn Records) -> Result<u64> {
        let (sent, before) = (records.count() as u64, self.rows_in_family().await?);
        let reported = self.insert_staged(&mut records.iter(), false).await?.outcome.rows_affected;
        if reported >= sent || !self.abilities().may_divert_rows {
            return Ok(reported);
        }
        match before {
            Some(before) => {
                let now = self.rows_in_family().await?.unwrap_or_default();
                Ok(now.saturating_sub(before).clamp(reported, sent))
            }
            None if self.db.current_sketch(self.entity).await?.may_skip_inserts => {
                let fault = Fault { is_outdated: true, ..Fault::default() };
                let message = "the table has a new trigger that may have diverted rows";
                Err(self.db.fail_with(Error::conflict(message).with_fault(fault)))
            }
            None => Ok(reported),
        }
    }

    /// The row of an insert that returned none. `before` is from [`Self::rows_in_family`].
    pub(super) async fn diverted_row(
        &self,
        record: &dyn Record,
        inserted: &[usize],
        before: Option<u64>,
    ) -> Result<ValueBuffer> {
        let key = self.entity.key;
        if key.is_empty() || before.is_none() || self.rows_in_family().await? <= before {
            return Err(self.not_kept());
        }
        let table = self.db.current_table(self.entity).await?;
        let mut values = self.values(record, key)?;
        for (value, column) in values.iter_mut().zip(key).filter(|(_, at)| !inserted.contains(at)) {
            let live = table.as_ref().and_then(|it| it.column(self.entity.columns[*column].name));
            let sequence =
                live.and_then(|it| it.sequence.as_ref()).ok_or_else(|| self.not_kept())?;
            let last = self.db.fetch_value(sequences::last_drawn(sequence)).await?;
            *value = last.map_or(Value::Null, Value::Int);
        }
        self.own_row(&Condition::matching(key, values)).await
    }

    #[cold]
    pub(super) fn not_kept(&self) -> Error {
        let message = format!(
            "{}: the database did not keep the inserted row as it was sent; a trigger or rule may have diverted it",
            self.entity.type_name
        );
        let error = Error::message(ErrorKind::Other, message);
        // The trigger may be newer than what we knew of the table.
        self.db.forget_table(self.entity);
        match self.db.in_transaction() {
            true => error,
            false => error.hint("whatever the trigger wrote was kept"),
        }
    }

    /// The row of an update that reached none. A trigger may skip one that would change nothing.
    pub(super) async fn skipped_row(
        &self,
        record: &dyn Record,
        which: &UpdatedRow<'_>,
    ) -> Result<ValueBuffer> {
        let not_found = || self.entity.not_found(&which.values);
        if !self.abilities().may_skip_rows {
            return Err(not_found());
        }
        let row = self.lock_row(which.columns, &which.values).await?.ok_or_else(not_found)?;
        if self.is_soft_deleted(&row)? {
            return Err(not_found());
        }
        let mut given = self.updated_columns(false);
        given.retain(|&column| {
            matches!(self.role(column), Role::Plain | Role::Generated | Role::UuidV7)
        });
        if given.iter().all(|&column| self.holds(&row, record, column)) {
            return Ok(row);
        }
        if !self.db.current_sketch(self.entity).await?.may_skip_updates {
            return Err(not_found());
        }
        let (name, key) =
            (self.entity.type_name, self.entity.describe(which.columns, &which.values));
        let message = format!("a trigger or rule kept the update from the {name} with {key}");
        Err(Error::message(ErrorKind::Other, message))
    }

    /// Whether a stored row reads as the record does, in this column.
    pub(super) fn holds(&self, row: &ValueBuffer, record: &dyn Record, column: usize) -> bool {
        let stored = Row::new(row, 0).of(self.entity).value(column).ok();
        stored.is_some() && stored == self.entity.field_value(record, column).ok()
    }
}
