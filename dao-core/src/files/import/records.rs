//! The rows of a file in any format, each as one cell for each field of the layout.

use std::collections::{BTreeSet, HashMap};
use std::fmt;

use serde::de::{Deserializer, Error as _, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::csv::{Dialect, MAX_CELLS, Record, Span};
use super::header::FieldNames;
use super::json_array::Elements;
use super::source::{Lines, without_line_ending};
use super::survey::Reading;
#[cfg(any(feature = "parquet", feature = "xlsx"))]
use super::typed;
use crate::entity::Align;
use crate::error::Result;
use crate::files::layout::FileField;
use crate::files::report::counted;
use crate::value::{Value, ValueKind};

/// Keeps a file whose every line has new keys from filling the memory.
const MAX_REMEMBERED_KEYS: usize = 4096;

#[derive(Debug)]
pub(super) enum Shape {
    Csv {
        dialect: Dialect,
        columns: Vec<FileColumn>,
    },
    JsonLines,
    JsonArray,
    FixedWidth,
    #[cfg(any(feature = "parquet", feature = "xlsx"))]
    Typed {
        table: typed::Table,
        columns: Vec<FileColumn>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum FileColumn {
    /// The position in the layout.
    Field(usize),
    Ignored,
    /// It has no header, so it must be empty unless unknown columns are ignored.
    Unnamed,
}

pub(super) struct Records<'a> {
    reading: &'a Reading,
    input: Input<'a>,
    /// Its cells are in the file's order.
    pub record: Record,
    /// The line on which the record starts.
    pub line: u64,
    /// The record's cells in the layout's order.
    pub cells: Vec<Span>,
    pub keys: Keys<'a>,
}

enum Input<'a> {
    Lines(Lines<'a>),
    Elements(Elements<'a>),
    #[cfg(any(feature = "parquet", feature = "xlsx"))]
    Rows(typed::Rows),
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
        let (source, limit) = (&reading.source, reading.settings.max_record_bytes);
        let input = match &reading.shape {
            Shape::JsonArray => Input::Elements(Elements::open(source, reading.encoding, limit)?),
            #[cfg(any(feature = "parquet", feature = "xlsx"))]
            Shape::Typed { table, .. } => Input::Rows(table.rows(source, limit)?),
            _ => Input::Lines(source.lines(reading.encoding, limit)?),
        };
        let mut records = Self {
            reading,
            input,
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
        if source.counts_rows {
            return Ok(records);
        }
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
                Shape::JsonLines | Shape::JsonArray => self.place_json(),
                #[cfg(any(feature = "parquet", feature = "xlsx"))]
                Shape::Typed { columns, .. } => self.place_typed(columns),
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
        let number = match &mut self.input {
            Input::Lines(lines) => {
                self.line = lines.number + 1;
                return lines.append(&mut self.record.text, self.line);
            }
            Input::Elements(elements) => elements.next_into(&mut self.record.text)?,
            #[cfg(any(feature = "parquet", feature = "xlsx"))]
            Input::Rows(rows) => rows.advance()?,
        };
        Ok(number.map(|number| self.line = number).is_some())
    }

    fn split(&mut self) -> Result<()> {
        let (Shape::Csv { dialect, .. }, Input::Lines(lines)) =
            (&self.reading.shape, &mut self.input)
        else {
            return Ok(());
        };
        self.record.split_csv(*dialect, |text| lines.append(text, self.line))
    }

    /// Export writes an empty row only if each field can be empty; any other is a gap in the file.
    fn is_exported_empty_row(&self, can_be_blank: impl Fn(&FileField) -> bool) -> bool {
        let fits = |(field, cell): (&FileField, &Span)| match cell {
            Span::Blank => can_be_blank(field),
            _ => field.can_be_empty() || field.column.kind() == ValueKind::Char,
        };
        self.reading.is_verified || self.reading.layout.fields.iter().zip(&self.cells).all(fits)
    }

    fn place_csv(&mut self, columns: &[FileColumn]) -> Result<bool, String> {
        if let Some(fault) = self.record.fault.take() {
            return Err(fault);
        }
        let record = &self.record;
        for (position, cell) in record.cells.iter().enumerate() {
            match columns.get(position) {
                Some(FileColumn::Field(field)) => self.cells[*field] = cell.clone(),
                Some(FileColumn::Ignored) => {}
                Some(FileColumn::Unnamed) if self.reading.settings.ignore_unknown_columns => {}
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
        let named = columns.iter().rposition(|column| *column != FileColumn::Unnamed);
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

    #[cfg(any(feature = "parquet", feature = "xlsx"))]
    fn place_typed(&mut self, columns: &[FileColumn]) -> Result<bool, String> {
        let Input::Rows(rows) = &self.input else { return Ok(false) };
        let (row, fields) = (&rows.current, &self.reading.layout.fields);
        let mut has_content = self.reading.source.sheet.is_none();
        for (position, cell) in &row.cells {
            match columns.get(*position) {
                Some(FileColumn::Field(at)) => {
                    self.cells[*at] = cell.keep(&fields[*at], &mut self.record);
                }
                Some(FileColumn::Ignored) => {}
                _ if cell.is_blank() || self.reading.settings.ignore_unknown_columns => {}
                _ => {
                    return Err(format!(
                        "{} in column {} is under no header; name or remove the column, or set `ignore_unknown_columns`",
                        Value::Text(cell.text()).describe(),
                        typed::column_letters(*position)
                    ));
                }
            }
            has_content |= !cell.is_blank();
        }
        Ok(has_content
            || row.may_be_exported && self.is_exported_empty_row(|field| field.column.ty.nullable))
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
        f.write_str("an object for each row")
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
