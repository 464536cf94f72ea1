//! PostgreSQL's catalog, from `pg_catalog`: `information_schema` hides the constraints of tables
//! that the user does not own, and materialized views.

use std::collections::HashMap;

use super::column_type::size;
use super::{Column, ColumnType, Source, Table, Tables, for_each_row};
use crate::db::Db;
use crate::error::Result;
use crate::sql::{Access, Statement};
use crate::value::Value;

/// Starts every query about tables: `t` holds the relations of interest.
const CHOSEN: &str = "
    WITH t AS (
        SELECT c.oid, nspname, relname, relkind, relispartition
        FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND (
            nspname = ANY (current_schemas(false)) OR nspname = ANY ($1::text[])
            OR relname = ANY ($2::text[]) AND pg_table_is_visible(c.oid)))";

/// A foreign table counts as a view, because it cannot have a key either.
/// The bits of `tgtype` are: for each row, before, insert.
const TABLES: &str = "
    SELECT nspname, relname, coalesce(pg_table_is_visible(oid), false), relkind IN ('v', 'm', 'f'),
        relispartition OR EXISTS (
            SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = t.oid AND deptype = 'e'),
        EXISTS (SELECT FROM pg_trigger WHERE tgrelid = t.oid AND tgtype & 7 = 7)
    FROM t";

const COLUMNS: &str = "
    SELECT nspname, relname, attname, format_type(atttypid, atttypmod), atttypid, attnotnull,
        pg_get_expr(adbin, adrelid), attidentity::text, attgenerated <> ''
    FROM t JOIN pg_attribute ON attrelid = t.oid LEFT JOIN pg_attrdef ON adrelid = t.oid AND adnum = attnum
    WHERE attnum > 0 AND NOT attisdropped
    ORDER BY t.oid, attnum";

const UNIQUE_KEYS: &str = "
    SELECT nspname, relname, indexrelid, indisprimary, attname
    FROM t JOIN pg_index ON indrelid = t.oid
        CROSS JOIN unnest(indkey::int2[]) WITH ORDINALITY AS k (number, place)
        LEFT JOIN pg_attribute ON attrelid = t.oid AND attnum = number
    WHERE indisunique AND indisvalid AND indpred IS NULL AND place <= indnkeyatts
    ORDER BY place";

/// A key to a partitioned table has a copy for each partition, which is left out.
const FOREIGN_KEYS: &str = "
    SELECT t.nspname, t.relname, conname, own.attname, n.nspname, parent.relname, other.attname, condeferrable
    FROM t JOIN pg_constraint ON conrelid = t.oid AND contype = 'f'
        JOIN pg_class parent ON parent.oid = confrelid JOIN pg_namespace n ON n.oid = parent.relnamespace
        CROSS JOIN unnest(conkey, confkey) WITH ORDINALITY AS k (own_number, other_number, place)
        JOIN pg_attribute own ON own.attrelid = conrelid AND own.attnum = own_number
        JOIN pg_attribute other ON other.attrelid = confrelid AND other.attnum = other_number
    WHERE conparentid = 0 OR NOT parent.relispartition
    ORDER BY t.oid, conname, place";

/// Every type but the row types and their arrays, of which there is one for each table.
const TYPES: &str = "
    SELECT y.oid, y.typname, y.typtype::text, y.typnamespace = 'pg_catalog'::regnamespace,
        CASE WHEN y.typtype = 'd' THEN y.typbasetype WHEN e.typarray = y.oid THEN e.oid END,
        CASE WHEN y.typtype = 'd' THEN format_type(y.typbasetype, y.typtypmod) END, y.typnotnull, y.typdefault,
        ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = y.oid ORDER BY enumsortorder)
    FROM pg_type y LEFT JOIN pg_type e ON e.oid = y.typelem
    WHERE y.typtype <> 'c' AND e.typtype IS DISTINCT FROM 'c'";

struct Type {
    name: String,
    class: char,
    built_in: bool,
    /// A domain's base or an array's element.
    inner: Option<u32>,
    /// A domain's base, with its sizes.
    base_declared: Option<String>,
    not_null: bool,
    default: Option<String>,
    labels: Vec<String>,
}

