//! The static description of an entity, as the derive emits it.

use std::any::Any;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

use super::{ColumnDef, Constraints, Record, RelationDef, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::value::{Value, ValueError};

/// A table or view and the struct mapped to it.
#[derive(Debug)]
pub struct EntityDef {
    /// The struct's name.
    pub type_name: &'static str,
    /// The name in the registry and of the exported file.
    pub name: &'static str,
    /// The schema that qualifies the table.
    pub schema: Option<&'static str>,
    /// The table or view.
    pub table: &'static str,
    /// The table's earlier name.
    pub renamed_from: Option<&'static str>,
    /// The query that stands in place of a table, under the name in `table`.
    pub query: Option<&'static str>,
    /// Whether the entity is read-only.
    pub view: bool,
    /// The mapped fields, in the struct's order.
    pub columns: &'static [ColumnDef],
    /// The positions of the `id` fields in `columns`.
    pub key: &'static [usize],
    /// The declared `order_column`; empty means the key.
    pub order: &'static [OrderTerm],
    /// The relations that the struct declares.
    pub relations: &'static [RelationDef],
    /// The constraints and indexes that the struct declares.
    pub constraints: Constraints,
    /// Where the struct is declared.
    pub location: SourceLocation,
    /// Statements that were rendered for this entity.
    pub statements: StatementCache,
}

/// One column of an order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct OrderTerm {
    /// The position in [`EntityDef::columns`].
    pub column: usize,
    /// Whether large values come first.
    pub descending: bool,
}

/// A place in the user's source.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SourceLocation {
    /// As `module_path!` gives it.
    pub module: &'static str,
    /// As `file!` gives it.
    pub file: &'static str,
    /// As `line!` gives it.
    pub line: u32,
}

/// What `inventory` collects.
#[derive(Debug)]
pub struct Registration(pub fn() -> &'static EntityDef);

inventory::collect!(Registration);

/// Room for the text of an entity's fixed statements and the layout of its rows, filled on first use.
#[derive(Debug, Default)]
pub struct StatementCache {
    texts: [OnceLock<Arc<str>>; StatementCache::SLOTS],
    /// Its type belongs to a higher layer.
    layout: OnceLock<Untyped>,
}

type Untyped = AssertUnwindSafe<Box<dyn Any + Send + Sync>>;

impl StatementCache {
    pub(crate) const SLOTS: usize = 30;

    /// An empty cache.
    pub const fn new() -> Self {
        Self { texts: [const { OnceLock::new() }; Self::SLOTS], layout: OnceLock::new() }
    }

    pub(crate) fn slot(&self, index: usize) -> &OnceLock<Arc<str>> {
        &self.texts[index]
    }

    pub(crate) fn layout(&self) -> &OnceLock<Untyped> {
        &self.layout
    }
}

impl EntityDef {
    /// How an error of the database begins.
    pub(crate) fn subject(&self) -> String {
        match self.query {
            Some(_) => format!("{} (the query at {})", self.type_name, self.location),
            None => format!("{} (table `{}`)", self.type_name, self.table),
        }
    }

    /// Whether both describe one struct.
    pub(crate) fn is(&self, other: &EntityDef) -> bool {
        std::ptr::eq(self, other)
    }

    /// The column that has this role; the derive allows each rule once.
    pub(crate) fn column_with(&self, role: Role) -> Option<usize> {
        self.columns.iter().position(|column| column.role == role)
    }

    /// The values of some columns as error messages show them: `id = 7`.
    pub(crate) fn describe(&self, columns: &[usize], values: &[Value<'_>]) -> String {
        let parts = columns.iter().zip(values);
        let parts = parts
            .map(|(&index, value)| format!("{} = {}", self.columns[index].field, value.describe()));
        parts.collect::<Vec<_>>().join(", ")
    }

    pub(crate) fn describe_key(&self, key: &[Value<'_>]) -> String {
        self.describe(self.key, key)
    }

    /// A record's value for a column, with an error that names the field.
    pub(crate) fn field_value<'r>(
        &self,
        record: &'r dyn Record,
        column: usize,
    ) -> Result<Value<'r>> {
        record.value(column).map_err(|reason| self.value_error(column, None, reason))
    }

    /// Names the entity, the column and, if it is known, the row that a value was refused for.
    #[cold]
    pub(crate) fn value_error(
        &self,
        column: usize,
        key: Option<&[Value<'_>]>,
        reason: ValueError,
    ) -> Error {
        let column = &self.columns[column];
        let row = match key {
            Some(key) if !key.is_empty() => format!(", row with {}", self.describe_key(key)),
            _ => String::new(),
        };
        let message = format!(
            "{}.{} (column `{}` of `{}`{row}): {reason}",
            self.type_name, column.field, column.name, self.table
        );
        Error::message(ErrorKind::Value, message).with_fields(vec![column.field])
    }

    pub(crate) fn key_not_unique(&self, key: &[Value<'_>]) -> Error {
        let message = format!(
            "several rows of {} have {}, so that is not a key",
            self.type_name,
            self.describe_key(key)
        );
        Error::message(ErrorKind::TooManyRows, message)
    }

    pub(crate) fn not_found(&self, key: &[Value<'_>]) -> Error {
        Error::message(
            ErrorKind::NotFound,
            format!("there is no {} with {}", self.type_name, self.describe_key(key)),
        )
    }
}

impl PartialEq for EntityDef {
    fn eq(&self, other: &Self) -> bool {
        self.is(other)
    }
}

impl fmt::Display for SourceLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}
