//! Reading the cell of a `file(verbatim)` field for the database at hand.

use super::survey::Reading;
use crate::catalog::{Affinity, ColumnType};
use crate::files::layout::FileField;
use crate::files::verbatim;
use crate::sql::Backend;
use crate::value::{Value, ValueError, ValueKind};

type Read<'a> = Result<Value<'a>, ValueError>;

#[derive(Debug, Clone, Copy)]
pub(super) struct Verbatim {
    /// A manifest vouches for the cells. Any other file may be spelt as people spell.
    is_verified: bool,
    keeps: Keeps,
}

/// What the column can keep of a cell beyond its meaning.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Keeps {
    /// It is SQLite's, and converts by this rule.
    Everything(Affinity),
    /// It is a date column of MySQL.
    InvalidDates,
    /// A decimal's digits and a document's text.
    Spelling,
}

impl Verbatim {
    pub fn new(reading: &Reading, field: &FileField) -> Self {
        let table = reading.table.as_deref().filter(|_| field.column.file.verbatim);
        let column =
            table.and_then(|table| Some((table.backend, table.column(field.column.name)?)));
        let keeps = match column.map(|(backend, column)| (backend, &column.ty, &column.declared)) {
            Some((Backend::Sqlite, _, declared)) => Keeps::Everything(Affinity::of(declared)),
            Some((Backend::MySql, ColumnType::Date | ColumnType::Timestamp { .. }, _)) => {
                Keeps::InvalidDates
            }
            _ => Keeps::Spelling,
        };
        Self { is_verified: reading.is_verified, keeps }
    }

    /// `as_usual` reads the cell as that of any other field.
    pub fn read<'a>(
        self,
        field: &FileField,
        text: &'a str,
        as_usual: impl FnOnce() -> Read<'a>,
    ) -> Read<'a> {
        let (kind, cell) = (field.column.kind(), verbatim::read(text));
        if !self.is_verified {
            let is_plain = kind != ValueKind::Json && !verbatim::is_marked(text);
            return match is_plain {
                true => as_usual().or_else(|error| meaning(field, cell).map_err(|_| error)),
                false => meaning(field, cell),
            };
        }
        let float = if let Value::Decimal(digits) = &cell { verbatim::float(digits) } else { None };
        match (self.keeps, float) {
            (Keeps::Everything(affinity), Some(float)) if affinity != Affinity::Text => {
                Ok(Value::Float(float))
            }
            (Keeps::Everything(_), _) if kind != ValueKind::Decimal => Ok(match cell {
                Value::Decimal(digits) => Value::Text(digits),
                cell => cell,
            }),
            (Keeps::Everything(_), _) => Ok(cell),
            (keeps, _) => meaning(field, cell.clone()).or_else(|error| match cell {
                Value::Text(_) if keeps == Keeps::InvalidDates => Ok(cell),
                Value::Decimal(_) if kind == ValueKind::Decimal => Ok(cell),
                _ => Err(error),
            }),
        }
    }
}

/// The field's value; but a document keeps its text.
fn meaning<'a>(field: &FileField, cell: Value<'a>) -> Read<'a> {
    let column = field.column;
    if column.kind() == ValueKind::Json {
        column.normalize(cell.borrowed())?;
        return cell.into_text().map(Value::Json);
    }
    // Digits may have been a float of SQLite's, with what that means to a date or a `scale`.
    let float = if let Value::Decimal(digits) = &cell { verbatim::float(digits) } else { None };
    match (column.normalize(cell), float) {
        (Err(_), Some(float)) => column.normalize(Value::Float(float)),
        (value, _) => value,
    }
}
