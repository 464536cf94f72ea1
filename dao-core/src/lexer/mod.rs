//! Splits SQL into tokens by each database's own rules. It is all `const`, so that the build checks
//! the text of a `#[sql]` method with the code that later runs it.

mod token;

pub(crate) use self::token::{Token, tokens};
use crate::backend::Backend;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A keyword, a bare name or a number.
    Word,
    /// A string or a quoted name.
    Quoted,
    /// `:name`.
    Parameter,
    Symbol,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Lexeme {
    pub kind: Kind,
    pub start: usize,
    pub end: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Problem {
    Empty,
    Nul,
    Unclosed,
    Positional,
    Several,
}

impl Problem {
    pub const fn message(self) -> &'static str {
        match self {
            Problem::Empty => "the SQL holds no statement",
            Problem::Nul => "the SQL contains a NUL character",
            Problem::Unclosed => "a string, a quoted name or a comment in the SQL is not closed",
            Problem::Positional => {
                "the SQL has a placeholder such as `?` or `$1`; write each parameter as `:name`"
            }
            Problem::Several => {
                "the SQL holds several statements; run each by itself, or use `execute_script`"
            }
        }
    }
}

pub(crate) struct Lexer<'a> {
    sql: &'a [u8],
    backend: Backend,
    at: usize,
    previous: Option<Lexeme>,
    /// A bit for each open bracket, the innermost lowest: set if it is a subscript.
    subscripts: u128,
}

impl<'a> Lexer<'a> {
    pub const fn new(backend: Backend, sql: &'a str) -> Self {
        Self { sql: sql.as_bytes(), backend, at: 0, previous: None, subscripts: 0 }
    }

    pub const fn next(&mut self) -> Result<Option<Lexeme>, Problem> {
        if self.at == 0 && includes(self.sql, 0) {
            return Err(Problem::Nul);
        }
        let mut after_semicolon = false;
        loop {
            if !self.skip_blanks() {
                return Err(Problem::Unclosed);
            }
            match self.peek(0) {
                0 if self.previous.is_none() => return Err(Problem::Empty),
                0 => return Ok(None),
                b';' => (self.at, after_semicolon) = (self.at + 1, true),
                _ if after_semicolon => return Err(Problem::Several),
                _ => break,
            }
        }
        let start = self.at;
        match self.token() {
            Ok(kind) => self.previous = Some(Lexeme { kind, start, end: self.at }),
            Err(problem) => return Err(problem),
        }
        Ok(self.previous)
    }

    /// Like [`Self::next`], for SQL that may hold semicolons and the database's own placeholders.
    pub fn next_of_any(&mut self) -> Option<Lexeme> {
        if !self.skip_blanks() || self.peek(0) == 0 {
            return None;
        }
        let start = self.at;
        let kind = match self.token() {
            Ok(kind) => kind,
            Err(Problem::Positional) => {
                self.at += 1;
                while self.peek(0).is_ascii_digit() {
                    self.at += 1;
                }
                Kind::Parameter
            }
            Err(_) => return None,
        };
        self.previous = Some(Lexeme { kind, start, end: self.at });
        self.previous
    }

