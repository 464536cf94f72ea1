//! Updating and upserting a chunk of a batch with a few large statements.

use std::collections::HashSet;
use std::sync::Arc;

use super::Write;
use super::exact::may_be_changed;
use super::update::UpdatedRow;
use crate::driver::Runs;
use crate::entity::Record;
use crate::error::{ErrorKind, Result};
use crate::sql::{BatchUpdate, Condition, RowUpdate, Statement};
use crate::value::{Value, ValueBuffer};

/// The rows that are tried together.
pub(super) const CHUNK_ROWS: usize = 512;
const CHUNK_BYTES: usize = 2 << 20;

impl Write {
    /// Writes all of the chunk or, if that cannot be done at once, none of it.
    pub(super) async fn try_at_once(&self, chunk: &[&dyn Record], upsert: bool) -> Result<bool> {
        let attempt = self.db.begin().await?;
        let write = self.within(&attempt);
        match if upsert { write.upsert_chunk(chunk).await } else { write.update_chunk(chunk).await }
        {
            Ok(true) => attempt.commit().await.map(|()| true),
            Err(error)
                if error.fault().is_some_and(|fault| {
                    fault.ends_transaction || error.kind() == ErrorKind::LockTimeout
                }) =>
            {
                Err(self.db.fail_with(error))
            }
            _ => attempt.rollback().await.map(|()| false),
        }
    }

    /// A key that only the column's collation finds equal is taken for new, and fails the insert.
    async fn upsert_chunk(&self, chunk: &[&dyn Record]) -> Result<bool> {
        let key = self.entity.key;
        let keys =
            chunk.iter().map(|record| self.values(*record, key)).collect::<Result<Vec<_>>>()?;
        let wanted = Condition::among(key, keys.concat());
        let mut existing = HashSet::with_capacity(chunk.len());
        for row in self.lock_rows(key, &wanted, None).await?.iter().flat_map(ValueBuffer::iter) {
            let row = row.of_columns(self.entity, key);
            existing.insert(Fingerprint::of(
                &(0..key.len()).map(|position| row.value(position)).collect::<Result<Vec<_>>>()?,
            ));
        }
        let (mut present, mut absent) = (Vec::new(), Vec::new());
        for (&record, key) in chunk.iter().zip(&keys) {
            if existing.contains(&Fingerprint::of(key)) { &mut present } else { &mut absent }
                .push(record);
        }
        if !present.is_empty() && !self.update_chunk(&present).await? {
            return Ok(false);
        }
        self.reserve_keys(&absent).await?;
        let staged = self.insert_staged(&mut absent.iter().copied(), false).await?;
        // An import looks afterwards at what triggers made of its rows.
        Ok(staged.outcome.rows_affected == absent.len() as u64 || !self.has_rules())
    }

    /// Says whether each record updated a row of its own.
    async fn update_chunk(&self, chunk: &[&dyn Record]) -> Result<bool> {
        let columns = self.updated_columns(false);
        let way = self.db.dialect().await?.batch_update();
        if matches!(way, BatchUpdate::Repeated) && !columns.is_empty() {
            return Ok(self.update_in_runs(&columns, chunk).await? == chunk.len() as u64);
        }
        let mut rows = Vec::with_capacity(chunk.len());
        for &record in chunk {
            let which = self.updated_row(record, self.entity.key)?;
            rows.push((self.updated_values(record, &columns, &which)?, which));
        }
        let size: usize = rows.iter().flat_map(|(values, _)| values).map(Value::heap_size).sum();
        if size > CHUNK_BYTES {
            return Ok(false);
        }
        if columns.is_empty() {
            let all =
                Condition::Any(rows.iter().map(|(_, which)| self.is_updatable(which)).collect());
            let found = self.lock_rows(self.entity.key, &all, None).await?;
            return Ok(found.iter().map(ValueBuffer::rows).sum::<usize>() == chunk.len());
        }
        let most = match way {
            BatchUpdate::Together(most) => most,
            BatchUpdate::TogetherIfAlike(most) if has_one_type_in_each_column(&rows) => most,
            _ => return Ok(false),
        };
        let params_per_row = self.update_rows(&columns, &rows[..1])?.params.len().max(1);
        let most = most.min(self.backend().max_params() / params_per_row).max(1);
        let mut rest = &rows[..];
        while !rest.is_empty() {
            let part;
            (part, rest) = rest.split_at(1 << rest.len().min(most).ilog2());
            let statement = self.update_rows(&columns, part)?;
            if self.db.execute(&statement).await?.rows_affected != part.len() as u64 {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The statement of a single update, run for each row without leaving the driver.
    async fn update_in_runs(&self, columns: &[usize], chunk: &[&dyn Record]) -> Result<u64> {
        let mut gathered = None;
        for &record in chunk {
            let which = self.updated_row(record, self.entity.key)?;
            let values = self.updated_values(record, columns, &which)?;
            for (&column, value) in columns.iter().zip(&values) {
                if may_be_changed(value.plain()) {
                    self.ensure_exact(column, value).await?;
                }
            }
            let statement = self.update_sql(columns, values, &which, false)?;
            let (first, cells) = gathered.get_or_insert_with(|| {
                (statement.clone(), ValueBuffer::new(statement.params.len()))
            });
            if statement.sql != first.sql || cells.size() > 2 * CHUNK_BYTES {
                return Ok(0);
            }
            statement.params.into_iter().for_each(|param| cells.push(param.value));
            cells.end_row();
        }
        let Some((statement, cells)) = gathered else { return Ok(0) };
        let runs = Runs { rows: 0..cells.rows(), cells: Arc::new(cells), returning: false };
        Ok(self
            .db
            .perform(&statement, |connection, statement| connection.execute_runs(statement, runs))
            .await?
            .rows_affected)
    }

    fn update_rows(&self, columns: &[usize], rows: &[Updated<'_>]) -> Result<Statement> {
        let rows = rows.iter().map(|(values, which)| RowUpdate {
            values,
            key: &which.values,
            version: which.version.as_ref(),
        });
        self.writer().update_rows(columns, &Vec::from_iter(rows), self.has_rules())
    }
}

/// Tells keys apart. A value cannot be hashed, because it may be a float.
#[derive(PartialEq, Eq, Hash)]
enum Fingerprint {
    Number(i64),
    Texts(Vec<String>),
}

impl Fingerprint {
    fn of(key: &[Value<'_>]) -> Self {
        match key {
            [Value::Int(number)] => Self::Number(*number),
            _ => Self::Texts(key.iter().map(Value::to_string).collect()),
        }
    }
}

/// A `CASE` converts its values to one type, which a column may store otherwise than their own.
fn has_one_type_in_each_column(rows: &[Updated<'_>]) -> bool {
    (0..rows[0].0.len()).all(|position| {
        let values = rows.iter().map(|row| &row.0[position]).filter(|value| !value.is_null());
        let mut types = values.map(std::mem::discriminant);
        types.next().is_none_or(|first| types.all(|other| other == first))
    })
}

/// The stored values of an update, and the row they are for.
type Updated<'a> = (Vec<Value<'a>>, UpdatedRow<'a>);
