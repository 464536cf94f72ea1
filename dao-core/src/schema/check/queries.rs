//! Has the database say what the query of an entity gives, without running it.

use super::{Checker, ProblemKind, Subject};
use crate::catalog::{QueryViews, ResultColumn, Table};
use crate::db::Db;
use crate::error::Result;
use crate::schema::probe;
use crate::sql::{Access, SqlWriter, Statement};

/// A view for each checker whose entity is a query that works. One that does not is reported.
pub(super) async fn views(db: &Db, checkers: &mut [Checker<'_>]) -> Result<Vec<Option<Table>>> {
    let mut views = Vec::from_iter(checkers.iter().map(|_| None));
    if checkers.iter().all(|checker| checker.entity.query.is_none()) {
        return Ok(views);
    }
    let maker = QueryViews::new(&mut &*db).await?;
    let all = checkers.iter_mut().zip(&mut views);
    for (checker, view) in all.filter(|(checker, _)| checker.entity.query.is_some()) {
        let mut sql = SqlWriter::new(db.backend(), checker.entity);
        sql.push("SELECT * FROM ").source();
        let failure = match sql.finish(Access::Read).map(|read| read.sql.to_string()) {
            Ok(read) => match probe::failures(db, std::slice::from_ref(&read)).await?.pop() {
                Some((_, error)) => error,
                None => {
                    let columns = describe(db, &read).await?;
                    *view = Some(maker.view(checker.entity.table, columns));
                    continue;
                }
            },
            Err(error) => error,
        };
        let message = format!("it does not work: {failure}");
        checker.error(ProblemKind::MissingTable, Subject::Table, message);
    }
    Ok(views)
}

async fn describe(db: &Db, read: &str) -> Result<Vec<ResultColumn>> {
    // Only a row tells its columns, and this one costs nothing.
    let nulls = format!(
        "SELECT nothing_read.* FROM (SELECT 1 AS one) AS one_row \
         LEFT JOIN ({read} LIMIT 0) AS nothing_read ON 1 = 1"
    );
    let statement = Statement::new(Access::Read, nulls);
    db.perform(&statement, |connection, statement| connection.describe(&statement.sql)).await
}
