//! The rows of a file in any format, each as one cell for each field of the layout.

use std::collections::{BTreeSet, HashMap};
use std::fmt;

use serde::de::{Deserializer, Error as _, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::csv::{Dialect, MAX_CELLS, Record, Span};
use super::header::FieldNames;
use super::source::{Lines, without_line_ending};
use super::survey::Reading;
use crate::entity::Align;
use crate::error::Result;
use crate::files::layout::FileField;
use crate::files::report::counted;
use crate::value::{Value, ValueKind};

/// Keeps a file whose every line has new keys from filling the memory.
const MAX_REMEMBERED_KEYS: usize = 4096;

#[derive(Debug)]
pub(super) enum Shape {
    Csv { dialect: Dialect, columns: Vec<CsvColumn> },
    JsonLines,
    FixedWidth,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum CsvColumn {
    /// The position in the layout.
    Field(usize),
    Ignored,
    /// It has no header, so it must be empty unless unknown columns are ignored.
    Unnamed,
}

pub(super) struct Records<'a> {
    reading: &'a Reading,
    lines: Lines<'a>,
    /// Its cells are in the file's order.
    pub record: Record,
    /// The line on which the record starts.
    pub line: u64,
    /// The record's cells in the layout's order.
    pub cells: Vec<Span>,
    pub keys: Keys<'a>,
}

/// The keys that JSON Lines have had so far.
pub(super) struct Keys<'a> {
    names: FieldNames<'a>,
    resolved: HashMap<String, Option<usize>>,
    pub fields: BTreeSet<usize>,
    pub unknown: BTreeSet<String>,
}

impl<'a> Records<'a> {
    /// Starts behind the header.
    pub fn open(reading: &'a Reading) -> Result<Self> {
        let mut records = Self {
            reading,
            lines: reading.source.lines(reading.encoding, reading.settings.max_record_bytes)?,
            record: Record::default(),
            line: 0,
            cells: Vec::new(),
            keys: Keys {
                names: FieldNames::new(&reading.layout),
                resolved: HashMap::new(),
                fields: BTreeSet::new(),
                unknown: BTreeSet::new(),
            },
        };
        for _ in 0..reading.line_offset {
            records.start()?;
        }
        if reading.has_header && records.start()? {
            records.split()?;
        }
        Ok(records)
    }

    /// Moves to the next row, past empty ones. Returns whether there is one.
    pub fn advance(&mut self) -> Result<bool> {
        while self.start()? {
            self.cells.clear();
            self.cells.resize(self.reading.layout.fields.len(), Span::Blank);
            let is_row = match &self.reading.shape {
                Shape::Csv { columns, .. } => {
                    self.split()?;
                    self.place_csv(columns)
                }
                Shape::JsonLines => self.place_json(),
                Shape::FixedWidth => self.place_fixed(),
            };
            match is_row {
                Ok(false) => continue,
                Ok(true) => {}
                Err(fault) => self.record.fault = Some(fault),
            }
            return Ok(true);
        }
        Ok(false)
    }

    fn start(&mut self) -> Result<bool> {
        self.record.clear();
        self.line = self.lines.number + 1;
        self.lines.append(&mut self.record.text, self.line)
    }

    fn split(&mut self) -> Result<()> {
        let Shape::Csv { dialect, .. } = self.reading.shape else { return Ok(()) };
        self.record.split_csv(dialect, |text| self.lines.append(text, self.line))
    }

    /// Export writes an empty row only if each field can be empty; any other is a gap in the file.
    fn is_exported_empty_row(&self, can_be_blank: impl Fn(&FileField) -> bool) -> bool {
        let fits = |(field, cell): (&FileField, &Span)| match cell {
            Span::Blank => can_be_blank(field),
            _ => field.can_be_empty() || field.column.kind() == ValueKind::Char,
        };
        self.reading.is_verified || self.reading.layout.fields.iter().zip(&self.cells).all(fits)
    }

