//! Compares the SQL of a `#[sql]` method with its parameters, while the user's crate is built.

use super::lexer::{Kind, Lexer, Problem};
use crate::sql::Backend;

/// The text of a compile error, which a constant cannot `format!`.
#[derive(Debug)]
pub struct Complaint {
    bytes: [u8; Self::ROOM],
    length: usize,
}

impl Complaint {
    const ROOM: usize = 400;

    const fn of(text: &str) -> Self {
        Self { bytes: [0; Self::ROOM], length: 0 }.and(text.as_bytes())
    }

    /// A part that does not fit is left out whole, so the text stays UTF-8.
    const fn and(mut self, part: &[u8]) -> Self {
        if self.length + part.len() <= Self::ROOM {
            let free = self.bytes.split_at_mut(self.length).1;
            free.split_at_mut(part.len()).0.copy_from_slice(part);
            self.length += part.len();
        }
        self
    }

    /// The message.
    pub const fn text(&self) -> &str {
        match str::from_utf8(self.bytes.split_at(self.length).0) {
            Ok(text) => text,
            Err(_) => "the SQL does not match the method's parameters",
        }
    }
}

/// What is wrong with `sql` for a method with these parameters. The database is chosen at run time,
/// so SQL passes if it is right for any.
pub const fn check_sql<const N: usize>(sql: &str, names: [&str; N]) -> Option<Complaint> {
    let mut backends: &[_] = &[Backend::Postgres, Backend::MySql, Backend::Sqlite];
    let mut first = None;
    while let [backend, rest @ ..] = backends {
        match mismatch(*backend, sql, names) {
            Ok(None) => return None,
            Ok(complaint) if first.is_none() => first = complaint,
            // The SQL may be written for another database's quotes.
            Ok(_) | Err(Problem::Unclosed) => {}
            Err(problem) if first.is_none() => first = Some(Complaint::of(problem.message())),
            Err(_) => {}
        }
        backends = rest;
    }
    if first.is_some() { first } else { Some(Complaint::of(Problem::Unclosed.message())) }
}

const fn mismatch<const N: usize>(
    backend: Backend,
    sql: &str,
    names: [&str; N],
) -> Result<Option<Complaint>, Problem> {
    let mut lexer = Lexer::new(backend, sql);
    let (mut used, mut unbound) = ([false; N], None);
    loop {
        let name = match lexer.next() {
            Ok(Some(next)) if matches!(next.kind, Kind::Parameter) => {
                lexer.text(next).split_at(1).1
            }
            Ok(Some(_)) => continue,
            Ok(None) => break,
            Err(problem) => return Err(problem),
        };
        let mut index = 0;
        while index < N && !same(names[index].as_bytes(), name) {
            index += 1;
        }
        if index < N {
            used[index] = true;
        } else if unbound.is_none() {
            unbound = Some(name);
        }
    }
    let mut unused = 0;
    while unused < N && used[unused] {
        unused += 1;
    }
    Ok(match unbound {
        Some(name) => {
            let found = Complaint::of("the SQL uses `:").and(name);
            let found = found.and(b"`, and the method has no such parameter; ");
            Some(match unused < N {
                true => found.and(b"did you mean `:").and(names[unused].as_bytes()).and(b"`?"),
                false => found.and(b"add it"),
            })
        }
        None if unused < N => {
            let name = names[unused].as_bytes();
            let found = Complaint::of("the SQL does not use the parameter `").and(name);
            Some(found.and(b"`; write `:").and(name).and(b"` in it, or remove the parameter"))
        }
        None => None,
    })
}

const fn same(mut left: &[u8], mut right: &[u8]) -> bool {
    while let ([a, left_rest @ ..], [b, right_rest @ ..]) = (left, right) {
        if *a != *b {
            return false;
        }
        (left, right) = (left_rest, right_rest);
    }
    left.is_empty() && right.is_empty()
}
