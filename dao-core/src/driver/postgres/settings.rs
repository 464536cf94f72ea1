//! The session settings that are put back after the user's own SQL.

use sqlx::{AssertSqlSafe, Executor, Postgres, Row};

use super::literal;
use crate::driver::pooled::Held;
use crate::driver::settings::{Change, Kind, Remembered, Setting, Values};
use crate::driver::{Ending, Purpose};
use crate::error::Result;

/// The account comes first, since only some accounts may change some of the others.
const SETTINGS: [Setting; 19] = [
    ("session_authorization", Kind::Choice),
    ("role", Kind::Choice),
    ("client_encoding", Kind::Exact),
    ("DateStyle", Kind::Exact),
    ("IntervalStyle", Kind::Exact),
    ("extra_float_digits", Kind::Exact),
    ("bytea_output", Kind::Exact),
    ("standard_conforming_strings", Kind::Exact),
    ("TimeZone", Kind::Check),
    ("session_replication_role", Kind::Check),
    ("row_security", Kind::Check),
    ("search_path", Kind::Choice),
    ("default_transaction_isolation", Kind::Choice),
    ("default_transaction_read_only", Kind::Choice),
    ("statement_timeout", Kind::Choice),
    ("lock_timeout", Kind::Choice),
    ("idle_in_transaction_session_timeout", Kind::Choice),
    ("synchronous_commit", Kind::Choice),
    ("client_connection_check_interval", Kind::Check),
];

/// PgBouncer keeps these for each client. The others belong to whichever server it hands out.
const KEPT_BY_POOLER: [&str; 4] =
    ["client_encoding", "DateStyle", "TimeZone", "standard_conforming_strings"];

/// The last one came with version 14.
fn settings(held: &Held<Postgres>) -> &'static [Setting] {
    let is_old = held.server_version_num().is_none_or(|version| version < 140_000);
    &SETTINGS[..SETTINGS.len() - usize::from(is_old)]
}

/// Unlike a query, `SHOW` does not fix a transaction's snapshot.
async fn read(held: &mut Held<Postgres>) -> Result<Values> {
    let sql: String = settings(held).iter().map(|(name, _)| format!("SHOW {name};")).collect();
    let rows = held.fetch_all(sqlx::raw_sql(AssertSqlSafe(sql))).await?;
    let text = |row: &sqlx::postgres::PgRow| {
        Ok(row.try_get_raw(0)?.as_bytes().ok().map(|bytes| String::from_utf8_lossy(bytes).into()))
    };
    rows.iter().map(text).collect()
}

/// Without a value, the setting goes back to its default.
fn set(name: &str, value: Option<&str>, is_local: bool) -> String {
    let value = value.map_or("NULL".into(), literal);
    format!("SELECT pg_catalog.set_config('{name}', {value}, {is_local})")
}

/// What ends a script behind a pooler, while the server is still the one that ran it.
pub(super) fn resets(held: &Held<Postgres>) -> String {
    let names = settings(held).iter().filter(|(name, _)| !KEPT_BY_POOLER.contains(name));
    names.map(|(name, _)| format!("\n;RESET {name}")).collect()
}

pub(super) async fn remember(held: &mut Held<Postgres>, purpose: Purpose) -> Result<()> {
    held.remembered = Some(Remembered { values: read(held).await?, purpose });
    Ok(())
}

pub(super) async fn restore(
    held: &mut Held<Postgres>,
    ending: Ending,
    is_pooled: bool,
) -> Result<()> {
    // A rollback undoes settings too, and a transaction that answers nothing is about to get one.
    let now = match ending {
        _ if held.remembered.is_none() => None,
        Ending::RolledBack => None,
        Ending::Failed if held.in_transaction => read(held).await.ok(),
        _ => Some(read(held).await?),
    };
    let changes = now.map(|now| held.changes(settings(held), &now, ending)).unwrap_or_default();
    let (mut at_once, mut afterwards) = (Vec::new(), Vec::new());
    for Change { name, before, after, at_once: is_due } in &changes {
        let (before, after) = (before.as_deref(), after.as_deref());
        if is_pooled {
            at_once.push(set(name, before.filter(|_| KEPT_BY_POOLER.contains(name)), false));
            let meanwhile = if *is_due { before } else { after };
            at_once.extend(held.in_transaction.then(|| set(name, meanwhile, true)));
            continue;
        }
        at_once.extend(is_due.then(|| set(name, before, held.in_transaction)));
        if held.in_transaction {
            // What was set with `LOCAL` has gone by then.
            let (undo, after) = (set(name, before, false), literal(after.unwrap_or_default()));
            afterwards.push(format!("{undo} WHERE pg_catalog.current_setting('{name}') = {after}"));
        }
    }
    held.after_transaction.extend(afterwards.into_iter().rev());
    if !at_once.is_empty() {
        held.run(at_once.join("; ")).await?;
    }
    held.remembered = None;
    Ok(())
}
