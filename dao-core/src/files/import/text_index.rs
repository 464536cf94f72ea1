//! SQLite's full-text indexes of other tables. Their rows are those of the table, and are tied to it
//! by numbers that a file does not keep, so an index is rebuilt rather than loaded.

use super::order::Step;
use crate::catalog::{Catalog, Table, VirtualTable};
use crate::db::Db;
use crate::error::Result;
use crate::sql::{Access, Backend, Statement};

/// The indexes to rebuild once the files are loaded: those that have a file, and those of a table
/// or view that the import may be the first to fill.
pub(super) async fn outdated_by<'c>(
    db: &Db,
    catalog: &'c Catalog,
    steps: &[Step<'_>],
) -> Result<Vec<&'c Table>> {
    let has_file = |table: &Table| {
        steps
            .iter()
            .any(|step| step.reading.table.as_deref().is_some_and(|t| std::ptr::eq(t, table)))
    };
    let mut outdated = Vec::new();
    for index in &catalog.tables {
        let Some(VirtualTable::TextIndexOf(name)) = &index.virtual_table else { continue };
        let content = catalog.table(Some(&index.schema), name);
        let Some(content) = content.filter(|content| !content.columns.is_empty()) else { continue };
        let first =
            Statement::new(Access::Read, format!("SELECT 1 FROM {} LIMIT 1", content.quoted()));
        if has_file(index)
            || (has_file(content) || content.is_view)
                && db.fetch_value::<i64>(first).await?.is_none()
        {
            outdated.push(&**index);
        }
    }
    Ok(outdated)
}

pub(super) async fn rebuild(db: &Db, index: &Table) -> Result<()> {
    let command = Backend::Sqlite.quote(&index.name);
    let sql = format!("INSERT INTO {} ({command}) VALUES ('rebuild')", index.quoted());
    let context = format!("cannot rebuild the full-text index `{}`", index.name);
    db.run_own(&sql).await.map_err(|error| error.context(context))
}
