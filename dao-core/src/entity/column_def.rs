//! The static description of one field, as the derive emits it.

use super::{EntityDef, FieldType, OnDelete, Target};
use crate::backend::{Backend, Dialect};
use crate::value::{Plain, UnixUnit, Value, ValueError, ValueKind, decimal};

/// A mapped field.
#[derive(Debug, Clone, Copy)]
pub struct ColumnDef {
    /// The field's name, without `r#`. In an embedded struct it is a path: `ship_to.city`.
    pub field: &'static str,
    /// The column's name.
    pub name: &'static str,
    /// The column's earlier name.
    pub renamed_from: Option<&'static str>,
    /// The field's type.
    pub ty: FieldType,
    /// The line of the field, in the entity's file.
    pub line: u32,
    /// Who supplies the value.
    pub role: Role,
    /// `sql_type = "…"`, which holds in every dialect.
    pub sql_type: Option<&'static str>,
    /// `sql_type(…)`.
    pub dialect_types: DialectTypes,
    /// The most characters of text, or bytes.
    pub len: Option<u32>,
    /// The most digits of a decimal.
    pub precision: Option<u16>,
    /// The digits after the point of a decimal, or of a time's seconds.
    pub scale: Option<u16>,
    /// The number that a timestamp is stored as.
    pub unix: Option<UnixUnit>,
    /// The column's default, as SQL.
    pub default: Option<&'static str>,
    /// The `unique` attribute.
    pub unique: bool,
    /// The `index` attribute.
    pub index: bool,
    /// The `ignore_case` attribute.
    pub ignore_case: bool,
    /// The `on_delete` attribute.
    pub on_delete: Option<OnDelete>,
    /// The entity whose key this column holds.
    pub references: Option<fn() -> &'static EntityDef>,
    /// The same, for constants.
    pub target: Option<Target>,
    /// The `exclusive` attribute.
    pub exclusive: Option<Exclusive>,
    /// The `file(…)` attribute.
    pub file: FileLayout,
    /// It describes a computed decimal, whose trailing zeros would differ between databases.
    pub drops_zeros: bool,
}

/// A column's type, or a check's condition, in some dialects.
#[derive(Debug, Clone, Copy)]
pub struct DialectTypes {
    /// On SQLite.
    pub sqlite: Option<&'static str>,
    /// On PostgreSQL.
    pub postgres: Option<&'static str>,
    /// On MySQL, and on MariaDB unless that has its own.
    pub mysql: Option<&'static str>,
    /// On MariaDB.
    pub mariadb: Option<&'static str>,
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
    /// The library, on insert: a UUID that sorts by time.
    UuidV7,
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
    /// Writes the cell as it is stored, rather than the value of the field.
    pub verbatim: bool,
}

/// A side of a fixed-width field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Align {
    /// Padding follows the value.
    Left,
    /// Padding precedes the value.
    Right,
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
        verbatim: false,
    };
}

impl DialectTypes {
    /// Those of a field without `sql_type(…)`.
    pub const NONE: Self = Self { sqlite: None, postgres: None, mysql: None, mariadb: None };

    pub(crate) fn of(self, dialect: Dialect) -> Option<&'static str> {
        match dialect {
            Dialect::Sqlite => self.sqlite,
            Dialect::Postgres => self.postgres,
            Dialect::MySql => self.mysql,
            Dialect::MariaDb => self.mariadb.or(self.mysql),
        }
    }

    pub(crate) fn all(self) -> impl Iterator<Item = &'static str> {
        [self.sqlite, self.postgres, self.mysql, self.mariadb].into_iter().flatten()
    }
}

impl ColumnDef {
    /// A column without attributes.
    pub const fn new(field: &'static str, name: &'static str, ty: FieldType, line: u32) -> Self {
        Self {
            field,
            name,
            renamed_from: None,
            ty,
            line,
            role: Role::Plain,
            sql_type: None,
            dialect_types: DialectTypes::NONE,
            len: None,
            precision: None,
            scale: None,
            unix: None,
            default: None,
            unique: false,
            index: false,
            ignore_case: false,
            on_delete: None,
            references: None,
            target: None,
            exclusive: None,
            file: FileLayout::DEFAULT,
            drops_zeros: false,
        }
    }

