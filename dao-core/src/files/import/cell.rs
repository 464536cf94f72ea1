//! One cell of a file into the value of its field.

use std::borrow::Cow;

use super::convention::{Convention, Doubt, Evidence};
use super::csv::Span;
use super::verbatim::Verbatim;
use super::{dates, numbers};
use crate::files::formula;
use crate::files::layout::FileField;
use crate::value::decimal::{Digits, Small, plain_digits};
use crate::value::exact::DECIMAL_DIGITS;
use crate::value::{DateTime, Holds, Plain, Short, Value, ValueError, ValueKind};

const TRUE: [&str; 13] =
    ["true", "t", "yes", "y", "1", "on", "wahr", "ja", "vrai", "oui", "verdadero", "sí", "sim"];
const FALSE: [&str; 12] =
    ["false", "f", "no", "n", "0", "off", "falsch", "nein", "faux", "non", "falso", "não"];
/// NULL in a column of numbers, dates, booleans or UUIDs.
const NULL: [&str; 6] = ["null", "\\n", "na", "n/a", "#n/a", "none"];
const LOST_OFFSET: &str = "the field has no time zone, so the offset would be lost";

/// How the cells of one column are read.
#[derive(Debug, Clone, Copy)]
pub(super) struct CellReader {
    pub convention: Convention,
    /// For dates with points, whose order says nothing about that of dates with slashes.
    pub dotted: Convention,
    /// Whether `1.234` has a decimal point, or `01.02.2024` its day first, where no value shows it.
    pub has_usual: bool,
    pub removes_guard: bool,
    pub empty: Empty,
    pub verbatim: Option<Verbatim>,
}

/// When a file leaves it open whether a cell is NULL or the empty string. It is then NULL, if the
/// field can be.
#[derive(Debug, Clone, Copy)]
pub(super) enum Empty {
    AsWritten,
    /// A spreadsheet saves both as an empty cell.
    OpenIfBlank,
    AlwaysOpen,
}

type Read<'a> = Result<Value<'a>, ValueError>;

/// Whether the field's values can be spelt by more than one convention.
pub(super) fn has_conventions(field: &FileField) -> bool {
    let kind = field.column.kind();
    kind.is_number() || field.pattern.is_none() && (kind.is_timestamp() || kind == ValueKind::Date)
}

/// Adds what a cell of such a field shows.
pub(super) fn note(evidence: &mut Evidence, field: &FileField, text: &str) {
    if !field.column.kind().is_number() {
        evidence.note(&dates::readings(text.trim()));
    } else if numbers::shows_a_point(text) {
        evidence.note(&[Some(()), None]);
    } else if text.contains(numbers::MARKS) && plain_digits(text).is_none() {
        evidence.note(&numbers::readings(text.trim()));
    }
}

