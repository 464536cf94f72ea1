//! What an import tells its caller.

use std::fmt;
use std::path::PathBuf;

use super::order::Step;
use super::source::Source;
use crate::error::{Error, ErrorKind};
use crate::files::Encoding;
use crate::files::layout::FileField;
use crate::files::report::{counted, place, total};
use crate::value::Value;

/// What an import loaded, or what a dry run would. It prints as one line for each file and bad row.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImportReport {
    pub(super) files: Vec<ImportedFile>,
    pub(super) bad_rows: Vec<BadRow>,
    pub(super) dry_run: bool,
}

/// One file of an import, or one sheet of its workbook.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImportedFile {
    /// The entity's name.
    pub name: &'static str,
    /// Where the file is.
    pub path: PathBuf,
    /// The sheet that was read, if the file is a workbook.
    pub sheet: Option<String>,
    /// The good rows.
    pub rows: u64,
    /// The encoding in which it was read.
    pub encoding: Encoding,
    /// The lines above the table, such as a title, that were passed over.
    pub title_lines: u64,
    /// The cells that lost the apostrophe that export puts before a formula.
    pub guarded_cells: u64,
    /// The file's columns that match no field, and were passed over as asked.
    pub unknown_columns: Vec<String>,
    /// The entity's columns that the file lacks, which got their defaults.
    pub missing_columns: Vec<&'static str>,
    /// If the table was empty and triggers changed its rows or added others: the triggers that
    /// could have.
    pub triggers: Vec<String>,
    /// Whether the table still differs from the file after that. Otherwise it was put right.
    pub differs: bool,
    /// Whether the table's engine cannot roll back. A dry run only reads such a file.
    pub irreversible: bool,
}

impl ImportedFile {
    pub(super) fn new(step: &Step<'_>) -> Self {
        let reading = step.reading;
        Self {
            name: reading.layout.entity.name,
            path: reading.source.path.clone(),
            sheet: reading.source.sheet.clone(),
            rows: 0,
            encoding: reading.encoding,
            title_lines: reading.line_offset as u64,
            guarded_cells: 0,
            unknown_columns: reading.unknown_columns.clone(),
            missing_columns: reading.missing_columns.clone(),
            triggers: Vec::new(),
            differs: false,
            irreversible: step.irreversible_engine().is_some(),
        }
    }
}

/// A row that cannot be loaded. It is also the [`source`](std::error::Error::source) of the error
/// with which an import fails at that row.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct BadRow {
    /// The file.
    pub path: PathBuf,
    /// The sheet, if the file is a workbook.
    pub sheet: Option<String>,
    /// The line on which the row starts, counted from 1. On a sheet, in Parquet and in a JSON array,
    /// it is the number of the row.
    pub line: u64,
    /// The columns at fault, by their headers; empty where unknown.
    pub columns: Vec<&'static str>,
    /// The start of the text in each of those columns.
    pub texts: Vec<String>,
    /// [`Input`](ErrorKind::Input) if the row cannot be read, or else why storing it failed.
    pub kind: ErrorKind,
    /// What is wrong.
    pub reason: String,
    fields: Vec<&'static str>,
    counts_rows: bool,
}

impl ImportReport {
    /// A dry run stops when it has found this many bad rows.
    pub const MAX_BAD_ROWS: usize = 1000;

    /// The files, in the order in which they were loaded.
    pub fn files(&self) -> &[ImportedFile] {
        &self.files
    }

    /// The good rows of all files.
    pub fn rows(&self) -> u64 {
        self.files.iter().map(|file| file.rows).sum()
    }

    /// The cells of all files that lost their guarding apostrophe.
    pub fn guarded_cells(&self) -> u64 {
        self.files.iter().map(|file| file.guarded_cells).sum()
    }

    /// The bad rows that a dry run found, by file and line.
    pub fn bad_rows(&self) -> &[BadRow] {
        &self.bad_rows
    }

    /// Whether there is no bad row. Only a dry run can give a report that has one.
    pub fn is_ok(&self) -> bool {
        self.bad_rows.is_empty()
    }
}

impl fmt::Display for ImportReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for file in &self.files {
            let place = place(&file.path, file.sheet.as_deref());
            write!(f, "{place}: {}", counted(file.rows, "row"))?;
            if file.encoding != Encoding::UTF_8 {
                write!(f, ", read as {}", file.encoding)?;
            }
            if file.title_lines > 0 {
                write!(f, ", below {} of title", counted(file.title_lines, "line"))?;
            }
            if file.guarded_cells > 0 {
                write!(f, ", apostrophe removed from {}", counted(file.guarded_cells, "cell"))?;
            }
            if !file.unknown_columns.is_empty() {
                write!(f, ", ignored {:?}", file.unknown_columns)?;
            }
            if !file.missing_columns.is_empty() {
                write!(f, ", lacks {:?}", file.missing_columns)?;
            }
            match (&file.triggers[..], file.differs) {
                ([], false) => {}
                ([], true) => f.write_str(", but a rule of the database changed them")?,
                (names, true) => write!(f, ", but the triggers {names:?} changed them")?,
                (names, false) => write!(f, ", put right after the triggers {names:?}")?,
            }
            if file.irreversible && !self.dry_run {
                f.write_str(", in a table where that cannot be undone")?;
            }
            writeln!(f)?;
        }
        self.bad_rows.iter().try_for_each(|row| writeln!(f, "{row}"))?;
        let are_sheets = self.files.iter().all(|file| file.sheet.is_some());
        f.write_str(&total(self.rows(), self.files.len(), are_sheets))?;
        match self.bad_rows.len() {
            0 => {}
            Self::MAX_BAD_ROWS.. => write!(f, ", stopped at {} bad rows", Self::MAX_BAD_ROWS)?,
            count => write!(f, ", and {}", counted(count as u64, "bad row"))?,
        }
        f.write_str(if self.dry_run { " (dry run: nothing was written)" } else { "" })
    }
}

impl BadRow {
    /// How much of a cell is kept; a cell can have megabytes.
    const KEPT_CHARACTERS: usize = 200;

    pub(super) fn new(source: &Source, line: u64, reason: impl fmt::Display) -> Self {
        Self {
            path: source.path.clone(),
            sheet: source.sheet.clone(),
            counts_rows: source.counts_rows,
            line,
            columns: Vec::new(),
            texts: Vec::new(),
            kind: ErrorKind::Input,
            reason: reason.to_string(),
            fields: Vec::new(),
        }
    }

    pub(super) fn is_in(&self, file: &ImportedFile) -> bool {
        self.path == file.path && self.sheet == file.sheet
    }

    /// Adds a cell at fault.
    pub(super) fn at(mut self, field: &FileField, text: &str) -> Self {
        self.columns.push(field.header);
        self.fields.push(field.column.field);
        self.texts.push(text.chars().take(Self::KEPT_CHARACTERS).collect());
        self
    }

    pub(super) fn into_error(self) -> Error {
        let fields = self.fields.clone();
        Error::new(self.kind, self).with_fields(fields)
    }
}

impl fmt::Display for BadRow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = if self.counts_rows { "row" } else { "line" };
        write!(f, "{}, {unit} {}", place(&self.path, self.sheet.as_deref()), self.line)?;
        for (column, text) in self.columns.iter().zip(&self.texts) {
            write!(f, ", column `{column}` ({})", Value::Text(text.into()).describe())?;
        }
        write!(f, ": {}", self.reason)
    }
}

impl std::error::Error for BadRow {}
