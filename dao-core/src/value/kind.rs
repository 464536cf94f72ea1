//! The families of field types.

/// What a field type holds. It decides the column type, the form in files, and how values compare.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ValueKind {
    /// `bool`.
    Bool,
    /// `i8`.
    I8,
    /// `i16`.
    I16,
    /// `i32`.
    I32,
    /// `i64`.
    I64,
    /// `u8`.
    U8,
    /// `u16`.
    U16,
    /// `u32`.
    U32,
    /// `u64`.
    U64,
    /// `f32`.
    F32,
    /// `f64`.
    F64,
    /// An exact number with a fraction.
    Decimal,
    /// One character.
    Char,
    /// Text.
    Text,
    /// One of these names, stored as text or in a native enum column.
    Enum(&'static [&'static str]),
    /// Bytes.
    Bytes,
    /// A UUID.
    Uuid,
    /// A calendar day.
    Date,
    /// A time of day.
    Time,
    /// A date and time without a zone.
    DateTime,
    /// An instant.
    Instant,
    /// A JSON document.
    Json,
    /// A list of scalars: an array on PostgreSQL, JSON elsewhere.
    Array(&'static ValueKind),
}

impl ValueKind {
    /// Whether this is one of the eight integer kinds.
    pub const fn is_integer(self) -> bool {
        use ValueKind::{I8, I16, I32, I64, U8, U16, U32, U64};
        matches!(self, I8 | I16 | I32 | I64 | U8 | U16 | U32 | U64)
    }

    /// The least and the greatest value of an integer kind.
    pub(crate) fn integer_range(self) -> Option<(i128, i128)> {
        Some(match self {
            Self::I8 => (i8::MIN.into(), i8::MAX.into()),
            Self::I16 => (i16::MIN.into(), i16::MAX.into()),
            Self::I32 => (i32::MIN.into(), i32::MAX.into()),
            Self::I64 => (i64::MIN.into(), i64::MAX.into()),
            Self::U8 => (0, u8::MAX.into()),
            Self::U16 => (0, u16::MAX.into()),
            Self::U32 => (0, u32::MAX.into()),
            Self::U64 => (0, u64::MAX.into()),
            _ => return None,
        })
    }

    /// Whether this is an integer, a float or a decimal.
    pub const fn is_number(self) -> bool {
        self.is_integer() || matches!(self, Self::F32 | Self::F64 | Self::Decimal)
    }

    /// Whether this is a date with a time, local or UTC.
    pub const fn is_timestamp(self) -> bool {
        matches!(self, Self::DateTime | Self::Instant)
    }

    /// Whether every database can order values of this kind.
    pub const fn is_sortable(self) -> bool {
        !matches!(self, Self::Json | Self::Array(_))
    }
}
