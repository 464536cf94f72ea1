//! The tree of a `WHERE` clause.

use std::any::Any;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::{Expr, Hop, Related, Select};
use crate::entity::{EntityDef, Role};
use crate::sql::Refusal;
use crate::value::Value;

/// A condition with two truth values: where SQL would say "unknown", it is false.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Condition {
    /// True if empty.
    All(Vec<Condition>),
    /// False if empty.
    Any(Vec<Condition>),
    Not(Box<Condition>),
    IsNull(Expr),
    /// False if either side is NULL.
    Compare {
        subject: Expr,
        op: Comparison,
        value: Value<'static>,
    },
    /// The same, but that two NULLs are equal.
    CompareTo {
        subject: Expr,
        op: Comparison,
        other: Expr,
    },
    /// The subjects equal one of the rows, which `values` holds one after the other.
    In {
        subjects: Vec<Expr>,
        values: Vec<Value<'static>>,
    },
    /// The subject equals `selected` in a row of another query. False if it is NULL.
    InSelect {
        subject: Expr,
        select: Box<Select>,
        selected: Expr,
        origin: Origin,
    },
    /// False if the subject is NULL.
    Text {
        subject: Expr,
        how: TextMatch,
        text: String,
    },
    /// The same for a text that differs from row to row. `how` minds case and is no pattern.
    TextOf {
        subject: Expr,
        how: TextMatch,
        part: Expr,
    },
    /// The list has this element, which is not NULL.
    Has {
        list: Expr,
        element: Value<'static>,
    },
    /// Compares exactly as `ORDER BY` does, with a cell that was read for a cursor.
    Sorts {
        subject: Expr,
        op: Comparison,
        cell: Value<'static>,
    },
    /// There is a row at the other end, and it matches.
    Matches(Hop, Box<Condition>),
    /// One of the related rows matches.
    Exists(Box<Related>, Box<Condition>),
    /// The row is stored in none of these partitions or inheriting tables, by their numbers.
    #[cfg(feature = "files")]
    NotStoredIn(Vec<u32>),
    /// Fails the statement that it is part of.
    Refused(Refusal),
}

/// The database that an inner query was made for. Only the layer that runs queries knows its type.
/// Filters hold this, and nothing in it is left half done by a panic.
#[derive(Debug)]
pub(crate) struct Origin(pub AssertUnwindSafe<Arc<dyn Any + Send + Sync>>);

impl Clone for Origin {
    fn clone(&self) -> Self {
        Self(AssertUnwindSafe(Arc::clone(&self.0)))
    }
}

impl PartialEq for Origin {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Comparison {
    Eq,
    Lt,
    Le,
    Gt,
    Ge,
}

/// How a text must relate to the given one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TextMatch {
    Contains,
    StartsWith,
    EndsWith,
    Like,
    EqualsIgnoringCase,
    ContainsIgnoringCase,
    StartsWithIgnoringCase,
}

impl Comparison {
    pub fn sign(self) -> &'static str {
        match self {
            Comparison::Eq => " = ",
            Comparison::Lt => " < ",
            Comparison::Le => " <= ",
            Comparison::Gt => " > ",
            Comparison::Ge => " >= ",
        }
    }

    /// Whether nothing below the operand matches.
    pub fn bounds_below(self) -> bool {
        !matches!(self, Comparison::Lt | Comparison::Le)
    }

    /// Whether nothing above the operand matches.
    pub fn bounds_above(self) -> bool {
        !matches!(self, Comparison::Gt | Comparison::Ge)
    }
}

impl Condition {
    pub const FALSE: Self = Condition::Any(Vec::new());
    pub const TRUE: Self = Condition::All(Vec::new());

    pub fn is_null(subject: impl Into<Expr>) -> Self {
        Condition::IsNull(subject.into())
    }

    /// The subject holds this value, which may be NULL.
    pub fn equals(subject: impl Into<Expr>, value: Value<'static>) -> Self {
        match value {
            Value::Null => Condition::is_null(subject),
            value => Condition::Compare { subject: subject.into(), op: Comparison::Eq, value },
        }
    }

    /// Each of the columns holds its value.
    pub fn matching(columns: &[usize], values: impl IntoIterator<Item = Value<'static>>) -> Self {
        let parts = columns.iter().zip(values);
        Condition::All(parts.map(|(&column, value)| Self::equals(column, value)).collect())
    }

    /// The columns hold one of the rows, which `values` has one after the other.
    pub fn among(columns: &[usize], values: Vec<Value<'static>>) -> Self {
        Condition::In { subjects: columns.iter().copied().map(Expr::Column).collect(), values }
    }

    pub fn is_always_true(&self) -> bool {
        matches!(self, Condition::All(parts) if parts.is_empty())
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
            Some(column) => self.and(Condition::is_null(column)),
            None => self,
        }
    }

    /// The parts that must all hold.
    pub fn conjuncts(&self) -> Vec<&Condition> {
        match self {
            Condition::All(parts) => parts.iter().flat_map(Self::conjuncts).collect(),
            single => vec![single],
        }
    }
}
