//! Entities against tables: checking them, creating them, and writing entities for them.

mod check;
mod create;
mod ddl;
mod diagram;
mod probe;
#[cfg(feature = "scaffold")]
pub(crate) mod scaffold;

pub use check::{CheckReport, Problem, ProblemKind, Severity};
#[cfg(feature = "cli")]
pub(crate) use diagram::kind_name;
#[cfg(feature = "migrate")]
pub(crate) use {
    check::one_line,
    ddl::{Definition, Plan as DdlPlan},
};

use crate::entity::ColumnDef;
use crate::sql::{Backend, storage};
use crate::value::Value;

/// How a `Uuid` field is written off PostgreSQL, which its `sql_type` decides.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum UuidForm {
    Hyphenated,
    Digits,
    Bytes,
}

impl UuidForm {
    fn of(backend: Backend, column: &ColumnDef) -> Self {
        match storage::for_column(backend, column, Value::Uuid([0; 16])) {
            Ok(Value::Bytes(_)) => Self::Bytes,
            Ok(Value::Text(_)) => Self::Digits,
            _ => Self::Hyphenated,
        }
    }
}
