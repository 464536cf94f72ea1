//! Moving sequences past explicit keys. SQLite's counters and `AUTO_INCREMENT` move by themselves.

use super::Write;
use crate::catalog::Sequence;
use crate::entity::{Record, Role, Row};
use crate::error::Result;
use crate::sql::sequences::{Move, move_to, stamp_and_last_values};
use crate::value::{Field, Value, ValueError, ValueKind};

/// The sequences behind the columns that a write gives values for, and how far those values go.
#[derive(Default)]
pub(super) struct Sequences {
    /// Of the table's facts, if any column could have a sequence.
    stamp: Option<String>,
    targets: Vec<Target>,
}

struct Target {
    column: usize,
    sequence: Sequence,
    /// In the sequence's direction. A value that the sequence cannot reach is never in its way.
    furthest: Option<i64>,
}

impl Target {
    fn is_past(&self, value: i64, other: i64) -> bool {
        if self.sequence.rises { value > other } else { value < other }
    }
}

impl Sequences {
    pub async fn of(write: &Write) -> Result<Self> {
        let may_count = |&column: &usize| {
            let kind = write.entity.columns[column].kind();
            (write.role(column) == Role::Generated || !write.has_rules())
                && (kind.is_integer() || matches!(kind, ValueKind::Decimal | ValueKind::Text))
        };
        let columns: Vec<_> = write.inserted_columns().into_iter().filter(may_count).collect();
        if !write.abilities().has_sequences || columns.is_empty() {
            return Ok(Self::default());
        }
        let Some(table) = write.db.table(write.entity).await? else { return Ok(Self::default()) };
        let target = |column: usize| {
            let sequence = table.column(write.entity.columns[column].name)?.sequence.clone()?;
            Some(Target { column, sequence, furthest: None })
        };
        let targets = columns.into_iter().filter_map(target).collect();
        Ok(Self { stamp: Some(table.stamp.clone()), targets })
    }

    #[inline]
    pub fn see<'a>(&mut self, value: impl Fn(usize) -> Result<Value<'a>, ValueError>) {
        for target in &mut self.targets {
            if let Ok(Ok(number)) = value(target.column).map(|value| value.to_integer(""))
                && !target.is_past(number, target.sequence.end)
                && target.furthest.is_none_or(|furthest| target.is_past(number, furthest))
            {
                target.furthest = Some(number);
            }
        }
    }

    /// Moves each sequence that is behind.
    #[cfg(feature = "files")]
    pub async fn advance(mut self, write: &Write) -> Result<()> {
        if !self.targets.is_empty() {
            self.keep_those_behind(write).await?;
        }
        self.move_all(write).await
    }

    /// Says whether the table is still as it was known. It takes one query, and no more than the
    /// right to use the sequences.
    async fn keep_those_behind(&mut self, write: &Write) -> Result<bool> {
        self.targets.retain(|target| target.furthest.is_some());
        let sequences = self.targets.iter().map(|target| &target.sequence);
        let question = stamp_and_last_values(write.backend(), write.entity, sequences);
        let (Some(stamp), Some(question)) = (&self.stamp, question) else { return Ok(true) };
        let answer = write.db.fetch_all(question).await?;
        let Some(row) = answer.first().map(|batch| Row::new(batch, 0)) else { return Ok(false) };
        let mut last_values = (1..).map(|position| row.read(position, Option::<i64>::decode));
        self.targets.retain(|target| match (last_values.next(), target.furthest) {
            (Some(Ok(Some(last))), Some(furthest)) => target.is_past(furthest, last),
            _ => true,
        });
        Ok(row.read(0, Option::<String>::decode)?.as_ref() == Some(stamp))
    }

    /// A sequence never moves back.
    async fn move_all(&self, write: &Write) -> Result<()> {
        for Target { sequence, furthest, .. } in &self.targets {
            let Some(furthest) = *furthest else { continue };
            let Move { lock, set } = move_to(write.backend(), write.entity, sequence, furthest);
            let is_behind = match lock {
                Some(lock) => !write.db.fetch_all(lock).await?.is_empty(),
                None => true,
            };
            if is_behind {
                write.db.execute(&set).await?;
            }
        }
        Ok(())
    }
}

impl Write {
    /// Runs before rows are inserted with their keys, so that no concurrent insert draws one.
    pub(super) async fn reserve_keys(&self, records: &[&dyn Record]) -> Result<()> {
        if self.owes_sequences && !records.is_empty() {
            Box::pin(async { self.sequences_behind(records).await?.move_all(self).await }).await?;
        }
        Ok(())
    }

    /// The same for a whole batch at once, which may turn out to insert nothing. So an account
    /// that may not move the sequences leaves it to the inserts.
    pub(super) async fn reserve_keys_early(&mut self, records: &[&dyn Record]) -> Result<()> {
        let behind = self.sequences_behind(records).await?;
        if behind.targets.iter().all(|target| target.sequence.may_set) {
            behind.move_all(self).await?;
            self.owes_sequences = false;
        }
        Ok(())
    }

    async fn sequences_behind(&self, records: &[&dyn Record]) -> Result<Sequences> {
        let mut is_fresh = false;
        loop {
            let mut sequences = Sequences::of(self).await?;
            records.iter().for_each(|&record| sequences.see(|column| record.value(column)));
            if sequences.keep_those_behind(self).await? || is_fresh {
                return Ok(sequences);
            }
            self.db.forget_table(self.entity);
            is_fresh = true;
        }
    }
}
