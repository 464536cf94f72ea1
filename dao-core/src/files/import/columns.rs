//! Which of an entity's columns a file has, and where.

use super::csv::{Dialect, Record};
use super::header::{FieldNames, Head};
use super::records::{FileColumn, Shape};
use super::survey::Reading;
use super::{BadRow, numbers};
use crate::entity::Role;
use crate::error::Result;
use crate::files::Format;
use crate::files::manifest::{FileEntry, Spelling};
use crate::value::{DateTime, Value};

impl Reading {
    /// Returns the positions in the layout of the fields that the file has.
    pub(super) fn follow_manifest(
        &mut self,
        entry: &FileEntry,
        format: Format,
    ) -> Result<Vec<usize>> {
        let names: Vec<_> = entry.columns.iter().map(|column| column.name.clone()).collect();
        let columns = self.resolve(&names).map_err(|reason| self.source.error(reason))?;
        for (column, listed) in columns.iter().zip(&entry.columns) {
            if let FileColumn::Field(at) = column {
                self.layout.fields[*at].verbatim = listed.verbatim;
            }
        }
        let fields = &self.layout.fields;
        let is_respelt = columns.iter().zip(&entry.columns).any(|pair| {
            matches!(pair, (FileColumn::Field(at), listed) if Spelling::of(&fields[*at]) != listed.spelling)
        });
        let is_moved = format == Format::FixedWidth
            && !columns.iter().copied().eq((0..fields.len()).map(FileColumn::Field));
        if is_respelt || is_moved {
            return Err(self.source.error(format_args!(
                "by the manifest, it was written with another layout than {} has now",
                self.layout.entity.type_name
            )));
        }
        let present = present(&columns);
        if format == Format::Csv {
            let delimiter = self.settings.choices.checked_delimiter()?.unwrap_or(b',');
            self.shape = Shape::Csv { dialect: Dialect { delimiter, spaced: false }, columns };
        }
        Ok(present)
    }

    /// Returns the positions in the layout of the fields that the file has.
    pub(super) fn find_header(&mut self, mut head: Head) -> Result<Vec<usize>> {
        let delimiter = self.settings.choices.checked_delimiter()?;
        let width = self.layout.fields.len();
        if !self.has_header {
            if width == 1 {
                head.forget_declaration();
            }
            let dialect =
                head.dialect_for(width, delimiter).map_err(|reason| self.source.error(reason))?;
            self.line_offset = head.preamble();
            let columns = (0..width).map(FileColumn::Field).collect();
            let columns = with_trailing(columns, head.rows(self.line_offset, dialect));
            self.shape = Shape::Csv { dialect, columns };
            return Ok((0..width).collect());
        }
        let Some(header) = head.header(&self.layout, delimiter) else {
            let reason = head.why_no_header(&self.layout, delimiter);
            return Err(head.error.unwrap_or_else(|| self.source.error(reason)));
        };
        let source = self.source.clone();
        let at_line =
            |offset: usize, reason| BadRow::new(&source, offset as u64 + 1, reason).into_error();
        let columns =
            self.resolve(&header.names).map_err(|reason| at_line(header.line_offset, reason))?;
        // Sorting a sheet can leave its header among the rows; those above it are no title.
        let is_row = |line: &usize| {
            head.record(*line, header.dialect).is_some_and(|(record, _)| {
                let filled = record.texts().filter(|text| !text.trim().is_empty()).count();
                record.cells.len() == columns.len()
                    && filled > 1
                    && self.has_its_numbers(record.texts(), &columns)
            })
        };
        if let Some(line) = (head.preamble()..header.line_offset).find(is_row) {
            let reason =
                format!("this row stands above the header on line {}", header.line_offset + 1);
            return Err(at_line(line, reason));
        }
        let present = present(&columns);
        let columns = with_trailing(columns, head.rows(header.line_offset, header.dialect).skip(1));
        self.shape = Shape::Csv { dialect: header.dialect, columns };
        self.line_offset = header.line_offset;
        Ok(present)
    }

