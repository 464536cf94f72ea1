//! Computed values and aggregates.

use super::{SqlWriter, Term};
use crate::catalog::is_text;
use crate::entity::FieldType;
use crate::sql::named::{Argument, Host, write_fragment};
use crate::sql::{Aggregate, Arithmetic, Bound, Expr, Fragment, Function, Node, Op, Statement};
use crate::value::{Value, ValueKind};

/// No database has a longer text, and each takes this as a position.
const MOST_CHARACTERS: usize = 1_000_000_000;

impl SqlWriter {
    /// Writes an expression that is not a column of the current rows. `term` is the same one.
    pub(super) fn work_out(&mut self, term: Term<'_>, expr: &Expr) {
        match expr {
            Expr::Column(column) => _ = self.raw(self.own(*column)),
            Expr::Path(hop, inner) => self.beyond(*hop, inner),
            Expr::Computed(computed) => {
                self.keeping_collations(Node::Expr(expr), |sql| sql.op(term, &computed.op))
            }
        }
    }

    fn op(&mut self, result: Term<'_>, op: &Op) {
        let (renderer, kind) = (self.renderer, result.kind());
        match op {
            Op::Value(value) => renderer.value(self, result, value),
            Op::Arithmetic(op, left, right) => {
                let terms = [self.term(left), self.term(right)];
                renderer.arithmetic(self, *op, terms, wide(kind));
            }
            Op::Coalesce(first, second) => {
                self.push("coalesce(")
                    .typed_as(first, kind)
                    .push(", ")
                    .typed_as(second, kind)
                    .push(")");
            }
            Op::Case(branches, otherwise) => {
                self.push("(CASE");
                for (condition, value) in branches {
                    self.push(" WHEN ").condition(condition).push(" THEN ").typed_as(value, kind);
                }
                self.push(" ELSE ").typed_as(otherwise, kind).push(" END)");
            }
            Op::Test(condition) => _ = self.push("((").condition(condition).push(") IS TRUE)"),
            Op::Concat(left, right) => {
                let terms = [self.term(left), self.term(right)];
                renderer.concat(self, terms);
            }
            Op::CharCount(text) => self.of(text, |sql, text| renderer.char_count(sql, text)),
            Op::Substring { text, start, length } => {
                let [start, length] = [start, length].map(|it| MOST_CHARACTERS.min(*it) as i64);
                self.of(text, |sql, text| renderer.substring(sql, text, start + 1, length));
            }
            Op::DatePart(part, date) => {
                self.of(date, |sql, date| renderer.date_part(sql, *part, date))
            }
            Op::StartOf(period, date) => {
                self.of(date, |sql, date| renderer.start_of(sql, *period, date))
            }
            Op::JsonAt(document, path) => {
                self.of(document, |sql, document| renderer.json_at(sql, document, path, kind));
            }
            Op::Fragment(fragment) => {
                renderer.fragment(self, kind, &mut |sql| sql.fragment(fragment))
            }
            Op::Aggregate(aggregate) => self.aggregate(aggregate, result.field.ty),
            Op::OfRelated(related, aggregate) => {
                self.of_related(related, aggregate, result.field.ty)
            }
            Op::Refused(refusal) => _ = self.fail(refusal.to_error()),
        }
    }

