//! Updating one row and reading it back.

use super::hooks::Event;
use super::{Given, Needs, Write};
use crate::entity::{Record, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Condition, Fixed, NewValue, Returning, SqlWriter, Statement, Update};
use crate::value::{Value, ValueBuffer, ValueError};

/// The row that an update is for.
#[derive(Debug, Clone)]
pub(super) struct UpdatedRow<'a> {
    /// The key, or the column of an `upsert_by` on an entity without one.
    pub columns: &'a [usize],
    pub values: Vec<Value<'static>>,
    /// The version that the row must still have.
    pub version: Option<Value<'static>>,
    /// The row is soft-deleted and comes back.
    pub restores: bool,
}

impl Write {
    pub(super) async fn update(self, record: &dyn Record) -> Result<ValueBuffer> {
        let needs = Needs {
            atomic: !self.can_return_updated().await? || self.sketch.may_skip_updates,
            exclusive_lock: self.may_break_flags([record]),
        };
        let which = self.updated_row(record, self.entity.key)?;
        let is_bare = !(needs.exclusive_lock || self.hooks.is_some() || self.db.in_transaction());
        if is_bare
            && !self.abilities().returns_updated
            && let Some(row) = Box::pin(self.update_in_one_trip(record, &which)).await?
        {
            return Ok(row);
        }
        self.guarded(needs, async |write| write.update_row(record, &which).await).await
    }

    /// A whole transaction as one prepared statement. Unless that updates exactly one
    /// row, it changes nothing and leaves the rest to the usual way.
    async fn update_in_one_trip(
        &self,
        record: &dyn Record,
        which: &UpdatedRow<'_>,
    ) -> Result<Option<ValueBuffer>> {
        let columns = self.updated_columns(false);
        if columns.is_empty() || !self.db.dialect().await?.runs_blocks() {
            return Ok(None);
        }
        let assignments = self.assignments(&columns, self.updated_values(record, &columns, which)?);
        let update = Update {
            assignments,
            condition: &self.is_updatable(which),
            returning: Returning::Nothing,
        };
        let itself = Condition::matching(which.columns, which.values.iter().cloned());
        let statement =
            self.update_writer(Fixed::UpdateAndRead, which).update_and_read(update, &itself)?;
        match self.db.fetch_all(statement.few_rows()).await {
            Ok(rows) => self.at_most_one(rows, which.columns, &which.values),
            // The usual way can name the field whose text its column has no characters for.
            Err(error) if matches!(error.kind(), ErrorKind::Value | ErrorKind::Other) => Ok(None),
            Err(error) => Err(error),
        }
    }

    async fn can_return_updated(&self) -> Result<bool> {
        Ok(self.usually_returns_updated() && !self.is_virtual().await?)
    }

    /// As far as the entity and the backend tell.
    fn usually_returns_updated(&self) -> bool {
        self.abilities().returns_updated && !self.must_read_back()
    }

