//! Upserts: look for the row, then follow the rules of an update or of an insert.
//!
//! The databases' own upserts cannot do this: hooks must know which of the two it is, and MySQL's
//! changes whichever row collides on any unique key.

use super::record::Values;
use super::{Given, Needs, Write};
use crate::db::backoff;
use crate::driver::Isolation;
use crate::entity::{Record, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Condition, Select};
use crate::value::{Value, ValueBuffer};

/// Concurrent upserts of one new key can deadlock on MySQL.
const DEADLOCK_RETRIES: u32 = 10;

/// The end of an insert that others may be making too.
enum Race {
    /// The new row.
    Won(ValueBuffer),
    /// The row that another writer inserted, locked.
    Lost(ValueBuffer),
}

impl Write {
    pub(super) async fn upsert(self, record: &dyn Record, by: &[usize]) -> Result<ValueBuffer> {
        if let Given::New = self.given
            && let Some(&column) = by.iter().find(|&&column| self.role(column) != Role::Plain)
        {
            let (entity, field) = (self.entity.type_name, self.entity.columns[column].field);
            let error = Error::input(format!(
                "`upsert_by` cannot match on {entity}.{field}, which the insert struct does not have"
            ));
            return Err(error.hint("to match on the key, use `upsert`"));
        }
        let needs = Needs { atomic: true, exclusive_lock: self.may_break_flags([record]) };
        self.retrying(needs, async |write| write.upsert_row(record, by).await).await
    }

    /// Like [`Self::guarded`], and again after a deadlock if the transaction is the write's own.
    pub(super) async fn retrying<R, F>(
        self,
        needs: Needs,
        work: impl FnOnce(Write) -> F + Clone,
    ) -> Result<R>
    where
        F: Future<Output = Result<R>>,
    {
        self.repeating(|| self.clone().guarded(needs, work.clone())).await
    }

    /// Runs `attempt` again after a deadlock, if it has a transaction of its own.
    pub(super) async fn repeating<R, F>(&self, attempt: impl Fn() -> F) -> Result<R>
    where
        F: Future<Output = Result<R>>,
    {
        let is_single = self.db.in_transaction() || self.abilities().has_one_writer;
        let (retries, mut tried) = (if is_single { 0 } else { DEADLOCK_RETRIES }, 0);
        loop {
            match attempt().await {
                Err(error) if error.kind() == ErrorKind::Conflict && tried < retries => {}
                result => return result,
            }
            tokio::time::sleep(backoff(tried)).await;
            tried += 1;
        }
    }

    pub(super) async fn upsert_row(
        &self,
        record: &dyn Record,
        by: &[usize],
    ) -> Result<ValueBuffer> {
        let values = self.values(record, by)?;
        // As in a unique index, NULL collides with nothing.
        if values.iter().any(Value::is_null) {
            return self.insert_row(record).await;
        }
        let existing = match self.lock_row(by, &values).await? {
            Some(existing) => existing,
            // No other writer can come between the look and the insert.
            None if self.abilities().has_one_writer => return self.insert_row(record).await,
            None => match Box::pin(self.insert_unless_raced(record, by, &values)).await? {
                Race::Won(row) => return Ok(row),
                Race::Lost(existing) => existing,
            },
        };
        if self.is_soft_deleted(&existing)? {
            let message = format!(
                "a deleted {} has {}",
                self.entity.type_name,
                self.entity.describe(by, &values)
            );
            let fields = by.iter().map(|&column| self.entity.columns[column].field);
            return Err(Error::message(ErrorKind::UniqueViolation, message)
                .hint("`restore` or `purge` it first")
                .with_fields(fields));
        }
        if self.overrides_identity() {
            return self.update_row(record, &self.updated_row(record, by)?).await;
        }
        let existing = Values::of_row(self.entity, &existing)?;
        let which = self.updated_row(
            &existing,
            if self.entity.key.is_empty() { by } else { self.entity.key },
        )?;
        let mut merged = Values::merged(self.entity, record, &existing)?;
        for &column in self.entity.key {
            merged.0[column] = existing.0[column].clone();
        }
        self.update_row(&merged, &which).await
    }

    async fn insert_unless_raced(
        &self,
        record: &dyn Record,
        by: &[usize],
        values: &[Value<'static>],
    ) -> Result<Race> {
        self.expect_races().await?;
        let attempt = self.db.begin().await?;
        let inserted = self.within(&attempt).insert_row(record).await;
        let error = match attempt.finish(inserted).await {
            Ok(row) => return Ok(Race::Won(row)),
            Err(error) => error,
        };
        if error.kind() != ErrorKind::UniqueViolation {
            return Err(self.db.fail_with(error));
        }
        match self.lock_row(by, values).await? {
            Some(existing) => Ok(Race::Lost(existing)),
            None if self.is_hidden_by_snapshot(by, values).await => {
                Err(self.db.fail_with(Error::conflict(format!(
                    "another transaction inserted the {} with {}",
                    self.entity.type_name,
                    self.entity.describe(by, values)
                ))))
            }
            None => Err(self.db.fail_with(error)),
        }
    }

    /// Whether the row was committed after this transaction's snapshot, as far as can be found out.
    async fn is_hidden_by_snapshot(&self, by: &[usize], values: &[Value<'static>]) -> bool {
        if !self.abilities().hides_newer_rows
            || self.db.isolation() <= Some(Isolation::ReadCommitted)
        {
            return false;
        }
        let row = Select::matching(self.entity, Condition::matching(by, values.iter().cloned()));
        let Ok(question) = self.writer().marks(&row) else { return false };
        self.db.fetch_committed(&question).await.is_ok_and(|rows| !rows.is_empty())
    }

    /// Lets those who lose a race for a new key update its row in turn.
    pub(super) async fn expect_races(&self) -> Result<()> {
        if !self.abilities().shares_duplicate_locks {
            return Ok(());
        }
        let writable = self.updated_columns(false).first().or(self.entity.key.first()).copied();
        self.db.lock_duplicates(self.entity, writable.unwrap_or_default()).await
    }
}
