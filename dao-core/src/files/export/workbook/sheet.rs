//! One entity's sheet: typed cells under a header, each column as wide as its values.

use rust_xlsxwriter::{Color, Format, FormatAlign, FormatBorder, Worksheet, cell_autofit_width};

use super::attempt;
use crate::error::{Error, Result};
use crate::files::export::cell::{as_stored, unformatted};
use crate::files::layout::{FileField, Layout};
use crate::files::sheet::{DIGITS, EMPTY_ROW, EMPTY_TEXT, Serial, TOO_LARGE};
use crate::value::decimal::Digits;
use crate::value::{Value, ValueBuffer, ValueError, ValueKind};

const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: usize = 1 << 14;
/// In UTF-16 code units.
const LONGEST_TEXT: usize = 32_767;
/// The most places that a number format can show.
const MOST_PLACES: u16 = 30;

// In pixels.
const WIDEST_COLUMN: u32 = 420;
const WIDEST_LETTER: u32 = 13;
const DIGIT: u32 = 7;
const MARGIN: u32 = 18;
const FILTER_BUTTON: u32 = 18;

pub(super) struct Sheet<'a> {
    sheet: Worksheet,
    layout: &'a Layout,
    has_header: bool,
    next_row: u32,
    columns: Vec<Column>,
    room: String,
}

/// A cell takes the format of its column, unless it needs one of these.
struct Column {
    /// For a value that the column's type of cell cannot hold exactly.
    as_text: Option<Format>,
    with_millis: Format,
    width: u32,
}

enum Cell<'a> {
    Blank,
    Bool(bool),
    /// With the number of characters that it shows as.
    Number(f64, usize),
    /// The same for a time that has milliseconds.
    FineTime(f64, usize),
    Text(&'a str),
}

impl<'a> Sheet<'a> {
    pub fn new(
        mut sheet: Worksheet,
        layout: &'a Layout,
        name: &str,
        has_header: bool,
    ) -> Result<Self> {
        if layout.fields.len() > MOST_COLUMNS {
            let name = layout.entity.type_name;
            return Err(Error::input(format!(
                "{name} has more than a sheet's {MOST_COLUMNS} columns"
            )));
        }
        let heading = Format::new()
            .set_bold()
            .set_num_format("@")
            .set_background_color(Color::RGB(0xE7_EC_F4))
            .set_border_bottom(FormatBorder::Thin);
        let mut columns = Vec::new();
        attempt(|| {
            sheet.set_name(name)?.set_landscape().set_print_fit_to_pages(1, 0);
            for (field, position) in layout.fields.iter().zip(0..) {
                let pattern = number_format(field, "");
                // Numbers and dates stand at the right, where their header leaves room for its button.
                let (format, heading) = match pattern.as_str() {
                    "@" => (Format::new().set_indent(1), heading.clone().set_indent(1)),
                    _ => {
                        (Format::new(), heading.clone().set_align(FormatAlign::Right).set_indent(2))
                    }
                };
                sheet.set_column_format(position, &format.set_num_format(&pattern))?;
                let mut width = 0;
                if has_header {
                    sheet.write_string_with_format(
                        0,
                        position,
                        field.exported_header(),
                        &heading,
                    )?;
                    // Bold letters are about a tenth wider.
                    width = cell_autofit_width(field.exported_header()) * 11 / 10 + FILTER_BUTTON;
                }
                let as_text = || Format::new().set_num_format("@").set_align(FormatAlign::Right);
                columns.push(Column {
                    as_text: (pattern != "@").then(as_text),
                    with_millis: Format::new().set_num_format(number_format(field, ".000")),
                    width,
                });
            }
            Ok(())
        })?;
        let next_row = has_header.into();
        Ok(Self { sheet, layout, has_header, next_row, columns, room: String::new() })
    }

