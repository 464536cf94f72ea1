//! Finds the rows that break a foreign key whose check was put off or skipped. The database would
//! say so only at the commit, if at all, and without naming them.

use std::collections::HashSet;
use std::sync::Arc;

use super::ImportReport;
use super::batches::Batches;
use super::load::BadRows;
use super::order::Key;
use super::survey::Reading;
use crate::catalog::{ForeignKey, Table};
use crate::db::Db;
use crate::entity::EntityDef;
use crate::error::{ErrorKind, Result};
use crate::sql::{Access, SqlWriter, Statement};
use crate::value::ValueBuffer;

/// Adds the rows of the file that have no parent.
pub(super) async fn blame(
    db: &Db,
    reading: &Arc<Reading>,
    key: &Key<'_>,
    bad_rows: &mut BadRows,
) -> Result<()> {
    let Some(columns) = &key.columns else { return Ok(()) };
    let missing = missing_parents(db, reading.layout.entity, key, columns).await?;
    if missing.is_empty() {
        return Ok(());
    }
    let loaded = reading.columns();
    let positions: Vec<_> =
        columns.iter().filter_map(|column| loaded.iter().position(|at| at == column)).collect();
    let reason = format!("`{}` has no such row", key.key.parent.name);
    let mut batches = Batches::start(reading);
    while let Some(batch) = batches.next().await? {
        for row in 0..batch.lines.len() {
            let values = positions.iter().map(|&position| batch.value(row, position).to_string());
            if missing.contains(&values.collect::<Vec<_>>()) {
                let mut bad = batch.refused(reading, row, columns, &reason);
                bad.kind = ErrorKind::ForeignKeyViolation;
                bad_rows.add(bad)?;
            }
        }
    }
    Ok(())
}

/// The rows of a MySQL table that have no parent. As the server's own check would, it keeps the
/// parents from being deleted.
pub(super) async fn count(db: &Db, table: &Table, key: &ForeignKey) -> Result<u64> {
    let sql = format!("SELECT count(*) {} LOCK IN SHARE MODE", key.orphans_of(table));
    let count = Statement { reusable: false, ..Statement::new(Access::Read, sql) };
    Ok(db.fetch_value(count).await?.unwrap_or_default())
}

/// The values of the key, as text, for which there is no parent.
async fn missing_parents(
    db: &Db,
    entity: &'static EntityDef,
    key: &Key<'_>,
    columns: &[usize],
) -> Result<HashSet<Vec<String>>> {
    let mut sql = SqlWriter::new(db.backend(), entity);
    sql.push("SELECT ").select_list(columns.iter().copied()).push(" FROM (SELECT DISTINCT ");
    sql.separated(", ", columns, |sql, &column| {
        sql.push("child.").ident(entity.columns[column].name);
    });
    sql.push(" ").push(&key.key.orphans_of(key.table));
    sql.push(&format!(" LIMIT {}) AS orphans", ImportReport::MAX_BAD_ROWS)).single_use();
    let batches = db.fetch_all(sql.finish(Access::Read)?).await?;
    // A value that its field cannot hold was there before the import.
    let rows = batches.iter().flat_map(ValueBuffer::iter).filter_map(|row| {
        let row = row.of_columns(entity, columns);
        (0..columns.len()).map(|position| Some(row.value(position).ok()?.to_string())).collect()
    });
    Ok(rows.collect())
}
