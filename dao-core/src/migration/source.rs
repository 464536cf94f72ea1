//! The files of a migration folder, on disk or compiled in.

use std::borrow::Cow;
use std::fs;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha384};

use crate::error::{Error, Result};
use crate::sql::Dialect;

/// Begins each file that the library writes, and is followed by the version of its directives.
pub(super) const HEADER: &str = "-- generic-dao migration, format ";
pub(super) const FORMAT: u32 = 1;

/// Where migrations come from: the path of a folder, or [`migrations!`](crate::migrations).
#[derive(Debug, Clone)]
pub struct Migrations(Source);

#[derive(Debug, Clone)]
enum Source {
    Folder(PathBuf),
    /// The dialect's folder, the name and the text of each file.
    Compiled(&'static [(&'static str, &'static str, &'static str)]),
}

impl<P: AsRef<Path>> From<P> for Migrations {
    fn from(folder: P) -> Self {
        Self(Source::Folder(folder.as_ref().to_owned()))
    }
}

/// One migration of one dialect.
#[derive(Debug, Clone)]
pub(super) struct File {
    /// Empty for a file directly in the folder.
    pub dialect: &'static str,
    pub name: String,
    pub version: i64,
    pub description: String,
    pub sql: Cow<'static, str>,
}

impl Migrations {
    #[doc(hidden)]
    pub const fn __compiled(files: &'static [(&'static str, &'static str, &'static str)]) -> Self {
        Self(Source::Compiled(files))
    }

    /// Those of every dialect, by version.
    pub(super) fn all(&self) -> Result<Vec<File>> {
        let mut files = Vec::new();
        match &self.0 {
            Source::Compiled(compiled) => {
                for &(dialect, name, sql) in *compiled {
                    files.extend(File::new(dialect, name, || Ok(sql.into()))?);
                }
            }
            Source::Folder(root) => {
                let dialects = Dialect::ALL.map(Dialect::name).into_iter();
                for dialect in dialects.filter(|it| root.join(it).is_dir()).chain([""]) {
                    read_folder(root, dialect, &mut files)?;
                }
            }
        }
        files.sort_by(|a, b| (a.version, &a.name).cmp(&(b.version, &b.name)));
        Ok(files)
    }

    /// Those in the dialect's folder, and those beside it, where sqlx keeps its own.
    pub(super) async fn of(self, dialect: Dialect) -> Result<Vec<File>> {
        let all = tokio::task::spawn_blocking(move || self.all()).await;
        of_dialect(all.map_err(std::io::Error::from)??, dialect)
    }
}

pub(super) fn of_dialect(mut files: Vec<File>, dialect: Dialect) -> Result<Vec<File>> {
    let own = dialect.name();
    if let Some(other) = files.iter().find(|file| !file.dialect.is_empty())
        && files.iter().all(|file| file.dialect != own)
    {
        let message = format!("there are migrations for `{}`, but none for `{own}`", other.dialect);
        return Err(Error::input(message).hint("name it with `migration new --dialect`"));
    }
    files.retain(|file| file.dialect.is_empty() || file.dialect == own);
    match files.windows(2).find(|pair| pair[0].version == pair[1].version) {
        Some([one, other]) => Err(Error::input(format!(
            "the migrations `{}` and `{}` have the same version",
            one.name, other.name
        ))),
        _ => Ok(files),
    }
}

fn read_folder(root: &Path, dialect: &'static str, files: &mut Vec<File>) -> Result<()> {
    let folder = if dialect.is_empty() { root.to_owned() } else { root.join(dialect) };
    for entry in fs::read_dir(&folder).map_err(unreadable(&folder))? {
        let path = entry.map_err(unreadable(&folder))?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let read = || Ok(fs::read_to_string(&path).map_err(unreadable(&path))?.into());
        if path.is_file() {
            files.extend(File::new(dialect, &name, read)?);
        }
    }
    Ok(())
}

pub(super) fn unreadable(path: &Path) -> impl Fn(std::io::Error) -> Error {
    move |error| Error::from(error).context(format_args!("cannot read `{}`", path.display()))
}

impl File {
    /// `None` for a file that is no migration, or that undoes one.
    fn new(
        dialect: &'static str,
        name: &str,
        read: impl FnOnce() -> Result<Cow<'static, str>>,
    ) -> Result<Option<Self>> {
        let stem = name.strip_suffix(".sql").filter(|stem| !stem.starts_with('.'));
        let Some(stem) = stem.filter(|stem| !stem.ends_with(".down")) else { return Ok(None) };
        let parts = stem.strip_suffix(".up").unwrap_or(stem).split_once('_');
        let Some((Ok(version), description)) = parts.map(|(version, rest)| (version.parse(), rest))
        else {
            let message = format!("the migration `{name}` has no version");
            return Err(Error::input(message).hint("name it like `1_add_email.sql`"));
        };
        let (name, description) = (name.to_owned(), description.replace('_', " "));
        let file = Self { dialect, name, version, description, sql: read()? };
        if file.sql.contains('\0') {
            return Err(Error::input(format!("the migration `{}` has a NUL character", file.name)));
        }
        if file.format().is_some_and(|format| format > FORMAT) {
            let message = format!("a later release of generic-dao wrote `{}`", file.name);
            return Err(Error::input(message));
        }
        Ok(Some(file))
    }

    /// Without a byte order mark.
    pub fn text(&self) -> &str {
        self.sql.trim_start_matches('\u{feff}')
    }

    /// Present if the library wrote it.
    pub fn format(&self) -> Option<u32> {
        self.text().lines().take(2).find_map(|line| line.strip_prefix(HEADER)?.trim().parse().ok())
    }

    pub fn takes_a_transaction(&self) -> bool {
        !self.text().starts_with("-- no-transaction")
    }

    pub fn checksum(&self) -> Vec<u8> {
        Sha384::digest(self.sql.as_bytes()).to_vec()
    }

    /// Whether this is its checksum, with either kind of line ending.
    pub fn has_checksum(&self, checksum: &[u8]) -> bool {
        let unix = self.sql.replace("\r\n", "\n");
        let texts = [&*self.sql, &unix, &unix.replace('\n', "\r\n")];
        texts.iter().any(|text| Sha384::digest(text.as_bytes())[..] == *checksum)
    }
}