    /// Whether each column of numbers that must have one does, as in a row and not in a title.
    pub(super) fn has_its_numbers<'t>(
        &self,
        texts: impl Iterator<Item = &'t str>,
        columns: &[FileColumn],
    ) -> bool {
        columns.iter().zip(texts).all(|(column, text)| {
            let FileColumn::Field(at) = column else { return true };
            let column = self.layout.fields[*at].column;
            column.ty.nullable
                || !column.kind().is_number()
                || numbers::readings(text.trim()).iter().any(Option::is_some)
        })
    }

    pub(super) fn resolve(&mut self, names: &[String]) -> Result<Vec<FileColumn>, String> {
        let fields = FieldNames::new(&self.layout);
        let mut columns = Vec::new();
        for name in names {
            let is_unnamed = name.trim().is_empty() && fields.find(name).is_empty();
            let field = if is_unnamed { None } else { fields.resolve(name, &self.settings)? };
            let other = if is_unnamed { FileColumn::Unnamed } else { FileColumn::Ignored };
            let column = field.map_or(other, FileColumn::Field);
            match column {
                FileColumn::Field(at) if columns.contains(&column) => {
                    return Err(format!(
                        "the column `{}` is there twice",
                        self.layout.fields[at].header
                    ));
                }
                FileColumn::Ignored => self.unknown_columns.push(name.clone()),
                _ => {}
            }
            columns.push(column);
        }
        Ok(columns)
    }

    /// Supplies, lists or refuses each column that the file lacks.
    pub(super) fn check_missing(&mut self) -> Result<()> {
        let (entity, present) = (self.layout.entity, self.columns());
        if present.is_empty() {
            return Err(self.source.error("it has no column that can be written"));
        }
        if self.settings.upsert && entity.key.is_empty() {
            let name = entity.type_name;
            return Err(self.source.error(format_args!("{name} has no key, which `upsert` needs")));
        }
        let now = DateTime::from_chrono(chrono::Utc::now().naive_utc())
            .map_or(Value::Null, Value::DateTime);
        for (index, column) in entity.columns.iter().enumerate() {
            if present.contains(&index) || column.role == Role::Computed {
                continue;
            }
            let header = column.file.header.unwrap_or(column.name);
            let lacks = |why: &str| {
                self.source.error(format_args!("the column `{header}` is missing, and {why}"))
            };
            let supplied = match column.role {
                Role::Version => Some(Value::Int(1)),
                Role::CreatedAt | Role::UpdatedAt => Some(now.clone()),
                _ => None,
            };
            // An upsert would put a supplied value into the rows that exist, too.
            if self.settings.upsert && (supplied.is_some() || entity.key.contains(&index)) {
                return Err(lacks("`upsert` needs it"));
            }
            if column.role == Role::UuidV7 {
                return Err(lacks("an import does not make the values of `uuid_v7`"));
            }
            let has_default = column.ty.nullable || column.default.is_some() || column.file.skip;
            if column.role == Role::Plain && !has_default {
                return Err(lacks(
                    "its field is not an `Option`, is not `generated` and has no `default`",
                ));
            }
            if let Some(value) = supplied {
                self.supplied.push((index, column.normalize(value)?));
            }
            self.missing_columns.extend((!column.file.skip).then_some(header));
        }
        Ok(())
    }
}

/// Adds the empty columns that all of the first rows have behind the header's. In just some rows,
/// such a cell may have been pushed there by a delimiter without quotes, and in a lone column the
/// delimiter may be the end of the value.
fn with_trailing(
    mut columns: Vec<FileColumn>,
    rows: impl Iterator<Item = Record>,
) -> Vec<FileColumn> {
    let named = columns.len();
    let empty_cells =
        |row: Record| row.texts().skip(named).take_while(|text| text.trim().is_empty()).count();
    let trailing = rows.map(empty_cells).min().filter(|_| named > 1);
    columns.resize(named + trailing.unwrap_or(0), FileColumn::Unnamed);
    columns
}

pub(super) fn present(columns: &[FileColumn]) -> Vec<usize> {
    let field =
        |column: &FileColumn| if let FileColumn::Field(at) = column { Some(*at) } else { None };
    columns.iter().filter_map(field).collect()
}
