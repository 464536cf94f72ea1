//! Computed values, each cast to one type for its kind. An instant is a `timestamp` in UTC.

use super::{OWN_TEXT, Postgres, compares_as_text, text_cast};
use crate::catalog::Quirk;
use crate::entity::ColumnDef;
use crate::sql::render::{Expressions, SqlWriter, Term};
use crate::sql::tree::QUOTIENT_PLACES;
use crate::sql::{
    Aggregate, Arithmetic, Backend, DatePart, Function, JsonStep, Param, Period, TextMatch, storage,
};
use crate::value::{UnixUnit, Value, ValueKind};

fn cast_to(kind: ValueKind) -> &'static str {
    match kind {
        ValueKind::U64 | ValueKind::Decimal => "::numeric",
        ValueKind::Bool => "::bool",
        ValueKind::F32 => "::float4",
        ValueKind::F64 => "::float8",
        ValueKind::Bytes => "::bytea",
        ValueKind::Uuid => "::uuid",
        ValueKind::Date => "::date",
        ValueKind::Time => "::time",
        ValueKind::DateTime | ValueKind::Instant => "::timestamp",
        ValueKind::Json => "::jsonb",
        ValueKind::Array(_) => "",
        _ if kind.is_integer() => "::int8",
        _ => "::text",
    }
}

/// Whether a text field's column has another type, and one with an order.
fn has_other_type(sql: &SqlWriter, term: Term<'_>) -> bool {
    let is_converted = term.kind() == ValueKind::Text && sql.computes_otherwise(term);
    (is_converted || text_cast(term).is_some()) && !compares_as_text(term)
}

impl Expressions for Postgres {
    fn has_one_spelling(&self, field: &ColumnDef, quirk: Option<&Quirk>) -> bool {
        quirk.is_none() && !storage::compares_as_text(Backend::Postgres, field)
    }

    fn is_plain(&self, field: &ColumnDef) -> bool {
        storage::text_cast(Backend::Postgres, field).is_none()
    }

    fn sorts_by_type(&self, sql: &SqlWriter, term: Term<'_>) -> bool {
        term.is_stored() && matches!(term.kind(), ValueKind::Enum(_)) || has_other_type(sql, term)
    }

    fn typed(&self, sql: &mut SqlWriter, term: Term<'_>) {
        match (term.kind(), term.field.unix) {
            (_, Some(UnixUnit::Seconds)) => sql.template(term, "('epoch'::timestamp + @ * interval '1 s')"),
            // An interval is multiplied as a float, which has no room for all the milliseconds.
            (_, Some(UnixUnit::Millis)) => sql.template(
                term,
                "('epoch'::timestamp + @::int8 / 1000 * interval '1 s' + @::int8 % 1000 * interval '1 ms')",
            ),
            _ if text_cast(term).is_some() => sql.push("(").template(term, OWN_TEXT).push(")"),
            // A float means its shortest digits.
            (kind, _) if kind.is_number() && sql.computes_otherwise(term) => {
                sql.template(term, "@::text").push(cast_to(kind))
            }
            // Not every integer type can be cast to `bool`.
            (ValueKind::Bool, _) => sql.template(term, "@::text::bool"),
            (kind, _) if kind.is_timestamp() && !sql.facts.is_in_utc => sql.template(
                term,
                "(CASE WHEN pg_typeof(@) = 'timestamptz'::regtype \
                 THEN timezone('UTC', @::timestamptz) ELSE @::timestamp END)",
            ),
            (kind, _) => sql.raw(term).push(cast_to(kind)),
        };
    }

    fn value(&self, sql: &mut SqlWriter, term: Term<'_>, value: &Value<'_>) {
        sql.bind(value.borrowed()).push(cast_to(term.kind()));
    }

    fn number(&self, sql: &mut SqlWriter, term: Term<'_>, kind: ValueKind) {
        sql.typed(term).push(if cast_to(term.kind()) == cast_to(kind) {
            ""
        } else {
            cast_to(kind)
        });
    }

    fn arithmetic(
        &self,
        sql: &mut SqlWriter,
        op: Arithmetic,
        terms: [Term<'_>; 2],
        kind: ValueKind,
    ) {
        if (op, kind) != (Arithmetic::Divide, ValueKind::Decimal) {
            return sql.plain_arithmetic(op.sign(), op, terms, kind);
        }
        // `/` would round at a place of its own, so the digits are cut off after one more than is kept.
        self.number(sql.push("round(div("), terms[0], kind);
        self.number(
            sql.push(" * 1e").push_number(QUOTIENT_PLACES + 1).push(", NULLIF("),
            terms[1],
            kind,
        );
        sql.push(", 0)) * 1e-")
            .push_number(QUOTIENT_PLACES + 1)
            .push(", ")
            .push_number(QUOTIENT_PLACES)
            .push(")");
    }

    fn is_same(&self) -> &'static str {
        " IS NOT DISTINCT FROM "
    }

