//! The settings that export and import share.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use super::{Encoding, lacks};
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
    /// Typed columns for a data warehouse, in a `.parquet` file. It needs the feature `parquet`.
    Parquet,
    /// A workbook with a sheet for each entity, in an `.xlsx` file. It needs the feature `xlsx`.
    Xlsx,
}

named!(
    Format,
    "a format",
    Csv = "csv",
    JsonLines = "json-lines" | "jsonl",
    FixedWidth = "fixed-width" | "fixed",
    Parquet = "parquet",
    Xlsx = "xlsx"
);

impl Format {
    pub(super) fn extension(self) -> &'static str {
        match self {
            Format::Csv => "csv",
            Format::JsonLines => "jsonl",
            Format::FixedWidth => "txt",
            Format::Parquet => "parquet",
            Format::Xlsx => "xlsx",
        }
    }

    pub(super) fn is_text(self) -> bool {
        !matches!(self, Format::Parquet | Format::Xlsx)
    }

    pub(super) fn ensure_built(self) -> Result<()> {
        match self {
            Format::Parquet if !cfg!(feature = "parquet") => Err(lacks("parquet")),
            Format::Xlsx if !cfg!(feature = "xlsx") => Err(lacks("xlsx")),
            _ => Ok(()),
        }
    }

    /// What a file of this name is written as.
    pub(crate) fn of_path(path: &Path) -> Result<Self> {
        match (inner_extension(path).as_str(), Compression::of_path(path)) {
            ("csv" | "tsv", _) => Ok(Format::Csv),
            ("jsonl" | "ndjson", _) => Ok(Format::JsonLines),
            ("txt", _) => Ok(Format::FixedWidth),
            ("parquet", None) => Ok(Format::Parquet),
            ("xlsx", None) => Ok(Format::Xlsx),
            _ => Err(Error::input(format!(
                "the name {} does not tell the format; end it in .csv, .tsv, .jsonl, .txt, .parquet or .xlsx, or set `format`",
                path.display()
            ))),
        }
    }

    /// What a file of this name is read as. The objects of a JSON array are read as lines would be.
    pub(crate) fn of_imported(path: &Path) -> Result<Self> {
        if inner_extension(path) == "json" { Ok(Format::JsonLines) } else { Self::of_path(path) }
    }
}

/// How an export packs its files. It needs the feature `compression`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Compression {
    /// What every system can unpack, in a `.gz` file.
    Gzip,
    /// Zstandard, which is faster, in a `.zst` file.
    Zstd,
}

named!(Compression, "a compression", Gzip = "gzip" | "gz", Zstd = "zstd" | "zst");

impl Compression {
    fn extension(self) -> &'static str {
        match self {
            Compression::Gzip => "gz",
            Compression::Zstd => "zst",
        }
    }

    pub(crate) fn of_path(path: &Path) -> Option<Self> {
        extension(path).parse().ok()
    }

    /// The file's name once it is unpacked: `big.csv` for `big.csv.gz`.
    pub(crate) fn unpacked_name(path: &Path) -> &Path {
        Self::of_path(path).and(path.file_stem()).map_or(path, Path::new)
    }
}

pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// The extension before that of a compression, if the name has one.
pub(super) fn inner_extension(path: &Path) -> String {
    extension(Compression::unpacked_name(path))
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
        match format {
            Format::JsonLines | Format::Parquet => false,
            _ => self.header.unwrap_or(format != Format::FixedWidth),
        }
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
    /// In Parquet it applies to the pages inside the file.
    pub compression: Option<Compression>,
}

impl Style {
    /// What the name of a file in a folder has behind its entity's name and a point.
    pub fn extension(self) -> String {
        match self.compression.filter(|_| self.format.is_text()) {
            Some(compression) => [self.format.extension(), compression.extension()].join("."),
            None => self.format.extension().into(),
        }
    }
}
