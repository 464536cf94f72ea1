//! The catalog of MySQL and MariaDB, from `information_schema`. Each query names one schema and
//! joins nothing, because MariaDB would otherwise open every table of the server.

use std::collections::BTreeSet;

use super::column_type::size;
use super::reader::{Ask, Cells, Question, Tables};
use super::{Column, ColumnType, Sequence, Source, Table, Wanted};
use crate::backend::{Backend, Dialect};
use crate::error::Result;

/// The collations in which case does not count, while accents and trailing spaces do.
pub(crate) const MYSQL_WITHOUT_CASE: &str = "utf8mb4_0900_as_ci";
pub(crate) const MARIADB_WITHOUT_CASE: &str = "utf8mb4_uca1400_nopad_as_ci";

const SESSION: &str = "SELECT database(), @@lower_case_table_names <> 0, version()";

// In these queries, `{table}` is a condition on the table's name, or nothing.
const TABLES: &str = "
    SELECT table_schema, table_name, table_type LIKE '%VIEW', table_type = 'SEQUENCE', table_type = 'SYSTEM VERSIONED',
        CASE WHEN engine IN ('MyISAM', 'Aria', 'MEMORY', 'CSV', 'ARCHIVE', 'MRG_MyISAM', 'BLACKHOLE') THEN engine END
    FROM information_schema.tables WHERE table_schema = ? {table}";

const COLUMNS: &str = "
    SELECT table_schema, table_name, column_name, column_type, data_type, is_nullable = 'YES',
        coalesce(nullif(generation_expression, ''), column_default), extra, collation_name
    FROM information_schema.columns WHERE table_schema = ? {table} ORDER BY ordinal_position";

const INDEXES: &str = "
    SELECT table_schema, table_name, index_name, index_name = 'PRIMARY', non_unique = 0,
        index_type = 'BTREE' AND sub_part IS NULL, column_name, NULL, `collation` <=> 'D', false
    FROM information_schema.statistics WHERE table_schema = ? {table} ORDER BY seq_in_index";

const FOREIGN_KEYS: &str = "
    SELECT table_schema, table_name, constraint_name, column_name,
        referenced_table_schema, referenced_table_name, referenced_column_name, false, false, false
    FROM information_schema.key_column_usage WHERE table_schema = ? {table} AND referenced_table_name IS NOT NULL
    ORDER BY constraint_name, ordinal_position";

const TRIGGERS: &str = "
    SELECT event_object_schema, event_object_table, trigger_name, action_timing = 'BEFORE',
        event_manipulation LIKE '%INSERT%', event_manipulation LIKE '%UPDATE%', false, false, action_statement
    FROM information_schema.triggers WHERE event_object_schema = ? {table} ORDER BY action_order";

/// MariaDB's `JSON` is `LONGTEXT` with a check.
const MARIADB_CHECKS: &str = "
    SELECT constraint_schema, table_name, check_clause FROM information_schema.check_constraints
    WHERE constraint_schema = ? {table}";

/// Of a table's columns, unique keys and triggers. Each `{of}` stands for a schema and a table.
const STAMP: &str = "
    SELECT concat_ws(' ',
        (SELECT sum(crc32(concat_ws(' ', hex(column_name), hex(column_type), hex(is_nullable), hex(extra),
            hex(column_default), hex(generation_expression)))) FROM information_schema.columns WHERE {of}),
        (SELECT sum(crc32(concat_ws(' ', hex(index_name), hex(column_name))))
            FROM information_schema.statistics WHERE {of} AND non_unique = 0),
        (SELECT count(*) FROM information_schema.triggers WHERE event_object_schema = ? AND event_object_table = ?))";

pub(super) async fn stamp(ask: &mut dyn Ask, schema: &str, table: &str) -> Result<Option<String>> {
    let question = Question::new(STAMP.replace("{of}", "table_schema = ? AND table_name = ?"));
    let question = (0..3).fold(question, |question, _| question.bind(schema).bind(table));
    Ok(question.values(ask).await?.pop().flatten())
}

