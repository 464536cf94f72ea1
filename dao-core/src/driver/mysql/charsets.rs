//! Text with a character that its column's character set lacks.
//!
//! The server refuses the whole statement, and may not say for which column. No row can hold such a
//! text, so a search for it goes on without it. Any other use is an error that names the field.

use std::collections::{BTreeMap, BTreeSet};

use sqlx::{AssertSqlSafe, Executor, MySql, Row};

use super::failure::number_of;
use crate::driver::pooled::Held;
use crate::error::{Error, Result};
use crate::sql::named::{Operand, Place, operands};
use crate::sql::{Backend, Statement};
use crate::value::{Value, ValueError};

/// The statement to run in place of one that failed, or else the error to report.
pub(super) async fn adapt(
    held: &mut Held<MySql>,
    statement: &Statement,
    error: Error,
) -> Result<Statement> {
    if !matches!(number_of(&error), Some(1267 | 1270 | 1271 | 3854 | 3988)) {
        return Err(error);
    }
    let operands = operands(statement);
    let mut letters = BTreeMap::<_, BTreeSet<_>>::new();
    for Operand { table, column, text, .. } in &operands {
        letters
            .entry((table, column))
            .or_default()
            .extend(text.chars().filter(|it| !it.is_ascii()));
    }
    let mut lacking = BTreeMap::new();
    for ((table, column), letters) in letters {
        match lacks(held, table, column, letters).await {
            Ok(found) => lacking.insert((table, column), found),
            Err(other) if other.fault().is_some_and(|fault| fault.ends_transaction) => {
                return Err(other);
            }
            Err(_) => return Err(error),
        };
    }

    let (mut adapted, mut has_changed) = (statement.clone(), false);
    let (mut sql, mut copied) = (String::new(), 0);
    for Operand { text, place, table, column, is_sought } in &operands {
        let (charset, lacking) = &lacking[&(table, column)];
        let Some(letter) = text.chars().find(|letter| lacking.contains(letter)) else { continue };
        has_changed = true;
        match place {
            Place::Param(index) if *is_sought => adapted.params[*index].value = Value::Null,
            Place::Param(index) => {
                let reason = format!("the column's character set, {charset}, has no {letter:?}");
                return Err(statement.param_error(*index, ValueError::new(reason)));
            }
            Place::Literal(span) => {
                sql.extend([&statement.sql[copied..span.start], "NULL"]);
                copied = span.end;
            }
        }
    }
    adapted.sql = (sql + &statement.sql[copied..]).into();
    if has_changed { Ok(adapted) } else { Err(error) }
}

/// The column's character set, and those of the letters that do not come back from it.
async fn lacks(
    held: &mut Held<MySql>,
    table: &str,
    column: &str,
    letters: BTreeSet<char>,
) -> Result<(String, BTreeSet<char>)> {
    let charset =
        text(held, format!("SELECT CHARSET((SELECT {column} FROM {table} LIMIT 0))")).await?;
    let sent = Backend::MySql.literal(&Value::Text(String::from_iter(&letters).into()));
    let there = format!("CONVERT({sent} USING {})", Backend::MySql.quote(&charset));
    let back = text(held, format!("SELECT CONVERT({there} USING utf8mb4)")).await?;
    Ok((charset, &letters - &back.chars().collect()))
}

async fn text(held: &mut Held<MySql>, sql: String) -> Result<String> {
    let rows = held.fetch_all(sqlx::raw_sql(AssertSqlSafe(sql))).await?;
    Ok(rows.first().ok_or(sqlx::Error::RowNotFound)?.try_get_unchecked(0)?)
}
