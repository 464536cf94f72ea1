//! Adopts a database whose tables exist already.

use std::path::Path;

use super::history::{History, Migration, Record, State};
use super::plan::{Folder, Plan};
use super::source::{File, Migrations, of_dialect};
use super::syntax::{Table, statements};
use crate::catalog::Catalog;
use crate::db::Session;
use crate::error::{Error, ErrorKind, Result};
use crate::registry::Registry;
use crate::sql::Dialect;

impl Registry {
    /// Records the folder's first migration as applied, without running it, and returns what it
    /// recorded. The database must have that migration's tables.
    ///
    /// A folder without `schema.json` gets one, which takes a database that passes
    /// [`check`](Self::check). If the folder is empty, it also gets that first migration. If it has
    /// another tool's files, they all count as applied.
    pub async fn baseline(&self, folder: impl AsRef<Path>) -> Result<Vec<Migration>> {
        Box::pin(self.adopt(folder.as_ref(), None)).await
    }

    /// Like [`baseline`](Self::baseline), for a database that has the changes of all migrations up to
    /// this version.
    pub async fn baseline_through(
        &self,
        folder: impl AsRef<Path>,
        version: i64,
    ) -> Result<Vec<Migration>> {
        Box::pin(self.adopt(folder.as_ref(), Some(version))).await
    }

    async fn adopt(&self, path: &Path, mut through: Option<i64>) -> Result<Vec<Migration>> {
        let (db, folder) = (self.db(), Folder::read(path)?);
        let dialect = db.dialect().await?;
        if folder.snapshot.is_none() {
            through = self.begin_folder(folder, dialect, through).await?;
        }
        let files = Migrations::from(path).of(dialect).await?;
        let adopted = chosen(&files, through)?;
        match adopted {
            [only] => self.ensure_has_tables_of(only).await?,
            _ if adopted.len() == files.len()
                && self.entities().plan_migration(path)?.is_empty() =>
            {
                self.ensure_matches().await?;
            }
            _ => {}
        }
        let mut session = db.session().await?;
        let recorded = record(&mut session, &files, adopted).await;
        session.finish().await;
        recorded
    }

    /// Gives the folder its `schema.json`, and says how far the database has come.
    async fn begin_folder(
        &self,
        folder: Folder,
        dialect: Dialect,
        through: Option<i64>,
    ) -> Result<Option<i64>> {
        self.ensure_matches().await?;
        let files = of_dialect(folder.files.clone(), dialect)?;
        let Some(last) = files.last() else {
            through.map_or(Ok(()), |version| Err(no_such(version)))?;
            return Plan::new(self.entities(), folder, &[])?.write("baseline").map(|_| None);
        };
        // The snapshot says what all the files make, and only this database vouches for that.
        let history = History::read(&mut self.db()).await?;
        let is_behind = !history.0.is_empty() && !history.pending(&files)?.is_empty();
        if is_behind || through.is_some_and(|version| version != last.version) {
            let message =
                "`schema.json` can only be written from a database that has all migrations";
            return Err(Error::message(ErrorKind::Schema, message).hint("run `migrate` first"));
        }
        folder.take_over(self.entities(), dialect)?;
        Ok(Some(last.version))
    }

    async fn ensure_matches(&self) -> Result<()> {
        let checked = self.check().await?.into_result();
        checked.map(drop).map_err(|error| error.context("the database does not match the structs"))
    }

    /// The structs may have changed since, so the file's own statements say what must be there.
    async fn ensure_has_tables_of(&self, file: &File) -> Result<()> {
        let backend = self.db().backend();
        let statements = statements(backend, file.text())?;
        let tables = statements.iter().filter_map(|it| Table::parse(backend, &it.bare));
        let tables = Vec::from_iter(tables.filter(|_| file.format().is_some()));
        let schemas = Vec::from_iter(tables.iter().filter_map(|it| it.name.schema.as_deref()));
        let catalog = Catalog::read_schemas(&mut self.db(), &schemas).await?;
        for Table { name, columns, .. } in &tables {
            let live = catalog.table(name.schema.as_deref(), &name.name);
            let mut visible = columns.iter().filter(|(_, item)| !item.sql.ends_with("INVISIBLE"));
            let lacking =
                match live.map(|live| visible.find(|it| live.column(&it.0.name).is_none())) {
                    None => format!("the table `{}`", name.name),
                    Some(Some((column, _))) => {
                        format!("the column `{}` of `{}`", column.name, name.name)
                    }
                    Some(None) => continue,
                };
            let message = format!("the database lacks {lacking}, which `{}` makes", file.name);
            let fix = "`migrate` sets up an empty database, and `--through` adopts a later state";
            return Err(Error::message(ErrorKind::Schema, message).hint(fix));
        }
        Ok(())
    }
}

fn no_such(version: i64) -> Error {
    Error::input(format!("no migration has the version {version}"))
}

fn chosen(files: &[File], through: Option<i64>) -> Result<&[File]> {
    let last = match (through, files) {
        (Some(version), _) => {
            files.iter().position(|file| file.version == version).ok_or_else(|| no_such(version))?
        }
        (None, []) => return Ok(files),
        (None, [first, later @ ..]) if first.format().is_some() || later.is_empty() => 0,
        (None, _) => {
            let message = "cannot tell which of the migrations the database has";
            return Err(Error::input(message).hint("name the last of them with `--through`"));
        }
    };
    Ok(&files[..=last])
}

async fn record(session: &mut Session, files: &[File], adopted: &[File]) -> Result<Vec<Migration>> {
    let history = History::read(session).await?;
    let pending = history.pending(files)?;
    Record::ensure_table(session).await?;
    let (mut recorded, mut script) = (Vec::new(), String::new());
    for file in adopted.iter().filter(|file| pending.iter().any(|it| it.version == file.version)) {
        let record = Record::new(session, file.version);
        script +=
            &format!("{}; {};", record.delete(), record.insert(file, true, &file.checksum(), 0));
        recorded.push(Migration::of(file, State::Applied));
    }
    if !recorded.is_empty() {
        session.begin().await?;
        session.run(&script).await?;
        session.commit().await?;
    }
    Ok(recorded)
}
