//! What a field can hold, in terms that are the same on every database.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::catalog::{ColumnType, mysql, size};
use crate::entity::ColumnDef;
use crate::sql::Backend;
use crate::value::ValueKind;

const MOST_PLACES: u16 = 6;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(super) enum Content {
    Bool,
    Integer {
        bits: u32,
        signed: bool,
    },
    Float {
        bits: u32,
    },
    Decimal {
        precision: Option<u16>,
        scale: Option<u16>,
    },
    Char,
    Text {
        len: Option<u32>,
    },
    /// The names are sorted.
    Variants {
        names: Vec<String>,
    },
    Bytes {
        len: Option<u32>,
    },
    Uuid,
    Date,
    Time {
        places: u16,
    },
    Timestamp {
        places: u16,
        instant: bool,
    },
    UnixTime {
        places: u16,
    },
    Json,
    List {
        of: Box<Content>,
    },
}

impl Content {
    pub fn of(column: &ColumnDef) -> Self {
        match column.unix {
            Some(unit) => Self::UnixTime { places: unit.places() },
            None => Self::of_kind(column.kind(), column),
        }
    }

    fn of_kind(kind: ValueKind, column: &ColumnDef) -> Self {
        let ColumnDef { len, precision, scale, .. } = *column;
        let places = scale.unwrap_or(MOST_PLACES);
        let integer = |bits, signed| Self::Integer { bits, signed };
        match kind {
            ValueKind::Bool => Self::Bool,
            ValueKind::I8 | ValueKind::U8 => integer(8, kind == ValueKind::I8),
            ValueKind::I16 | ValueKind::U16 => integer(16, kind == ValueKind::I16),
            ValueKind::I32 | ValueKind::U32 => integer(32, kind == ValueKind::I32),
            ValueKind::I64 | ValueKind::U64 => integer(64, kind == ValueKind::I64),
            ValueKind::F32 => Self::Float { bits: 32 },
            ValueKind::F64 => Self::Float { bits: 64 },
            ValueKind::Decimal => Self::Decimal { precision, scale },
            ValueKind::Char => Self::Char,
            ValueKind::Text => Self::Text { len },
            ValueKind::Enum(names) => {
                let mut names = Vec::from_iter(names.iter().map(|name| name.to_string()));
                names.sort();
                Self::Variants { names }
            }
            ValueKind::Bytes => Self::Bytes { len },
            ValueKind::Uuid => Self::Uuid,
            ValueKind::Date => Self::Date,
            ValueKind::Time => Self::Time { places },
            ValueKind::DateTime | ValueKind::Instant => {
                Self::Timestamp { places, instant: kind == ValueKind::Instant }
            }
            ValueKind::Json => Self::Json,
            ValueKind::Array(element) => {
                Self::List { of: Box::new(Self::of_kind(*element, column)) }
            }
        }
    }

    /// The limits of a server's type, if it is one that would round or cut without an error.
    pub fn of_type(backend: Backend, sql_type: &str) -> Option<Self> {
        let declared = sql_type.to_ascii_lowercase();
        let is_mysql = backend == Backend::MySql;
        let places = size(&declared).unwrap_or(if is_mysql { 0 } else { MOST_PLACES });
        let name = declared.split(['(', ' ']).next().unwrap_or_default();
        Some(match name {
            _ if backend == Backend::Sqlite || declared.ends_with(']') => return None,
            "varchar" | "nvarchar" | "character" | "char" => Self::Text { len: size(&declared) },
            "text" | "longtext" => Self::Text { len: None },
            "varbinary" => Self::Bytes { len: size(&declared) },
            "decimal" | "numeric" => match ColumnType::decimal(&declared) {
                ColumnType::Decimal { precision: None, .. } if is_mysql => {
                    Self::Decimal { precision: Some(10), scale: Some(0) }
                }
                ColumnType::Decimal { precision, scale } => Self::Decimal { precision, scale },
                _ => return None,
            },
            "float" if is_mysql => Self::Float { bits: 32 },
            "date" => Self::Date,
            "time" => Self::Time { places },
            "datetime" | "timestamp" | "timestamptz" => Self::Timestamp { places, instant: false },
            _ => match mysql::column_type(name.trim_end_matches("eger"), &declared) {
                ColumnType::Integer { bits, signed } if bits <= 64 => {
                    Self::Integer { bits, signed }
                }
                _ => return None,
            },
        })
    }

    pub fn is_same_kind(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
    }

    pub fn is_text(&self) -> bool {
        matches!(self, Self::Char | Self::Text { .. } | Self::Variants { .. })
    }

    /// The least and the greatest value, if it is a whole number.
    pub fn range(&self) -> Option<(i128, i128)> {
        match *self {
            Self::Bool => Some((0, 1)),
            Self::Integer { bits, signed } => {
                let count = 1_i128 << bits.clamp(1, 64);
                Some(if signed { (-count / 2, count / 2 - 1) } else { (0, count - 1) })
            }
            _ => None,
        }
    }

