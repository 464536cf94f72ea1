//! Every write. Each path goes through [`Write`], which knows the entity's rules; import alone
//! turns them off.

mod api;
mod batch;
mod change;
mod chunks;
mod computed;
mod delete;
mod exact;
mod exclusive;
mod ext;
mod foreseen;
mod hooks;
mod ignoring;
mod increment;
mod insert;
#[cfg(feature = "files")]
mod loader;
mod patch;
mod record;
mod sequence;
mod skipped;
mod staged;
mod update;
mod upsert;

use std::sync::{Arc, Mutex};

pub(crate) use change::{Change, update_where};
pub(crate) use delete::delete_where;
pub use ext::{ColumnSet, DaoExt};
pub use hooks::{Hooks, hooks_of};
#[cfg(feature = "files")]
pub(crate) use loader::{Loader, OnConflict};
pub use patch::{Changes, Patch};

use self::exclusive::Touched;
use self::hooks::HookTable;
use crate::catalog::Sketch;
use crate::dao::read::keyed_writer;
use crate::db::Db;
use crate::entity::{EntityDef, HookHandle, Record, Role, Writable};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{
    Abilities, Backend, Condition, Facts, Fixed, Returning, RowLock, Select, SqlWriter, Statement,
    fitted, storage,
};
use crate::value::{DateTime, Value, ValueBuffer, ValueError, ValueKind};

/// The columns of an insert that the caller has values for.
#[derive(Debug, Clone)]
enum Given {
    /// Those of the insert struct.
    New,
    /// The generated ones too, as in an upsert of a whole row.
    Row,
    /// The same, but an update writes only these, and what the library sets.
    Patch(Arc<[usize]>),
    /// Exactly these, with no rule applied. An update leaves out those that are `fixed`.
    Verbatim { columns: Arc<[usize]>, fixed: Arc<[usize]> },
}

/// One write of one entity.
#[derive(Clone)]
struct Write {
    db: Db,
    entity: &'static EntityDef,
    hooks: Option<&'static HookTable>,
    given: Given,
    sketch: Sketch,
    /// Present if its rows are chosen by a query, which may read other tables.
    facts: Option<Arc<Facts>>,
    /// The same for every row of the write.
    now: Option<DateTime>,
    /// Present once the lock for `exclusive` flags is held.
    touched: Option<Arc<Mutex<Vec<Touched>>>>,
    /// Inserting a row with its key must first move the sequence past that.
    owes_sequences: bool,
}

/// An entity with its type erased.
#[derive(Clone, Copy)]
struct Target {
    entity: &'static EntityDef,
    hooks: Option<&'static HookTable>,
}

impl Target {
    fn of<T: Writable>() -> Self {
        Self::new(T::def(), T::hooks())
    }

    #[inline]
    fn new(entity: &'static EntityDef, hooks: Option<HookHandle>) -> Self {
        Self { entity, hooks: hooks.and_then(|handle| handle.0.downcast_ref()) }
    }

    fn unhooked(entity: &'static EntityDef) -> Self {
        Self { entity, hooks: None }
    }

    async fn on(self, db: &Db, given: Given) -> Result<Write> {
        let sketch = db.sketch(self.entity).await?;
        let stamped = |role| matches!(role, Role::CreatedAt | Role::UpdatedAt | Role::DeletedAt);
        let needs_clock = self.entity.columns.iter().any(|column| stamped(column.role));
        let now =
            needs_clock.then(|| DateTime::from_chrono(chrono::Utc::now().naive_utc())).flatten();
        let (Self { entity, hooks }, owes_sequences) = (self, matches!(given, Given::Row));
        Ok(Write {
            db: db.clone(),
            entity,
            hooks,
            given,
            sketch,
            facts: None,
            now,
            touched: None,
            owes_sequences,
        })
    }
}

/// What a write needs around it, beyond what hooks do.
#[derive(Debug, Clone, Copy, Default)]
struct Needs {
    /// It takes several statements.
    atomic: bool,
    /// It can break an `exclusive` rule.
    exclusive_lock: bool,
}

