//! Statements as text and parameters, for each database. Nothing here does I/O.

mod comparison;
mod condition;
mod given;
mod list;
pub(crate) mod mysql_columns;
pub(crate) mod named;
mod order;
mod pattern;
mod select;
mod spellings;
mod sqlite_dates;
mod sqlite_decimals;
mod statement;
pub(crate) mod storage;
mod writer;

pub(crate) use condition::{Comparison, Condition};
pub(crate) use order::{CursorCell, total_order};
pub(crate) use pattern::TextMatch;
pub(crate) use select::{RowLock, Select};
#[cfg(feature = "sqlite")]
pub(crate) use sqlite_dates::NO_DATE;
pub(crate) use statement::{Access, Param, Statement};
pub(crate) use writer::{Fixed, SqlWriter};

pub use crate::backend::{Backend, Dialect};
