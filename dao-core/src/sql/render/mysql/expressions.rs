//! Computed values. Computed text is compared letter for letter, whatever its columns' collations.

use super::{MySql, enums, other_type};
use crate::catalog::{ColumnType, Quirk};
use crate::entity::ColumnDef;
use crate::sql::render::expr::extreme_of;
use crate::sql::render::{Expressions, SqlWriter, Term};
use crate::sql::tree::QUOTIENT_PLACES;
use crate::sql::{Aggregate, Arithmetic, DatePart, JsonStep, Op, Period, TextMatch};
use crate::value::{UnixUnit, Value, ValueKind, json};

/// Ends what `(CONVERT(` begins. Each server reads only its own comment.
const EXACTLY: &str =
    " USING utf8mb4) COLLATE /*M! utf8mb4_nopad_bin */ /*!80000 utf8mb4_0900_bin */)";
const UUID: &str = "(CONVERT(LOWER(INSERT(INSERT(INSERT(INSERT(IF(LENGTH(@) = 16, HEX(@), \
    REPLACE(CONVERT(@ USING utf8mb4), '-', '')), 21, 0, '-'), 17, 0, '-'), 13, 0, '-'), 9, 0, '-'))";

/// What stands around a value to give it the type of its kind.
fn cast_to(kind: ValueKind) -> [&'static str; 2] {
    let end = match kind {
        ValueKind::U64 => " AS DECIMAL(65))",
        ValueKind::Decimal => " AS DECIMAL(65, 30))",
        ValueKind::F32 => " AS FLOAT)",
        ValueKind::F64 => " AS DOUBLE)",
        ValueKind::Bytes => " AS BINARY)",
        ValueKind::Date => " AS DATE)",
        ValueKind::Time => " AS TIME(6))",
        ValueKind::DateTime | ValueKind::Instant => " AS DATETIME(6))",
        ValueKind::Bool => " AS SIGNED)",
        _ if kind.is_integer() => " AS SIGNED)",
        _ => return ["(CONVERT(", EXACTLY],
    };
    ["CAST(", end]
}

/// Writes a date for a function, which needs no cast of a column that holds dates.
fn moment<'s>(sql: &'s mut SqlWriter, date: Term<'_>) -> &'s mut SqlWriter {
    if date.field.unix.is_none() { sql.meaning(date) } else { sql.typed(date) }
}

/// Writes a `FLOAT` as the double with the fewest digits that stands for it. Its text has only six.
fn shortest_digits<'s>(sql: &'s mut SqlWriter, float: Term<'_>) -> &'s mut SqlWriter {
    let rounded = |digits: u8| format!("ROUND(@ + 0e0, {} - FLOOR(LOG10(ABS(@))))", digits - 1);
    sql.push("CASE");
    for attempt in ["CONCAT(@) + 0e0".to_owned(), rounded(7), rounded(8)] {
        sql.template(float, &format!(" WHEN CAST({attempt} AS FLOAT) = @ THEN {attempt}"));
    }
    sql.push(" ELSE ").template(float, &rounded(9)).push(" END")
}

impl Expressions for MySql {
    fn has_one_spelling(&self, field: &ColumnDef, quirk: Option<&Quirk>) -> bool {
        match quirk {
            _ if field.unix.is_some() => true,
            Some(quirk) => *quirk == Quirk::HasOneSpelling,
            None => field.kind() != ValueKind::Uuid,
        }
    }

    fn sorts_by_type(&self, sql: &SqlWriter, term: Term<'_>) -> bool {
        let is_enum = term.is_stored() && matches!(term.kind(), ValueKind::Enum(_));
        is_enum && sql.quirk(term).is_none() || sql.computes_otherwise(term)
    }

    fn typed(&self, sql: &mut SqlWriter, term: Term<'_>) {
        let (kind, other) = (term.field.kind(), other_type(sql, term));
        let holds_text = matches!(
            other,
            Some(ColumnType::Text { .. } | ColumnType::Enum { .. } | ColumnType::Bytes { .. })
        );
        let is_single = matches!(other, Some(ColumnType::Float { single: true }));
        let counts_seconds = other.is_some() && (kind == ValueKind::Date || kind.is_timestamp());
        let [before, after] = cast_to(kind);
        match (kind, term.field.unix) {
            (_, unit) if unit.is_some() || counts_seconds => {
                let micros = if unit == Some(UnixUnit::Millis) { "1000" } else { "1000000" };
                sql.push(before).template(term, "TIMESTAMPADD(MICROSECOND, @ * ").push(micros);
                sql.push(", CAST('1970-01-01' AS DATETIME(6)))").push(after)
            }
            (ValueKind::Uuid, _) => sql.template(term, UUID).push(EXACTLY),
            (ValueKind::Bool, _) if holds_text => {
                sql.template(term, "(LOWER(@) IN ('1', 't', 'true'))")
            }
            (ValueKind::Decimal | ValueKind::F64, _) if is_single => {
                shortest_digits(sql.push(before), term).push(after)
            }
            (ValueKind::Decimal, _) if other.is_none() => sql.raw(term),
            // A sum is a decimal, which a cast would bring into range.
            _ if kind.is_integer() && !term.is_stored() => sql.raw(term),
            _ => sql.push(before).comparable(term).push(after),
        };
    }

