//! Settles how a file is read, before any of it is loaded.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use super::cell::{self, CellReader, Empty};
use super::convention::Evidence;
use super::csv::{Record, Span};
use super::header::Head;
use super::records::{Records, Shape};
use super::source::Source;
use super::verbatim::Verbatim;
use super::{BadRow, Settings, charset, dates, json_array, numbers};
use crate::catalog::{Catalog, Source as Supplier, Table, VirtualTable};
use crate::entity::{EntityDef, Role};
use crate::error::{Error, Result};
use crate::files::layout::{FileField, Layout};
use crate::files::manifest::FileEntry;
use crate::files::options::inner_extension;
use crate::files::{Compression, DateOrder, Encoding, Format, compression};
use crate::value::{Value, ValueKind};

/// A file and all that is needed to read its rows.
#[derive(Debug)]
pub(super) struct Reading {
    pub source: Source,
    pub settings: Settings,
    format: Format,
    pub layout: Layout,
    /// `None` for one that is missing, or that the catalog does not show.
    pub table: Option<Arc<Table>>,
    pub encoding: Encoding,
    pub shape: Shape,
    /// The lines before the header or, without one, before the rows.
    pub line_offset: usize,
    pub has_header: bool,
    /// The file is as an export wrote it, by its manifest.
    pub is_verified: bool,
    pub has_rows: bool,
    /// The positions in the layout of the fields that are loaded, and how each is read.
    pub loaded: Vec<(usize, CellReader)>,
    /// The same once the whole file has shown its conventions. Most files need no such look.
    surveyed: OnceLock<Vec<(usize, CellReader)>>,
    /// The positions in the layout of the fields that the file has, unless only its rows tell.
    present: Option<Vec<usize>>,
    /// Entity columns that the library supplies on insert and the file lacks, with their values.
    pub supplied: Vec<(usize, Value<'static>)>,
    pub unknown_columns: Vec<String>,
    pub missing_columns: Vec<&'static str>,
}

impl Reading {
    /// With a manifest's `entry`, the settings are the manifest's and nothing is detected.
    pub fn new(
        source: Source,
        entity: &'static EntityDef,
        catalog: &Catalog,
        settings: Settings,
        entry: Option<&FileEntry>,
    ) -> Result<Self> {
        let by_name = Format::of_imported(&source.path).ok();
        let format = settings.choices.format.or(by_name).unwrap_or_default();
        format.ensure_built().map_err(|error| source.error(error))?;
        match format {
            #[cfg(feature = "parquet")]
            Format::Parquet => super::parquet::survey(source, entity, catalog, settings, entry),
            #[cfg(feature = "xlsx")]
            Format::Xlsx => {
                Ok(super::workbook::survey(source, None, &[entity], catalog, settings)?.remove(0))
            }
            _ => Self::of_text(source, entity, catalog, settings, entry),
        }
    }

    fn of_text(
        mut source: Source,
        entity: &'static EntityDef,
        catalog: &Catalog,
        settings: Settings,
        entry: Option<&FileEntry>,
    ) -> Result<Self> {
        let extension = inner_extension(&source.path);
        if entry.is_none() {
            source.compression = compression::detect(&source.signature()?);
        }
        // Nothing else would tell these from JSON Lines without rows.
        let needs_content = extension == "json" || Compression::of_path(&source.path).is_some();
        if needs_content && settings.choices.format.is_none() && source.size() == 0 {
            return Err(source.error("the file is empty"));
        }
        let encoding = match (entry, settings.choices.encoding) {
            (Some(_), Some(encoding)) => encoding,
            (_, chosen) => charset::detect(&source, chosen)?,
        };
        let lines = || source.lines(encoding, settings.max_record_bytes);
        let head = || lines().map(|lines| Head::read(lines, extension == "tsv"));
        let format = match settings.choices.format {
            Some(format) => format,
            None if extension == "txt" && is_delimited(&head()?, entity, &settings)? => Format::Csv,
            None => Format::of_imported(&source.path)?,
        };
        let head = (format == Format::Csv && entry.is_none()).then(head).transpose()?;
        let is_array = format == Format::JsonLines
            && extension == "json"
            && json_array::starts_one(&mut lines()?)?;
        source.counts_rows = is_array;
        let mut reading = Self::blank(source, entity, catalog, settings, format)?;
        (reading.encoding, reading.is_verified) = (encoding, entry.is_some());
        if is_array {
            reading.shape = Shape::JsonArray;
        }
        let present = match (entry, head) {
            (Some(entry), _) => Some(reading.follow_manifest(entry, format)?),
            (None, Some(head)) => Some(reading.find_header(head)?),
            (None, None) if format == Format::JsonLines => None,
            (None, None) => Some((0..reading.layout.fields.len()).collect()),
        };
        reading.settled(present)
    }

