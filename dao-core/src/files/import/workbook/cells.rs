//! The cells of a sheet, row by row.

use std::collections::HashSet;
use std::io::BufReader;

use calamine::{DataRef, Dimensions, Reader, Xlsx};

use super::Number;
use super::format::NumberFormat;
use super::number::{NO_SUCH_DAY, date_or_moment};
use crate::error::Result;
use crate::files::import::source::{Bytes, Source};
use crate::files::import::typed::{Cell, Feed, Row, damaged};
use crate::files::sheet::{self, EMPTY_ROW, EMPTY_TEXT, Serial};
use crate::value::{Date, DateTime, Time, Value};

/// Twice what Excel has.
const MOST_COLUMNS: u32 = 1 << 15;

pub(super) type Book = Xlsx<BufReader<Bytes>>;

/// The rows of a sheet below its header, and what only a look at the whole sheet tells of them.
#[derive(Debug)]
pub(in crate::files::import) struct Body {
    sheet: String,
    /// Counted from 1.
    first_row: u64,
    /// The formulas that have no stored value.
    uncalculated: HashSet<(u32, u32)>,
    /// By their first rows.
    merged: Vec<Dimensions>,
}

pub(super) fn open(source: &Source) -> Result<Book> {
    Xlsx::new(BufReader::new(source.stored()?)).map_err(|error| damaged(source, error))
}

impl Body {
    /// A program that `asks_to_calculate` the formulas may have stored 0 or empty text for each.
    pub(super) fn survey(
        book: &mut Book,
        source: &Source,
        sheet: &str,
        first_row: u64,
        asks_to_calculate: bool,
    ) -> Result<Self> {
        let failed = |error| damaged(source, error);
        let mut merged = book.merge_cells_by_sheet_name(sheet).map_err(failed)?;
        merged.sort_by_key(|area| area.start);
        let (mut cells, mut uncalculated) =
            (book.worksheet_cells_reader(sheet).map_err(failed)?, HashSet::new());
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(failed)? {
            let is_placeholder = match cell.value {
                DataRef::Empty => true,
                DataRef::Float(number) => asks_to_calculate && number == 0.0,
                DataRef::DateTime(at) => asks_to_calculate && at.as_f64() == 0.0,
                DataRef::String(ref text) => asks_to_calculate && matches!(&**text, "0" | ""),
                _ => false,
            };
            uncalculated.extend((is_placeholder && cell.formula.is_some()).then_some(cell.pos));
        }
        Ok(Self { sheet: sheet.into(), first_row, uncalculated, merged })
    }

    pub fn read(&self, source: &Source, feed: &mut Feed<'_>) -> Result<()> {
        let (mut ahead, mut around) = (self.merged.iter().peekable(), Vec::<&Dimensions>::new());
        each_row(&mut open(source)?, source, &self.sheet, &self.uncalculated, |mut row| {
            if row.number < self.first_row {
                return Ok(true);
            }
            let at = (row.number - 1) as u32;
            around.extend(std::iter::from_fn(|| ahead.next_if(|area| area.start.0 <= at)));
            around.retain(|area| area.end.0 >= at);
            for area in &around {
                let columns = area.start.1..=area.end.1.min(MOST_COLUMNS);
                let covered = columns.filter(|&column| (at, column) != area.start);
                // They go first, so that a value which is kept under the merge counts.
                row.cells.splice(..0, covered.map(|column| (column as usize, Cell::Covered)));
            }
            feed.push(row)
        })
    }
}

/// Calls `visit` with each row that has a cell, for as long as that says `true`.
pub(super) fn each_row(
    book: &mut Book,
    source: &Source,
    sheet: &str,
    uncalculated: &HashSet<(u32, u32)>,
    mut visit: impl FnMut(Row) -> Result<bool>,
) -> Result<()> {
    let failed = |error| damaged(source, error);
    let is_from_1904 = book.has_1904_epoch();
    let mut cells = book.worksheet_cells_reader(sheet).map_err(failed)?;
    let formats = Vec::from_iter(cells.styles().iter().map(NumberFormat::of));
    let general = NumberFormat::default();
    let mut row = Row::default();
    let mut hand_on = |row: Row| match row.cells.is_empty() && !row.may_be_exported {
        true => Ok(true),
        false => visit(row),
    };
    while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(failed)? {
        let position @ (at, column) = cell.get_position();
        let number = u64::from(at) + 1;
        if column > MOST_COLUMNS || row.cells.len() > MOST_COLUMNS as usize {
            return Err(damaged(source, format_args!("row {number} is wider than a sheet")));
        }
        if number != row.number
            && !hand_on(std::mem::replace(&mut row, Row { number, ..Row::default() }))?
        {
            return Ok(());
        }
        let format = formats.get(style).unwrap_or(&general);
        let content = match uncalculated.contains(&position) {
            true => Some(Cell::unreadable(
                "",
                "the formula has no stored value; have a spreadsheet calculate the workbook, and save it",
            )),
            false => content(cell.get_value(), format, is_from_1904),
        };
        let is_spaces = matches!(&content, Some(it) if it.is_blank() && it.size() > 0);
        row.may_be_exported |= is_spaces || matches!(&*format.code, EMPTY_ROW | EMPTY_TEXT);
        row.cells.extend(content.map(|content| (column as usize, content)));
    }
    hand_on(row).map(drop)
}

fn content(data: &DataRef<'_>, format: &NumberFormat, is_from_1904: bool) -> Option<Cell> {
    let text = |text: &str| Cell::Value(Value::Text(text.to_owned().into()));
    Some(match data {
        DataRef::Empty if format.code == EMPTY_TEXT => text(""),
        DataRef::Empty => return None,
        DataRef::String(own) | DataRef::DurationIso(own) => text(own),
        DataRef::SharedString(shared) => text(shared),
        DataRef::Bool(flag) => Cell::Value(Value::Bool(*flag)),
        DataRef::Int(number) => Cell::Value(Value::Int(*number)),
        DataRef::Float(number) => Cell::Number(Number::Plain {
            number: *number,
            least_digits: format.least_digits(*number),
        }),
        DataRef::DateTime(at) => {
            let serial = Serial { days: at.as_f64(), is_from_1904 };
            Cell::Number(if at.is_duration() || format.is_time_only {
                Number::Duration(serial)
            } else {
                Number::Moment(serial)
            })
        }
        DataRef::DateTimeIso(iso) => iso_moment(iso).unwrap_or_else(|| text(iso)),
        DataRef::Error(error) => Cell::unreadable(error, "the cell holds an error of its formula"),
    })
}

/// To the millisecond, as one that is stored as days: the digits behind it are a float's noise.
fn iso_moment(iso: &str) -> Option<Cell> {
    let rounded = |at: DateTime| (at.unix_micros() + 500).div_euclid(1000) * 1000;
    if let Some(at) = DateTime::parse(iso) {
        return Some(match DateTime::from_unix_micros(rounded(at)) {
            Some(at) => Cell::Value(date_or_moment(at)),
            None => Cell::unreadable(iso, NO_SUCH_DAY),
        });
    }
    let days = sheet::days(rounded(DateTime::new(Date::new(1970, 1, 1)?, Time::parse(iso)?)))?;
    Some(Cell::Number(Number::Duration(Serial { days, is_from_1904: false })))
}
