//! Looks at a table's rows where its column types leave a doubt.

use super::candidates::Choice;
use crate::catalog::Table;
use crate::db::Db;
use crate::error::Result;
use crate::sql::{Access, Statement};

/// Enough to meet a table's oddities, and quick on any size.
const ROWS: usize = 100_000;

/// Keeps, for each column, the candidates that hold its values in the first rows.
pub(super) async fn narrow(db: &Db, table: &Table, choices: &mut [Choice]) -> Result<()> {
    let backend = db.backend();
    let columns = table.columns.iter().zip(choices);
    let (names, mut open): (Vec<_>, Vec<_>) = columns
        .filter(|(column, choice)| choice.is_doubtful && !column.hidden)
        .map(|(column, choice)| (backend.quote(&column.name), choice))
        .unzip();
    if open.is_empty() {
        return Ok(());
    }
    let from = backend.quote_qualified(Some(&table.schema), &table.name);
    let sql = format!("SELECT {} FROM {from} LIMIT {ROWS}", names.join(", "));
    db.fetch_each(Statement::new(Access::Read, sql), &mut |batch| {
        for row in 0..batch.rows() {
            for (position, choice) in open.iter_mut().enumerate() {
                choice.observe(batch.get(row, position).ok().as_ref());
            }
        }
        Ok(())
    })
    .await
}
