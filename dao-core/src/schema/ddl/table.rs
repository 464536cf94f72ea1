//! One table with its constraints and indexes.

use super::column::{definition, is_sqlite_counter};
use super::plan::Timing;
use super::{Plan, names, parent, supply};
use crate::catalog::mentions;
use crate::entity::{ColumnDef, EntityDef, Role};
use crate::error::Result;
use crate::schema::UuidForm;
use crate::sql::{Backend, Dialect, storage};
use crate::value::ValueKind;

pub(super) struct TableSql<'a> {
    plan: &'a Plan<'a>,
    backend: Backend,
    entity: &'static EntityDef,
}

impl<'a> TableSql<'a> {
    pub fn new(plan: &'a Plan<'a>, entity: &'static EntityDef) -> Self {
        Self { plan, backend: plan.dialect.backend(), entity }
    }

    /// `CREATE TABLE`, then the indexes. MySQL's are part of the table, because nothing would undo
    /// the table if one failed.
    pub fn create(&self, foreign_keys: Vec<String>) -> Result<Vec<String>> {
        let (entity, dialect) = (self.entity, self.plan.dialect);
        let positions = 0..entity.columns.len();
        let columns = positions.clone().map(|index| definition(self.plan, entity, index));
        let mut lines = columns.collect::<Result<Vec<_>>>()?;
        let (mut constraints, mut indexes) = (Vec::new(), Vec::new());
        if entity.key.first().is_some_and(|&key| !is_sqlite_counter(dialect, entity, key)) {
            let key: Vec<_> = entity.key.iter().map(|&index| self.column(index)).collect();
            constraints.push(format!("PRIMARY KEY ({})", key.join(", ")));
        }
        for index in positions {
            let column = &entity.columns[index];
            if column.unique && entity.key != [index] {
                let name = self.name(column, "key");
                let mut unique = self.column(index);
                // MySQL indexes only the start of a long type, so a hidden digest stands in.
                let is_long = |sql_type| mentions(storage::type_name(sql_type), &["text", "blob"]);
                if self.backend == Backend::MySql
                    && column.sql_type_in(dialect).is_some_and(is_long)
                {
                    lines.push(format!(
                        "{name} BINARY(32) AS (UNHEX(SHA2({unique}, 256))) VIRTUAL INVISIBLE"
                    ));
                    unique.clone_from(&name);
                }
                constraints.push(format!("CONSTRAINT {name} UNIQUE ({unique})"));
            }
            match (self.needs_index(index), self.backend) {
                (false, _) => {}
                // InnoDB ends every index with the key by itself.
                (true, Backend::MySql) => constraints.push(format!(
                    "INDEX {} ({})",
                    self.name(column, "idx"),
                    self.column(index)
                )),
                (true, _) => indexes.push(self.ordered_index(index)),
            }
            match (column.exclusive, self.backend) {
                (None, _) => {}
                (Some(rule), Backend::MySql) => {
                    let (marker, constraint) = self.exclusive_by_marker(index, rule.per);
                    lines.push(marker);
                    constraints.push(constraint);
                }
                (Some(rule), _) => indexes.push(self.exclusive_index(index, rule.per)),
            }
        }
        lines.extend(constraints.into_iter().chain(foreign_keys));
        // These collations compare by code point and count trailing spaces, like the other two.
        let options = match dialect {
            Dialect::MySql => " ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_bin",
            Dialect::MariaDb => " ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin",
            Dialect::Sqlite | Dialect::Postgres => "",
        };
        let (table, lines) = (self.qualified(entity, entity.table), lines.join(",\n    "));
        indexes.insert(0, format!("CREATE TABLE {table} (\n    {lines}\n){options}"));
        Ok(indexes)
    }

    pub fn foreign_key(&self, column: &ColumnDef, parent: &EntityDef, timing: Timing) -> String {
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
        format!(
            "CONSTRAINT {} FOREIGN KEY ({}) REFERENCES {table} ({}){timing}",
            self.name(column, "fk"),
            self.backend.quote(column.name),
            self.backend.quote(parent.columns[parent.key[0]].name)
        )
    }

    pub fn add_constraint(&self, constraint: &str) -> String {
        format!("ALTER TABLE {} ADD {constraint}", self.qualified(self.entity, self.entity.table))
    }

    /// A foreign key gets an index too, as it does by itself on MySQL: loading children and
    /// deleting a parent both search by it.
    fn needs_index(&self, index: usize) -> bool {
        let column = &self.entity.columns[index];
        let must_lead_an_index = self.backend == Backend::MySql
            && supply::counter(self.backend, self.entity) == Some(index);
        // A unique column's own index has its NULLs at the wrong end on PostgreSQL.
        let is_served = self.entity.key.first() == Some(&index)
            || column.unique && !(self.backend == Backend::Postgres && column.ty.nullable);
        (column.index || parent(column).is_some() || must_lead_an_index) && !is_served
    }

