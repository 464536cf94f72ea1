//! SQLite's catalog, from its pragma functions.

use super::column_type::size;
use super::{Affinity, Cells, Column, ColumnType, Source, Table, Tables, for_each_row};
use crate::db::Db;
use crate::error::{ErrorKind, Result};
use crate::sql::{Access, Statement};

/// A name finds a temporary table first, then one of `main`, then an attached one.
const TABLES: &str = "
    SELECT t.schema, t.name,
        row_number() OVER (PARTITION BY lower(t.name) ORDER BY d.seq <> 1, d.seq) = 1,
        t.type = 'view', t.type = 'shadow' OR substr(t.name, 1, 7) = 'sqlite_', t.type <> 'view' AND NOT t.wr
    FROM pragma_table_list t LEFT JOIN pragma_database_list d ON d.name = t.schema";

/// Of the named table, or else of all whose columns SQLite has already worked out.
/// A lone key column that needs no index is the row's own number.
const COLUMNS: &str = "
    SELECT t.schema, t.name, c.name, CASE WHEN t.strict AND upper(c.type) = 'ANY' THEN '' ELSE c.type END,
        NOT c.`notnull` AND c.pk = 0, nullif(c.dflt_value, 'NULL'), c.hidden,
        c.pk = 1 AND NOT EXISTS (SELECT 1 FROM pragma_index_list(t.name, t.schema) WHERE origin = 'pk')
    FROM pragma_table_list t CROSS JOIN pragma_table_xinfo(
        CASE WHEN coalesce(t.schema = ?1 AND t.name = ?2, t.ncol > 0) THEN t.name END, t.schema) c
    ORDER BY t.schema, t.name, c.cid";

const UNIQUE_KEYS: &str = "
    SELECT t.schema, t.name, i.name, i.origin = 'pk', c.name
    FROM pragma_table_list t CROSS JOIN pragma_index_list(t.name, t.schema) i
        CROSS JOIN pragma_index_info(i.name, t.schema) c
    WHERE t.type = 'table' AND i.`unique` AND NOT i.partial
    ORDER BY c.seqno";

/// A key that names no parent column means the parent's primary key.
const FOREIGN_KEYS: &str = "
    SELECT t.schema, t.name, k.id, k.`from`, t.schema, k.`table`,
        coalesce(k.`to`, (SELECT name FROM pragma_table_info(k.`table`, t.schema) WHERE pk = k.seq + 1), ''), true
    FROM pragma_table_list t CROSS JOIN pragma_foreign_key_list(t.name, t.schema) k
    WHERE t.type = 'table'
    ORDER BY t.schema, t.name, k.id, k.seq";

pub(super) async fn read(db: &Db, tables: &mut Tables) -> Result<()> {
    let query = |sql| Statement::new(Access::Read, sql);
    for_each_row(db, query(TABLES), |cells| {
        tables.add(Table {
            schema: cells.next()?,
            name: cells.next()?,
            visible: cells.next()?,
            is_view: cells.next()?,
            is_internal: cells.next()?,
            has_row_number: cells.next()?,
            ..Table::default()
        });
        Ok(())
    })
    .await?;
    tables.fill(db, query(COLUMNS).bind_text(None).bind_text(None), add_column).await?;
    // SQLite gives up working out views at the first broken one, so the rest are asked one by one.
    let unknown = tables.0.iter().filter(|(_, table)| table.columns.is_empty());
    for (schema, name) in unknown.map(|(key, _)| key.clone()).collect::<Vec<_>>() {
        let savepoint = if db.in_transaction() { Some(db.begin().await?) } else { None };
        let one = query(COLUMNS).bind_text(&*schema).bind_text(&*name);
        match tables.fill(savepoint.as_deref().unwrap_or(db), one, add_column).await {
            Err(error) if !matches!(error.kind(), ErrorKind::Schema | ErrorKind::Other) => {
                return Err(error);
            }
            _ => {}
        }
        if let Some(savepoint) = savepoint {
            savepoint.rollback().await?;
        }
    }
    tables.fill_unique_keys(db, query(UNIQUE_KEYS)).await?;
    tables.fill_foreign_keys(db, query(FOREIGN_KEYS)).await
}

fn add_column(table: &mut Table, cells: &mut Cells<'_>) -> Result<()> {
    let (name, declared): (String, String) = (cells.next()?, cells.next()?);
    let (nullable, default) = (cells.next()?, cells.next()?);
    let (hidden, is_row_number): (u8, bool) = (cells.next()?, cells.next()?);
    let source = match hidden {
        2 | 3 => Source::Computed,
        _ if is_row_number => Source::Identity,
        _ => Source::Statement,
    };
    if is_row_number {
        table.primary_key = vec![name.clone()];
    }
    let (ty, hidden) = (column_type(&declared), hidden == 1);
    table.columns.push(Column {
        name,
        declared,
        ty,
        collation: None,
        nullable,
        default,
        source,
        hidden,
    });
    Ok(())
}

/// What the author of a declared type meant by it.
fn column_type(declared: &str) -> ColumnType {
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
