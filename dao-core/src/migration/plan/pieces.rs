//! The columns and parts of a table in the snapshot.

use super::snapshot::{Field, Table, TableSql};
use crate::error::{Error, Result};
use crate::migration::syntax::{Column, Part, PartKind};
use crate::sql::Backend;

const SQLITE_COUNTER: &str = " PRIMARY KEY AUTOINCREMENT";

pub(super) struct Pieces {
    pub columns: Vec<Column>,
    /// Each with the SQL that makes it.
    pub parts: Vec<(Part, String)>,
}

impl Pieces {
    pub fn of(backend: Backend, table: &Table, sql: &TableSql) -> Result<Self> {
        let damaged = |sql: &str| Error::input(format!("cannot read `{sql}` in `schema.json`"));
        let (mut columns, mut parts) = (Vec::new(), Vec::new());
        let mut definitions = [&sql.constraints[..], &sql.indexes].concat();
        for sql in &sql.columns {
            let plain = sql.strip_suffix(SQLITE_COUNTER);
            let column =
                Column::parse(backend, plain.unwrap_or(sql)).ok_or_else(|| damaged(sql))?;
            let key = |_| format!("PRIMARY KEY ({} AUTOINCREMENT)", backend.quote(&column.name));
            definitions.extend(plain.map(key));
            columns.push(column);
        }
        for sql in definitions {
            let mut part = Part::parse(backend, &sql).ok_or_else(|| damaged(&sql))?;
            if part.kind == PartKind::PrimaryKey && backend == Backend::Postgres {
                part.name = postgres_key_name(&table.name);
            }
            parts.push((part, sql));
        }
        Ok(Self { columns, parts })
    }

    pub fn column(&self, field: &Field) -> Result<&Column> {
        let found = self.columns.iter().find(|column| column.name == field.column);
        found
            .ok_or_else(|| Error::input(format!("`schema.json` has no SQL for `{}`", field.column)))
    }
}

/// The name that PostgreSQL gives a table's primary key.
pub(super) fn postgres_key_name(table: &str) -> String {
    format!("{}_pkey", &table[..table.floor_char_boundary(58)])
}
