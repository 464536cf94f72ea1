//! One column's definition.

use super::types::column_type;
use super::{Plan, names, parent, refusal, supply};
use crate::catalog::mentions;
use crate::catalog::mysql::{MARIADB_WITHOUT_CASE, MYSQL_WITHOUT_CASE};
use crate::entity::EntityDef;
use crate::error::Result;
use crate::sql::{Backend, Dialect, storage};

/// The columns that every table of PostgreSQL has by itself.
const SYSTEM_COLUMNS: [&str; 6] = ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];

/// Whether this is the column that SQLite numbers, whose definition then declares the key too.
pub(super) fn is_sqlite_counter(dialect: Dialect, entity: &EntityDef, index: usize) -> bool {
    dialect == Dialect::Sqlite && supply::counter(Backend::Sqlite, entity) == Some(index)
}

pub(super) fn definition(plan: &Plan<'_>, entity: &EntityDef, index: usize) -> Result<String> {
    let (dialect, column) = (plan.dialect, &entity.columns[index]);
    let name = dialect.backend().quote(column.name);
    // It would cut the name short without a word.
    if dialect == Dialect::Postgres && column.name.len().max(entity.table.len()) > names::LONGEST {
        let reason = "PostgreSQL's names of tables and columns have at most 63 bytes";
        return Err(refusal(entity, column, reason));
    }
    if dialect == Dialect::Postgres && SYSTEM_COLUMNS.contains(&column.name) {
        return Err(refusal(entity, column, "PostgreSQL keeps this name for a column of its own"));
    }
    if is_sqlite_counter(dialect, entity, index) {
        // Without `AUTOINCREMENT`, the key of the last row is given out again once it is deleted.
        return Ok(format!("{name} INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT"));
    }
    let sql_type = match existing_parent_type(plan, entity, index) {
        Some(sql_type) => sql_type,
        None => collated(dialect, entity, index, column_type(dialect, entity, index)?),
    };
    let is_expression = supply::is_expression(column, &sql_type);
    let supply = supply::clause(dialect, entity, index, &sql_type)?;
    // MariaDB has no `NOT NULL` for a generated column.
    let is_required = !(column.ty.nullable || is_expression && dialect == Dialect::MariaDb);
    let parts = [Some(name), Some(sql_type), is_required.then(|| "NOT NULL".to_owned()), supply];
    Ok(parts.into_iter().flatten().collect::<Vec<_>>().join(" "))
}

/// PostgreSQL ignores case through its indexes instead. On MySQL, a foreign key must go by its parent.
fn collated(dialect: Dialect, entity: &EntityDef, index: usize, sql_type: String) -> String {
    let (owner, column) = match parent(entity, index) {
        Some((parent, key)) if dialect.backend() == Backend::MySql => (parent, key),
        _ => (entity, index),
    };
    let collation = match dialect {
        _ if !owner.columns[column].ignore_case || mentions(&sql_type, &["collate"]) => {
            return sql_type;
        }
        Dialect::Postgres => return sql_type,
        Dialect::Sqlite => "NOCASE",
        Dialect::MySql => MYSQL_WITHOUT_CASE,
        Dialect::MariaDb => MARIADB_WITHOUT_CASE,
    };
    let (name, clauses) = sql_type.split_at(storage::type_name(&sql_type).len());
    format!("{name} COLLATE {collation}{clauses}")
}

/// MySQL refuses a foreign key whose size, sign or collation is not that of the parent's key.
fn existing_parent_type(plan: &Plan<'_>, entity: &EntityDef, index: usize) -> Option<String> {
    let catalog = plan.existing.filter(|catalog| catalog.backend == Backend::MySql)?;
    let is_open = entity.columns[index].sql_type_in(plan.dialect).is_none();
    let (parent, key) = parent(entity, index).filter(|_| is_open)?;
    let key = catalog.table_of(parent)?.column(parent.columns[key].name)?;
    Some(match &key.collation {
        Some(collation) => format!("{} COLLATE {}", key.declared, Backend::MySql.quote(collation)),
        None => key.declared.clone(),
    })
}
