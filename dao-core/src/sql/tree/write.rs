//! Inserts and updates. Their values are in the stored form.

use super::{Comparison, Condition, Expr};
use crate::value::Value;

pub(crate) struct Insert<'a> {
    pub columns: &'a [usize],
    pub rows: usize,
    /// Row after row. Parameters past its end are left NULL, for a driver to fill in.
    pub values: Vec<Value<'a>>,
    /// It gives values for columns that the database would otherwise supply.
    pub overrides_identity: bool,
    pub returning: Returning,
}

/// Every assignment reads the old row, unless the database [assigns in turn](crate::sql::Abilities).
pub(crate) struct Update<'a> {
    pub assignments: Vec<(usize, NewValue<'a>)>,
    pub condition: &'a Condition,
    pub returning: Returning,
}

pub(crate) enum NewValue<'a> {
    Stored(Value<'a>),
    /// A cell that reads as this value keeps its own spelling.
    UnlessHeld(Value<'a>),
    /// The old value plus this. The statement fails if the old one compares so with the limit.
    Plus {
        amount: Value<'a>,
        beyond: Option<(Comparison, Value<'a>)>,
    },
    /// The statement fails if this does not fit the field.
    Computed(Expr),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Returning {
    Nothing,
    /// All columns of each row.
    Rows,
    /// A row for each one that was reached, where the database would not count them.
    Marks,
}

/// One of several rows that a statement updates, each with values of its own.
pub(crate) struct RowUpdate<'a> {
    pub values: &'a [Value<'a>],
    /// As the fields hold it.
    pub key: &'a [Value<'static>],
    /// The version that the row must still have.
    pub version: Option<&'a Value<'static>>,
}
