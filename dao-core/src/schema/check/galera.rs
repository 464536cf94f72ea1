//! What holds on one Galera node, and not on the others.

use super::{Checker, Problem, ProblemKind, Severity, Subject};
use crate::catalog::{Source, Table, mentions};
use crate::db::Db;
use crate::entity::ColumnDef;
use crate::error::Result;
use crate::sql::{Access, Backend, Statement};

const FIX: &str = "pass every node to `connect_cluster`, or to `--database-url`";

pub(super) async fn is_node(db: &Db) -> Result<bool> {
    // Only a server that has loaded Galera has this one.
    const STATUS: &str = "SHOW GLOBAL STATUS LIKE 'wsrep_gcomm_uuid'";
    if db.backend() != Backend::MySql {
        return Ok(false);
    }
    let question = Statement { reusable: false, ..Statement::new(Access::Read, STATUS) };
    Ok(db.fetch_all(question.few_rows()).await?.iter().any(|rows| !rows.is_empty()))
}

/// The warning for a pool that stays with one node.
pub(super) fn local_locks() -> Problem {
    Problem {
        severity: Severity::Warning,
        kind: ProblemKind::NodeLocal,
        entity: "",
        type_name: "",
        table: "",
        field: None,
        column: None,
        file: "",
        line: 0,
        method: None,
        is_query: false,
        message: format!(
            "this server is a Galera node, so named locks, `for_update` and serializable \
             transactions do not exclude the clients of the other nodes; {FIX}"
        ),
    }
}

impl Checker<'_> {
    pub(super) fn galera(&mut self, table: &Table, follows_cluster: bool) {
        if let Some(engine) = &table.engine_without_transactions {
            let message = format!(
                "by default Galera does not copy the rows of a {engine} table to the other nodes; use InnoDB"
            );
            self.warning(ProblemKind::NodeLocal, Subject::Table, message);
        }
        for field in self.entity.columns.iter().filter(|field| field.exclusive.is_some()) {
            if !follows_cluster && !is_indexed(table, field) {
                let message = format!(
                    "no unique index backs `exclusive`, so clients of different Galera nodes can \
                     each give a row the flag; add the index that `ddl` shows, or {FIX}"
                );
                self.warning(ProblemKind::NodeLocal, Subject::Field(field), message);
            }
        }
    }
}

/// Whether a unique key has a column that is computed from the flag, as `create_tables` makes it.
fn is_indexed(table: &Table, flag: &ColumnDef) -> bool {
    let quoted = Backend::MySql.quote(flag.name);
    table.unique_keys.iter().flatten().filter_map(|name| table.column(name)).any(|column| {
        column.source == Source::Computed
            && column.default.as_deref().is_some_and(|formula| mentions(formula, &[&quoted]))
    })
}
