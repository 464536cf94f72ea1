//! Applies migrations.

mod adapt;
mod atomic;
mod enums;
mod orphans;
mod rebuild;
mod stepwise;

use self::adapt::Adapter;
use super::history::{History, Migration, Record, State};
use super::source::{File, Migrations};
use super::stop;
use super::syntax::{Statement, statements};
use crate::catalog::Ask;
use crate::db::{Db, Session};
use crate::error::{Error, Result};
use crate::sql::Backend;

impl Db {
    /// Applies the migrations that this database lacks, in order, and returns them.
    ///
    /// Programs that start together take turns. Each migration happens whole or not at all, except
    /// on MySQL, where the next call goes on from the statement that was reached. With nothing to
    /// apply, it only reads. The [module](crate::migration) has an example.
    pub async fn migrate(&self, migrations: impl Into<Migrations>) -> Result<Vec<Migration>> {
        Box::pin(self.apply_pending(migrations.into())).await
    }

    /// Every migration that has a file or was applied, by version. It changes nothing.
    pub async fn migration_status(
        &self,
        migrations: impl Into<Migrations>,
    ) -> Result<Vec<Migration>> {
        let files = migrations.into().of(self.dialect().await?).await?;
        Ok(History::read(&mut &*self).await?.compare(&files))
    }

    /// The migrations that [`Self::migrate`] would apply, with their SQL.
    #[cfg(feature = "cli")]
    pub(crate) async fn pending_migrations(
        &self,
        migrations: Migrations,
    ) -> Result<Vec<(Migration, String)>> {
        let files = migrations.of(self.dialect().await?).await?;
        let pending = History::read(&mut &*self).await?.pending(&files)?.into_iter();
        Ok(pending.map(|file| (Migration::of(file, State::Pending), file.text().into())).collect())
    }

    async fn apply_pending(&self, migrations: Migrations) -> Result<Vec<Migration>> {
        let files = migrations.of(self.dialect().await?).await?;
        // A failure here may be another process at work, so only a look under the lock counts.
        let history = History::read(&mut &*self).await;
        if history.and_then(|history| history.pending(&files)).is_ok_and(|it| it.is_empty()) {
            return Ok(Vec::new());
        }
        let mut session = self.session().await?;
        let applied = apply_all(&mut session, &files).await;
        session.finish().await;
        applied
    }
}

async fn apply_all(session: &mut Session, files: &[File]) -> Result<Vec<Migration>> {
    let history = History::read(session).await?;
    let pending = history.pending(files)?;
    Record::ensure_table(session).await?;
    let mut applied = Vec::new();
    for file in pending {
        let is_first = history.0.is_empty() && applied.is_empty();
        apply(session, file, &history).await.map_err(|error| {
            let error = error.context(format_args!("the migration `{}` stopped", file.name));
            match is_first && error.to_string().contains("already exists") {
                true => error.hint("`migration baseline` adopts a database that has its tables"),
                false => error,
            }
        })?;
        tracing::info!(target: "generic_dao::migration", file = file.name, "applied");
        applied.push(Migration::of(file, State::Applied));
    }
    Ok(applied)
}

async fn apply(session: &mut Session, file: &File, history: &History) -> Result<()> {
    let statements = statements(session.backend(), file.text())?;
    match session.backend() {
        Backend::MySql => stepwise::apply(session, file, statements, history.entry(file)).await,
        _ if file.takes_a_transaction() => atomic::apply(session, file, &statements).await,
        _ => atomic::apply_without_transaction(session, file, &statements).await,
    }
}

/// Runs one statement of a file, as far as it applies to the table as it is.
async fn execute(
    session: &mut Session,
    adapter: &mut Adapter,
    statement: &Statement,
) -> Result<()> {
    let run = async {
        if rebuild::is_one(session.backend(), statement) {
            return rebuild::run(session, statement).await;
        }
        match adapter.sql_for(session, statement).await? {
            Some(sql) => session.run(&sql).await,
            None => Ok(()),
        }
    };
    run.await.map_err(|error| at_line(stop::explained(error), statement))
}

fn at_line(error: Error, statement: &Statement) -> Error {
    error.context(format_args!("line {}", statement.line))
}
