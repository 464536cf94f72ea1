//! Reading, comparing and sorting columns, also those of another kind than their fields.

use super::{MySql, conversions, enums, keys, other_type};
use crate::catalog::mysql::{MARIADB_WITHOUT_CASE, MYSQL_WITHOUT_CASE};
use crate::catalog::{ColumnType, Quirk, TextColumn, is_text};
use crate::entity::ColumnDef;
use crate::sql::render::keys::Tie;
use crate::sql::render::list::Listed;
use crate::sql::render::order::direction;
use crate::sql::render::pattern::{Pattern, Piece, folding, like};
use crate::sql::render::spellings::{AlsoHolds, Cells, or_null, other_f32, other_uuids, words};
use crate::sql::render::{Columns, Converted, CursorCell, SqlWriter, Term};
use crate::sql::{Backend, Comparison, storage};
use crate::value::convert::widen;
use crate::value::decimal::Digits;
use crate::value::{Value, ValueKind};

/// A text column's value if it is a number. MySQL takes any other text for 0.
const NUMBER: &str =
    "IF(CONVERT(@ USING utf8mb4) REGEXP '^[-+]?[.0-9]+([eE][-+]?[0-9]+)?$', @, NULL)";

impl Columns for MySql {
    /// For each binary date or time, sqlx 0.9.1 formats an error message that it does not need.
    fn selected(&self, sql: &mut SqlWriter, term: Term<'_>, is_bulk: bool) {
        let field = term.field;
        let is_moment = field.ty.holds.is_moment() && field.unix.is_none() && !field.file.verbatim;
        // Nothing is known of the columns of a query.
        let is_usual =
            || sql.quirk(term).is_none() && term.origin.is_some_and(|(it, _)| it.query.is_none());
        sql.template(term, if is_bulk && is_moment && is_usual() { "CONCAT(@)" } else { "@" });
    }

    fn comparable(&self, sql: &mut SqlWriter, term: Term<'_>) {
        if tells_case(sql, term) {
            return self.without_case(sql, term);
        }
        match (other_type(sql, term), term.kind()) {
            (Some(ColumnType::Json), _) => sql.template(term, "CONCAT(@)"),
            (Some(ColumnType::Text { .. }), ValueKind::F32 | ValueKind::F64) => {
                sql.template(term, NUMBER)
            }
            (Some(ColumnType::Text { .. }), ValueKind::Decimal) => {
                sql.push("CAST(").template(term, NUMBER).push(" AS DECIMAL(65, 30))")
            }
            _ => sql.raw(term),
        };
    }

    /// Each server reads only its own comment.
    fn without_case(&self, sql: &mut SqlWriter, text: Term<'_>) {
        sql.template(text, "(CONVERT(@ USING utf8mb4) COLLATE /*M! ").push(MARIADB_WITHOUT_CASE);
        sql.push(" */ /*!80000 ").push(MYSQL_WITHOUT_CASE).push(" */)");
    }

