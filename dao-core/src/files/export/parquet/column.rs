//! One field's part of a row group. Each batch is encoded while it is in the processor's cache.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use chrono::{Datelike, Timelike};
use parquet::column::page::{CompressedPage, PageWriteSpec, PageWriter};
use parquet::column::writer::{ColumnCloseResult, ColumnWriter, get_column_writer};
use parquet::data_type::ByteArray;
use parquet::errors::Result as Written;
use parquet::file::properties::WriterPropertiesPtr;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use super::failed;
use super::schema::Storage;
use crate::error::Result;
use crate::files::export::cell::{as_stored, unformatted};
use crate::files::layout::{FileField, Layout};
use crate::value::decimal::{Digits, Small};
use crate::value::{Date, Holds, Plain, Value, ValueBuffer, ValueError, ValueKind};

/// The days from the year 1 to 1970.
const UNIX_EPOCH_DAY: i32 = 719_163;

pub(super) struct Column<'a> {
    field: &'a FileField,
    storage: Storage,
    is_list: bool,
    /// The definition level of a value. Each level below it stands for something that is absent.
    defined: i16,
    writer: ColumnWriter<'static>,
    pages: Pages,
    cells: Cells,
    room: String,
}

/// The cells of one batch. Of the lists of values, the column's type uses one.
#[derive(Default)]
struct Cells {
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    integers: Vec<i64>,
    floats: Vec<f64>,
    bytes: Vec<u8>,
    /// Where each value ends in `bytes`.
    ends: Vec<usize>,
}

/// The finished pages, which wait here because a file has its columns one after the other.
#[derive(Clone)]
struct Pages(Arc<Mutex<TrackedWrite<Vec<u8>>>>);

impl Pages {
    fn lock(&self) -> MutexGuard<'_, TrackedWrite<Vec<u8>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl PageWriter for Pages {
    fn write_page(&mut self, page: CompressedPage) -> Written<PageWriteSpec> {
        SerializedPageWriter::new(&mut self.lock()).write_page(page)
    }

    fn close(&mut self) -> Written<()> {
        SerializedPageWriter::new(&mut self.lock()).close()
    }
}

impl<'a> Column<'a> {
    pub fn new(
        field: &'a FileField,
        storage: Storage,
        descriptor: &ColumnDescPtr,
        properties: &WriterPropertiesPtr,
        mut buffer: Vec<u8>,
    ) -> Self {
        buffer.clear();
        let pages = Pages(Arc::new(Mutex::new(TrackedWrite::new(buffer))));
        let outlet = Box::new(pages.clone());
        Self {
            field,
            storage,
            is_list: descriptor.max_rep_level() > 0,
            defined: descriptor.max_def_level(),
            writer: get_column_writer(Arc::clone(descriptor), Arc::clone(properties), outlet),
            pages,
            cells: Cells::default(),
            room: String::new(),
        }
    }

    pub fn append(&mut self, layout: &Layout, batch: &ValueBuffer) -> Result<()> {
        let field = self.field;
        let may_be_plain = !field.verbatim && !self.is_list;
        for row in 0..batch.rows() {
            if may_be_plain && self.push_stored(batch.plain(row, field.index)) {
                continue;
            }
            let value = match field.verbatim {
                true => as_stored(layout, batch, row, field)?,
                false => layout.value(batch, row, field.index)?,
            };
            self.push(&value).map_err(|reason| layout.error(batch, row, field.index, reason))?;
        }
        self.encode().map_err(failed)
    }

    pub fn close(self) -> Written<(Bytes, ColumnCloseResult)> {
        let summary = self.writer.close()?;
        let pages = std::mem::replace(&mut *self.pages.lock(), TrackedWrite::new(Vec::new()));
        Ok((pages.into_inner()?.into(), summary))
    }

