//! The field types that could hold a column, best first, and what its values leave of them.

use super::candidate::{Candidate, DECIMAL_DIGITS, Shape};
use crate::catalog::{Affinity, Column, ColumnType};
use crate::sql::{Backend, Dialect, storage};
use crate::value::{UnixUnit, Value, ValueError, ValueKind, document};

/// PostgreSQL's `"char"` and `xml`. They are sent as text, but one is a byte and the other has no
/// order or equality.
const NOT_QUITE_TEXT: [u32; 2] = [18, 142];

/// What is left of a column's candidates. The first is taken, and there always is one.
pub(super) struct Choice<'c> {
    pub column: &'c Column,
    dialect: Dialect,
    candidates: Vec<Candidate>,
    /// Whether the values decided, rather than the type that the column declares.
    pub was_narrowed: bool,
    /// Whether a value fits none of them.
    pub has_misfit: bool,
    /// Why a value cannot even be exported.
    pub undecodable: Option<ValueError>,
    pub has_null: bool,
    /// Whether MySQL has a number in a document that its parser would not give back.
    pub has_json_decimals: bool,
    /// The characters of the longest text, or the most bytes.
    pub longest: usize,
    /// The other databases that could not store a value.
    pub refused_by: Vec<Backend>,
    /// Whether the database can sort by the column.
    pub has_order: bool,
}

impl<'c> Choice<'c> {
    pub fn new(dialect: Dialect, column: &'c Column) -> Self {
        Self {
            column,
            dialect,
            candidates: match dialect {
                Dialect::Sqlite => on_sqlite(column),
                _ => on_server(dialect, column),
            },
            was_narrowed: false,
            has_misfit: false,
            undecodable: None,
            has_null: false,
            has_json_decimals: false,
            longest: 0,
            refused_by: Vec::new(),
            has_order: true,
        }
    }

    /// Whether the values can tell more than the type does.
    pub fn is_doubtful(&self) -> bool {
        match (self.dialect, &self.candidates[..]) {
            (Dialect::Sqlite, _) | (_, [_, _, ..]) => true,
            (_, [only]) if only.own_type.is_some() => false,
            _ => !matches!(
                self.column.ty,
                ColumnType::Bool | ColumnType::Uuid | ColumnType::Integer { signed: true, .. }
            ),
        }
    }

    /// The type to use. A column without a declared type is text until a value says otherwise.
    pub fn best(&self) -> Candidate {
        let best = self.candidates[0].clone();
        match self.column.ty == ColumnType::Unknown && !self.was_narrowed {
            true => Candidate { verbatim: best.verbatim, ..Candidate::new(ValueKind::Text) },
            false => best,
        }
    }

    /// Drops the candidates that cannot hold this cell.
    pub fn observe(&mut self, cell: Result<Value<'_>, ValueError>) {
        let cell = match cell {
            Ok(Value::Null) => return self.has_null = true,
            Ok(cell) => cell,
            Err(reason) => return self.observe_undecodable(reason),
        };
        self.longest = self.longest.max(match &cell {
            Value::Text(text) | Value::Json(text) => text.chars().count(),
            other => other.heap_size(),
        });
        let (column, dialect) = (self.column, self.dialect);
        if let (Dialect::MySql, ColumnType::Json, Value::Json(text) | Value::Text(text)) =
            (dialect, &column.ty, &cell)
        {
            self.has_json_decimals |= document::numbers(text).any(is_decimal);
        }
        let is_cast =
            |candidate: &Candidate| dialect == Dialect::Postgres && candidate.own_type.is_some();
        let mut fitting = Vec::with_capacity(self.candidates.len());
        for candidate in &mut self.candidates {
            let value = candidate.read(column, &cell);
            if let Some(value) = &value {
                if !fitting.contains(&true) {
                    note_refusals(&mut self.refused_by, dialect, value);
                }
                candidate.verbatim |= !candidate.restores(dialect, column, &cell, value.borrowed());
            }
            fitting.push(value.is_some() || is_cast(candidate));
        }
        if !fitting.contains(&true) {
            // One of MySQL's dates that do not exist.
            let is_date = matches!(column.ty, ColumnType::Date | ColumnType::Timestamp { .. });
            if is_date
                && !self.refused_by.contains(&Backend::Postgres)
                && dialect != Dialect::Postgres
            {
                self.refused_by.push(Backend::Postgres);
            }
            self.has_misfit = true;
            return self.candidates.iter_mut().for_each(|candidate| candidate.verbatim = true);
        }
        self.was_narrowed |= !fitting[0] || column.ty == ColumnType::Unknown;
        let mut fitting = fitting.into_iter();
        self.candidates.retain(|_| fitting.next() == Some(true));
    }

