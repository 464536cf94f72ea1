//! Finds each entity's sheet in a workbook, and the header on it.

mod archive;
mod cells;
mod format;
mod number;

use std::collections::HashSet;
use std::sync::Arc;

use calamine::{Reader, Sheet, SheetType, SheetVisible};

pub(super) use self::cells::Body;
use self::cells::Book;
pub(super) use self::number::Number;
use super::columns::present;
use super::header::{FieldNames, HEAD_LINES};
use super::records::{FileColumn, Shape};
use super::source::Source;
use super::survey::Reading;
use super::typed::{Table, without_panic};
use super::{BadRow, Settings};
use crate::catalog::Catalog;
use crate::entity::EntityDef;
use crate::error::Result;
use crate::files::Format;
use crate::files::layout::Layout;
use crate::value::Value;

struct Workbook {
    source: Source,
    book: Book,
    sheets: Vec<Sheet>,
    asks_to_calculate: bool,
}

/// The first rows of a sheet that are not empty, each with its number, as text.
struct Head(Vec<(u64, Vec<String>)>);

/// How each entity is read. `chosen` is the name of a sheet.
pub(super) fn survey(
    mut source: Source,
    chosen: Option<String>,
    entities: &[&'static EntityDef],
    catalog: &Catalog,
    settings: Settings,
) -> Result<Vec<Reading>> {
    source.counts_rows = true;
    if chosen.is_some() && entities.len() > 1 {
        return Err(source.error("a `sheet` holds one entity; choose among them with `only`"));
    }
    without_panic(&source, || {
        let mut workbook = Workbook::open(&source, settings)?;
        let reading = |&entity: &&'static EntityDef| {
            let mut reading =
                Reading::blank(source.clone(), entity, catalog, settings, Format::Xlsx)?;
            let sheet = match (workbook.named(chosen.as_deref().unwrap_or(entity.name)), &chosen) {
                (Some(sheet), _) => sheet,
                (None, Some(name)) => return Err(source.error(workbook.lacks(name))),
                (None, None) if entities.len() == 1 => workbook.fitting(&reading.layout)?,
                (None, None) => {
                    let advice = "to import just some entities, choose them with `only`";
                    return Err(
                        source.error(format_args!("{}; {advice}", workbook.lacks(entity.name)))
                    );
                }
            };
            reading.source.sheet = Some(sheet.clone());
            workbook.read(reading, &sheet)
        };
        entities.iter().map(reading).collect()
    })
}

