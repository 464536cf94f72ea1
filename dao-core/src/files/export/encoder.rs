//! Rows into the bytes of one file, in each format that is text.

use std::borrow::Cow;

use super::cell::{Speller, as_stored, boolean, decimal};
use crate::error::{Error, Result};
use crate::files::layout::{FileField, Layout, Slot};
use crate::files::options::Style;
use crate::files::{Format, formula};
use crate::value::decimal::{Small, has_scale, plain_digits};
use crate::value::exact::DECIMAL_DIGITS;
use crate::value::{Holds, Plain, Short, Value, ValueBuffer, ValueError, ValueKind};

pub(super) struct Encoder<'a> {
    layout: &'a Layout,
    speller: Speller,
    lines: Lines,
    /// `lines` holds what `encode` last returned, rather than the header.
    started: bool,
}

/// The lines being written, in UTF-8.
struct Lines {
    style: Style,
    /// This is CSV in which every character can be written, and no number or date needs quotes.
    is_usual_csv: bool,
    text: Vec<u8>,
    /// The bytes for which a CSV cell is quoted.
    special: [bool; 256],
    /// For each field, `"header":`.
    json_keys: Vec<String>,
    filled_slot: String,
    guarded_cells: u64,
}

impl<'a> Encoder<'a> {
    pub fn new(layout: &'a Layout, style: Style) -> Result<Self> {
        let mut lines = Lines::new(layout, style);
        for (position, field) in layout.fields.iter().enumerate() {
            lines.heading(position, field).map_err(|reason| {
                Error::input(format!(
                    "the header of {}.{}: {reason}",
                    layout.entity.type_name, field.column.field
                ))
            })?;
        }
        if style.header {
            lines.text.extend_from_slice(style.line_ending.bytes());
        }
        Ok(Self { layout, speller: Speller::default(), lines, started: false })
    }

    pub fn guarded_cells(&self) -> u64 {
        self.lines.guarded_cells
    }

    /// The next bytes of the file. The first call's begin with the header.
    pub fn encode(&mut self, batch: &ValueBuffer) -> Result<Cow<'_, [u8]>> {
        if std::mem::replace(&mut self.started, true) {
            self.lines.text.clear();
        }
        let is_usual_csv = self.lines.is_usual_csv;
        for index in 0..batch.rows() {
            self.layout.check(batch, index)?;
            for (position, field) in self.layout.fields.iter().enumerate() {
                if is_usual_csv && !field.verbatim {
                    let cell = batch.plain(index, field.index);
                    if self.lines.plain_csv(position, field, cell, &mut self.speller) {
                        continue;
                    }
                }
                let value = if field.verbatim {
                    as_stored(self.layout, batch, index, field)?
                } else {
                    self.layout.value(batch, index, field.index)?
                };
                self.lines
                    .cell(position, field, &value, &mut self.speller)
                    .map_err(|reason| self.layout.error(batch, index, field.index, reason))?;
            }
            self.lines.end_row();
        }
        Ok(self.lines.style.encoding.encode(&self.lines.text))
    }
}

impl Lines {
    fn new(layout: &Layout, style: Style) -> Self {
        let mut special = [false; 256];
        for byte in [style.delimiter, b'"', b'\r', b'\n'] {
            special[usize::from(byte)] = true;
        }
        let json_key =
            |field: &FileField| format!("{}:", serde_json::Value::from(field.exported_header()));
        Self {
            style,
            is_usual_csv: style.format == Format::Csv
                && style.encoding.is_unicode()
                && !(style.delimiter.is_ascii_alphanumeric() || b"+-.:".contains(&style.delimiter)),
            text: style.encoding.mark().into(),
            special,
            json_keys: layout.fields.iter().map(json_key).collect(),
            filled_slot: String::new(),
            guarded_cells: 0,
        }
    }

    fn heading(&mut self, position: usize, field: &FileField) -> Result<(), ValueError> {
        if self.style.header || self.style.format == Format::JsonLines {
            self.check_encoding(field.exported_header())?;
        }
        match field.slot {
            _ if !self.style.header => {}
            Some(slot) => {
                check_fit(slot, field.exported_header())?;
                self.text.extend(format!("{:1$}", field.exported_header(), slot.width).bytes());
            }
            None => self.csv(position, Some(field.exported_header()), true),
        }
        Ok(())
    }

