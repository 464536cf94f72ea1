//! The `export` and `import` commands.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::progress;
use super::terminal::Outcome;
use crate::error::{Error, Result};
use crate::files::{Encoding, ExportReport, Format, LineEnding};
use crate::registry::{DynDao, Registry};

/// The options that both commands have.
#[derive(Debug, Clone, Args)]
struct Form {
    /// csv, json-lines or fixed-width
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
        set!($builder: format = form.format, delimiter = form.delimiter, header = header, encoding = form.encoding);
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
    let is_owner = |dao: &DynDao| {
        registry.iter().len() == 1 || file.file_stem().is_some_and(|stem| stem == dao.name())
    };
    registry.iter().find(is_owner).ok_or_else(|| {
        Error::input(format!("{} holds one entity; name it with --only", file.display()))
    })
}

#[derive(Debug, Clone, Args)]
pub(super) struct Export {
    /// A folder; or for one entity a .csv, .tsv, .jsonl or .txt file, or - for standard output
    path: PathBuf,
    #[command(flatten)]
    form: Form,
    /// lf or crlf
    #[arg(long, value_name = "ENDING")]
    line_ending: Option<LineEnding>,
}

impl Export {
    pub async fn run(&self, registry: Registry, as_json: bool) -> Result<Outcome> {
        let path = &self.path;
        let to_stdout = path.as_os_str() == "-";
        let mut export = if to_stdout && as_json {
            return Err(Error::input("--json and the rows cannot share standard output"));
        } else if to_stdout {
            owner(&registry, "standard output".as_ref())?.export_to(tokio::io::stdout())
        } else if Format::of_path(path).is_ok() && !path.is_dir() {
            owner(&registry, path)?.export(path).progress(progress::bar())
        } else {
            registry.export(path).progress(progress::bar())
        };
        set_form!(export, self.form);
        set!(export: line_ending = self.line_ending);
        let report = export.await?;
        if to_stdout && report.guarded_cells() > 0 {
            super::terminal::tell("note", report.to_string().lines().next().unwrap_or_default());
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
            "rows": file.rows,
            "bytes": file.bytes,
            "guarded_cells": file.guarded_cells,
        })
    });
    json!({ "rows": report.rows(), "files": files.collect::<Vec<_>>() })
}
