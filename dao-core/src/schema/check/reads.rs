//! Whether the database would run the statement that reads, and exports, an entity's rows.

use std::error::Error as _;

use super::{Checker, ProblemKind, Severity, Subject};
use crate::catalog::Table;
use crate::db::Db;
use crate::entity::EntityDef;
use crate::error::{Error, Result};
use crate::schema::probe;
use crate::sql::{Access, Backend, Condition, Expr, Select, SqlWriter, total_order};

/// Adds a problem to each checker whose read fails.
pub(super) async fn try_all(db: &Db, checkers: &mut [(&Table, &mut Checker<'_>)]) -> Result<()> {
    // SQLite looks for a column's collation only when it sorts or compares by it.
    let on_sqlite = db.backend() == Backend::Sqlite;
    let reads = checkers.iter().map(|(_, checker)| read(db, checker.entity, on_sqlite));
    for (position, error) in probe::failures(db, &reads.collect::<Result<Vec<_>>>()?).await? {
        let (table, checker) = &mut checkers[position];
        let entity = checker.entity;
        let usual = probe::failures(db, &[read(db, entity, false)?]).await?.pop();
        let severity = match usual {
            // An account may be meant to write only.
            Some((_, error)) if !is_denied(&error) => Severity::Error,
            _ => Severity::Warning,
        };
        let mut unsortable = Vec::new();
        if probe::failures(db, &[format!("SELECT 1 FROM {}", table.quoted())]).await?.is_empty() {
            let order = order(entity, on_sqlite);
            let names: Vec<_> = order.iter().map(|&column| entity.columns[column].name).collect();
            let found = probe::unsortable(db, table, &names).await?.into_iter();
            unsortable.extend(found.map(|(at, error)| (&entity.columns[order[at]], error)));
        }
        if unsortable.is_empty() {
            let message = format!("its rows cannot be read: {error}");
            checker.add(severity, ProblemKind::Unreadable, Subject::Table, message);
        }
        for (field, error) in unsortable {
            let message = format!("the rows cannot be sorted by it: {error}");
            checker.add(severity, ProblemKind::Unreadable, Subject::Field(field), message);
        }
    }
    Ok(())
}

/// The columns that the read sorts by.
fn order(entity: &'static EntityDef, by_all: bool) -> Vec<usize> {
    let column = |by: Expr| by.origin(entity).map(|(_, column)| column);
    match by_all {
        true => (0..entity.columns.len()).collect(),
        false => total_order(entity, &[]).into_iter().filter_map(|term| column(term.by)).collect(),
    }
}

fn read(db: &Db, entity: &'static EntityDef, by_all: bool) -> Result<String> {
    let (mut sql, all) = (SqlWriter::new(db.backend(), entity), 0..entity.columns.len());
    let statement = if by_all {
        sql.push("SELECT ")
            .select_list(all.clone())
            .push(" FROM ")
            .source()
            .push(" ORDER BY ")
            .names(entity, all);
        sql.finish(Access::Read)?
    } else {
        sql.rows(&Select::matching(entity, Condition::TRUE).in_default_order(), all)?
    };
    Ok(statement.sql.to_string())
}

fn is_denied(error: &Error) -> bool {
    let cause = error.source().and_then(|source| source.downcast_ref::<sqlx::Error>());
    let state = cause.and_then(|cause| cause.as_database_error()?.code());
    state.is_some_and(|state| matches!(&*state, "42501" | "42000"))
}
