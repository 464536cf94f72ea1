//! SQLite's catalog, from its pragma functions.

use std::collections::{BTreeMap, BTreeSet};

use super::column_type::size;
use super::reader::{Ask, Cells, Question, Tables};
use super::{
    Affinity, Column, ColumnType, Source, Table, TableName, VirtualTable, Wanted, sqlite_definition,
};
use crate::backend::Backend;
use crate::error::{ErrorKind, Result};

/// Starts every query: `t` holds the tables that have the name in `?1`, or all.
const CHOSEN: &str =
    "WITH t AS (SELECT * FROM pragma_table_list WHERE ?1 IS NULL OR name = ?1 COLLATE NOCASE)";

/// A name finds a temporary table first, then one of `main`, then an attached one.
const TABLES: &str = "
    SELECT t.schema, t.name,
        row_number() OVER (PARTITION BY lower(t.name) ORDER BY d.seq <> 1, d.seq) = 1,
        t.type = 'view', t.type = 'shadow' OR substr(t.name, 1, 7) = 'sqlite_', t.type <> 'view' AND NOT t.wr
    FROM t LEFT JOIN pragma_database_list d ON d.name = t.schema";

/// Of the tables in the schema `?2`, or else of all whose columns SQLite has already worked out.
/// A lone key column that needs no index is the row's own number.
const COLUMNS: &str = "
    SELECT t.schema, t.name, c.name, CASE WHEN t.strict AND upper(c.type) = 'ANY' THEN '' ELSE c.type END,
        NOT c.`notnull`, c.pk > 0, nullif(c.dflt_value, 'NULL'), c.hidden,
        c.pk = 1 AND NOT EXISTS (SELECT 1 FROM pragma_index_list(t.name, t.schema) WHERE origin = 'pk')
    FROM t CROSS JOIN pragma_table_xinfo(CASE WHEN coalesce(t.schema = ?2, t.ncol > 0) THEN t.name END, t.schema) c
    ORDER BY t.schema, t.name, c.cid";

const INDEXES: &str = "
    SELECT t.schema, t.name, i.name, i.origin = 'pk', i.`unique`, true, c.name, NULL, c.`desc`, upper(c.coll) = 'NOCASE'
    FROM t CROSS JOIN pragma_index_list(t.name, t.schema) i CROSS JOIN pragma_index_xinfo(i.name, t.schema) c
    WHERE t.type = 'table' AND c.`key` AND NOT i.partial
    ORDER BY c.seqno";

/// A key that names no parent column means the parent's primary key.
const FOREIGN_KEYS: &str = "
    SELECT t.schema, t.name, k.id, k.`from`, t.schema, k.`table`,
        coalesce(k.`to`, (SELECT name FROM pragma_table_info(k.`table`, t.schema) WHERE pk = k.seq + 1), ''),
        true, false, false
    FROM t CROSS JOIN pragma_foreign_key_list(t.name, t.schema) k
    WHERE t.type = 'table'
    ORDER BY t.schema, t.name, k.id, k.seq";

pub(super) async fn read(ask: &mut dyn Ask, wanted: Wanted<'_>, tables: &mut Tables) -> Result<()> {
    let only = if let Wanted::Table { name, .. } = wanted { Some(name) } else { None };
    let about = |name: Option<&str>, sql: &str| Question::new([CHOSEN, sql].concat()).bind(name);
    about(only, TABLES)
        .for_each(ask, |cells| {
            let table = Table::new(Backend::Sqlite, cells.next()?, cells.next()?);
            tables.add(Table {
                visible: cells.next()?,
                is_view: cells.next()?,
                is_internal: cells.next()?,
                has_row_number: cells.next()?,
                ..table
            });
            Ok(())
        })
        .await?;
    if tables.0.is_empty() {
        return Ok(());
    }
    tables.fill(ask, about(only, COLUMNS).bind(None), add_column).await?;
    // SQLite gives up working out views at the first broken one, so the rest are asked one by one.
    let unknown = tables.0.iter().filter(|(_, table)| table.columns.is_empty());
    for TableName { schema, name } in unknown.map(|(name, _)| name.clone()).collect::<Vec<_>>() {
        let one = Question { may_fail: true, ..about(Some(&name), COLUMNS).bind(&*schema) };
        match tables.fill(ask, one, add_column).await {
            Err(error) if !matches!(error.kind(), ErrorKind::Schema | ErrorKind::Other) => {
                return Err(error);
            }
            _ => {}
        }
    }
    tables.fill_indexes(ask, about(only, INDEXES)).await?;
    tables.fill_foreign_keys(ask, about(only, FOREIGN_KEYS)).await?;
    // A trigger has the table's name as its own statement spelt it.
    let folded = |TableName { schema, name }| TableName { schema, name: name.to_ascii_lowercase() };
    let question = definitions(tables, only);
    let mut by_folded_name: BTreeMap<_, _> =
        tables.0.iter_mut().map(|(name, table)| (folded(name.clone()), table)).collect();
    let add = |cells: &mut Cells<'_>| match by_folded_name.get_mut(&folded(cells.table_name()?)) {
        Some(table) => add_definition(table, cells),
        None => Ok(()),
    };
    question.for_each(ask, add).await
}

