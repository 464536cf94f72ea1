//! The pragmas that are put back after the user's own SQL.

use sqlx::{AssertSqlSafe, Executor, Row, Sqlite};

use crate::driver::pooled::Held;
use crate::driver::settings::{Change, Kind, Remembered, Setting, Values};
use crate::driver::{Ending, Purpose};
use crate::error::Result;

const SETTINGS: [Setting; 8] = [
    ("count_changes", Kind::Exact),
    ("full_column_names", Kind::Exact),
    ("short_column_names", Kind::Exact),
    ("foreign_keys", Kind::Check),
    ("ignore_check_constraints", Kind::Check),
    ("writable_schema", Kind::Check),
    ("query_only", Kind::Choice),
    ("main.locking_mode", Kind::Choice),
];

async fn read(held: &mut Held<Sqlite>) -> Result<Values> {
    let sql: String = SETTINGS.iter().map(|(name, _)| format!("PRAGMA {name};")).collect();
    let rows = held.fetch_all(sqlx::raw_sql(AssertSqlSafe(sql))).await?;
    rows.iter().map(|row| Ok(row.try_get_unchecked(0)?)).collect()
}

fn undo(change: &Change) -> String {
    let pragma = format!("PRAGMA {} = {}", change.name, change.before.as_deref().unwrap_or("0"));
    match change.name {
        // The lock is kept until the file is next read.
        "main.locking_mode" => pragma + "; PRAGMA schema_version",
        _ => pragma,
    }
}

pub(super) async fn remember(held: &mut Held<Sqlite>, purpose: Purpose) -> Result<()> {
    held.remembered = Some(Remembered { values: read(held).await?, purpose });
    Ok(())
}

pub(super) async fn restore(held: &mut Held<Sqlite>, ending: Ending) -> Result<()> {
    if held.remembered.is_none() {
        return Ok(());
    }
    let now = read(held).await?;
    for change in held.changes(&SETTINGS, &now, ending) {
        if held.in_transaction {
            held.after_transaction.push(undo(&change));
        }
        if change.at_once {
            held.run(undo(&change)).await?;
        }
    }
    held.remembered = None;
    Ok(())
}