    fn place_csv(&mut self, columns: &[CsvColumn]) -> Result<bool, String> {
        if let Some(fault) = self.record.fault.take() {
            return Err(fault);
        }
        let record = &self.record;
        for (position, cell) in record.cells.iter().enumerate() {
            match columns.get(position) {
                Some(CsvColumn::Field(field)) => self.cells[*field] = cell.clone(),
                Some(CsvColumn::Ignored) => {}
                Some(CsvColumn::Unnamed) if self.reading.settings.ignore_unknown_columns => {}
                _ if record.text_of(cell).trim().is_empty() => {}
                _ => {
                    return Err(format!(
                        "cell {}, {}, is under no header; quote any cell that has the delimiter in it, or name or remove the column",
                        position + 1,
                        Value::Text(record.text_of(cell).into()).describe()
                    ));
                }
            }
        }
        let found = record.cells.len();
        if record.is_empty() && (found == 1 || columns.len() > 1) {
            return Ok(found == columns.len()
                && self.is_exported_empty_row(|field| field.column.ty.nullable));
        }
        let named = columns.iter().rposition(|column| *column != CsvColumn::Unnamed);
        match named.map_or(0, |last| last + 1) {
            expected if found < expected => Err(format!(
                "the row {} has {found} of the file's {expected} columns",
                Value::Text(without_line_ending(&record.text).into()).describe()
            )),
            _ if found > columns.len() => Err(format!(
                "the row {} has {found} cells, and the file has {}; quote any cell that has the delimiter in it, remove the delimiter at the end, or set `delimiter`",
                Value::Text(without_line_ending(&record.text).into()).describe(),
                counted(columns.len() as u64, "column")
            )),
            _ => Ok(true),
        }
    }

    fn place_fixed(&mut self) -> Result<bool, String> {
        let line = std::mem::take(&mut self.record.text);
        let mut rest = without_line_ending(&line);
        let mut is_complete = true;
        for (position, field) in self.reading.layout.fields.iter().enumerate() {
            let Some(slot) = field.slot else { continue };
            let mut ends = rest.char_indices().map(|(at, _)| at).chain([rest.len()]);
            let end = ends.nth(slot.width);
            let filled;
            (filled, rest) = rest.split_at(end.unwrap_or(rest.len()));
            is_complete &= end.is_some();
            let Some(content) = slot.content(filled) else { continue };
            // Editors drop the spaces at the end of a line; anything else was cut off.
            if end.is_none() && (slot.align, slot.pad) != (Align::Left, ' ') {
                return Err(format!("the line ends inside the column `{}`", field.header));
            }
            self.cells[position] = Span::Text(self.record.keep(&content));
        }
        if !rest.trim().is_empty() {
            return Err(format!("{} is past the last column", Value::Text(rest.into()).describe()));
        }
        let can_be_blank = |field: &FileField| field.column.ty.nullable || field.can_be_empty();
        Ok(!line.trim().is_empty() || is_complete && self.is_exported_empty_row(can_be_blank))
    }

    fn place_json(&mut self) -> Result<bool, String> {
        let line = std::mem::take(&mut self.record.text);
        if line.trim().is_empty() {
            return Ok(false);
        }
        let mut parser = serde_json::Deserializer::from_str(line.trim());
        let members =
            parser.deserialize_map(Members).and_then(|members| parser.end().map(|()| members));
        let not_json = |error: serde_json::Error| {
            let text = error.to_string();
            format!(
                "{} is not one JSON object: {} at character {}",
                Value::Text(line.trim().into()).describe(),
                text.rsplit_once(" at line ").map_or(text.as_str(), |(cause, _)| cause),
                error.column()
            )
        };
        for (key, value) in members.map_err(not_json)? {
            let Some(position) = self.keys.resolve(key, self.reading)? else { continue };
            let field = &self.reading.layout.fields[position];
            if !matches!(self.cells[position], Span::Blank) {
                return Err(format!("the object has the column `{}` twice", field.header));
            }
            let is_document = field.column.kind() == ValueKind::Json && !field.verbatim;
            let is_string = value.get().starts_with('"') && !is_document;
            self.cells[position] = if is_string {
                let text: String = serde_json::from_str(value.get()).map_err(not_json)?;
                Span::Text(self.record.keep(&text))
            } else {
                Span::Json(self.record.keep(value.get()))
            };
        }
        Ok(true)
    }
}

impl Keys<'_> {
    fn resolve(&mut self, key: String, reading: &Reading) -> Result<Option<usize>, String> {
        if let Some(field) = self.resolved.get(&key) {
            return Ok(*field);
        }
        let field = self.names.resolve(&key, &reading.settings)?;
        self.fields.extend(field);
        if self.resolved.len() < MAX_REMEMBERED_KEYS && key.len() < 1024 {
            self.unknown.extend(field.is_none().then(|| key.clone()));
            self.resolved.insert(key, field);
        }
        Ok(field)
    }
}

/// An object's members in order, repeated keys too, with their values unparsed so that a number
/// keeps its digits.
struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object on each line")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Self::Value, A::Error> {
        let mut members = Vec::new();
        while let Some(member) = object.next_entry()? {
            members.push(member);
            if members.len() > MAX_CELLS {
                return Err(A::Error::custom("too many keys"));
            }
        }
        Ok(members)
    }
}
