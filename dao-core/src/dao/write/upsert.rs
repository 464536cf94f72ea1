//! Upserts: look for the row, then follow the rules of an update or of an insert.
//!
//! The databases' own upserts cannot do this: hooks must know which of the two it is, and MySQL's
//! changes whichever row collides on any unique key.

use super::record::Values;
use super::{Given, Needs, Write};
use crate::db::backoff;
use crate::entity::{Record, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::Backend;
use crate::value::{Value, ValueBuffer};

/// Concurrent upserts of one new key can deadlock on MySQL.
const DEADLOCK_RETRIES: u32 = 10;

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
        let retries = if self.db.in_transaction() || self.backend() == Backend::Sqlite {
            0
        } else {
            DEADLOCK_RETRIES
        };
        let mut tried = 0;
        loop {
            match self.clone().guarded(needs, work.clone()).await {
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
            None if self.backend() == Backend::Sqlite => return self.insert_row(record).await,
            None => {
                let attempt = self.db.begin().await?;
                let inserted = self.within(&attempt).insert_row(record).await;
                let error = match attempt.finish(inserted).await {
                    Ok(row) => return Ok(row),
                    Err(error) => error,
                };
                let raced = if error.kind() == ErrorKind::UniqueViolation {
                    self.lock_row(by, &values).await?
                } else {
                    None
                };
                raced.ok_or_else(|| self.db.fail_with(error))?
            }
        };
        if self.is_soft_deleted(&existing)? {
            let message = format!(
                "a deleted {} has {}",
                self.entity.type_name,
                self.entity.describe(by, &values)
            );
            let fields = by.iter().map(|&column| self.entity.columns[column].field).collect();
            return Err(Error::message(ErrorKind::UniqueViolation, message)
                .hint("`restore` or `purge` it first")
                .with_fields(fields));
        }
        if self.overrides_identity() {
            return self.update_row(record, &self.aim_at(record, by)?).await;
        }
        let existing = Values::of_row(self.entity, &existing)?;
        let aim =
            self.aim_at(&existing, if self.entity.key.is_empty() { by } else { self.entity.key })?;
        let mut merged = Values::merged(self.entity, record, &existing)?;
        for &column in self.entity.key {
            merged.0[column] = existing.0[column].clone();
        }
        self.update_row(&merged, &aim).await
    }
}