    pub fn append(&mut self, batch: &ValueBuffer) -> Result<()> {
        let layout = self.layout;
        if self.next_row as usize + batch.rows() > MOST_ROWS as usize {
            let message = format!(
                "{} has more rows than the {} that a sheet holds",
                layout.entity.type_name,
                MOST_ROWS - u32::from(self.has_header)
            );
            return Err(Error::input(message).hint("export a part of them, or to CSV or Parquet"));
        }
        for row in 0..batch.rows() {
            layout.check(batch, row)?;
            let mut is_empty = true;
            for (field, position) in layout.fields.iter().zip(0..) {
                let value = value_of(layout, batch, row, field)?;
                is_empty &= value.is_null();
                let cell = Cell::new(field, &value, &mut self.room)
                    .map_err(|reason| layout.error(batch, row, field.index, reason))?;
                let column = &mut self.columns[usize::from(position)];
                column.width = column.width.max(cell.width(column.width));
                cell.write(&mut self.sheet, self.next_row, position, column)?;
            }
            if is_empty {
                let mark = Format::new().set_num_format(EMPTY_ROW);
                attempt(|| self.sheet.write_blank(self.next_row, 0, &mark))?;
            }
            self.next_row += 1;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Worksheet> {
        attempt(|| {
            for (column, position) in self.columns.iter().zip(0..) {
                let width = (column.width + MARGIN).clamp(4 * DIGIT, WIDEST_COLUMN);
                self.sheet.set_column_width_pixels(position, width)?;
            }
            if self.has_header {
                self.sheet.autofilter(0, 0, self.next_row - 1, self.columns.len() as u16 - 1)?;
                self.sheet.set_freeze_panes(1, 0)?.set_repeat_rows(0, 0)?;
            }
            Ok(())
        })?;
        Ok(self.sheet)
    }
}

/// A workbook has no manifest to restore a spelling by, so a `verbatim` number or date is typed too
/// if its field can read it.
fn value_of<'b>(
    layout: &Layout,
    batch: &'b ValueBuffer,
    row: usize,
    field: &FileField,
) -> Result<Value<'b>> {
    match layout.value(batch, row, field.index) {
        Ok(Value::Text(_) | Value::Json(_) | Value::Bytes(_)) | Err(_) if field.verbatim => {
            as_stored(layout, batch, row, field)
        }
        value => value,
    }
}

/// `fraction` is what a time shows behind its seconds.
fn number_format(field: &FileField, fraction: &str) -> String {
    match (field.column.kind(), field.column.scale) {
        (kind, _) if kind.is_integer() => "0".into(),
        (ValueKind::Decimal, Some(0)) => "#,##0".into(),
        (ValueKind::Decimal, Some(scale)) => {
            format!("#,##0.{}", "0".repeat(scale.min(MOST_PLACES).into()))
        }
        // LibreOffice would show 1 and 0.
        (ValueKind::Bool, _) => r#""TRUE";"TRUE";"FALSE""#.into(),
        (ValueKind::Decimal | ValueKind::F32 | ValueKind::F64, _) => "General".into(),
        (ValueKind::Date, _) => "yyyy-mm-dd".into(),
        (ValueKind::Time, _) => format!("hh:mm:ss{fraction}"),
        (ValueKind::DateTime, _) => format!("yyyy-mm-dd hh:mm:ss{fraction}"),
        (ValueKind::Instant, _) => format!("yyyy-mm-dd hh:mm:ss{fraction} \"UTC\""),
        // Text then stays text when someone edits it, too.
        _ => "@".into(),
    }
}

impl<'a> Cell<'a> {
    fn new(
        field: &FileField,
        value: &'a Value<'_>,
        room: &'a mut String,
    ) -> Result<Self, ValueError> {
        if let Some(typed) = Self::typed(field, value) {
            return Ok(typed);
        }
        let text = unformatted(field, value, room);
        let length = if text.len() > LONGEST_TEXT { text.encode_utf16().count() } else { 0 };
        if length > LONGEST_TEXT {
            return Err(ValueError::new(format_args!(
                "its text has {length} characters, and a cell holds {LONGEST_TEXT}; leave the field out, or export to CSV or Parquet"
            )));
        }
        if has_unwritable_escape(text) {
            return Err(ValueError::new(
                "a sheet would change the `_x`, four digits and a control character in this text; export to CSV or Parquet",
            ));
        }
        Ok(Cell::Text(text))
    }

