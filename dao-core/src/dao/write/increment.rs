//! Adding to a column so that the sum is exact and fits the field, or the statement fails.

use super::{Change, Write};
use crate::error::Result;
use crate::sql::{Comparison, Condition, NewValue};
use crate::value::convert::widen;
use crate::value::exact::{DECIMAL_DIGITS, Exact};
use crate::value::{Value, ValueBuffer, ValueError, ValueKind};

impl Write {
    /// The column plus this. A column can be wider than its field, and SQLite goes on in floats, so
    /// an integer that would leave the field's range makes the statement fail.
    pub(super) fn plus(&self, column: usize, by: Value<'static>) -> Result<NewValue<'static>> {
        let amount = self.store(self.backend(), None, column, Ok(by))?;
        let Some((lowest, mut highest)) = self.entity.columns[column].kind().integer_range() else {
            return Ok(NewValue::Plus { amount, beyond: None });
        };
        if !self.abilities().has_all_numbers {
            highest = highest.min(i64::MAX.into());
        }
        let by = amount
            .to_integer::<i128>("an amount")
            .map_err(|reason| self.refused(None, column, reason))?;
        let (op, limit) =
            if by < 0 { (Comparison::Lt, lowest - by) } else { (Comparison::Gt, highest - by) };
        let limit = i64::try_from(limit).map_or(Value::UInt(limit as u64), Value::Int);
        Ok(NewValue::Plus { amount, beyond: Some((op, limit)) })
    }

    /// SQLite would add decimals as floats. In a column of `f64`s, which all of SQLite's are, the sum
    /// of two `f32`s is rarely an `f32`, and the row could no longer be read.
    pub(super) fn is_added_in_rust(&self, change: &Change) -> bool {
        let Change::Increment(column, _) = change else { return false };
        let lacks_numbers = !self.abilities().has_all_numbers;
        match self.entity.columns[*column].kind() {
            ValueKind::Decimal => lacks_numbers,
            ValueKind::F32 => lacks_numbers || !self.entity.key.is_empty(),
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
    pub(super) fn sum(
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
}