    /// On PostgreSQL, a cast to text reads what the driver cannot decode.
    fn observe_undecodable(&mut self, reason: ValueError) {
        let is_cast = |candidate: &Candidate| candidate.own_type.is_some();
        if self.dialect == Dialect::Postgres && self.candidates.iter().any(is_cast) {
            self.was_narrowed |= !is_cast(&self.candidates[0]);
            self.candidates.retain(is_cast);
        } else {
            self.undecodable.get_or_insert(reason);
        }
    }
}

/// MySQL prints a float with its fewest digits, and a whole one with `.0`.
fn is_decimal(number: &str) -> bool {
    let is_padded = |(_, fraction): (&str, &str)| {
        fraction.len() > 1 && fraction.ends_with('0') && !fraction.contains('e')
    };
    !document::survives_parsing(number) || number.split_once('.').is_some_and(is_padded)
}

fn note_refusals(refused_by: &mut Vec<Backend>, own: Dialect, value: &Value<'_>) {
    for backend in [Backend::Sqlite, Backend::Postgres, Backend::MySql] {
        let is_refused = || match (backend, value) {
            (Backend::Postgres, Value::Text(text)) => text.contains('\0'),
            (Backend::Postgres, Value::Json(text)) => text.contains(r"\u0000"),
            (_, Value::Float(_) | Value::UInt(_)) => {
                storage::portable(backend, value.borrowed()).is_err()
            }
            _ => false,
        };
        if backend != own.backend() && !refused_by.contains(&backend) && is_refused() {
            refused_by.push(backend);
        }
    }
}

/// The type that the column's own suggests.
fn declared(ty: &ColumnType) -> Candidate {
    let plain = Candidate::new;
    let with_places = |kind, digits: u8| Candidate {
        scale: (digits < 6).then_some(digits.into()),
        ..plain(kind)
    };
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
        ColumnType::Decimal { precision, scale } => {
            let digits =
                precision.zip(scale).filter(|&(all, scale)| all > 0 && scale <= DECIMAL_DIGITS);
            let (precision, scale) = digits.unzip();
            Candidate { precision, scale, ..plain(ValueKind::Decimal) }
        }
        ColumnType::Text { len, .. } => {
            Candidate { len: len.filter(|&len| len > 0), ..plain(ValueKind::Text) }
        }
        ColumnType::Enum { ref labels, .. } if !labels.is_empty() => plain(ValueKind::Enum(&[])),
        ColumnType::Bytes { len, .. } => {
            Candidate { len: len.filter(|&len| len > 0), ..plain(ValueKind::Bytes) }
        }
        ColumnType::Uuid => plain(ValueKind::Uuid),
        ColumnType::Date => plain(ValueKind::Date),
        ColumnType::Time { digits } => with_places(ValueKind::Time, digits),
        ColumnType::Timestamp { zoned: true, digits } => with_places(ValueKind::Instant, digits),
        ColumnType::Timestamp { digits, .. } => with_places(ValueKind::DateTime, digits),
        ColumnType::Json => plain(ValueKind::Json),
        ColumnType::Array(ref element) => {
            Candidate { shape: Shape::List, ..plain(declared(element).kind) }
        }
        ColumnType::Enum { .. } | ColumnType::TextOnly | ColumnType::Unknown => {
            plain(ValueKind::Text)
        }
    }
}

fn binary_uuid() -> Candidate {
    Candidate { is_binary: true, ..Candidate::new(ValueKind::Uuid) }
}

