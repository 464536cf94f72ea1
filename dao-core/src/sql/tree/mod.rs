//! Statements as plain data, the same for every database.
//!
//! Each expression and condition is about the rows of one entity, which the node around it names.

mod condition;
mod describe;
mod expr;
mod placement;
mod relation;
mod select;
mod walk;
mod write;

pub(crate) use condition::{Comparison, Condition, Origin, TextMatch};
pub use expr::Period;
pub(crate) use expr::{
    Aggregate, Arithmetic, Bound, DatePart, Expr, Fragment, Function, JsonStep, Op, QUOTIENT_PLACES,
};
pub(crate) use relation::{Hop, Related};
pub(crate) use select::{Grouping, RowLock, Select, SortTerm, total_order};
pub(crate) use walk::{Node, Reach};
pub(crate) use write::{Insert, NewValue, Returning, RowUpdate, Update};