    fn char_count(&self, sql: &mut SqlWriter, text: Term<'_>) {
        sql.push("char_length(").typed(text).push(")::int8");
    }

    fn text_of(&self, sql: &mut SqlWriter, how: TextMatch, text: Term<'_>, part: Term<'_>) {
        let exact = |sql: &mut SqlWriter, term| _ = sql.typed(term).push(" COLLATE \"C\"");
        if how == TextMatch::EndsWith {
            sql.push("right(").typed(text).push(", char_length(").typed(part).push(")) = ");
            return exact(sql, part);
        }
        exact(sql.push("strpos(").typed(text).push(", "), part);
        sql.push(if how == TextMatch::StartsWith { ") = 1" } else { ") > 0" });
    }

    fn date_part(&self, sql: &mut SqlWriter, part: DatePart, date: Term<'_>) {
        sql.push("date_part('").push(part.name()).push("', ").typed(date).push(")::int8");
    }

    fn start_of(&self, sql: &mut SqlWriter, period: Period, date: Term<'_>) {
        let is_date = date.field.kind() == ValueKind::Date;
        sql.push("date_trunc('").push(period.name()).push("', ").typed(date);
        sql.push(if is_date { "::timestamp)::date" } else { ")" });
    }

    /// An index can serve this, and the column may as well be `jsonb`.
    fn has(&self, sql: &mut SqlWriter, list: Term<'_>, element: &Value<'_>, _: ValueKind) {
        if matches!(element, Value::Text(text) if text.contains('\0')) {
            sql.push("1 = 0");
            return;
        }
        let value = Value::Array(vec![element.clone().into_owned()]);
        let param = Param { value, column: sql.root_column(list), is_search_list: true };
        sql.raw(list).push(" @> ").param(param);
    }

    fn json_at(&self, sql: &mut SqlWriter, document: Term<'_>, path: &[JsonStep], kind: ValueKind) {
        const NUMBER: &str = r#"@.type() == "number""#;
        let test = match kind {
            ValueKind::Json => r#"@.type() != "null""#.to_owned(),
            ValueKind::Bool => r#"@.type() == "boolean""#.to_owned(),
            ValueKind::Decimal => format!(r#"{NUMBER} || @ like_regex "^-?[0-9]+([.][0-9]+)?$""#),
            ValueKind::F64 => NUMBER.to_owned(),
            _ if kind.is_integer() => format!("{NUMBER} && @.floor() == @"),
            _ => r#"@.type() == "string""#.to_owned(),
        };
        let path = format!("strict {} ? ({test})", JsonStep::path(path));
        sql.push("(jsonb_path_query_first(").typed(document).push(", ").bind_text(&path);
        sql.push("::text::jsonpath, '{}', true)").push(if kind == ValueKind::Json {
            ")"
        } else {
            " #>> '{}')"
        });
        sql.push(if kind.is_integer() { "::numeric" } else { cast_to(kind) });
    }

    /// `min` and `max` know neither booleans nor UUIDs nor bytes, nor each type of an extension.
    fn extreme(&self, sql: &mut SqlWriter, aggregate: &Aggregate, of: Term<'_>) {
        let (kind, is_min) = (of.field.kind(), aggregate.function == Function::Min);
        let argument = match kind {
            _ if has_other_type(sql, of) => {
                sql.push("percentile_disc(").push_number(u8::from(!is_min));
                sql.call(") WITHIN GROUP (ORDER BY ", aggregate, &|sql| _ = sql.raw(of));
                return;
            }
            ValueKind::Bool => {
                let call = if is_min { "bool_and(" } else { "bool_or(" };
                sql.call(call, aggregate, &|sql| _ = sql.typed(of));
                return;
            }
            ValueKind::Uuid => ["", "::text COLLATE \"C\""],
            ValueKind::Bytes => ["encode(", ", 'hex') COLLATE \"C\""],
            _ => return sql.plain_extreme(aggregate, of),
        };
        let around =
            if kind == ValueKind::Uuid { ["(", ")::uuid"] } else { ["decode(", ", 'hex')"] };
        sql.push(around[0]).call(if is_min { "min(" } else { "max(" }, aggregate, &|sql| {
            sql.push(argument[0]).typed(of).push(argument[1]);
        });
        sql.push(around[1]);
    }

    fn raise(&self, sql: &mut SqlWriter, marker: &str, anchor: Term<'_>) {
        sql.push("concat('").push(marker).template(anchor, "', left(@::text, 0))::int8");
    }
}
