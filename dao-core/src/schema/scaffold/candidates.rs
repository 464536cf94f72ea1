//! The field types that could hold a column, best first.

use clap::ValueEnum;

use crate::catalog::{Column, ColumnType};
use crate::sql::Dialect;
use crate::value::decimal::{self, Digits};
use crate::value::{Value, ValueKind};

/// The digits that a `rust_decimal::Decimal` always has room for.
const DECIMAL_DIGITS: u16 = 28;

/// The library whose types stand for dates and times.
#[derive(Debug, Clone, Copy, ValueEnum)]
pub(crate) enum Dates {
    Chrono,
    Time,
    Jiff,
}

/// A field's type, with the attributes that go with it.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Candidate {
    /// The type, or that of the elements. An enum's variants are left to the column.
    pub kind: ValueKind,
    pub shape: Shape,
    pub len: Option<u32>,
    /// Precision and scale.
    pub digits: Option<(u16, u16)>,
    pub sql_type: Option<String>,
    /// The column's type does not promise this kind, so a value must be stored as just that.
    is_guess: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Scalar,
    List,
    ListWithNulls,
}

/// What is left of a column's candidates. The first is taken, and there always is one.
pub(super) struct Choice {
    candidates: Vec<Candidate>,
    /// Whether the values are worth a look.
    pub is_doubtful: bool,
    /// Whether a cast to text reads what the driver cannot decode.
    can_cast: bool,
    /// Whether the values decided, rather than the type that the column declares.
    pub was_narrowed: bool,
    /// Whether a value fits none of them.
    pub has_misfit: bool,
}

impl Candidate {
    fn new(kind: ValueKind) -> Self {
        Self {
            kind,
            shape: Shape::Scalar,
            len: None,
            digits: None,
            sql_type: None,
            is_guess: false,
        }
    }

    fn guess(kind: ValueKind) -> Self {
        Self { is_guess: true, ..Self::new(kind) }
    }

    /// The column's text form.
    pub fn text(sql_type: &str) -> Self {
        Self::new(ValueKind::Text).declared(sql_type)
    }

    fn declared(self, sql_type: &str) -> Self {
        Self { sql_type: Some(sql_type.to_owned()), ..self }
    }

    /// Whether a field of this type could read the value, and would find it by a filter.
    pub fn accepts(&self, value: &Value<'_>) -> bool {
        match (self.shape, value) {
            (_, Value::Null) => true,
            (Shape::Scalar, value) => self.accepts_scalar(value),
            (shape, Value::Array(items)) => items.iter().all(|item| match item {
                Value::Null => shape == Shape::ListWithNulls,
                item => self.accepts_scalar(item),
            }),
            _ => false,
        }
    }

    fn accepts_scalar(&self, value: &Value<'_>) -> bool {
        let is_text = matches!(value, Value::Text(_));
        match self.kind {
            ValueKind::Bool => value.to_bool().is_ok(),
            ValueKind::I64 if self.is_guess => matches!(value, Value::Int(_)),
            ValueKind::I64 => value.to_integer::<i64>("").is_ok(),
            ValueKind::F64 => !is_text && value.to_f64().is_ok(),
            ValueKind::Decimal => self.accepts_decimal(value),
            ValueKind::Text if self.is_guess && matches!(value, Value::Bytes(_)) => false,
            ValueKind::Text => value
                .borrowed()
                .into_text()
                .is_ok_and(|text| self.len.is_none_or(|len| text.chars().count() <= len as usize)),
            ValueKind::Bytes => value.borrowed().into_bytes().is_ok(),
            ValueKind::Uuid => match (value, value.to_uuid(), &self.sql_type) {
                (Value::Text(text), Ok(uuid), None) => *text == Value::Uuid(uuid).to_string(),
                (Value::Bytes(bytes), _, Some(_)) => bytes.len() == 16,
                (value, _, _) => matches!(value, Value::Uuid(_)),
            },
            ValueKind::Date => value.to_date().is_ok(),
            ValueKind::Time => value.to_time().is_ok(),
            ValueKind::DateTime | ValueKind::Instant => value.to_date_time().is_ok(),
            ValueKind::Json => value
                .borrowed()
                .into_text()
                .is_ok_and(|text| serde_json::from_str::<serde_json::Value>(&text).is_ok()),
            _ => true,
        }
    }

