//! Which column each text in one of the library's MySQL statements goes with.

use std::borrow::Cow;
use std::ops::Range;

use super::{Token, Tokens};
use crate::lexer::Kind;
use crate::lexer::tokens;
use crate::sql::{Backend, Statement};

/// A text that the server has to bring into a column's character set.
pub(crate) struct Operand<'a> {
    pub text: Cow<'a, str>,
    pub place: Place,
    /// As SQL.
    pub table: String,
    /// As SQL.
    pub column: String,
    /// It is only tested for equality.
    pub is_sought: bool,
}

pub(crate) enum Place {
    Param(usize),
    /// These bytes of the SQL.
    Literal(Range<usize>),
}

/// The operands that are not ASCII, in their order.
pub(crate) fn operands(statement: &Statement) -> Vec<Operand<'_>> {
    let Some(entity) = statement
        .entity
        .filter(|_| !statement.named_columns && !statement.sql.starts_with("BEGIN"))
    else {
        return Vec::new();
    };
    let own_table = Backend::MySql.quote_qualified(entity.schema, entity.table);
    let all = Tokens(tokens(Backend::MySql, &statement.sql).collect());
    let (mut operands, mut params) = (Vec::new(), statement.params.iter().enumerate());
    let mut is_written = all.near(0, 0, "insert update");
    // Where the columns of the open list are named, and the commas and parentheses in it so far.
    let (mut listed, mut commas, mut depth) = (Vec::new(), 0, 0);
    for (index, token) in all.0.iter().enumerate() {
        is_written &= !token.is("where");
        if token.is("in") && !all.near(index, 2, "select") {
            (listed, commas, depth) = (all.columns_before(index), 0, 0);
        }
        commas += usize::from(token.is(","));
        depth += i32::from(token.is("(")) - i32::from(token.is(")"));
        if depth == 0 && token.is(")") {
            listed.clear();
        }
        let (text, place, own_column) = if token.kind == Kind::Parameter {
            let Some((number, param)) = params.next() else { break };
            (param.value.as_text().map(Cow::from), Place::Param(number), param.column)
        } else if let (true, Some(digits)) = (token.is("_utf8mb4"), all.0.get(index + 2)) {
            (from_hex(digits).map(Cow::from), Place::Literal(token.start..digits.end()), None)
        } else {
            continue;
        };
        let Some(text) = text.filter(|text| !text.is_ascii()) else { continue };
        let named_at = match listed.len() {
            0 => all.near(index, -1, "= < <= > >=").then(|| index - 2),
            width => Some(listed[commas % width]),
        };
        let (table, column) = match (own_column, named_at.filter(|&at| all.is_name(at))) {
            (Some(column), _) => (None, Backend::MySql.quote(entity.columns[column].name)),
            (None, Some(at)) if !all.near(at, -1, ".") => (None, all.0[at].text.to_owned()),
            (None, Some(at)) => match all.table_called(all.0[at - 2].text, at) {
                Some(table) => (Some(table), all.0[at].text.to_owned()),
                None => continue,
            },
            (None, None) => continue,
        };
        let is_sought = !is_written && (!listed.is_empty() || all.near(index, -1, "="));
        let table = table.unwrap_or_else(|| own_table.clone());
        operands.push(Operand { text, place, table, column, is_sought });
    }
    operands
}

fn from_hex(quoted: &Token<'_>) -> Option<String> {
    let byte = |pair: &[u8]| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
    let bytes: Option<_> = quoted.text.trim_matches('\'').as_bytes().chunks(2).map(byte).collect();
    String::from_utf8(bytes?).ok()
}

impl Tokens<'_> {
    fn is_name(&self, index: usize) -> bool {
        self.0[index].text.starts_with('`')
    }

    /// Where the one column, or each column in parentheses, stands before an `IN`.
    fn columns_before(&self, keyword: usize) -> Vec<usize> {
        if !self.near(keyword, -1, ")") {
            return vec![keyword - 1];
        }
        let open = (0..keyword).rfind(|&index| self.near(index, 0, "(")).unwrap_or_default();
        (open..keyword).filter(|&at| self.is_name(at) && !self.near(at, 1, ".")).collect()
    }

    /// The table, as SQL, that goes by this name at `place`.
    fn table_called(&self, name: &str, place: usize) -> Option<String> {
        let introduces = |&at: &usize| self.0[at].text == name && !self.near(at, 1, ".");
        let in_reach = (0..place).rev().chain(place..self.0.len());
        in_reach.filter(introduces).find_map(|at| {
            let end = if self.near(at, -1, "as") { at - 2 } else { at };
            let start = if self.near(end, -1, ".") { end - 2 } else { end };
            let is_table = self.is_name(end) && self.near(start, -1, "from join update");
            is_table.then(|| self.0[start..=end].iter().map(|token| token.text).collect())
        })
    }
}
