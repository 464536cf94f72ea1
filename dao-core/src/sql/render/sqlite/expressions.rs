//! Computed values, which the [functions](super::functions) of our own work out exactly.
//!
//! A computed decimal is its shortest text, a date or a timestamp is `YYYY-MM-DD HH:MM:SS.ffffff` in
//! UTC, a time is the end of that, and a UUID is its text in lower case.

use super::{Sqlite, dates};
use crate::catalog::{Quirk, is_text};
use crate::entity::ColumnDef;
use crate::sql::render::{Expressions, SqlWriter, Term};
use crate::sql::{Aggregate, Arithmetic, DatePart, JsonStep, Period, TextMatch, storage};
use crate::value::{Value, ValueKind};

/// The function that brings a cell of this kind to its computed form.
fn reader(kind: ValueKind) -> &'static str {
    match kind {
        ValueKind::Bool => "dao_bool",
        ValueKind::F32 => "dao_f32",
        ValueKind::F64 => "dao_float",
        ValueKind::Decimal => "dao_decimal",
        ValueKind::Uuid => "dao_uuid",
        ValueKind::Time => "dao_time",
        ValueKind::Bytes => "dao_bytes",
        ValueKind::Json | ValueKind::Array(_) => "dao_json",
        _ if kind.is_integer() => "dao_integer",
        _ if dates::is_date(kind) => "dao_moment",
        _ => "dao_text",
    }
}

/// Writes a date for a function, which reads every spelling itself.
fn moment(sql: &mut SqlWriter, date: Term<'_>) {
    if date.field.unix.is_some() { sql.typed(date) } else { sql.raw(date) }.push(")");
}

impl Expressions for Sqlite {
    fn has_one_spelling(&self, field: &ColumnDef, quirk: Option<&Quirk>) -> bool {
        let kind = field.stored_kind();
        field.unix.is_some()
            || (kind.is_integer() || kind == ValueKind::F64)
                && !matches!(quirk, Some(Quirk::Converts(_)))
    }

    fn collates_only_columns(&self) -> bool {
        true
    }

    fn typed(&self, sql: &mut SqlWriter, term: Term<'_>) {
        let (kind, converts) = (term.kind(), matches!(sql.quirk(term), Some(Quirk::Converts(_))));
        match (term.field.unix, term.field.scale) {
            _ if !term.is_stored() => sql.raw(term),
            (Some(unit), _) => {
                sql.push_call("dao_unix(").raw(term).push(", ").push_number(unit.places()).push(")")
            }
            _ if sql.has_one_spelling(term) => sql.raw(term),
            // This keeps the column's collation.
            _ if is_text(kind) && !converts => sql.template(term, "CAST(@ AS TEXT)"),
            (_, Some(scale)) if kind == ValueKind::Decimal => {
                sql.push_call("dao_scaled(").raw(term).push(", ").push_number(scale).push(")")
            }
            _ => sql.push_call(reader(kind)).template(term, "(@)"),
        };
    }

    fn value(&self, sql: &mut SqlWriter, term: Term<'_>, value: &Value<'_>) {
        let value = match value {
            Value::UInt(_) => sql.checked(term, storage::portable(sql.backend, value.borrowed())),
            _ => Some(sql.operand_value(term, value)),
        };
        sql.bind(value.unwrap_or(Value::Null));
    }

