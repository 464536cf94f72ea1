//! Column types in terms that are the same on every database.

use crate::value::Value;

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
    pub(crate) fn decimal(declared: &str) -> Self {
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
pub(crate) fn size<T: std::str::FromStr>(declared: &str) -> Option<T> {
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
        let mentions = |words: &[&str]| mentions(declared, words);
        if mentions(&["int"]) {
            Self::Numeric
        } else if mentions(&["char", "clob", "text"]) {
            Self::Text
        } else if declared.is_empty() || mentions(&["blob"]) {
            Self::None
        } else if mentions(&["real", "floa", "doub"]) {
            Self::Real
        } else {
            Self::Numeric
        }
    }

    /// Whether text that looks like a number is stored as that number.
    pub fn makes_numbers(self) -> bool {
        matches!(self, Self::Numeric | Self::Real)
    }

    /// The number that such a column holds in place of this text, if it does.
    #[inline]
    pub fn number(self, text: &str) -> Option<Value<'static>> {
        // Most text is told by its first byte.
        (*text.as_bytes().first()? <= b'9').then_some(())?;
        let text = text.trim_matches([' ', '\t', '\n', '\x0b', '\x0c', '\r']);
        let is_numeral = |byte: u8| byte.is_ascii_digit() || b"+-.eE".contains(&byte);
        (self.makes_numbers() && text.bytes().all(is_numeral)).then_some(())?;
        let number = text.parse().map(Value::Int).or_else(|_| text.parse().map(Value::Float));
        Some(self.apply(number.ok()?))
    }

    /// What such a column holds in place of a value that is sent to it.
    pub fn apply(self, value: Value<'_>) -> Value<'_> {
        const INTEGERS_END: f64 = i64::MAX as f64;
        match (self, value) {
            (Self::Real, Value::Int(number)) => Value::Float(number as f64),
            (Self::Numeric, Value::Float(n)) if n.fract() == 0.0 && n.abs() < INTEGERS_END => {
                Value::Int(n as i64)
            }
            (Self::Text, number @ (Value::Int(_) | Value::Float(_))) => {
                Value::Text(number.to_string().into())
            }
            (_, Value::Text(text) | Value::Decimal(text)) => {
                self.number(&text).unwrap_or(Value::Text(text))
            }
            (_, value) => value,
        }
    }
}

/// Whether one of the words is in a type's name, in any letter case.
pub(crate) fn mentions(sql_type: &str, words: &[&str]) -> bool {
    let contains = |word: &str| {
        sql_type
            .as_bytes()
            .windows(word.len())
            .any(|part| part.eq_ignore_ascii_case(word.as_bytes()))
    };
    words.iter().any(|word| contains(word))
}
