//! What an export or an import tells its caller.

use std::fmt;
use std::path::PathBuf;

/// How far an export or an import has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The name of the entity in hand.
    pub name: &'static str,
    /// Its rows so far.
    pub rows: u64,
    /// The files that are complete. An entity's last call counts its own file.
    pub files_done: usize,
    /// The files in all.
    pub files: usize,
}

/// The caller's progress callback, if there is one.
#[derive(Default)]
pub(super) struct Observer<'a>(Option<Box<dyn FnMut(Progress) + Send + 'a>>);

impl<'a> Observer<'a> {
    pub fn new(callback: impl FnMut(Progress) + Send + 'a) -> Self {
        Self(Some(Box::new(callback)))
    }

    pub fn tell(&mut self, progress: Progress) {
        if let Some(callback) = &mut self.0 {
            callback(progress);
        }
    }
}

/// What an export wrote. It prints as one line for each file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExportReport {
    pub(super) files: Vec<ExportedFile>,
}

/// One file of an export.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExportedFile {
    /// The entity's name.
    pub name: &'static str,
    /// Where the file is; `None` for an export to a writer.
    pub path: Option<PathBuf>,
    /// The rows, without the header.
    pub rows: u64,
    /// The file's size.
    pub bytes: u64,
    /// The cells that got an apostrophe, so that a spreadsheet does not run them.
    pub guarded_cells: u64,
    /// Whether row-level security decided which rows the export saw, so that some may be missing.
    pub row_security: bool,
}

impl ExportReport {
    /// The files, in the order of their entities' names. The manifest is not among them.
    pub fn files(&self) -> &[ExportedFile] {
        &self.files
    }

    /// The rows of all files.
    pub fn rows(&self) -> u64 {
        self.files.iter().map(|file| file.rows).sum()
    }

    /// The cells of all files that got an apostrophe.
    pub fn guarded_cells(&self) -> u64 {
        self.files.iter().map(|file| file.guarded_cells).sum()
    }
}

impl fmt::Display for ExportReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for file in &self.files {
            match &file.path {
                Some(path) => write!(f, "{}: {}", path.display(), counted(file.rows, "row"))?,
                None => write!(f, "{}: {}", file.name, counted(file.rows, "row"))?,
            }
            if file.guarded_cells > 0 {
                write!(f, ", {} guarded by an apostrophe", counted(file.guarded_cells, "cell"))?;
            }
            if file.row_security {
                f.write_str(", of those that row-level security shows to this account")?;
            }
            writeln!(f)?;
        }
        write!(f, "{} in {}", counted(self.rows(), "row"), counted(self.files.len() as u64, "file"))
    }
}

pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
