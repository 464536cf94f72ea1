//! Inserting one row and reading it back.

use super::foreseen::Sent;
use super::hooks::Event;
use super::record::Values;
use super::{Given, Needs, Write};
use crate::entity::{Record, Role};
use crate::error::Result;
use crate::sql::{Fixed, Insert, Returning, SqlWriter, Statement};
use crate::value::{Value, ValueBuffer, ValueError};

impl Write {
    pub(super) async fn insert(self, record: &dyn Record) -> Result<ValueBuffer> {
        let needs = Needs {
            atomic: !self.can_return_inserted().await?,
            exclusive_lock: self.may_break_flags([record]),
        };
        self.guarded(needs, async |write| write.insert_row(record).await).await
    }

    /// Whether `INSERT … RETURNING` gives the row as stored.
    pub(super) async fn can_return_inserted(&self) -> Result<bool> {
        Ok(self.has_returning().await? && !self.must_read_back() && !self.sketch.may_skip_inserts)
    }

    async fn has_returning(&self) -> Result<bool> {
        Ok(self.db.dialect().await?.returns_inserted() && !self.is_virtual().await?)
    }

    /// Inserts with every rule and hook.
    pub(super) async fn insert_row(&self, record: &dyn Record) -> Result<ValueBuffer> {
        let rewritten = self.make_way_for(record).await?;
        let row = self.insert_and_read(rewritten.as_deref().unwrap_or(record)).await?;
        self.notify(Event::AfterInsert, &row).await?;
        Ok(row)
    }

    /// All of an insert that comes before its statement. It gives the record, if that has changed.
    pub(super) async fn make_way_for(
        &self,
        record: &dyn Record,
    ) -> Result<Option<Box<dyn Record>>> {
        let mut rewritten = None;
        if let Some(hooks) = self.hooks {
            let new = (hooks.before_insert)(record, &self.db).await?;
            rewritten = Some(Values::merged(self.entity, &*new, record)?);
        }
        // The row may have to be found again by such a value.
        for column in self.all_columns().filter(|&column| self.role(column) == Role::UuidV7) {
            let mut values =
                rewritten.map_or_else(|| Values::merged(self.entity, record, record), Ok)?;
            let id = self.inserted_value(record, column).map(Value::into_owned);
            values.0[column] = id.map_err(|reason| self.refused(None, column, reason))?;
            rewritten = Some(values);
        }
        let record = rewritten.as_ref().map_or(record, |values| values as _);
        self.reserve_keys(&[record]).await?;
        self.claim_flags(record, None).await?;
        Ok(rewritten.map(|values| Box::new(values) as _))
    }

    pub(super) async fn insert_and_read(&self, record: &dyn Record) -> Result<ValueBuffer> {
        let columns = self.inserted_columns();
        let stored = |&column: &usize| {
            self.store(self.backend(), Some(record), column, self.inserted_value(record, column))
        };
        let values = columns.iter().map(stored).collect::<Result<Vec<_>>>()?;
        for (&column, value) in columns.iter().zip(&values) {
            self.ensure_exact(column, value).await?;
        }
        if !self.has_returning().await? {
            return Box::pin(self.insert_without_returning(record, Sent { columns, values })).await;
        }
        let before = self.rows_in_family().await?;
        let statement = self.insert_statement(&columns, 1, values, true)?.few_rows();
        match self.db.fetch_all(statement).await?.into_iter().next() {
            Some(row) if self.must_read_back() => self.read_again(&row).await,
            Some(row) => Ok(row),
            None => Box::pin(self.diverted_row(record, &columns, before)).await,
        }
    }

    pub(super) fn inserted_columns(&self) -> Vec<usize> {
        let is_inserted = |&column: &usize| match (self.entity.columns[column].role, &self.given) {
            (_, Given::Verbatim { columns, .. }) => columns.contains(&column),
            (Role::Computed, _) | (Role::Generated, Given::New) => false,
            _ => true,
        };
        self.all_columns().filter(is_inserted).collect()
    }

    #[inline(always)]
    pub(super) fn inserted_value<'r>(
        &self,
        record: &'r dyn Record,
        column: usize,
    ) -> Result<Value<'r>, ValueError> {
        match self.role(column) {
            Role::Plain | Role::Generated | Role::Computed => record.value(column),
            Role::UuidV7 => {
                record.value(column).map(|id| if id.is_null() { Value::uuid_v7() } else { id })
            }
            Role::Version => Ok(Value::Int(1)),
            Role::CreatedAt | Role::UpdatedAt => self.timestamp(column),
            Role::DeletedAt => Ok(Value::Null),
        }
    }

    /// Whether the insert gives values for columns that the database would otherwise supply.
    pub(super) fn overrides_identity(&self) -> bool {
        !matches!(self.given, Given::New)
    }

    /// Whether no column that the database would supply was added at the end.
    fn is_usual_insert(&self, columns: &[usize]) -> bool {
        columns
            .last()
            .is_none_or(|&last| !matches!(self.role(last), Role::Generated | Role::Computed))
    }

    /// An `INSERT` of this many rows. Parameters past the end of `values` are left NULL, for a
    /// driver to fill in.
    pub(super) fn insert_statement(
        &self,
        columns: &[usize],
        rows: usize,
        values: Vec<Value<'_>>,
        returning: bool,
    ) -> Result<Statement> {
        let (backend, fixed) =
            (self.backend(), if returning { Fixed::InsertReturning } else { Fixed::Insert });
        let sql = match self.given {
            Given::New if rows == 1 && self.is_usual_insert(columns) => {
                SqlWriter::fixed(backend, self.entity, fixed)
            }
            _ => self.writer(),
        };
        let returning = if returning { Returning::Rows } else { Returning::Nothing };
        sql.insert(Insert {
            columns,
            rows,
            values,
            overrides_identity: self.overrides_identity(),
            returning,
        })
    }
}