    /// The digits before the point, if they are limited.
    pub fn whole_digits(&self) -> Option<u16> {
        match *self {
            Self::Decimal { precision, scale } => {
                Some(precision?.saturating_sub(scale.unwrap_or(0)))
            }
            _ => Some(self.range()?.1.ilog10() as u16 + 1),
        }
    }

    /// The most characters of a value as text, if they are limited.
    fn characters(&self) -> Option<u32> {
        match self {
            Self::Char => Some(1),
            Self::Text { len } => *len,
            Self::Variants { names } => names.iter().map(|name| name.chars().count() as u32).max(),
            Self::Uuid => Some(36),
            _ => Some(u32::from(self.whole_digits()?) + 1),
        }
    }

    /// Whether it has room for every value of `old`, or `None` if those do not convert.
    pub fn holds(&self, old: &Self) -> Option<bool> {
        fn covers<T: Ord>(new: Option<T>, old: Option<T>) -> bool {
            new.is_none_or(|new| old.is_some_and(|old| old <= new))
        }
        use Content::{Bool, Bytes, Char, Date, Decimal, Float, Integer, List, Text};
        use Content::{Time, Timestamp, Uuid, Variants};
        Some(match (old, self) {
            _ if old == self => true,
            (Bool | Integer { .. }, Bool | Integer { .. }) => {
                let (old, new) = (old.range()?, self.range()?);
                new.0 <= old.0 && old.1 <= new.1
            }
            (Integer { bits: old, .. }, Float { bits }) => old < bits,
            (Float { bits: old }, Float { bits }) => old <= bits,
            (Integer { .. }, Decimal { .. }) => covers(self.whole_digits(), old.whole_digits()),
            (Decimal { scale: before, precision: digits }, Decimal { scale, precision }) => {
                covers(self.whole_digits(), old.whole_digits())
                    && covers(*scale, *before)
                    && covers(*precision, *digits)
            }
            (Decimal { .. } | Text { .. }, Integer { .. }) | (Float { .. }, Decimal { .. }) => {
                false
            }
            (Integer { .. } | Uuid | Char | Text { .. } | Variants { .. }, Text { len }) => {
                covers(*len, old.characters())
            }
            (Variants { names: before }, Variants { names }) => {
                before.iter().all(|name| names.contains(name))
            }
            (Text { .. }, Uuid)
            | (Char | Text { .. } | Variants { .. }, Char | Variants { .. }) => false,
            (Bytes { len: old }, Bytes { len }) => covers(*len, *old),
            (Date, Timestamp { .. }) => true,
            (Timestamp { .. }, Date) => false,
            (Time { places: old }, Time { places })
            | (Timestamp { places: old, .. }, Timestamp { places, .. }) => old <= places,
            // Nothing looks into a list.
            (List { of: old }, List { of }) if of.is_same_kind(old) => {
                of.holds(old)?.then_some(true).filter(|_| !matches!(**of, Timestamp { .. }))?
            }
            _ => return None,
        })
    }
}

impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let limit = |name: &str, number: Option<u32>| {
            number.map(|number| format!(", {name} = {number}")).unwrap_or_default()
        };
        let scale =
            |places: &u16| limit("scale", (*places < MOST_PLACES).then_some((*places).into()));
        match self {
            Self::Bool => f.write_str("bool"),
            Self::Integer { bits, signed } => {
                write!(f, "{}{bits}", if *signed { 'i' } else { 'u' })
            }
            Self::Float { bits } => write!(f, "f{bits}"),
            Self::Decimal { precision, scale } => {
                let (precision, scale) = (precision.map(u32::from), scale.map(u32::from));
                write!(f, "decimal{}{}", limit("precision", precision), limit("scale", scale))
            }
            Self::Char => f.write_str("char"),
            Self::Text { len } => write!(f, "text{}", limit("len", *len)),
            Self::Variants { names } => write!(f, "one of {}", names.join(", ")),
            Self::Bytes { len } => write!(f, "bytes{}", limit("len", *len)),
            Self::Uuid => f.write_str("UUID"),
            Self::Date => f.write_str("date"),
            Self::Time { places } => write!(f, "time{}", scale(places)),
            Self::Timestamp { places, instant: true } => write!(f, "instant{}", scale(places)),
            Self::Timestamp { places, .. } => write!(f, "date and time{}", scale(places)),
            Self::UnixTime { places: 0 } => f.write_str("Unix seconds"),
            Self::UnixTime { .. } => f.write_str("Unix milliseconds"),
            Self::Json => f.write_str("JSON"),
            Self::List { of } => write!(f, "list of {of}"),
        }
    }
}
