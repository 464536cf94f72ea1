//! Looks at a table's rows, for what its column types do not tell.

use super::choice::Choice;
use crate::catalog::{ColumnType, Table};
use crate::db::Db;
use crate::error::{Error, Result};
use crate::schema::probe;
use crate::sql::{Access, Backend, Statement};

/// Why the table cannot be read at all, if it cannot.
pub(super) async fn obstacle(db: &Db, table: &Table) -> Result<Option<Error>> {
    let read = match table.backend {
        // sqlx cannot describe a result that has a multirange.
        Backend::Postgres => format!("SELECT 1 FROM (SELECT * FROM {}) AS whole", table.quoted()),
        _ => format!("SELECT * FROM {}", table.quoted()),
    };
    Ok(probe::failures(db, &[read]).await?.pop().map(|(_, error)| error))
}

/// Notes the columns that cannot be sorted by, and gives the reasons that are worth a warning.
pub(super) async fn try_orders(
    db: &Db,
    table: &Table,
    choices: &mut [Choice<'_>],
) -> Result<Vec<String>> {
    let on_sqlite = table.backend == Backend::Sqlite;
    let is_doubtful = |choice: &&mut Choice<'_>| match on_sqlite {
        true => !choice.column.hidden,
        false => table.primary_key.is_empty() && choice.column.ty == ColumnType::TextOnly,
    };
    let mut doubtful: Vec<_> = choices.iter_mut().filter(is_doubtful).collect();
    let names: Vec<_> = doubtful.iter().map(|choice| &*choice.column.name).collect();
    let mut warnings = Vec::new();
    for (position, error) in probe::unsortable(db, table, &names).await? {
        doubtful[position].has_order = false;
        let name = &doubtful[position].column.name;
        warnings.extend(
            on_sqlite.then(|| format!("the column {name:?} cannot be sorted or compared: {error}")),
        );
    }
    Ok(warnings)
}

/// Shows each column's choice the values of up to this many rows. Says whether those were all.
pub(super) async fn narrow(
    db: &Db,
    table: &Table,
    choices: &mut [Choice<'_>],
    most_rows: Option<u64>,
) -> Result<bool> {
    let is_helper = |choice: &Choice<'_>| choice.column.hidden && table.backend == Backend::Sqlite;
    let (mut open, sure): (Vec<_>, Vec<_>) =
        choices.iter_mut().filter(|c| !is_helper(c)).partition(|c| c.is_doubtful());
    let name = |choice: &&mut Choice<'_>| table.backend.quote(&choice.column.name);
    // An expression can fail for some rows, and is worked out only if its column is asked for.
    let tried = sure.iter().filter(|_| table.is_view).map(|c| format!("{} IS NULL", name(c)));
    let list =
        Vec::from_iter(open.iter().map(name).chain(tried).chain(["1".to_owned()])).join(", ");
    let limit = most_rows.map(|rows| format!(" LIMIT {rows}")).unwrap_or_default();
    let sql = format!("SELECT {list} FROM {}{limit}", table.quoted());
    let mut rows = 0;
    db.fetch_each(Statement::new(Access::Read, sql), &mut |batch| {
        rows += batch.rows() as u64;
        for row in 0..batch.rows() {
            for (position, choice) in open.iter_mut().enumerate() {
                choice.observe(batch.get(row, position));
            }
        }
        Ok(())
    })
    .await?;
    Ok(most_rows.is_none_or(|most| rows < most))
}
