//! Reads a migration folder for planning, and adds to it.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::snapshot::Snapshot;
use crate::error::{Error, ErrorKind, Result};
use crate::migration::source::{File, Migrations, unreadable};
use crate::registry::Entities;
use crate::sql::Dialect;

const SNAPSHOT: &str = "schema.json";
pub(super) const AFTER_A_MERGE: &str = "after a merge, keep one branch's `schema.json`, \
    delete the files of the other's migration, and run `migration new` again";

#[derive(Debug, Clone)]
pub(in crate::migration) struct Folder {
    path: PathBuf,
    pub snapshot: Option<Snapshot>,
    pub files: Vec<File>,
}

impl Folder {
    /// One that does not exist is empty.
    pub fn read(path: &Path) -> Result<Self> {
        let file = path.join(SNAPSHOT);
        let snapshot =
            match fs::read_to_string(&file) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => None,
                text => {
                    let parsed = Snapshot::parse(&text.map_err(unreadable(&file))?);
                    Some(parsed.map_err(|it| {
                        it.context(format_args!("cannot read `{}`", file.display()))
                    })?)
                }
            };
        let files = if path.exists() { Migrations::from(path).all()? } else { Vec::new() };
        Ok(Self { path: path.to_owned(), snapshot, files })
    }

    /// The snapshot, if it is true of the files.
    pub(super) fn described(&self) -> Result<Snapshot> {
        let refused = |message: String| Error::message(ErrorKind::Schema, message);
        let Some(snapshot) = &self.snapshot else {
            let message = format!("`{}` has migrations, but no `{SNAPSHOT}`", self.path.display());
            let fix = "restore it, or have `migration baseline` write it while the structs match the database";
            return self
                .files
                .is_empty()
                .then(Snapshot::empty)
                .ok_or_else(|| refused(message).hint(fix));
        };
        let is_file = |file: &File, name: &String| file.name.strip_suffix(".sql") == Some(name);
        let is_unknown = |file: &&File| !snapshot.migrations.iter().any(|name| is_file(file, name));
        if let Some(file) = self.files.iter().filter(|it| it.format().is_some()).find(is_unknown) {
            let message = format!("`{SNAPSHOT}` does not list the migration `{}`", file.name);
            return Err(refused(message).hint(AFTER_A_MERGE));
        }
        let Some(last) = snapshot.migrations.last() else { return Ok(snapshot.clone()) };
        let has_it = |dialect: &Dialect| {
            self.files.iter().any(|file| file.dialect == dialect.name() && is_file(file, last))
        };
        match snapshot.dialects().iter().find(|dialect| !has_it(dialect)) {
            None => Ok(snapshot.clone()),
            Some(dialect) => {
                let message =
                    format!("`{SNAPSHOT}` lists `{last}`, which `{}` lacks", dialect.name());
                let fix = "to take a migration back, restore the earlier `schema.json` too; \
                           to give up a database, remove it from the `dialects` there";
                Err(refused(message).hint(fix))
            }
        }
    }

    /// Says that another tool's files make the tables of these entities.
    pub fn take_over(&self, entities: &Entities, connected: Dialect) -> Result<()> {
        let has_files = |dialect: &Dialect| {
            *dialect == connected || self.files.iter().any(|file| file.dialect == dialect.name())
        };
        let dialects = Vec::from_iter(Dialect::ALL.into_iter().filter(has_files));
        self.replace_snapshot(&Snapshot::empty().next(entities, &dialects)?)
    }

    /// Writes a migration's files and the snapshot that follows it, or nothing.
    pub(super) fn add(
        &self,
        name: &str,
        scripts: &[(Dialect, String)],
        mut snapshot: Snapshot,
    ) -> Result<Vec<PathBuf>> {
        let now = Self::read(&self.path)?;
        if now.snapshot != self.snapshot {
            let message = format!("`{SNAPSHOT}` has changed since the plan was made");
            return Err(Error::message(ErrorKind::Conflict, message));
        }
        let stem = format!("{}_{}", now.next_version(), file_name(name)?);
        snapshot.migrations.push(stem.clone());
        let mut written = Vec::new();
        let mut write = |(dialect, sql): &(Dialect, String)| {
            let folder = self.path.join(dialect.name());
            let path = folder.join(format!("{stem}.sql"));
            let created = fs::create_dir_all(&folder).and_then(|()| fs::File::create_new(&path));
            let mut file = created.map_err(unwritable(&path))?;
            written.push(path.clone());
            file.write_all(sql.as_bytes()).map_err(unwritable(&path))
        };
        let outcome = scripts.iter().try_for_each(&mut write);
        if let Err(error) = outcome.and_then(|()| self.replace_snapshot(&snapshot)) {
            written.iter().for_each(|path| _ = fs::remove_file(path));
            return Err(error);
        }
        Ok(written)
    }

    /// The time in UTC, as sqlx writes it, unless a file has that or a later one.
    fn next_version(&self) -> i64 {
        let now = chrono::Utc::now().format("%Y%m%d%H%M%S").to_string().parse().unwrap_or(1);
        self.files.last().map_or(now, |last| now.max(last.version.saturating_add(1)))
    }

    fn replace_snapshot(&self, snapshot: &Snapshot) -> Result<()> {
        let (path, draft) = (self.path.join(SNAPSHOT), self.path.join(".schema.json.new"));
        let written = fs::write(&draft, snapshot.text()?).and_then(|()| fs::rename(&draft, &path));
        written.inspect_err(|_| _ = fs::remove_file(&draft)).map_err(unwritable(&path))
    }
}

fn unwritable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::from(error).context(format_args!("cannot write `{}`", path.display()))
}

fn file_name(name: &str) -> Result<String> {
    let joined = Vec::from_iter(name.split_whitespace()).join("_");
    let is_plain = |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '-');
    if joined.is_empty() || joined.len() > 200 || !joined.chars().all(is_plain) {
        let message = format!("{name:?} cannot be part of a file's name");
        return Err(Error::input(message).hint("use up to 200 letters, digits, `_` and `-`"));
    }
    Ok(joined)
}