    pub(super) fn updated_row<'a>(
        &self,
        record: &dyn Record,
        columns: &'a [usize],
    ) -> Result<UpdatedRow<'a>> {
        let version = self.values(record, self.column_with(Role::Version).as_slice())?.pop();
        Ok(UpdatedRow { columns, values: self.values(record, columns)?, version, restores: false })
    }

    /// Updates with every rule and hook.
    pub(super) async fn update_row(
        &self,
        record: &dyn Record,
        which: &UpdatedRow<'_>,
    ) -> Result<ValueBuffer> {
        let rewritten = self.before_update(record).await?;
        self.update_as_it_is(rewritten.as_deref().unwrap_or(record), which).await
    }

    pub(super) async fn before_update(
        &self,
        record: &dyn Record,
    ) -> Result<Option<Box<dyn Record>>> {
        let Some(hooks) = self.hooks else { return Ok(None) };
        (hooks.before_update)(record, &self.db).await.map(Some)
    }

    /// All of an update that follows its first hook.
    pub(super) async fn update_as_it_is(
        &self,
        record: &dyn Record,
        which: &UpdatedRow<'_>,
    ) -> Result<ValueBuffer> {
        self.claim_flags(record, Some(which)).await?;
        let row = self.update_and_read(record, which).await?;
        self.notify(Event::AfterUpdate, &row).await?;
        Ok(row)
    }

    async fn update_and_read(
        &self,
        record: &dyn Record,
        which: &UpdatedRow<'_>,
    ) -> Result<ValueBuffer> {
        let columns = self.updated_columns(which.restores);
        let mut written = None;
        if !columns.is_empty() {
            let mut values = self.updated_values(record, &columns, which)?;
            for (&column, value) in columns.iter().zip(&mut values) {
                if let Err(refusal) = self.ensure_exact(column, value).await {
                    *value =
                        Box::pin(self.held_cell(record, which, column)).await?.ok_or(refusal)?;
                }
            }
            let returning = self.can_return_updated().await?;
            let statement = self.update_sql(&columns, values, which, returning)?;
            if returning {
                let rows = self.db.fetch_all(statement.few_rows()).await?;
                let row = self.at_most_one(rows, which.columns, &which.values);
                if let Some(row) =
                    row.map_err(|error| error.hint("the update reached all of them"))?
                {
                    return Ok(row);
                }
                written = Some(false);
            } else {
                let mut found = self.db.execute(&statement).await?.rows_affected > 0;
                // A row that is found now may also have come since, so it is written once more.
                if !found && which.version.is_none() && self.abilities().may_count_only_changes {
                    let is_updatable = self.is_updatable(which);
                    found =
                        !self.lock_rows(which.columns, &is_updatable, Some(1)).await?.is_empty();
                    if found {
                        self.db.execute(&statement).await?;
                    }
                }
                written = Some(found);
            }
        }
        let not_found = || self.entity.not_found(&which.values);
        if written == Some(false) && which.version.is_none() {
            return Box::pin(self.skipped_row(record, which)).await;
        }
        let row = self.lock_row(which.columns, &which.values).await?.ok_or_else(not_found)?;
        match written {
            _ if self.is_soft_deleted(&row)? => Err(not_found()),
            Some(false) => Err(self.stale(which, &row)),
            _ => Ok(row),
        }
    }

    /// The stored cell, if it reads as the record's value. That fits its column, if nothing else does.
    async fn held_cell(
        &self,
        record: &dyn Record,
        which: &UpdatedRow<'_>,
        column: usize,
    ) -> Result<Option<Value<'static>>> {
        let row = self.lock_row(which.columns, &which.values).await?;
        let row = row.filter(|row| self.holds(row, record, column));
        Ok(row.and_then(|row| row.get(0, column).ok().map(Value::into_owned)))
    }

    #[cold]
    pub(super) fn stale(&self, which: &UpdatedRow<'_>, stored: &ValueBuffer) -> Error {
        let column = self.column_with(Role::Version).unwrap_or_default();
        let message = format!(
            "the {} with {} was changed since it was read: its version is {}, not {}",
            self.entity.type_name,
            self.entity.describe(which.columns, &which.values),
            stored.get(0, column).unwrap_or(Value::Null),
            which.version.as_ref().unwrap_or(&Value::Null),
        );
        Error::message(ErrorKind::StaleVersion, message)
            .with_fields(vec![self.entity.columns[column].field])
    }

    pub(super) fn updated_columns(&self, restores: bool) -> Vec<usize> {
        let is_updated = |&column: &usize| match (self.entity.columns[column].role, &self.given) {
            _ if self.entity.key.contains(&column) => false,
            (_, Given::Verbatim { columns, fixed }) => {
                columns.contains(&column) && !fixed.contains(&column)
            }
            (Role::Computed | Role::CreatedAt, _) => false,
            (Role::DeletedAt, _) => restores,
            (Role::Version | Role::UpdatedAt, _) => true,
            (_, Given::Patch(columns)) => columns.contains(&column),
            _ => true,
        };
        self.all_columns().filter(is_updated).collect()
    }

    /// The stored values for [`Self::updated_columns`].
    pub(super) fn updated_values<'r>(
        &self,
        record: &'r dyn Record,
        columns: &[usize],
        which: &UpdatedRow<'_>,
    ) -> Result<Vec<Value<'r>>> {
        let value = |column: usize| match (self.role(column), &which.version) {
            (Role::Version, Some(version)) => self.next_version(column, version),
            _ => self.inserted_value(record, column),
        };
        columns
            .iter()
            .map(|&column| self.store(self.backend(), Some(record), column, value(column)))
            .collect()
    }

    fn next_version(
        &self,
        column: usize,
        version: &Value<'_>,
    ) -> Result<Value<'static>, ValueError> {
        let next = version.to_integer::<i128>("a version")? + 1;
        self.entity.columns[column].normalize(Value::Decimal(next.to_string().into()))
    }

    /// The condition that only the updated row meets, and only while it may be updated.
    pub(super) fn is_updatable(&self, which: &UpdatedRow<'_>) -> Condition {
        let mut condition = Condition::matching(which.columns, which.values.iter().cloned());
        if let Some((column, version)) = self.column_with(Role::Version).zip(which.version.clone())
        {
            condition = condition.and(Condition::equals(column, version));
        }
        if which.restores || !self.has_rules() {
            condition
        } else {
            condition.and_live(self.entity)
        }
    }

    /// An import writes the file's spelling, whichever the cell has.
    fn assignments<'v>(
        &self,
        columns: &[usize],
        values: Vec<Value<'v>>,
    ) -> Vec<(usize, NewValue<'v>)> {
        let new_value = if self.has_rules() { NewValue::UnlessHeld } else { NewValue::Stored };
        columns.iter().copied().zip(values.into_iter().map(new_value)).collect()
    }

    /// The `UPDATE` of one row.
    pub(super) fn update_sql(
        &self,
        columns: &[usize],
        values: Vec<Value<'_>>,
        which: &UpdatedRow<'_>,
        returning: bool,
    ) -> Result<Statement> {
        let is_usual = matches!(self.given, Given::New | Given::Row)
            && !which.restores
            && which.columns == self.entity.key
            && returning == self.usually_returns_updated();
        let sql = if is_usual { self.update_writer(Fixed::Update, which) } else { self.writer() };
        let returning = if returning { Returning::Rows } else { Returning::Nothing };
        sql.update(Update {
            assignments: self.assignments(columns, values),
            condition: &self.is_updatable(which),
            returning,
        })
    }

    fn update_writer(&self, statement: Fixed, which: &UpdatedRow<'_>) -> SqlWriter {
        match &which.version {
            None | Some(Value::Int(_)) => self.keyed_writer(statement, &which.values),
            _ => self.writer(),
        }
    }
}