/// A server's type is a promise, and only a few hold more than their Rust counterpart.
fn on_server(dialect: Dialect, column: &Column) -> Vec<Candidate> {
    let (usual, text) = (declared(&column.ty), Candidate::text(&column.declared));
    let (on_postgres, oids) = (dialect == Dialect::Postgres, column.postgres_type);
    match &column.ty {
        ColumnType::TextOnly => vec![text],
        _ if NOT_QUITE_TEXT.contains(&oids.element.unwrap_or(oids.base)) => vec![text],
        ColumnType::Array(_) => {
            vec![usual.clone(), Candidate { shape: Shape::ListWithNulls, ..usual }, text]
        }
        ColumnType::Decimal { .. } | ColumnType::Time { .. } | ColumnType::Json => {
            vec![usual, text]
        }
        ColumnType::Date | ColumnType::Timestamp { .. } if on_postgres => vec![usual, text],
        _ if on_postgres => vec![usual],
        ColumnType::Bool => vec![usual, Candidate::new(ValueKind::I8)],
        ColumnType::Bytes { len: Some(16), padded: true } => vec![binary_uuid()],
        ColumnType::Text { len: Some(36), padded: true } => {
            vec![Candidate::new(ValueKind::Uuid), usual]
        }
        // The catalog shows a character that needs four bytes as `?`.
        ColumnType::Enum { labels, .. } if labels.iter().any(|label| label.contains('?')) => {
            vec![Candidate::new(ValueKind::Text)]
        }
        // A server that is not strict stores empty text for what is not in the list.
        ColumnType::Enum { .. } => vec![usual, Candidate::new(ValueKind::Text)],
        _ => vec![usual],
    }
}

/// The column's type for an `sql_type`. On SQLite it is arbitrary text, so only a word of it is taken.
pub(super) fn type_as_sql(dialect: Dialect, column: &Column) -> &str {
    if dialect != Dialect::Sqlite {
        return &column.declared;
    }
    let words =
        column.declared.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    let is_alike = |word: &&str| {
        word.starts_with(char::is_alphabetic)
            && Affinity::of(word) == Affinity::of(&column.declared)
    };
    words.into_iter().find(is_alike).unwrap_or("BLOB")
}

/// Any SQLite column can hold anything.
fn on_sqlite(column: &Column) -> Vec<Candidate> {
    let (plain, usual) = (Candidate::new, declared(&column.ty));
    let guess = |kind| plain(kind).guess();
    let unix = |kind, unit| Candidate { unix: Some(unit), ..plain(kind) };
    let name = type_as_sql(Dialect::Sqlite, column);
    let timestamps = |kind| {
        let counted = [UnixUnit::Seconds, UnixUnit::Millis].map(|unit| unix(kind, unit));
        [guess(kind)].into_iter().chain(counted).chain([plain(kind)])
    };
    let mut candidates = match &column.ty {
        ColumnType::Unknown => {
            vec![guess(ValueKind::I64), guess(ValueKind::F64), guess(ValueKind::Text)]
        }
        ColumnType::Text { .. } => vec![usual, plain(ValueKind::Text), plain(ValueKind::Bytes)],
        ColumnType::Bytes { .. } if column.declared.ends_with("(16)") => {
            vec![binary_uuid(), usual, plain(ValueKind::Bytes)]
        }
        ColumnType::Uuid => vec![usual, binary_uuid()],
        ColumnType::Bool => vec![usual, guess(ValueKind::I64)],
        ColumnType::Integer { .. } => vec![usual, guess(ValueKind::F64)],
        ColumnType::Decimal { .. } => vec![usual, plain(ValueKind::Decimal), guess(ValueKind::F64)],
        ColumnType::Date => [usual].into_iter().chain(timestamps(ValueKind::DateTime)).collect(),
        ColumnType::Timestamp { .. } => timestamps(usual.kind).collect(),
        _ => vec![usual],
    };
    candidates.dedup();
    if column.ty == ColumnType::Unknown {
        candidates.extend([plain(ValueKind::Bytes), plain(ValueKind::Text)]);
    } else {
        candidates.extend([Candidate::text(name), plain(ValueKind::Bytes).declared(name)]);
    }
    candidates
}
