//! `exclusive` flags, kept without help from a constraint.
//!
//! A write that can break the rule first takes a lock for the whole table, which lasts to the end
//! of the transaction. It clears the old flag before it sets a new one, notes each group of rows
//! that it touches, and checks those groups when it is done.

use std::collections::HashSet;
use std::sync::{Arc, PoisonError};

use super::update::UpdatedRow;
use super::{Change, Write};
use crate::driver::Isolation;
use crate::entity::{Exclusive, Record};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Condition, RowLock, Select};
use crate::value::{Value, ValueBuffer};

/// The rows that share one flag: those with the same values in its `per` columns.
#[derive(Debug, Clone)]
pub(super) struct Touched {
    flag: usize,
    rule: Exclusive,
    values: Vec<Value<'static>>,
    /// The write gave a row of the group the flag.
    claimed: bool,
}

impl Touched {
    fn rows(&self) -> Condition {
        Condition::matching(self.rule.per, self.values.iter().cloned())
    }

    fn flagged_rows(&self) -> Condition {
        self.rows().and(Condition::equals(self.flag, Value::Bool(true)))
    }
}

fn is_true(value: &Value<'_>) -> bool {
    value.to_bool() == Ok(true)
}

impl Write {
    pub(super) fn flags(&self) -> impl Iterator<Item = (usize, Exclusive)> + use<> {
        let columns = if self.has_rules() { self.entity.columns } else { &[] };
        columns.iter().enumerate().filter_map(|(flag, column)| Some((flag, column.exclusive?)))
    }

    pub(super) fn requires_flags(&self) -> bool {
        self.flags().any(|(_, rule)| rule.required)
    }

    pub(super) fn sets_flag(&self, record: &dyn Record) -> bool {
        self.flags().any(|(flag, _)| record.value(flag).is_ok_and(|value| is_true(&value)))
    }

    pub(super) fn has_flag(&self, row: &ValueBuffer) -> Result<bool> {
        self.flags().try_fold(false, |found, (flag, _)| Ok(found || is_true(&row.get(0, flag)?)))
    }

