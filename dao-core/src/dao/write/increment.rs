//! Adding to a column so that the sum is exact and fits the field, or the statement fails.

use super::{Change, Write};
use crate::error::{Error, Result};
use crate::sql::{Backend, Condition, SqlWriter};
use crate::value::convert::widen;
use crate::value::exact::{DECIMAL_DIGITS, Exact};
use crate::value::{Value, ValueBuffer, ValueError, ValueKind};

fn integer_range(kind: ValueKind) -> Option<(i128, i128)> {
    Some(match kind {
        ValueKind::I8 => (i8::MIN.into(), i8::MAX.into()),
        ValueKind::I16 => (i16::MIN.into(), i16::MAX.into()),
        ValueKind::I32 => (i32::MIN.into(), i32::MAX.into()),
        ValueKind::I64 => (i64::MIN.into(), i64::MAX.into()),
        ValueKind::U8 => (0, u8::MAX.into()),
        ValueKind::U16 => (0, u16::MAX.into()),
        ValueKind::U32 => (0, u32::MAX.into()),
        ValueKind::U64 => (0, u64::MAX.into()),
        _ => return None,
    })
}

impl Write {
    /// Writes `column + by`. A column can be wider than its field, and SQLite goes on in floats, so
    /// an integer that would leave the field's range makes the statement fail.
    pub(super) fn write_sum(
        &self,
        sql: &mut SqlWriter,
        column: usize,
        by: Value<'_>,
    ) -> Result<()> {
        let by = self.store(self.backend(), None, column, Ok(by))?;
        let Some((lowest, mut highest)) = integer_range(self.entity.columns[column].kind()) else {
            sql.column(column).push(" + ").operand(column, by);
            return Ok(());
        };
        if self.backend() == Backend::Sqlite {
            highest = highest.min(i64::MAX.into());
        }
        let amount = by
            .to_integer::<i128>("an amount")
            .map_err(|reason| self.refused(None, column, reason))?;
        let (beyond, limit) =
            if amount < 0 { (" < ", lowest - amount) } else { (" > ", highest - amount) };
        let limit = i64::try_from(limit).map_or(Value::UInt(limit as u64), Value::Int);
        sql.push("CASE WHEN ").column(column).push(beyond).operand(column, limit).push(" THEN ");
        // Each depends on the row, or the database could work it out, and fail, ahead of time.
        match self.backend() {
            Backend::Sqlite => {
                sql.push("abs(-9223372036854775807 - (").column(column).push(" IS NOT NULL))")
            }
            Backend::Postgres => {
                sql.push("(").column(column).push(" || ' would overflow its field')::int8")
            }
            Backend::MySql => sql.push("~0 + (").column(column).push(" IS NOT NULL)"),
        };
        sql.push(" ELSE ").column(column).push(" + ").operand(column, by).push(" END");
        Ok(())
    }

    /// SQLite would add decimals as floats. In a column of `f64`s, which all of SQLite's are, the sum
    /// of two `f32`s is rarely an `f32`, and the row could no longer be read.
    pub(super) fn adds_in_rust(&self, changes: &[Change]) -> bool {
        changes.iter().any(|change| self.is_added_in_rust(change))
    }

    fn is_added_in_rust(&self, change: &Change) -> bool {
        let Change::Increment(column, _) = change else { return false };
        let on_sqlite = self.backend() == Backend::Sqlite;
        match self.entity.columns[*column].kind() {
            ValueKind::Decimal => on_sqlite,
            ValueKind::F32 => on_sqlite || !self.entity.key.is_empty(),
            _ => false,
        }
    }

    /// The decimal increments that a server may store with more digits than the field holds.
    pub(super) fn unbounded_sums<'c>(
        &self,
        changes: &'c [Change],
    ) -> Vec<(usize, &'c Value<'static>)> {
        let unbounded = |change: &'c Change| {
            let Change::Increment(column, by) = change else { return None };
            let def = &self.entity.columns[*column];
            let is_bounded =
                def.precision.is_some_and(|digits| u32::from(digits) <= DECIMAL_DIGITS);
            (def.kind() == ValueKind::Decimal && !is_bounded && !self.is_added_in_rust(change))
                .then_some((*column, by))
        };
        changes.iter().filter_map(unbounded).collect()
    }

    /// Locks the rows, and refuses a sum that would leave one of them unreadable.
    pub(super) async fn ensure_sums_fit(
        &self,
        condition: &Condition,
        changes: &[Change],
    ) -> Result<()> {
        for (column, by) in self.unbounded_sums(changes) {
            let columns = [column];
            for row in
                self.lock_rows(&columns, condition, None).await?.iter().flat_map(ValueBuffer::iter)
            {
                self.sum(column, &row.of_columns(self.entity, &columns).value(0)?, by)
                    .map_err(|reason| self.refused(None, column, reason))?;
            }
        }
        Ok(())
    }

    /// The sum as the field would hold it.
    fn sum(
        &self,
        column: usize,
        stored: &Value<'_>,
        by: &Value<'_>,
    ) -> Result<Value<'static>, ValueError> {
        let column = &self.entity.columns[column];
        if stored.is_null() {
            return Ok(Value::Null);
        }
        if column.kind() == ValueKind::F32 {
            return column.normalize(Value::Float(widen(stored.to_f32()? + by.to_f32()?)));
        }
        let sum = Exact::new(stored)?.plus(Exact::new(by)?)?;
        column.normalize(Value::Decimal(sum.to_text().into()))
    }

    /// Applies the changes row by row, with those sums worked out here.
    pub(super) async fn change_each(
        &self,
        condition: &Condition,
        changes: &[Change],
    ) -> Result<u64> {
        let key = self.entity.key;
        if key.is_empty() {
            return Err(Error::input(format!(
                "on SQLite, adding exactly to a decimal or an `f32` needs a key, and {} has none",
                self.entity.type_name
            )));
        }
        let columns: Vec<_> =
            key.iter().copied().chain(changes.iter().map(Change::column)).collect();
        let mut matched = 0;
        for row in
            self.lock_rows(&columns, condition, None).await?.iter().flat_map(ValueBuffer::iter)
        {
            let row = row.of_columns(self.entity, &columns);
            let mut worked_out = changes.to_vec();
            for (position, change) in (key.len()..).zip(&mut worked_out) {
                if let Change::Increment(column, by) = &*change
                    && self.is_added_in_rust(change)
                {
                    let sum = self.sum(*column, &row.value(position)?, by);
                    *change =
                        Change::Set(*column, sum.map_err(|reason| row.error(position, reason))?);
                }
            }
            let itself = Condition::matching(key, row.owned_values(key.len())?);
            matched += self.change(&itself, &worked_out).await?;
        }
        Ok(matched)
    }
}
