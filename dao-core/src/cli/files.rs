//! The `export` and `import` commands.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::progress;
use super::terminal::{Outcome, snake_case, tell};
use crate::error::{Error, Result};
use crate::files::{
    Compression, DateOrder, Encoding, ExportReport, Format, ImportReport, LineEnding,
};
use crate::registry::{DynDao, Registry};

/// The options that both commands have.
#[derive(Debug, Clone, Args)]
struct Form {
    /// csv, json-lines, fixed-width, parquet or xlsx
    #[arg(long)]
    format: Option<Format>,
    /// The character between the cells of CSV, or `tab`
    #[arg(long, value_name = "CHAR", value_parser = character)]
    delimiter: Option<char>,
    /// The first line names the columns [default for CSV]
    #[arg(long, overrides_with = "no_header")]
    header: bool,
    /// The first line is a row [default for fixed width]
    #[arg(long)]
    no_header: bool,
    /// utf-8, utf-8-bom, utf-16, windows-1252, shift_jis, …
    #[arg(long)]
    encoding: Option<Encoding>,
    /// No apostrophe guards a CSV cell that a spreadsheet would run as a formula
    #[arg(long)]
    exact: bool,
    /// The sheet of a workbook, for one entity
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

/// Calls a builder's method for each option that was given.
macro_rules! set {
    ($builder:ident: $($method:ident = $option:expr),+) => {
        $(if let Some(value) = $option {
            $builder = $builder.$method(value);
        })+
    };
}

/// The two builders have these methods in common, but no trait.
macro_rules! set_form {
    ($builder:ident, $form:expr) => {
        let form = &$form;
        let header = (form.header || form.no_header).then_some(form.header);
        set!($builder: format = form.format, delimiter = form.delimiter, header = header, encoding = form.encoding, sheet = form.sheet.as_deref());
        if form.exact {
            $builder = $builder.exact();
        }
    };
}

fn character(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        _ => text.parse().map_err(|_| "expected one character, or `tab`"),
    }
}

/// The entity that a single file is for: the only one, or the one that it is named after.
fn owner(registry: &Registry, file: &Path) -> Result<DynDao> {
    let stem = Compression::unpacked_name(file).file_stem().unwrap_or_default();
    let is_owner = |dao: &DynDao| registry.iter().len() == 1 || stem == dao.name();
    let is_alike = |dao: &DynDao| stem.eq_ignore_ascii_case(dao.name());
    registry.iter().find(is_owner).or_else(|| registry.iter().find(is_alike)).ok_or_else(|| {
        Error::input(format!("{} holds one entity; name it with --only", file.display()))
    })
}

impl Form {
    fn names_workbook(&self, path: &Path) -> bool {
        self.format.or_else(|| Format::of_path(path).ok()) == Some(Format::Xlsx) && !path.is_dir()
    }

    /// The entity that a workbook is for, unless it is for all.
    fn workbook_owner(&self, registry: &Registry, path: &Path) -> Result<Option<DynDao>> {
        let Some(sheet) = &self.sheet else { return Ok(owner(registry, path).ok()) };
        let named = registry.iter().find(|dao| dao.name().eq_ignore_ascii_case(sheet));
        let found = owner(registry, path).ok().or(named);
        found.map(Some).ok_or_else(|| Error::input("a sheet holds one entity; name it with --only"))
    }
}