impl CellReader {
    /// What [`read`](Self::read) gives for text in the usual spelling of a value that the field's type
    /// holds. A decimal may be spelt anew in `room`.
    #[inline(always)]
    pub fn read_plain<'a>(
        &self,
        field: &FileField,
        text: &'a str,
        room: &'a mut Short,
    ) -> Option<Plain<'a>> {
        let (column, holds) = (field.column, field.column.ty.holds);
        let is_special = self.verbatim.is_some()
            || field.pattern.is_some()
            || column.unix.is_some()
            || field.slot.is_some_and(|slot| slot.implied_scale.is_some());
        if is_special || matches!(text.as_bytes(), [] | [b'\'', ..]) {
            return None;
        }
        holds.convert(match holds {
            Holds::Integers(..) if !text.starts_with('+') => Plain::Int(text.parse().ok()?),
            Holds::Floats | Holds::ShortFloats => match Small::parse(text) {
                Some(small) if self.takes_point(small.places()) => Plain::Float(small.to_float()),
                _ if !self.takes_point(plain_digits(text)?.1) => return None,
                _ => Plain::Float(text.parse().ok().filter(|float: &f64| float.is_finite())?),
            },
            Holds::Decimal => {
                let places = plain_digits(text)?.1;
                self.takes_point(places).then_some(())?;
                if let Some(scale) = column.scale.map(usize::from).filter(|scale| *scale != places)
                {
                    *room = Small::of_cell(Plain::Decimal(text), scale)?.text()?;
                    return Some(Plain::Decimal(room.as_str()));
                }
                return (text.len() <= DECIMAL_DIGITS as usize).then_some(Plain::Decimal(text));
            }
            Holds::Bool => Plain::Bool(match text {
                "true" | "t" | "1" => true,
                "false" | "f" | "0" => false,
                _ => return None,
            }),
            Holds::Date | Holds::DateTime if may_have_offset(text) => return None,
            _ => Plain::Text(text),
        })
    }

    /// Whether a point before so many places is the decimal mark. Before three, it may not be.
    #[inline(always)]
    fn takes_point(&self, places: usize) -> bool {
        match (places, self.convention) {
            (0, _) => true,
            (3, _) | (_, Convention::Chosen(_)) => self.convention.takes_first(self.has_usual),
            _ => true,
        }
    }

    /// The value, checked by the field's type. `guarded` counts the apostrophes that were removed.
    #[inline]
    pub fn read<'a>(
        &self,
        field: &FileField,
        cell: &Span,
        text: &'a str,
        guarded: &mut u64,
    ) -> Read<'a> {
        let (column, kind) = (field.column, field.column.kind());
        let is_open = match self.empty {
            Empty::AsWritten => false,
            Empty::OpenIfBlank => matches!(cell, Span::Blank),
            Empty::AlwaysOpen => text.is_empty(),
        };
        let value = match cell {
            _ if is_open && !column.ty.nullable && field.can_be_empty() => Value::Text("".into()),
            _ if is_open => Value::Null,
            Span::Blank => Value::Null,
            Span::Unfit(_) => return Err(ValueError::new("the cell cannot be read")),
            Span::Moment(_) if field.pattern.is_some() => Value::Text(text.into()),
            Span::Moment(_) => self.spelt(field, text)?,
            Span::Text(_) => {
                let unguarded = formula::unguard(text).filter(|_| self.removes_guard);
                *guarded += u64::from(unguarded.is_some());
                let text = unguarded.unwrap_or(text);
                if let Some(verbatim) = self.verbatim {
                    return verbatim
                        .read(field, text, || checked(field, self.spelt(field, text)?, text));
                }
                self.spelt(field, text)?
            }
            // A document can be `null`, if its type says so.
            Span::Json(_) if text == "null" && field.verbatim => Value::Null,
            Span::Json(_) if text == "null" => {
                let document =
                    (kind == ValueKind::Json).then(|| column.normalize(Value::Json(text.into())));
                return document.and_then(Result::ok).map_or_else(|| null(field), Ok);
            }
            Span::Json(_) if matches!(kind, ValueKind::Json | ValueKind::Array(_)) => {
                Value::Json(text.into())
            }
            Span::Json(_) if text.starts_with(['{', '[']) => {
                return Err(ValueError::new("expected a single value"));
            }
            Span::Json(_) if kind.is_number() => plain_number(field, text.into())?,
            Span::Json(_) => self.spelt(field, text)?,
        };
        checked(field, value, text)
    }

    #[inline]
    fn spelt<'a>(&self, field: &FileField, whole: &'a str) -> Read<'a> {
        let kind = field.column.kind();
        if matches!(kind, ValueKind::Text) {
            return Ok(Value::Text(whole.into()));
        }
        let is_trimmed = matches!(whole.as_bytes(), [b'!'..=b'~', .., b'!'..=b'~']);
        let text = if is_trimmed { whole } else { whole.trim() };
        let is_one_of = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
        match kind {
            ValueKind::Char if !whole.is_empty() => Ok(Value::Text(whole.into())),
            ValueKind::Enum(names) if names.contains(&whole) => Ok(Value::Text(whole.into())),
            ValueKind::Bytes => match text.strip_prefix("\\x") {
                Some(digits) => hexadecimal(digits),
                None => Value::from_text(kind, text.into()),
            },
            _ if text.is_empty() => Ok(Value::Null),
            ValueKind::Enum(names) => Ok(Value::Text(variant(names, text).into())),
            ValueKind::Json | ValueKind::Array(_) => Ok(Value::Json(text.into())),
            _ if !text.as_bytes()[0].is_ascii_digit() && is_one_of(&NULL) => Ok(Value::Null),
            _ if kind.is_number() => self.number(field, text),
            ValueKind::Bool if is_one_of(&TRUE) => Ok(Value::Bool(true)),
            ValueKind::Bool if is_one_of(&FALSE) => Ok(Value::Bool(false)),
            ValueKind::Bool => Err(ValueError::new("expected true or false, yes or no, or 1 or 0")),
            ValueKind::Uuid => Ok(Value::Text(text.trim_matches(['{', '}']).into())),
            _ => self.moment(field, text),
        }
    }

    fn number<'a>(&self, field: &FileField, text: &'a str) -> Read<'a> {
        let kind = field.column.kind();
        let is_float = matches!(kind, ValueKind::F32 | ValueKind::F64);
        let is_word = || text.trim_start_matches(['-', '+']).starts_with(char::is_alphabetic);
        let has_a_point = || match self.convention {
            Convention::Chosen(side) => side == 0 && plain_digits(text).is_some(),
            Convention::Shown(_) => numbers::shows_a_point(text),
        };
        if numbers::is_plain_integer(text) || has_a_point() || is_float && is_word() {
            return plain_number(field, text.into());
        }
        if kind.is_integer() && text.contains(['e', 'E']) && text.contains(numbers::MARKS) {
            return Err(ValueError::new(
                "expected an integer; has a spreadsheet rounded its digits?",
            ));
        }
        let usual = (self.has_usual && !kind.is_integer() && text.contains('.')).then_some(0);
        match self.convention.pick(numbers::readings(text), usual) {
            Ok(plain) => plain_number(field, plain.into()),
            Err(Doubt::Invalid) if kind.is_integer() => Err(ValueError::new("expected an integer")),
            Err(Doubt::Invalid) => Err(ValueError::new("expected a number")),
            Err(Doubt::AgainstChoice) => Err(ValueError::new("it does not follow `decimal_mark`")),
            Err(Doubt::Ambiguous) => Err(ValueError::new(
                "the file does not show whether this mark is decimal or separates thousands; set `decimal_mark`",
            )),
        }
    }

    fn moment(&self, field: &FileField, text: &str) -> Read<'static> {
        let kind = field.column.kind();
        if let (Some(pattern), Some(format)) = (&field.pattern, field.column.file.format) {
            return dates::by_pattern(text, pattern, kind)
                .ok_or_else(|| ValueError::new(format_args!("expected the format {format:?}")));
        }
        if kind == ValueKind::Time {
            let time = dates::time(text).map(Value::Time);
            return time.ok_or_else(|| ValueError::new("expected a time of day such as 14:30:00"));
        }
        if let Some(at) = DateTime::parse(text)
            && (kind == ValueKind::Instant || !may_have_offset(text))
        {
            return Ok(Value::DateTime(at));
        }
        let (convention, usual) = match dates::is_dotted(text) {
            true => (self.dotted, self.has_usual.then_some(0)),
            false => (self.convention, None),
        };
        match convention.pick(dates::readings(text), usual) {
            Ok(_) if kind != ValueKind::Instant && dates::has_offset(text) => {
                Err(ValueError::new(LOST_OFFSET))
            }
            Ok(at) => Ok(Value::DateTime(at)),
            Err(Doubt::Invalid) => Err(ValueError::new(
                "expected a date such as 2024-12-31, with all four digits of the year; for another form, give the field a `file(format = …)`",
            )),
            Err(Doubt::AgainstChoice) => Err(ValueError::new("it does not follow `date_order`")),
            Err(Doubt::Ambiguous) => Err(ValueError::new(
                "the file does not show whether the day or the month comes first; set `date_order`",
            )),
        }
    }
}

