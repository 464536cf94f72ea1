//! What an export of the entities would lack, and what an import of it would refuse.

use super::Findings;
use crate::catalog::{Catalog, Table, lookup};
use crate::db::Db;
use crate::error::Result;
use crate::schema::probe;
use crate::sql::{Access, Backend, Statement};

/// What the catalog tells of a table that gets a struct.
pub(super) fn of_table(table: &Table, has_key: bool, findings: &mut Findings) {
    if table.has_row_security {
        findings.warn(
            table,
            "row-level security may hide rows from this account, and from its exports",
        );
    }
    if table.keeps_history {
        findings.warn(table, "an export has its current rows, and not their history or periods");
    }
    if let Some(engine) = &table.engine_without_transactions {
        findings.remark(
            table,
            format_args!("{engine} cannot roll back, so import needs `allow_irreversible`"),
        );
    }
    let on_update = table.triggers.iter().any(|trigger| trigger.before_row && trigger.on_update);
    if table.backend == Backend::MySql && table.rewrites_inserts() && (on_update || !has_key) {
        findings.remark(table, "import cannot undo what its triggers do to a row, only report it");
    }
}

/// Rows that are in the table although its constraints would not let them in.
pub(super) async fn of_rows(db: &Db, table: &Table, findings: &mut Findings) -> Result<()> {
    let keys = table.foreign_keys.iter().filter(|key| !key.is_validated).map(|key| {
        let rule = format!("its foreign key {:?} to {:?}", key.columns, key.parent.name);
        (rule, key.orphans_of(table))
    });
    let checks = lookup::unvalidated_checks(&mut &*db, table).await?.into_iter();
    let checks = checks.map(|(name, test)| {
        (format!("its check {name:?}"), format!("FROM {} WHERE NOT ({test})", table.quoted()))
    });
    for (rule, rows) in keys.collect::<Vec<_>>().into_iter().chain(checks) {
        match db
            .fetch_value::<u64>(Statement::new(Access::Read, format!("SELECT count(*) {rows}")))
            .await
        {
            Ok(Some(count @ 1..)) => findings.warn(
                table,
                format_args!("{count} of its rows break {rule}, so an import would refuse them"),
            ),
            Err(error) if !probe::is_about_the_read(&error) => return Err(error),
            _ => {}
        }
    }
    Ok(())
}

/// SQLite accepts a schema that needs a function, a collation or a parent table that is not there,
/// and says so only when a row is written.
pub(super) async fn of_inserts(db: &Db, table: &Table, findings: &mut Findings) -> Result<()> {
    if table.backend != Backend::Sqlite {
        return Ok(());
    }
    let plan = format!("EXPLAIN INSERT INTO {} DEFAULT VALUES", table.quoted());
    match db.fetch_all(Statement::new(Access::Read, plan).few_rows()).await {
        Err(error) if probe::is_about_the_read(&error) => {
            findings.warn(table, format_args!("no row can be written to it: {error}"));
        }
        other => drop(other?),
    }
    Ok(())
}

/// What the schemas hold beside their tables.
pub(super) async fn of_database(
    db: &Db,
    catalog: &Catalog,
    schemas: &[&str],
    findings: &mut Findings,
) -> Result<()> {
    let columns = catalog.tables.iter().flat_map(|table| &table.columns);
    let moved: Vec<_> =
        columns.filter_map(|column| Some(&column.sequence.as_ref()?.name)).collect();
    let others = lookup::beside_tables(&mut &*db, schemas).await?;
    for name in others.sequences.iter().filter(|name| !moved.contains(name)) {
        findings.remarks.push(format!(
            "The sequence {name} gives no column its values as they are, so import does not move it."
        ));
    }
    for name in others.other_schemas.iter().filter(|_| schemas.is_empty()) {
        findings
            .remarks
            .push(format!("The schema {name:?} has tables too; `--schema` chooses it."));
    }
    if others.has_large_objects {
        findings
            .warnings
            .push("the database has large objects, which no export includes".to_owned());
    }
    Ok(())
}