/// The declared type of a native enum or set column, as bytes, and NULL for any other column. Its
/// parameters are the schema or NULL, the table and the column.
///
/// It goes into the statement that needs it, because MySQL gives no sign when a list has changed.
pub(crate) const ENUM_LIST: [&str; 4] = [
    "(SELECT CAST(column_type AS BINARY) FROM information_schema.columns \
     WHERE data_type IN ('enum', 'set') AND table_schema = coalesce(",
    ", database()) AND table_name = ",
    " AND column_name = ",
    ")",
];

/// Returns which server it is, its version, and whether it ignores the case of table names.
pub(super) async fn read(
    ask: &mut dyn Ask,
    wanted: Wanted<'_>,
    tables: &mut Tables,
) -> Result<(Dialect, (u32, u32), bool)> {
    let (mut current, mut ignores_case, mut release) = (None::<String>, false, String::new());
    Question::new(SESSION)
        .for_each(ask, |cells| {
            (current, ignores_case, release) = (cells.next()?, cells.next()?, cells.next()?);
            Ok(())
        })
        .await?;
    let server = if release.contains("MariaDB") { Dialect::MariaDb } else { Dialect::MySql };
    let mut numbers = release.split('.').map(|number| number.parse().unwrap_or_default());
    let version = (numbers.next().unwrap_or_default(), numbers.next().unwrap_or_default());
    let current = current.as_deref();
    let (schemas, table): (BTreeSet<_>, _) = match wanted {
        Wanted::Schemas { schemas, .. } => (schemas.iter().copied().chain(current).collect(), None),
        Wanted::Table { schema, name } => (schema.or(current).into_iter().collect(), Some(name)),
    };
    for schema in schemas {
        Schema { server, name: schema, visible: Some(schema) == current, table }
            .read(ask, tables)
            .await?;
    }
    Ok((server, version, ignores_case))
}

struct Schema<'a> {
    server: Dialect,
    name: &'a str,
    visible: bool,
    /// The only table to read.
    table: Option<&'a str>,
}