    fn operand_value<'a>(
        &self,
        sql: &SqlWriter,
        term: Term<'_>,
        value: &'a Value<'_>,
    ) -> Converted<'a> {
        match (value, other_type(sql, term)) {
            (Value::Null, _) => Ok(Value::Null),
            (Value::Decimal(_), _) => {
                Digits::from_value(value).map(|digits| Value::Decimal(digits.to_text(0).into()))
            }
            (_, Some(ty)) => conversions::compared(ty, sql.in_form_of(term, value)?),
            (_, None) => sql.in_form_of(term, value),
        }
    }

    fn equality_operand<'a>(
        &self,
        sql: &SqlWriter,
        term: Term<'_>,
        value: &'a Value<'_>,
    ) -> Converted<'a> {
        if matches!(value, Value::Float(float) if !float.is_finite()) {
            return Ok(Value::Null);
        }
        match (other_type(sql, term), self.operand_value(sql, term, value)) {
            (Some(_), Err(_)) if matches!(value, Value::Text(_)) => Ok(Value::Null),
            (Some(ty), Ok(operand)) => Ok(conversions::spelt(ty, operand)),
            (_, operand) => operand,
        }
    }

    /// Against text, MySQL would compare a decimal as a float.
    fn operand(&self, sql: &mut SqlWriter, term: Term<'_>, value: Value<'_>) {
        let places = match (&value, other_type(sql, term)) {
            (Value::Decimal(text), Some(ColumnType::Decimal { .. })) => {
                text.split_once('.').map_or(0, |(_, fraction)| fraction.len())
            }
            _ if term.kind() == ValueKind::Decimal => 30,
            _ => return self.stored(sql, term, value),
        };
        sql.push("CAST(")
            .bind_for(term, value)
            .push(" AS DECIMAL(65, ")
            .push_number(places)
            .push("))");
    }

    fn compare(&self, sql: &mut SqlWriter, term: Term<'_>, op: Comparison, value: &Value<'_>) {
        match term.kind() {
            ValueKind::Enum(_) if op != Comparison::Eq => enums::compare(sql, term, op, value),
            _ => sql.compare_plainly(term, op, value),
        }
    }

    fn compare_by_type(&self, sql: &mut SqlWriter, terms: [Term<'_>; 2], op: Comparison) -> bool {
        let is_enum =
            |term: &Term<'_>| term.is_stored() && matches!(term.kind(), ValueKind::Enum(_));
        let listed = terms.into_iter().find(is_enum);
        listed.inspect(|&listed| enums::compare_terms(sql, listed, terms, op)).is_some()
    }

    /// Beside a number, any other text is 0.
    fn compares_with_text(&self, quirk: Option<&Quirk>) -> bool {
        use ColumnType::{Bool, Decimal, Float, Integer};
        !matches!(quirk, Some(Quirk::Holds(Integer { .. } | Bool | Float { .. } | Decimal { .. })))
    }

    fn as_the_key_compares(&self, sql: &mut SqlWriter, tie: Tie<'_>) {
        keys::tie(sql, tie);
    }

    fn blurs_keys(&self, columns: [&TextColumn; 2]) -> bool {
        keys::shared_collation(columns) != columns[0].collation
    }

    fn before_converted_tie(&self, sql: &mut SqlWriter, far: Term<'_>, near: Term<'_>) {
        keys::narrow(sql, far, near);
    }

    /// If the column has become a number since we looked, `abc` must not find row 0.
    fn is_key(&self, sql: &mut SqlWriter, term: Term<'_>, own: Value<'_>, others: Cells) {
        if !others.is_empty() || !is_text(term.field.kind()) || sql.quirk(term).is_some() {
            return sql.is_spelt(term, own, others);
        }
        sql.template(term, "(@ = ").operand(term, own.borrowed());
        sql.template(term, " AND CONCAT(@) = ").operand(term, own).push(")");
    }

    fn other_spellings(&self, term: Term<'_>, quirk: Option<&Quirk>, value: &Value<'_>) -> Cells {
        match (term.kind(), quirk) {
            (ValueKind::Uuid, _) => {
                let own = storage::for_column(Backend::MySql, term.field, Value::Uuid([0; 16]));
                let holds_bytes = matches!(quirk, Some(Quirk::Holds(ColumnType::Bytes { .. })));
                other_uuids(
                    value,
                    own.ok(),
                    if holds_bytes { AlsoHolds::Bytes } else { AlsoHolds::Nothing },
                )
            }
            (ValueKind::Bool, Some(_)) => words(value),
            (ValueKind::F32, _) => other_f32(value, widen),
            (_, Some(Quirk::Holds(ColumnType::Float { single: true }))) => {
                let digits =
                    value.to_f64().ok().filter(|it| it.is_finite() && widen(*it as f32) == *it);
                vec![or_null(digits.map(|it| Value::Float((it as f32).into())))]
            }
            _ => Vec::new(),
        }
    }

    fn list(&self, sql: &mut SqlWriter, terms: &[Term<'_>], values: &[Value<'static>]) {
        let operands = sql.spelt_rows(terms, values);
        // MariaDB compares the rows of a list without bringing text into its column's character set.
        let is_wide = |value: &Value<'_>| value.as_text().is_some_and(|text| !text.is_ascii());
        let is_spelt_out = terms.len() > 1 && operands.iter().any(is_wide);
        let listed = Listed::new(sql, terms, &operands, Some(1 + usize::from(is_spelt_out)));
        listed.write(sql, ["(", ")"]);
        if is_spelt_out {
            sql.push(" OR (").separated(" OR ", terms, |sql, &term| {
                sql.template(term, "CHARSET(@) NOT IN ('utf8mb4', 'binary')");
            });
            sql.push(") AND (").separated(" OR ", listed.rows(), |sql, row| {
                sql.separated(" AND ", row, |sql, (term, value)| {
                    listed.operand(sql.comparable(term).push(" = "), term, value);
                });
            });
            sql.push(")");
        }
    }

    fn text_match(&self, sql: &mut SqlWriter, term: Term<'_>, pattern: &Pattern<'_>) {
        const EXACT: &str = "CONVERT(@ USING utf8mb4) COLLATE utf8mb4_bin";
        let Pattern { pieces, ignores_case, .. } = pattern;
        // MySQL gives up on a regular expression in a long text, so the cases are made one instead.
        if let Some((folded, replaced)) = ignores_case.then(|| folding(pieces)).flatten() {
            sql.push(&"REPLACE(".repeat(replaced.len())).template(term, EXACT);
            for (other, usual) in replaced {
                sql.push(", ")
                    .bind_text(&other.to_string())
                    .push(", ")
                    .bind_text(&usual.to_string())
                    .push(")");
            }
            sql.push(" LIKE ").bind_text(&like(&folded)).push(" ESCAPE '!'");
            return;
        }
        if *ignores_case {
            let any_case = pattern
                .in_any_case(|letter| format!("\\x{{{letter:X}}}"), ["\\A", "\\z", "(?s:.)"]);
            sql.template(term, EXACT).push(" REGEXP ").bind_text(&any_case);
            return;
        }
        // For an index, which is in the column's own collation. Every character set has ASCII.
        let plain = |piece: &Piece| match *piece {
            Piece::Letter(letter @ ' '..='~') if term.is_stored() => Some(letter),
            _ => None,
        };
        let prefix: String = pieces.iter().map_while(plain).collect();
        if let Some((&last, start)) = prefix.as_bytes().split_last() {
            let pattern = like(&pieces[..prefix.len()]) + "%";
            sql.template(term, "(@ LIKE ").bind_text(&pattern).push(" ESCAPE '!'");
            // In a binary collation, MariaDB's range for `LIKE` ends before the emoji.
            let after = format!("{}{}", &prefix[..start.len()], char::from(last + 1));
            sql.template(term, " OR @ > ").bind_text(&prefix);
            sql.template(term, " AND @ < ").bind_text(&after).push(") AND ");
        }
        sql.template(term, EXACT).push(" LIKE ").bind_text(&like(pieces)).push(" ESCAPE '!'");
    }

    fn sort_key(&self, sql: &mut SqlWriter, term: Term<'_>, descending: bool) {
        if enums::lost_its_order(sql, term) {
            enums::place(sql, term, term).push(direction(descending)).push(", ");
        }
        sorted(sql, term).push(direction(descending));
    }

    fn sorts(&self, sql: &mut SqlWriter, term: Term<'_>, op: Comparison, cell: &Value<'_>) {
        if op != Comparison::Eq && enums::lost_its_order(sql, term) {
            return enums::compare(sql, term, op, cell);
        }
        let cell = sql.sendable(term, cell);
        sorted(sql, term).push(op.sign());
        match cell {
            Value::Decimal(_) => {
                sql.push("CAST(").bind_for(term, cell).push(" AS DECIMAL(65, 30))")
            }
            _ => sql.bind_for(term, cell),
        };
    }

    fn cursor_cell(&self, field: &ColumnDef) -> CursorCell {
        match field.kind() {
            ValueKind::F32 | ValueKind::F64 => CursorCell::Widened,
            kind if is_text(kind) => CursorCell::MaybeNumbered,
            _ => CursorCell::Stored,
        }
    }
}

/// Whether the field ignores case and what it is read from does not.
fn tells_case(sql: &SqlWriter, term: Term<'_>) -> bool {
    let is_of_a_query = term.origin.is_none_or(|(entity, _)| entity.query.is_some());
    term.ignores_case() && (is_of_a_query || sql.quirk(term) == Some(&Quirk::TellsCase))
}

fn sorted<'s>(sql: &'s mut SqlWriter, term: Term<'_>) -> &'s mut SqlWriter {
    if tells_case(sql, term) { sql.comparable(term) } else { sql.raw(term) }
}