    /// `None` for text, and for what no other cell holds exactly.
    fn typed(field: &FileField, value: &Value<'_>) -> Option<Self> {
        let timed = |days: f64, micros: u32, length: usize| match micros {
            0 => Cell::Number(days, length),
            _ => Cell::FineTime(days, length + ".000".len()),
        };
        Some(match value {
            Value::Null => Cell::Blank,
            Value::Bool(flag) => Cell::Bool(*flag),
            Value::Int(number) if (*number as f64).abs() < TOO_LARGE => {
                Cell::Number(*number as f64, itoa::Buffer::new().format(*number).len())
            }
            // A sheet has no infinity, no zero with a sign, and nothing close to the ends of a float.
            Value::Float(float)
                if float.to_bits() == 0 || (1e-307..1e307).contains(&float.abs()) =>
            {
                Cell::Number(*float, ryu::Buffer::new().format(*float).len().min(DIGITS + 5))
            }
            Value::Decimal(text) => {
                let digits = Digits::parse(text)?;
                let (whole, fraction) = (digits.whole.len(), digits.fraction.len());
                let significant = match whole {
                    0 => digits.fraction.trim_start_matches('0').len(),
                    _ => whole + fraction,
                };
                let places = field.column.scale.map_or(fraction, usize::from);
                let float = digits.to_float().filter(|_| significant <= DIGITS)?;
                Cell::Number(float, whole + whole / 3 + places + 2)
            }
            Value::Date(date) => Cell::Number(Serial::days_of(date.midnight())?, 10),
            Value::Time(time) => timed(Serial::days_of_time(*time)?, time.parts().3, 8),
            Value::DateTime(at) => timed(Serial::days_of(*at)?, at.time().parts().3, 18),
            Value::Instant(at) => timed(Serial::days_of(*at)?, at.time().parts().3, 22),
            _ => return None,
        })
    }

    /// In pixels. Text is measured only if it could be wider than the column is `so_far`.
    fn width(&self, so_far: u32) -> u32 {
        match *self {
            Cell::Blank => 0,
            Cell::Bool(_) => 6 * DIGIT,
            Cell::Number(_, length) | Cell::FineTime(_, length) => length as u32 * DIGIT,
            Cell::Text(text) if so_far >= WIDEST_COLUMN.min(text.len() as u32 * WIDEST_LETTER) => 0,
            Cell::Text(text) => {
                // The scripts of East Asia, and emoji, take twice the room.
                let wide = text.chars().filter(|letter| *letter >= '\u{2e80}').count() as u32;
                cell_autofit_width(text) + wide * DIGIT
            }
        }
    }

    fn write(&self, sheet: &mut Worksheet, row: u32, position: u16, column: &Column) -> Result<()> {
        attempt(|| match (self, &column.as_text) {
            (Cell::Blank, _) => Ok(sheet),
            (Cell::Bool(flag), _) => sheet.write_boolean(row, position, *flag),
            (Cell::Number(number, _), _) => sheet.write_number(row, position, *number),
            (Cell::FineTime(days, _), _) => {
                sheet.write_number_with_format(row, position, *days, &column.with_millis)
            }
            (Cell::Text(""), _) => {
                sheet.write_blank(row, position, &Format::new().set_num_format(EMPTY_TEXT))
            }
            (Cell::Text(text), None) => sheet.write_string(row, position, *text),
            (Cell::Text(text), Some(format)) => {
                sheet.write_string_with_format(row, position, *text, format)
            }
        })
        .map(drop)
    }
}

/// A control character is stored as `_x0001_`, whose underscore would complete an `_x0041` before it.
fn has_unwritable_escape(text: &str) -> bool {
    let is_escaped = |letter: char| {
        letter < ' ' && !"\t\n".contains(letter) || matches!(letter, '\u{fffe}' | '\u{ffff}')
    };
    text.split("_x").skip(1).filter_map(|rest| rest.split_at_checked(4)).any(|(digits, rest)| {
        digits.bytes().all(|digit| digit.is_ascii_hexdigit()) && rest.starts_with(is_escaped)
    })
}
