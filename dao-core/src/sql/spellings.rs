//! A field reads one value from several cells: a UUID in either case or as bytes, `true` as 1 or as
//! `t`. Whatever was read must be found again, and writing it back must not change its cell.

use super::{Backend, SqlWriter, sqlite_dates, storage};
use crate::catalog::{ColumnType, Quirk, is_text};
use crate::entity::Role;
use crate::error::Result;
use crate::value::convert::widen;
use crate::value::{Value, ValueKind};

const TRUE: [&str; 5] = ["1", "t", "true", "True", "TRUE"];
const FALSE: [&str; 5] = ["0", "f", "false", "False", "FALSE"];

type Cells = Vec<Value<'static>>;

impl SqlWriter {
    /// The cells that read as a value, other than the one that we write for it. Without a quirk,
    /// their number depends only on the field, so a value that lacks a spelling has NULL for it.
    pub fn all_other_spellings(&self, column: usize, value: &Value<'_>) -> Cells {
        let quirk = self.quirk(column).filter(|quirk| **quirk != Quirk::HasOneSpelling);
        let field = &self.entity.columns[column];
        let (kind, on_sqlite) = (field.stored_kind(), self.backend == Backend::Sqlite);
        let or_null = |cell: Option<Value<'static>>| cell.unwrap_or(Value::Null);
        match (kind, quirk) {
            (_, None) if self.backend == Backend::Postgres => Vec::new(),
            (ValueKind::Uuid, _) => self.other_uuids(column, value),
            (ValueKind::Bool, _) if on_sqlite || quirk.is_some() => {
                let words = value.to_bool().ok().map(|flag| if flag { TRUE } else { FALSE });
                (0..TRUE.len())
                    .map(|at| or_null(words.map(|it| Value::Text(it[at].into()))))
                    .collect()
            }
            // Its digits, and its binary value. We write the second on MySQL alone.
            (ValueKind::F32, _) => {
                let other = |it| if self.backend == Backend::MySql { widen(it) } else { it.into() };
                let float = value.to_f32().ok().filter(|float| float.is_finite());
                vec![or_null(float.map(other).map(Value::Float))]
            }
            (_, Some(Quirk::Holds(ColumnType::Float { single: true }))) => {
                let digits =
                    value.to_f64().ok().filter(|it| it.is_finite() && widen(*it as f32) == *it);
                vec![or_null(digits.map(|it| Value::Float((it as f32).into())))]
            }
            _ if !on_sqlite => Vec::new(),
            (ValueKind::Bytes, _) => {
                vec![or_null(value.as_text().map(|text| Value::Text(text.to_owned().into())))]
            }
            _ if is_text(kind) => {
                let text = value.as_text();
                let bytes = text.map(|text| Value::Bytes(text.as_bytes().to_vec().into()));
                let number = quirk.map(|_| or_null(text.and_then(number_read_as)));
                [or_null(bytes)].into_iter().chain(number).collect()
            }
            (_, Some(_)) if kind.is_integer() => {
                let number = storage::for_column(self.backend, field, value.borrowed()).ok();
                let number = number.filter(|number| !number.is_null());
                vec![or_null(number.map(|number| Value::Text(number.to_string().into())))]
            }
            _ => Vec::new(),
        }
    }

    /// Those of them that a search looks for.
    fn other_spellings(&self, column: usize, value: &Value<'_>) -> Cells {
        match self.quirk(column) {
            Some(Quirk::HasOneSpelling) => Vec::new(),
            _ => self.all_other_spellings(column, value),
        }
    }

    fn other_uuids(&self, column: usize, value: &Value<'_>) -> Cells {
        let uuid = value.to_uuid().ok();
        let text = Value::Uuid(uuid.unwrap_or_default()).to_string();
        let [bytes, text_as_bytes] = [&uuid.unwrap_or_default(), text.as_bytes()]
            .map(|bytes| Value::Bytes(bytes.to_vec().into()));
        let bare = text.replace('-', "");
        let [upper, upper_digits, hyphenated, digits] =
            [text.to_ascii_uppercase(), bare.to_ascii_uppercase(), text, bare]
                .map(|text| Value::Text(text.into()));
        let field = &self.entity.columns[column];
        let on_sqlite = self.backend == Backend::Sqlite;
        let holds_bytes =
            matches!(self.quirk(column), Some(Quirk::Holds(ColumnType::Bytes { .. })));
        let bytes = (on_sqlite || holds_bytes).then_some(bytes);
        let mut others = vec![upper, upper_digits];
        match storage::for_column(self.backend, field, Value::Uuid([0; 16])) {
            Ok(Value::Bytes(_)) if on_sqlite => others.extend([hyphenated, digits]),
            Ok(Value::Bytes(_)) => others.clear(),
            Ok(Value::Text(_)) => others.extend([hyphenated].into_iter().chain(bytes)),
            _ => others.extend([digits].into_iter().chain(bytes)),
        }
        others.extend(on_sqlite.then_some(text_as_bytes));
        if uuid.is_none() {
            others.fill(Value::Null);
        }
        others
    }

