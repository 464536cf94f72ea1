//! Applies a file on SQLite or PostgreSQL, whose transactions can undo DDL.

use std::time::Instant;

use super::adapt::Adapter;
use super::orphans::Orphans;
use super::{at_line, execute, rebuild};
use crate::catalog::Ask;
use crate::db::Session;
use crate::error::{Error, ErrorKind, Result};
use crate::migration::history::Record;
use crate::migration::source::File;
use crate::migration::syntax::Statement;
use crate::sql::Backend;

/// The whole file is one transaction, whatever it says itself.
const BRACKETS: [&str; 4] = ["begin", "start transaction", "commit", "end"];

pub(super) async fn apply(
    session: &mut Session,
    file: &File,
    statements: &[Statement],
) -> Result<()> {
    let is_rollback = |it: &&Statement| {
        it.begins(&["rollback", "abort"]) && !it.bare.to_lowercase().contains(" to ")
    };
    if let Some(rollback) = statements.iter().find(is_rollback) {
        return Err(at_line(Error::input("a migration cannot roll itself back"), rollback));
    }
    // SQLite deletes the rows of a table that it drops, and cascades. Only outside a transaction
    // can that be turned off.
    let suspends_keys = session.backend() == Backend::Sqlite
        && statements.iter().any(|it| it.begins(&["rebuild table", "drop table"]));
    if suspends_keys {
        session.run("PRAGMA foreign_keys = OFF").await?;
    }
    session.begin().await?;
    let work = async {
        let (started, record) = (Instant::now(), Record::new(session, file.version));
        let checksum = file.checksum();
        // The row comes first, because the file may change where names lead.
        session.run(&record.insert(file, true, &checksum, 0)).await?;
        let before = if suspends_keys { Some(Orphans::count(session).await?) } else { None };
        let mut adapter = Adapter::default();
        for statement in statements.iter().filter(|statement| !statement.begins(&BRACKETS)) {
            execute(session, &mut adapter, statement).await?;
        }
        if let Some(before) = before {
            Orphans::count(session).await?.ensure_none_since(&before)?;
        }
        session.commit().await?;
        Ok(record.update(true, &checksum, started.elapsed().as_nanos()))
    };
    match work.await {
        Ok(timing) => {
            session.reset().await?;
            session.run(&timing).await
        }
        Err(error) => {
            // If this fails too, the connection is closed.
            _ = session.rollback().await;
            Err(error)
        }
    }
}

pub(super) async fn apply_without_transaction(
    session: &mut Session,
    file: &File,
    statements: &[Statement],
) -> Result<()> {
    if let Some(rebuild) = statements.iter().find(|it| rebuild::is_one(session.backend(), it)) {
        return Err(at_line(Error::input("`REBUILD TABLE` needs the file's transaction"), rebuild));
    }
    let (started, mut adapter) = (Instant::now(), Adapter::default());
    for statement in statements {
        execute(session, &mut adapter, statement).await?;
    }
    if session.reset().await? {
        let message = "it began a transaction and did not end it, so that was rolled back";
        return Err(Error::message(ErrorKind::Transaction, message));
    }
    let record = Record::new(session, file.version);
    session.run(&record.insert(file, true, &file.checksum(), started.elapsed().as_nanos())).await
}