    /// Serves a filter on the column, and the order by it, in which the key breaks ties.
    fn ordered_index(&self, index: usize) -> String {
        let column = &self.entity.columns[index];
        let sorts_nulls = self.backend == Backend::Postgres && column.ty.nullable;
        let mut terms = vec![self.column(index) + if sorts_nulls { " NULLS FIRST" } else { "" }];
        // SQLite ends every index with the row's number, which a lone integer key is.
        let is_row_number = self.backend == Backend::Sqlite
            && matches!(self.entity.key, &[key] if {
                let key = &self.entity.columns[key];
                key.kind().is_integer() && key.sql_type_on(Backend::Sqlite).is_none()
            });
        let rest = self.entity.key.iter().filter(|&&key| key != index && !is_row_number);
        terms.extend(rest.map(|&key| self.column(key)));
        self.index("INDEX", column, "idx", &terms)
    }

    fn exclusive_index(&self, flag: usize, per: &[usize]) -> String {
        // A unique index lets NULLs repeat, so they are turned into something that does not.
        let scope = per.iter().map(|&index| match (self.column(index), self.backend) {
            (name, _) if !self.entity.columns[index].ty.nullable => name,
            (name, Backend::Postgres) => format!("(ARRAY[{name}])"),
            (name, _) => format!("{name} IS NULL, ifnull({name}, 0)"),
        });
        let terms: Vec<_> = scope.chain([self.column(flag)]).collect();
        let index = self.index("UNIQUE INDEX", &self.entity.columns[flag], "one", &terms);
        format!("{index} WHERE {}", self.holds_flag(flag))
    }

    /// MySQL has no partial index. A hidden column stands in, which is NULL without the flag and
    /// else tells the groups of the nullable `per` columns apart.
    fn exclusive_by_marker(&self, flag: usize, per: &[usize]) -> (String, String) {
        let column = &self.entity.columns[flag];
        let (nullable, required): (Vec<usize>, Vec<usize>) =
            per.iter().partition(|&&index| self.entity.columns[index].ty.nullable);
        let quoted = nullable.iter().map(|&index| {
            let column = &self.entity.columns[index];
            // MariaDB refuses to index what depends on a `CHAR`'s padding.
            let is_padded = column.kind() == ValueKind::Uuid
                && UuidForm::of(self.backend, column) != UuidForm::Bytes
                || column
                    .sql_type_on(self.backend)
                    .is_some_and(|name| name.to_lowercase().starts_with("char"));
            let name = self.column(index);
            if is_padded { format!("QUOTE(RTRIM({name}))") } else { format!("QUOTE({name})") }
        });
        let (sql_type, group) = match quoted.collect::<Vec<_>>().join(", ") {
            none if none.is_empty() => ("TINYINT", "1".to_owned()),
            values => ("BINARY(32)", format!("UNHEX(SHA2(CONCAT({values}), 256))")),
        };
        let (name, holds_flag) = (self.name(column, "one"), self.holds_flag(flag));
        let terms: Vec<_> =
            required.iter().map(|&index| self.column(index)).chain([name.clone()]).collect();
        (
            format!("{name} {sql_type} AS (IF({holds_flag}, {group}, NULL)) VIRTUAL INVISIBLE"),
            format!("CONSTRAINT {name} UNIQUE ({})", terms.join(", ")),
        )
    }

    fn holds_flag(&self, flag: usize) -> String {
        match self.entity.column_with(Role::DeletedAt) {
            Some(deleted) => format!("{} AND {} IS NULL", self.column(flag), self.column(deleted)),
            None => self.column(flag),
        }
    }

    fn index(&self, kind: &str, column: &ColumnDef, suffix: &str, terms: &[String]) -> String {
        let (entity, terms) = (self.entity, terms.join(", "));
        let name = names::derived(entity.table, column.name, suffix);
        // SQLite puts the schema on the index, PostgreSQL on the table.
        let (name, table) = match self.backend {
            Backend::Sqlite => (self.qualified(entity, &name), self.backend.quote(entity.table)),
            _ => (self.backend.quote(&name), self.qualified(entity, entity.table)),
        };
        format!("CREATE {kind} {name} ON {table} ({terms})")
    }

    fn column(&self, index: usize) -> String {
        self.backend.quote(self.entity.columns[index].name)
    }

    fn name(&self, column: &ColumnDef, suffix: &str) -> String {
        self.backend.quote(&names::derived(self.entity.table, column.name, suffix))
    }

    fn qualified(&self, entity: &EntityDef, name: &str) -> String {
        self.backend.quote_qualified(entity.schema, name)
    }
}
