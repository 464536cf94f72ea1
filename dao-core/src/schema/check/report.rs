//! What a check found.

use std::fmt;

use crate::error::{Error, ErrorKind, Result};

/// Every difference between the entities and the database, from
/// [`Registry::check`](crate::Registry::check). It prints one problem a line.
#[derive(Debug, Clone)]
#[must_use = "a failed check is only reported here; see `is_ok` and `into_result`"]
#[non_exhaustive]
pub struct CheckReport {
    pub(super) entities: usize,
    pub(super) problems: Vec<Problem>,
}

impl CheckReport {
    /// Whether there is no error. There may be warnings.
    pub fn is_ok(&self) -> bool {
        self.count(Severity::Error) == 0
    }

    /// The errors and warnings, by entity.
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    /// The report if it [`is_ok`](Self::is_ok), or else a [`Schema`](ErrorKind::Schema) error with
    /// its text.
    pub fn into_result(self) -> Result<Self> {
        if self.is_ok() {
            Ok(self)
        } else {
            Err(Error::message(ErrorKind::Schema, self.to_string()))
        }
    }

    fn count(&self, severity: Severity) -> usize {
        self.problems.iter().filter(|problem| problem.severity == severity).count()
    }

    /// The report's last line.
    fn summary(&self) -> String {
        format!(
            "checked {}: {}, {}",
            counted(self.entities as u64, "entity", "entities"),
            counted(self.count(Severity::Error) as u64, "error", "errors"),
            counted(self.count(Severity::Warning) as u64, "warning", "warnings")
        )
    }
}

fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

impl fmt::Display for CheckReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for problem in &self.problems {
            writeln!(f, "{problem}")?;
        }
        f.write_str(&self.summary())
    }
}

/// One difference between an entity and its table. For a problem with the server as a whole, the
/// names and the file are empty, and the line is 0.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// Whether it fails the check.
    pub severity: Severity,
    /// What differs.
    pub kind: ProblemKind,
    /// The entity's name in the registry.
    pub entity: &'static str,
    /// The struct's name.
    pub type_name: &'static str,
    /// The entity's table or view.
    pub table: &'static str,
    /// The field, if the problem has one.
    pub field: Option<&'static str>,
    /// The column, unless the problem is with the whole table.
    pub column: Option<String>,
    /// The source file of the struct.
    pub file: &'static str,
    /// The line of the field, or else of the struct.
    pub line: u32,
    /// The `#[sql]` method, if the problem is with one. The file and the line are then its own.
    pub method: Option<&'static str>,
    /// What is wrong, and what to do about it.
    pub message: String,
    pub(super) is_query: bool,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.type_name.is_empty() {
            return write!(f, "{}: {}", self.severity, self.message);
        }
        write!(f, "{}:{}: {}: {}", self.file, self.line, self.severity, self.type_name)?;
        if let Some(method) = self.method {
            return write!(f, " (method `{method}`): {}", one_line(&self.message));
        }
        if let Some(field) = self.field {
            write!(f, ".{field}")?;
        }
        let rest = match &self.column {
            Some(column) if self.is_query => {
                format!("column `{column}` of its query): {}", self.message)
            }
            None if self.is_query => format!("its query): {}", self.message),
            Some(column) => format!("column `{column}` of `{}`): {}", self.table, self.message),
            None => format!("table `{}`): {}", self.table, self.message),
        };
        write!(f, " ({}", one_line(&rest))
    }
}

/// Escapes what would break a line or steer a terminal; a database's names can hold anything.
pub(crate) fn one_line(text: &str) -> String {
    let escaped = |letter: char| match letter.is_control() {
        true => letter.escape_default().to_string(),
        false => letter.to_string(),
    };
    text.chars().map(escaped).collect()
}

/// How bad a [`Problem`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// Some values would be refused or changed, or a declared constraint is not enforced.
    Warning,
    /// Ordinary reads or writes fail, or give wrong results.
    Error,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Severity::Warning => "warning",
            Severity::Error => "error",
        })
    }
}

/// What a [`Problem`] is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ProblemKind {
    /// The table or view does not exist, or cannot be read.
    MissingTable,
    /// A field's column does not exist.
    MissingColumn,
    /// The column's type does not convert to the field's, or not for every value.
    Type,
    /// One of the field and the column takes NULL, and the other does not.
    Nullability,
    /// Inserts leave out a column that needs a value.
    RequiredColumn,
    /// Writes go to a view, or to a column that the database supplies.
    NotWritable,
    /// Nothing keeps two rows from having the same key.
    KeyNotUnique,
    /// No constraint backs a `unique`, `references`, `on_delete` or `ignore_case` attribute.
    MissingConstraint,
    /// The table's storage engine cannot roll back.
    NoTransactions,
    /// The database would refuse to read the rows, or to sort them by a field.
    Unreadable,
    /// The table has rows or values that reads and exports do not see.
    HiddenRows,
    /// The database works out a value in another time zone than for its other clients.
    TimeZone,
    /// Something holds on this Galera node only: its locks, an `exclusive` flag, or a table's rows.
    NodeLocal,
    /// No index backs an `index` attribute.
    MissingIndex,
    /// The database does not take the statement of a `#[sql]` method.
    InvalidSql,
}
