//! Conditions, each so that it can stand beside `AND` and `OR`.

use std::borrow::Cow;

use super::SqlWriter;
use super::pattern::Pattern;
use crate::error::Error;
use crate::sql::{Comparison, Condition, Expr, Node};
use crate::value::{Value, ValueKind};

const AND: &str = " AND ";

impl SqlWriter {
    /// Writes ` WHERE …`, or nothing if every row matches.
    pub fn where_clause(&mut self, condition: &Condition) -> &mut Self {
        if condition.is_always_true() { self } else { self.push(" WHERE ").condition(condition) }
    }

    /// Writes ` AND …`, or nothing if every row matches.
    pub(super) fn and(&mut self, condition: &Condition) -> &mut Self {
        if condition.is_always_true() { self } else { self.push(" AND ").condition(condition) }
    }

    pub(super) fn condition(&mut self, condition: &Condition) -> &mut Self {
        match condition {
            _ if self.facts.is_compound && self.is_searched_there(condition) => {}
            Condition::All(_) | Condition::Any(_) => self.as_it_stands(condition),
            _ => self
                .keeping_collations(Node::Condition(condition), |sql| sql.as_it_stands(condition)),
        }
        self
    }

    fn as_it_stands(&mut self, condition: &Condition) {
        let renderer = self.renderer;
        match condition {
            Condition::All(parts) => {
                if parts.len() > 1 {
                    renderer.before_all(self, condition);
                }
                self.junction(&listed(parts, true), AND, "1 = 1");
            }
            Condition::Any(parts) => self.junction(&listed(parts, false), " OR ", "1 = 0"),
            Condition::Not(inner) => match &**inner {
                Condition::IsNull(subject) => self.null_test(subject, false),
                Condition::Exists(related, inner) => self.push("NOT ").exists(related, inner),
                inner => _ = self.push("(").condition(inner).push(") IS NOT TRUE"),
            },
            Condition::IsNull(subject) => self.null_test(subject, true),
            Condition::Compare { subject, op, value } => {
                let term = self.term(subject);
                self.compare(term, *op, value);
            }
            Condition::CompareTo { subject, op, other } => {
                let terms = [self.term(subject), self.term(other)];
                self.compare_terms(terms, *op);
            }
            Condition::In { values, .. } if values.is_empty() => _ = self.push("1 = 0"),
            Condition::In { subjects, values } => {
                let terms: Vec<_> = subjects.iter().map(|subject| self.term(subject)).collect();
                self.in_list(&terms, values);
            }
            Condition::InSelect { subject, select, selected, .. } => {
                self.in_select(subject, select, selected);
            }
            Condition::Text { subject, how, text } => {
                let term = self.term(subject);
                self.push("(");
                match Pattern::new(*how, text, term.ignores_case()) {
                    Ok(any) if any.matches_any_text() => _ = self.template(term, "@ IS NOT NULL"),
                    Ok(pattern) => renderer.text_match(self, term, &pattern),
                    Err(error) => _ = self.fail(error),
                }
                self.push(")");
            }
            Condition::TextOf { subject, how, part } => {
                let (text, part) = (self.term(subject), self.term(part));
                renderer.text_of(self, *how, text, part);
            }
            Condition::Has { list, element } => {
                let list = self.term(list);
                let kind =
                    if let ValueKind::Array(kind) = list.kind() { *kind } else { list.kind() };
                renderer.has(self, list, element, kind);
            }
            Condition::Sorts { subject, op, cell } => {
                let term = self.term(subject);
                renderer.sorts(self, term, *op, cell);
            }
            Condition::Matches(hop, inner) => self.matches(*hop, inner),
            Condition::Exists(related, inner) => match self.leading == address(condition) {
                true => self.is_among_owners(related, inner),
                false => self.exists(related, inner),
            },
            #[cfg(feature = "files")]
            Condition::NotStoredIn(tables) => {
                self.push("tableoid <> ALL ('{");
                self.separated(",", tables, |sql, table| _ = sql.push_number(*table)).push("}')");
            }
            Condition::Refused(refusal) => _ = self.fail(refusal.to_error()),
        }
    }

    /// Has the search for these rows start from related ones, if that is better.
    pub(super) fn choose_leading(&mut self, condition: &Condition, is_limited: bool) {
        if self.facts.is_compound {
            self.leading = self.renderer.leading(condition, is_limited).map_or(0, address);
        }
    }

    /// Where there are no joins, a test of a path is better made a search among the rows at its
    /// other end, which their indexes can serve. Says whether it was written so.
    fn is_searched_there(&mut self, condition: &Condition) -> bool {
        if self.scope.frame.is_some() || self.is_about_groups() {
            return false;
        }
        let Some((hop, there)) = condition.beyond_its_hop() else { return false };
        match self.leading == address(condition) {
            true => self.is_among_owners(&hop.into(), &there),
            false => self.matches(hop, &there),
        }
        true
    }

    fn null_test(&mut self, subject: &Expr, is_null: bool) {
        let term = self.term(subject);
        self.renderer.null_test(self, term, is_null);
    }