/// ISO 8601 has the year first, and any offset after the ten characters of the date.
#[inline]
fn may_have_offset(text: &str) -> bool {
    text.as_bytes().get(10..).is_some_and(|time| time.iter().any(|it| matches!(it, b'+' | b'-')))
}

#[inline]
fn checked<'a>(field: &FileField, value: Value<'a>, text: &str) -> Read<'a> {
    if value.is_null() {
        return null(field);
    }
    let value = field.column.normalize(value)?;
    if matches!(field.column.kind(), ValueKind::Array(ValueKind::Date | ValueKind::DateTime))
        && text.split('"').any(dates::has_offset)
    {
        return Err(ValueError::new(LOST_OFFSET));
    }
    match infinities(&value) {
        // A number that is too large is read as one, without being spelt as one.
        count @ 1.. if count > text.to_ascii_lowercase().matches("inf").count() => {
            Err(ValueError::new("expected a number within the range of a float"))
        }
        _ => Ok(value),
    }
}

#[inline]
fn infinities(value: &Value<'_>) -> usize {
    match value {
        Value::Float(float) => float.is_infinite().into(),
        Value::Array(items) => items.iter().map(infinities).sum(),
        _ => 0,
    }
}

fn null(field: &FileField) -> Read<'static> {
    match field.column.ty.nullable {
        true => Ok(Value::Null),
        false => Err(ValueError::new("a value is required")),
    }
}

/// Bytes as PostgreSQL writes them.
fn hexadecimal(digits: &str) -> Read<'static> {
    let bytes = crate::files::hexadecimal(digits);
    let bytes = bytes.ok_or_else(|| ValueError::new("expected pairs of hexadecimal digits"))?;
    Ok(Value::Bytes(bytes.into()))
}

/// The variant that the text names in another letter case, if there is just one.
fn variant<'a>(names: &[&'static str], text: &'a str) -> &'a str {
    let mut alike = names.iter().filter(|name| name.eq_ignore_ascii_case(text));
    alike.next().filter(|_| alike.next().is_none()).map_or(text, |name| name)
}

