//! What an export of the entities would lack, and what an import of it would refuse.

use std::collections::HashSet;

use super::Findings;
use crate::catalog::{
    Catalog, ColumnType, ForeignKey, Source, Table, VirtualTable, lookup, mentions,
};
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
    if table.columns.iter().all(|column| column.source == Source::Computed) {
        findings.warn(table, "all of its columns are computed, so import cannot add its rows");
    }
    let is_text_table = table.virtual_table == Some(VirtualTable::Text);
    if is_text_table && mentions(&table.stamp, &["languageid"]) {
        findings.warn(table, "an export lacks the `languageid` of its rows");
    }
    for trigger in table.triggers.iter().filter(|trigger| trigger.on_insert) {
        let says = |words: &[&str]| mentions(&trigger.source, words);
        // Elsewhere an import suspends the triggers that make it break a constraint.
        let can_collide = table.backend == Backend::MySql
            && (says(&["update"]) || trigger.before_row && !table.unique_keys.is_empty());
        if can_collide || says(&["raise", "signal"]) {
            findings.remark(table, format_args!("its trigger {:?} fires during an import and can make it fail; try `--dry-run` on a copy", trigger.name));
        }
    }
    let on_update = table.triggers.iter().any(|trigger| trigger.before_row && trigger.on_update);
    if table.backend == Backend::MySql && table.rewrites_inserts() && (on_update || !has_key) {
        findings.remark(table, "import cannot undo what its triggers do to a row, only report it");
    }
}

/// What only shows when the tables that get a struct are seen together.
pub(super) fn of_neighbours(catalog: &Catalog, tables: &[&Table], findings: &mut Findings) {
    let mapped: HashSet<_> = tables.iter().map(|table| table.full_name()).collect();
    let mut table_names = HashSet::new();
    for table in tables.iter().filter(|table| !table.is_view) {
        let heirs = table.children.iter().filter(|name| !mapped.contains(name));
        for heir in heirs.filter(|name| catalog.named(name).is_some_and(|heir| !heir.is_internal)) {
            findings.warn(table, format_args!(
                "{} inherits from it and gets no struct, so an import puts its rows here, where their keys can collide",
                heir.quoted(table.backend)
            ));
        }
        let mut refused = |name: &str, by: &str| {
            findings.remark(table, format_args!("`create` cannot use the name {name:?} on {by}"));
        };
        if !table_names.insert((&table.schema, table.name.to_ascii_lowercase())) {
            refused(&table.name, "SQLite, where another differs from it only in case");
        }
        if table.name.to_ascii_lowercase().starts_with("sqlite_") {
            refused(&table.name, "SQLite, which keeps such names for itself");
        }
        let mut column_names = HashSet::new();
        for name in table.columns.iter().map(|column| &column.name) {
            if !column_names.insert(name.to_ascii_lowercase()) {
                refused(name, "SQLite or MySQL, where another differs from it only in case");
            }
        }
        let names = table.columns.iter().map(|column| &column.name).chain([&table.name]);
        for name in names.filter(|name| name.len() > 63) {
            refused(name, "PostgreSQL, where a name has at most 63 bytes");
        }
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
        if let count @ 1.. = count(db, &rows).await? {
            findings.warn(
                table,
                format_args!("{count} of its rows break {rule}, so an import would refuse them"),
            );
        }
    }
    for key in &table.foreign_keys {
        let Some(rows) = spelt_otherwise(table, key) else { continue };
        if let count @ 1.. = count(db, &rows).await? {
            findings.remark(table, format_args!(
                "{count} of its rows match {:?} only by the collation of {:?}, so the tables that `create` makes would refuse them",
                key.parent.name, key.columns
            ));
        }
    }
    Ok(())
}

/// Rows that cannot be read count as none.
async fn count(db: &Db, rows: &str) -> Result<u64> {
    match db.fetch_value(Statement::new(Access::Read, format!("SELECT count(*) {rows}"))).await {
        Err(error) if probe::is_about_the_read(&error) => Ok(0),
        counted => Ok(counted?.unwrap_or_default()),
    }
}

/// `FROM … WHERE …` for the rows whose text is not letter for letter that of their parent's key.
fn spelt_otherwise(table: &Table, key: &ForeignKey) -> Option<String> {
    let exactly = |cell: &str| match table.backend {
        Backend::Sqlite => format!("CAST({cell} AS TEXT) COLLATE BINARY"),
        Backend::Postgres => format!("{cell}::text COLLATE \"C\""),
        Backend::MySql => format!("CAST({cell} AS BINARY)"),
    };
    let (mut joined, mut differing) = (Vec::new(), Vec::new());
    for (parent, own) in key.parent_columns.iter().zip(&key.columns) {
        let parent = format!("parent.{}", table.backend.quote(parent));
        let child = format!("child.{}", table.backend.quote(own));
        joined.push(format!("{parent} = {child}"));
        if matches!(table.column(own)?.ty, ColumnType::Text { .. }) {
            differing.push(format!("{} <> {}", exactly(&parent), exactly(&child)));
        }
    }
    (!differing.is_empty()).then(|| {
        format!(
            "FROM {} AS child JOIN {} AS parent ON {} WHERE {}",
            table.quoted(),
            key.parent.quoted(table.backend),
            joined.join(" AND "),
            differing.join(" OR ")
        )
    })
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
