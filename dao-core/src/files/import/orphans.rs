//! Finds the rows that break a foreign key whose check is put off. The database would say so only
//! at the commit, and without naming them.

use std::collections::HashSet;

use super::ImportReport;
use super::batches::Batches;
use super::load::BadRows;
use super::order::Step;
use crate::catalog::ForeignKey;
use crate::db::Db;
use crate::entity::EntityDef;
use crate::error::{ErrorKind, Result};
use crate::sql::{Access, SqlWriter};
use crate::value::ValueBuffer;

pub(super) async fn find(db: &Db, step: &Step<'_>, bad_rows: &mut BadRows) -> Result<()> {
    let reading = step.reading;
    let loaded = reading.columns();
    for (key, columns) in step.keys.iter().filter(|(key, _)| key.deferrable) {
        let missing = missing_parents(db, reading.layout.entity, key, columns).await?;
        if missing.is_empty() {
            continue;
        }
        let positions: Vec<_> =
            columns.iter().filter_map(|column| loaded.iter().position(|at| at == column)).collect();
        let reason = format!("`{}` has no such row", key.parent.name);
        let mut batches = Batches::start(reading);
        while let Some(batch) = batches.next().await? {
            for row in 0..batch.lines.len() {
                let values =
                    positions.iter().map(|&position| batch.value(row, position).to_string());
                if missing.contains(&values.collect::<Vec<_>>()) {
                    let mut bad = batch.refused(reading, row, columns, &reason);
                    bad.kind = ErrorKind::ForeignKeyViolation;
                    bad_rows.add(bad)?;
                }
            }
        }
    }
    Ok(())
}

/// The values of the key, as text, for which there is no parent.
async fn missing_parents(
    db: &Db,
    entity: &'static EntityDef,
    key: &ForeignKey,
    columns: &[usize],
) -> Result<HashSet<Vec<String>>> {
    let mut sql = SqlWriter::new(db.backend(), entity);
    sql.push("SELECT DISTINCT ").select_list(columns.iter().copied());
    sql.push(" FROM ").table().push(" AS child WHERE ");
    for &column in columns {
        sql.column(column).push(" IS NOT NULL AND ");
    }
    sql.push("NOT EXISTS (SELECT 1 FROM ").ident(&key.parent.schema).push(".");
    sql.ident(&key.parent.name).push(" AS parent WHERE ");
    sql.separated(" AND ", key.parent_columns.iter().zip(columns), |sql, (parent, &child)| {
        sql.push("parent.").ident(parent).push(" = child.").column(child);
    });
    sql.push(&format!(") LIMIT {}", ImportReport::MAX_BAD_ROWS)).single_use();
    let batches = db.fetch_all(sql.finish(Access::Read)).await?;
    // A value that its field cannot hold was there before the import.
    let rows = batches.iter().flat_map(ValueBuffer::iter).filter_map(|row| {
        let row = row.of_columns(entity, columns);
        (0..columns.len()).map(|position| Some(row.value(position).ok()?.to_string())).collect()
    });
    Ok(rows.collect())
}
