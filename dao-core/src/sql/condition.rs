//! The tree of a `WHERE` clause.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::{Backend, Select, SqlWriter, TextMatch, storage};
use crate::entity::{EntityDef, Role};
use crate::error::{Error, ErrorKind, Result};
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
    /// The column equals column `selected` in a row of another query. False if it is NULL.
    InSelect {
        column: usize,
        select: Box<Select>,
        selected: usize,
    },
    /// False if the column is NULL.
    Text {
        column: usize,
        how: TextMatch,
        text: String,
    },
    /// Compares exactly as `ORDER BY` does, with a cell that was read as a [`CursorCell`](super::CursorCell).
    Sorts {
        column: usize,
        op: Comparison,
        cell: Value<'static>,
    },
    /// The row is stored in none of these partitions or inheriting tables, by their numbers.
    #[cfg(feature = "files")]
    NotStoredIn(Vec<u32>),
    /// Fails the statement that it is part of.
    Refused(Refusal),
}

/// An error from building a query, kept until the query runs.
#[derive(Debug, Clone)]
pub(crate) struct Refusal {
    kind: ErrorKind,
    message: String,
    fields: Vec<&'static str>,
}

impl Refusal {
    pub fn to_error(&self) -> Error {
        Error::message(self.kind, &self.message).with_fields(self.fields.clone())
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self { kind: error.kind(), message: error.to_string(), fields: error.fields().to_vec() }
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

impl Comparison {
    pub fn sql(self) -> &'static str {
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
            Condition::All(parts) => {
                if self.backend == Backend::Sqlite && parts.len() > 1 {
                    self.spans_and(condition);
                }
                return self.junction(&listed(parts, true), " AND ", "1 = 1");
            }
            Condition::Any(parts) => return self.junction(&listed(parts, false), " OR ", "1 = 0"),
            Condition::Not(inner) => match **inner {
                Condition::IsNull(column) => self.null_test(column, false),
                _ => {
                    self.push("(").condition(inner)?;
                    self.push(") IS NOT TRUE")
                }
            },
            Condition::IsNull(column) => self.null_test(*column, true),
            Condition::Compare { column, op, value } => return self.compare(*column, *op, value),
            Condition::In { columns, values } => return self.in_list(columns, values),
            Condition::InSelect { column, select, selected } => {
                return self.in_select(*column, select, *selected);
            }
            Condition::Text { column, how, text } => return self.text_match(*column, *how, text),
            Condition::Sorts { column, op, cell } => return self.sorts(*column, *op, cell),
            #[cfg(feature = "files")]
            Condition::NotStoredIn(tables) => {
                let numbers: Vec<_> = tables.iter().map(u32::to_string).collect();
                self.push("tableoid <> ALL ('{").push(&numbers.join(",")).push("}')")
            }
            Condition::Refused(refusal) => return Err(refusal.to_error()),
        };
        Ok(())
    }

    /// On a composite value, PostgreSQL's `IS NULL` and `IS NOT NULL` speak of its parts.
    pub fn null_test(&mut self, column: usize, is_null: bool) -> &mut Self {
        let may_be_composite =
            storage::text_cast(self.backend, &self.entity.columns[column]).is_some();
        self.column(column).push(match (may_be_composite, is_null) {
            (false, true) => " IS NULL",
            (false, false) => " IS NOT NULL",
            (true, true) => " IS NOT DISTINCT FROM NULL",
            (true, false) => " IS DISTINCT FROM NULL",
        })
    }

    /// SQLite counts each link of a chain towards its limit on depth, so chains are halved. The
    /// last part stays at the top, since that is where a filter keeps its deepest one.
    fn junction(&mut self, parts: &[Condition], operator: &str, if_empty: &str) -> Result<()> {
        match parts {
            [] => self.push(if_empty),
            [only] => return self.condition(only),
            [rest @ .., last] => {
                self.push("(").halves(rest, operator)?;
                self.push(operator).condition(last)?;
                self.push(")")
            }
        };
        let most = self.backend.max_params();
        if self.param_count() > most {
            let message = format!(
                "the statement has more than the {most} values that {} takes",
                self.backend
            );
            return Err(Error::input(message).hint("`is_in` takes a list of any length"));
        }
        Ok(())
    }

    fn halves(&mut self, parts: &[Condition], operator: &str) -> Result<()> {
        if let [only] = parts {
            return self.condition(only);
        }
        let (left, right) = parts.split_at(parts.len() / 2);
        self.push("(").halves(left, operator)?;
        self.push(operator).halves(right, operator)?;
        self.push(")");
        Ok(())
    }
}

/// Turns the equalities of a long `OR`, or the negated ones of a long `AND`, into one list for each
/// column. A list has no limit on its length, and is planned much faster.
fn listed(parts: &[Condition], negated: bool) -> Cow<'_, [Condition]> {
    const LONG: usize = 64;
    if parts.len() < LONG {
        return parts.into();
    }
    let (mut lists, mut others) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
    for part in parts {
        let equality = match part {
            Condition::Not(inner) if negated => Some(&**inner),
            part => Some(part).filter(|_| !negated),
        };
        match equality {
            Some(Condition::Compare { column, op: Comparison::Eq, value }) => {
                lists.entry(*column).or_default().push(value.clone());
            }
            _ => others.push(part),
        }
    }
    if lists.is_empty() {
        return parts.into();
    }
    let lists =
        lists.into_iter().map(|(column, values)| Condition::In { columns: vec![column], values });
    let lists = lists.map(|list| if negated { list.negated() } else { list });
    lists.chain(others.into_iter().cloned()).collect()
}