    /// SQLite counts each link of a chain towards its limit on depth, so chains are halved. The
    /// last part stays at the top, since that is where a filter keeps its deepest one.
    fn junction(&mut self, parts: &[Condition], operator: &str, if_empty: &str) {
        match parts {
            [] => self.push(if_empty),
            [only] => {
                self.condition(only);
                return;
            }
            _ if operator == AND && self.has_range(parts) => self.with_ranges(parts),
            [rest @ .., last] => {
                self.push("(").halves(rest, operator).push(operator).condition(last).push(")")
            }
        };
        let most = self.backend.max_params();
        if self.param_count() > most {
            let message = format!(
                "the statement has more than the {most} values that {} takes",
                self.backend
            );
            self.fail(Error::input(message).hint("`is_in` takes a list of any length"));
        }
    }

    /// The column and the bounds, if the parts begin with a range of integers. MariaDB tests that
    /// faster as `BETWEEN`. A negative bound would not suit an unsigned column there.
    fn range<'c>(&self, parts: &'c [Condition]) -> Option<(usize, [&'c Value<'static>; 2])> {
        use Comparison::{Ge, Le};
        let [
            Condition::Compare { subject: Expr::Column(column), op: Ge, value: low },
            Condition::Compare { subject: Expr::Column(other), op: Le, value: high },
            ..,
        ] = parts
        else {
            return None;
        };
        let field = &self.entity().columns[*column];
        let is_plain = column == other
            && !self.is_about_groups()
            && field.kind().is_integer()
            && self.facts.quirks.any_of(field).is_none()
            && matches!((low, high), (Value::Int(0..), Value::Int(0..)));
        is_plain.then_some((*column, [low, high]))
    }

    /// Only in a chain that is too short to need halving.
    fn has_range(&self, parts: &[Condition]) -> bool {
        parts.len() <= 8 && (0..parts.len()).any(|at| self.range(&parts[at..]).is_some())
    }

    fn with_ranges(&mut self, mut parts: &[Condition]) -> &mut Self {
        self.push("(");
        while let [first, rest @ ..] = parts {
            parts = match self.range(parts) {
                Some((column, bounds)) => {
                    let term = self.own(column);
                    self.raw(term).push(" BETWEEN ").separated(AND, bounds, |sql, bound| {
                        let bound = sql.operand_value(term, bound);
                        sql.operand(term, bound);
                    });
                    &rest[1..]
                }
                None => {
                    self.condition(first);
                    rest
                }
            };
            self.push(if parts.is_empty() { ")" } else { AND });
        }
        self
    }

    fn halves(&mut self, parts: &[Condition], operator: &str) -> &mut Self {
        if let [only] = parts {
            return self.condition(only);
        }
        let (left, right) = parts.split_at(parts.len() / 2);
        self.push("(").halves(left, operator).push(operator).halves(right, operator).push(")")
    }
}

fn address(condition: &Condition) -> usize {
    std::ptr::from_ref(condition).addr()
}

impl Condition {
    /// If it can hold only for a row at the other end of a hop, that hop and the test of that row.
    pub(super) fn beyond_its_hop(&self) -> Option<(crate::sql::Hop, Condition)> {
        let (hop, inner) = match self {
            Condition::Matches(hop, inner) => return Some((*hop, (**inner).clone())),
            Condition::Compare { subject: Expr::Path(hop, inner), .. }
            | Condition::Sorts { subject: Expr::Path(hop, inner), .. }
            | Condition::Text { subject: Expr::Path(hop, inner), .. } => (hop, inner),
            Condition::In { subjects, .. } => match &subjects[..] {
                [Expr::Path(hop, inner)] => (hop, inner),
                _ => return None,
            },
            _ => return None,
        };
        let mut there = self.clone();
        match &mut there {
            Condition::Compare { subject, .. }
            | Condition::Sorts { subject, .. }
            | Condition::Text { subject, .. } => {
                *subject = (**inner).clone();
            }
            Condition::In { subjects, .. } => subjects[0] = (**inner).clone(),
            _ => {}
        }
        Some((*hop, there))
    }
}

/// Turns the equalities of a long `OR`, or the negated ones of a long `AND`, into one list for each
/// column. A list has no limit on its length, and is planned much faster.
fn listed(parts: &[Condition], negated: bool) -> Cow<'_, [Condition]> {
    const LONG: usize = 64;
    if parts.len() < LONG {
        return parts.into();
    }
    let (mut lists, mut others) = (Vec::<(&Expr, Vec<Value<'_>>)>::new(), Vec::new());
    for part in parts {
        let equality = match part {
            Condition::Not(inner) if negated => Some(&**inner),
            part => Some(part).filter(|_| !negated),
        };
        match equality {
            Some(Condition::Compare { subject, op: Comparison::Eq, value })
                if subject.op().is_none() =>
            {
                match lists.iter_mut().find(|(other, _)| *other == subject) {
                    Some((_, values)) => values.push(value.clone()),
                    None => lists.push((subject, vec![value.clone()])),
                }
            }
            _ => others.push(part),
        }
    }
    if lists.is_empty() {
        return parts.into();
    }
    let lists = lists.into_iter().map(|(subject, values)| {
        let list = Condition::In { subjects: vec![subject.clone()], values };
        if negated { list.negated() } else { list }
    });
    lists.chain(others.into_iter().cloned()).collect()
}
