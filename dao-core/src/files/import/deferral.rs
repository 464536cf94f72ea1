//! Putting off the checks of foreign keys, and making up for them before the commit.
//!
//! SQLite can put off any. PostgreSQL can once the key is deferrable, which the table's owner can
//! make it for the time of the import. MySQL can only skip them, so there the import checks.

use super::load::BadRows;
use super::order::{Key, Step};
use super::orphans;
use crate::catalog::{Catalog, ForeignKey, Table};
use crate::db::{ChangedVariable, Db};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::Backend;

pub(super) struct Deferral<'a> {
    db: &'a Db,
    catalog: &'a Catalog,
    has_begun: bool,
    /// PostgreSQL's keys that were made deferrable.
    altered: Vec<&'a Key<'a>>,
    /// MySQL's keys that rows may have gone past, with the rows that broke them already.
    skipped: Vec<(&'a Table, &'a ForeignKey, u64)>,
}

impl<'a> Deferral<'a> {
    pub fn new(db: &'a Db, catalog: &'a Catalog) -> Self {
        Self { db, catalog, has_begun: false, altered: Vec::new(), skipped: Vec::new() }
    }

    /// Lets the step's rows in without the parents of these keys. On MySQL that lasts until the
    /// variable is restored, and elsewhere until the outermost transaction ends.
    pub async fn begin(
        &mut self,
        step: &'a Step<'a>,
        keys: &'a [Key<'a>],
    ) -> Result<Option<ChangedVariable>> {
        if keys.is_empty() {
            return Ok(None);
        }
        self.has_begun = true;
        match self.db.backend() {
            Backend::Sqlite => self.db.run_own("PRAGMA defer_foreign_keys = ON").await?,
            Backend::Postgres => {
                for key in keys.iter().filter(|key| !key.key.deferrable) {
                    self.db.run_own(&alter(key, "DEFERRABLE")).await?;
                    self.altered.push(key);
                }
                self.db.run_own("SET CONSTRAINTS ALL DEFERRED").await?;
            }
            Backend::MySql => {
                self.note_skipped(step).await?;
                return self.db.change_variable("foreign_key_checks", "0").await.map(Some);
            }
        }
        Ok(None)
    }

    /// A trigger can write to any table, and an upsert can change what other tables refer to.
    async fn note_skipped(&mut self, step: &Step<'a>) -> Result<()> {
        let Some(loaded) = step.reading.table.as_deref() else { return Ok(()) };
        let is_loaded = |table: &Table| std::ptr::eq(table, loaded);
        for table in &self.catalog.tables {
            for key in &table.foreign_keys {
                let to_loaded = || self.catalog.named(&key.parent).is_some_and(|t| is_loaded(t));
                let is_at_risk = is_loaded(table)
                    || !loaded.triggers.is_empty()
                    || step.reading.settings.upsert && to_loaded();
                if is_at_risk && !self.skipped.iter().any(|known| std::ptr::eq(known.1, key)) {
                    self.skipped.push((table, key, orphans::count(self.db, table, key).await?));
                }
            }
        }
        Ok(())
    }

    /// Finds the rows that still lack a parent. A dry run has no commit, so it also looks at the
    /// keys that the schema itself puts off.
    pub async fn verify(&self, steps: &[Step<'_>], dry_run: bool, bad: &mut BadRows) -> Result<()> {
        if !self.has_begun && !dry_run {
            return Ok(());
        }
        let was_put_off = |key: &ForeignKey| {
            key.deferrable
                || self.altered.iter().any(|altered| std::ptr::eq(altered.key, key))
                || self.skipped.iter().any(|skipped| std::ptr::eq(skipped.1, key))
        };
        for step in steps {
            for key in step.keys.iter().filter(|key| was_put_off(key.key)) {
                orphans::blame(self.db, step.reading, key, bad).await?;
            }
        }
        for &(table, key, before) in self.skipped.iter().filter(|_| bad.is_empty()) {
            if orphans::count(self.db, table, key).await? > before {
                let message = format!(
                    "the import would leave rows of `{}` whose `{}` is not in `{}`",
                    table.name,
                    key.columns.join("`, `"),
                    key.parent.name
                );
                return Err(Error::message(ErrorKind::ForeignKeyViolation, message));
            }
        }
        Ok(())
    }

    /// Leaves the keys as they were declared.
    pub async fn end(&self) -> Result<()> {
        for key in &self.altered {
            self.db.run_own(&format!("{CHECK_NOW}; {}", alter(key, "NOT DEFERRABLE"))).await?;
        }
        Ok(())
    }
}

/// PostgreSQL alters no table that has checks waiting.
pub(super) const CHECK_NOW: &str = "SET CONSTRAINTS ALL IMMEDIATE";

fn alter(key: &Key<'_>, timing: &str) -> String {
    let name = Backend::Postgres.quote(&key.key.name);
    format!("ALTER TABLE {} ALTER CONSTRAINT {name} {timing}", key.table.quoted())
}