    /// The column holds the value, in any spelling.
    pub(super) fn equals(&mut self, column: usize, value: &Value<'_>) -> Result<()> {
        let (own, others) =
            (self.equality_operand(column, value)?, self.other_spellings(column, value));
        let is_key = self.entity.key == [column] && !self.entity.view && !self.in_subquery;
        let is_plain_text =
            is_text(self.entity.columns[column].kind()) && self.quirk(column).is_none();
        if !others.is_empty() && is_key && self.backend == Backend::Sqlite {
            // A row in our spelling costs no more, and is the only one meant if it has a twin.
            self.expression(column, "@ = coalesce((SELECT @ FROM ").table();
            self.expression(column, " WHERE @ = ").operand(column, own);
            self.expression(column, "), (SELECT @ FROM ").table().push(" WHERE ");
            self.is_among(column, others).push("))");
        } else if !others.is_empty() {
            self.is_among(column, [own].into_iter().chain(others));
        } else if is_key && is_plain_text && self.backend == Backend::MySql {
            // If the column has become a number since we looked, `abc` must not find row 0.
            self.expression(column, "(@ = ").operand(column, own.borrowed());
            self.expression(column, " AND CONCAT(@) = ").operand(column, own).push(")");
        } else {
            self.comparable(column).push(" = ").operand(column, own);
        }
        Ok(())
    }

    fn is_among<'v>(
        &mut self,
        column: usize,
        cells: impl IntoIterator<Item = Value<'v>>,
    ) -> &mut Self {
        self.comparable(column).push(" IN (");
        self.separated(", ", cells, |sql, cell| _ = sql.operand(column, cell)).push(")")
    }

    /// The operands for rows of values, with a row for each way to spell each.
    pub(super) fn spelt_rows<'v>(
        &self,
        columns: &[usize],
        values: &'v [Value<'static>],
    ) -> Result<Vec<Value<'v>>> {
        let mut operands = Vec::with_capacity(values.len());
        for row in values.chunks(columns.len()) {
            let start = operands.len();
            for (&column, value) in columns.iter().zip(row) {
                operands.push(self.equality_operand(column, value)?);
            }
            for (position, (&column, value)) in columns.iter().zip(row).enumerate() {
                let so_far = start..operands.len();
                for other in self.other_spellings(column, value).iter().filter(|it| !it.is_null()) {
                    let copies = operands.len();
                    operands.extend_from_within(so_far.clone());
                    for cell in operands[copies + position..].iter_mut().step_by(columns.len()) {
                        cell.clone_from(other);
                    }
                }
            }
        }
        Ok(operands)
    }

    /// The right side of an assignment of a stored value. A cell that reads as that stays as it is.
    pub fn unless_held(&mut self, column: usize, value: Value<'_>) -> Result<&mut Self> {
        let field = &self.entity.columns[column];
        let (kind, on_sqlite) = (field.stored_kind(), self.backend == Backend::Sqlite);
        let is_float = matches!(kind, ValueKind::F32 | ValueKind::F64);
        let may_be_text = match self.quirk(column) {
            Some(Quirk::Holds(ty)) => matches!(ty, ColumnType::Text { .. }),
            quirk => quirk.is_some(),
        };
        let is_ours = !matches!(field.role, Role::Plain | Role::Generated);
        // A cheap test comes first, to spare most rows the cost of a key.
        let differs = |sql: &mut Self| {
            sql.expression(column, "CASE WHEN @ IS NOT ")
                .stored(column, value.borrowed())
                .push(" AND ");
        };
        match kind {
            _ if is_ours => return Ok(self.stored(column, value)),
            _ if on_sqlite && (kind == ValueKind::Time || sqlite_dates::is_date(kind)) => {
                differs(self);
                let is_time = kind == ValueKind::Time;
                self.expression(
                    column,
                    if is_time { sqlite_dates::TIME_KEY } else { &sqlite_dates::QUIET_KEY },
                );
            }
            ValueKind::Decimal if on_sqlite => {
                differs(self);
                let is_spelt = if field.scale.is_some() { "" } else { "typeof(@) = 'text' AND " };
                self.expression(column, is_spelt)
                    .expression(column, "@ = CAST(@ AS NUMERIC) AND abs(@ - 1.0 * ");
                self.stored(column, value.borrowed())
                    .expression(column, ") <= abs(@ * 1e-13) AND ");
                self.comparable(column);
            }
            _ if may_be_text && (is_float || kind == ValueKind::Decimal) => {
                self.push("CASE WHEN ").comparable(column);
            }
            _ => {
                let others = self.all_other_spellings(column, &value);
                if others.is_empty() {
                    return Ok(self.stored(column, value));
                }
                self.push("CASE WHEN ").is_among(column, others);
                return Ok(self
                    .expression(column, " THEN @ ELSE ")
                    .stored(column, value)
                    .push(" END"));
            }
        }
        let operand = self.operand_value(column, &value)?;
        self.push(" = ").operand(column, operand);
        Ok(self.expression(column, " THEN @ ELSE ").stored(column, value).push(" END"))
    }

    /// Whether a SQLite column would take this text for a number that reads as other text.
    pub(super) fn is_taken_for_another(&self, column: usize, text: &str) -> bool {
        let Some(Quirk::Converts(affinity)) = self.quirk(column) else { return false };
        affinity.number(text).is_some_and(|number| number.to_string() != text)
    }
}

/// The number in a cell that may be text, or NULL.
pub(super) const SQLITE_FLOAT: &str =
    "CASE WHEN @ = CAST(@ AS NUMERIC) THEN CAST(@ AS NUMERIC) END";

/// The number that a text field reads as exactly this text.
fn number_read_as(text: &str) -> Option<Value<'static>> {
    let number = text.parse().map(Value::Int).or_else(|_| text.parse().map(Value::Float)).ok()?;
    (text != "NaN" && number.to_string() == text).then_some(number)
}
