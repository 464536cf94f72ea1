//! One table with its constraints.

use super::column::{definition, is_sqlite_counter};
use super::plan::Timing;
use super::{Plan, names};
use crate::entity::{EntityDef, Reference};
use crate::error::Result;
use crate::sql::{Backend, Dialect};

pub(super) struct TableSql<'a> {
    pub(super) plan: &'a Plan<'a>,
    pub(super) backend: Backend,
    pub(super) entity: &'static EntityDef,
}

/// The pieces of a table, as SQL.
#[derive(Debug, Clone, Default)]
pub(crate) struct Definition {
    /// Those of the fields, and then the hidden ones.
    pub columns: Vec<String>,
    /// For the inside of `CREATE TABLE`.
    pub constraints: Vec<String>,
    /// Whole statements.
    pub indexes: Vec<String>,
}

impl Definition {
    /// `CREATE TABLE`, then the indexes. MySQL's are part of the table, because nothing would undo
    /// the table if one failed.
    pub fn statements(mut self, dialect: Dialect, table: &str) -> Vec<String> {
        // These collations compare by code point and count trailing spaces, like the other two.
        let options = match dialect {
            Dialect::MySql => " ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_bin",
            Dialect::MariaDb => " ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin",
            Dialect::Sqlite | Dialect::Postgres => "",
        };
        let lines = [self.columns, self.constraints].concat().join(",\n    ");
        self.indexes.insert(0, format!("CREATE TABLE {table} (\n    {lines}\n){options}"));
        self.indexes
    }
}

impl<'a> TableSql<'a> {
    pub fn new(plan: &'a Plan<'a>, entity: &'static EntityDef) -> Self {
        Self { plan, backend: plan.dialect.backend(), entity }
    }

    pub fn definition(&self, foreign_keys: Vec<String>) -> Result<Definition> {
        let (entity, dialect) = (self.entity, self.plan.dialect);
        let columns = (0..entity.columns.len()).map(|index| definition(self.plan, entity, index));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        let mut table = self.indexes()?;
        table.columns.splice(..0, columns);
        if entity.key.first().is_some_and(|&key| !is_sqlite_counter(dialect, entity, key)) {
            table.constraints.insert(0, format!("PRIMARY KEY ({})", self.columns(entity.key)));
        }
        table.constraints.extend(self.checks().chain(foreign_keys));
        Ok(table)
    }

    fn checks(&self) -> impl Iterator<Item = String> {
        self.entity.constraints.checks.iter().filter_map(|check| {
            let name =
                self.backend.quote(&names::derived(self.entity.table, &[check.name], "check"));
            let sql = check.sql.of(self.plan.dialect)?;
            // The condition may end in a comment.
            let end = if sql.contains("--") || sql.contains('#') { "\n" } else { "" };
            Some(format!("CONSTRAINT {name} CHECK ({sql}{end})"))
        })
    }

    pub fn foreign_key(&self, reference: Reference, timing: Timing) -> String {
        let parent = (reference.parent)();
        let table = match self.backend {
            Backend::Sqlite => self.backend.quote(parent.table),
            _ => self.qualified(parent, parent.table),
        };
        let timing = match (self.backend, timing) {
            (Backend::Postgres, Timing::Deferrable) => " DEFERRABLE",
            (Backend::Postgres | Backend::Sqlite, Timing::Deferred) => {
                " DEFERRABLE INITIALLY DEFERRED"
            }
            _ => "",
        };
        let action = reference.on_delete.map(|action| format!(" ON DELETE {}", action.sql()));
        format!(
            "CONSTRAINT {} FOREIGN KEY ({}) REFERENCES {table} ({}){}{timing}",
            self.name(reference.columns, "fk"),
            self.columns(reference.columns),
            Self::new(self.plan, parent).columns(parent.key),
            action.unwrap_or_default(),
        )
    }

    pub(super) fn column(&self, index: usize) -> String {
        self.backend.quote(self.entity.columns[index].name)
    }

    fn columns(&self, columns: &[usize]) -> String {
        Vec::from_iter(columns.iter().map(|&index| self.column(index))).join(", ")
    }

    pub(super) fn bare_name(&self, columns: &[usize], suffix: &str) -> String {
        let columns = Vec::from_iter(columns.iter().map(|&index| self.entity.columns[index].name));
        names::derived(self.entity.table, &columns, suffix)
    }

    pub(super) fn name(&self, columns: &[usize], suffix: &str) -> String {
        self.backend.quote(&self.bare_name(columns, suffix))
    }

    pub(super) fn qualified(&self, entity: &EntityDef, name: &str) -> String {
        self.backend.quote_qualified(entity.schema, name)
    }
}
