//! What the stored numbers and bytes of a Parquet column stand for.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::data_type::{ByteArray, Int96};
use parquet::schema::types::{ColumnDescriptor, Type};

use crate::files::import::typed::Cell;
use crate::value::convert::widen;
use crate::value::{DateTime, Value, ValueKind, decimal};

pub(super) const NESTED: &str = "structs, maps or lists of lists";
const ROUNDED: &str = "a float this large may be a rounded integer; store the column as integers";

const NANOS_IN_DAY: i128 = 86_400_000_000_000;
const NANOS_IN_MILLI: i128 = 1_000_000;
const NANOS_IN_MICRO: i128 = 1000;
/// The Julian day on which 1970 began.
const UNIX_EPOCH_DAY: i128 = 2_440_588;
/// Arrow's widest decimal has that many digits.
const MOST_PLACES: i32 = 76;

/// A value as the file has it.
pub(super) enum Stored {
    Bool(bool),
    Int32(i32),
    Int64(i64),
    /// A timestamp, as Spark, Hive and Impala write it.
    Int96(Int96),
    Float(f32),
    Double(f64),
    Bytes(ByteArray),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    /// Just what is stored.
    Itself,
    Unsigned,
    /// A float from which an integer is to be read.
    Whole,
    Text,
    Uuid,
    Decimal {
        scale: usize,
    },
    Date,
    /// `unit` is the nanoseconds that one step is.
    Time {
        unit: i128,
    },
    Timestamp {
        unit: i128,
        is_utc: bool,
    },
}

