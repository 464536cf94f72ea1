//! Expressions and conditions in the words of the struct, for messages, headers and cursors.

use std::fmt::{self, Display, Formatter};

use super::{
    Aggregate, Bound, Condition, Expr, Function, JsonStep, Op, Related, SortTerm, TextMatch,
};
use crate::entity::EntityDef;
use crate::value::Value;

/// A part of a tree, with what it takes to print it.
#[derive(Clone, Copy)]
struct Shown<'a, T> {
    node: &'a T,
    entity: &'static EntityDef,
    with_values: bool,
}

impl Expr {
    /// Such as `customer.name` or `(price * ?)`. It leaves the values out, as the log does.
    pub fn describe(&self, entity: &'static EntityDef) -> String {
        Shown { node: self, entity, with_values: false }.to_string()
    }

    /// Tells it from any other. Cursors hold a hash of this, so the wording never changes.
    pub fn identity(&self, entity: &'static EntityDef) -> String {
        Shown { node: self, entity, with_values: true }.to_string()
    }
}

impl Condition {
    /// Such as `(age >= ? and name.starts_with(?))`.
    pub fn describe(&self, entity: &'static EntityDef) -> String {
        Shown { node: self, entity, with_values: false }.to_string()
    }
}

impl<'a, T> Shown<'a, T> {
    fn of<U>(&self, node: &'a U) -> Shown<'a, U> {
        self.within(self.entity, node)
    }

    fn within<U>(&self, entity: &'static EntityDef, node: &'a U) -> Shown<'a, U> {
        Shown { node, entity, with_values: self.with_values }
    }

    fn list<U>(&self, f: &mut Formatter<'_>, separator: &str, nodes: &'a [U]) -> fmt::Result
    where
        Shown<'a, U>: Display,
    {
        nodes.iter().enumerate().try_for_each(|(position, node)| {
            write!(f, "{}{}", if position > 0 { separator } else { "" }, self.of(node))
        })
    }
}

impl Display for Shown<'_, Value<'static>> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.with_values { self.node.fmt(f) } else { f.write_str("?") }
    }
}

impl Display for Shown<'_, Expr> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.node {
            Expr::Column(column) => f.write_str(self.entity.columns[*column].field),
            Expr::Path(hop, inner) => {
                write!(f, "{}.{}", hop.relation.name, self.within(hop.target(), &**inner))
            }
            Expr::Computed(computed) => self.of(&computed.op).fmt(f),
        }
    }
}

impl Display for Shown<'_, Op> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.node {
            Op::Value(value) => self.of(value).fmt(f),
            Op::Arithmetic(op, left, right) => {
                write!(f, "({}{}{})", self.of(left), op.sign(), self.of(right))
            }
            Op::Coalesce(first, second) => {
                write!(f, "{}.unwrap_or({})", self.of(first), self.of(second))
            }
            Op::Case(branches, otherwise) => {
                for (condition, value) in branches {
                    write!(f, "when({}, {}).", self.of(condition), self.of(value))?;
                }
                write!(f, "otherwise({})", self.of(otherwise))
            }
            Op::Test(condition) => self.of(condition).fmt(f),
            Op::Concat(left, right) => write!(f, "{}.concat({})", self.of(left), self.of(right)),
            Op::CharCount(text) => write!(f, "{}.char_count", self.of(text)),
            Op::Substring { text, start, length } => {
                write!(f, "{}.substring({start}, {length})", self.of(text))
            }
            Op::DatePart(part, date) => write!(f, "{}.{}", self.of(date), part.name()),
            Op::StartOf(period, date) => write!(f, "{}.start_of_{}", self.of(date), period.name()),
            Op::JsonAt(document, path) => {
                self.of(document).fmt(f)?;
                path.iter().try_for_each(|step| match step {
                    JsonStep::Key(key) => write!(f, ".{key}"),
                    JsonStep::Index(index) => write!(f, "[{index}]"),
                })
            }
            Op::Fragment(fragment) => {
                f.write_str(&fragment.sql)?;
                fragment.bound.iter().filter(|_| self.with_values).try_for_each(|bound| match bound
                {
                    Bound::Value(it) => {
                        write!(f, ", {}", it.value.as_ref().unwrap_or(&Value::Null))
                    }
                    Bound::Expr(_, expr) => write!(f, ", {}", self.of(expr)),
                })
            }
            Op::Aggregate(aggregate) => self.of(aggregate).fmt(f),
            Op::OfRelated(related, aggregate) => {
                write!(f, "{}.{}", self.of(&**related), self.within(related.target(), aggregate))
            }
            Op::Refused(_) => f.write_str("error"),
        }
    }
}

