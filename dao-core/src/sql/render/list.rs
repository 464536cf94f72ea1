//! `IN` for lists of any length, without one cached statement for each length.

use super::{SqlWriter, Term};
use crate::sql::literal::LONGEST_CACHED;
use crate::value::Value;

/// Rows of operands, and how they are written.
pub(super) struct Listed<'a> {
    terms: &'a [Term<'a>],
    operands: &'a [Value<'a>],
    /// Their number, with the repeats that pad them.
    rows: usize,
    /// There are too many for parameters.
    is_inline: bool,
}

impl<'a> Listed<'a> {
    /// `literal_uses` is how often the list is written, if the database takes it as literals.
    pub fn new(
        sql: &mut SqlWriter,
        terms: &'a [Term<'a>],
        operands: &'a [Value<'a>],
        literal_uses: Option<usize>,
    ) -> Self {
        let given = operands.len() / terms.len();
        let rows = if given <= LONGEST_CACHED { given.next_power_of_two() } else { given };
        // Half of the parameters are left for the rest of the statement.
        let is_inline = literal_uses.is_some_and(|uses| {
            sql.param_count() + rows * terms.len() * uses > sql.backend.max_params() / 2
        });
        if rows > LONGEST_CACHED || is_inline {
            sql.single_use();
        }
        Self { terms, operands, rows, is_inline }
    }

    pub fn rows(&self) -> impl Iterator<Item = impl Iterator<Item = (Term<'a>, &'a Value<'a>)>> {
        let rows = self.operands.chunks(self.terms.len()).cycle().take(self.rows);
        rows.map(|row| self.terms.iter().copied().zip(row))
    }

    pub fn operand(&self, sql: &mut SqlWriter, term: Term<'_>, value: &Value<'_>) {
        match self.is_inline {
            true => sql.literal(value),
            false => _ = sql.operand(term, value.borrowed()),
        }
    }

    /// Writes the terms, `IN` and the rows, which stand between `around`.
    pub fn write(&self, sql: &mut SqlWriter, around: [&str; 2]) {
        let (open, close) = if self.terms.len() > 1 { ("(", ")") } else { ("", "") };
        sql.push(open).separated(", ", self.terms, |sql, &term| _ = sql.comparable(term));
        sql.push(close).push(" IN ").push(around[0]).separated(", ", self.rows(), |sql, row| {
            sql.push(open)
                .separated(", ", row, |sql, (term, value)| self.operand(sql, term, value));
            sql.push(close);
        });
        sql.push(around[1]);
    }
}

impl SqlWriter {
    /// There must be values.
    pub(super) fn in_list(&mut self, terms: &[Term<'_>], values: &[Value<'static>]) -> &mut Self {
        self.renderer.list(self.push("("), terms, values);
        self.push(")")
    }
}
