//! A token with its text, for the code that reads SQL at run time.

use super::{Kind, Lexer};
use crate::backend::Backend;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Token<'a> {
    pub kind: Kind,
    /// Where it begins in the SQL.
    pub start: usize,
    pub text: &'a str,
}

/// The tokens up to the end, or up to a quote that is never closed.
pub(crate) fn tokens(backend: Backend, sql: &str) -> impl Iterator<Item = Token<'_>> {
    let mut lexer = Lexer::new(backend, sql);
    std::iter::from_fn(move || {
        let next = lexer.next_of_any()?;
        Some(Token { kind: next.kind, start: next.start, text: sql.get(next.start..next.end)? })
    })
}

impl Token<'_> {
    /// Whether this is one of the keywords or symbols, which are separated by spaces.
    pub fn is(&self, choices: &str) -> bool {
        matches!(self.kind, Kind::Word | Kind::Symbol)
            && choices.split(' ').any(|choice| choice.eq_ignore_ascii_case(self.text))
    }

    pub fn is_word(&self) -> bool {
        self.kind == Kind::Word
    }

    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    /// What a word, a quoted name or a string stands for.
    pub fn name(&self) -> Option<String> {
        if self.is_word() {
            return Some(self.text.to_owned());
        }
        let inside = self.text.get(1..self.text.len() - 1)?;
        match self.text.get(..1)? {
            "[" => Some(inside.to_owned()),
            quote @ ("'" | "\"" | "`") => Some(inside.replace(&quote.repeat(2), quote)),
            _ => None,
        }
    }
}
