//! `manifest.json`, as `docs/file-formats.md` specifies it. It holds no time and nothing about the
//! database, so equal rows give equal bytes.

use std::path::{Component, Path};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::Format;
use super::layout::{FileField, Layout};
use super::options::Style;
use crate::entity::Align;
use crate::value::ValueKind;

pub(super) const FILE_NAME: &str = "manifest.json";
/// Tells this manifest from the many other files of that name.
pub(super) const KIND: &str = "generic-dao-export";
pub(super) const LATEST_VERSION: u64 = 2;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Manifest {
    pub kind: String,
    pub version: u64,
    pub options: Options,
    pub files: Vec<FileEntry>,
}

/// What every version of the manifest starts with.
#[derive(Debug, Deserialize)]
pub(super) struct Preamble {
    kind: Option<serde_json::Value>,
    pub version: Option<serde_json::Value>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Options {
    pub format: String,
    pub encoding: String,
    pub line_ending: String,
    pub header: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delimiter: Option<char>,
    pub formula_guard: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compression: Option<String>,
}

impl Options {
    /// The first version whose readers can read such files.
    pub fn version(&self) -> u64 {
        if self.compression.is_some() || self.format == Format::Parquet.to_string() { 2 } else { 1 }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct FileEntry {
    pub name: String,
    pub file: String,
    pub view: bool,
    pub rows: u64,
    pub bytes: u64,
    pub sha256: String,
    pub columns: Vec<ColumnEntry>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct ColumnEntry {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub nullable: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub verbatim: bool,
    #[serde(flatten)]
    pub spelling: Spelling,
}

/// What a reader must know to get a column's values back.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Spelling {
    #[serde(skip_serializing_if = "Option::is_none")]
    format: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    width: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    align: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pad: Option<char>,
    #[serde(skip_serializing_if = "Option::is_none")]
    implied_decimals: Option<u16>,
}

impl Manifest {
    pub fn new(style: Style, files: Vec<FileEntry>) -> Self {
        let options = Options {
            format: style.format.to_string(),
            encoding: style.encoding.to_string(),
            line_ending: style.line_ending.to_string(),
            header: style.header,
            delimiter: (style.format == Format::Csv).then_some(style.delimiter.into()),
            formula_guard: style.formula_guard,
            compression: style.compression.map(|compression| compression.to_string()),
        };
        Self { kind: KIND.into(), version: options.version(), options, files }
    }
}

impl Preamble {
    pub fn is_ours(&self) -> bool {
        self.kind.as_ref().is_some_and(|kind| kind == KIND)
    }
}

impl ColumnEntry {
    pub fn all(layout: &Layout) -> Vec<Self> {
        let entry = |field: &FileField| Self {
            name: field.header.into(),
            kind: type_name(field.column.kind()),
            nullable: field.column.ty.nullable,
            verbatim: field.verbatim,
            spelling: Spelling::of(field),
        };
        layout.fields.iter().map(entry).collect()
    }
}

impl Spelling {
    pub fn of(field: &FileField) -> Self {
        let side = |align| if align == Align::Left { "left" } else { "right" }.to_owned();
        Self {
            format: field.column.file.format.map(str::to_owned),
            width: field.slot.map(|slot| slot.width),
            align: field.slot.map(|slot| side(slot.align)),
            pad: field.slot.map(|slot| slot.pad),
            implied_decimals: field.slot.and_then(|slot| slot.implied_scale),
        }
    }
}

fn type_name(kind: ValueKind) -> String {
    use ValueKind::{I8, I16, I32, I64, U8, U16, U32, U64};
    let name = match kind {
        ValueKind::Bool => "boolean",
        I8 | I16 | I32 | I64 | U8 | U16 | U32 | U64 => "integer",
        ValueKind::F32 | ValueKind::F64 => "float",
        ValueKind::Decimal => "decimal",
        ValueKind::Char | ValueKind::Text | ValueKind::Enum(_) => "text",
        ValueKind::Bytes => "bytes",
        ValueKind::Uuid => "uuid",
        ValueKind::Date => "date",
        ValueKind::Time => "time",
        ValueKind::DateTime => "datetime",
        ValueKind::Instant => "instant",
        ValueKind::Json => "json",
        ValueKind::Array(element) => return format!("{}[]", type_name(*element)),
    };
    name.to_owned()
}

pub(super) fn hex_digest(hasher: Sha256) -> String {
    format!("{:x}", hasher.finalize())
}

/// Whether the name stands for a file directly in a folder, on every system.
pub(super) fn is_plain_file_name(name: &str) -> bool {
    matches!(Path::new(name).components().next(), Some(Component::Normal(_)))
        && !name.contains(['/', '\\', ':', '\0'])
}
