//! Adding to a column so that the sum is exact and fits the field, or the statement fails.

use super::{Change, Write};
use crate::error::{Error, Result};
use crate::sql::{Backend, Condition, SqlWriter};
use crate::value::decimal::Digits;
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

    /// SQLite would add decimals as floats.
    pub(super) fn adds_in_rust(&self, changes: &[Change]) -> bool {
        changes.iter().any(|change| self.is_added_in_rust(change))
    }

    fn is_added_in_rust(&self, change: &Change) -> bool {
        let is_decimal = self.entity.columns[change.column()].kind() == ValueKind::Decimal;
        self.backend() == Backend::Sqlite && is_decimal && matches!(change, Change::Increment(..))
    }

    /// Applies the changes row by row, with the decimal sums worked out here.
    pub(super) async fn change_each(
        &self,
        condition: &Condition,
        changes: &[Change],
    ) -> Result<u64> {
        let key = self.entity.key;
        if key.is_empty() {
            return Err(Error::input(format!(
                "on SQLite, adding exactly to a decimal needs a key, and {} has none",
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
                    let sum = add(&row.value(position)?, by)
                        .and_then(|sum| self.entity.columns[*column].normalize(sum));
                    *change =
                        Change::Set(*column, sum.map_err(|reason| row.error(position, reason))?);
                }
            }
            let values = (0..key.len()).map(|position| row.value(position).map(Value::into_owned));
            matched += self
                .change(&Condition::matching(key, values.collect::<Result<Vec<_>>>()?), &worked_out)
                .await?;
        }
        Ok(matched)
    }
}

fn add(stored: &Value<'_>, by: &Value<'_>) -> Result<Value<'static>, ValueError> {
    if stored.is_null() {
        return Ok(Value::Null);
    }
    let sum = Digits::from_value(stored)?.checked_add(&Digits::from_value(by)?);
    Ok(Value::Decimal(
        sum.ok_or_else(|| ValueError::new("the sum has more than 38 digits"))?.to_text(0).into(),
    ))
}
