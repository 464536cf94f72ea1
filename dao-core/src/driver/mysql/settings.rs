//! The session variables that are put back after the user's own SQL, and its table locks.

use sqlx::{AssertSqlSafe, Executor, MySql, Row};

use crate::driver::pooled::Held;
use crate::driver::settings::{Change, Kind, Remembered, Setting, Values};
use crate::driver::{Ending, Purpose};
use crate::error::Result;
use crate::sql::Backend;
use crate::value::Value;

const DATABASE: &str = "DATABASE()";

/// The character set comes first, so that the statements after it are read rightly. Only MariaDB
/// runs a comment with `M!`, and only MySQL one with a version of 8.
const SETTINGS: [Setting; 23] = [
    ("@@character_set_client", Kind::Exact),
    ("@@character_set_results", Kind::Exact),
    ("@@collation_connection", Kind::Exact),
    ("@@sql_mode", Kind::Exact),
    ("@@time_zone", Kind::Exact),
    ("@@completion_type", Kind::Exact),
    ("@@sql_select_limit", Kind::Exact),
    ("@@sql_auto_is_null", Kind::Exact),
    ("@@autocommit", Kind::Commits),
    ("@@foreign_key_checks", Kind::Check),
    ("@@unique_checks", Kind::Check),
    ("/*M! @@check_constraint_checks */", Kind::Check),
    ("@@sql_safe_updates", Kind::Choice),
    ("@@sql_log_bin", Kind::Choice),
    ("@@max_join_size", Kind::Choice),
    ("@@sql_big_selects", Kind::Choice),
    ("@@max_sort_length", Kind::Choice),
    ("@@default_storage_engine", Kind::Choice),
    ("/*M! @@tx_isolation */", Kind::Choice),
    ("/*M! @@tx_read_only */", Kind::Choice),
    ("/*!80000 @@transaction_isolation */", Kind::Choice),
    ("/*!80000 @@transaction_read_only */", Kind::Choice),
    (DATABASE, Kind::Choice),
];

/// As bytes and with a limit, so that no setting changes the answer.
async fn read(held: &mut Held<MySql>) -> Result<Values> {
    let cell = |(name, _): &Setting| match name.strip_suffix("*/") {
        Some(comment) => format!("CAST(COALESCE({comment}, */ NULL) AS BINARY) AS v"),
        None => format!("CAST({name} AS BINARY) AS v"),
    };
    let sql = format!("SELECT {} LIMIT 1", SETTINGS.each_ref().map(cell).join(", "));
    let rows = held.fetch_all(sqlx::raw_sql(AssertSqlSafe(sql))).await?;
    let row = rows.first().ok_or(sqlx::Error::RowNotFound)?;
    (0..SETTINGS.len()).map(|column| Ok(row.try_get_unchecked(column)?)).collect()
}

fn undo(change: &Change) -> String {
    let before = change.before.as_deref();
    if change.name == DATABASE {
        // There is no way back to having none: that fails, and the connection is closed.
        return format!("USE {}", Backend::MySql.quote(before.unwrap_or_default()));
    }
    let value = match before {
        None => "NULL".to_owned(),
        Some(number) if number.parse::<u64>().is_ok() => number.to_owned(),
        Some(text) => Backend::MySql.literal(&Value::Text(text.into())),
    };
    let variable = change.name.split(' ').find(|word| word.starts_with("@@"));
    format!("SET {} = {value}", variable.unwrap_or(change.name).replace("@@", "SESSION "))
}

pub(super) async fn remember(held: &mut Held<MySql>, purpose: Purpose) -> Result<()> {
    held.remembered = Some(Remembered { values: read(held).await?, purpose });
    Ok(())
}

/// Says whether the connection went to another database.
pub(super) async fn restore(held: &mut Held<MySql>, ending: Ending) -> Result<bool> {
    let Some(database) = held.remembered.as_ref().map(|known| known.values.last().cloned()) else {
        return Ok(false);
    };
    // Locking a table ends a transaction, so one that went on has no such lock.
    if held.in_transaction && ending == Ending::Failed {
        held.after_transaction.push("UNLOCK TABLES".into());
    }
    let now = read(held).await?;
    let changes = held.changes(&SETTINGS, &now, ending);
    if held.in_transaction {
        held.after_transaction.extend(changes.iter().rev().map(undo));
    }
    let at_once: Vec<_> = changes.iter().filter(|change| change.at_once).map(undo).collect();
    if !at_once.is_empty() {
        held.run(at_once.join("; ")).await?;
    }
    held.remembered = None;
    Ok(database.as_ref() != now.last())
}
