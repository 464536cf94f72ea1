//! New values that depend on the old row. Where one statement cannot store them exactly, they are
//! read first, and written row by row as any other value is.

use super::{Change, Write};
use crate::entity::Row;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Condition, Expr, RowLock, Select};
use crate::value::convert::widen;
use crate::value::{Value, ValueError, ValueKind};

impl Write {
    /// The changes in an order in which each reads the old row, and whether they must go row by row.
    pub(super) fn in_safe_order(&self, mut changes: Vec<Change>) -> (Vec<Change>, bool) {
        let needs_reading = |change: &Change| match (change, &self.facts) {
            (Change::Compute(column, expr), Some(facts)) => {
                // Clearing a flag could change what the others read.
                self.changes_flags(&changes)
                    || !facts.can_assign(self.backend(), self.entity, *column, expr)
            }
            _ => self.is_added_in_rust(change),
        };
        let goes_row_by_row = changes.iter().any(needs_reading);
        if goes_row_by_row || !self.abilities().assigns_in_turn {
            return (changes, goes_row_by_row);
        }
        for done in 0..changes.len() {
            let is_read_by_another = |change: &Change| {
                let others =
                    changes[done..].iter().filter(|other| other.column() != change.column());
                others.filter_map(Change::expr).any(|expr| expr.may_read(change.column()))
            };
            match changes[done..].iter().position(|change| !is_read_by_another(change)) {
                Some(next) => changes[done..=done + next].rotate_right(1),
                None => return (changes, true),
            }
        }
        (changes, false)
    }

    /// Works out every row's values before it writes any.
    pub(super) async fn change_each(
        &self,
        condition: Condition,
        changes: &[Change],
    ) -> Result<u64> {
        let (entity, key) = (self.entity, self.entity.key);
        if key.is_empty() {
            return Err(Error::input(format!(
                "on {}, this update can be exact only row by row, which needs a key, and {} has none",
                self.backend(),
                entity.type_name
            )));
        }
        let read =
            |change: &Change| change.expr().cloned().unwrap_or(Expr::Column(change.column()));
        let cells: Vec<_> =
            key.iter().copied().map(Expr::Column).chain(changes.iter().map(read)).collect();
        let rows = Select { lock: Some(RowLock::Wait), ..Select::matching(entity, condition) };
        let mut matched = 0;
        for batch in self.db.fetch_all(self.writer().bulk_rows(&rows, &cells)?).await? {
            for index in 0..batch.rows() {
                let row = Row::new(&batch, index).of_columns(entity, key);
                let own_key = row.owned_values(key.len())?;
                let mut worked_out = changes.to_vec();
                for (cell, change) in (key.len()..).zip(&mut worked_out) {
                    let column = change.column();
                    let refused = |reason| entity.value_error(column, Some(&own_key), reason);
                    let cell = batch.get(index, cell).map_err(refused)?;
                    if cell.is_null()
                        && change.expr().is_some()
                        && !entity.columns[column].ty.nullable
                    {
                        let error = refused(ValueError::new("the expression gives NULL"));
                        return Err(error.with_kind(ErrorKind::NotNullViolation));
                    }
                    if let Some(value) = self.new_value(change, cell).map_err(refused)? {
                        *change = Change::Set(column, value);
                    }
                }
                let itself =
                    self.claim_flags_where(Condition::matching(key, own_key), &worked_out).await?;
                matched += self.change(&itself, &worked_out).await?;
            }
        }
        Ok(matched)
    }

    /// The value for a change, from the cell that was read for it; `None` if the change can stay.
    fn new_value(
        &self,
        change: &Change,
        cell: Value<'_>,
    ) -> Result<Option<Value<'static>>, ValueError> {
        let field = &self.entity.columns[change.column()];
        Ok(Some(match change {
            Change::Increment(column, by) if self.is_added_in_rust(change) => {
                self.sum(*column, &field.normalize(cell)?, by)?
            }
            Change::Compute(_, expr) => {
                let value = match expr.field(self.entity) {
                    _ if cell.is_null() => cell,
                    source if field.kind() == ValueKind::F32 => {
                        nearest_f32(&source.normalize(cell)?)?
                    }
                    source if source.kind() == ValueKind::F32 => {
                        Value::Float(cell.to_f32()?.into())
                    }
                    source => source.normalize(cell)?,
                };
                field.normalize(value)?.into_owned()
            }
            _ => return Ok(None),
        }))
    }
}

fn nearest_f32(float: &Value<'_>) -> Result<Value<'static>, ValueError> {
    let wide = float.to_f64()?;
    match wide as f32 {
        narrow if narrow.is_infinite() && wide.is_finite() => Err(float.does_not_fit("`f32`")),
        narrow => Ok(Value::Float(widen(narrow))),
    }
}
