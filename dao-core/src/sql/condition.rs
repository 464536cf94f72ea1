//! The tree of a `WHERE` clause.

use super::SqlWriter;
use crate::entity::{EntityDef, Role};
use crate::error::Result;
use crate::value::Value;

/// A condition with two truth values: where SQL would say "unknown", it is false.
#[derive(Debug, Clone)]
pub(crate) enum Condition {
    /// True if empty.
    All(Vec<Condition>),
    /// False if empty.
    Any(Vec<Condition>),
    Not(Box<Condition>),
    IsNull(usize),
    /// False if either side is NULL.
    Compare {
        column: usize,
        op: Comparison,
        value: Value<'static>,
    },
    /// The columns equal one of the rows, which `values` holds one after the other.
    In {
        columns: Vec<usize>,
        values: Vec<Value<'static>>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Comparison {
    Eq,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Condition {
    pub const TRUE: Self = Condition::All(Vec::new());

    /// The column holds this value, which may be NULL.
    pub fn equals(column: usize, value: Value<'static>) -> Self {
        match value {
            Value::Null => Condition::IsNull(column),
            value => Condition::Compare { column, op: Comparison::Eq, value },
        }
    }

    /// Each of the columns holds its value.
    pub fn matching(columns: &[usize], values: impl IntoIterator<Item = Value<'static>>) -> Self {
        Condition::All(
            columns
                .iter()
                .zip(values)
                .map(|(&column, value)| Self::equals(column, value))
                .collect(),
        )
    }

    pub fn and(self, other: Condition) -> Self {
        match self {
            Condition::All(mut parts) => {
                parts.push(other);
                Condition::All(parts)
            }
            single => Condition::All(vec![single, other]),
        }
    }

    pub fn negated(self) -> Self {
        Condition::Not(Box::new(self))
    }

    /// Also passes over the soft-deleted rows, if the entity has any.
    pub fn and_live(self, entity: &EntityDef) -> Self {
        match entity.column_with(Role::DeletedAt) {
            Some(column) => self.and(Condition::IsNull(column)),
            None => self,
        }
    }
}

impl SqlWriter {
    /// Writes ` WHERE …`, or nothing if every row matches.
    pub fn where_clause(&mut self, condition: &Condition) -> Result<&mut Self> {
        if !matches!(condition, Condition::All(parts) if parts.is_empty()) {
            self.push(" WHERE ").condition(condition)?;
        }
        Ok(self)
    }

    /// Writes a condition so that it can stand beside `AND` and `OR`.
    pub fn condition(&mut self, condition: &Condition) -> Result<()> {
        match condition {
            Condition::All(parts) => return self.junction(parts, " AND ", "1 = 1"),
            Condition::Any(parts) => return self.junction(parts, " OR ", "1 = 0"),
            Condition::Not(inner) => match **inner {
                Condition::IsNull(column) => self.column(column).push(" IS NOT NULL"),
                _ => {
                    self.push("(").condition(inner)?;
                    self.push(") IS NOT TRUE")
                }
            },
            Condition::IsNull(column) => self.column(*column).push(" IS NULL"),
            Condition::Compare { column, op, value } => return self.compare(*column, *op, value),
            Condition::In { columns, values } => return self.in_list(columns, values),
        };
        Ok(())
    }

    /// Halves a long chain, because SQLite counts each link towards its limit on depth.
    fn junction(&mut self, parts: &[Condition], operator: &str, if_empty: &str) -> Result<()> {
        match parts {
            [] => self.push(if_empty),
            [only] => return self.condition(only),
            _ => {
                let (left, right) = parts.split_at(parts.len() / 2);
                self.push("(").junction(left, operator, if_empty)?;
                self.push(operator).junction(right, operator, if_empty)?;
                self.push(")")
            }
        };
        Ok(())
    }
}
