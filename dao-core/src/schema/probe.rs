//! Has the database plan a read without running it. That finds what no catalog tells: a view that
//! no longer works, a missing right, a type or a collation that cannot be sorted.

use std::ops::Range;

use crate::catalog::Table;
use crate::db::Db;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Access, Statement};

/// Below SQLite's limit for a compound query, and few enough for a server to lock all their tables.
const READS_PER_STATEMENT: usize = 200;

/// The reads that fail, by their position, with the database's reason. Each is a `SELECT` without a
/// limit. While none fails, one statement tries many.
pub(super) async fn failures(db: &Db, reads: &[String]) -> Result<Vec<(usize, Error)>> {
    let starts = (0..reads.len()).step_by(READS_PER_STATEMENT).rev();
    let mut pending: Vec<Range<usize>> =
        starts.map(|start| start..reads.len().min(start + READS_PER_STATEMENT)).collect();
    let mut failed = Vec::new();
    while let Some(part) = pending.pop() {
        let sql = match &reads[part.clone()] {
            // SQLite asks more of a subquery's columns than of a statement's own.
            [only] => format!("{only} LIMIT 0"),
            many => {
                let tried =
                    many.iter().map(|read| format!("SELECT 1 FROM ({read} LIMIT 0) AS probe"));
                Vec::from_iter(tried).join(" UNION ALL ")
            }
        };
        let probe = Statement::new(Access::Read, sql);
        match db.try_fetch(Statement { reusable: false, ..probe.few_rows() }).await {
            Ok(_) => {}
            Err(error) if !is_about_the_read(&error) => return Err(error),
            Err(error) if part.len() == 1 => failed.push((part.start, error)),
            Err(_) => {
                let middle = part.start + part.len() / 2;
                pending.extend([middle..part.end, part.start..middle]);
            }
        }
    }
    Ok(failed)
}

/// Whether the same read would fail again, on any connection.
pub(super) fn is_about_the_read(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Schema | ErrorKind::Value | ErrorKind::Other)
}

/// Those of the named columns that the table's rows cannot be sorted by.
pub(super) async fn unsortable(
    db: &Db,
    table: &Table,
    names: &[&str],
) -> Result<Vec<(usize, Error)>> {
    let sorted = |name: &&str| {
        format!("SELECT 1 FROM {} ORDER BY {}", table.quoted(), table.backend.quote(name))
    };
    failures(db, &Vec::from_iter(names.iter().map(sorted))).await
}
