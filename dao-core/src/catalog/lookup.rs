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

/// A time zone in which PostgreSQL's other clients work, and this session does not.
pub(crate) struct OtherZone {
    pub name: String,
    /// The numbers of the views that turn an instant into a local time.
    pub views: Vec<u32>,
}

pub(crate) async fn other_time_zone(ask: &mut dyn Ask) -> Result<Option<OtherZone>> {
    // sqlx asks for UTC, which hides the server's zone. `initdb` gives the log the same one.
    const ZONE: &str = "
        SELECT zone, ARRAY(
            SELECT ev_class FROM pg_rewrite r JOIN pg_class c ON c.oid = ev_class, pg_get_viewdef(c.oid) AS query
            WHERE c.oid >= 16384 AND relkind = 'v' AND query !~* 'AT TIME ZONE|timezone[(]' AND (
                query ~* 'CURRENT_DATE|LOCALTIME'
                OR query ~* '::(date|text|time(stamp)?([(].[)])? without)|(date|date_trunc|date_part|extract|to_char)[(]'
                AND (query ~* 'now[(]|_timestamp' OR EXISTS (
                    SELECT FROM pg_depend JOIN pg_attribute ON attrelid = refobjid AND attnum = refobjsubid
                    WHERE classid = 'pg_rewrite'::regclass AND objid = r.oid AND atttypid = 'timestamptz'::regtype))))
        FROM coalesce((
            SELECT substr(setting, 10) FROM pg_db_role_setting, unnest(setconfig) AS setting
            WHERE setting ILIKE 'TimeZone=%'
                AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
                AND setrole IN (0, (SELECT oid FROM pg_roles WHERE rolname = session_user))
            ORDER BY setrole = 0, setdatabase = 0 LIMIT 1), current_setting('log_timezone')) AS zone
        WHERE EXISTS (
            SELECT FROM unnest(ARRAY[now(), now() + interval '6 months']) AS at WHERE at::timestamp <> timezone(zone, at))";
    let mut found = None;
    if ask.backend() == Backend::Postgres {
        let take = |cells: &mut super::reader::Cells<'_>| {
            found = Some(OtherZone { name: cells.next()?, views: cells.next()? });
            Ok(())
        };
        Question::new(ZONE).for_each(ask, take).await?;
    }
    Ok(found)
}

/// The names and expressions of the checks that PostgreSQL has not applied to the older rows.
#[cfg(feature = "scaffold")]
pub(crate) async fn unvalidated_checks(
    ask: &mut dyn Ask,
    table: &super::Table,
) -> Result<Vec<(String, String)>> {
    const CHECKS: &str = "
        SELECT conname, coalesce(pg_get_expr(conbin, conrelid), (
            SELECT format('%I IS NOT NULL', attname) FROM pg_attribute WHERE attrelid = conrelid AND attnum = conkey[1]))
        FROM pg_constraint c WHERE conrelid = to_regclass($1) AND contype IN ('c', 'n') AND NOT convalidated
            AND NOT to_jsonb(c) @> '{\"conenforced\": false}'";
    let mut checks = Vec::new();
    if ask.backend() == Backend::Postgres {
        let add = |cells: &mut super::reader::Cells<'_>| {
            checks.push((cells.next()?, cells.next()?));
            Ok(())
        };
        Question::new(CHECKS).bind(&*table.quoted()).for_each(ask, add).await?;
    }
    Ok(checks)
}

/// What holds data and is no table of the schemas in question.
#[cfg(feature = "scaffold")]
#[derive(Default)]
pub(crate) struct BesideTables {
    /// As [`Sequence::name`](super::Sequence::name) has them.
    pub sequences: Vec<String>,
    /// Those that have tables.
    pub other_schemas: Vec<String>,
    pub has_large_objects: bool,
}

/// No `schemas` means the default one.
#[cfg(feature = "scaffold")]
pub(crate) async fn beside_tables(ask: &mut dyn Ask, schemas: &[&str]) -> Result<BesideTables> {
    const ON_POSTGRES: &str = "
        WITH r AS (
            SELECT nspname, relname, relkind,
                CASE WHEN cardinality($1::text[]) = 0 THEN nspname = ANY (current_schemas(false)) ELSE nspname = ANY ($1) END AS chosen
            FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
            WHERE nspname !~ '^pg_' AND nspname <> 'information_schema' AND NOT relispartition
                AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e'))
        SELECT ARRAY(SELECT format('%I.%I', nspname, relname) FROM r WHERE chosen AND relkind = 'S' ORDER BY 1),
            ARRAY(SELECT DISTINCT nspname::text FROM r WHERE NOT chosen AND relkind IN ('r', 'p') ORDER BY 1),
            EXISTS (SELECT FROM pg_largeobject_metadata)";
    const ON_MYSQL: &str = "SELECT table_schema, table_name FROM information_schema.tables \
        WHERE table_schema = coalesce(?, database()) AND table_type = 'SEQUENCE' ORDER BY 2";
    let mut found = BesideTables::default();
    match ask.backend() {
        Backend::Sqlite => {}
        Backend::Postgres => {
            let question = Question::new(ON_POSTGRES).bind_all(schemas);
            question
                .for_each(ask, |cells| {
                    (found.sequences, found.other_schemas) = (cells.next()?, cells.next()?);
                    cells.next().map(|any| found.has_large_objects = any)
                })
                .await?;
        }
        Backend::MySql => {
            let named = schemas.iter().copied().map(Some);
            for schema in Vec::from_iter(named.chain(schemas.is_empty().then_some(None))) {
                let add = |cells: &mut super::reader::Cells<'_>| {
                    cells.table_name().map(|name| found.sequences.push(name.quoted(Backend::MySql)))
                };
                Question::new(ON_MYSQL).bind(schema).for_each(ask, add).await?;
            }
        }
    }
    Ok(found)
}
