//! Finds the header of a CSV file, and the fields that a file's column names stand for.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::Settings;
use super::csv::{Dialect, MAX_CELLS, Record};
use super::source::{Lines, without_line_ending};
use crate::error::{Error, Result, nearest};
use crate::files::formula;
use crate::files::layout::Layout;
use crate::files::options::is_delimiter;
use crate::value::Value;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// How far down the header may stand.
pub(super) const HEAD_LINES: usize = 50;
const HEAD_BYTES: usize = 1 << 20;

/// The first lines of a file.
pub(super) struct Head {
    lines: Vec<String>,
    /// What kept more lines from being read.
    pub error: Option<Error>,
    /// What Excel's `sep=;` line declares.
    declared: Option<u8>,
    /// The file's name ends in `.tsv`.
    prefers_tab: bool,
}

pub(super) struct Header {
    pub dialect: Dialect,
    /// The lines before it.
    pub line_offset: usize,
    pub names: Vec<String>,
    /// How many of the names are fields.
    pub known: usize,
}

impl Head {
    pub fn read(mut source: Lines<'_>, prefers_tab: bool) -> Self {
        let (mut lines, mut bytes, mut error) = (Vec::new(), 0, None);
        while lines.len() < HEAD_LINES && bytes < HEAD_BYTES {
            let mut line = String::new();
            match source.append(&mut line, source.number + 1) {
                Ok(true) => bytes += line.len(),
                Ok(false) => break,
                Err(cause) => {
                    error = Some(cause);
                    break;
                }
            }
            lines.push(line);
        }
        let declared = lines.first().and_then(|first| {
            match without_line_ending(first).trim_matches('"').as_bytes() {
                [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter] => Some(*delimiter),
                _ => None,
            }
        });
        Self { lines, error, declared: declared.filter(|byte| is_delimiter(*byte)), prefers_tab }
    }

    /// The lines that are no part of the table, whatever follows.
    pub fn preamble(&self) -> usize {
        self.declared.is_some().into()
    }

    /// For a file in which `sep=;` would be a row like any other.
    pub fn forget_declaration(&mut self) {
        self.declared = None;
    }

    /// The record that starts on a line, if it is well-formed, and the line after it.
    pub fn record(&self, line: usize, dialect: Dialect) -> Option<(Record, usize)> {
        self.split(line, dialect).filter(|(record, _)| record.fault.is_none())
    }

    fn split(&self, line: usize, dialect: Dialect) -> Option<(Record, usize)> {
        let mut record = Record { text: self.lines.get(line)?.clone(), ..Record::default() };
        let mut next = line + 1;
        let more = |text: &mut String| {
            next += 1;
            Ok(self.lines.get(next - 1).map(|line| text.push_str(line)).is_some())
        };
        record.split_csv(dialect, more).ok()?;
        Some((record, next))
    }

    /// The well-formed records from a line on, without the empty ones.
    pub fn rows(&self, mut line: usize, dialect: Dialect) -> impl Iterator<Item = Record> {
        let records = std::iter::from_fn(move || {
            let record;
            (record, line) = self.record(line, dialect)?;
            Some(record)
        });
        records.filter(|record| !record.is_empty())
    }

    fn dialects(&self, chosen: Option<u8>) -> Vec<Dialect> {
        let given = chosen.or(self.declared);
        let delimiters = given.as_ref().map_or(&DELIMITERS[..], std::slice::from_ref);
        let mut dialects: Vec<_> =
            delimiters.iter().map(|&delimiter| Dialect { delimiter, spaced: false }).collect();
        dialects.sort_by_key(|dialect| self.prefers_tab && dialect.delimiter != b'\t');
        dialects
    }

    /// Whether a space follows each delimiter, in the first row from `line` on that shows it.
    /// An empty cell does not, and neither does a quote that stands right behind the delimiter.
    fn rows_are_spaced(&self, line: usize, dialect: Dialect) -> bool {
        let opening = format!("{}\"", char::from(dialect.delimiter));
        for row in self.rows(line, dialect) {
            let cells = || row.texts().skip(1).filter(|cell| !cell.is_empty());
            let spaced = cells().filter(|cell| cell.starts_with(' ')).count();
            let has_unspaced = cells().count() - spaced > row.text.matches(&opening).count();
            if spaced > 0 || has_unspaced {
                return spaced > 0 && (!has_unspaced || row.text.contains(" \""));
            }
        }
        false
    }

