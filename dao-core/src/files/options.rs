//! The settings that export and import share.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use super::Encoding;
use crate::error::{Error, Result};

/// Gives an option's values their names, for the manifest and for command lines.
macro_rules! named {
    ($type:ident, $what:literal, $($variant:ident = $name:literal $(| $alias:literal)*),+) => {
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self { $(Self::$variant => $name),+ })
            }
        }

        #[doc = concat!("Reads one of these names:" $(, " `", $name, "`")+)]
        impl FromStr for $type {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self> {
                match name.to_ascii_lowercase().as_str() {
                    $($name $(| $alias)* => Ok(Self::$variant),)+
                    _ => Err(Error::input(format!(
                        "{name:?} is not {}; use {}", $what, [$($name),+].join(" or ")
                    ))),
                }
            }
        }
    };
}

/// The form of a file.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Delimited text, in a `.csv` file.
    #[default]
    Csv,
    /// One JSON object on each line, in a `.jsonl` file.
    JsonLines,
    /// Each field at its own place in the line, in a `.txt` file.
    FixedWidth,
}

named!(
    Format,
    "a format",
    Csv = "csv",
    JsonLines = "json-lines" | "jsonl",
    FixedWidth = "fixed-width" | "fixed"
);

impl Format {
    pub(super) fn extension(self) -> &'static str {
        match self {
            Format::Csv => "csv",
            Format::JsonLines => "jsonl",
            Format::FixedWidth => "txt",
        }
    }

    pub(crate) fn of_path(path: &Path) -> Result<Self> {
        match extension(path).as_str() {
            "csv" | "tsv" => Ok(Format::Csv),
            "jsonl" | "ndjson" => Ok(Format::JsonLines),
            "txt" => Ok(Format::FixedWidth),
            _ => Err(Error::input(format!(
                "the name {} does not tell the format; end it in .csv, .tsv, .jsonl or .txt, or set `format`",
                path.display()
            ))),
        }
    }
}

pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// What ends each line of an exported file.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LineEnding {
    /// `\n`.
    #[default]
    Lf,
    /// `\r\n`.
    CrLf,
}

named!(LineEnding, "a line ending", Lf = "lf", CrLf = "crlf");

impl LineEnding {
    pub(super) fn bytes(self) -> &'static [u8] {
        match self {
            LineEnding::Lf => b"\n",
            LineEnding::CrLf => b"\r\n",
        }
    }
}

/// Which comes first in an imported date such as `01/02/2024`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DateOrder {
    /// The 1st of February.
    DayFirst,
    /// The 2nd of January.
    MonthFirst,
}

named!(
    DateOrder,
    "a date order",
    DayFirst = "day-first" | "dmy",
    MonthFirst = "month-first" | "mdy"
);

/// What the caller chose. Export takes a default for the rest, and import looks at the file.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Choices {
    pub format: Option<Format>,
    pub delimiter: Option<char>,
    pub header: Option<bool>,
    pub encoding: Option<Encoding>,
    pub exact: bool,
}

impl Choices {
    pub fn checked_delimiter(&self) -> Result<Option<u8>> {
        let check = |delimiter: char| match u8::try_from(delimiter) {
            Ok(byte) if is_delimiter(byte) => Ok(byte),
            _ => Err(Error::input(format!(
                "{delimiter:?} cannot be the delimiter; use an ASCII character that is not a letter, a digit, a quote or a line break"
            ))),
        };
        self.delimiter.map(check).transpose()
    }

    pub fn has_header(&self, format: Format) -> bool {
        format != Format::JsonLines && self.header.unwrap_or(format == Format::Csv)
    }

    pub fn guards_formulas(&self, format: Format) -> bool {
        format == Format::Csv && !self.exact
    }
}

pub(super) fn is_delimiter(byte: u8) -> bool {
    byte.is_ascii() && !byte.is_ascii_alphanumeric() && !b"\"'\r\n\0".contains(&byte)
}

/// How an export writes its files, with nothing left open.
#[derive(Debug, Clone, Copy)]
pub(super) struct Style {
    pub format: Format,
    pub delimiter: u8,
    pub header: bool,
    pub line_ending: LineEnding,
    pub encoding: Encoding,
    pub formula_guard: bool,
}
