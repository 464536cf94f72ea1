//! Compares the SQL of a `#[sql]` method with its parameters, while the user's crate is built.

use crate::complaint::{Complaint, same};
use crate::lexer::{Kind, Lexer, Problem};
use crate::sql::Backend;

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
