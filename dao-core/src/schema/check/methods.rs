//! Has the database prepare the statement of each `#[sql]` method, without running it.

use super::{Checker, ProblemKind, Severity, Subject};
use crate::catalog::Catalog;
use crate::dao::generated::SqlMethod;
use crate::db::Db;
use crate::error::{Error, ErrorKind, Result};
use crate::schema::probe;
use crate::sql::named::{Argument, render, statements_beginning};
use crate::sql::{Access, Statement};
use crate::value::{Value, ValueKind};

/// Preparing another statement, such as a `PRAGMA`, can carry it out.
const PREPARED: &str = "select with values insert update delete replace merge";

pub(super) async fn prepare_all(db: &Db, checkers: &mut [Checker<'_>]) -> Result<()> {
    let mut methods = Vec::from_iter(inventory::iter::<SqlMethod>);
    methods.sort_by_key(|method| (method.location.file, method.location.line));
    for method in methods {
        let checker = checkers.iter_mut().find(|checker| checker.entity.is((method.entity)()));
        let is_prepared = statements_beginning(db.backend(), method.sql, PREPARED).any(|it| it);
        let Some(checker) = checker.filter(|_| is_prepared || is_misspelt(method.sql)) else {
            continue;
        };
        let error = match statement(db, method) {
            Ok(statement) => match db.try_prepare(statement).await {
                Ok(()) => continue,
                Err(error) if probe::is_about_the_read(&error) => error,
                // A read-only session refuses to prepare a write.
                Err(error) if error.kind() == ErrorKind::Transaction => continue,
                Err(error) => return Err(error),
            },
            Err(error) => error,
        };
        let severity = severity(checker.catalog, method, &error);
        let message = format!("{} does not take its SQL: {error}", db.backend());
        checker.add(severity, ProblemKind::InvalidSql, Subject::Method(method), message);
    }
    Ok(())
}

fn statement(db: &Db, method: &SqlMethod) -> Result<Statement> {
    let argument = |&(name, kind): &(&str, ValueKind)| {
        let value = match kind {
            ValueKind::Array(_) => Value::Array(vec![Value::Null]),
            _ => Value::Null,
        };
        Argument { name: name.to_owned(), kind, value: Ok(value) }
    };
    let arguments = Vec::from_iter((method.parameters)().iter().map(argument));
    let rendered = render(db.backend(), false, method.sql, &arguments, Some((method.entity)()))?;
    Ok(Statement { access: Access::Read, entity: None, ..rendered.statement })
}

fn words(text: &str) -> impl Iterator<Item = String> {
    let all = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    all.filter(|word| !word.is_empty()).map(str::to_lowercase)
}

/// Whether a word is one slip away from another, without being it.
fn is_near(word: &str, meant: &str) -> bool {
    strsim::damerau_levenshtein(word, meant) == 1
}

/// Whether the statement begins with a slip for one of the verbs.
fn is_misspelt(sql: &str) -> bool {
    words(sql).next().is_some_and(|first| PREPARED.split(' ').any(|verb| is_near(&first, verb)))
}

/// A method may be meant for another database, or for a temporary table. So only what neither
/// explains is an error: a missing column, and a slip in the name of a table or in a keyword.
fn severity(catalog: &Catalog, method: &SqlMethod, error: &Error) -> Severity {
    const KEYWORDS: &str = "select insert update delete values from where order group having limit";
    let reported = Vec::from_iter(words(&error.to_string()));
    let is_reported = |word: &String| reported.contains(word);
    let is_known = |word: &str| {
        let columns = catalog.tables.iter().flat_map(|table| &table.columns).map(|it| &it.name);
        let mut names = catalog.tables.iter().map(|table| &table.name).chain(columns);
        names.any(|name| name.eq_ignore_ascii_case(word))
            || (method.parameters)().iter().any(|(name, _)| name.eq_ignore_ascii_case(word))
    };
    let mut unknown = words(method.sql).filter(|word| !is_known(word));
    let is_a_slip = match error.kind() {
        ErrorKind::Schema if reported.iter().any(|word| word == "column") => true,
        ErrorKind::Schema => unknown.filter(is_reported).any(|word| {
            catalog.tables.iter().any(|table| is_near(&word, &table.name.to_lowercase()))
        }),
        _ => {
            unknown.any(|word| word != "value" && KEYWORDS.split(' ').any(|it| is_near(&word, it)))
        }
    };
    if is_a_slip { Severity::Error } else { Severity::Warning }
}