    fn value(&self, sql: &mut SqlWriter, term: Term<'_>, value: &Value<'_>) {
        let (value, [before, after]) = (sql.operand_value(term, value), cast_to(term.kind()));
        match &value {
            Value::Decimal(text) => {
                let places = text.split_once('.').map_or(0, |(_, fraction)| fraction.len());
                sql.push("CAST(")
                    .bind(value)
                    .push(" AS DECIMAL(65, ")
                    .push_number(places)
                    .push("))")
            }
            _ => sql.push(before).bind(value).push(after),
        };
    }

    fn number(&self, sql: &mut SqlWriter, term: Term<'_>, kind: ValueKind) {
        let is_signed = term.is_stored() && term.kind() != ValueKind::U64
            || matches!(
                term.op(),
                Some(Op::Value(Value::Int(_)) | Op::Arithmetic(..) | Op::DatePart(..))
            );
        match kind {
            // Unlike a cast, this fails for a number that is too large.
            ValueKind::I64 if !is_signed => {
                sql.push("(CAST(").typed(term).push(" AS DECIMAL(65)) DIV 1)")
            }
            ValueKind::F64 if term.kind() != kind => sql.push("(").typed(term).push(" + 0e0)"),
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
        match (op, kind) {
            (Arithmetic::Divide, ValueKind::I64) => sql.plain_arithmetic(" DIV ", op, terms, kind),
            // MariaDB misses the overflow of a few results next to the least integer.
            (Arithmetic::Subtract, ValueKind::I64) => {
                sql.push("((CAST(")
                    .typed(terms[0])
                    .push(" AS DECIMAL(65)) - ")
                    .typed(terms[1])
                    .push(") DIV 1)");
            }
            // The quotient has only a few more places than the dividend.
            (Arithmetic::Divide, ValueKind::Decimal) => {
                sql.push("ROUND(CAST(")
                    .typed(terms[0])
                    .push(" AS DECIMAL(65, 30)) / NULLIF(")
                    .typed(terms[1]);
                sql.push(", 0), ").push_number(QUOTIENT_PLACES).push(")");
            }
            _ => sql.plain_arithmetic(op.sign(), op, terms, kind),
        }
    }

    fn is_same(&self) -> &'static str {
        " <=> "
    }

