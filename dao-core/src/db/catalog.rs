//! The few catalog questions that explain a failed statement, or that a write depends on.

use std::sync::PoisonError;

use super::Db;
use crate::entity::EntityDef;
use crate::error::Result;
use crate::sql::{Access, Backend, Statement};

fn ask(sql: &str, entity: &EntityDef) -> Statement {
    Statement::new(Access::Read, sql).few_rows().bind_text(entity.schema)
}

/// The tables and views where the entity's table should be.
pub(super) fn tables(backend: Backend, entity: &EntityDef) -> Statement {
    let sql = match backend {
        Backend::Sqlite => "SELECT name FROM pragma_table_list WHERE schema = coalesce(?, schema)",
        Backend::Postgres => {
            "SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace \
             WHERE relkind IN ('r', 'p', 'v', 'm', 'f') \
             AND coalesce(nspname = $1, nspname = ANY (current_schemas(false)))"
        }
        Backend::MySql => {
            "SELECT table_name FROM information_schema.tables WHERE table_schema = coalesce(?, database())"
        }
    };
    ask(sql, entity)
}

/// The columns that the entity's table has.
pub(super) fn columns(backend: Backend, entity: &EntityDef) -> Statement {
    let sql = match backend {
        Backend::Sqlite => "SELECT name FROM pragma_table_xinfo(?2, ?1)",
        Backend::Postgres => {
            "SELECT attname FROM pg_attribute WHERE attnum > 0 AND NOT attisdropped \
             AND attrelid = to_regclass(concat_ws('.', quote_ident($1), quote_ident($2)))"
        }
        Backend::MySql => {
            "SELECT column_name FROM information_schema.columns \
             WHERE table_schema = coalesce(?, database()) AND table_name = ?"
        }
    };
    ask(sql, entity).bind_text(entity.table)
}

/// SQL text that mentions the columns of a named constraint or unique index of the entity's table.
pub(super) fn constraint(
    backend: Backend,
    entity: &EntityDef,
    name: &str,
    is_check: bool,
) -> Statement {
    let sql = match (backend, is_check) {
        (Backend::Sqlite, _) => {
            "SELECT substr(sql, instr(sql, '(')) FROM sqlite_schema \
             WHERE coalesce(?, 'main') = 'main' AND tbl_name = ? COLLATE NOCASE AND name = ?"
        }
        (Backend::Postgres, _) => {
            "SELECT quote_ident(attname) FROM pg_constraint JOIN pg_attribute ON attrelid = conrelid AND attnum = ANY (conkey) \
             WHERE conrelid = to_regclass(concat_ws('.', quote_ident($1), quote_ident($2))) AND conname = $3"
        }
        // MySQL 8 puts the table's name in front of the index's.
        (Backend::MySql, false) => {
            "SELECT concat('`', replace(column_name, '`', '``'), '`') FROM information_schema.statistics \
             WHERE table_schema = coalesce(?, database()) AND table_name = ? AND column_name IS NOT NULL \
             AND ? IN (index_name, concat(table_name, '.', index_name))"
        }
        // MariaDB's names are unique per table only, and only it has the column to tell them apart.
        (Backend::MySql, true) => {
            "SELECT check_clause FROM information_schema.table_constraints NATURAL JOIN information_schema.check_constraints \
             WHERE constraint_schema = coalesce(?, database()) AND table_name = ? \
             AND ? IN (constraint_name, concat(table_name, '.', constraint_name))"
        }
    };
    ask(sql, entity).bind_text(entity.table).bind_text(name)
}

/// The foreign keys of a SQLite table: number, column, parent table, parent column.
pub(super) fn sqlite_foreign_keys(entity: &EntityDef) -> Statement {
    let sql = "SELECT id, \"from\", \"table\", coalesce(\"to\", \
                 (SELECT name FROM pragma_table_info(fk.\"table\", ?1) WHERE pk = fk.seq + 1)) \
               FROM pragma_foreign_key_list(?2, ?1) AS fk ORDER BY id, seq";
    ask(sql, entity).bind_text(entity.table)
}

impl Db {
    /// Whether this column of a MySQL table is `AUTO_INCREMENT`. A yes is remembered.
    pub(crate) async fn counts_up(
        &self,
        entity: &'static EntityDef,
        column: usize,
    ) -> Result<bool> {
        let known = || self.database.counted_keys.lock().unwrap_or_else(PoisonError::into_inner);
        let address = std::ptr::from_ref(entity).addr();
        if known().contains(&address) {
            return Ok(true);
        }
        let sql = "SELECT extra LIKE '%auto_increment%' FROM information_schema.columns \
                   WHERE table_schema = coalesce(?, database()) AND table_name = ? AND column_name = ?";
        let question =
            ask(sql, entity).bind_text(entity.table).bind_text(entity.columns[column].name);
        let answer = self.fetch_value::<bool>(question).await?;
        if answer == Some(true) {
            known().insert(address);
        }
        // If the column is missing, the insert says so better.
        Ok(answer.unwrap_or(true))
    }

    /// The type that a SQLite column was declared with, if the column exists.
    pub(crate) async fn sqlite_type(
        &self,
        entity: &EntityDef,
        column: usize,
    ) -> Result<Option<String>> {
        let question = ask(
            "SELECT type FROM pragma_table_xinfo(?2, ?1) WHERE name = ?3 COLLATE NOCASE",
            entity,
        );
        self.fetch_value(question.bind_text(entity.table).bind_text(entity.columns[column].name))
            .await
    }
}
