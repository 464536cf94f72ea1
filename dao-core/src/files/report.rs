//! What an export or an import tells its caller.

use std::fmt;
use std::path::{Path, PathBuf};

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
    pub(super) jobs: usize,
    pub(super) why_one_job: Option<String>,
}

/// One file of an export, or one sheet of its workbook.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExportedFile {
    /// The entity's name.
    pub name: &'static str,
    /// Where the file is; `None` for an export to a writer.
    pub path: Option<PathBuf>,
    /// The sheet's name, in a workbook.
    pub sheet: Option<String>,
    /// The rows, without the header.
    pub rows: u64,
    /// The size of the whole file, as it is stored.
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

    /// How many entities were read at once.
    pub fn jobs(&self) -> usize {
        self.jobs
    }

    /// Why the entities were read one at a time, if more [`jobs`](crate::Export::jobs) were asked for.
    pub fn why_one_job(&self) -> Option<&str> {
        self.why_one_job.as_deref()
    }
}

impl fmt::Display for ExportReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for file in &self.files {
            match &file.path {
                Some(path) => write!(f, "{}", place(path, file.sheet.as_deref()))?,
                None => f.write_str(file.name)?,
            }
            write!(f, ": {}", counted(file.rows, "row"))?;
            if file.guarded_cells > 0 {
                write!(f, ", {} guarded by an apostrophe", counted(file.guarded_cells, "cell"))?;
            }
            if file.row_security {
                f.write_str(", of those that row-level security shows to this account")?;
            }
            writeln!(f)?;
        }
        let has_sheets = self.files.iter().any(|file| file.sheet.is_some());
        f.write_str(&total(self.rows(), self.files.len(), has_sheets))?;
        self.why_one_job.iter().try_for_each(|why| write!(f, ", read one at a time: {why}"))
    }
}

/// A file, or a sheet of it.
pub(super) fn place(path: &Path, sheet: Option<&str>) -> String {
    match sheet {
        Some(sheet) => format!("{}, sheet {sheet:?}", path.display()),
        None => path.display().to_string(),
    }
}

/// The last line of a report.
pub(super) fn total(rows: u64, files: usize, are_sheets: bool) -> String {
    let files = counted(files as u64, if are_sheets { "sheet" } else { "file" });
    format!("{} in {files}", counted(rows, "row"))
}

pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