impl Workbook {
    fn open(source: &Source, settings: Settings) -> Result<Self> {
        let asks_to_calculate = archive::verify(source, settings.max_record_bytes)?;
        let book = cells::open(source)?;
        let sheets = book.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet);
        let sheets = sheets.cloned().collect();
        Ok(Self { source: source.clone(), book, sheets, asks_to_calculate })
    }

    /// No two sheets differ only in case.
    fn named(&self, name: &str) -> Option<String> {
        let is_it = |sheet: &&Sheet| sheet.name.to_lowercase() == name.to_lowercase();
        self.sheets.iter().find(is_it).map(|sheet| sheet.name.clone())
    }

    fn names(&self) -> Vec<&str> {
        self.sheets.iter().map(|sheet| sheet.name.as_str()).collect()
    }

    fn lacks(&self, name: &str) -> String {
        format!("it has no sheet {name:?}, only {:?}", self.names())
    }

    /// The only visible sheet, or else the only one whose header names the layout's fields.
    fn fitting(&mut self, layout: &Layout) -> Result<String> {
        let visible = self.sheets.iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
        let visible = Vec::from_iter(visible.map(|sheet| sheet.name.clone()));
        if let [only] = &visible[..] {
            return Ok(only.clone());
        }
        let mut fitting = Vec::new();
        for sheet in visible {
            // A note can have one word in common with the columns.
            let known = self.head(&sheet)?.header(layout).map_or(0, |(_, known)| known);
            fitting.extend((known >= layout.fields.len().min(2)).then_some(sheet));
        }
        let entity = layout.entity.type_name;
        match &fitting[..] {
            [only] => Ok(only.clone()),
            [] => Err(self.source.error(format_args!(
                "none of the sheets {:?} has the columns of {entity}; set `sheet`",
                self.names()
            ))),
            _ => Err(self.source.error(format_args!(
                "the sheets {fitting:?} all have columns of {entity}; set `sheet`"
            ))),
        }
    }

    fn head(&mut self, sheet: &str) -> Result<Head> {
        let mut rows = Vec::new();
        cells::each_row(&mut self.book, &self.source, sheet, &HashSet::new(), |row| {
            let mut texts = Vec::new();
            for (position, cell) in row.cells.iter().filter(|(_, cell)| !cell.is_blank()) {
                texts.resize(texts.len().max(position + 1), String::new());
                texts[*position] = cell.text().into_owned();
            }
            rows.extend((!texts.is_empty()).then_some((row.number, texts)));
            Ok(rows.len() < HEAD_LINES)
        })?;
        Ok(Head(rows))
    }

    fn read(&mut self, mut reading: Reading, sheet: &str) -> Result<Reading> {
        let columns = match reading.has_header {
            true => self.head(sheet)?.columns(&mut reading)?,
            false => (0..reading.layout.fields.len()).map(FileColumn::Field).collect(),
        };
        let first_row = reading.line_offset as u64 + u64::from(reading.has_header) + 1;
        let source = &reading.source;
        let body = Body::survey(&mut self.book, source, sheet, first_row, self.asks_to_calculate)?;
        let present = present(&columns);
        reading.shape = Shape::Typed { table: Table::Sheet(Arc::new(body)), columns };
        reading.settled(Some(present))
    }
}

impl Head {
    /// The first of the rows that name the most fields, and how many it names.
    fn header(&self, layout: &Layout) -> Option<(usize, usize)> {
        let fields = FieldNames::new(layout);
        let known = self.0.iter().map(|(_, texts)| fields.count(texts.iter().map(String::as_str)));
        known.enumerate().rev().max_by_key(|(_, known)| *known).filter(|(_, known)| *known > 0)
    }

    /// Also notes in `reading` where the header is.
    fn columns(&self, reading: &mut Reading) -> Result<Vec<FileColumn>> {
        let Some((header, _)) = self.header(&reading.layout) else {
            return Err(reading.source.error(self.why_no_header(&reading.layout)));
        };
        let (number, names) = &self.0[header];
        let source = reading.source.clone();
        let at_row = |number, reason| BadRow::new(&source, number, reason).into_error();
        let columns = reading.resolve(names).map_err(|reason| at_row(*number, reason))?;
        // Sorting a sheet can leave its header among the rows; those above it are no title.
        let is_row = |(_, texts): &&(u64, Vec<String>)| {
            let filled = texts.iter().filter(|text| !text.is_empty()).count();
            let all = texts.iter().map(String::as_str).chain(std::iter::repeat(""));
            filled > 1
                && 2 * filled > present(&columns).len()
                && reading.has_its_numbers(all, &columns)
        };
        if let Some((above, _)) = self.0[..header].iter().find(is_row) {
            return Err(at_row(
                *above,
                format!("this row stands above the header in row {number}"),
            ));
        }
        reading.line_offset = *number as usize - 1;
        Ok(columns)
    }

    fn why_no_header(&self, layout: &Layout) -> String {
        let Some((_, first)) = self.0.first() else {
            return "the sheet is empty; it needs at least a header".into();
        };
        let headers = Vec::from_iter(layout.fields.iter().map(|field| field.header));
        format!(
            "found no header with the columns {}, and the sheet starts with {}; set `sheet`, or turn `header` off",
            headers.join(", "),
            Value::Text(first.join(" ").trim().into()).describe()
        )
    }
}
