//! Questions that are asked too rarely for the answer to be worth remembering.

use super::reader::{Ask, Question};
use crate::backend::Backend;
use crate::entity::EntityDef;
use crate::error::Result;

/// The names of the tables and views where the entity's table should be.
pub(crate) async fn table_names(ask: &mut dyn Ask, entity: &EntityDef) -> Result<Vec<String>> {
    let sql = match ask.backend() {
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
    Question::new(sql).bind(entity.schema).values(ask).await
}

/// SQL text that mentions the columns of a named constraint or unique index of the entity's table.
pub(crate) async fn constraint(
    ask: &mut dyn Ask,
    entity: &EntityDef,
    name: &str,
    is_check: bool,
) -> Result<String> {
    let sql = match (ask.backend(), is_check) {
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
    let question = Question::new(sql).bind(entity.schema).bind(entity.table).bind(name);
    Ok(question.values::<String>(ask).await?.join(", "))
}

/// Whether there is such a schema: on MySQL a database, on SQLite an attached one.
pub(crate) async fn has_schema(ask: &mut dyn Ask, name: &str) -> Result<bool> {
    let sql = match ask.backend() {
        Backend::Sqlite => {
            "SELECT 1 FROM pragma_database_list WHERE ?1 COLLATE NOCASE IN (name, 'temp')"
        }
        Backend::Postgres => "SELECT 1 FROM pg_namespace WHERE nspname = $1",
        Backend::MySql => "SELECT 1 FROM information_schema.schemata WHERE schema_name = ?",
    };
    Ok(!Question::new(sql).bind(name).values::<i64>(ask).await?.is_empty())
}
