//! SQL that the user wrote, with `:name` parameters.

mod check;
mod columns;
mod effect;
mod embedded;
#[cfg(feature = "mysql")]
mod operands;
mod outline;
mod postgres;
mod render;

pub use check::check_sql;
pub(crate) use columns::{AS_TEXT, with_own_text};
pub(crate) use embedded::query_text;
pub(super) use embedded::{Host, has_aggregate, has_window, write_fragment};
#[cfg(feature = "mysql")]
pub(crate) use operands::{Operand, Place, operands};
#[cfg(feature = "postgres")]
pub(crate) use outline::Outline;
#[cfg(feature = "mysql")]
pub(crate) use outline::before_returning;
pub(crate) use outline::statements_beginning;
pub(crate) use render::{Argument, Rendered, render};

use super::Backend;
use crate::error::{Error, Result};
use crate::lexer::{Lexer, Token};

/// The tokens of one statement, without its comments and its closing semicolon.
struct Tokens<'a>(Vec<Token<'a>>);

impl<'a> Tokens<'a> {
    fn of(backend: Backend, sql: &'a str) -> Result<Self> {
        let mut lexer = Lexer::new(backend, sql);
        let mut tokens = Vec::new();
        while let Some(next) = lexer.next().map_err(|problem| Error::input(problem.message()))? {
            let text = &sql[next.start..next.end];
            tokens.push(Token { kind: next.kind, start: next.start, text });
        }
        Ok(Self(tokens))
    }

    /// Whether the token at `offset` from `index` exists and is one of `choices`.
    fn near(&self, index: usize, offset: isize, choices: &str) -> bool {
        let token = index.checked_add_signed(offset).and_then(|index| self.0.get(index));
        token.is_some_and(|token| token.is(choices))
    }

    /// Before the semicolon and any comment, which a driver would take for another statement.
    fn end(&self) -> usize {
        self.0.last().map_or(0, |token| token.end())
    }

    fn contains(&self, choices: &str) -> bool {
        self.0.iter().any(|token| token.is(choices))
    }
}

#[cfg(test)]
mod tests;
