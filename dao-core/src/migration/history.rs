//! The table of applied migrations, which is sqlx's, and how the files compare with it.

use std::fmt;

use super::source::File;
use crate::catalog::definitions::{self, Named, unprepared};
use crate::catalog::{Ask, Cells};
use crate::db::Session;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::Backend;
use crate::value::Value;

const TABLE: &str = "_sqlx_migrations";

/// A migration, and what a database has made of it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Migration {
    /// The number that its file's name begins with.
    pub version: i64,
    /// The rest of that name, with spaces.
    pub description: String,
    /// Whether it was applied.
    pub state: State,
}

/// What a database has made of a [`Migration`]. With any of the last four, nothing is applied.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// It has been applied.
    Applied,
    /// It is still to be applied.
    Pending,
    /// MySQL has some of its statements, and the next run goes on with the others.
    Unfinished,
    /// Its file was changed after it was applied.
    Edited,
    /// It was applied, and its file is gone.
    Missing,
    /// It was not applied, and a later one was.
    Skipped,
    /// Another runner left it half done.
    Failed,
}

impl fmt::Display for Migration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.version, self.description)
    }
}

impl Migration {
    pub(super) fn of(file: &File, state: State) -> Self {
        Self { version: file.version, description: file.description.clone(), state }
    }

    fn obstacle(&self) -> Option<Error> {
        let (problem, fix) = match self.state {
            State::Applied | State::Pending | State::Unfinished => return None,
            State::Edited => {
                ("was edited after it was applied", "restore the file, and add a new migration")
            }
            State::Missing => ("was applied, and its file is missing", "restore the file"),
            State::Skipped => (
                "was skipped: a later one has been applied",
                "give its files a version after the last",
            ),
            State::Failed => (
                "was left half done by another runner",
                "undo what it did, and delete its row from `_sqlx_migrations`",
            ),
        };
        let message = format!("the migration `{self}` {problem}");
        Some(Error::message(ErrorKind::Schema, message).hint(fix))
    }
}

/// A row of the table.
#[derive(Debug, Clone)]
pub(super) struct Entry {
    pub version: i64,
    description: String,
    pub success: bool,
    pub checksum: Vec<u8>,
    /// Nanoseconds. Without `success` it is the number of statements done, or -1 from sqlx.
    pub execution_time: i64,
}

pub(super) struct History(pub Vec<Entry>);

impl History {
    pub async fn read(ask: &mut dyn Ask) -> Result<Self> {
        let mut entries = Vec::new();
        if definitions::exists(ask, TABLE).await? {
            let add = |cells: &mut Cells<'_>| {
                entries.push(Entry {
                    version: cells.next()?,
                    description: cells.next()?,
                    success: cells.next()?,
                    checksum: cells.next()?,
                    execution_time: cells.next()?,
                });
                Ok(())
            };
            let columns = "version, description, success, checksum, execution_time";
            unprepared(format!("SELECT {columns} FROM {TABLE}")).for_each(ask, add).await?;
        }
        Ok(Self(entries))
    }

    pub fn entry(&self, file: &File) -> Option<&Entry> {
        self.0.iter().find(|entry| entry.version == file.version)
    }

    /// Every migration that has a file or a row, by version.
    pub fn compare(&self, files: &[File]) -> Vec<Migration> {
        let latest = self.0.iter().map(|entry| entry.version).max();
        let state = |file: &File| match self.entry(file) {
            None if Some(file.version) < latest => State::Skipped,
            None => State::Pending,
            Some(entry) if !entry.success && entry.execution_time < 0 => State::Failed,
            Some(entry) if !entry.success => State::Unfinished,
            Some(entry) if file.has_checksum(&entry.checksum) => State::Applied,
            Some(_) => State::Edited,
        };
        let mut all = Vec::from_iter(files.iter().map(|file| Migration::of(file, state(file))));
        for Entry { version, description, .. } in self.0.iter().cloned() {
            if files.iter().all(|file| file.version != version) {
                all.push(Migration { version, description, state: State::Missing });
            }
        }
        all.sort_by_key(|migration| migration.version);
        all
    }

    /// The files that are still to be applied, unless something is in their way.
    pub fn pending<'f>(&self, files: &'f [File]) -> Result<Vec<&'f File>> {
        self.compare(files).iter().find_map(Migration::obstacle).map_or(Ok(()), Err)?;
        Ok(files.iter().filter(|file| !self.entry(file).is_some_and(|it| it.success)).collect())
    }
}

/// Writes the statements that change one migration's row.
pub(super) struct Record {
    backend: Backend,
    /// With its database on MySQL, where a file may choose another.
    pub table: String,
    version: i64,
}

impl Record {
    pub fn new(session: &Session, version: i64) -> Self {
        let backend = session.backend();
        let schema = (backend == Backend::MySql).then(|| session.database.clone());
        Self { backend, table: Named { schema, name: TABLE.into() }.quoted(backend), version }
    }

    pub async fn ensure_table(session: &mut Session) -> Result<()> {
        if definitions::exists(session, TABLE).await? {
            return Ok(());
        }
        let (time, bytes) = match session.backend() {
            Backend::Postgres => ("TIMESTAMPTZ NOT NULL DEFAULT now()", "BYTEA"),
            _ => ("TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP", "BLOB"),
        };
        let columns = format!(
            "version BIGINT PRIMARY KEY, description TEXT NOT NULL, installed_on {time}, \
             success BOOLEAN NOT NULL, checksum {bytes} NOT NULL, execution_time BIGINT NOT NULL"
        );
        session.run(&format!("CREATE TABLE {TABLE} ({columns})")).await
    }

    pub fn insert(
        &self,
        file: &File,
        success: bool,
        checksum: &[u8],
        execution_time: u128,
    ) -> String {
        format!(
            "INSERT INTO {} (version, description, success, checksum, execution_time) \
             VALUES ({}, {}, {success}, {}, {execution_time})",
            self.table,
            self.version,
            self.backend.text_literal(&file.description),
            self.bytes(checksum)
        )
    }

    pub fn update(&self, success: bool, checksum: &[u8], execution_time: u128) -> String {
        format!(
            "UPDATE {} SET success = {success}, checksum = {}, execution_time = {execution_time} \
             WHERE version = {}",
            self.table,
            self.bytes(checksum),
            self.version
        )
    }

    pub fn delete(&self) -> String {
        format!("DELETE FROM {} WHERE version = {}", self.table, self.version)
    }

    fn bytes(&self, bytes: &[u8]) -> String {
        let literal = self.backend.literal(&Value::Bytes(bytes.into()));
        match self.backend {
            Backend::Postgres => format!("decode({}, 'hex')", &literal[1..]),
            _ => literal,
        }
    }
}