/// The statements that made the tables and their triggers, in order. Each schema has its own list.
fn definitions(tables: &Tables, only: Option<&str>) -> Question {
    let schemas: BTreeSet<_> = tables.0.keys().map(|table| table.schema.as_str()).collect();
    let list = |(number, schema): (usize, &&str)| {
        format!(
            "SELECT ?{}, tbl_name, type = 'trigger', name, sql, rowid FROM {}.sqlite_master \
             WHERE type <> 'index' AND (?1 IS NULL OR tbl_name = ?1 COLLATE NOCASE)",
            number + 2,
            Backend::Sqlite.quote(schema)
        )
    };
    let lists: Vec<_> = schemas.iter().enumerate().map(list).collect();
    let question = Question::new(lists.join(" UNION ALL ") + " ORDER BY 6").bind(only);
    schemas.iter().fold(question, |question, schema| question.bind(*schema))
}

fn add_definition(table: &mut Table, cells: &mut Cells<'_>) -> Result<()> {
    let (is_trigger, name) = (cells.next()?, cells.next()?);
    // SQLite does not check that the comments in it are UTF-8.
    let sql: String = cells.next().unwrap_or_default();
    if is_trigger {
        table.triggers.push(sqlite_definition::trigger(name, table.full_name(), sql));
    } else {
        table.virtual_table = sqlite_definition::virtual_table(&sql);
        add_virtual_key(table);
        for column in table.columns.iter_mut().filter(|column| column.source == Source::Computed) {
            column.default = sqlite_definition::expression(&sql, &column.name).map(str::to_owned);
        }
        table.stamp = sql;
    }
    Ok(())
}

/// SQLite lists no key for a virtual table. That of a full-text one is the row's number, which ties
/// it to the rows of other tables.
fn add_virtual_key(table: &mut Table) {
    match table.virtual_table {
        _ if table.columns.is_empty() => return,
        Some(VirtualTable::Text | VirtualTable::TextIndexOf(_))
            if table.column("rowid").is_none() =>
        {
            let number = Column::new("rowid".into(), "INTEGER".into(), ColumnType::signed(64));
            table.columns.insert(0, Column { hidden: true, ..number });
        }
        Some(VirtualTable::Spatial) => {}
        _ => return,
    }
    let key = &mut table.columns[0];
    (key.nullable, key.source) = (false, Source::Identity);
    table.primary_key = vec![key.name.clone()];
}

pub(super) async fn stamp(ask: &mut dyn Ask, table: &Table) -> Result<Option<String>> {
    let schema = Backend::Sqlite.quote(&table.schema);
    let sql =
        format!("SELECT sql FROM {schema}.sqlite_master WHERE name = ? AND type <> 'trigger'");
    let mut stamp = None;
    let question = Question::new(sql).bind(&*table.name);
    question
        .for_each(ask, |cells| {
            stamp = cells.next().ok();
            Ok(())
        })
        .await?;
    Ok(stamp)
}

fn add_column(table: &mut Table, cells: &mut Cells<'_>) -> Result<()> {
    let (name, declared): (String, String) = (cells.next()?, cells.next()?);
    let (takes_null, is_key, default): (bool, bool, _) =
        (cells.next()?, cells.next()?, cells.next()?);
    let (hidden, is_row_number): (u8, bool) = (cells.next()?, cells.next()?);
    let source = match hidden {
        2 | 3 => Source::Computed,
        _ if is_row_number => Source::Identity,
        _ => Source::Statement,
    };
    if is_row_number {
        table.primary_key = vec![name.clone()];
    }
    let ty = column_type(&declared);
    table.columns.push(Column {
        nullable: takes_null && !is_key,
        admits_null: takes_null && is_key && !is_row_number,
        default,
        source,
        hidden: hidden == 1,
        ..Column::new(name, declared, ty)
    });
    Ok(())
}

/// What the author of a declared type meant by it.
pub(super) fn column_type(declared: &str) -> ColumnType {
    let lower = declared.to_ascii_lowercase();
    let name = lower.split('(').next().unwrap_or_default();
    let mut words = name.split([' ', '_']).filter(|word| !word.is_empty());
    match (words.next().unwrap_or_default(), Affinity::of(declared)) {
        ("bool" | "boolean", _) => ColumnType::Bool,
        ("decimal" | "numeric" | "money", _) => ColumnType::decimal(declared),
        ("date", _) => ColumnType::Date,
        ("time", _) => ColumnType::Time { digits: 6 },
        ("timestamptz", _) => ColumnType::Timestamp { digits: 6, zoned: true },
        ("datetime" | "timestamp", _) => {
            ColumnType::Timestamp { digits: 6, zoned: words.next() == Some("with") }
        }
        ("uuid" | "guid", _) => ColumnType::Uuid,
        ("json" | "jsonb", _) => ColumnType::Json,
        ("blob" | "binary" | "varbinary" | "bytea", _) => ColumnType::BYTES,
        ("" | "point" | "interval", _) => ColumnType::Unknown,
        (_, Affinity::Text) => ColumnType::Text { len: size(declared), padded: false },
        (_, Affinity::Real) => ColumnType::Float { single: false },
        (_, Affinity::None) => ColumnType::BYTES,
        (_, Affinity::Numeric) if name.contains("int") => ColumnType::signed(64),
        (_, Affinity::Numeric) => ColumnType::Unknown,
    }
}
