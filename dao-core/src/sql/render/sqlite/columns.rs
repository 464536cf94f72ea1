//! Comparing and sorting columns in plain SQL, so that their indexes can serve.

use super::{Sqlite, dates, decimals};
use crate::catalog::{Affinity, Quirk, is_text};
use crate::entity::Role;
use crate::sql::render::keys::Tie;
use crate::sql::render::list::Listed;
use crate::sql::render::order::direction;
use crate::sql::render::pattern::{LONGEST_PATTERN, Pattern, glob};
use crate::sql::render::spellings::{AlsoHolds, Cells, or_null, other_f32, other_uuids, words};
use crate::sql::render::{Columns, Converted, SqlWriter, Term};
use crate::sql::{Backend, Comparison, TextMatch, storage};
use crate::value::decimal::Digits;
use crate::value::{Value, ValueError, ValueKind};

/// The number in a cell that may be text, or NULL.
const FLOAT: &str = "CASE WHEN @ = CAST(@ AS NUMERIC) THEN CAST(@ AS NUMERIC) END";

/// What a term is sorted by.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SortKey {
    Stored,
    Date,
    Decimal,
    Computed,
}

impl SortKey {
    pub fn of(term: Term<'_>) -> Self {
        let field = term.field;
        // The library writes these in one spelling, whose text sorts as the dates do.
        let is_ours = matches!(field.role, Role::CreatedAt | Role::UpdatedAt | Role::DeletedAt);
        let may_be_text =
            || field.sql_type_on(Backend::Sqlite).is_none() || storage::is_sqlite_text(field);
        match term.kind() {
            _ if !term.is_stored() || term.ignores_case() => Self::Computed,
            ValueKind::Decimal if may_be_text() => Self::Decimal,
            kind if dates::is_date(kind) && !is_ours => Self::Date,
            _ => Self::Stored,
        }
    }
}

impl Columns for Sqlite {
    fn comparable(&self, sql: &mut SqlWriter, term: Term<'_>) {
        if term.ignores_case() {
            return self.without_case(sql, term);
        }
        match term.kind() {
            kind if !term.is_stored() => sql.raw(term).collated(kind),
            ValueKind::Decimal => sql.template(term, &decimals::key_of(term.field)),
            ValueKind::Time => sql.template(term, dates::TIME_KEY),
            kind if dates::is_date(kind) => sql.template(term, &dates::KEY),
            ValueKind::F32 | ValueKind::F64
                if matches!(sql.quirk(term), Some(Quirk::Converts(_))) =>
            {
                sql.template(term, FLOAT)
            }
            _ => sql.raw(term),
        };
    }

    fn without_case(&self, sql: &mut SqlWriter, text: Term<'_>) {
        sql.template(text, "@ COLLATE NOCASE");
    }

