//! The catalog of MySQL and MariaDB, from `information_schema`. Each query names one schema and
//! joins nothing, because MariaDB would otherwise open every table of the server.

use std::collections::BTreeSet;

use super::column_type::size;
use super::{Column, ColumnType, Source, Table, Tables, for_each_row};
use crate::db::Db;
use crate::error::Result;
use crate::sql::{Access, Backend, Dialect, Statement};

const SESSION: &str =
    "SELECT database(), @@lower_case_table_names <> 0, version() LIKE '%MariaDB%'";

const TABLES: &str = "
    SELECT table_schema, table_name, table_type LIKE '%VIEW', table_type = 'SEQUENCE',
        CASE WHEN engine IN ('MyISAM', 'Aria', 'MEMORY', 'CSV', 'ARCHIVE', 'MRG_MyISAM') THEN engine END
    FROM information_schema.tables WHERE table_schema = ?";

const COLUMNS: &str = "
    SELECT table_schema, table_name, column_name, column_type, data_type, is_nullable = 'YES', column_default,
        extra, collation_name
    FROM information_schema.columns WHERE table_schema = ? ORDER BY ordinal_position";

const UNIQUE_KEYS: &str = "
    SELECT table_schema, table_name, index_name, index_name = 'PRIMARY', column_name
    FROM information_schema.statistics WHERE table_schema = ? AND non_unique = 0 ORDER BY seq_in_index";

const FOREIGN_KEYS: &str = "
    SELECT table_schema, table_name, constraint_name, column_name,
        referenced_table_schema, referenced_table_name, referenced_column_name, false
    FROM information_schema.key_column_usage WHERE table_schema = ? AND referenced_table_name IS NOT NULL
    ORDER BY constraint_name, ordinal_position";

const INSERT_TRIGGERS: &str = "
    SELECT event_object_schema, event_object_table FROM information_schema.triggers
    WHERE event_object_schema = ? AND event_manipulation = 'INSERT' AND action_timing = 'BEFORE'";

/// MariaDB's `JSON` is `LONGTEXT` with a check.
const MARIADB_CHECKS: &str = "
    SELECT constraint_schema, table_name, check_clause FROM information_schema.check_constraints
    WHERE constraint_schema = ?";

/// Returns which server it is, and whether it ignores the case of table names.
pub(super) async fn read(db: &Db, named: &[&str], tables: &mut Tables) -> Result<(Dialect, bool)> {
    let (mut current, mut ignores_case, mut server) = (None::<String>, false, Dialect::MySql);
    for_each_row(db, Statement::new(Access::Read, SESSION), |cells| {
        (current, ignores_case) = (cells.next()?, cells.next()?);
        server = if cells.next()? { Dialect::MariaDb } else { Dialect::MySql };
        Ok(())
    })
    .await?;
    let schemas: BTreeSet<_> = named.iter().copied().chain(current.as_deref()).collect();
    for schema in schemas {
        read_schema(db, server, schema, Some(schema) == current.as_deref(), tables).await?;
    }
    Ok((server, ignores_case))
}