    fn concat(&self, sql: &mut SqlWriter, [left, right]: [Term<'_>; 2]) {
        sql.push("CONCAT(").typed(left).push(", ").typed(right).push(")");
    }

    fn text_of(&self, sql: &mut SqlWriter, how: TextMatch, text: Term<'_>, part: Term<'_>) {
        match how {
            TextMatch::Contains => {
                sql.push("LOCATE(").typed(part).push(", ").typed(text).push(") > 0")
            }
            _ => {
                sql.push(if how == TextMatch::EndsWith { "RIGHT(" } else { "LEFT(" }).typed(text);
                sql.push(", CHAR_LENGTH(").typed(part).push(")) = ").typed(part)
            }
        };
    }

    fn date_part(&self, sql: &mut SqlWriter, part: DatePart, date: Term<'_>) {
        moment(sql.push("CAST(").push(part.name()).push("("), date).push(") AS SIGNED)");
    }

    fn start_of(&self, sql: &mut SqlWriter, period: Period, date: Term<'_>) {
        let [before, after] = cast_to(date.field.kind());
        let format = match period {
            Period::Year => "%Y-01-01",
            Period::Month => "%Y-%m-01",
            Period::Hour if date.field.kind() != ValueKind::Date => "%Y-%m-%d %H:00:00",
            Period::Day | Period::Hour => "%Y-%m-%d",
            Period::Week => {
                moment(sql.push(before).push("DATE("), date).push(") - INTERVAL WEEKDAY(");
                moment(sql, date).push(") DAY").push(after);
                return;
            }
        };
        moment(sql.push(before).push("DATE_FORMAT("), date)
            .push(", '")
            .push(format)
            .push("')")
            .push(after);
    }

    fn has(&self, sql: &mut SqlWriter, list: Term<'_>, element: &Value<'_>, kind: ValueKind) {
        // MariaDB's `JSON_CONTAINS` takes numbers that are close for equal, and a decimal is a string.
        let ty = match element {
            Value::Float(float) if float.is_finite() => "DOUBLE",
            Value::Int(_) | Value::UInt(_) | Value::Decimal(_) if kind.is_number() => {
                "DECIMAL(65, 30)"
            }
            _ => {
                let element = json::array_text(std::slice::from_ref(element));
                sql.push("JSON_CONTAINS(").raw(list).push(", ").bind_text(&element).push(")");
                return;
            }
        };
        sql.template(list, "(SELECT count(*) FROM JSON_TABLE(@, '$[*]' COLUMNS (item ").push(ty);
        sql.push(" PATH '$')) AS items WHERE item = CAST(").bind(element.borrowed());
        sql.push(" AS ").push(ty).push(")) > 0");
    }

    fn json_at(&self, sql: &mut SqlWriter, document: Term<'_>, path: &[JsonStep], kind: ValueKind) {
        const NUMBERS: &str = " IN ('INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL')";
        let call = |sql: &mut SqlWriter, function: &str, path: &[JsonStep]| {
            sql.push(function).push("(JSON_EXTRACT(").raw(document).push(", ");
            sql.bind_text(&JsonStep::path(path)).push("))");
        };
        let text = |sql: &mut SqlWriter, [before, after]: [&str; 2]| {
            call(sql.push(before), "JSON_UNQUOTE", path);
            sql.push(after);
        };
        sql.push("(CASE WHEN ");
        // Any other value would be taken for a list of itself.
        for (position, _) in
            path.iter().enumerate().filter(|(_, step)| matches!(step, JsonStep::Index(_)))
        {
            call(sql, "JSON_TYPE", &path[..position]);
            sql.push(" = 'ARRAY' AND ");
        }
        call(sql.push("("), "JSON_TYPE", path);
        let decimal = cast_to(ValueKind::Decimal);
        match kind {
            ValueKind::Json => call(sql.push(" <> 'NULL') THEN "), "", path),
            ValueKind::Bool => text(sql.push(" = 'BOOLEAN') THEN "), ["", " = 'true'"]),
            ValueKind::Decimal => {
                text(
                    sql.push(NUMBERS).push(" OR "),
                    ["", " REGEXP '^-?[0-9]+([.][0-9]+)?$') THEN "],
                );
                text(sql, decimal);
            }
            ValueKind::F64 => text(sql.push(NUMBERS).push(") THEN "), cast_to(kind)),
            _ if kind.is_integer() => {
                text(sql.push(NUMBERS).push(") THEN CASE WHEN "), decimal);
                text(sql.push(" % 1 = 0 THEN CAST("), decimal);
                sql.push(" AS DECIMAL(65)) END");
            }
            _ => text(sql.push(" = 'STRING') THEN "), cast_to(kind)),
        }
        sql.push(" END)");
    }

    fn filters_aggregates(&self) -> bool {
        false
    }

    /// `min` and `max` take a native enum for text, so its number goes in front. That is 0 in a text
    /// column, unless a name starts like a number.
    fn extreme(&self, sql: &mut SqlWriter, aggregate: &Aggregate, of: Term<'_>) {
        let starts_with_letter = |name: &&str| name.starts_with(char::is_alphabetic);
        let may_be_native = match of.kind() {
            ValueKind::Enum(names) => of.is_stored() && names.iter().all(starts_with_letter),
            _ => sql.computes_otherwise(of),
        };
        let has_number = !enums::lost_its_order(sql, of);
        if has_number && !may_be_native {
            return sql.plain_extreme(aggregate, of);
        }
        sql.push("SUBSTRING(").call(extreme_of(aggregate), aggregate, &|sql| {
            sql.push("CONCAT(LPAD(");
            match has_number {
                true => sql.template(of, "@ + 0"),
                false => enums::place(sql.push("coalesce("), of, of).push(", 0)"),
            };
            sql.template(of, ", 5, '0'), @)");
        });
        sql.push(", 6)");
    }

    /// MariaDB sorts by the first `max_sort_length` bytes. Where the collation ignores spaces at the
    /// end, it also ignores whatever weighs as much as one.
    fn tell_long_keys_apart(&self, sql: &mut SqlWriter, key: Term<'_>) {
        const HASH: &str = ", SHA2(IF(@ = CONCAT(@, ' '), TRIM(TRAILING \
            WEIGHT_STRING(LEFT(CONCAT(' ', @), 1)) FROM WEIGHT_STRING(RTRIM(@))), WEIGHT_STRING(@)), 256)";
        let is_short = sql.facts.text_column(key.field).is_some_and(|column| column.is_short);
        if is_short || !matches!(key.kind(), ValueKind::Text | ValueKind::Bytes) {
            return;
        }
        for (position, part) in HASH.split('@').enumerate() {
            match position {
                0 => {}
                _ if key.ignores_case() => _ = sql.comparable(key),
                _ => _ = sql.meaning(key),
            }
            sql.push(part);
        }
    }

    fn raise(&self, sql: &mut SqlWriter, marker: &str, anchor: Term<'_>) {
        sql.push("(~0 + LENGTH(CONCAT_WS('").push(marker).template(anchor, "', 1, @)))");
    }
}