/// Whether the name is that of a kind of file which export does not write.
fn is_foreign_file(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    let foreign = ["xls", "ods", "json", "xml", "sql", "zip", "gz", "dat"];
    foreign.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// Rewrites the library's advice, such as "set `date_order`", with the names of the flags.
fn with_flags(message: &str) -> String {
    let options = [
        "format",
        "delimiter",
        "encoding",
        "decimal_mark",
        "date_order",
        "ignore_unknown_columns",
        "max_record_bytes",
        "upsert",
        "allow_irreversible",
        "only",
        "sheet",
    ];
    let mut message = message.replace("turn `header` off", "set --no-header");
    for option in options {
        for verb in ["set", "raise", "follow", "them with"] {
            let flag = format!(" {verb} --{}", option.replace('_', "-"));
            message = message.replace(&format!(" {verb} `{option}`"), &flag);
        }
    }
    message
}

fn advised(error: Error) -> Error {
    let message = with_flags(&error.to_string());
    error.with_message(message)
}

#[derive(Debug, Clone, Args)]
pub(super) struct Export {
    /// A folder or an .xlsx workbook; or for one entity a .csv, .tsv, .jsonl, .txt or .parquet
    /// file, or - for standard output
    path: PathBuf,
    #[command(flatten)]
    form: Form,
    /// lf or crlf
    #[arg(long, value_name = "ENDING")]
    line_ending: Option<LineEnding>,
    /// gzip or zstd [default: what a name such as big.csv.gz says]
    #[arg(long, value_name = "KIND")]
    compression: Option<Compression>,
    /// Read up to this many entities at once, from one snapshot
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Read from a replica of the cluster; from the writer only if none is ready
    #[arg(long)]
    replica: bool,
}

impl Export {
    pub async fn run(&self, registry: Registry, as_json: bool) -> Result<Outcome> {
        let registry =
            if self.replica { registry.with_db(&registry.db().replica()) } else { registry };
        let path = &self.path;
        let to_stdout = path.as_os_str() == "-";
        let mut export = if to_stdout && as_json {
            return Err(Error::input("--json and the rows cannot share standard output"));
        } else if to_stdout {
            owner(&registry, "standard output".as_ref())?.export_to(tokio::io::stdout())
        } else if self.form.names_workbook(path) {
            let owner = self.form.workbook_owner(&registry, path)?;
            let export = owner.map_or_else(|| registry.export(path), |dao| dao.export(path));
            export.format(Format::Xlsx).progress(progress::bar())
        } else if Format::of_path(path).is_ok() && !path.is_dir() {
            owner(&registry, path)?.export(path).progress(progress::bar())
        } else if is_foreign_file(path) && !path.is_dir() {
            return Err(Error::input(format!(
                "export cannot write {}; name a folder, or a file that ends in .csv, .tsv, .jsonl, .txt, .parquet or .xlsx",
                path.display()
            )));
        } else {
            registry.export(path).progress(progress::bar())
        };
        set_form!(export, self.form);
        set!(export: line_ending = self.line_ending, compression = self.compression, jobs = self.jobs.map(usize::from));
        let report = export.await.map_err(advised)?;
        if to_stdout
            && report.files().iter().any(|file| file.guarded_cells > 0 || file.row_security)
        {
            tell("note", report.to_string().lines().next().unwrap_or_default());
        }
        let text = if to_stdout { String::new() } else { report.to_string() };
        Ok(Outcome::new(text, exported(&report)))
    }
}

fn exported(report: &ExportReport) -> serde_json::Value {
    let files = report.files().iter().map(|file| {
        json!({
            "name": file.name,
            "path": file.path.as_deref().map(Path::to_string_lossy),
            "sheet": file.sheet,
            "rows": file.rows,
            "bytes": file.bytes,
            "guarded_cells": file.guarded_cells,
            "row_security": file.row_security,
        })
    });
    json!({
        "rows": report.rows(),
        "jobs": report.jobs(),
        "why_one_job": report.why_one_job(),
        "files": files.collect::<Vec<_>>(),
    })
}

#[derive(Debug, Clone, Args)]
pub(super) struct Import {
    /// A folder, an .xlsx workbook, or one entity's file
    path: PathBuf,
    #[command(flatten)]
    form: Form,
    /// What stands before a fraction: . or ,
    #[arg(long, value_name = "CHAR")]
    decimal_mark: Option<char>,
    /// How to read 01/02/2024: day-first or month-first
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// Pass over columns that match no field
    #[arg(long)]
    ignore_unknown_columns: bool,
    /// Refuse a record that is larger [default: 64 MiB]
    #[arg(long, value_name = "BYTES")]
    max_record_bytes: Option<usize>,
    /// Overwrite a row whose key exists
    #[arg(long)]
    upsert: bool,
    /// Also load tables that cannot roll back, such as MyISAM; they come last
    #[arg(long)]
    allow_irreversible: bool,
    /// Write nothing, and list the bad rows
    #[arg(long)]
    dry_run: bool,
}

impl Import {
    pub async fn run(&self, registry: Registry) -> Result<Outcome> {
        let path = &self.path;
        let is_file = path.is_file() || Format::of_imported(path).is_ok() && !path.is_dir();
        let owner = match self.form.names_workbook(path) {
            true => self.form.workbook_owner(&registry, path)?,
            false => is_file.then(|| owner(&registry, path)).transpose()?,
        };
        let mut import = owner.map_or_else(|| registry.import(path), |dao| dao.import(path));
        set_form!(import, self.form);
        set!(import: decimal_mark = self.decimal_mark, date_order = self.date_order, max_record_bytes = self.max_record_bytes);
        if self.ignore_unknown_columns {
            import = import.ignore_unknown_columns();
        }
        if self.upsert {
            import = import.upsert();
        }
        if self.allow_irreversible {
            import = import.allow_irreversible();
        }
        if self.dry_run {
            import = import.dry_run();
        }
        let report = import.progress(progress::bar()).await.map_err(advised)?;
        Ok(Outcome {
            failure: (!report.is_ok()).then(|| "the dry run found bad rows".to_owned()),
            ..Outcome::new(with_flags(&report.to_string()), imported(&report, self.dry_run))
        })
    }
}

fn imported(report: &ImportReport, dry_run: bool) -> serde_json::Value {
    let files = report.files().iter().map(|file| {
        json!({
            "name": file.name,
            "path": file.path.to_string_lossy(),
            "sheet": file.sheet,
            "rows": file.rows,
            "encoding": file.encoding.to_string(),
            "title_lines": file.title_lines,
            "guarded_cells": file.guarded_cells,
            "unknown_columns": file.unknown_columns,
            "missing_columns": file.missing_columns,
            "triggers": file.triggers,
            "differs": file.differs,
            "irreversible": file.irreversible,
        })
    });
    let bad_rows = report.bad_rows().iter().map(|row| {
        json!({
            "path": row.path.to_string_lossy(),
            "sheet": row.sheet,
            "line": row.line,
            "columns": row.columns,
            "texts": row.texts,
            "kind": snake_case(row.kind),
            "reason": with_flags(&row.reason),
        })
    });
    json!({
        "ok": report.is_ok(),
        "dry_run": dry_run,
        "rows": report.rows(),
        "files": files.collect::<Vec<_>>(),
        "bad_rows": bad_rows.collect::<Vec<_>>(),
    })
}
