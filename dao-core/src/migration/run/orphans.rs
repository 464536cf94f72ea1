//! Checks SQLite's foreign keys after a file that ran without them.

use crate::catalog::definitions::{self, Named, unprepared};
use crate::db::Session;
use crate::error::{Error, ErrorKind, Result};

/// For each table, its rows without a parent, or why SQLite cannot tell.
pub(super) struct Orphans(Vec<(Named, Result<i64>)>);

impl Orphans {
    pub async fn count(session: &mut Session) -> Result<Self> {
        let mut counts = Vec::new();
        for table in definitions::sqlite_children(session).await? {
            let question = unprepared("SELECT count(*) FROM pragma_foreign_key_check(?, ?)");
            let question = question.bind(&*table.name).bind(table.schema.as_deref());
            let count = match question.values::<i64>(session).await {
                Err(error) if !error.to_string().contains("foreign key mismatch") => {
                    return Err(error);
                }
                count => count.map(|counts| counts.iter().sum()),
            };
            counts.push((table, count));
        }
        Ok(Self(counts))
    }

    /// What was wrong before is not the migration's doing.
    pub fn ensure_none_since(self, before: &Self) -> Result<()> {
        let is_gone = |table: &Named| self.0.iter().all(|(other, _)| other != table);
        let (gone, kept): (Vec<_>, Vec<_>) = before.0.iter().partition(|it| is_gone(&it.0));
        for (table, now) in self.0 {
            // A table with a new name may be any of those that are gone.
            let own = Vec::from_iter(kept.iter().copied().filter(|(other, _)| *other == table));
            let earlier = if own.is_empty() { &gone } else { &own };
            if earlier.iter().any(|(_, count)| count.is_err()) {
                continue;
            }
            let known = earlier.iter().filter_map(|(_, count)| count.as_ref().ok()).max();
            let new = now? - known.unwrap_or(&0);
            if new > 0 {
                let message = format!(
                    "a foreign key of `{}` would lead to no row, in {new} of its rows",
                    table.name
                );
                return Err(Error::message(ErrorKind::ForeignKeyViolation, message));
            }
        }
        Ok(())
    }
}