    /// What holds before the file is looked into. Give it its shape, and then have it
    /// [`settled`](Self::settled).
    pub fn blank(
        source: Source,
        entity: &'static EntityDef,
        catalog: &Catalog,
        settings: Settings,
        format: Format,
    ) -> Result<Self> {
        Ok(Self {
            source,
            settings,
            format,
            layout: Layout::new(entity, format)?,
            table: catalog.table_of(entity).cloned(),
            encoding: Encoding::UTF_8,
            shape: if format == Format::FixedWidth { Shape::FixedWidth } else { Shape::JsonLines },
            line_offset: 0,
            has_header: settings.choices.has_header(format),
            is_verified: false,
            has_rows: false,
            loaded: Vec::new(),
            surveyed: OnceLock::new(),
            present: None,
            supplied: Vec::new(),
            unknown_columns: Vec::new(),
            missing_columns: Vec::new(),
        })
    }

    /// `present` are the positions in the layout of the fields that the file has, unless only its
    /// rows tell.
    pub fn settled(mut self, present: Option<Vec<usize>>) -> Result<Self> {
        let is_whole = present.is_none() || self.layout.fields.iter().any(|it| it.verbatim);
        self.present = present;
        let Survey { loaded, unknown, has_rows } = self.survey(is_whole)?;
        if is_whole {
            self.surveyed = loaded.clone().into();
        }
        (self.loaded, self.has_rows) = (loaded, has_rows);
        if !self.is_verified {
            self.unknown_columns.extend(unknown);
        }
        self.check_missing()?;
        Ok(self)
    }

    /// Whether the file's rows are written. Those of a full-text index are another table's.
    pub fn is_loaded(&self) -> bool {
        let kind = self.table.as_ref().and_then(|table| table.virtual_table.as_ref());
        !matches!(kind, Some(VirtualTable::TextIndexOf(_)))
    }

    /// A `computed` field is passed over where the database works its value out again. One that it
    /// keeps by other means is restored from an export.
    fn is_written(&self, field: &FileField) -> bool {
        let table = self.table.as_deref().filter(|table| !table.is_view);
        let column = table.and_then(|table| Some((table, table.column(field.column.name)?)));
        field.column.role != Role::Computed
            || column.is_some_and(|(table, column)| match column.source {
                Supplier::Computed => false,
                Supplier::UpdateTime => true,
                Supplier::Statement if column.default.is_none() && table.triggers.is_empty() => {
                    true
                }
                _ => self.is_verified,
            })
    }

    /// The loaded fields, in the order of a batch's columns.
    pub fn fields(&self) -> impl Iterator<Item = &FileField> {
        self.loaded.iter().map(|(field, _)| &self.layout.fields[*field])
    }

    /// The entity column of each of a batch's columns.
    pub fn columns(&self) -> Vec<usize> {
        let supplied = self.supplied.iter().map(|(column, _)| *column);
        self.fields().map(|field| field.index).chain(supplied).collect()
    }

    /// Readers for the cells that [`Self::loaded`] leaves in doubt. The first call reads the file.
    pub fn surveyed(&self) -> Result<&[(usize, CellReader)]> {
        if let Some(known) = self.surveyed.get() {
            return Ok(known);
        }
        let loaded = self.survey(true)?.loaded;
        Ok(self.surveyed.get_or_init(|| loaded))
    }