    /// The same as [`push`](Self::push) for a cell as the database sent it, if that needs no general
    /// conversion; says whether so.
    #[inline(always)]
    fn push_stored(&mut self, cell: Plain<'_>) -> bool {
        let column = self.field.column;
        let is_pushed = match (self.storage, column.ty.holds, cell) {
            (_, _, Plain::Null) if self.field.nullable => {
                self.cells.definitions.push(0);
                return true;
            }
            (_, holds, _) if column.unix.is_some() => {
                let at = column.unix.and_then(|unit| unit.read_plain(cell));
                let at = at.and_then(|at| holds.convert(Plain::Instant(at)));
                at.is_some_and(|at| self.push_plain(at))
            }
            (Storage::Decimal { precision, scale }, Holds::Decimal, _) => {
                let small = Small::of_cell(cell, scale.into());
                let fitting = small.filter(|small| small.has_at_most(precision.into()));
                fitting.map(|small| self.push_units(small.units().into())).is_some()
            }
            (_, Holds::Decimal, _) => false,
            (_, holds, _) => holds.convert(cell).is_some_and(|cell| self.push_plain(cell)),
        };
        if is_pushed && self.defined > 0 {
            self.cells.definitions.push(self.defined);
        }
        is_pushed
    }

    /// Says whether the value is one of the column's type.
    #[inline(always)]
    fn push_plain(&mut self, value: Plain<'_>) -> bool {
        let days = |date: Date| i64::from(date.to_chrono().num_days_from_ce() - UNIX_EPOCH_DAY);
        let Storage::Typed(kind) = self.storage else {
            let (Storage::Text, Plain::Text(text)) = (self.storage, value) else { return false };
            self.cells.push_bytes(text.as_bytes());
            return true;
        };
        match (kind, value) {
            (_, Plain::Int(number)) if kind.is_integer() => self.cells.integers.push(number),
            (ValueKind::Bool, Plain::Bool(flag)) => self.cells.integers.push(flag.into()),
            (ValueKind::F32 | ValueKind::F64, Plain::Float(float)) => self.cells.floats.push(float),
            (ValueKind::Uuid, Plain::Uuid(bytes)) => self.cells.push_bytes(&bytes),
            (ValueKind::Date, Plain::Date(date)) => self.cells.integers.push(days(date)),
            (ValueKind::Time, Plain::Time(time)) => {
                let seconds = i64::from(time.to_chrono().num_seconds_from_midnight());
                self.cells.integers.push(seconds * 1_000_000 + i64::from(time.parts().3));
            }
            (
                ValueKind::DateTime | ValueKind::Instant,
                Plain::DateTime(at) | Plain::Instant(at),
            ) => {
                self.cells.integers.push(at.unix_micros());
            }
            _ => return false,
        }
        true
    }

    #[inline(always)]
    fn push_units(&mut self, units: i128) {
        match self.writer {
            ColumnWriter::FixedLenByteArrayColumnWriter(_) => {
                self.cells.push_bytes(&units.to_be_bytes());
            }
            _ => self.cells.integers.push(units as i64),
        }
    }

    fn push(&mut self, value: &Value<'_>) -> Result<(), ValueError> {
        if !self.is_list {
            return self.push_scalar(value, 0);
        }
        let parsed;
        let items = match value {
            Value::Null if self.field.nullable => &[][..],
            Value::Null => return Err(ValueError::mismatch("a value", value)),
            Value::Array(items) => items,
            other => {
                let ValueKind::Array(kind) = self.field.column.kind() else { return Ok(()) };
                let text = other.borrowed().into_text()?;
                let items = crate::value::json::parse_array(&text, *kind)?;
                parsed = Vec::from_iter(items.into_iter().map(Value::into_owned));
                &parsed
            }
        };
        self.cells.repetitions.push(0);
        self.cells.repetitions.extend(items.iter().skip(1).map(|_| 1));
        if items.is_empty() {
            self.cells.definitions.push(if value.is_null() { 0 } else { self.defined - 2 });
        }
        items.iter().try_for_each(|item| self.push_scalar(item, self.defined - 1))
    }

