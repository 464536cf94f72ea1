//! What can be told from the text of SQL that is ready to be sent.

use crate::lexer::tokens;
use crate::sql::Backend;

/// How PostgreSQL's queries and writes begin.
pub(super) const ROW_STATEMENTS: &str = "select insert update delete merge values table with (";

/// For each statement of a script, whether it begins with one of these words.
pub(crate) fn statements_beginning<'a>(
    backend: Backend,
    script: &'a str,
    verbs: &'a str,
) -> impl Iterator<Item = bool> + 'a {
    let mut at_start = true;
    tokens(backend, script).filter_map(move |token| {
        let is_first = std::mem::replace(&mut at_start, token.is(";"));
        (is_first && !at_start).then(|| token.is(verbs))
    })
}

/// A statement up to its `RETURNING`, and from there on.
#[cfg(feature = "mysql")]
pub(crate) fn before_returning(backend: Backend, sql: &str) -> (&str, &str) {
    let keyword = tokens(backend, sql).find(|token| token.is("returning"));
    sql.split_at(keyword.map_or(sql.len(), |token| token.start))
}

/// The names and placeholders in one statement for PostgreSQL.
#[cfg(feature = "postgres")]
pub(crate) struct Outline<'a> {
    sql: &'a str,
    tokens: super::Tokens<'a>,
}

#[cfg(feature = "postgres")]
impl<'a> Outline<'a> {
    pub fn of(sql: &'a str) -> Self {
        Self { sql, tokens: super::Tokens(tokens(Backend::Postgres, sql).collect()) }
    }

    /// Whether it is a statement that `PREPARE` takes.
    pub fn reads_or_writes_rows(&self) -> bool {
        self.tokens.near(0, 0, ROW_STATEMENTS)
    }

    /// The name that a token would be, as the catalog spells it.
    fn name(&self, index: usize) -> Option<String> {
        let token = self.tokens.0.get(index)?;
        match token.is_word() {
            true => Some(token.text.to_ascii_lowercase()),
            false => token.name().filter(|_| token.text.starts_with('"')),
        }
    }

    /// Everything that may be the name of a column.
    pub fn names(&self) -> std::collections::HashSet<String> {
        (0..self.tokens.0.len()).filter_map(|index| self.name(index)).collect()
    }

    /// The schema and name of all that stands where a table can.
    pub fn tables(&self) -> std::collections::BTreeSet<(Option<String>, String)> {
        // For each open parenthesis, whether a comma in it would lead to another table.
        let mut lists_tables = vec![false];
        let mut tables = std::collections::BTreeSet::new();
        for (index, token) in self.tokens.0.iter().enumerate() {
            let in_list = lists_tables.last() == Some(&true);
            if token.is("(") {
                lists_tables.push(self.tokens.near(index, -1, "from join"));
            } else if token.is(")") {
                lists_tables.pop();
            } else if token.is("from using where group order set select returning")
                && let Some(lists) = lists_tables.last_mut()
            {
                *lists = token.is("from using");
            }
            if token.is("from join into update using only") || in_list && token.is(", (") {
                let table = match self.tokens.near(index, 2, ".") {
                    true => self.name(index + 3).map(|table| (self.name(index + 1), table)),
                    false => self.name(index + 1).map(|table| (None, table)),
                };
                tables.extend(table);
            }
        }
        tables
    }

    /// Whether this is an `INSERT` that fills the columns in their order, without naming them.
    pub fn fills_unnamed_columns(&self) -> bool {
        (0..self.tokens.0.len()).any(|index| {
            let after_name = if self.tokens.near(index, 2, ".") { 4 } else { 2 };
            self.tokens.near(index, 0, "into") && !self.tokens.near(index, after_name, "(")
        })
    }

    /// The statement with `expression` wherever it has `placeholder`.
    pub fn replacing(&self, placeholder: &str, expression: &str) -> String {
        let (mut sql, mut copied) = (String::new(), 0);
        for token in self.tokens.0.iter().filter(|token| token.text == placeholder) {
            sql.extend([&self.sql[copied..token.start], expression]);
            copied = token.end();
        }
        sql + &self.sql[copied..]
    }
}