fn plain_number<'a>(field: &FileField, text: Cow<'a, str>) -> Read<'a> {
    let kind = field.column.kind();
    match field.slot.and_then(|slot| slot.implied_scale) {
        Some(scale) if numbers::is_plain_integer(&text) => {
            Ok(Value::Decimal(format!("{text}e-{scale}").into()))
        }
        _ if kind.is_integer() => Ok(text.parse().map_or(Value::Decimal(text), Value::Int)),
        _ if kind == ValueKind::Decimal && plain_digits(&text).is_some() => {
            Ok(Value::Decimal(text))
        }
        _ if kind == ValueKind::Decimal => {
            let digits = Digits::parse(&text);
            let places = text.split_once('.').map_or(0, |(_, fraction)| fraction.len());
            let places = if text.contains(['e', 'E']) { 0 } else { places };
            let plain = digits.map(|digits| Value::Decimal(digits.to_text(places).into()));
            plain.ok_or_else(|| ValueError::new("expected a number"))
        }
        _ => Value::from_text(kind, text),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entity::{Column, ColumnDef, FieldType};
    use crate::value::Field;

    fn type_of<T: Field>() -> FieldType {
        *Column::<(), T>::__new(0).__type
    }

    fn readers() -> impl Iterator<Item = CellReader> {
        let shown = [[false, false], [true, false], [false, true], [true, true]].map(|sides| {
            let mut evidence = Evidence::default();
            evidence.note(&[sides[0].then_some(()), None]);
            evidence.note(&[None, sides[1].then_some(())]);
            Convention::Shown(evidence)
        });
        shown.into_iter().chain([0, 1].map(Convention::Chosen)).flat_map(|convention| {
            [false, true].map(|has_usual| CellReader {
                convention,
                dotted: convention,
                has_usual,
                removes_guard: true,
                empty: Empty::AlwaysOpen,
                verbatim: None,
            })
        })
    }

    #[test]
    fn the_plain_way_agrees_with_the_general_one() {
        let texts = "|0|1|-0|+1|007|-128|128|1.0|1.5|-0.25|-0.0|1.234|0.234|1234.567|1,234|12.34567|1e3| 1|\
            9223372036854775808|123456789012345.6|0.1234567890123456789012345678|\
            99999999999999999999999999999|true|f|TRUE|null|'=1|'a|inf|2024-02-29|2023-02-29|\
            2024-02-29 00:00|2024-02-29T10:11:12.5|2024-02-29 10:11:12Z|2024-02-29 02:00+02|\
            9999-12-31 23:59:59|10:11|10:11:12.123456789|24:00|\
            0123abcd-0123-ABCD-0123-0123456789ab|0123abcd0123abcd01230123456789ab";
        let types = [
            type_of::<i8>(),
            type_of::<Option<u64>>(),
            type_of::<f32>(),
            type_of::<f64>(),
            type_of::<bool>(),
            type_of::<String>(),
            #[cfg(feature = "rust_decimal")]
            type_of::<rust_decimal::Decimal>(),
            #[cfg(feature = "uuid")]
            type_of::<uuid::Uuid>(),
            #[cfg(feature = "chrono")]
            type_of::<chrono::NaiveDate>(),
            #[cfg(feature = "chrono")]
            type_of::<chrono::NaiveTime>(),
            #[cfg(feature = "chrono")]
            type_of::<chrono::NaiveDateTime>(),
            #[cfg(feature = "jiff")]
            type_of::<jiff::Timestamp>(),
        ];
        for (ty, scale) in types
            .into_iter()
            .flat_map(|ty| [None, Some(0), Some(3), Some(20)].map(|scale| (ty, scale)))
        {
            let column =
                Box::leak(Box::new(ColumnDef { scale, ..ColumnDef::new("a", "a", ty, 1) }));
            let field = FileField {
                index: 0,
                column,
                header: "a",
                renamed: None,
                nullable: ty.nullable,
                pattern: None,
                verbatim: false,
                slot: None,
            };
            let mut taken = 0;
            for (reader, text) in
                readers().flat_map(|it| texts.split('|').map(move |text| (it, text)))
            {
                let mut room = Short::default();
                let Some(plain) = reader.read_plain(&field, text, &mut room) else { continue };
                let general = reader.read(&field, &Span::Text(0..0), text, &mut 0);
                assert_eq!(
                    general.as_ref().map(Value::plain),
                    Ok(plain),
                    "{text} as {:?}, {reader:?}",
                    ty.kind
                );
                taken += 1;
            }
            assert!(taken > 0 || scale == Some(20), "{:?}", ty.kind);
        }
    }
}