    /// The first of the lines that name the most fields.
    pub fn header(&self, layout: &Layout, chosen: Option<u8>) -> Option<Header> {
        let fields = FieldNames::new(layout);
        let mut candidates = Vec::new();
        for line in self.preamble()..self.lines.len() {
            for mut dialect in self.dialects(chosen) {
                let Some((mut record, next)) = self.record(line, dialect) else { continue };
                let is_spaced = record.cells.len() > 1
                    && record.texts().skip(1).all(|cell| cell.starts_with(' '));
                if is_spaced && self.rows_are_spaced(next, dialect) {
                    dialect.spaced = true;
                    record = self.record(line, dialect).map_or(record, |(record, _)| record);
                }
                let known = fields.count(record.texts());
                if known > 0 {
                    let names = record.texts().map(str::to_owned).collect();
                    candidates.push(Header { dialect, line_offset: line, names, known });
                }
            }
        }
        candidates.into_iter().min_by_key(|header| {
            (Reverse(header.known), header.line_offset, Reverse(header.names.len()))
        })
    }

    /// For a file without a header: the dialect that gives its first rows this many cells.
    pub fn dialect_for(&self, cells: usize, chosen: Option<u8>) -> Result<Dialect, String> {
        let fitting_rows = |dialect| {
            let rows = self.rows(self.preamble(), dialect);
            rows.take_while(|row| row.cells.len() == cells).count()
        };
        let mut ranked: Vec<_> = self
            .dialects(chosen)
            .into_iter()
            .map(|dialect| (fitting_rows(dialect), dialect))
            .collect();
        ranked.sort_by_key(|(rows, _)| Reverse(*rows));
        let (most, best) = ranked[0];
        let is_settled = most == 0 || cells == 1 || self.prefers_tab && best.delimiter == b'\t';
        match ranked.get(1) {
            Some((rows, other)) if *rows == most && !is_settled => Err(format!(
                "both {:?} and {:?} split its rows into {cells} cells; set `delimiter`",
                char::from(best.delimiter),
                char::from(other.delimiter)
            )),
            _ => Ok(best),
        }
    }

    pub fn why_no_header(&self, layout: &Layout, chosen: Option<u8>) -> String {
        let Some(first) = self.lines.iter().find(|line| !line.trim().is_empty()) else {
            return "the file is empty; it needs at least a header".into();
        };
        let is_too_wide = |&line: &usize| {
            let mut splits =
                self.dialects(chosen).into_iter().filter_map(|it| self.split(line, it));
            splits.any(|(record, _)| record.fault.is_some() && record.cells.len() == MAX_CELLS)
        };
        if let Some(line) = (0..self.lines.len()).find(is_too_wide) {
            let line = line + 1;
            return format!(
                "line {line} has more than the {MAX_CELLS} columns that a file may have"
            );
        }
        let headers: Vec<_> = layout.fields.iter().map(|field| field.header).collect();
        format!(
            "found no header with the columns {}, and the file starts with {}; set `delimiter`, or turn `header` off",
            headers.join(", "),
            Value::Text(without_line_ending(first).into()).describe()
        )
    }
}

/// Looks fields up by header, column or field name, in any letter case and spacing.
pub(super) struct FieldNames<'a> {
    layout: &'a Layout,
    folded: Vec<[String; 3]>,
}

fn fold(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl<'a> FieldNames<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        let fields = layout.fields.iter();
        let folded =
            fields.map(|field| [field.header, field.column.name, field.column.field].map(fold));
        Self { layout, folded: folded.collect() }
    }

    /// The positions in the layout that the name fits best; more than one if it is ambiguous.
    pub fn find(&self, name: &str) -> Vec<usize> {
        let fields = &self.layout.fields;
        let exact = |name: &str| {
            let by_header = fields.iter().position(|field| field.header == name);
            by_header.or_else(|| fields.iter().position(|field| field.column.name == name))
        };
        if let Some(field) = exact(name).or_else(|| exact(formula::unguard(name)?)) {
            return vec![field];
        }
        let name = fold(name);
        let fits = |&field: &usize| !name.is_empty() && self.folded[field].contains(&name);
        (0..fields.len()).filter(fits).collect()
    }

    /// How many of the fields these names stand for.
    pub fn count<'n>(&self, names: impl Iterator<Item = &'n str>) -> usize {
        BTreeSet::from_iter(names.flat_map(|name| self.find(name))).len()
    }

    /// The field for one of a file's columns; `None` for one to pass over.
    pub fn resolve(&self, name: &str, settings: &Settings) -> Result<Option<usize>, String> {
        let shown = Value::Text(name.into()).describe();
        let fields = &self.layout.fields;
        match self.find(name)[..] {
            [field] => Ok(Some(field)),
            [first, second, ..] => Err(format!(
                "the column {shown} could be `{}` or `{}`; spell it as one of them",
                fields[first].header, fields[second].header
            )),
            [] if settings.ignore_unknown_columns => Ok(None),
            [] => {
                let near = nearest(name, fields.iter().map(|field| field.header));
                let hint = near.map(|near| format!("did you mean `{near}`? If not, "));
                Err(format!(
                    "{} has no column {shown}; {}remove it or set `ignore_unknown_columns`",
                    self.layout.entity.type_name,
                    hint.unwrap_or_default()
                ))
            }
        }
    }
}