    #[inline]
    fn cell(
        &mut self,
        position: usize,
        field: &FileField,
        value: &Value<'_>,
        speller: &mut Speller,
    ) -> Result<(), ValueError> {
        if self.is_usual_csv && self.bare_csv(position, field, value.plain(), speller) {
            return Ok(());
        }
        let text = if value.is_null() { None } else { Some(speller.spell(field, value)?) };
        if !self.style.encoding.is_unicode() {
            self.check_encoding(text.unwrap_or_default())?;
        }
        match (self.style.format, field.slot) {
            (_, Some(slot)) => return self.fixed(field, slot, text),
            (Format::JsonLines, _) => return self.json(position, field, value, text),
            _ => self.csv(position, text, !matches!(value, Value::Int(_) | Value::Float(_))),
        }
        Ok(())
    }

    #[inline(always)]
    fn bare(&mut self, position: usize, text: &[u8]) {
        if position > 0 {
            self.text.push(self.style.delimiter);
        }
        self.text.extend_from_slice(text);
    }

    #[inline(always)]
    fn short(&mut self, position: usize, text: &Short) {
        self.bare(position, b"");
        text.append_to(&mut self.text);
    }

    /// The same as [`cell`](Self::cell), if the cell needs no general conversion; says whether so.
    #[inline(always)]
    fn plain_csv(
        &mut self,
        position: usize,
        field: &FileField,
        cell: Plain<'_>,
        speller: &mut Speller,
    ) -> bool {
        let column = field.column;
        match (column.ty.holds, column.scale, cell) {
            (_, _, Plain::Null) if field.nullable => self.bare(position, b""),
            (holds, ..) if column.unix.is_some() => {
                let at = column.unix.and_then(|unit| unit.read_plain(cell));
                let at = at.and_then(|at| holds.convert(Plain::Instant(at)));
                return at.is_some_and(|at| self.bare_csv(position, field, at, speller));
            }
            (Holds::Decimal, Some(scale), Plain::Decimal(text))
                if text.len() <= DECIMAL_DIGITS as usize && has_scale(text, scale.into()) =>
            {
                self.bare(position, text.as_bytes());
            }
            (Holds::Decimal, Some(scale), _) => {
                let Some(text) = Small::of_cell(cell, scale.into()).and_then(Small::text) else {
                    return false;
                };
                self.short(position, &text);
            }
            (Holds::Decimal, None, Plain::Int(_)) => {
                return self.bare_csv(position, field, cell, speller);
            }
            (Holds::Decimal, None, Plain::Float(float)) => {
                let Some(text) = Small::shortest(float).and_then(Small::text) else { return false };
                self.short(position, &text);
            }
            (holds, ..) => match holds.convert(cell) {
                Some(Plain::Text(text)) => self.csv(position, Some(text), true),
                Some(Plain::Decimal(text)) => self.bare(position, decimal(field, text).as_bytes()),
                Some(cell) => return self.bare_csv(position, field, cell, speller),
                None => return false,
            },
        }
        true
    }

    /// Writes a value of a kind that needs no quotes and is no formula; says whether it is one.
    #[inline(always)]
    fn bare_csv(
        &mut self,
        position: usize,
        field: &FileField,
        cell: Plain<'_>,
        speller: &mut Speller,
    ) -> bool {
        let text = match cell {
            Plain::Int(number) => speller.integer(number).as_bytes(),
            Plain::Float(float) => speller.float(float).as_bytes(),
            Plain::Bool(flag) => boolean(flag).as_bytes(),
            Plain::Decimal(text) if plain_digits(text).is_some() => decimal(field, text).as_bytes(),
            _ if field.pattern.is_some() => return false,
            _ => match &cell.short_text() {
                Some(short) => {
                    self.short(position, short);
                    return true;
                }
                None => return false,
            },
        };
        self.bare(position, text);
        true
    }

    #[inline]
    fn end_row(&mut self) {
        if self.style.format == Format::JsonLines {
            self.text.push(b'}');
        }
        self.text.extend_from_slice(self.style.line_ending.bytes());
    }

    fn check_encoding(&self, text: &str) -> Result<(), ValueError> {
        let encoding = self.style.encoding;
        match encoding.is_unicode() {
            true => None,
            false => encoding.first_lost(text),
        }
        .map_or(Ok(()), |lost| Err(ValueError::new(format_args!("{encoding} has no {lost:?}"))))
    }