    fn push_scalar(&mut self, value: &Value<'_>, null_level: i16) -> Result<(), ValueError> {
        if value.is_null() && self.defined > 0 {
            self.cells.definitions.push(null_level);
            return Ok(());
        }
        self.cells.definitions.extend((self.defined > 0).then_some(self.defined));
        match (self.storage, value) {
            (_, Value::Null) => return Err(ValueError::mismatch("a value", value)),
            _ if self.push_plain(value.plain()) => {}
            (Storage::Text | Storage::Typed(ValueKind::Json), _) => {
                self.cells.push_bytes(unformatted(self.field, value, &mut self.room).as_bytes());
            }
            (Storage::Decimal { precision, scale }, _) => {
                self.push_units(units(value, precision, scale)?);
            }
            // Parquet keeps an unsigned integer in the bits of a signed one.
            (Storage::Typed(ValueKind::U64), Value::UInt(number)) => {
                self.cells.integers.push(number.cast_signed());
            }
            (Storage::Typed(kind), _) => {
                // A type's own `DaoValue` may give any form that its kind can be read from.
                let converted = match kind {
                    ValueKind::Bytes => {
                        self.cells.push_bytes(&value.borrowed().into_bytes()?);
                        return Ok(());
                    }
                    ValueKind::Bool => Plain::Bool(value.to_bool()?),
                    ValueKind::F32 | ValueKind::F64 => Plain::Float(value.to_f64()?),
                    ValueKind::Uuid => Plain::Uuid(value.to_uuid()?),
                    ValueKind::Date => Plain::Date(value.to_date()?),
                    ValueKind::Time => Plain::Time(value.to_time()?),
                    _ if kind.is_timestamp() => Plain::DateTime(value.to_date_time()?),
                    _ => Plain::Int(value.to_integer("`i64`")?),
                };
                self.push_plain(converted);
            }
        }
        Ok(())
    }

    fn encode(&mut self) -> Written<()> {
        let cells = &mut self.cells;
        let definitions = (self.defined > 0).then_some(&cells.definitions[..]);
        let repetitions = self.is_list.then_some(&cells.repetitions[..]);
        let room = Vec::with_capacity(cells.bytes.len());
        let (bytes, mut start) = (Bytes::from(std::mem::replace(&mut cells.bytes, room)), 0);
        let arrays = cells
            .ends
            .iter()
            .map(|&end| ByteArray::from(bytes.slice(std::mem::replace(&mut start, end)..end)));
        let (integers, floats) = (cells.integers.iter(), cells.floats.iter());
        macro_rules! write_all {
            ($writer:ident, $values:expr) => {
                $writer.write_batch(&Vec::from_iter($values), definitions, repetitions)
            };
        }
        match &mut self.writer {
            ColumnWriter::BoolColumnWriter(to) => write_all!(to, integers.map(|it| *it != 0)),
            ColumnWriter::Int32ColumnWriter(to) => write_all!(to, integers.map(|it| *it as i32)),
            ColumnWriter::Int64ColumnWriter(to) => write_all!(to, integers.copied()),
            ColumnWriter::FloatColumnWriter(to) => write_all!(to, floats.map(|it| *it as f32)),
            ColumnWriter::DoubleColumnWriter(to) => write_all!(to, floats.copied()),
            ColumnWriter::ByteArrayColumnWriter(to) => write_all!(to, arrays),
            ColumnWriter::FixedLenByteArrayColumnWriter(to) => {
                write_all!(to, arrays.map(Into::into))
            }
            ColumnWriter::Int96ColumnWriter(_) => unreachable!("no field is declared as INT96"),
        }?;
        cells.clear();
        Ok(())
    }
}

impl Cells {
    #[inline(always)]
    fn push_bytes(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
        self.ends.push(self.bytes.len());
    }

    fn clear(&mut self) {
        self.definitions.clear();
        self.repetitions.clear();
        self.integers.clear();
        self.floats.clear();
        self.ends.clear();
    }
}

/// A decimal without its point. SQLite keeps to no `precision`, so a value may have more digits.
fn units(value: &Value<'_>, precision: u16, scale: u16) -> Result<i128, ValueError> {
    let digits = Digits::from_value(value)?;
    let fits = digits.whole.len() <= usize::from(precision - scale)
        && digits.fraction.len() <= usize::from(scale);
    let units = digits.to_text(scale.into()).replace('.', "").parse().ok().filter(|_| fits);
    units.ok_or_else(|| {
        value.does_not_fit(&format!(
            "Parquet's DECIMAL({precision}, {scale}); change the field's `precision`"
        ))
    })
}
