//! A value for each row: a column, one of a related row, or something computed from those.

use std::sync::Arc;

use super::{Condition, Hop, Node, Related};
use crate::entity::{ColumnDef, EntityDef, FieldType};
use crate::error::Error;
use crate::sql::Refusal;
use crate::sql::named::Argument;
use crate::value::{Value, ValueError};

/// The decimal places to which a quotient or a mean of decimals is rounded, half away from zero.
pub(crate) const QUOTIENT_PLACES: usize = 12;
/// Bounds the recursion of everything that walks an expression, here and in the database.
const DEEPEST: usize = 200;
/// MySQL joins no more than 61 tables.
const LONGEST_PATH: usize = 60;
/// An expression that is used twice counts twice, because its text is written twice.
const MOST_NODES: usize = 100_000;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Expr {
    /// A position in the entity's columns.
    Column(usize),
    /// An expression of the related row, or NULL if there is none.
    Path(Hop, Arc<Expr>),
    Computed(Arc<Computed>),
}

#[derive(Debug)]
pub(crate) struct Computed {
    pub op: Op,
    /// Describes the result, as if it were a field.
    pub field: ColumnDef,
    pub(super) depth: usize,
    pub(super) nodes: usize,
}

/// Unless it says otherwise, each gives NULL for a NULL operand.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Op {
    Value(Value<'static>),
    /// In the type of the result. NULL for a zero divisor.
    Arithmetic(Arithmetic, Expr, Expr),
    /// The second if the first is NULL.
    Coalesce(Expr, Expr),
    Case(Vec<(Condition, Expr)>, Expr),
    /// Never NULL.
    Test(Condition),
    Concat(Expr, Expr),
    CharCount(Expr),
    /// Counts characters from 0.
    Substring {
        text: Expr,
        start: usize,
        length: usize,
    },
    DatePart(DatePart, Expr),
    StartOf(Period, Expr),
    /// NULL unless the document has a value of the result's type there.
    JsonAt(Expr, Vec<JsonStep>),
    Fragment(Fragment),
    /// Over the rows of a group.
    Aggregate(Aggregate),
    /// Over the related rows.
    OfRelated(Box<Related>, Aggregate),
    /// Fails the statement that it is part of.
    Refused(Refusal),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DatePart {
    Year,
    Month,
    Day,
}

/// A stretch of the calendar, for `start_of`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Period {
    /// It starts on 1 January.
    Year,
    /// It starts on the month's first day.
    Month,
    /// The ISO week, which starts on Monday.
    Week,
    /// It starts at midnight.
    Day,
    /// It starts on the hour.
    Hour,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum JsonStep {
    Key(String),
    Index(u32),
}

/// The user's own SQL, with something bound to each `:name`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Fragment {
    pub sql: Arc<str>,
    pub bound: Vec<Bound>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Bound {
    Value(Argument),
    Expr(String, Expr),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Aggregate {
    pub function: Function,
    /// Without it, the rows themselves are counted. NULLs are passed over.
    pub of: Option<Expr>,
    pub filter: Condition,
}

/// Without values, a count and a sum are zero and the others NULL.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Function {
    Count,
    CountDistinct,
    Sum,
    Average,
    Min,
    Max,
}

impl Expr {
    /// One that is too large is dropped at once, while that is still safe.
    pub fn computed(op: Op, ty: FieldType, scale: Option<u16>) -> Self {
        let field = ColumnDef::computed(ty, scale);
        let mut computed = Computed { op, field, depth: 1, nodes: 1 };
        let (mut depth, mut nodes) = (1, 1_usize);
        computed.op.each_child(&mut |child| {
            let (child_depth, child_nodes) = child.extent();
            (depth, nodes) = (depth.max(child_depth + 1), nodes.saturating_add(child_nodes));
        });
        match depth > DEEPEST || nodes > MOST_NODES {
            false => (computed.depth, computed.nodes) = (depth, nodes),
            true => {
                let message = format!(
                    "the expression is nested more than {DEEPEST} levels deep, or has more than {MOST_NODES} parts"
                );
                computed.op = Op::Refused(Error::input(message).into());
            }
        }
        Expr::Computed(Arc::new(computed))
    }

    /// The same expression, of the row that these hops lead to.
    pub fn behind(self, hops: &[Hop]) -> Self {
        if !hops.is_empty() && hops.len() + self.hops().len() > LONGEST_PATH {
            let error = Error::input(format!("a path has more than {LONGEST_PATH} relations"));
            let ty = self.field(hops[hops.len() - 1].target()).ty;
            return Self::computed(Op::Refused(error.into()), ty, None);
        }
        hops.iter().rev().fold(self, |inner, hop| Expr::Path(*hop, Arc::new(inner)))
    }

    /// The hops that lead to the row which it is about.
    pub fn hops(&self) -> Vec<Hop> {
        let (mut hops, mut expr) = (Vec::new(), self);
        while let Expr::Path(hop, inner) = expr {
            hops.push(*hop);
            expr = inner;
        }
        hops
    }

    /// Describes the values. Behind a path they can be NULL, whatever it says.
    #[inline]
    pub fn field<'a>(&'a self, entity: &'static EntityDef) -> &'a ColumnDef {
        match self {
            Expr::Column(column) => &entity.columns[*column],
            Expr::Path(hop, inner) => inner.field(hop.target()),
            Expr::Computed(computed) => &computed.field,
        }
    }

    /// The column that holds the values, unless they are computed.
    pub fn origin(&self, entity: &'static EntityDef) -> Option<(&'static EntityDef, usize)> {
        match self {
            Expr::Column(column) => Some((entity, *column)),
            Expr::Path(hop, inner) => inner.origin(hop.target()),
            Expr::Computed(_) => None,
        }
    }

    /// The same, also for the least or the greatest of a column's values.
    pub fn chosen_from(&self, entity: &'static EntityDef) -> Option<(&'static EntityDef, usize)> {
        let (aggregate, entity) = match (self, self.op()) {
            (Expr::Path(hop, inner), _) => return inner.chosen_from(hop.target()),
            (_, Some(Op::Aggregate(aggregate))) => (aggregate, entity),
            (_, Some(Op::OfRelated(related, aggregate))) => (aggregate, related.target()),
            _ => return self.origin(entity),
        };
        let is_extreme = matches!(aggregate.function, Function::Min | Function::Max);
        aggregate.of.as_ref().filter(|_| is_extreme)?.chosen_from(entity)
    }

    /// Whether the database can give NULL for it, if only because a required parent is missing.
    pub fn may_be_null(&self, entity: &'static EntityDef) -> bool {
        match self {
            Expr::Column(column) => entity.columns[*column].ty.nullable,
            Expr::Path(..) => true,
            Expr::Computed(computed) => match &computed.op {
                _ if computed.field.ty.nullable => true,
                Op::Test(_) | Op::Aggregate(_) | Op::OfRelated(..) => false,
                _ => Node::Expr(self).any(&mut |node| matches!(node, Node::Expr(Expr::Path(..)))),
            },
        }
    }

    /// Names the expression that a value was refused for.
    #[cold]
    pub fn error(&self, entity: &'static EntityDef, reason: ValueError) -> Error {
        match self.origin(entity) {
            Some((entity, column)) => entity.value_error(column, None, reason),
            None => Error::from(reason).context(format_args!(
                "`{}` of {}",
                self.describe(entity),
                entity.type_name
            )),
        }
    }

    pub fn op(&self) -> Option<&Op> {
        if let Expr::Computed(computed) = self { Some(&computed.op) } else { None }
    }
}

impl From<usize> for Expr {
    fn from(column: usize) -> Self {
        Expr::Column(column)
    }
}

impl PartialEq for Computed {
    fn eq(&self, other: &Self) -> bool {
        self.op == other.op && self.field.kind() == other.field.kind()
    }
}

impl Arithmetic {
    pub fn sign(self) -> &'static str {
        match self {
            Arithmetic::Add => " + ",
            Arithmetic::Subtract => " - ",
            Arithmetic::Multiply => " * ",
            Arithmetic::Divide => " / ",
        }
    }
}

impl DatePart {
    pub fn name(self) -> &'static str {
        match self {
            DatePart::Year => "year",
            DatePart::Month => "month",
            DatePart::Day => "day",
        }
    }
}

impl Period {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Period::Year => "year",
            Period::Month => "month",
            Period::Week => "week",
            Period::Day => "day",
            Period::Hour => "hour",
        }
    }
}

impl JsonStep {
    /// The steps in the language of SQL's own JSON paths.
    pub fn path(steps: &[Self]) -> String {
        let step = |step: &Self| match step {
            JsonStep::Key(key) => format!(".{}", serde_json::Value::from(key.as_str())),
            JsonStep::Index(index) => format!("[{index}]"),
        };
        ["$".to_owned()].into_iter().chain(steps.iter().map(step)).collect()
    }
}

impl Fragment {
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.bound.iter().filter_map(|bound| match bound {
            Bound::Expr(_, expr) => Some(expr),
            Bound::Value(_) => None,
        })
    }
}