pub(super) async fn read(
    db: &Db,
    schemas: &[&str],
    names: &[&str],
    tables: &mut Tables,
) -> Result<()> {
    let list = |texts: &[&str]| {
        Value::Array(texts.iter().map(|text| Value::Text(text.to_string().into())).collect())
    };
    let query = |sql: &str| {
        Statement::new(Access::Read, [CHOSEN, sql].concat()).bind(list(schemas)).bind(list(names))
    };
    for_each_row(db, query(TABLES), |cells| {
        tables.add(Table {
            schema: cells.next()?,
            name: cells.next()?,
            visible: cells.next()?,
            is_view: cells.next()?,
            is_internal: cells.next()?,
            has_insert_trigger: cells.next()?,
            ..Table::default()
        });
        Ok(())
    })
    .await?;
    let types = read_types(db).await?;
    tables
        .fill(db, query(COLUMNS), |table, cells| {
            let (name, declared, oid): (_, String, u32) =
                (cells.next()?, cells.next()?, cells.next()?);
            let (not_null, default): (bool, Option<String>) = (cells.next()?, cells.next()?);
            let source = match (cells.next::<String>()?.as_str(), cells.next()?) {
                (_, true) => Source::Computed,
                ("a", _) => Source::IdentityAlways,
                ("d", _) => Source::Identity,
                _ if default.as_ref().is_some_and(|sql| sql.starts_with("nextval(")) => {
                    Source::Identity
                }
                _ => Source::Statement,
            };
            let domains = || {
                std::iter::successors(types.get(&oid), |ty| types.get(&ty.inner?))
                    .take_while(|ty| ty.class == 'd')
            };
            table.columns.push(Column {
                name,
                ty: column_type(&types, oid, &declared),
                declared,
                nullable: !not_null && !domains().any(|domain| domain.not_null),
                default: default.or_else(|| domains().find_map(|domain| domain.default.clone())),
                source,
                collation: None,
                hidden: false,
            });
            Ok(())
        })
        .await?;
    tables.fill_unique_keys(db, query(UNIQUE_KEYS)).await?;
    tables.fill_foreign_keys(db, query(FOREIGN_KEYS)).await
}

async fn read_types(db: &Db) -> Result<HashMap<u32, Type>> {
    let mut types = HashMap::new();
    for_each_row(db, Statement::new(Access::Read, TYPES), |cells| {
        let oid = cells.next()?;
        let ty = Type {
            name: cells.next()?,
            class: cells.next()?,
            built_in: cells.next()?,
            inner: cells.next()?,
            base_declared: cells.next()?,
            not_null: cells.next()?,
            default: cells.next()?,
            labels: cells.next()?,
        };
        types.insert(oid, ty);
        Ok(())
    })
    .await?;
    Ok(types)
}

fn column_type(types: &HashMap<u32, Type>, oid: u32, declared: &str) -> ColumnType {
    let Some(ty) = types.get(&oid) else { return ColumnType::TextOnly };
    match (ty.inner, &ty.base_declared) {
        (Some(base), Some(declared)) => column_type(types, base, declared),
        (Some(element), None) => match column_type(types, element, declared) {
            ColumnType::TextOnly | ColumnType::Array(_) => ColumnType::TextOnly,
            element => ColumnType::Array(Box::new(element)),
        },
        _ if ty.class == 'e' => {
            ColumnType::Enum { name: Some(ty.name.clone()), labels: ty.labels.clone() }
        }
        _ if ty.name == "citext" => ColumnType::TEXT,
        _ if ty.built_in => built_in_type(&ty.name, declared),
        _ => ColumnType::TextOnly,
    }
}

fn built_in_type(name: &str, declared: &str) -> ColumnType {
    let digits = size(declared).unwrap_or(6);
    match name {
        "bool" => ColumnType::Bool,
        "int2" => ColumnType::signed(16),
        "int4" => ColumnType::signed(32),
        "int8" => ColumnType::signed(64),
        "oid" => ColumnType::Integer { bits: 32, signed: false },
        "float4" | "float8" => ColumnType::Float { single: name == "float4" },
        "numeric" => ColumnType::decimal(declared),
        "text" | "name" | "xml" | "char" => ColumnType::TEXT,
        "varchar" | "bpchar" => ColumnType::Text { len: size(declared), padded: name == "bpchar" },
        "bytea" => ColumnType::BYTES,
        "uuid" => ColumnType::Uuid,
        "date" => ColumnType::Date,
        "time" => ColumnType::Time { digits },
        "timestamp" | "timestamptz" => {
            ColumnType::Timestamp { digits, zoned: name == "timestamptz" }
        }
        "json" | "jsonb" => ColumnType::Json,
        _ => ColumnType::TextOnly,
    }
}