impl Schema<'_> {
    fn question(&self, sql: &str) -> Question {
        let column = if sql == TRIGGERS { "event_object_table" } else { "table_name" };
        match self.table {
            Some(table) => Question::new(sql.replace("{table}", &format!("AND {column} = ?")))
                .bind(self.name)
                .bind(table),
            None => Question::new(sql.replace("{table}", "")).bind(self.name),
        }
    }

    async fn read(&self, ask: &mut dyn Ask, tables: &mut Tables) -> Result<()> {
        // It comes first, so that a change in between makes it out of date.
        let stamp = match self.table {
            Some(table) => stamp(ask, self.name, table).await?.unwrap_or_default(),
            None => String::new(),
        };
        self.question(TABLES)
            .for_each(ask, |cells| {
                let table = Table::new(Backend::MySql, cells.next()?, cells.next()?);
                tables.add(Table {
                    stamp: stamp.clone(),
                    visible: self.visible,
                    is_view: cells.next()?,
                    is_internal: cells.next()?,
                    keeps_history: cells.next()?,
                    engine_without_transactions: cells.next()?,
                    ..table
                });
                Ok(())
            })
            .await?;
        tables
            .fill(ask, self.question(COLUMNS), |table, cells| {
                self.column(cells).map(|column| table.columns.push(column))
            })
            .await?;
        tables.fill_indexes(ask, self.question(INDEXES)).await?;
        tables.fill_foreign_keys(ask, self.question(FOREIGN_KEYS)).await?;
        tables.fill_triggers(ask, self.question(TRIGGERS)).await?;
        if self.server != Dialect::MariaDb {
            return Ok(());
        }
        tables.0.values_mut().for_each(drop_period_from_keys);
        tables
            .fill(ask, self.question(MARIADB_CHECKS), |table, cells| {
                let clause = cells.next::<Option<String>>()?.unwrap_or_default();
                let checked =
                    clause.strip_prefix("json_valid(").and_then(|rest| rest.strip_suffix(')'));
                let is_checked = |name: &str| checked == Some(&Backend::MySql.quote(name));
                if let Some(column) = table.columns.iter_mut().find(|c| is_checked(&c.name)) {
                    column.ty = ColumnType::Json;
                }
                Ok(())
            })
            .await
    }

    fn column(&self, cells: &mut Cells<'_>) -> Result<Column> {
        let (name, declared): (_, String) = (cells.next()?, cells.next()?);
        let ty = column_type(&cells.next::<String>()?, &declared);
        let nullable = cells.next()?;
        // The default of a binary column need not be text.
        let default = cells.next::<Option<Vec<u8>>>()?;
        let default = default.map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        let default = default.filter(|sql| self.server != Dialect::MariaDb || sql != "NULL");
        let extra = cells.next::<Option<String>>()?.unwrap_or_default().to_ascii_uppercase();
        let sequence = default.as_deref().filter(|_| self.server == Dialect::MariaDb);
        let sequence = sequence.and_then(sequence_of);
        let source = if extra.contains("AUTO_INCREMENT") || sequence.is_some() {
            Source::Identity
        } else if extra.contains("VIRTUAL GENERATED") || extra.contains("STORED GENERATED") {
            Source::Computed
        } else if extra.contains("ON UPDATE") {
            Source::UpdateTime
        } else {
            Source::Statement
        };
        let default_sql = default.as_deref().and_then(|printed| match self.server {
            Dialect::MariaDb => Some(printed.to_owned()),
            _ => sql_of(printed, extra.contains("GENERATED"), &declared),
        });
        Ok(Column {
            default_sql,
            collation: cells.next()?,
            nullable,
            default,
            source,
            sequence,
            hidden: extra.contains("INVISIBLE"),
            ..Column::new(name, declared, ty)
        })
    }
}

/// MySQL prints a value without quotes, and an expression with backslashes before its own. Other
/// characters than ASCII do not survive in an expression.
pub(super) fn sql_of(printed: &str, is_expression: bool, declared: &str) -> Option<String> {
    let is_literal = declared.starts_with("bit")
        || declared.contains("binary") && printed.len() > 2 && printed.starts_with("0x");
    if is_literal || !is_expression {
        let hex = || printed.bytes().map(|byte| format!("{byte:02x}")).collect::<String>();
        return Some(if is_literal { printed.into() } else { format!("_utf8mb4 X'{}'", hex()) });
    }
    let parts: Vec<_> = printed.split(r"\\").map(|part| part.replace(r"\'", "'")).collect();
    printed.is_ascii().then(|| parts.join(r"\"))
}

/// The sequence in a default that is ``nextval(`shop`.`ids`)`` and nothing more.
fn sequence_of(default: &str) -> Option<Sequence> {
    let name = default.strip_prefix("nextval(")?.strip_suffix(')')?;
    let is_a_name = name.split('`').step_by(2).all(|outside| matches!(outside, "" | "."));
    // `SETVAL` never moves one back, so its direction and its end do not matter.
    is_a_name.then(|| Sequence { name: name.into(), rises: true, end: i64::MAX, may_set: true })
}

/// MariaDB adds the end of a row's period to every unique key, but it is the same in all the rows
/// that a statement sees.
fn drop_period_from_keys(table: &mut Table) {
    let is_end = |column: &&Column| column.default.as_deref() == Some("ROW END");
    if let Some(end) = table.columns.iter().find(is_end).filter(|_| table.keeps_history) {
        for key in table.unique_keys.iter_mut().chain([&mut table.primary_key]) {
            key.retain(|name| *name != end.name);
        }
    }
}

pub(crate) fn column_type(name: &str, declared: &str) -> ColumnType {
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
