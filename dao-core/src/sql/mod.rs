//! Statements as plain data, and their text for each database. Nothing here does I/O.

mod abilities;
mod literal;
pub(crate) mod named;
mod render;
mod statement;
pub(crate) mod storage;
mod tree;

pub(crate) use abilities::{Abilities, BatchUpdate, NewKey};
#[cfg(feature = "sqlite")]
pub(crate) use render::sqlite::{NO_DATE, functions as sqlite_functions};
pub(crate) use render::{CursorCell, Facts, Fixed, SqlWriter, fitted, sequences};
pub(crate) use statement::{Access, Param, Refusal, Statement};
pub use tree::Period;
pub(crate) use tree::{
    Aggregate, Arithmetic, Bound, Comparison, Condition, DatePart, Expr, Fragment, Function,
    Grouping, Hop, Insert, JsonStep, NewValue, Node, Op, Origin, Reach, Related, Returning,
    RowLock, RowUpdate, Select, SortTerm, TextMatch, Update, total_order,
};

pub use crate::backend::{Backend, Dialect};
