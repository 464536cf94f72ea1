//! Splits a file into statements.

use super::{Directive, Words, lex};
use crate::error::Result;
use crate::sql::Backend;

#[derive(Clone)]
pub struct Statement {
    /// As it was written, with the comments before it. Empty where a directive stands alone.
    pub sql: String,
    /// The same without comments and line breaks.
    pub bare: String,
    pub line: usize,
    pub directives: Vec<Directive>,
}

impl Statement {
    /// Whether it begins with one of these runs of keywords.
    pub fn begins(&self, choices: &[&str]) -> bool {
        let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
        choices.iter().any(|choice| {
            self.bare.split_at_checked(choice.len()).is_some_and(|(head, rest)| {
                head.eq_ignore_ascii_case(choice) && !rest.starts_with(is_word)
            })
        })
    }
}

pub fn statements(backend: Backend, script: &str) -> Result<Vec<Statement>> {
    let tokens = lex(backend, script);
    let (mut rest, mut done, mut line) = (Words(&tokens), 0, 1);
    let mut statements = Vec::new();
    while done < script.len() {
        let length = statement_length(backend, rest);
        let words = rest.within(0..length);
        let end = rest.0.get(length).map_or(script.len(), |semicolon| semicolon.start);
        let start = words.0.first().map_or(end, |first| first.start);
        let lines = |text: &str| text.matches('\n').count();
        let (alone, attached) = Directive::all_in(backend, &script[done..start], line)?;
        let own_line = line + lines(&script[done..start]);
        let empty = Statement { sql: String::new(), bare: String::new(), line, directives: alone };
        statements.extend((!empty.directives.is_empty()).then_some(empty));
        // The lexer stops at a quote that is never closed. The database says so.
        let is_unclosed = length == 0 && !is_blank(backend, &script[done..end]);
        if length > 0 || is_unclosed || !attached.is_empty() {
            let sql = if length > 0 || is_unclosed { script[done..end].trim() } else { "" };
            let (sql, bare) = (sql.to_owned(), words.text());
            statements.push(Statement { sql, bare, line: own_line, directives: attached });
        }
        line += lines(&script[done..end]);
        (rest, done) = (rest.from(length + 1), end + 1);
    }
    Ok(statements)
}

fn is_blank(backend: Backend, text: &str) -> bool {
    !lex(backend, &format!("{text}\n;")).is_empty()
}

/// The tokens before the semicolon that ends the first statement.
fn statement_length(backend: Backend, words: Words<'_>) -> usize {
    const BODIES: &str = "trigger function procedure event";
    let mut head = (1..words.len()).take_while(|&at| !words.is(at, "; table view index"));
    let is_compound = words.is(0, "create alter") && head.any(|at| words.is(at, BODIES))
        || backend == Backend::MySql && (words.after("begin not").is_some() || words.is(0, "if"));
    let mut depth = 0;
    for at in words.outer() {
        // After a dot, any word is a column.
        let follows = |choices| at > 0 && words.is(at - 1, choices);
        if words.is(at, ";") && depth <= 0 {
            return at;
        } else if is_compound && !follows(". end") {
            depth += i32::from(opens_block(backend, words, at)) - i32::from(words.is(at, "end"));
        }
    }
    words.len()
}

/// Whether an `END` belongs to this token.
fn opens_block(backend: Backend, words: Words<'_>, at: usize) -> bool {
    if backend != Backend::MySql || !words.is(at, "if loop while repeat") {
        return words.is(at, "begin case");
    }
    let rest = words.from(at + 1);
    let is_function = rest.is(0, "(")
        && rest.around_parentheses().is_some_and(|[_, inside, _]| inside.list().len() > 1);
    let condition = rest.after("exists").or(rest.after("not exists"));
    !is_function && condition.is_none_or(|it| it.is(0, "("))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(backend: Backend, script: &str) -> Vec<String> {
        statements(backend, script).unwrap().into_iter().map(|it| it.sql).collect()
    }

    #[test]
    fn semicolons_within_a_statement_do_not_end_it() {
        let cases = [
            (
                Backend::Sqlite,
                "CREATE TRIGGER t AFTER INSERT ON a BEGIN SELECT CASE WHEN new.end THEN ';' END; DELETE FROM b; END",
            ),
            (Backend::Sqlite, "CREATE TABLE event (begin, \"a;\")"),
            (
                Backend::Postgres,
                "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; SELECT 2; END",
            ),
            (Backend::Postgres, "DO $x$ BEGIN PERFORM 1; END $x$"),
            (
                Backend::Postgres,
                "CREATE RULE r AS ON INSERT TO a DO (DELETE FROM b; DELETE FROM c)",
            ),
            (
                Backend::MySql,
                "CREATE TRIGGER IF NOT EXISTS t BEFORE INSERT ON a FOR EACH ROW IF (new.a) THEN SET new.b = IF(1, 2, 3); END IF",
            ),
            (
                Backend::MySql,
                "CREATE DEFINER = me PROCEDURE p() BEGIN l: LOOP CASE 1 WHEN 1 THEN LEAVE l; END CASE; END LOOP l; DROP TABLE IF EXISTS a; END",
            ),
            (Backend::MySql, "/*!40101 SET @a = 'it\\'s;' */"),
        ];
        for (backend, sql) in cases {
            let script = format!("BEGIN;\n{sql};;\nCOMMIT; -- done");
            assert_eq!(split(backend, &script), ["BEGIN", sql, "COMMIT"]);
        }
    }

    #[test]
    fn nothing_is_left_out_after_a_quote_that_is_not_closed() {
        assert_eq!(split(Backend::Sqlite, "SELECT 1; 'a; b"), ["SELECT 1", "'a; b"]);
        assert_eq!(split(Backend::Sqlite, "SELECT 'a; SELECT 2;"), ["SELECT 'a; SELECT 2;"]);
    }
}