    /// Writing `false` cannot make two, so most writes need no lock.
    pub(super) fn may_break_flags<'a>(
        &self,
        records: impl IntoIterator<Item = &'a dyn Record>,
    ) -> bool {
        self.flags().next().is_some()
            && (self.hooks.is_some()
                || self.requires_flags()
                || records.into_iter().any(|record| self.sets_flag(record)))
    }

    pub(super) fn changes_flags(&self, changes: &[Change]) -> bool {
        let is_changed = |column: usize| changes.iter().any(|change| change.column() == column);
        self.flags()
            .any(|(flag, rule)| is_changed(flag) || rule.per.iter().copied().any(is_changed))
    }

    pub(super) async fn lock_flags(&mut self) -> Result<()> {
        self.db.lock_flags_of(self.entity).await?;
        self.touched = Some(Arc::default());
        Ok(())
    }

    fn note(&self, group: Touched) {
        if let Some(touched) =
            self.touched.as_ref().filter(|_| group.claimed || group.rule.required)
        {
            touched.lock().unwrap_or_else(PoisonError::into_inner).push(group);
        }
    }

    /// Makes room for the flags that a row is about to be written with.
    pub(super) async fn claim_flags(
        &self,
        record: &dyn Record,
        which: Option<&UpdatedRow<'_>>,
    ) -> Result<()> {
        if self.touched.is_none() {
            return Ok(());
        }
        let itself =
            which.map(|which| Condition::matching(which.columns, which.values.iter().cloned()));
        if let Some(itself) = &itself {
            self.note_groups(itself).await?;
        }
        for (flag, rule) in self.flags() {
            let mut values = self.values(record, rule.per)?;
            // An update leaves the key as it is.
            for (column, value) in which
                .iter()
                .flat_map(|which| which.columns.iter().zip(&which.values))
                .filter(|(column, _)| self.entity.key.contains(column))
            {
                if let Some(position) = rule.per.iter().position(|per| per == column) {
                    values[position] = value.clone();
                }
            }
            let claimed = is_true(&self.values(record, &[flag])?[0]);
            self.claim(Touched { flag, rule, values, claimed }, itself.as_ref()).await?;
        }
        Ok(())
    }

    /// Clears the group's flag, except on the rows that are being written. A soft-deleted row loses
    /// it too, so that restoring one never makes two.
    async fn claim(&self, group: Touched, written: Option<&Condition>) -> Result<()> {
        if group.claimed {
            let others = written
                .cloned()
                .map(Condition::negated)
                .into_iter()
                .fold(group.flagged_rows(), Condition::and);
            self.change(&others, &[Change::Set(group.flag, Value::Bool(false))]).await?;
        }
        self.note(group);
        Ok(())
    }

    /// Notes the groups that these rows may be about to leave without their flag.
    pub(super) async fn note_groups(&self, rows: &Condition) -> Result<()> {
        for (flag, rule) in self.flags().filter(|(_, rule)| rule.required) {
            let flagged = rows.clone().and(Condition::equals(flag, Value::Bool(true)));
            let columns = [rule.per, &[flag]].concat();
            for mut values in self.locked_values(&columns, &flagged).await? {
                values.pop();
                self.note(Touched { flag, rule, values, claimed: false });
            }
        }
        Ok(())
    }

    /// Makes room for the flags that the changes lead to. It gives a condition for the same rows
    /// that clearing flags does not affect.
    pub(super) async fn claim_flags_where(
        &self,
        condition: Condition,
        changes: &[Change],
    ) -> Result<Condition> {
        if self.touched.is_none() {
            return Ok(condition);
        }
        let key = self.entity.key;
        let rows = Condition::among(key, self.locked_values(key, &condition).await?.concat());
        self.note_groups(&rows).await?;
        for (flag, rule) in self.flags() {
            let columns = [key, rule.per, &[flag]].concat();
            let mut claimed_groups = HashSet::new();
            for mut values in self.locked_values(&columns, &rows).await? {
                let itself =
                    Condition::matching(key, values.drain(..key.len()).collect::<Vec<_>>());
                for (value, &column) in values.iter_mut().zip(&columns[key.len()..]) {
                    match changes.iter().find(|change| change.column() == column) {
                        Some(Change::Set(_, new)) => *value = new.clone(),
                        Some(Change::Increment(..) | Change::Compute(..)) => {
                            let field = self.entity.columns[column].field;
                            return Err(Error::input(format!(
                                "`{field}` groups an `exclusive` flag, so it can be set but not incremented"
                            )));
                        }
                        None => {}
                    }
                }
                let claimed = values.pop().is_some_and(|value| is_true(&value));
                let group = Touched { flag, rule, values, claimed };
                if claimed && !claimed_groups.insert(format!("{:?}", group.values)) {
                    return Err(self.broken(&group, "several rows"));
                }
                self.claim(group, Some(&itself)).await?;
            }
        }
        Ok(rows)
    }

    async fn locked_values(
        &self,
        columns: &[usize],
        condition: &Condition,
    ) -> Result<Vec<Vec<Value<'static>>>> {
        let batches = self.lock_rows(columns, condition, None).await?;
        let rows = batches.iter().flat_map(ValueBuffer::iter);
        rows.map(|row| row.of_columns(self.entity, columns).owned_values(columns.len())).collect()
    }

    pub(super) async fn verify_flags(&self) -> Result<()> {
        let Some(touched) = &self.touched else { return Ok(()) };
        let mut groups =
            std::mem::take(&mut *touched.lock().unwrap_or_else(PoisonError::into_inner));
        let mut seen = HashSet::new();
        groups.sort_by_key(|group| !group.claimed);
        groups.retain(|group| seen.insert((group.flag, format!("{:?}", group.values))));
        for group in groups {
            let live = |rows: Condition| rows.and_live(self.entity);
            let count = async |rows| {
                Ok::<usize, Error>(
                    self.lock_rows(&[group.flag], &rows, Some(2))
                        .await?
                        .iter()
                        .map(ValueBuffer::rows)
                        .sum(),
                )
            };
            match count(live(group.flagged_rows())).await? {
                0 if group.rule.required && count(live(group.rows())).await? > 0 => {
                    return Err(self.broken(&group, "no row"));
                }
                0 if group.rule.required => {
                    self.ensure_none_unseen(&group, live(group.rows())).await?
                }
                1 if group.claimed => self.ensure_none_unseen(&group, group.flagged_rows()).await?,
                // See `Db::lock_flags_of`.
                2.. if group.claimed && self.abilities().may_pass_flag_lock => {
                    return Err(self.overtaken(&group));
                }
                2.. if group.claimed => return Err(self.broken(&group, "several rows")),
                _ => {}
            }
        }
        Ok(())
    }

    /// With one snapshot for the whole transaction, PostgreSQL hides rows that were committed while
    /// we waited for the lock. Another connection sees them, and skips the ones that we have locked.
    async fn ensure_none_unseen(&self, group: &Touched, rows: Condition) -> Result<()> {
        if !self.abilities().hides_newer_rows
            || self.db.isolation() <= Some(Isolation::ReadCommitted)
        {
            return Ok(());
        }
        let unlocked =
            Select { lock: Some(RowLock::SkipAndShare), ..Select::matching(self.entity, rows) };
        match self.db.fetch_committed(&self.writer().marks(&unlocked.at_most(1))?).await {
            Ok(rows) if !rows.is_empty() => Err(self.overtaken(group)),
            // The table is this transaction's own.
            Err(error) if error.kind() == ErrorKind::Schema => Ok(()),
            other => other.map(drop),
        }
    }

    #[cold]
    fn overtaken(&self, group: &Touched) -> Error {
        let (entity, field) = (self.entity.type_name, self.entity.columns[group.flag].field);
        self.db.fail_with(Error::conflict(format!(
            "another transaction changed which {entity} has `{field}`"
        )))
    }

    #[cold]
    fn broken(&self, group: &Touched, how_many: &str) -> Error {
        let field = self.entity.columns[group.flag].field;
        let among = match group.rule.per {
            [] => String::new(),
            per => format!(" among those with {}", self.entity.describe(per, &group.values)),
        };
        let rule = if group.rule.required { "exactly" } else { "at most" };
        let message = format!(
            "the write would leave {how_many} of {} with `{field}`{among}, and {rule} one must have it",
            self.entity.type_name
        );
        Error::message(ErrorKind::CheckViolation, message).with_fields(vec![field])
    }
}