impl Display for Shown<'_, Aggregate> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.node.of.iter().try_for_each(|of| write!(f, "{}.", self.of(of)))?;
        f.write_str(match self.node.function {
            Function::Count => "count",
            Function::CountDistinct => "count_distinct",
            Function::Sum => "sum",
            Function::Average => "avg",
            Function::Min => "min",
            Function::Max => "max",
        })?;
        match &self.node.filter {
            all if all.is_always_true() => Ok(()),
            filter => write!(f, ".filter({})", self.of(filter)),
        }
    }
}

impl Display for Shown<'_, Related> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (related, there) = (self.node, self.within(self.node.target(), self.node));
        related.via.iter().try_for_each(|hop| write!(f, "{}.", hop.relation.name))?;
        f.write_str(related.relation.name)?;
        f.write_str(if related.with_deleted { ".with_deleted" } else { "" })?;
        if !related.condition.is_always_true() {
            write!(f, ".filter({})", there.of(&related.condition))?;
        }
        let Some(limit) = related.limit else { return Ok(()) };
        write!(f, ".first({limit} by ")?;
        there.list(f, ",", &related.order)?;
        f.write_str(")")
    }
}

impl Display for Shown<'_, SortTerm> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.node.descending { "-" } else { "" }, self.of(&self.node.by))
    }
}

impl<'a> Display for Shown<'a, Condition> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let junction = |f: &mut Formatter<'_>, parts: &'a [Condition], word, if_empty| match parts {
            [] => f.write_str(if_empty),
            [only] => self.of::<Condition>(only).fmt(f),
            _ => f.write_str("(").and(self.list(f, word, parts)).and(f.write_str(")")),
        };
        match self.node {
            Condition::All(parts) => junction(f, &parts[..], " and ", "true"),
            Condition::Any(parts) => junction(f, &parts[..], " or ", "false"),
            Condition::Not(inner) => write!(f, "not {}", self.of(&**inner)),
            Condition::IsNull(subject) => write!(f, "{}.is_null", self.of(subject)),
            Condition::Compare { subject, op, value }
            | Condition::Sorts { subject, op, cell: value } => {
                write!(f, "{}{}{}", self.of(subject), op.sign(), self.of(value))
            }
            Condition::CompareTo { subject, op, other } => {
                write!(f, "{}{}{}", self.of(subject), op.sign(), self.of(other))
            }
            Condition::In { subjects, values } => {
                self.list(f, "+", subjects)?;
                f.write_str(".is_in(")?;
                if self.with_values { self.list(f, ", ", values) } else { f.write_str("?") }?;
                f.write_str(")")
            }
            Condition::InSelect { subject, select, selected, .. } => write!(
                f,
                "{}.in_query({}.{} where {})",
                self.of(subject),
                select.entity.name,
                self.within(select.entity, selected),
                self.within(select.entity, &select.condition)
            ),
            Condition::Text { subject, how, text } => {
                let text = if self.with_values { text } else { "?" };
                write!(f, "{}.{}({text})", self.of(subject), method(*how))
            }
            Condition::TextOf { subject, how, part } => {
                write!(f, "{}.{}({})", self.of(subject), method(*how), self.of(part))
            }
            Condition::Has { list, element } => {
                write!(f, "{}.has({})", self.of(list), self.of(element))
            }
            Condition::Matches(hop, inner) => {
                write!(f, "{}.matches({})", hop.relation.name, self.within(hop.target(), &**inner))
            }
            Condition::Exists(related, inner) => {
                let inner = self.within(related.target(), &**inner);
                write!(f, "{}.any({inner})", self.of(&**related))
            }
            #[cfg(feature = "files")]
            Condition::NotStoredIn(_) => f.write_str("stored here"),
            Condition::Refused(_) => f.write_str("error"),
        }
    }
}

fn method(how: TextMatch) -> &'static str {
    match how {
        TextMatch::Contains => "contains",
        TextMatch::StartsWith => "starts_with",
        TextMatch::EndsWith => "ends_with",
        TextMatch::Like => "like",
        TextMatch::EqualsIgnoringCase => "eq_ignore_case",
        TextMatch::ContainsIgnoringCase => "contains_ignore_case",
        TextMatch::StartsWithIgnoringCase => "starts_with_ignore_case",
    }
}