    /// Describes the result of an expression. `scale` counts only for a decimal.
    pub(crate) fn computed(ty: FieldType, scale: Option<u16>) -> Self {
        let is_decimal = ty.kind == ValueKind::Decimal;
        Self {
            scale: scale.filter(|_| is_decimal),
            drops_zeros: is_decimal && scale.is_none(),
            ..Self::new("", "", ty, 0)
        }
    }

    pub(crate) const fn is_embedded(&self) -> bool {
        let mut rest = self.field.as_bytes();
        while let [letter, others @ ..] = rest {
            if *letter == b'.' {
                return true;
            }
            rest = others;
        }
        false
    }

    pub(crate) fn kind(&self) -> ValueKind {
        self.ty.kind
    }

    /// What the column holds, which decides how it compares and sorts.
    pub(crate) fn stored_kind(&self) -> ValueKind {
        if self.unix.is_some() { ValueKind::I64 } else { self.ty.kind }
    }

    /// The declared type in a dialect.
    pub(crate) fn sql_type_in(&self, dialect: Dialect) -> Option<&'static str> {
        self.dialect_types.of(dialect).or(self.sql_type)
    }

    /// The declared type that decides a value's stored form. That is one for MySQL and MariaDB.
    pub(crate) fn sql_type_on(&self, backend: Backend) -> Option<&'static str> {
        self.sql_type_in(match backend {
            Backend::Sqlite => Dialect::Sqlite,
            Backend::Postgres => Dialect::Postgres,
            Backend::MySql => Dialect::MariaDb,
        })
    }

    /// Whether [`Self::interpret`] can change a value.
    #[inline]
    pub(crate) fn is_interpreted(&self) -> bool {
        self.scale.is_some() || self.unix.is_some() || self.drops_zeros
    }

    /// Whether [`interpret`](Self::interpret) is known to give this cell as it is.
    #[inline(always)]
    pub(crate) fn means_itself(&self, cell: Plain<'_>) -> bool {
        match (self.scale, cell) {
            (_, Plain::Null) => true,
            _ if self.unix.is_some() => false,
            (None, _) => !self.drops_zeros,
            (Some(scale), Plain::Decimal(text)) => decimal::has_scale(text, scale.into()),
            (Some(_), _) => self.kind() != ValueKind::Decimal,
        }
    }

    /// What a cell means by the field's attributes: a decimal has the digits of its `scale`, and
    /// the number of a `unix` field is a time.
    #[inline]
    pub(crate) fn interpret<'a>(&self, value: Value<'a>) -> Result<Value<'a>, ValueError> {
        match (self.unix, self.scale) {
            _ if value.is_null() => Ok(value),
            (Some(unit), _) => unit.read(value),
            (None, Some(scale)) if self.kind() == ValueKind::Decimal => {
                decimal::with_scale(value, scale)
            }
            (None, None) if self.drops_zeros => {
                Ok(Value::Decimal(decimal::Digits::from_value(&value)?.to_text(0).into()))
            }
            (None, _) => Ok(value),
        }
    }

    /// The decimal places of a second that the column of a time or a timestamp keeps, if declared.
    pub(crate) fn second_places(&self) -> Option<u16> {
        let declared = self.scale.filter(|_| self.kind() != ValueKind::Decimal);
        self.unix.map(UnixUnit::places).or(declared)
    }

    /// The value as the field would hold it, whichever database or file it came from.
    #[inline]
    pub(crate) fn normalize<'a>(&self, value: Value<'a>) -> Result<Value<'a>, ValueError> {
        if value.is_null() && self.ty.nullable {
            return Ok(value);
        }
        (self.ty.normalize)(self.interpret(value)?)
    }
}
