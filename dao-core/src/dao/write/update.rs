//! Updating one row and reading it back.

use super::hooks::Event;
use super::{Given, Needs, Write};
use crate::entity::{Record, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Access, Backend, Condition, Dialect, Fixed, SqlWriter};
use crate::value::{Value, ValueBuffer, ValueError};

/// The row that an update is for.
#[derive(Debug, Clone)]
pub(super) struct Aim<'a> {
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
        let aim = self.aim_at(record, self.entity.key)?;
        let is_bare = !(needs.exclusive_lock || self.hooks.is_some() || self.db.in_transaction());
        if is_bare
            && self.backend() == Backend::MySql
            && let Some(row) = Box::pin(self.update_in_one_trip(record, &aim)).await?
        {
            return Ok(row);
        }
        self.guarded(needs, async |write| write.update_row(record, &aim).await).await
    }

    /// MariaDB runs a whole transaction as one prepared statement. Unless that updates exactly one
    /// row, it changes nothing and leaves the rest to the usual way.
    async fn update_in_one_trip(
        &self,
        record: &dyn Record,
        aim: &Aim<'_>,
    ) -> Result<Option<ValueBuffer>> {
        let columns = self.updated_columns(false);
        if columns.is_empty() || self.db.dialect().await? != Dialect::MariaDb {
            return Ok(None);
        }
        let mut sql = self.update_writer(Fixed::UpdateAndRead, aim);
        sql.push(
            "BEGIN NOT ATOMIC DECLARE EXIT HANDLER FOR SQLEXCEPTION BEGIN ROLLBACK; RESIGNAL; END; \
             START TRANSACTION; ",
        );
        self.write_update(&mut sql, &columns, self.updated_values(record, &columns, aim)?, aim)?;
        sql.push("; IF ROW_COUNT() = 1 THEN SELECT ")
            .select_list(self.all_columns())
            .push(" FROM ")
            .table();
        sql.where_clause(&Condition::matching(aim.columns, aim.values.iter().cloned()))?;
        sql.push(" FOR UPDATE; COMMIT; ELSE ROLLBACK; END IF; END");
        match self.db.fetch_all(sql.finish(Access::Write).few_rows()).await {
            Ok(rows) => self.at_most_one(rows, aim.columns, &aim.values),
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
        self.backend() != Backend::MySql && !self.must_read_back()
    }

    pub(super) fn aim_at<'a>(&self, record: &dyn Record, columns: &'a [usize]) -> Result<Aim<'a>> {
        let version = self.values(record, self.column_with(Role::Version).as_slice())?.pop();
        Ok(Aim { columns, values: self.values(record, columns)?, version, restores: false })
    }

    /// Updates with every rule and hook.
    pub(super) async fn update_row(
        &self,
        record: &dyn Record,
        aim: &Aim<'_>,
    ) -> Result<ValueBuffer> {
        let rewritten = match self.hooks {
            Some(hooks) => Some((hooks.before_update)(record, &self.db).await?),
            None => None,
        };
        let record = rewritten.as_deref().unwrap_or(record);
        self.claim_flags(record, Some(aim)).await?;
        let row = self.update_and_read(record, aim).await?;
        self.notify(Event::AfterUpdate, &row).await?;
        Ok(row)
    }

    async fn update_and_read(&self, record: &dyn Record, aim: &Aim<'_>) -> Result<ValueBuffer> {
        let columns = self.updated_columns(aim.restores);
        let mut written = None;
        if !columns.is_empty() {
            let mut values = self.updated_values(record, &columns, aim)?;
            for (&column, value) in columns.iter().zip(&mut values) {
                if let Err(refusal) = self.ensure_exact(column, value).await {
                    *value = Box::pin(self.held_cell(record, aim, column)).await?.ok_or(refusal)?;
                }
            }
            let returning = self.can_return_updated().await?;
            let mut sql = self.update_sql(&columns, values, aim, returning)?;
            if returning {
                sql.push(" RETURNING ").select_list(self.all_columns());
                let rows = self.db.fetch_all(sql.finish(Access::Write).few_rows()).await?;
                let row = self.at_most_one(rows, aim.columns, &aim.values);
                if let Some(row) =
                    row.map_err(|error| error.hint("the update reached all of them"))?
                {
                    return Ok(row);
                }
                written = Some(false);
            } else {
                let statement = sql.finish(Access::Write);
                let mut found = self.db.execute(&statement).await?.rows_affected > 0;
                // MySQL may count only the rows that changed. A row that is found now may also have
                // come since, so it is written once more.
                if !found && aim.version.is_none() && self.backend() == Backend::MySql {
                    let aimed_at = self.aimed_at(aim);
                    found = !self.lock_rows(aim.columns, &aimed_at, Some(1)).await?.is_empty();
                    if found {
                        self.db.execute(&statement).await?;
                    }
                }
                written = Some(found);
            }
        }
        let not_found = || self.entity.not_found(&aim.values);
        if written == Some(false) && aim.version.is_none() {
            return Box::pin(self.skipped_row(record, aim)).await;
        }
        let row = self.lock_row(aim.columns, &aim.values).await?.ok_or_else(not_found)?;
        match written {
            _ if self.is_soft_deleted(&row)? => Err(not_found()),
            Some(false) => Err(self.stale(aim, &row)),
            _ => Ok(row),
        }
    }

    /// The stored cell, if it reads as the record's value. That fits its column, if nothing else does.
    async fn held_cell(
        &self,
        record: &dyn Record,
        aim: &Aim<'_>,
        column: usize,
    ) -> Result<Option<Value<'static>>> {
        let row = self.lock_row(aim.columns, &aim.values).await?;
        let row = row.filter(|row| self.holds(row, record, column));
        Ok(row.and_then(|row| row.get(0, column).ok().map(Value::into_owned)))
    }

    #[cold]
    fn stale(&self, aim: &Aim<'_>, stored: &ValueBuffer) -> Error {
        let column = self.column_with(Role::Version).unwrap_or_default();
        let message = format!(
            "the {} with {} was changed since it was read: its version is {}, not {}",
            self.entity.type_name,
            self.entity.describe(aim.columns, &aim.values),
            stored.get(0, column).unwrap_or(Value::Null),
            aim.version.as_ref().unwrap_or(&Value::Null),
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
            _ => true,
        };
        self.all_columns().filter(is_updated).collect()
    }

    /// The stored values for [`Self::updated_columns`].
    pub(super) fn updated_values<'r>(
        &self,
        record: &'r dyn Record,
        columns: &[usize],
        aim: &Aim<'_>,
    ) -> Result<Vec<Value<'r>>> {
        let value = |column: usize| match (self.role(column), &aim.version) {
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

    /// The condition that only the aimed-at row meets, and only while it may be updated.
    pub(super) fn aimed_at(&self, aim: &Aim<'_>) -> Condition {
        let mut condition = Condition::matching(aim.columns, aim.values.iter().cloned());
        if let Some((column, version)) = self.column_with(Role::Version).zip(aim.version.clone()) {
            condition = condition.and(Condition::equals(column, version));
        }
        if aim.restores || !self.has_rules() { condition } else { condition.and_live(self.entity) }
    }

    /// The new value of a column. An import writes the file's spelling, whichever the cell has.
    pub(super) fn assign(
        &self,
        sql: &mut SqlWriter,
        column: usize,
        value: Value<'_>,
    ) -> Result<()> {
        match self.has_rules() {
            true => _ = sql.unless_held(column, value)?,
            false => _ = sql.stored(column, value),
        }
        Ok(())
    }

    /// The `UPDATE` of one row. `returning` says that the caller goes on with `RETURNING`.
    pub(super) fn update_sql(
        &self,
        columns: &[usize],
        values: Vec<Value<'_>>,
        aim: &Aim<'_>,
        returning: bool,
    ) -> Result<SqlWriter> {
        let is_usual = self.has_rules()
            && !aim.restores
            && aim.columns == self.entity.key
            && returning == self.usually_returns_updated();
        let mut sql = if is_usual { self.update_writer(Fixed::Update, aim) } else { self.writer() };
        self.write_update(&mut sql, columns, values, aim).map(|()| sql)
    }

    fn update_writer(&self, statement: Fixed, aim: &Aim<'_>) -> SqlWriter {
        match &aim.version {
            None | Some(Value::Int(_)) => self.keyed_writer(statement, &aim.values),
            _ => self.writer(),
        }
    }

    fn write_update(
        &self,
        sql: &mut SqlWriter,
        columns: &[usize],
        values: Vec<Value<'_>>,
        aim: &Aim<'_>,
    ) -> Result<()> {
        sql.push("UPDATE ").table().push(" SET ");
        for (position, (&column, value)) in columns.iter().zip(values).enumerate() {
            sql.push(if position == 0 { "" } else { ", " }).column(column).push(" = ");
            self.assign(sql, column, value)?;
        }
        sql.where_clause(&self.aimed_at(aim)).map(drop)
    }
}