impl Meaning {
    /// `root` is the field of the schema that has just this column. The error says what that holds.
    /// `wanted` is the kind of the field that reads it.
    pub fn of(root: &Type, column: &ColumnDescriptor, wanted: ValueKind) -> Result<Self, String> {
        let is_list = root.get_basic_info().converted_type() == ConvertedType::LIST
            && column.max_rep_level() == 1
            && column.path().parts().len() <= 3;
        if !root.is_primitive() && !is_list {
            return Err(NESTED.into());
        }
        let nanos = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => NANOS_IN_MILLI,
            TimeUnit::MICROS => NANOS_IN_MICRO,
            TimeUnit::NANOS => 1,
        };
        let (ValueKind::Array(&wanted) | wanted) = wanted;
        let is_float = matches!(column.physical_type(), Physical::FLOAT | Physical::DOUBLE);
        // Older files have only the converted type, and the library fills that in for newer ones.
        use ConvertedType as Old;
        Ok(match (column.logical_type_ref(), column.converted_type()) {
            _ if is_float && wanted.is_integer() => Meaning::Whole,
            (Some(LogicalType::Uuid), _) => Meaning::Uuid,
            (Some(LogicalType::Time(time)), _) => Meaning::Time { unit: nanos(&time.unit) },
            (Some(LogicalType::Timestamp(at)), _) => {
                Meaning::Timestamp { unit: nanos(&at.unit), is_utc: at.is_adjusted_to_u_t_c }
            }
            (_, Old::UTF8 | Old::ENUM | Old::JSON) => Meaning::Text,
            (_, Old::UINT_8 | Old::UINT_16 | Old::UINT_32 | Old::UINT_64) => Meaning::Unsigned,
            (_, Old::DECIMAL) if (0..=MOST_PLACES).contains(&column.type_scale()) => {
                Meaning::Decimal { scale: column.type_scale() as usize }
            }
            (_, Old::DATE) => Meaning::Date,
            (_, Old::TIME_MILLIS) => Meaning::Time { unit: NANOS_IN_MILLI },
            (_, Old::TIME_MICROS) => Meaning::Time { unit: NANOS_IN_MICRO },
            (_, Old::TIMESTAMP_MILLIS) => Meaning::Timestamp { unit: NANOS_IN_MILLI, is_utc: true },
            (_, Old::TIMESTAMP_MICROS) => Meaning::Timestamp { unit: NANOS_IN_MICRO, is_utc: true },
            _ if column.physical_type() == Physical::INT96 => {
                Meaning::Timestamp { unit: 1, is_utc: false }
            }
            (_, Old::INT_8 | Old::INT_16 | Old::INT_32 | Old::INT_64 | Old::BSON)
            | (None | Some(LogicalType::Unknown), Old::NONE) => Meaning::Itself,
            (Some(other), _) => return Err(format!("the type {other:?}")),
            (None, other) => return Err(format!("the type {other}")),
        })
    }

    pub fn read(self, stored: Stored) -> Cell {
        let number = match stored {
            Stored::Bool(flag) => return Cell::Value(Value::Bool(flag)),
            Stored::Float(float) if self.may_be_rounded(float.into(), f32::MANTISSA_DIGITS) => {
                return Cell::unreadable(Value::Float(float.into()), ROUNDED);
            }
            Stored::Double(float) if self.may_be_rounded(float, f64::MANTISSA_DIGITS) => {
                return Cell::unreadable(Value::Float(float), ROUNDED);
            }
            Stored::Float(float) => return Cell::Value(Value::Float(widen(float))),
            Stored::Double(float) => return Cell::Value(Value::Float(float)),
            Stored::Bytes(bytes) => return self.read_bytes(bytes.data()),
            Stored::Int32(bits) if self == Meaning::Unsigned => bits.cast_unsigned().into(),
            Stored::Int64(bits) if self == Meaning::Unsigned => bits.cast_unsigned().into(),
            Stored::Int32(number) => number.into(),
            Stored::Int64(number) => number.into(),
            Stored::Int96(at) => {
                let [low, high, day] = [0, 1, 2].map(|part| i128::from(at.data()[part]));
                (day - UNIX_EPOCH_DAY) * NANOS_IN_DAY + (high << 32 | low)
            }
        };
        self.read_number(number).map_or_else(|reason| Cell::unreadable(number, reason), Cell::Value)
    }

    /// Whether several integers become this float, which has so many bits for its digits.
    fn may_be_rounded(self, float: f64, bits: u32) -> bool {
        self == Meaning::Whole && float.is_finite() && float.abs() >= (1_u64 << bits) as f64
    }

    fn read_number(self, number: i128) -> Result<Value<'static>, &'static str> {
        Ok(match self {
            Meaning::Decimal { scale } => Value::Decimal(decimal::spell(number, scale).into()),
            Meaning::Date => Value::Date(moment(number * NANOS_IN_DAY)?.date()),
            Meaning::Time { unit } if (0..NANOS_IN_DAY).contains(&(number * unit)) => {
                Value::Time(moment(number * unit)?.time())
            }
            Meaning::Time { .. } => return Err("it is not a time of day"),
            Meaning::Timestamp { unit, is_utc: true } => Value::Instant(moment(number * unit)?),
            Meaning::Timestamp { unit, is_utc: false } => Value::DateTime(moment(number * unit)?),
            _ => number.try_into().map_or(Value::UInt(number as u64), Value::Int),
        })
    }

    fn read_bytes(self, bytes: &[u8]) -> Cell {
        let value = match self {
            Meaning::Text => Value::utf8(bytes).map_err(|_| "the text is not UTF-8"),
            Meaning::Uuid => bytes.try_into().map(Value::Uuid).map_err(|_| "it is not a UUID"),
            Meaning::Decimal { .. } => units(bytes)
                .ok_or("the number has more than 38 digits")
                .and_then(|it| self.read_number(it)),
            _ => Ok(Value::Bytes(bytes.into())),
        };
        match value {
            Ok(value) => Cell::Value(value.into_owned()),
            Err(reason) => Cell::unreadable(String::from_utf8_lossy(bytes), reason),
        }
    }
}

fn moment(unix_nanos: i128) -> Result<DateTime, &'static str> {
    if unix_nanos % NANOS_IN_MICRO != 0 {
        return Err("it has nanoseconds, and a field keeps microseconds; round the column first");
    }
    let micros = (unix_nanos / NANOS_IN_MICRO).try_into().ok();
    micros.and_then(DateTime::from_unix_micros).ok_or("it is outside the years 1 to 9999")
}

/// Two's complement of any length, with the most significant byte first.
fn units(bytes: &[u8]) -> Option<i128> {
    let (first, rest) = bytes.split_first()?;
    let append = |units: i128, byte: &u8| Some(units.checked_mul(256)? + i128::from(*byte));
    rest.iter().try_fold(first.cast_signed().into(), append)
}