    pub(super) fn of(&mut self, expr: &Expr, write: impl FnOnce(&mut Self, Term<'_>)) {
        let term = self.term(expr);
        write(self, term);
    }

    /// Writes the term in the one form that computed values of its kind have.
    pub(super) fn typed(&mut self, term: Term<'_>) -> &mut Self {
        match term.op() {
            None
            | Some(Op::Fragment(_) | Op::Aggregate(_) | Op::OfRelated(..) | Op::JsonAt(..)) => {
                self.renderer.typed(self, term);
                self
            }
            Some(_) => self.raw(term),
        }
    }

    /// The same for one of several values that make up a result of this kind.
    pub(super) fn typed_as(&mut self, expr: &Expr, kind: ValueKind) -> &mut Self {
        let term = self.term(expr);
        match (term.kind(), kind) {
            (ValueKind::F32, ValueKind::F64) => self.renderer.number(self, term, kind),
            _ => _ = self.typed(term),
        }
        self
    }

    /// Writes the term so that equal values have equal cells, and as it is where they do.
    pub(super) fn meaning(&mut self, term: Term<'_>) -> &mut Self {
        if self.has_one_spelling(term) { self.raw(term) } else { self.typed(term) }
    }

    /// Writes `(left op right)`, with each as a number of this kind.
    pub(super) fn plain_arithmetic(
        &mut self,
        sign: &str,
        op: Arithmetic,
        [left, right]: [Term<'_>; 2],
        kind: ValueKind,
    ) {
        let (renderer, divides) = (self.renderer, op == Arithmetic::Divide);
        renderer.number(self.push("("), left, kind);
        renderer.number(self.push(sign).push(if divides { "NULLIF(" } else { "" }), right, kind);
        self.push(if divides { ", 0))" } else { ")" });
    }

    fn fragment(&mut self, fragment: &Fragment) {
        let argument = |bound: &Bound| match bound {
            Bound::Value(argument) => argument.clone(),
            Bound::Expr(name, _) => {
                Argument { name: name.clone(), kind: ValueKind::Text, value: Ok(Value::Null) }
            }
        };
        let (backend, arguments) =
            (self.backend, Vec::from_iter(fragment.bound.iter().map(argument)));
        let host = &mut FragmentHost { sql: self, bound: &fragment.bound };
        if let Err(error) = write_fragment(host, backend, &fragment.sql, &arguments) {
            self.fail(error.context(format_args!("`{}`", fragment.sql)));
        }
    }

    pub(super) fn aggregate(&mut self, aggregate: &Aggregate, ty: FieldType) {
        let Some(of) = &aggregate.of else {
            return match aggregate.filter.is_always_true() {
                true => _ = self.push("count(*)"),
                false => _ = self.call("count(", aggregate, &|sql| _ = sql.push("1")),
            };
        };
        let term = self.term(of);
        match aggregate.function {
            Function::Count => _ = self.call("count(", aggregate, &|sql| _ = sql.raw(term)),
            Function::CountDistinct if term.ignores_case() => {
                self.call("count(DISTINCT ", aggregate, &|sql| _ = sql.comparable(term));
            }
            Function::CountDistinct => {
                self.call("count(DISTINCT ", aggregate, &|sql| _ = sql.meaning(term));
            }
            Function::Sum => self.renderer.sum(self, aggregate, term, wide(ty.kind)),
            Function::Min | Function::Max => self.renderer.extreme(self, aggregate, term),
            // Each database rounds its own mean at another digit.
            Function::Average => {
                let is_float = wide(term.kind()) == ValueKind::F64;
                let sum = FieldType {
                    kind: if is_float { ValueKind::F64 } else { ValueKind::Decimal },
                    ..ty
                };
                let [sum, count] =
                    [(Function::Sum, sum), (Function::Count, FieldType::of::<i64>())].map(
                        |(function, ty)| {
                            Expr::computed(
                                Op::Aggregate(Aggregate { function, ..aggregate.clone() }),
                                ty,
                                None,
                            )
                        },
                    );
                let terms = [self.term(&sum), self.term(&count)];
                self.renderer.arithmetic(self, Arithmetic::Divide, terms, wide(ty.kind));
            }
        }
    }

    /// Writes `opening`, the argument and `)`, for the rows that pass the aggregate's filter.
    pub(super) fn call(
        &mut self,
        opening: &str,
        aggregate: &Aggregate,
        argument: &dyn Fn(&mut Self),
    ) -> &mut Self {
        let filter = &aggregate.filter;
        self.push(opening);
        if filter.is_always_true() {
            argument(self);
            self.push(")")
        } else if self.renderer.filters_aggregates() {
            argument(self);
            self.push(") FILTER (WHERE ").condition(filter).push(")")
        } else {
            argument(self.push("CASE WHEN ").condition(filter).push(" THEN "));
            self.push(" END)")
        }
    }

    pub(super) fn plain_sum(&mut self, aggregate: &Aggregate, of: Term<'_>) {
        let addend = |sql: &mut Self| match wide(of.kind()) {
            ValueKind::I64 if sql.has_one_spelling(of) => _ = sql.raw(of),
            ValueKind::I64 => _ = sql.typed(of),
            kind => sql.renderer.number(sql, of, kind),
        };
        self.push("coalesce(").call("sum(", aggregate, &addend).push(", 0)");
    }

    pub(super) fn plain_extreme(&mut self, aggregate: &Aggregate, of: Term<'_>) {
        self.call(extreme_of(aggregate), aggregate, &|sql| {
            _ = sql.ordered_value(of).collated(of.kind())
        });
    }

    /// Writes the term as a computed value that sorts as its column does.
    pub(super) fn ordered_value(&mut self, term: Term<'_>) -> &mut Self {
        match is_text(term.kind()) && self.renderer.is_plain(term.field) {
            _ if self.renderer.sorts_by_type(self, term) => self.raw(term),
            true => self.meaning(term),
            false => self.typed(term),
        }
    }
}

pub(super) fn extreme_of(aggregate: &Aggregate) -> &'static str {
    if aggregate.function == Function::Min { "min(" } else { "max(" }
}

/// The kind in which numbers of this kind are computed.
pub(super) fn wide(kind: ValueKind) -> ValueKind {
    match kind {
        ValueKind::F32 => ValueKind::F64,
        _ if kind.is_integer() => ValueKind::I64,
        _ => kind,
    }
}

struct FragmentHost<'a> {
    sql: &'a mut SqlWriter,
    bound: &'a [Bound],
}

impl Host for FragmentHost<'_> {
    fn param_count(&self) -> usize {
        self.sql.param_count()
    }

    fn append(&mut self, part: Statement) {
        self.sql.append(part);
    }

    fn is_expression(&self, position: usize) -> bool {
        matches!(self.bound[position], Bound::Expr(..))
    }

    fn write_expression(&mut self, position: usize) {
        if let Bound::Expr(_, expr) = &self.bound[position] {
            self.sql.push("(").of(expr, |sql, term| sql.renderer.in_fragment(sql, term));
            self.sql.push(")");
        }
    }
}
