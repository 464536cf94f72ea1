//! Column types in terms that are the same on every database.

/// What a column holds. On SQLite it is what the declared name suggests, and [`Affinity`] is what
/// the database really does.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum ColumnType {
    Bool,
    Integer {
        bits: u32,
        signed: bool,
    },
    Float {
        single: bool,
    },
    Decimal {
        precision: Option<u16>,
        scale: Option<u16>,
    },
    /// `padded` is `CHAR(n)` on a server, which does not keep trailing spaces apart.
    Text {
        len: Option<u32>,
        padded: bool,
    },
    /// Only PostgreSQL's have a name.
    Enum {
        name: Option<String>,
        labels: Vec<String>,
    },
    /// `padded` is MySQL's `BINARY(n)`, which fills up with zeros.
    Bytes {
        len: Option<u32>,
        padded: bool,
    },
    Uuid,
    Date,
    /// `digits` are those of the second's fraction.
    Time {
        digits: u8,
    },
    Timestamp {
        digits: u8,
        zoned: bool,
    },
    Json,
    Array(Box<ColumnType>),
    /// A PostgreSQL type that the driver can only exchange as text.
    TextOnly,
    /// A SQLite column whose declared type, if it has one, says nothing.
    Unknown,
}

impl ColumnType {
    pub(super) const TEXT: Self = Self::Text { len: None, padded: false };
    pub(super) const BYTES: Self = Self::Bytes { len: None, padded: false };

    pub(super) fn signed(bits: u32) -> Self {
        Self::Integer { bits, signed: true }
    }

    /// A decimal with the sizes in `numeric(10,2)`. A scale outside the digits counts as none.
    pub(super) fn decimal(declared: &str) -> Self {
        match sizes(declared)[..] {
            [Some(precision)] => Self::Decimal { precision: Some(precision), scale: Some(0) },
            [Some(precision), Some(scale)] if scale <= precision && precision > 0 => {
                Self::Decimal { precision: Some(precision), scale: Some(scale) }
            }
            _ => Self::Decimal { precision: None, scale: None },
        }
    }
}

/// The numbers between a type's parentheses.
fn sizes<T: std::str::FromStr>(declared: &str) -> Vec<Option<T>> {
    let inside = declared.rsplit_once('(').and_then(|(_, rest)| rest.split_once(')'));
    let sizes = inside.into_iter().flat_map(|(inside, _)| inside.split(','));
    sizes.map(|size| size.trim().parse().ok()).collect()
}

/// The number in `varchar(40)`.
pub(super) fn size<T: std::str::FromStr>(declared: &str) -> Option<T> {
    sizes(declared).into_iter().next().flatten()
}

/// How a SQLite column converts what is written to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Affinity {
    /// Text that looks like a number becomes one, and a whole float becomes an integer.
    Numeric,
    /// Integers, and text that looks like a number, become floats.
    Real,
    /// Numbers become text.
    Text,
    /// Nothing is converted.
    None,
}

impl Affinity {
    /// SQLite's rules, in its order.
    pub fn of(declared: &str) -> Self {
        let declared = declared.to_ascii_lowercase();
        let mentions = |words: &[&str]| words.iter().any(|word| declared.contains(word));
        if mentions(&["int"]) {
            Self::Numeric
        } else if crate::sql::storage::has_text_affinity(&declared) {
            Self::Text
        } else if declared.is_empty() || mentions(&["blob"]) {
            Self::None
        } else if mentions(&["real", "floa", "doub"]) {
            Self::Real
        } else {
            Self::Numeric
        }
    }
}