    fn accepts_decimal(&self, value: &Value<'_>) -> bool {
        let digits = match self.digits {
            Some((_, scale)) => {
                decimal::with_scale(value, scale).and_then(|value| Digits::from_value(&value))
            }
            None => Digits::from_value(value),
        };
        digits.is_ok_and(|Digits { whole, fraction, .. }| {
            whole.len() + fraction.len() <= DECIMAL_DIGITS.into()
                && self
                    .digits
                    .is_none_or(|(precision, scale)| whole.len() <= (precision - scale).into())
        })
    }
}

pub(super) fn of(dialect: Dialect, column: &Column) -> Choice {
    let candidates = match dialect {
        Dialect::Sqlite => on_sqlite(column),
        _ => on_server(dialect, column),
    };
    let can_cast = dialect == Dialect::Postgres;
    // No type reads MySQL's zero date, which is better known now than at the first export.
    let is_date = matches!(column.ty, ColumnType::Date | ColumnType::Timestamp { .. });
    let is_doubtful = candidates.len() > 1 || is_date;
    Choice { candidates, is_doubtful, can_cast, was_narrowed: false, has_misfit: false }
}

/// The type that the column's own suggests.
fn declared(ty: &ColumnType) -> Candidate {
    let plain = Candidate::new;
    match *ty {
        ColumnType::Bool => plain(ValueKind::Bool),
        ColumnType::Integer { bits, signed } => plain(match (bits, signed) {
            (..=8, true) => ValueKind::I8,
            (..=16, true) => ValueKind::I16,
            (..=32, true) => ValueKind::I32,
            (_, true) => ValueKind::I64,
            (..=8, false) => ValueKind::U8,
            (..=16, false) => ValueKind::U16,
            (..=32, false) => ValueKind::U32,
            (_, false) => ValueKind::U64,
        }),
        ColumnType::Float { single } => plain(if single { ValueKind::F32 } else { ValueKind::F64 }),
        ColumnType::Decimal { precision, scale } => Candidate {
            digits: precision.zip(scale).filter(|&(all, scale)| all > 0 && scale <= DECIMAL_DIGITS),
            ..plain(ValueKind::Decimal)
        },
        ColumnType::Text { len, .. } => {
            Candidate { len: len.filter(|&len| len > 0), ..plain(ValueKind::Text) }
        }
        ColumnType::Enum { ref labels, .. } if !labels.is_empty() => plain(ValueKind::Enum(&[])),
        ColumnType::Bytes { len, .. } => {
            Candidate { len: len.filter(|&len| len > 0), ..plain(ValueKind::Bytes) }
        }
        ColumnType::Uuid => plain(ValueKind::Uuid),
        ColumnType::Date => plain(ValueKind::Date),
        ColumnType::Time { .. } => plain(ValueKind::Time),
        ColumnType::Timestamp { zoned: true, .. } => plain(ValueKind::Instant),
        ColumnType::Timestamp { .. } => plain(ValueKind::DateTime),
        ColumnType::Json => plain(ValueKind::Json),
        ColumnType::Array(ref element) => {
            Candidate { shape: Shape::List, ..plain(declared(element).kind) }
        }
        ColumnType::Enum { .. } | ColumnType::TextOnly | ColumnType::Unknown => {
            plain(ValueKind::Text)
        }
    }
}

