//! A run of tokens.

use std::ops::Range;

use crate::catalog::definitions::Named;
use crate::lexer::{Token, tokens};
use crate::sql::Backend;

/// The tokens of `sql`, without the end of a comment that MySQL runs.
pub fn lex(backend: Backend, sql: &str) -> Vec<Token<'_>> {
    let mut all: Vec<Token<'_>> = Vec::new();
    for token in tokens(backend, sql) {
        let is_star = |last: &mut Token<'_>| last.is("*") && last.end() == token.start;
        if !(token.is("/") && all.pop_if(is_star).is_some()) {
            all.push(token);
        }
    }
    all
}

#[derive(Debug, Clone, Copy)]
pub struct Words<'a>(pub &'a [Token<'a>]);

impl<'a> Words<'a> {
    pub fn len(self) -> usize {
        self.0.len()
    }

    /// Whether the token at `at` is one of the keywords or symbols, which spaces separate.
    pub fn is(self, at: usize, choices: &str) -> bool {
        self.0.get(at).is_some_and(|token| token.is(choices))
    }

    /// What follows these keywords, if it begins with them.
    pub fn after(self, keywords: &str) -> Option<Self> {
        keywords.split(' ').try_fold(self, |rest, word| rest.is(0, word).then(|| rest.from(1)))
    }

    pub fn from(self, start: usize) -> Self {
        self.within(start..self.len())
    }

    pub fn within(self, range: Range<usize>) -> Self {
        Self(self.0.get(range).unwrap_or_default())
    }

    pub fn name(self, at: usize) -> Option<String> {
        self.0.get(at)?.name()
    }

    /// Like [`Self::name`], for what can be a column within an expression.
    pub fn column(self, at: usize) -> Option<String> {
        let token = self.0.get(at)?;
        let is_function = token.is_word() && self.is(at + 1, "(");
        self.name(at).filter(|_| !is_function && !token.text.starts_with('\''))
    }

    pub fn mentions(self, backend: Backend, column: &str) -> bool {
        (0..self.len()).filter_map(|at| self.column(at)).any(|it| backend.same_name(&it, column))
    }

    /// The table that it begins with, and the rest.
    pub fn table(self) -> Option<(Named, Self)> {
        Some(match self.is(1, ".") {
            true => (Named { schema: Some(self.name(0)?), name: self.name(2)? }, self.from(3)),
            false => (Named { schema: None, name: self.name(0)? }, self.from(1)),
        })
    }

    /// The positions of the tokens that no parentheses enclose.
    pub fn outer(self) -> impl Iterator<Item = usize> + 'a {
        let mut depth = 0;
        (0..self.len()).filter(move |&at| {
            depth -= i32::from(self.is(at, ") ]"));
            let is_outer = depth <= 0;
            depth += i32::from(self.is(at, "( ["));
            is_outer
        })
    }

    pub fn find(self, choices: &str) -> Option<usize> {
        self.outer().find(|&at| self.is(at, choices))
    }

    /// What stands before, inside and after the first pair of parentheses.
    pub fn around_parentheses(self) -> Option<[Self; 3]> {
        let (open, close) = (self.find("(")?, self.find(")")?);
        Some([self.within(0..open), self.within(open + 1..close), self.from(close + 1)])
    }

    /// The pieces between its outer commas.
    pub fn list(self) -> Vec<Self> {
        let mut start = 0;
        let ends = self.outer().filter(|&at| self.is(at, ",")).chain([self.len()]);
        let pieces = ends.map(|end| self.within(std::mem::replace(&mut start, end + 1)..end));
        pieces.filter(|piece| piece.len() > 0).collect()
    }

    /// As SQL, with a space for each run of blanks and comments.
    pub fn text(self) -> String {
        self.text_with(|_| None)
    }

    /// The same with some tokens replaced, by their position.
    pub fn text_with(self, replacement: impl Fn(usize) -> Option<String>) -> String {
        let mut text = String::new();
        for (at, token) in self.0.iter().enumerate() {
            if at > 0 && self.0[at - 1].end() < token.start {
                text.push(' ');
            }
            text.push_str(replacement(at).as_deref().unwrap_or(token.text));
        }
        text
    }

    /// Where it stands in the SQL that it was read from.
    pub fn span(self) -> Range<usize> {
        let ends = self.0.first().zip(self.0.last());
        ends.map_or(0..0, |(first, last)| first.start..last.end())
    }
}
