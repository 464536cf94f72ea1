//! The static description of an entity, as the derive emits it.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::{FieldType, Record};
use crate::error::{Error, ErrorKind, Result};
use crate::value::{Value, ValueError, ValueKind, decimal};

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
    /// Whether the entity is read-only.
    pub view: bool,
    /// The mapped fields, in the struct's order.
    pub columns: &'static [ColumnDef],
    /// The positions of the `id` fields in `columns`.
    pub key: &'static [usize],
    /// The declared `order_column`; empty means the key.
    pub order: &'static [OrderTerm],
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

/// A mapped field.
#[derive(Debug)]
pub struct ColumnDef {
    /// The field's name, without `r#`.
    pub field: &'static str,
    /// The column's name.
    pub name: &'static str,
    /// The field's type.
    pub ty: FieldType,
    /// The line of the field, in the entity's file.
    pub line: u32,
    /// Who supplies the value.
    pub role: Role,
    /// The `sql_type` attribute.
    pub sql_type: Option<&'static str>,
    /// The most characters of text, or bytes.
    pub len: Option<u32>,
    /// The most digits of a decimal.
    pub precision: Option<u16>,
    /// The digits after a decimal's point.
    pub scale: Option<u16>,
    /// The column's default, as SQL.
    pub default: Option<&'static str>,
    /// The `unique` attribute.
    pub unique: bool,
    /// The `index` attribute.
    pub index: bool,
    /// The entity whose key this column holds.
    pub references: Option<fn() -> &'static EntityDef>,
    /// The `exclusive` attribute.
    pub exclusive: Option<Exclusive>,
    /// The `file(…)` attribute.
    pub file: FileLayout,
}

/// Who supplies a column's value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The caller.
    Plain,
    /// The database, on insert.
    Generated,
    /// The database, always.
    Computed,
    /// The library counts the writes.
    Version,
    /// The library, on insert.
    CreatedAt,
    /// The library, on every write.
    UpdatedAt,
    /// The library, on delete.
    DeletedAt,
}

/// A flag that at most one row may have.
#[derive(Debug, Clone, Copy)]
pub struct Exclusive {
    /// The columns within whose values the rule holds; none for the whole table.
    pub per: &'static [usize],
    /// Whether one row must have it.
    pub required: bool,
}

/// How a field appears in files.
#[derive(Debug, Clone, Copy)]
pub struct FileLayout {
    /// Replaces the column's name.
    pub header: Option<&'static str>,
    /// Leaves the field out.
    pub skip: bool,
    /// A `strftime` pattern for a date or time.
    pub format: Option<&'static str>,
    /// Characters in a fixed-width file.
    pub width: Option<u32>,
    /// The side at which the value stands in a fixed-width file.
    pub align: Option<Align>,
    /// What fills the rest of the width.
    pub pad: Option<char>,
    /// Writes a decimal without its point; `scale` says where it is.
    pub implied_decimal: bool,
}

/// A side of a fixed-width field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Align {
    /// Padding follows the value.
    Left,
    /// Padding precedes the value.
    Right,
}

/// What `inventory` collects.
#[derive(Debug)]
pub struct Registration(pub fn() -> &'static EntityDef);

inventory::collect!(Registration);

/// Room for the text of an entity's fixed statements, filled on first use.
#[derive(Debug, Default)]
pub struct StatementCache([OnceLock<Arc<str>>; StatementCache::SLOTS]);

impl StatementCache {
    pub(crate) const SLOTS: usize = 24;

    /// An empty cache.
    pub const fn new() -> Self {
        Self([const { OnceLock::new() }; Self::SLOTS])
    }

    pub(crate) fn slot(&self, index: usize) -> &OnceLock<Arc<str>> {
        &self.0[index]
    }
}

impl FileLayout {
    /// The layout of a field without `file(…)`.
    pub const DEFAULT: Self = Self {
        header: None,
        skip: false,
        format: None,
        width: None,
        align: None,
        pad: None,
        implied_decimal: false,
    };
}

impl ColumnDef {
    /// A column without attributes.
    pub const fn new(field: &'static str, name: &'static str, ty: FieldType, line: u32) -> Self {
        Self {
            field,
            name,
            ty,
            line,
            role: Role::Plain,
            sql_type: None,
            len: None,
            precision: None,
            scale: None,
            default: None,
            unique: false,
            index: false,
            references: None,
            exclusive: None,
            file: FileLayout::DEFAULT,
        }
    }

    pub(crate) fn kind(&self) -> ValueKind {
        self.ty.kind
    }

    /// A decimal with the digits of the declared `scale`; any other value as it is.
    #[inline]
    pub(crate) fn scaled<'a>(&self, value: Value<'a>) -> Result<Value<'a>, ValueError> {
        match self.scale {
            Some(scale) if !value.is_null() => decimal::with_scale(&value, scale),
            _ => Ok(value),
        }
    }

    /// The value as the field would hold it, whichever database or file it came from.
    #[inline]
    pub(crate) fn normalize<'a>(&self, value: Value<'a>) -> Result<Value<'a>, ValueError> {
        if value.is_null() && self.ty.nullable {
            return Ok(value);
        }
        (self.ty.normalize)(self.scaled(value)?)
    }
}

impl EntityDef {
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

impl fmt::Display for SourceLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}