/// A server's type is a promise, and only a few hold more than their Rust counterpart.
fn on_server(dialect: Dialect, column: &Column) -> Vec<Candidate> {
    let (usual, text) = (declared(&column.ty), Candidate::text(&column.declared));
    let (uuid, on_postgres) = (Candidate::new(ValueKind::Uuid), dialect == Dialect::Postgres);
    match &column.ty {
        ColumnType::TextOnly => vec![text],
        // It reads as text, but has no order or equality.
        ColumnType::Text { .. } if column.declared == "xml" => vec![text],
        ColumnType::Array(_) => {
            vec![usual.clone(), Candidate { shape: Shape::ListWithNulls, ..usual }, text]
        }
        ColumnType::Decimal { precision: None | Some(29..), .. } => vec![usual, text],
        ColumnType::Date | ColumnType::Time { .. } | ColumnType::Timestamp { .. }
            if on_postgres =>
        {
            vec![usual, text]
        }
        _ if on_postgres => vec![usual],
        ColumnType::Bool => vec![usual, Candidate::new(ValueKind::I8)],
        ColumnType::Time { .. } => vec![usual, text],
        ColumnType::Bytes { len: Some(16), padded: true } => vec![uuid.declared("BINARY(16)")],
        ColumnType::Text { len: Some(36), padded: true } => vec![uuid, usual],
        // The catalog shows a character that needs four bytes as `?`.
        ColumnType::Enum { labels, .. } if labels.iter().any(|label| label.contains('?')) => {
            vec![Candidate::new(ValueKind::Text)]
        }
        _ => vec![usual],
    }
}

/// Any SQLite column can hold anything.
fn on_sqlite(column: &Column) -> Vec<Candidate> {
    let (plain, guess, usual) = (Candidate::new, Candidate::guess, declared(&column.ty));
    // A declared type is arbitrary text, and `sql_type` is SQL.
    let name =
        column.declared.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    let name = name.into_iter().find(|word| !word.is_empty()).unwrap_or("TEXT");
    let binary_uuid = plain(ValueKind::Uuid).declared("BINARY(16)");
    let mut candidates = match &column.ty {
        ColumnType::Unknown => {
            vec![guess(ValueKind::I64), guess(ValueKind::F64), guess(ValueKind::Text)]
        }
        ColumnType::Text { .. } => vec![usual, plain(ValueKind::Text), plain(ValueKind::Bytes)],
        ColumnType::Bytes { .. } if column.declared.ends_with("(16)") => vec![binary_uuid, usual],
        ColumnType::Uuid => vec![usual, binary_uuid],
        ColumnType::Bool => vec![usual, guess(ValueKind::I64)],
        ColumnType::Integer { .. } => vec![usual, guess(ValueKind::F64)],
        ColumnType::Decimal { .. } => vec![usual, plain(ValueKind::Decimal), guess(ValueKind::F64)],
        ColumnType::Date => vec![usual, plain(ValueKind::DateTime)],
        _ => vec![usual],
    };
    candidates.dedup();
    let is_untyped = column.ty == ColumnType::Unknown;
    if is_untyped {
        candidates.extend([plain(ValueKind::Bytes), plain(ValueKind::Text)]);
    } else {
        candidates.extend([Candidate::text(name), plain(ValueKind::Bytes).declared(name)]);
    }
    candidates
}

impl Choice {
    /// The type to use. A column without a declared type is text until a value says otherwise.
    pub fn best(&self, column: &Column) -> Candidate {
        let saw_nothing = column.ty == ColumnType::Unknown && !self.was_narrowed;
        if saw_nothing { Candidate::new(ValueKind::Text) } else { self.candidates[0].clone() }
    }

    /// Drops the candidates that cannot hold this value; `None` is one that cannot be decoded.
    pub fn observe(&mut self, value: Option<&Value<'_>>) {
        let can_cast = self.can_cast;
        let accepts = |candidate: &Candidate| match value {
            Some(value) => candidate.accepts(value),
            None => can_cast && candidate.sql_type.is_some(),
        };
        if !self.candidates.iter().any(accepts) {
            self.has_misfit = true;
            return;
        }
        self.was_narrowed |= !accepts(&self.candidates[0])
            || self.candidates[0].is_guess && value != Some(&Value::Null);
        self.candidates.retain(accepts);
    }
}
