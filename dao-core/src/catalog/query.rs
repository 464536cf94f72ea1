//! The columns of a query, in the terms of a view's.

use super::postgres_types::Types;
use super::reader::Ask;
use super::{Column, ColumnType, Table, mysql, sqlite};
use crate::backend::Backend;
use crate::error::Result;

/// A column as the driver sees it in a result.
#[derive(Debug)]
pub(crate) struct ResultColumn {
    pub name: String,
    /// In lower case, and without sizes.
    pub type_name: String,
    /// PostgreSQL's number for the type.
    pub oid: u32,
}

/// Makes views of the results of queries.
pub(crate) struct QueryViews {
    backend: Backend,
    postgres_types: Option<Types>,
}

impl QueryViews {
    pub async fn new(ask: &mut dyn Ask) -> Result<Self> {
        let backend = ask.backend();
        let postgres_types = match backend {
            Backend::Postgres => Some(Types::read(ask).await?),
            _ => None,
        };
        Ok(Self { backend, postgres_types })
    }

    pub fn view(&self, name: &str, columns: Vec<ResultColumn>) -> Table {
        let columns = columns.into_iter().map(|column| self.column(column)).collect();
        Table { is_view: true, columns, ..Table::new(self.backend, String::new(), name.to_owned()) }
    }

    fn column(&self, ResultColumn { name, type_name, oid }: ResultColumn) -> Column {
        if let Some(types) = &self.postgres_types {
            return types.column(name, type_name, oid);
        }
        let ty = match (self.backend, type_name.split(' ').next().unwrap_or_default()) {
            // An expression has no declared type.
            (Backend::Sqlite, "null") => ColumnType::Unknown,
            (Backend::Sqlite, word) => sqlite::column_type(word),
            (_, "boolean") => ColumnType::Bool,
            (_, "enum") => ColumnType::TEXT,
            (_, word) => match mysql::column_type(word, &type_name) {
                // Text with a binary collation is announced like bytes.
                ColumnType::Bytes { .. } => ColumnType::Unknown,
                ty => ty,
            },
        };
        Column::new(name, type_name, ty)
    }
}