    #[inline]
    fn csv(&mut self, position: usize, text: Option<&str>, may_be_formula: bool) {
        if position > 0 {
            self.text.push(self.style.delimiter);
        }
        let Some(text) = text else { return };
        let guarded = may_be_formula && self.style.formula_guard && formula::needs_guard(text);
        // Unquoted, a U+FEFF at the start of a file would be taken for a byte-order mark.
        let quoted = text.bytes().any(|byte| self.special[usize::from(byte)])
            || text.is_empty()
            || position == 0 && text.starts_with('\u{feff}');
        if quoted {
            self.text.push(b'"');
        }
        if guarded {
            self.text.push(b'\'');
            self.guarded_cells += 1;
        }
        if !quoted {
            return self.text.extend_from_slice(text.as_bytes());
        }
        push_with_doubled_quotes(&mut self.text, text.as_bytes());
        self.text.push(b'"');
    }

    fn json(
        &mut self,
        position: usize,
        field: &FileField,
        value: &Value<'_>,
        text: Option<&str>,
    ) -> Result<(), ValueError> {
        if position == 0 {
            self.text.push(b'{');
        }
        // `null` is a document, so NULL in a field for documents is the absence of the key.
        if text.is_none() && field.column.kind() == ValueKind::Json && !field.verbatim {
            return Ok(());
        }
        if self.text.last() != Some(&b'{') {
            self.text.push(b',');
        }
        self.text.extend_from_slice(self.json_keys[position].as_bytes());
        let text = text.unwrap_or("null");
        match value {
            Value::Null | Value::Bool(_) | Value::Int(_) | Value::UInt(_) | Value::Array(_) => {
                self.text.extend_from_slice(text.as_bytes());
            }
            Value::Float(float) if float.is_finite() => {
                self.text.extend_from_slice(text.as_bytes())
            }
            // A type's own `DaoValue` may give indented JSON.
            Value::Json(_) => self.text.extend(text.bytes().filter(|byte| !b"\r\n".contains(byte))),
            _ => serde_json::to_writer(&mut self.text, text).map_err(ValueError::new)?,
        }
        Ok(())
    }

    fn fixed(
        &mut self,
        field: &FileField,
        slot: Slot,
        text: Option<&str>,
    ) -> Result<(), ValueError> {
        let Some(text) = text else {
            self.text.extend(std::iter::repeat_n(b' ', slot.width));
            return Ok(());
        };
        let text =
            if slot.implied_scale.is_some() { without_point(text).into() } else { Cow::from(text) };
        check_fit(slot, &text)?;
        self.filled_slot.clear();
        slot.fill(&text, &mut self.filled_slot);
        let fault = match slot.content(&self.filled_slot) {
            None if field.nullable => Some("would read back as NULL"),
            None => (!text.is_empty()).then_some("could not be told from the padding"),
            Some(read) if read != text => Some("could not be told from the padding"),
            Some(_) if self.filled_slot.starts_with('\u{feff}') => {
                Some("could be taken for a byte-order mark")
            }
            Some(_) => None,
        };
        if let Some(fault) = fault {
            let value = Value::Text(text).describe();
            return Err(ValueError::new(format_args!("in a fixed-width file, {value} {fault}")));
        }
        if !slot.pad.is_ascii() {
            self.check_encoding(&self.filled_slot)?;
        }
        self.text.extend_from_slice(self.filled_slot.as_bytes());
        Ok(())
    }
}

/// Without a branch for each byte, because JSON has a quote every few.
fn push_with_doubled_quotes(line: &mut Vec<u8>, text: &[u8]) {
    let quotes = text.iter().filter(|&&byte| byte == b'"').count();
    if quotes == 0 {
        return line.extend_from_slice(text);
    }
    let mut at = line.len();
    line.resize(at + text.len() + quotes, b'"');
    for &byte in text {
        line[at] = byte;
        at += 1 + usize::from(byte == b'"');
    }
}

fn check_fit(slot: Slot, text: &str) -> Result<(), ValueError> {
    let length = text.chars().count();
    let fault = if length > slot.width {
        format!("has {length} characters, and the field's width is {}", slot.width)
    } else if text.contains(['\r', '\n']) {
        "has a line break, which a fixed-width file cannot hold".into()
    } else {
        return Ok(());
    };
    Err(ValueError::new(format_args!("{} {fault}", Value::Text(text.into()).describe())))
}

/// `-0.05` as `-5`.
fn without_point(decimal: &str) -> String {
    let (sign, unsigned) = decimal.split_at(decimal.starts_with('-').into());
    match unsigned.replace('.', "").trim_start_matches('0') {
        "" => "0".into(),
        digits => [sign, digits].concat(),
    }
}