impl Write {
    /// Runs `work` bare if it is one statement, and otherwise as all or nothing, with the
    /// `exclusive` rules checked at the end.
    async fn guarded<R, F>(mut self, needs: Needs, work: impl FnOnce(Write) -> F) -> Result<R>
    where
        F: Future<Output = Result<R>>,
    {
        if !(needs.atomic || needs.exclusive_lock || self.hooks.is_some()) {
            return work(self).await;
        }
        let transaction = self.db.atomic().await?;
        self.db = Db::clone(&transaction);
        let result = async {
            if needs.exclusive_lock {
                self.lock_flags().await?;
            }
            let result = work(self.clone()).await?;
            self.verify_flags().await?;
            Ok(result)
        };
        transaction.finish(result.await).await
    }

    /// The same write on a savepoint.
    fn within(&self, db: &Db) -> Self {
        Self { db: db.clone(), ..self.clone() }
    }

    fn backend(&self) -> Backend {
        self.db.backend()
    }

    fn abilities(&self) -> &'static Abilities {
        self.backend().abilities()
    }

    fn writer(&self) -> SqlWriter {
        match &self.facts {
            Some(facts) => SqlWriter::with_facts(self.backend(), self.entity, facts),
            None => SqlWriter::new(self.backend(), self.entity).knowing(&self.sketch.quirks),
        }
    }

    /// The writer for a fixed statement that compares the key.
    fn keyed_writer(&self, statement: Fixed, key: &[Value<'_>]) -> SqlWriter {
        match self.sketch.hides_row_counts && matches!(statement, Fixed::Delete) {
            true => self.writer(),
            false => keyed_writer(self.backend(), self.entity, statement, key)
                .knowing(&self.sketch.quirks),
        }
    }

    /// Runs an update or a delete, and gives the number of rows that it reached.
    async fn execute(&self, render: impl FnOnce(Returning) -> Result<Statement>) -> Result<u64> {
        if !self.sketch.hides_row_counts {
            return Ok(self.db.execute(&render(Returning::Nothing)?).await?.rows_affected);
        }
        let marks = self.db.fetch_all(render(Returning::Marks)?).await?;
        Ok(marks.iter().map(|rows| rows.rows() as u64).sum())
    }

    fn has_rules(&self) -> bool {
        !matches!(self.given, Given::Verbatim { .. })
    }

    fn role(&self, column: usize) -> Role {
        if self.has_rules() { self.entity.columns[column].role } else { Role::Plain }
    }

    fn column_with(&self, role: Role) -> Option<usize> {
        self.entity.column_with(role).filter(|_| self.has_rules())
    }

    fn all_columns(&self) -> std::ops::Range<usize> {
        0..self.entity.columns.len()
    }

    fn timestamp(&self, column: usize) -> Result<Value<'static>, ValueError> {
        let now = self
            .now
            .ok_or_else(|| ValueError::new("the system clock is outside the years 1 to 9999"))?;
        let column = &self.entity.columns[column];
        let now = DateTime::new(now.date(), now.time().cut_to(column.second_places().unwrap_or(6)));
        Ok(if column.kind() == ValueKind::Instant {
            Value::Instant(now)
        } else {
            Value::DateTime(now)
        })
    }

    /// A value in its stored form. `record` lends its key to the error.
    #[inline(always)]
    fn store<'a>(
        &self,
        backend: Backend,
        record: Option<&dyn Record>,
        column: usize,
        value: Result<Value<'a>, ValueError>,
    ) -> Result<Value<'a>> {
        self.stored(backend, column, value).map_err(|reason| self.refused(record, column, reason))
    }

    #[inline(always)]
    fn stored<'a>(
        &self,
        backend: Backend,
        column: usize,
        value: Result<Value<'a>, ValueError>,
    ) -> Result<Value<'a>, ValueError> {
        let def = &self.entity.columns[column];
        match value {
            Ok(value) if def.file.verbatim && !self.has_rules() => {
                storage::for_verbatim(backend, def, value)
            }
            Ok(value) => storage::for_write(backend, def, value),
            Err(reason) => Err(reason),
        }
        .and_then(|value| fitted(backend, self.sketch.quirks.of(def), value))
    }

    #[cold]
    fn refused(&self, record: Option<&dyn Record>, column: usize, reason: ValueError) -> Error {
        let part = |&column: &usize| record?.value(column).ok().filter(|value| !value.is_null());
        let key: Option<Vec<_>> = self.entity.key.iter().map(part).collect();
        self.entity.value_error(column, key.as_deref(), reason)
    }

    fn values(&self, record: &dyn Record, columns: &[usize]) -> Result<Vec<Value<'static>>> {
        let value =
            |&column: &usize| self.entity.field_value(record, column).map(Value::into_owned);
        columns.iter().map(value).collect()
    }

    /// The rows that match, locked against other writers.
    async fn lock_rows(
        &self,
        columns: &[usize],
        condition: &Condition,
        limit: Option<u64>,
    ) -> Result<Vec<ValueBuffer>> {
        self.read_rows(columns, condition, limit, Some(RowLock::Wait)).await
    }

    async fn read_rows(
        &self,
        columns: &[usize],
        condition: &Condition,
        limit: Option<u64>,
        lock: Option<RowLock>,
    ) -> Result<Vec<ValueBuffer>> {
        let select = Select { limit, lock, ..Select::matching(self.entity, condition.clone()) };
        let statement = self.writer().rows(&select, columns.iter().copied())?;
        self.db.fetch_all(if limit.is_some() { statement.few_rows() } else { statement }).await
    }

    /// The one row whose `columns` hold `values`, soft-deleted or not, and locked.
    async fn lock_row(
        &self,
        columns: &[usize],
        values: &[Value<'static>],
    ) -> Result<Option<ValueBuffer>> {
        let all: Vec<_> = self.all_columns().collect();
        let found = self
            .lock_rows(&all, &Condition::matching(columns, values.iter().cloned()), Some(2))
            .await?;
        self.at_most_one(found, columns, values)
    }

    /// The row that this transaction has just inserted. That is locked already, and asking for a
    /// lock takes the right to update.
    async fn own_row(&self, itself: &Condition) -> Result<ValueBuffer> {
        let mut found =
            self.read_rows(&Vec::from_iter(self.all_columns()), itself, Some(2), None).await?;
        match found.iter().map(ValueBuffer::rows).sum() {
            0 => Err(self.not_kept()),
            1_usize => Ok(found.swap_remove(0)),
            _ => {
                let message =
                    format!("several rows of {} have the new one's key", self.entity.type_name);
                Err(Error::message(ErrorKind::TooManyRows, message))
            }
        }
    }

    fn at_most_one(
        &self,
        found: Vec<ValueBuffer>,
        columns: &[usize],
        values: &[Value<'_>],
    ) -> Result<Option<ValueBuffer>> {
        if found.iter().map(ValueBuffer::rows).sum::<usize>() > 1 {
            let message = format!(
                "several rows of {} have {}",
                self.entity.type_name,
                self.entity.describe(columns, values)
            );
            return Err(Error::message(ErrorKind::TooManyRows, message));
        }
        Ok(found.into_iter().find(|batch| !batch.is_empty()))
    }

    fn is_soft_deleted(&self, row: &ValueBuffer) -> Result<bool> {
        self.column_with(Role::DeletedAt)
            .map_or(Ok(false), |column| Ok(!row.get(0, column)?.is_null()))
    }

    /// Where `RETURNING` misses what `AFTER` triggers write, that is how most columns are computed.
    fn must_read_back(&self) -> bool {
        let has_computed = || self.entity.column_with(Role::Computed).is_some();
        self.abilities().returns_before_triggers && !self.entity.key.is_empty() && has_computed()
    }

    /// On a virtual table, `RETURNING` does not know a new row's key, and an update
    /// cannot have it at all.
    async fn is_virtual(&self) -> Result<bool> {
        if !self.abilities().has_virtual_tables || self.entity.key.is_empty() {
            return Ok(false);
        }
        Ok(self.db.table(self.entity).await?.is_some_and(|table| table.virtual_table.is_some()))
    }

    /// The row as it is now, by the key of an earlier copy.
    async fn read_again(&self, row: &ValueBuffer) -> Result<ValueBuffer> {
        let key = self.values(&record::Values::of_row(self.entity, row)?, self.entity.key)?;
        self.lock_row(self.entity.key, &key).await?.ok_or_else(|| self.entity.not_found(&key))
    }
}
