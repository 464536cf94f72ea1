//! Refusing what a SQLite column would change. It stores text that looks like a number as that
//! number, unless its type says otherwise, and a float has 15 digits.

use std::sync::Arc;

use super::Write;
use crate::catalog::{Affinity, Table};
use crate::error::Result;
use crate::sql::storage;
use crate::value::{Plain, Value, ValueBuffer, ValueError, ValueKind};

/// From here on, an `f64` skips integers.
const FLOAT_INTEGERS_END: u64 = 1 << 53;

impl Write {
    fn may_be_converted(&self, column: usize) -> bool {
        use ValueKind::{Decimal, Enum, I64, Json, Text, U64, Uuid};
        let kind = self.entity.columns[column].kind();
        self.abilities().converts_on_write
            && matches!(kind, Decimal | Enum(_) | I64 | Json | Text | U64 | Uuid)
    }

    /// Takes a value in its stored form.
    pub(super) async fn ensure_exact(&self, column: usize, value: &Value<'_>) -> Result<()> {
        if !self.may_be_converted(column) || !is_changed(value, Affinity::Real) {
            return Ok(());
        }
        let def = &self.entity.columns[column];
        let changing_type = |table: Option<Arc<Table>>| {
            let declared = table?.column(def.name)?.declared.clone();
            is_changed(value, Affinity::of(&declared)).then_some(declared)
        };
        // Codes with leading zeros are common and long decimals are not, so only those are worth a
        // look at whether the table has changed.
        let is_rare = def.kind() == ValueKind::Decimal && !storage::is_sqlite_text(def);
        if !is_rare && changing_type(self.db.table(self.entity).await?).is_none() {
            return Ok(());
        }
        let Some(declared) = changing_type(self.db.current_table(self.entity).await?) else {
            return Ok(());
        };
        let change = match value {
            Value::Text(_) => format!("would store the text {} as a number", value.describe()),
            _ => format!("keeps 15 digits and would round {value}"),
        };
        let reason = format!("a `{declared}` column of SQLite {change}; a `TEXT` column keeps all");
        Err(self.refused(None, column, ValueError::new(reason)))
    }

    /// The same for many rows. The value that the most columns would change answers for the others.
    pub(super) async fn ensure_all_exact(
        &self,
        columns: &[usize],
        cells: &ValueBuffer,
    ) -> Result<()> {
        for (position, &column) in columns.iter().enumerate() {
            if !self.may_be_converted(column) {
                continue;
            }
            let mut doubtful = (0..cells.rows())
                .filter(|&row| may_be_changed(cells.plain(row, position)))
                .filter_map(|row| cells.get(row, position).ok())
                .filter(|value| is_changed(value, Affinity::Real));
            let Some(first) = doubtful.next() else { continue };
            let hardest = doubtful.find(|value| is_changed(value, Affinity::Numeric));
            self.ensure_exact(column, &first).await?;
            if let Some(hardest) = hardest {
                self.ensure_exact(column, &hardest).await?;
            }
        }
        Ok(())
    }
}

/// Rules most cells out before [`is_changed`] is asked.
#[inline(always)]
pub(super) fn may_be_changed(stored: Plain<'_>) -> bool {
    match stored {
        Plain::Null | Plain::Float(_) => false,
        Plain::Int(number) => number.unsigned_abs() > FLOAT_INTEGERS_END,
        Plain::Text(text) => Affinity::Real.number(text).is_some(),
        _ => true,
    }
}

/// Whether a field would read something else back from such a column.
#[inline]
fn is_changed(stored: &Value<'_>, affinity: Affinity) -> bool {
    affinity.makes_numbers()
        && match stored {
            Value::Int(number) => {
                affinity == Affinity::Real
                    && number.unsigned_abs() > FLOAT_INTEGERS_END
                    && stored.to_f64().is_err()
            }
            // It stays a decimal only if no number can hold it.
            Value::Decimal(_) => true,
            Value::Text(text) => {
                affinity.number(text).is_some_and(|read| read.to_string() != *text)
            }
            _ => false,
        }
}
