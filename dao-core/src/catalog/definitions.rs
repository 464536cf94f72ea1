//! Tables as the SQL that defines them, for a migration that must keep what it does not know.

use super::reader::{Ask, Cells, Question};
use crate::backend::Backend;
use crate::error::Result;

/// A table by the name that a statement gives it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Named {
    pub schema: Option<String>,
    pub name: String,
}

impl Named {
    pub fn quoted(&self, backend: Backend) -> String {
        backend.quote_qualified(self.schema.as_deref(), &self.name)
    }

    /// Another table or index of the same schema.
    pub fn sibling(&self, name: &str) -> Self {
        Self { schema: self.schema.clone(), name: name.to_owned() }
    }
}

/// The tables change under these questions, so none is kept prepared.
pub(crate) fn unprepared(sql: impl Into<String>) -> Question {
    Question { is_routine: true, ..Question::new(sql) }
}

/// Whether a statement finds a table by this name.
pub(crate) async fn exists(ask: &mut dyn Ask, name: &str) -> Result<bool> {
    let sql = match ask.backend() {
        Backend::Sqlite => "SELECT 1 FROM sqlite_schema WHERE type = 'table' AND name = ?",
        Backend::Postgres => "SELECT 1 WHERE to_regclass(quote_ident($1)) IS NOT NULL",
        Backend::MySql => {
            "SELECT 1 FROM information_schema.tables WHERE table_schema = database() AND table_name = ?"
        }
    };
    Ok(!unprepared(sql).bind(name).values::<i64>(ask).await?.is_empty())
}

/// `CREATE TABLE`, then a statement for each index that is not part of it, and on SQLite for each
/// trigger. PostgreSQL's columns have only their types, collations and defaults.
pub(crate) async fn statements(ask: &mut dyn Ask, table: &Named) -> Result<Vec<String>> {
    const ON_POSTGRES: &str = "
        SELECT 0, format('CREATE TABLE t (%s)', string_agg(item, ', ')) FROM (
            SELECT concat(quote_ident(attname), ' ', format_type(atttypid, atttypmod),
                ' COLLATE ' || nullif(attcollation, typcollation)::regcollation::text,
                ' DEFAULT (' || pg_get_expr(adbin, adrelid) || ')') AS item
            FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
                LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum) AND attgenerated = ''
            WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped
            UNION ALL
            SELECT format('CONSTRAINT %I %s', conname, pg_get_constraintdef(oid)) FROM pg_constraint
            WHERE conrelid = to_regclass($1) AND contype IN ('p', 'u', 'f', 'c', 'x') AND conparentid = 0
        ) AS items HAVING count(*) > 0
        UNION ALL
        SELECT 1, pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid = to_regclass($1)
            AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid AND contype <> 'f')
        ORDER BY 1";
    let backend = ask.backend();
    let question = match backend {
        Backend::Sqlite => unprepared(format!(
            "SELECT type, sql FROM {} WHERE tbl_name = ? COLLATE NOCASE AND sql NOT NULL \
             AND type <> 'view' ORDER BY type <> 'table', rowid",
            table.sibling("sqlite_schema").quoted(backend)
        ))
        .bind(&*table.name),
        Backend::Postgres => unprepared(ON_POSTGRES).bind(&*table.quoted(backend)),
        Backend::MySql => unprepared(format!("SHOW CREATE TABLE {}", table.quoted(backend))),
    };
    let mut statements = Vec::new();
    let add = |cells: &mut Cells<'_>| {
        cells.skip();
        cells.next().map(|sql| statements.push(sql))
    };
    question.for_each(ask, add).await?;
    Ok(statements)
}

/// The columns whose type is a domain, as only PostgreSQL has them.
pub(crate) async fn domain_columns(ask: &mut dyn Ask, table: &Named) -> Result<Vec<String>> {
    const COLUMNS: &str = "SELECT attname::text FROM pg_attribute JOIN pg_type t ON t.oid = atttypid \
        WHERE attrelid = to_regclass($1) AND typtype = 'd'";
    match ask.backend() {
        Backend::Postgres => {
            unprepared(COLUMNS).bind(&*table.quoted(Backend::Postgres)).values(ask).await
        }
        _ => Ok(Vec::new()),
    }
}