    fn collation(&self, kind: ValueKind) -> &'static str {
        if kind == ValueKind::Decimal { " COLLATE dao_decimal" } else { "" }
    }

    fn number(&self, sql: &mut SqlWriter, term: Term<'_>, kind: ValueKind) {
        match (term.kind(), kind) {
            (ValueKind::F32, ValueKind::F64) => sql.push_call("dao_widened(").raw(term).push(")"),
            _ => sql.typed(term),
        };
    }

    fn arithmetic(
        &self,
        sql: &mut SqlWriter,
        op: Arithmetic,
        terms: [Term<'_>; 2],
        kind: ValueKind,
    ) {
        sql.push_call(reader(kind)).push(match op {
            Arithmetic::Add => "_add(",
            Arithmetic::Subtract => "_subtract(",
            Arithmetic::Multiply => "_multiply(",
            Arithmetic::Divide => "_divide(",
        });
        sql.separated(", ", terms, |sql, term| self.number(sql, term, kind)).push(")");
    }

    fn is_same(&self) -> &'static str {
        " IS "
    }

    /// SQLite's own functions stop at a NUL.
    fn char_count(&self, sql: &mut SqlWriter, text: Term<'_>) {
        sql.push_call("dao_char_count(").typed(text).push(")");
    }

    fn substring(&self, sql: &mut SqlWriter, text: Term<'_>, first: i64, length: i64) {
        sql.push_call("dao_substring(").typed(text).push(", ").bind(Value::Int(first - 1));
        sql.push(", ").bind(Value::Int(length)).push(")");
    }

    fn text_of(&self, sql: &mut SqlWriter, how: TextMatch, text: Term<'_>, part: Term<'_>) {
        let (call, test) = match how {
            TextMatch::EndsWith => ("dao_ends_with(", ")"),
            TextMatch::StartsWith => ("instr(", ") = 1"),
            _ => ("instr(", ") > 0"),
        };
        sql.push_call(call).typed(text).push(", ").typed(part).push(test);
    }

    fn date_part(&self, sql: &mut SqlWriter, part: DatePart, date: Term<'_>) {
        moment(sql.push_call("dao_").push(part.name()).push("("), date);
    }

    fn start_of(&self, sql: &mut SqlWriter, period: Period, date: Term<'_>) {
        moment(sql.push_call("dao_start_of_").push(period.name()).push("("), date);
    }

    fn has(&self, sql: &mut SqlWriter, list: Term<'_>, element: &Value<'_>, kind: ValueKind) {
        let element = crate::value::json::array_text(std::slice::from_ref(element));
        sql.push_call("dao_has(").raw(list).push(", ").bind_text(&element);
        sql.push(", '").push(reader(kind)).push("')");
    }

    fn json_at(&self, sql: &mut SqlWriter, document: Term<'_>, path: &[JsonStep], kind: ValueKind) {
        let step = |step: &JsonStep| match step {
            JsonStep::Key(key) => serde_json::Value::from(key.as_str()),
            JsonStep::Index(index) => serde_json::Value::from(*index),
        };
        let path = serde_json::Value::from_iter(path.iter().map(step)).to_string();
        sql.push_call("dao_json_at(").raw(document).push(", ").bind_text(&path);
        sql.push(", '").push(reader(kind)).push("')");
    }

    fn fragment(&self, sql: &mut SqlWriter, kind: ValueKind, text: &mut dyn FnMut(&mut SqlWriter)) {
        let is_ready = is_text(kind) || kind.is_integer() || kind == ValueKind::F64;
        text(sql.push_call(if is_ready { "" } else { reader(kind) }).push("("));
        sql.push(")");
    }

    /// A decimal may be text, which the user's SQL would compare and sort as text.
    fn in_fragment(&self, sql: &mut SqlWriter, term: Term<'_>) {
        sql.template(
            term,
            if term.kind() == ValueKind::Decimal { "CAST(@ AS NUMERIC)" } else { "@" },
        );
    }

    /// SQLite's own `sum` goes on in floats once it meets one, and overflows on the way to a sum
    /// that fits.
    fn sum(&self, sql: &mut SqlWriter, aggregate: &Aggregate, of: Term<'_>, kind: ValueKind) {
        if kind == ValueKind::F64 {
            sql.call("total(", aggregate, &|sql| self.number(sql, of, kind));
            return;
        }
        sql.push_call(reader(kind)).call("_sum(", aggregate, &|sql| {
            match of.field.scale.filter(|_| of.is_stored()) {
                Some(scale) => sql.raw(of).push(", ").push_number(scale),
                None => sql.raw(of),
            };
        });
    }

    /// With the cast around it, text is sorted in two copies, and no index can give the groups.
    fn groups_cells_first(&self, sql: &SqlWriter, key: Term<'_>) -> bool {
        let is_in_a_table = key.origin.is_some_and(|(entity, _)| !entity.view);
        is_in_a_table && is_text(key.kind()) && sql.quirk(key).is_none()
    }

    fn raise(&self, sql: &mut SqlWriter, marker: &str, _: Term<'_>) {
        sql.push_call("dao_fail('").push(marker).push("')");
    }
}
