//! Values that MySQL holds but takes only when it is not strict: dates that do not exist, and the
//! empty value of an `ENUM`. An export has them, so an import of one puts them back.

use std::sync::Arc;

use super::batches::Batches;
use super::compare::{Pair, hash};
use super::survey::Reading;
use crate::catalog::ColumnType;
use crate::db::{ChangedVariable, Db};
use crate::error::{ErrorKind, Result};
use crate::sql::{Backend, Condition};
use crate::value::ValueKind;

/// The server's checks while such a file is loaded.
pub(super) struct Lenient {
    mode: ChangedVariable,
    /// The server could cut any other value short, too.
    checks_nothing: bool,
}

impl Lenient {
    pub async fn begin(db: &Db, reading: &Arc<Reading>) -> Result<Option<Self>> {
        let table = reading.table.as_ref().filter(|_| reading.is_verified);
        let Some(table) = table.filter(|table| table.backend == Backend::MySql) else {
            return Ok(None);
        };
        let (mut enums, mut has_dates) = (Vec::new(), false);
        for (position, field) in reading.fields().enumerate() {
            let is_text = field.column.kind() == ValueKind::Text;
            match table.column(field.column.name).map(|column| &column.ty) {
                Some(ColumnType::Enum { labels, .. }) if is_text => {
                    enums.extend(labels.iter().all(|label| !label.is_empty()).then_some(position));
                }
                Some(ColumnType::Date | ColumnType::Timestamp { .. }) => {
                    has_dates |= is_text || field.verbatim;
                }
                _ => {}
            }
        }
        let checks_nothing = has_empty_text(reading, &enums).await?;
        let mode = match (checks_nothing, has_dates) {
            (true, _) => "'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES'",
            (false, true) => "'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES,STRICT_ALL_TABLES'",
            (false, false) => return Ok(None),
        };
        Ok(Some(Self { mode: db.change_variable("sql_mode", mode).await?, checks_nothing }))
    }

    /// Says whether the rows have to be [verified](verify).
    pub async fn end(self) -> Result<bool> {
        self.mode.restore().await.map(|()| self.checks_nothing)
    }
}

async fn has_empty_text(reading: &Arc<Reading>, positions: &[usize]) -> Result<bool> {
    if positions.is_empty() {
        return Ok(false);
    }
    let mut batches = Batches::start(reading);
    while let Some(batch) = batches.next().await? {
        let is_empty = |row, position| batch.value(row, position).as_text() == Some("");
        if (0..batch.lines.len()).any(|row| positions.iter().any(|&at| is_empty(row, at))) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Fails unless the table has every row as the file does.
pub(super) async fn verify(db: &Db, reading: &Arc<Reading>) -> Result<()> {
    let pair = Pair::new(reading, Condition::TRUE);
    let stored = pair.table_hashes(db).await?;
    let mut batches = Batches::start(reading);
    while let Some(batch) = batches.next().await? {
        let is_changed = |&row: &usize| !stored.contains(hash(&*pair.cells_of(&batch, row)));
        if let Some(row) = (0..batch.lines.len()).find(is_changed) {
            let mut bad =
                batch.refused(reading, row, &[], "the table cannot hold this row as it is");
            bad.kind = ErrorKind::Value;
            return Err(bad.into_error());
        }
    }
    Ok(())
}
