//! Inserts that pass over a row whose key or unique value is taken.
//!
//! The databases' own forms will not do. MySQL's also ignores other violations, and PostgreSQL's
//! those of an exclusion constraint. So each attempt has a savepoint.

use super::chunks::CHUNK_ROWS;
use super::hooks::Event;
use super::record::Records;
use super::{Needs, Write};
use crate::entity::Record;
use crate::error::{Error, ErrorKind, Result};
use crate::value::ValueBuffer;

/// Halving a smaller part of a batch costs more than going row by row.
const FEWEST_TOGETHER: usize = 16;

impl Write {
    pub(super) async fn insert_or_ignore(
        &self,
        record: &dyn Record,
    ) -> Result<Option<ValueBuffer>> {
        let needs = Needs { atomic: false, exclusive_lock: self.may_break_flags([record]) };
        self.repeating(|| self.insert_unless_taken(record, needs)).await
    }

    /// Whatever the hooks and the rules did for a row that is passed over is undone.
    async fn insert_unless_taken(
        &self,
        record: &dyn Record,
        needs: Needs,
    ) -> Result<Option<ValueBuffer>> {
        let (attempt, mut was_refused) = (self.db.begin().await?, false);
        let work = async |write: Write| {
            write.expect_races().await?;
            let rewritten = write.make_way_for(record).await?;
            let inserted = write.insert_and_read(rewritten.as_deref().unwrap_or(record)).await;
            let row = inserted.inspect_err(|_| was_refused = true)?;
            write.notify(Event::AfterInsert, &row).await.map(|()| row)
        };
        let inserted = self.within(&attempt).guarded(needs, work).await;
        // A deferred constraint speaks at the commit.
        let may_be_ours = was_refused || inserted.is_ok() && self.hooks.is_none();
        match attempt.finish(inserted).await {
            Ok(row) => Ok(Some(row)),
            Err(error) if may_be_ours && self.says_taken(&error).await? => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Whether the violation is in our table, and not in one that a trigger wrote to.
    async fn says_taken(&self, error: &Error) -> Result<bool> {
        if error.kind() != ErrorKind::UniqueViolation {
            return Ok(false);
        }
        let Some(table) = self.db.table(self.entity).await? else { return Ok(true) };
        let is_ours = match error.fault().and_then(|fault| fault.table.as_deref()) {
            Some(name) => name == table.name || !table.children.is_empty(),
            None => !error.fields().is_empty(),
        };
        Ok(is_ours || table.is_view || !table.triggers.iter().any(|trigger| trigger.on_insert))
    }

    pub(super) async fn insert_many_or_ignore(&self, records: &dyn Records) -> Result<u64> {
        let needs = Needs { atomic: false, exclusive_lock: self.may_break_flags(records.iter()) };
        let records = &Vec::from_iter(records.iter());
        if records.is_empty() {
            return Ok(0);
        }
        self.repeating(async || {
            let attempt = self.db.begin().await?;
            let work = async |write: Write| write.insert_those_not_taken(records).await;
            let inserted = self.within(&attempt).guarded(needs, work).await;
            attempt.finish(inserted).await
        })
        .await
    }

    /// Tries many rows together, and halves a part that fails.
    async fn insert_those_not_taken(&self, records: &[&dyn Record]) -> Result<u64> {
        let (mut parts, mut inserted) = (Vec::from_iter(records.chunks(CHUNK_ROWS).rev()), 0);
        while let Some(part) = parts.pop() {
            if self.goes_row_by_row()
                || part.len() < FEWEST_TOGETHER
                || self.sketch.may_skip_inserts
            {
                for &record in part {
                    let row = self.insert_unless_taken(record, Needs::default()).await?;
                    inserted += u64::from(row.is_some());
                }
                continue;
            }
            let attempt = self.db.begin().await?;
            let staged =
                self.within(&attempt).insert_staged(&mut part.iter().copied(), false).await;
            match attempt.finish(staged).await {
                Ok(staged) => inserted += staged.outcome.rows_affected,
                Err(error) if error.kind() == ErrorKind::UniqueViolation => {
                    let (first, second) = part.split_at(part.len() / 2);
                    parts.extend([second, first]);
                }
                Err(error) => return Err(error),
            }
        }
        Ok(inserted)
    }
}