async fn read_schema(
    db: &Db,
    server: Dialect,
    schema: &str,
    visible: bool,
    tables: &mut Tables,
) -> Result<()> {
    let query = |sql| Statement::new(Access::Read, sql).bind_text(schema);
    for_each_row(db, query(TABLES), |cells| {
        tables.add(Table {
            schema: cells.next()?,
            name: cells.next()?,
            visible,
            is_view: cells.next()?,
            is_internal: cells.next()?,
            engine_without_transactions: cells.next()?,
            ..Table::default()
        });
        Ok(())
    })
    .await?;
    tables
        .fill(db, query(COLUMNS), |table, cells| {
            let (name, declared): (_, String) = (cells.next()?, cells.next()?);
            let ty = column_type(&cells.next::<String>()?, &declared);
            let (nullable, default): (_, Option<String>) = (cells.next()?, cells.next()?);
            let default = default.filter(|sql| server != Dialect::MariaDb || sql != "NULL");
            let extra = cells.next::<Option<String>>()?.unwrap_or_default().to_ascii_uppercase();
            let source = if extra.contains("AUTO_INCREMENT") {
                Source::Identity
            } else if extra.contains("VIRTUAL GENERATED") || extra.contains("STORED GENERATED") {
                Source::Computed
            } else {
                Source::Statement
            };
            let (hidden, collation) = (extra.contains("INVISIBLE"), cells.next()?);
            table.columns.push(Column {
                name,
                declared,
                ty,
                collation,
                nullable,
                default,
                source,
                hidden,
            });
            Ok(())
        })
        .await?;
    tables.fill_unique_keys(db, query(UNIQUE_KEYS)).await?;
    tables.fill_foreign_keys(db, query(FOREIGN_KEYS)).await?;
    tables
        .fill(db, query(INSERT_TRIGGERS), |table, _| {
            table.has_insert_trigger = true;
            Ok(())
        })
        .await?;
    if server != Dialect::MariaDb {
        return Ok(());
    }
    tables
        .fill(db, query(MARIADB_CHECKS), |table, cells| {
            let clause = cells.next::<Option<String>>()?.unwrap_or_default();
            let checked =
                clause.strip_prefix("json_valid(").and_then(|rest| rest.strip_suffix(')'));
            let is_checked = |name: &str| checked == Some(&Backend::MySql.quote(name));
            if let Some(column) = table.columns.iter_mut().find(|column| is_checked(&column.name)) {
                column.ty = ColumnType::Json;
            }
            Ok(())
        })
        .await
}

fn column_type(name: &str, declared: &str) -> ColumnType {
    let integer = |bits| ColumnType::Integer { bits, signed: !declared.contains("unsigned") };
    let digits = size(declared).unwrap_or(0);
    match name {
        _ if matches!(declared, "tinyint(1)" | "bit(1)") => ColumnType::Bool,
        "tinyint" => integer(8),
        "smallint" => integer(16),
        "mediumint" => integer(24),
        "int" => integer(32),
        "bigint" => integer(64),
        "year" => ColumnType::Integer { bits: 16, signed: false },
        "bit" => ColumnType::Integer { bits: size(declared).unwrap_or(64), signed: false },
        "float" | "double" => ColumnType::Float { single: name == "float" },
        "decimal" => ColumnType::decimal(declared),
        "char" | "varchar" => ColumnType::Text { len: size(declared), padded: name == "char" },
        "tinytext" | "text" | "mediumtext" | "longtext" | "set" | "inet4" | "inet6" => {
            ColumnType::TEXT
        }
        "enum" => ColumnType::Enum { name: None, labels: enum_labels(declared) },
        "binary" | "varbinary" => {
            ColumnType::Bytes { len: size(declared), padded: name == "binary" }
        }
        "uuid" => ColumnType::Uuid,
        "date" => ColumnType::Date,
        "time" => ColumnType::Time { digits },
        "datetime" | "timestamp" => ColumnType::Timestamp { digits, zoned: name == "timestamp" },
        "json" => ColumnType::Json,
        // The blobs, and the spatial and vector types in the server's own format.
        _ => ColumnType::BYTES,
    }
}

/// The strings in `enum('a','it''s')`.
fn enum_labels(declared: &str) -> Vec<String> {
    let mut labels = Vec::new();
    let mut letters = declared.chars().peekable();
    while letters.any(|letter| letter == '\'') {
        let mut label = String::new();
        while let Some(letter) = letters.next() {
            label.push(match letter {
                '\'' if letters.next_if_eq(&'\'').is_none() => break,
                '\\' => match letters.next() {
                    Some('n') => '\n',
                    Some('r') => '\r',
                    Some('0') => '\0',
                    other => other.unwrap_or('\\'),
                },
                other => other,
            });
        }
        labels.push(label);
    }
    labels
}
