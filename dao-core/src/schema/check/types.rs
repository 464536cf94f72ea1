//! Whether a column's type suits a field. It is an error if ordinary values cannot pass or would
//! compare wrongly, and a warning if only some would be refused or changed.

use super::Severity;
use crate::catalog::{Affinity, Column, ColumnType};
use crate::entity::ColumnDef;
use crate::schema::UuidForm;
use crate::schema::diagram::kind_name;
use crate::sql::{Backend, Dialect, storage};
use crate::value::decimal::{Digits, FLOAT_DIGITS};
use crate::value::{UnixUnit, ValueKind};

type Misfit = Option<(Severity, String)>;

/// The most decimal places that a `rust_decimal::Decimal` has.
const DECIMAL_PLACES: u16 = 28;

pub(in crate::schema) fn misfit(
    dialect: Dialect,
    field: &ColumnDef,
    column: &Column,
    is_written: bool,
) -> Misfit {
    let backend = dialect.backend();
    let pair = Pair { backend, field, is_written, on_server: backend != Backend::Sqlite };
    let (severity, reason) =
        pair.misfit(field.kind(), &column.ty).or_else(|| pair.affinity(&column.declared))?;
    let names_the_column =
        |sql_type| storage::type_name(sql_type).eq_ignore_ascii_case(&column.declared);
    // On SQLite a type's first word can stand for it.
    let is_confirmed = field.dialect_types.of(dialect).is_some_and(|sql_type| {
        names_the_column(sql_type)
            || !pair.on_server && Affinity::of(sql_type) == Affinity::of(&column.declared)
    });
    if severity == Severity::Warning && is_confirmed {
        return None;
    }
    let (kind, declared) = (kind_name(field.kind()), &column.declared);
    Some((severity, format!("the field is {kind} and the column is `{declared}`: {reason}")))
}

/// The JSON parser of MySQL 8.0 gets about one float in ten wrong. That of 9.7 does not.
pub(super) fn may_change_floats(
    (dialect, version): (Dialect, (u32, u32)),
    field: ValueKind,
    column: &ColumnType,
) -> bool {
    use ValueKind::{Array, F32, F64, Json};
    let has_floats = matches!(field, Array(F32 | F64 | Json)) || !matches!(field, Array(_));
    dialect == Dialect::MySql && version < (9, 7) && *column == ColumnType::Json && has_floats
}

fn error(reason: impl Into<String>) -> Misfit {
    Some((Severity::Error, reason.into()))
}

fn warning(reason: impl Into<String>) -> Misfit {
    Some((Severity::Warning, reason.into()))
}

fn incompatible() -> Misfit {
    error("one does not convert to the other")
}

struct Pair<'a> {
    backend: Backend,
    field: &'a ColumnDef,
    is_written: bool,
    /// SQLite enforces no sizes, and has no types of its own for dates and booleans.
    on_server: bool,
}