    fn operand_value<'a>(
        &self,
        sql: &SqlWriter,
        term: Term<'_>,
        value: &'a Value<'_>,
    ) -> Converted<'a> {
        let text = |text: String| Value::Text(text.into());
        match (term.kind(), value) {
            (_, Value::Null) => Ok(Value::Null),
            (ValueKind::Decimal, _) => Digits::from_value(value).map(|digits| {
                text(if term.is_stored() { decimals::key(&digits) } else { digits.to_text(0) })
            }),
            (ValueKind::Time, _) => {
                value.to_time().map(|time| text(dates::with_fraction(time.to_string())))
            }
            (kind, _) if dates::is_date(kind) => {
                value.to_date_time().map(|at| text(dates::with_fraction(at.to_sql_text())))
            }
            // Larger than any integer there.
            (_, Value::UInt(number)) => Ok(Value::Float(*number as f64)),
            _ => sql.in_form_of(term, value),
        }
    }

    fn equality_operand<'a>(
        &self,
        sql: &SqlWriter,
        term: Term<'_>,
        value: &'a Value<'_>,
    ) -> Converted<'a> {
        match (value, sql.quirk(term)) {
            (Value::Float(float), _) if float.is_nan() => Ok(Value::Null),
            // The column would take this text for a number that reads as other text.
            (Value::Text(text), Some(Quirk::Converts(affinity)))
                if affinity.number(text).is_some_and(|number| number.to_string() != *text) =>
            {
                Ok(Value::Null)
            }
            _ => self.operand_value(sql, term, value),
        }
    }

    fn compare(&self, sql: &mut SqlWriter, term: Term<'_>, op: Comparison, value: &Value<'_>) {
        match term.kind() {
            ValueKind::Decimal => decimals::compare(sql, term, op, value),
            kind if dates::is_date(kind) => dates::compare(sql, term, op, value),
            _ => sql.compare_plainly(term, op, value),
        }
    }

    /// A `+` leaves all converting to the key. The rest is for the index of the other column, in
    /// which numbers come before text.
    fn as_the_key_compares(&self, sql: &mut SqlWriter, Tie { key, referring, seeks_key }: Tie<'_>) {
        sql.push("(");
        match sql.quirk(referring) {
            _ if seeks_key => &mut *sql,
            Some(Quirk::Converts(Affinity::None)) => {
                sql.raw(key).template(referring, " = @ OR @ < '' AND ")
            }
            _ => sql.raw(key).template(referring, " = @ AND "),
        };
        sql.raw(key).template(referring, " = +@)");
    }

    /// A row in our spelling costs no more, and is the only one meant if it has a twin.
    fn is_key(&self, sql: &mut SqlWriter, term: Term<'_>, own: Value<'_>, others: Cells) {
        if others.is_empty() || term.ignores_case() {
            return sql.is_spelt(term, own, others);
        }
        let entity = sql.root;
        sql.template(term, "@ = coalesce((SELECT @ FROM ").table(entity);
        sql.template(term, " WHERE @ = ").operand(term, own);
        sql.template(term, "), (SELECT @ FROM ").table(entity).push(" WHERE ");
        sql.is_among(term, others).push("))");
    }

    fn other_spellings(&self, term: Term<'_>, quirk: Option<&Quirk>, value: &Value<'_>) -> Cells {
        let own = |value| storage::for_column(Backend::Sqlite, term.field, value).ok();
        match term.kind() {
            ValueKind::Uuid => other_uuids(value, own(Value::Uuid([0; 16])), AlsoHolds::Anything),
            ValueKind::Bool => words(value),
            ValueKind::F32 => other_f32(value, f64::from),
            ValueKind::Bytes => {
                vec![or_null(value.as_text().map(|text| Value::Text(text.to_owned().into())))]
            }
            kind if is_text(kind) => {
                let text = value.as_text();
                let bytes = text.map(|text| Value::Bytes(text.as_bytes().to_vec().into()));
                let number = quirk.map(|_| or_null(text.and_then(number_read_as)));
                [or_null(bytes)].into_iter().chain(number).collect()
            }
            kind if kind.is_integer() && quirk.is_some() => {
                let number = own(value.borrowed()).filter(|number| !number.is_null());
                vec![or_null(number.map(|number| Value::Text(number.to_string().into())))]
            }
            _ => Vec::new(),
        }
    }

    fn when_held(&self, sql: &mut SqlWriter, term: Term<'_>, value: &Value<'_>) -> bool {
        let kind = term.kind();
        if !(matches!(kind, ValueKind::Time | ValueKind::Decimal) || dates::is_date(kind)) {
            return sql.when_spelt(term, value);
        }
        // A cheap test comes first, to spare most rows the cost of a key.
        sql.template(term, "CASE WHEN @ IS NOT ").stored(term, value.borrowed()).push(" AND ");
        match kind {
            ValueKind::Time => sql.template(term, dates::TIME_KEY),
            ValueKind::Decimal => {
                sql.template(
                    term,
                    if term.field.scale.is_some() { "" } else { "typeof(@) = 'text' AND " },
                );
                sql.template(term, "@ = CAST(@ AS NUMERIC) AND abs(@ - 1.0 * ")
                    .stored(term, value.borrowed());
                sql.template(term, ") <= abs(@ * 1e-13) AND ").comparable(term)
            }
            _ => sql.template(term, &dates::QUIET_KEY),
        };
        let operand = sql.operand_value(term, value);
        sql.push(" = ").operand(term, operand);
        true
    }

    fn list(&self, sql: &mut SqlWriter, terms: &[Term<'_>], values: &[Value<'static>]) {
        if let [term] = *terms {
            decimals::long_floats_or(sql, term, values);
        }
        for (position, &term) in terms.iter().enumerate() {
            dates::days_and(sql, term, values.iter().skip(position).step_by(terms.len()));
        }
        let operands = sql.spelt_rows(terms, values);
        let around = if terms.len() > 1 { ["(SELECT * FROM (VALUES ", "))"] } else { ["(", ")"] };
        Listed::new(sql, terms, &operands, Some(1)).write(sql, around);
    }

    fn text_match(&self, sql: &mut SqlWriter, term: Term<'_>, pattern: &Pattern<'_>) {
        let Pattern { how, text, pieces, ignores_case } = pattern;
        // `GLOB` can use an index for a prefix, but stops reading at a NUL.
        let suits_glob = !text.contains('\0') && pieces.len() <= LONGEST_PATTERN + 2;
        match how {
            TextMatch::Contains if !ignores_case => {
                sql.template(term, "instr(@, ").bind_text(text).push(") > 0")
            }
            TextMatch::EndsWith if !ignores_case => {
                sql.template(term, "substr(CAST(@ AS BLOB), -length(CAST(").bind_text(text);
                sql.push(" AS BLOB))) = CAST(").bind_text(text).push(" AS BLOB)")
            }
            _ if suits_glob => {
                sql.template(term, "@ GLOB ").bind_text(&glob(pieces, *ignores_case))
            }
            TextMatch::StartsWith if !ignores_case => {
                sql.template(term, "instr(@, ").bind_text(text).push(") = 1")
            }
            _ => sql.fail(
                term.error(ValueError::new("a pattern on SQLite cannot hold the NUL character")),
            ),
        };
    }

    fn sort_key(&self, sql: &mut SqlWriter, term: Term<'_>, descending: bool) {
        let direction = direction(descending);
        match SortKey::of(term) {
            SortKey::Stored => _ = sql.raw(term).push(direction),
            SortKey::Date | SortKey::Computed => _ = sql.comparable(term).push(direction),
            SortKey::Decimal => decimals::order(sql, term, direction),
        }
    }

    fn sorts(&self, sql: &mut SqlWriter, term: Term<'_>, op: Comparison, cell: &Value<'_>) {
        match SortKey::of(term) {
            SortKey::Date => dates::compare(sql, term, op, cell),
            SortKey::Decimal => decimals::sorts(sql, term, op, cell),
            SortKey::Computed => _ = sql.compare_with_operand(term, op, cell),
            SortKey::Stored => {
                let cell = sql.sendable(term, cell);
                sql.raw(term).push(op.sign()).stored(term, cell);
            }
        }
    }
}

/// The number that a text field reads as exactly this text.
fn number_read_as(text: &str) -> Option<Value<'static>> {
    let number = text.parse().map(Value::Int).or_else(|_| text.parse().map(Value::Float)).ok()?;
    (text != "NaN" && number.to_string() == text).then_some(number)
}
