//! A `CREATE TABLE` statement that can be edited and written again.

use super::{Column, Facet, Part, Words, lex};
use crate::catalog::definitions::Named;
use crate::sql::Backend;

const CONSTRAINTS: &str = "constraint primary unique check foreign";

pub struct Table {
    pub name: Named,
    pub columns: Vec<(Column, Item)>,
    pub parts: Vec<(Part, Item)>,
    /// What follows the closing parenthesis.
    pub options: String,
}

/// One entry between the commas, as it was written.
#[derive(Clone)]
pub struct Item {
    /// Blanks and comments.
    before: String,
    pub sql: String,
    after: String,
}

impl Item {
    pub fn new(sql: String) -> Self {
        Self { before: "\n    ".to_owned(), sql, after: String::new() }
    }
}

impl Table {
    /// `None` for any other statement, and for a table without a list of columns.
    pub fn parse(backend: Backend, sql: &str) -> Option<Self> {
        let tokens = lex(backend, sql);
        let [head, inside, _] = Words(&tokens).around_parentheses()?;
        let (name, _) = head.after("create table")?.table()?;
        let (open, close) = (tokens[head.len()], tokens[head.len() + inside.len() + 1]);
        let options = sql[close.end()..].to_owned();
        let mut table = Self { name, columns: Vec::new(), parts: Vec::new(), options };
        let mut done = open.end();
        for words in inside.list().into_iter().flat_map(|entry| constraints_apart(backend, entry)) {
            let span = words.span();
            let next = &tokens[tokens.partition_point(|token| token.start < span.end)];
            let item = Item {
                before: sql[done..span.start].to_owned(),
                sql: sql[span.clone()].to_owned(),
                after: sql[span.end..next.start].to_owned(),
            };
            done = if next.is(",") { next.end() } else { next.start };
            if is_part(backend, words) {
                table.parts.push((Part::read(backend, words, None)?, item));
            } else {
                table.columns.push((Column::read(backend, words)?, item));
            }
        }
        Some(table)
    }

    pub fn sql(&self, quoted_name: &str) -> String {
        let items = self.columns.iter().map(|it| &it.1).chain(self.parts.iter().map(|it| &it.1));
        let items = items.map(|Item { before, sql, after }| format!("{before}{sql}{after}"));
        format!("CREATE TABLE {quoted_name} ({}){}", Vec::from_iter(items).join(","), self.options)
    }

    pub fn position(&self, backend: Backend, column: &str) -> Option<usize> {
        self.columns.iter().position(|(own, _)| backend.same_name(&own.name, column))
    }

    /// The constraints within columns, each with the positions of its column and its clause.
    pub fn inline_parts(&self, backend: Backend) -> Vec<(Part, usize, usize)> {
        let mut parts = Vec::new();
        for (position, (column, _)) in self.columns.iter().enumerate() {
            for (clause, (facet, sql)) in column.clauses.iter().enumerate() {
                let tokens = lex(backend, sql);
                let part = Part::read(backend, Words(&tokens), Some(&column.name));
                let part = part.filter(|_| *facet == Facet::Constraint);
                parts.extend(part.map(|part| (part, position, clause)));
            }
        }
        parts
    }
}

/// A server prints a column with such a name in quotes.
fn is_part(backend: Backend, words: Words<'_>) -> bool {
    words.is(0, CONSTRAINTS)
        || backend == Backend::MySql && words.is(0, "key index fulltext spatial")
}

/// SQLite needs no comma between two constraints.
fn constraints_apart(backend: Backend, entry: Words<'_>) -> Vec<Words<'_>> {
    if backend != Backend::Sqlite || !entry.is(0, CONSTRAINTS) {
        return vec![entry];
    }
    let begins =
        |&at: &usize| entry.is(at, CONSTRAINTS) && !(at > 1 && entry.is(at - 2, "constraint"));
    let starts = Vec::from_iter(entry.outer().filter(begins).chain([entry.len()]));
    starts.windows(2).map(|pair| entry.within(pair[0]..pair[1])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_written_again_as_it_was() {
        let sql = "CREATE TABLE t ( -- one, two\n [a,] INT /* ) */ , key TEXT CHECK (key IN ('(', ',')),\n\
                   CONSTRAINT \"p\" PRIMARY KEY ([a,]) -- last\n) STRICT";
        let table = Table::parse(Backend::Sqlite, sql).unwrap();
        assert_eq!(Vec::from_iter(table.columns.iter().map(|it| &*it.0.name)), ["a,", "key"]);
        assert_eq!(table.sql("t"), sql);

        let joined = Table::parse(Backend::Sqlite, "CREATE TABLE t (a, b, UNIQUE (a) CHECK (b))");
        assert_eq!(joined.unwrap().sql("t"), "CREATE TABLE t (a, b, UNIQUE (a) ,CHECK (b))");
    }
}