impl Pair<'_> {
    fn misfit(&self, kind: ValueKind, column: &ColumnType) -> Misfit {
        match (kind, column) {
            (_, ColumnType::Unknown) => None,
            _ if self.field.unix.is_some() => self.unix(column),
            _ if storage::text_cast(self.backend, self.field).is_some() => None,
            (_, ColumnType::TextOnly) | (ValueKind::Text, ColumnType::Array(_)) => error(
                "this type travels as text; use a `String` field and name the type in its `sql_type`",
            ),
            (ValueKind::Array(element), ColumnType::Array(inner)) => self.misfit(*element, inner),
            (ValueKind::Array(_) | ValueKind::Json, ColumnType::Json | ColumnType::Text { .. }) => {
                None
            }
            (ValueKind::Array(_) | ValueKind::Json, _) => incompatible(),
            (ValueKind::Bool, _) => self.boolean(column),
            (ValueKind::F32 | ValueKind::F64, _) => self.float(kind, column),
            (ValueKind::Decimal, _) => self.decimal(column),
            (ValueKind::Text | ValueKind::Char, _) => self.text(column),
            (ValueKind::Enum(variants), _) => self.enumeration(variants, column),
            (ValueKind::Bytes, _) => self.bytes(column),
            (ValueKind::Uuid, _) => self.uuid(column),
            (ValueKind::Date | ValueKind::Time | ValueKind::DateTime | ValueKind::Instant, _) => {
                self.temporal(kind, column)
            }
            _ => self.integer(kind, column),
        }
    }

    fn boolean(&self, column: &ColumnType) -> Misfit {
        match column {
            ColumnType::Bool | ColumnType::Integer { .. } | ColumnType::Decimal { .. } => None,
            ColumnType::Text { .. } if !self.on_server => None,
            ColumnType::Text { .. } => warning("only `0`, `1`, `true` and `false` can be read"),
            _ => incompatible(),
        }
    }

    fn integer(&self, kind: ValueKind, column: &ColumnType) -> Misfit {
        // The widest column that is usual for the field. PostgreSQL has no unsigned types.
        let usual_bits = match (kind, self.backend) {
            (ValueKind::I8 | ValueKind::U8, Backend::MySql) => 8,
            (ValueKind::U16, Backend::MySql)
            | (ValueKind::I8 | ValueKind::U8 | ValueKind::I16, _) => 16,
            (ValueKind::U32, Backend::MySql) | (ValueKind::U16 | ValueKind::I32, _) => 32,
            _ => 64,
        };
        // A foreign key has its parent's type, and a view's sums and counts are always wide.
        let is_own_width = self.on_server && self.is_written && self.field.references.is_none();
        match column {
            ColumnType::Integer { bits, .. } if *bits > usual_bits && is_own_width => {
                warning("its larger values cannot be read; widen the field")
            }
            ColumnType::Integer { .. } | ColumnType::Decimal { scale: None | Some(0), .. } => None,
            ColumnType::Bool if self.backend != Backend::Postgres => None,
            ColumnType::Decimal { .. } | ColumnType::Float { .. } => {
                warning("a value with a fraction cannot be read")
            }
            _ => incompatible(),
        }
    }

    fn float(&self, kind: ValueKind, column: &ColumnType) -> Misfit {
        match (kind, column) {
            (ValueKind::F64, ColumnType::Float { single: true }) => {
                self.rounds("to about 7 digits; use `f32`, or widen the column")
            }
            (ValueKind::F32, ColumnType::Float { single: false }) if self.on_server => {
                warning("a value with more than about 7 digits cannot be read; use `f64`")
            }
            (_, ColumnType::Float { .. } | ColumnType::Decimal { scale: None, .. }) => None,
            (_, ColumnType::Decimal { scale: Some(scale), .. }) => {
                self.rounds(format_args!("to {scale} decimal places; use a `Decimal` with `scale`"))
            }
            (_, ColumnType::Integer { .. }) => self.rounds("to whole numbers"),
            _ => incompatible(),
        }
    }

    fn decimal(&self, column: &ColumnType) -> Misfit {
        let (precision, scale) = match *column {
            ColumnType::Decimal { precision, scale } => (precision, scale),
            ColumnType::Integer { .. } => (None, Some(0)),
            ColumnType::Float { .. } => return self.rounds("to a float's digits"),
            ColumnType::Text { .. } if self.on_server => return warning("it sorts as text"),
            ColumnType::Text { .. } => return None,
            _ => return incompatible(),
        };
        let scale = scale?;
        let whole_digits =
            |precision: Option<u16>, scale: u16| Some(precision?.saturating_sub(scale));
        match self.field.scale {
            Some(own) if own < scale => warning(format!(
                "a value with more than the field's {own} decimal places cannot be read"
            )),
            Some(own) if own == scale => {
                let (own, room) =
                    whole_digits(self.field.precision, own).zip(whole_digits(precision, scale))?;
                (own > room && self.on_server && self.is_written).then_some(())?;
                warning("the field's `precision` is above the column's")
            }
            None if scale >= DECIMAL_PLACES => None,
            _ => self.rounds(format_args!(
                "to {scale} decimal places; with `scale = {scale}` such a write is refused instead"
            )),
        }
    }

    fn text(&self, column: &ColumnType) -> Misfit {
        const FIX: &str = "change the field's type, or confirm the column's with `sql_type`";
        match column {
            ColumnType::Text { len, .. } => self.length(*len),
            ColumnType::Enum { .. } | ColumnType::Json | ColumnType::Uuid => None,
            _ if self.field.sql_type_on(self.backend).is_some() => None,
            ColumnType::Bytes { .. } => warning("bytes that are not UTF-8 cannot be read"),
            // Every other value has a text form.
            _ if !self.is_written => None,
            ColumnType::Bool | ColumnType::Integer { .. } | ColumnType::Float { .. } => {
                error(format!("it does not hold text; {FIX}"))
            }
            _ => warning(format!("only some text can be written; {FIX}")),
        }
    }

    fn enumeration(&self, variants: &[&str], column: &ColumnType) -> Misfit {
        let listed = |names: Vec<&str>| Some(names.join("`, `")).filter(|_| !names.is_empty());
        let (unwritable, unreadable): (Vec<_>, Vec<_>) = match column {
            ColumnType::Text { len: Some(len), .. } if self.on_server => {
                let is_too_long = |name: &&str| name.chars().count() > *len as usize;
                (variants.iter().copied().filter(is_too_long).collect(), Vec::new())
            }
            ColumnType::Text { .. } => return None,
            ColumnType::Enum { labels, .. } => {
                let is_new = |name: &&str| !labels.iter().any(|label| self.is_label(label, name));
                let is_unknown =
                    |label: &&str| !variants.iter().any(|name| self.is_label(label, name));
                (
                    variants.iter().copied().filter(is_new).collect(),
                    labels.iter().map(String::as_str).filter(is_unknown).collect(),
                )
            }
            _ => return incompatible(),
        };
        match (listed(unwritable).filter(|_| self.is_written), listed(unreadable)) {
            (Some(names), None) => error(format!("the column cannot hold `{names}`")),
            (Some(names), Some(labels)) => error(format!(
                "the column cannot hold `{names}`, and the enum has no variant for `{labels}`"
            )),
            (None, labels) => warning(format!("the enum has no variant for `{}`", labels?)),
        }
    }

    /// MySQL's catalog shows a character that needs four bytes as `?`.
    fn is_label(&self, label: &str, variant: &str) -> bool {
        let shown = |letter: char| if letter.len_utf8() == 4 { '?' } else { letter };
        label == variant
            || self.backend == Backend::MySql && label.chars().eq(variant.chars().map(shown))
    }

    fn bytes(&self, column: &ColumnType) -> Misfit {
        match column {
            ColumnType::Bytes { len, .. } => self.length(*len),
            ColumnType::Uuid => None,
            _ if !self.on_server && self.field.sql_type_on(self.backend).is_some() => None,
            ColumnType::Text { .. } if !self.on_server || !self.is_written => None,
            _ => incompatible(),
        }
    }

    fn uuid(&self, column: &ColumnType) -> Misfit {
        let on_postgres = self.backend == Backend::Postgres;
        let form = UuidForm::of(self.backend, self.field);
        match (column, form) {
            (ColumnType::Uuid, _) => None,
            (ColumnType::Bytes { .. }, _) if on_postgres => None,
            (ColumnType::Bytes { len: Some(len), padded }, UuidForm::Bytes)
                if *len < 16 || *padded && *len > 16 =>
            {
                error("a UUID has 16 bytes")
            }
            (ColumnType::Bytes { .. }, UuidForm::Bytes) => None,
            (ColumnType::Bytes { .. }, _) => error(
                "a UUID is written and compared as text, unless the field has `sql_type = \"BINARY(16)\"`",
            ),
            (ColumnType::Text { .. }, UuidForm::Bytes) => {
                error("the field's `sql_type` has it written as bytes; remove that")
            }
            (ColumnType::Text { len: Some(32), .. }, UuidForm::Hyphenated) if !on_postgres => {
                error(
                    "a UUID is written with hyphens, unless the field has `sql_type = \"CHAR(32)\"`",
                )
            }
            (ColumnType::Text { len: Some(..36), .. }, UuidForm::Hyphenated)
            | (ColumnType::Text { len: Some(..32), .. }, UuidForm::Digits) => {
                error("the column is too short")
            }
            (ColumnType::Text { .. }, _) => None,
            _ => incompatible(),
        }
    }

    fn temporal(&self, kind: ValueKind, column: &ColumnType) -> Misfit {
        let fraction = |digits: u8| {
            (u16::from(digits) < self.field.scale.unwrap_or(6)).then_some(())?;
            self.rounds(format_args!(
                "to {digits} of a second's 6 decimal places; with `scale = {digits}` a finer time is refused instead"
            ))
        };
        match (kind, column) {
            (_, ColumnType::Text { .. }) if self.on_server => {
                warning("only text in ISO 8601's form can be read, and it compares as text")
            }
            (_, ColumnType::Text { .. }) | (ValueKind::Date, ColumnType::Date) => None,
            (ValueKind::Time, ColumnType::Time { digits }) => fraction(*digits),
            (ValueKind::Time, _) => incompatible(),
            (ValueKind::Date, ColumnType::Timestamp { .. }) => {
                warning("a value that is not at midnight cannot be read")
            }
            (_, ColumnType::Timestamp { digits, .. }) => fraction(*digits),
            (_, ColumnType::Date) if self.on_server && self.is_written => {
                error("it has no room for the time of day")
            }
            (_, ColumnType::Date) => None,
            (
                _,
                ColumnType::Integer { .. } | ColumnType::Float { .. } | ColumnType::Decimal { .. },
            ) if !self.on_server => {
                self.is_written.then_some(())?;
                warning(
                    "numbers are read as Unix times or Julian days, but text is written; `unix` writes a number",
                )
            }
            (ValueKind::DateTime | ValueKind::Instant, ColumnType::Integer { .. }) => {
                error("a timestamp is stored as a number only with `unix`")
            }
            _ => incompatible(),
        }
    }

    fn unix(&self, column: &ColumnType) -> Misfit {
        match (column, self.field.unix) {
            (ColumnType::Integer { bits: 64, .. } | ColumnType::Decimal { .. }, _) => None,
            (ColumnType::Integer { bits: 32, signed }, Some(UnixUnit::Seconds)) => {
                self.is_written.then_some(())?;
                warning(format!("its seconds end in {}", if *signed { 2038 } else { 2106 }))
            }
            (ColumnType::Integer { .. }, _) => error("it is too small for a Unix time"),
            (ColumnType::Float { single: false }, _) => {
                warning("a number with a fraction cannot be read")
            }
            (ColumnType::Date | ColumnType::Timestamp { .. }, _) if !self.on_server => None,
            _ => error("with `unix`, a number is written and read"),
        }
    }

    fn length(&self, room: Option<u32>) -> Misfit {
        let (own, room) = self.field.len.zip(room).filter(|_| self.on_server && self.is_written)?;
        (own > room).then_some(())?;
        warning(format!("the field's `len` of {own} is above the column's"))
    }

    fn rounds(&self, how: impl std::fmt::Display) -> Misfit {
        (self.on_server && self.is_written).then_some(())?;
        warning(format!("it holds values only {how}"))
    }

    /// What SQLite does to a value whatever the column's name for its type suggests.
    fn affinity(&self, declared: &str) -> Misfit {
        let is_numeric = Affinity::of(declared).makes_numbers();
        (!self.on_server && self.is_written && is_numeric).then_some(())?;
        let may_look_numeric = match self.field.kind() {
            ValueKind::Text | ValueKind::Json => true,
            ValueKind::Uuid => UuidForm::of(self.backend, self.field) == UuidForm::Digits,
            ValueKind::Enum(names) => names.iter().any(|name| Digits::parse(name.trim()).is_some()),
            ValueKind::Decimal if storage::is_sqlite_text(self.field) => true,
            ValueKind::Decimal
                if self.field.precision.is_some_and(|n| usize::from(n) > FLOAT_DIGITS) =>
            {
                return warning("it cannot keep more than 15 digits; a TEXT column can");
            }
            _ => false,
        };
        may_look_numeric.then_some(())?;
        warning(
            "SQLite would turn text such as `007` into a number, so that is refused; a TEXT column keeps it",
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_older_mysql_changes_the_floats_in_a_document() {
        let (old, json) = ((Dialect::MySql, (8, 0)), &ColumnType::Json);
        assert!(may_change_floats(old, ValueKind::Json, json));
        assert!(may_change_floats(old, ValueKind::Array(&ValueKind::F64), json));
        assert!(!may_change_floats(old, ValueKind::Array(&ValueKind::I64), json));
        assert!(!may_change_floats(old, ValueKind::Json, &ColumnType::Bool));
        assert!(!may_change_floats((Dialect::MySql, (9, 7)), ValueKind::Json, json));
        assert!(!may_change_floats((Dialect::MariaDb, (8, 0)), ValueKind::Json, json));
    }
}