    /// The text of a token.
    pub const fn text(&self, lexeme: Lexeme) -> &'a [u8] {
        self.sql.split_at(lexeme.end).0.split_at(lexeme.start).1
    }

    const fn token(&mut self) -> Result<Kind, Problem> {
        use Backend::{MySql, Postgres, Sqlite};
        match (self.backend, self.peek(0), self.peek(1)) {
            (MySql, quote @ (b'\'' | b'"'), _) => self.quoted(quote, true),
            (Postgres, b'e' | b'E', b'\'') => {
                self.at += 1;
                self.quoted(b'\'', true)
            }
            (_, quote @ (b'\'' | b'"'), _) | (Sqlite | MySql, quote @ b'`', _) => {
                self.quoted(quote, false)
            }
            (Sqlite, b'[', _) => self.quoted(b']', false),
            (_, b'$', b'0'..=b'9') | (Sqlite | MySql, b'?', _) => Err(Problem::Positional),
            (Postgres, b'?', _) if self.cannot_be_an_operator() => Err(Problem::Positional),
            (Postgres, b'$', _) => self.dollar_quoted(),
            (_, b':', b':') => self.symbol(2),
            (Postgres, b':', _) if self.separates_operands() => self.symbol(1),
            (_, b':', next) if is_name(next) && !next.is_ascii_digit() => {
                self.at += 1;
                while is_name(self.peek(0)) {
                    self.at += 1;
                }
                Ok(Kind::Parameter)
            }
            // SQLite would take each of these for a parameter, and bind NULL to it.
            (Sqlite, b':' | b'@' | b'$' | b'#', next) if is_name(next) || next == b'$' => {
                Err(Problem::Positional)
            }
            (_, first, _) if is_name(first) => {
                while is_name(self.peek(0)) || self.peek(0) == b'$' {
                    self.at += 1;
                }
                Ok(Kind::Word)
            }
            (_, open @ (b'(' | b'['), _) => {
                let is_subscript = open == b'[' && self.follows_operand();
                self.subscripts = self.subscripts << 1 | is_subscript as u128;
                self.symbol(1)
            }
            (_, b')' | b']', _) => {
                self.subscripts >>= 1;
                self.symbol(1)
            }
            (Postgres, b'<', b'@') | (_, b'&', b'&') => self.symbol(2),
            (_, b'<' | b'>' | b'=' | b'!' | b'-' | b'@' | b'#' | b':', _) => {
                let mut length = 1;
                while includes(b"<>=", self.peek(length)) {
                    length += 1;
                }
                self.symbol(length)
            }
            _ => self.symbol(1),
        }
    }

    /// NUL stands for the end, since the text has none.
    const fn peek(&self, ahead: usize) -> u8 {
        if self.at + ahead < self.sql.len() { self.sql[self.at + ahead] } else { 0 }
    }

    const fn symbol(&mut self, length: usize) -> Result<Kind, Problem> {
        self.at += length;
        Ok(Kind::Symbol)
    }

    /// Passes over white space and comments. False if a comment is not closed.
    const fn skip_blanks(&mut self) -> bool {
        use Backend::{MySql, Postgres, Sqlite};
        loop {
            match (self.backend, self.peek(0), self.peek(1), self.peek(2)) {
                (_, b' ' | b'\t'..=b'\r', ..) => self.at += 1,
                (Sqlite | Postgres, b'-', b'-', _)
                | (MySql, b'-', b'-', 0..=b' ' | 127)
                | (MySql, b'#', ..) => self.skip_line(),
                // MySQL runs what stands in `/*! … */`, and MariaDB also `/*M! … */`.
                (MySql, b'/', b'*', mark @ (b'!' | b'M'))
                    if mark == b'!' || self.peek(3) == b'!' =>
                {
                    self.at += if mark == b'!' { 3 } else { 4 };
                    while self.peek(0).is_ascii_digit() {
                        self.at += 1;
                    }
                }
                (_, b'/', b'*', _) => {
                    if !self.skip_comment() {
                        return false;
                    }
                }
                _ => return true,
            }
        }
    }

    const fn skip_line(&mut self) {
        while !matches!((self.backend, self.peek(0)), (_, 0 | b'\n') | (Backend::Postgres, b'\r')) {
            self.at += 1;
        }
    }

    const fn skip_comment(&mut self) -> bool {
        let mut depth = 1_usize;
        self.at += 2;
        while depth > 0 {
            match (self.backend, self.peek(0), self.peek(1)) {
                (_, 0, _) => return false,
                (_, b'*', b'/') => (self.at, depth) = (self.at + 2, depth - 1),
                (Backend::Postgres, b'/', b'*') => (self.at, depth) = (self.at + 2, depth + 1),
                _ => self.at += 1,
            }
        }
        true
    }

    const fn quoted(&mut self, close: u8, backslash_escapes: bool) -> Result<Kind, Problem> {
        self.at += 1;
        loop {
            match self.peek(0) {
                0 => return Err(Problem::Unclosed),
                b'\\' if backslash_escapes => self.at += 2,
                byte if byte != close => self.at += 1,
                _ if self.peek(1) == close && close != b']' => self.at += 2,
                _ => break,
            }
        }
        self.at += 1;
        Ok(Kind::Quoted)
    }

    /// `$tag$ … $tag$`.
    const fn dollar_quoted(&mut self) -> Result<Kind, Problem> {
        let mut last = 1;
        while is_name(self.peek(last)) {
            last += 1;
        }
        if self.peek(last) != b'$' {
            return Err(Problem::Positional);
        }
        let opening = self.at;
        self.at += last + 1;
        while self.peek(0) != 0 {
            let mut same = 0;
            while same <= last && self.peek(same) == self.sql[opening + same] {
                same += 1;
            }
            if same > last {
                self.at += same;
                return Ok(Kind::Quoted);
            }
            self.at += 1;
        }
        Err(Problem::Unclosed)
    }

    /// Whether this colon is that of a slice, `a[i:j]`, or of a JSON member, `'key':value`.
    const fn separates_operands(&self) -> bool {
        let touches_quote =
            matches!(self.previous, Some(Lexeme { kind: Kind::Quoted, end, .. }) if end == self.at);
        touches_quote || self.subscripts & 1 == 1 && self.follows_operand()
    }

    const fn follows_operand(&self) -> bool {
        const BEFORE_OPERAND: [&str; 8] =
            ["array", "case", "when", "then", "else", "and", "or", "not"];
        let Some(previous) = self.previous else { return false };
        let text = self.text(previous);
        let mut index = 0;
        while index < BEFORE_OPERAND.len() {
            if text.eq_ignore_ascii_case(BEFORE_OPERAND[index].as_bytes()) {
                return false;
            }
            index += 1;
        }
        !matches!(previous.kind, Kind::Symbol) || matches!(text, b")" | b"]")
    }

    /// On PostgreSQL, `?` begins operators of JSON and of geometry.
    const fn cannot_be_an_operator(&self) -> bool {
        let mut ahead = 1;
        while self.peek(ahead).is_ascii_whitespace() {
            ahead += 1;
        }
        let lacks_left = match self.previous {
            Some(previous) => includes(b"=<>(,", self.sql[previous.end - 1]),
            None => true,
        };
        includes(b"\0),;", self.peek(ahead)) || lacks_left && !includes(b"-|", self.peek(1))
    }
}

/// Like all three databases, this takes whatever is not ASCII for a letter.
pub(crate) const fn is_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

const fn includes(mut bytes: &[u8], wanted: u8) -> bool {
    while let [first, rest @ ..] = bytes {
        if *first == wanted {
            return true;
        }
        bytes = rest;
    }
    false
}
