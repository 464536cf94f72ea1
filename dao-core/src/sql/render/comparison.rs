//! Comparing a term with a value or with another term, by what they mean.

use super::{Converted, SqlWriter, Term};
use crate::catalog::is_text;
use crate::sql::{Comparison, storage};
use crate::value::{Value, ValueKind};

impl SqlWriter {
    /// The text depends on the value only if that is NULL or above `i64::MAX`.
    pub(super) fn compare(&mut self, term: Term<'_>, op: Comparison, value: &Value<'_>) {
        match term.field.unix {
            _ if value.is_null() => _ = self.push("1 = 0"),
            _ if !term.is_stored() => self.compare_plainly(term, op, value),
            Some(unit) if op != Comparison::Eq => {
                let Some(at) = self.checked(term, value.to_date_time()) else { return };
                // A time between two numbers is above the earlier one and all before it.
                let (number, is_exact) = unit.floor(at);
                let op = match op {
                    Comparison::Lt if !is_exact => Comparison::Le,
                    Comparison::Ge if !is_exact => Comparison::Gt,
                    op => op,
                };
                self.raw(term).push(op.sign()).operand(term, Value::Int(number));
            }
            _ => self.renderer.compare(self, term, op, value),
        }
    }

    pub(super) fn compare_plainly(&mut self, term: Term<'_>, op: Comparison, value: &Value<'_>) {
        match op {
            Comparison::Eq => self.equals(term, value),
            _ => _ = self.compare_with_operand(term, op, value),
        }
    }

    pub(super) fn compare_with_operand(
        &mut self,
        term: Term<'_>,
        op: Comparison,
        value: &Value<'_>,
    ) -> &mut Self {
        let operand = self.operand_value(term, value);
        self.comparable(term).push(op.sign()).operand(term, operand)
    }

    pub(super) fn compare_terms(&mut self, terms: [Term<'_>; 2], op: Comparison) {
        if op != Comparison::Eq && self.renderer.compare_by_type(self, terms, op) {
            return;
        }
        let is_same = op == Comparison::Eq && terms.iter().all(|term| term.may_be_null);
        let sign = if is_same { self.renderer.is_same() } else { op.sign() };
        let side = self.common_form(terms);
        self.push("(").separated(sign, terms, side).push(")");
    }

    /// How to write each of two terms so that they compare as their values do.
    pub(super) fn common_form(&self, terms: [Term<'_>; 2]) -> fn(&mut Self, Term<'_>) {
        // These keep their indexes and their collation.
        let is_ready = |term: &Term<'_>| {
            let kind = term.field.kind();
            (is_text(kind) || kind.is_number()) && self.has_one_spelling(*term)
        };
        let own_type = |term: Term<'_>| {
            storage::text_cast(self.backend, term.field).map(|name| name.to_ascii_lowercase())
        };
        if terms.iter().any(|term| term.ignores_case()) {
            |sql, term| sql.renderer.without_case(sql, term)
        } else if matches!(terms[0].kind(), ValueKind::F32 | ValueKind::F64) {
            |sql, term| sql.renderer.number(sql, term, ValueKind::F64)
        } else if terms.iter().all(is_ready) && own_type(terms[0]) == own_type(terms[1]) {
            |sql, term| _ = sql.raw(term)
        } else {
            |sql, term| _ = sql.typed(term).collated(term.field.kind())
        }
    }

    pub(super) fn has_one_spelling(&self, term: Term<'_>) -> bool {
        let is_converted = self.computes_otherwise(term) && !is_text(term.kind());
        term.is_stored()
            && !is_converted
            && self.renderer.has_one_spelling(term.field, self.quirk(term))
    }

    pub(super) fn computes_otherwise(&self, term: Term<'_>) -> bool {
        term.is_stored() && self.facts.quirks.computes_otherwise(term.field)
    }

    pub(super) fn collated(&mut self, kind: ValueKind) -> &mut Self {
        self.push_call(self.renderer.collation(kind))
    }

    #[inline]
    pub(super) fn comparable(&mut self, term: Term<'_>) -> &mut Self {
        if !self.text_is_known {
            self.renderer.comparable(self, term);
        }
        self
    }

    pub(super) fn operand_value<'a>(&mut self, term: Term<'_>, value: &'a Value<'_>) -> Value<'a> {
        let converted = self.renderer.operand_value(self, term, value);
        self.checked(term, converted).unwrap_or(Value::Null)
    }

    pub(super) fn equality_operand<'a>(
        &mut self,
        term: Term<'_>,
        value: &'a Value<'_>,
    ) -> Value<'a> {
        let converted = self.renderer.equality_operand(self, term, value);
        self.checked(term, converted).unwrap_or(Value::Null)
    }

    /// A value in the form that the term's cells have.
    pub(super) fn in_form_of<'a>(&self, term: Term<'_>, value: &'a Value<'_>) -> Converted<'a> {
        let value = match term.is_stored() || term.kind() == ValueKind::F32 {
            true => storage::for_column(self.backend, term.field, value.borrowed())?,
            false => value.borrowed(),
        };
        storage::portable(self.backend, value)
    }

    pub(super) fn operand(&mut self, term: Term<'_>, value: Value<'_>) -> &mut Self {
        self.renderer.operand(self, term, value);
        self
    }

    pub(super) fn stored(&mut self, term: Term<'_>, value: Value<'_>) -> &mut Self {
        self.renderer.stored(self, term, value);
        self
    }

    /// Adds a placeholder for a stored value of one of the entity's columns.
    #[cfg(feature = "files")]
    pub fn stored_in(&mut self, column: usize, value: Value<'_>) -> &mut Self {
        self.stored(self.own(column), value)
    }
}