    /// Reads through the file for what only its rows can show: the keys of JSON Lines and, if asked,
    /// the conventions of its numbers and dates. Without those, a value that needs one is an error.
    fn survey(&self, with_conventions: bool) -> Result<Survey> {
        let (fields, present) = (&self.layout.fields, self.present.clone());
        let format = self.format;
        let is_number = |at: usize| fields[at].column.kind().is_number();
        let chosen_mark = decimal_mark(&self.settings)?;
        let chosen_order =
            self.settings.date_order.map(|order| usize::from(order == DateOrder::MonthFirst));
        let is_open = |&at: &usize| {
            with_conventions
                && cell::has_conventions(&fields[at])
                && if is_number(at) { chosen_mark } else { chosen_order }.is_none()
        };
        let open: Vec<_> = (0..fields.len()).filter(is_open).collect();
        let [mut marks, mut orders, mut dotted] =
            [(); 3].map(|()| vec![Evidence::default(); fields.len()]);

        let mut records = Records::open(self)?;
        // A program that quotes every cell has only `""` for NULL.
        let mut quotes_all =
            !self.is_verified && !self.settings.choices.exact && is_overquoted(&records.record);
        let mut has_row = records.advance()?;
        let has_rows = has_row;
        let mut first_fault = None;
        while has_row && (present.is_none() || !open.is_empty() || quotes_all) {
            quotes_all &= !records.record.has_bare_cell;
            if let (None, Some(fault)) = (&first_fault, &records.record.fault) {
                first_fault = Some(BadRow::new(&self.source, records.line, fault));
            }
            for &at in open.iter().filter(|_| records.record.fault.is_none()) {
                if let cell @ Span::Text(_) = &records.cells[at] {
                    let text = records.record.text_of(cell);
                    let evidence = match is_number(at) {
                        true => &mut marks[at],
                        false if dates::is_dotted(text) => &mut dotted[at],
                        false => &mut orders[at],
                    };
                    cell::note(evidence, &fields[at], text);
                }
            }
            has_row = records.advance()?;
        }
        // A dry run lists a broken row later, unless no row of JSON Lines has shown its keys.
        let has_columns = present.is_some() || !records.keys.fields.is_empty();
        if let Some(fault) = first_fault.filter(|_| !(self.settings.dry_run && has_columns)) {
            return Err(fault.into_error());
        }
        let (keys, unknown) = (records.keys.fields, records.keys.unknown);
        // An export leaves out the key of a NULL document, which must not become the default.
        let is_whole = !self.settings.upsert
            && fields.iter().enumerate().all(|(at, field)| {
                keys.contains(&at)
                    || field.column.ty.nullable && field.column.kind() == ValueKind::Json
            });
        let present = match present {
            Some(present) => present,
            None if has_rows && !keys.is_empty() && !is_whole => keys.into_iter().collect(),
            None => (0..fields.len()).collect(),
        };

        // Where the comma is the decimal mark, cells are separated by something else.
        let point_is_usual = match &self.shape {
            Shape::Csv { dialect, columns } => dialect.delimiter == b',' && columns.len() > 1,
            // Text on a sheet is in the spelling of whoever typed it.
            _ => format != Format::Xlsx,
        };
        let dots_are_day_first = !orders.iter().any(|order| order.shows_second());
        let marks = Evidence::settle(&marks, chosen_mark);
        let [orders, dotted] = [orders, dotted].map(|shown| Evidence::settle(&shown, chosen_order));
        let removes_guard = self.settings.choices.guards_formulas(format);
        let empty = match format {
            Format::JsonLines | Format::Parquet => Empty::AsWritten,
            _ if quotes_all => Empty::AlwaysOpen,
            _ => Empty::OpenIfBlank,
        };
        let reader = |at: usize| {
            let (convention, has_usual) = match is_number(at) {
                true => (marks[at], point_is_usual),
                false => (orders[at], dots_are_day_first),
            };
            let verbatim = fields[at].verbatim.then(|| Verbatim::new(self, &fields[at]));
            let (dotted, has_usual) = (dotted[at], has_usual && with_conventions);
            (at, CellReader { convention, dotted, has_usual, removes_guard, empty, verbatim })
        };
        let is_written = |at: &usize| self.is_written(&fields[*at]);
        let loaded = present.into_iter().filter(is_written).map(reader).collect();
        Ok(Survey { loaded, unknown, has_rows })
    }
}

struct Survey {
    loaded: Vec<(usize, CellReader)>,
    unknown: BTreeSet<String>,
    has_rows: bool,
}

/// Spreadsheets give tab-separated text the extension of a fixed-width file.
fn is_delimited(head: &Head, entity: &'static EntityDef, settings: &Settings) -> Result<bool> {
    let header = head.header(&Layout::new(entity, Format::Csv)?, None);
    Ok(settings.choices.delimiter.is_some() || header.is_some_and(|header| header.known > 1))
}

/// Whether all names are quoted, and not because they need it, as they would in an export.
fn is_overquoted(header: &Record) -> bool {
    let is_plain = |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | ' ');
    !header.has_bare_cell
        && header.texts().any(|name| !name.is_empty() && name.chars().all(is_plain))
}

fn decimal_mark(settings: &Settings) -> Result<Option<usize>> {
    let side = |mark: char| {
        let side = numbers::MARKS.iter().position(|known| *known == mark);
        side.ok_or_else(|| Error::input(format!("{mark:?} is no decimal mark; use '.' or ','")))
    };
    settings.decimal_mark.map(side).transpose()
}