/// The name and the labels of a PostgreSQL column's type, if that is an enum.
pub(crate) async fn enum_type(
    ask: &mut dyn Ask,
    table: &Named,
    column: &str,
) -> Result<Option<(String, Vec<String>)>> {
    const LABELS: &str = "
        SELECT enumtypid::regtype::text, array_agg(enumlabel::text) FROM pg_attribute
        JOIN pg_type t ON t.oid = atttypid JOIN pg_enum ON enumtypid IN (t.oid, typbasetype, typelem)
        WHERE attrelid = to_regclass($1) AND attname = $2 GROUP BY 1";
    let mut found = None;
    let take = |cells: &mut Cells<'_>| {
        found = Some((cells.next()?, cells.next()?));
        Ok(())
    };
    let question = unprepared(LABELS).bind(&*table.quoted(Backend::Postgres)).bind(column);
    question.for_each(ask, take).await?;
    Ok(found)
}

/// A text that changes with the definition of anything on MySQL that has one of these names, or of
/// anything in the current database if there are none.
pub(crate) async fn mysql_stamp(ask: &mut dyn Ask, names: &[String]) -> Result<String> {
    // Each view, with its columns for a schema and a name, and those that make up a definition.
    const VIEWS: [[&str; 4]; 9] = [
        ["tables", "table_schema", "table_name", "engine table_collation"],
        [
            "columns",
            "table_schema",
            "table_name",
            "column_name ordinal_position column_type is_nullable column_default extra \
             collation_name generation_expression",
        ],
        ["statistics", "table_schema", "table_name", "index_name seq_in_index column_name"],
        ["table_constraints", "table_schema", "table_name", "constraint_name constraint_type"],
        ["partitions", "table_schema", "table_name", "partition_name"],
        ["triggers", "event_object_schema", "trigger_name", "action_statement"],
        ["routines", "routine_schema", "routine_name", "routine_definition"],
        ["events", "event_schema", "event_name", "event_definition"],
        ["schemata", "schema_name", "schema_name", "default_collation_name"],
    ];
    let literal = |name: &String| Backend::MySql.text_literal(name);
    let list = Vec::from_iter(names.iter().map(literal)).join(", ");
    let sum = |[view, schema, name, columns]: [&str; 4]| {
        let cells = [schema, name].into_iter().chain(columns.split_whitespace());
        let cells = Vec::from_iter(cells.map(|cell| format!("coalesce(hex({cell}), '-')")));
        let chosen = match names {
            [] => format!("{schema} = database()"),
            _ => format!("{schema} IN (database(), {list}) AND {name} IN ({list})"),
        };
        format!(
            "(SELECT coalesce(sum(crc32(concat_ws(' ', {}))), 0) FROM information_schema.{view} WHERE {chosen})",
            cells.join(", ")
        )
    };
    let sql = format!("SELECT concat_ws(' ', {})", VIEWS.map(sum).join(", "));
    Ok(unprepared(sql).values(ask).await?.pop().unwrap_or_default())
}

/// The SQLite tables that have foreign keys.
pub(crate) async fn sqlite_children(ask: &mut dyn Ask) -> Result<Vec<Named>> {
    const CHILDREN: &str = "SELECT DISTINCT t.schema, t.name FROM pragma_table_list t \
        CROSS JOIN pragma_foreign_key_list(t.name, t.schema) WHERE t.type = 'table'";
    let mut children = Vec::new();
    let add = |cells: &mut Cells<'_>| {
        children.push(Named { schema: cells.next()?, name: cells.next()? });
        Ok(())
    };
    unprepared(CHILDREN).for_each(ask, add).await?;
    Ok(children)
}
