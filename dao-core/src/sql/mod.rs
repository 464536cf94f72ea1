//! Statements as text and parameters, for each database. Nothing here does I/O.

mod backend;
mod comparison;
mod condition;
mod list;
pub(crate) mod named;
mod select;
mod statement;
pub(crate) mod storage;
mod writer;

pub use backend::{Backend, Dialect};
pub(crate) use condition::{Comparison, Condition};
pub(crate) use select::{Select, total_order};
pub(crate) use statement::{Access, Param, Statement};
pub(crate) use writer::{Fixed, SqlWriter};
