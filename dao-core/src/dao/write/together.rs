//! Updating and upserting a chunk of a batch with a few large statements.

use std::collections::HashSet;
use std::sync::Arc;

use super::Write;
use super::update::Aim;
use crate::driver::Runs;
use crate::entity::{Record, Role};
use crate::error::{ErrorKind, Result};
use crate::sql::{Access, Condition, Dialect, SqlWriter};
use crate::value::{Value, ValueBuffer};

/// The rows that are tried together.
pub(super) const CHUNK_ROWS: usize = 512;
/// MariaDB tests every row of a statement against every `WHEN`.
const ROWS_PER_CASE: usize = 32;
const CHUNK_BYTES: usize = 2 << 20;

impl Write {
    /// Writes all of the chunk or, if that cannot be done at once, none of it.
    pub(super) async fn try_together(&self, chunk: &[&dyn Record], upsert: bool) -> Result<bool> {
        let attempt = self.db.begin().await?;
        let write = self.within(&attempt);
        match if upsert {
            write.upsert_together(chunk).await
        } else {
            write.update_together(chunk).await
        } {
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
    async fn upsert_together(&self, chunk: &[&dyn Record]) -> Result<bool> {
        let key = self.entity.key;
        let keys =
            chunk.iter().map(|record| self.values(*record, key)).collect::<Result<Vec<_>>>()?;
        let wanted = Condition::In { columns: key.to_vec(), values: keys.concat() };
        let fingerprint = |key: &[Value<'_>]| key.iter().map(Value::to_string).collect::<Vec<_>>();
        let mut existing = HashSet::new();
        for row in self.lock_rows(key, &wanted, None).await?.iter().flat_map(ValueBuffer::iter) {
            let row = row.of_columns(self.entity, key);
            existing.insert(fingerprint(
                &(0..key.len()).map(|position| row.value(position)).collect::<Result<Vec<_>>>()?,
            ));
        }
        let (mut present, mut absent) = (Vec::new(), Vec::new());
        for (&record, key) in chunk.iter().zip(&keys) {
            if existing.contains(&fingerprint(key)) { &mut present } else { &mut absent }
                .push(record);
        }
        if !present.is_empty() && !self.update_together(&present).await? {
            return Ok(false);
        }
        self.reserve_keys(&absent).await?;
        let staged = self.insert_staged(&mut absent.iter().copied(), false).await?;
        // An import looks afterwards at what triggers made of its rows.
        Ok(staged.outcome.rows_affected == absent.len() as u64 || !self.has_rules())
    }

    /// Says whether each record updated a row of its own.
    async fn update_together(&self, chunk: &[&dyn Record]) -> Result<bool> {
        let columns = self.updated_columns(false);
        let mut rows = Vec::with_capacity(chunk.len());
        for &record in chunk {
            let aim = self.aim_at(record, self.entity.key)?;
            rows.push((self.updated_values(record, &columns, &aim)?, aim));
        }
        let size: usize = rows.iter().flat_map(|(values, _)| values).map(Value::heap_size).sum();
        if size > CHUNK_BYTES {
            return Ok(false);
        }
        if columns.is_empty() {
            let all = Condition::Any(rows.iter().map(|(_, aim)| self.aimed_at(aim)).collect());
            let found = self.lock_rows(self.entity.key, &all, None).await?;
            return Ok(found.iter().map(ValueBuffer::rows).sum::<usize>() == chunk.len());
        }
        let (most, write): (usize, WriteRows) = match self.db.dialect().await? {
            Dialect::Sqlite => {
                return Ok(self.update_in_runs(&columns, rows).await? == chunk.len() as u64);
            }
            Dialect::Postgres => (CHUNK_ROWS, Self::update_from_values),
            Dialect::MariaDb if has_one_type_in_each_column(&rows) => {
                (ROWS_PER_CASE, Self::update_by_case)
            }
            // MySQL 8 fixes the type of a `CASE` before it has seen the parameters.
            Dialect::MariaDb | Dialect::MySql => return Ok(false),
        };
        let params_per_row = write(self, &columns, &rows[..1])?.param_count().max(1);
        let most = most.min(self.backend().max_params() / params_per_row).max(1);
        let mut rest = &rows[..];
        while !rest.is_empty() {
            let part;
            (part, rest) = rest.split_at(1 << rest.len().min(most).ilog2());
            let statement = write(self, &columns, part)?.finish(Access::Write);
            if self.db.execute(&statement).await?.rows_affected != part.len() as u64 {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The statement of a single update, run for each row without leaving SQLite's thread.
    async fn update_in_runs(&self, columns: &[usize], rows: Vec<Updated<'_>>) -> Result<u64> {
        let mut gathered = None;
        for (values, aim) in rows {
            for (&column, value) in columns.iter().zip(&values) {
                self.ensure_exact(column, value).await?;
            }
            let statement = self.update_sql(columns, values, &aim, false)?.finish(Access::Write);
            let (first, cells) = gathered.get_or_insert_with(|| {
                (statement.clone(), ValueBuffer::new(statement.params.len()))
            });
            if statement.sql != first.sql {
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

    fn update_from_values(&self, columns: &[usize], rows: &[Updated<'_>]) -> Result<SqlWriter> {
        let compared: Vec<_> =
            self.entity.key.iter().copied().chain(self.column_with(Role::Version)).collect();
        let mut sql = self.writer();
        let others = |sql: &SqlWriter, column: usize, value: &Value<'_>| match self.has_rules() {
            true => sql.all_other_spellings(column, value),
            false => Vec::new(),
        };
        // The other spellings of the values come last. A cell that has one of them stays.
        let respelt = |&column: &usize| vec![column; others(&sql, column, &Value::Null).len()];
        let respelt: Vec<_> = columns.iter().flat_map(respelt).collect();
        let all = [columns, &compared, &respelt].concat();
        let given = |position: usize| format!("given.column{}", position + 1);
        sql.push("UPDATE ").table().push(" AS stored SET ").separated(
            ", ",
            columns.iter().enumerate(),
            |sql, (position, &column)| {
                let spellings =
                    (all.len() - respelt.len()..all.len()).filter(|&at| all[at] == column);
                let (spellings, value) = (Vec::from_iter(spellings.map(given)), given(position));
                sql.column(column).push(" = ");
                if spellings.is_empty() {
                    sql.push(&value);
                } else {
                    sql.expression(column, "CASE WHEN stored.@ IN (").push(&spellings.join(", "));
                    sql.expression(column, ") THEN stored.@ ELSE ").push(&value).push(" END");
                }
            },
        );
        let mut cells = vec![Vec::with_capacity(rows.len()); all.len()];
        for (values, aim) in rows {
            let key = self.entity.key.iter().zip(&aim.values);
            let key = key.map(|(&column, value)| sql.equality_operand(column, value));
            let key = key.collect::<Result<Vec<_>>>()?;
            let spellings =
                columns.iter().zip(values).flat_map(|(&at, value)| others(&sql, at, value));
            let spellings: Vec<_> = spellings.collect();
            let values = values.iter().chain(&key).chain(&aim.version).chain(&spellings);
            cells
                .iter_mut()
                .zip(values)
                .for_each(|(cells, value)| cells.push(value.clone().into_owned()));
        }
        sql.push(" FROM ").given_rows(&all, cells).push(" WHERE ").separated(
            " AND ",
            compared.iter().enumerate(),
            |sql, (position, &column)| {
                sql.push("stored.")
                    .column(column)
                    .push(" = ")
                    .push(&given(columns.len() + position));
            },
        );
        if let Some(column) = self.column_with(Role::DeletedAt) {
            sql.push(" AND stored.").column(column).push(" IS NULL");
        }
        Ok(sql)
    }

    fn update_by_case(&self, columns: &[usize], rows: &[Updated<'_>]) -> Result<SqlWriter> {
        let mut sql = self.writer();
        sql.push("UPDATE ").table().push(" SET ");
        for (position, &column) in columns.iter().enumerate() {
            sql.push(if position == 0 { "" } else { ", " }).column(column).push(" = CASE");
            // A NULL parameter would make text of all the others, so its row is left to the missing
            // `ELSE`. Another row stands in, which keeps the statement's text the same.
            let is_null = |row: &&Updated<'_>| row.0[position].is_null();
            let stand_in = rows.iter().find(|row| !is_null(row));
            for row in rows {
                let (values, aim) = stand_in.filter(|_| is_null(&row)).unwrap_or(row);
                sql.push(" WHEN ")
                    .condition(&Condition::matching(aim.columns, aim.values.iter().cloned()))?;
                self.assign(sql.push(" THEN "), column, values[position].borrowed())?;
            }
            sql.push(" END");
        }
        sql.where_clause(&Condition::Any(
            rows.iter().map(|(_, aim)| self.aimed_at(aim)).collect(),
        ))?;
        Ok(sql)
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
type Updated<'a> = (Vec<Value<'a>>, Aim<'a>);
type WriteRows = fn(&Write, &[usize], &[Updated<'_>]) -> Result<SqlWriter>;
