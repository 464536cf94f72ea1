//! Reading, comparing and sorting columns, also those of types that travel as text.

use super::{OWN_TEXT, Postgres, compares_as_text, fit_arrays, is_lowered, text_cast};
use crate::catalog::{Quirk, mentions};
use crate::entity::ColumnDef;
use crate::sql::render::keys::Tie;
use crate::sql::render::list::Listed;
use crate::sql::render::order::direction;
use crate::sql::render::pattern::{Pattern, like};
use crate::sql::render::spellings::{AlsoHolds, Cells, other_f32, other_uuids, words};
use crate::sql::render::{Columns, Converted, SqlWriter, Statements, Term};
use crate::sql::{Backend, Comparison, Param, TextMatch};
use crate::value::{Value, ValueKind};

impl Columns for Postgres {
    fn selected(&self, sql: &mut SqlWriter, term: Term<'_>, _: bool) {
        match text_cast(term) {
            // Under the column's own name, `ORDER BY` would sort by the text.
            Some(_) => sql.template(term, OWN_TEXT).push(" AS \"?text\""),
            None => sql.raw(term),
        };
    }

    fn stored(&self, sql: &mut SqlWriter, term: Term<'_>, value: Value<'_>) {
        sql.bind_for(term, value);
        if !sql.text_is_known
            && let Some(sql_type) = text_cast(term)
        {
            sql.push("::text::").push(&sql_type);
        }
    }

    fn comparable(&self, sql: &mut SqlWriter, term: Term<'_>) {
        match is_lowered(term) {
            true => self.without_case(sql, term),
            false => _ = sql.template(term, if compares_as_text(term) { OWN_TEXT } else { "@" }),
        }
    }

    /// A collation that ignores case would keep other programs from using `LIKE` on the column.
    fn without_case(&self, sql: &mut SqlWriter, text: Term<'_>) {
        sql.template(text, "lower(@)");
    }

    fn operand_value<'a>(
        &self,
        sql: &SqlWriter,
        term: Term<'_>,
        value: &'a Value<'_>,
    ) -> Converted<'a> {
        sql.in_form_of(term, value)
    }

    fn equality_operand<'a>(
        &self,
        sql: &SqlWriter,
        term: Term<'_>,
        value: &'a Value<'_>,
    ) -> Converted<'a> {
        match value {
            Value::Text(text) if text.contains('\0') => Ok(Value::Null),
            _ => sql.in_form_of(term, value),
        }
    }

    fn operand(&self, sql: &mut SqlWriter, term: Term<'_>, value: Value<'_>) {
        if compares_as_text(term) {
            sql.bind_for(term, value).push("::text");
            return;
        }
        if is_lowered(term) {
            sql.push("lower(").bind_for(term, value).push("::text)");
            return;
        }
        // The widest type, so that a number beyond a narrow column's range is simply not found.
        let cast = match value {
            Value::UInt(_) => "::numeric",
            _ if term.kind().is_integer() => "::int8",
            _ => "",
        };
        sql.stored(term, value).push(cast);
    }

    fn compares_with_text(&self, quirk: Option<&Quirk>) -> bool {
        quirk.is_none()
    }

    fn as_the_key_compares(&self, sql: &mut SqlWriter, Tie { key, referring, seeks_key }: Tie<'_>) {
        sql.raw(key).push(" = ").raw(referring);
        let Some([own, other]) = sql.facts.unlike_texts([key.field, referring.field]) else {
            return;
        };
        let mut ending = if own.ty == other.ty { String::new() } else { format!("::{}", own.ty) };
        // Where both say the same, it is that of the index which is searched.
        let agree = own.is_deterministic && other.is_deterministic;
        let [chosen, rival] =
            if agree && !seeks_key { [other, own] } else { [own, other] }.map(|it| &it.collation);
        // Naming one takes a right on its schema, and any other wins over the default by itself.
        if chosen != rival && rival != "pg_catalog.\"default\"" {
            ending.extend([" COLLATE ", chosen]);
        }
        sql.push(&ending);
    }

    fn other_spellings(&self, term: Term<'_>, quirk: Option<&Quirk>, value: &Value<'_>) -> Cells {
        match term.kind() {
            _ if quirk.is_none() => Vec::new(),
            ValueKind::Uuid => other_uuids(value, None, AlsoHolds::Nothing),
            ValueKind::Bool => words(value),
            ValueKind::F32 => other_f32(value, f64::from),
            _ => Vec::new(),
        }
    }

    /// On a composite value, `IS NULL` and `IS NOT NULL` speak of its parts.
    fn null_test(&self, sql: &mut SqlWriter, term: Term<'_>, is_null: bool) {
        sql.raw(term).push(match (text_cast(term).is_some(), is_null) {
            (false, true) => " IS NULL",
            (false, false) => " IS NOT NULL",
            (true, true) => " IS NOT DISTINCT FROM NULL",
            (true, false) => " IS DISTINCT FROM NULL",
        });
    }

    /// One array for each term. `= ANY` also gives each array the type that `unnest` needs.
    fn list(&self, sql: &mut SqlWriter, terms: &[Term<'_>], values: &[Value<'static>]) {
        let operands = sql.spelt_rows(terms, values);
        if !fit_arrays(terms) || terms.len() > 1 && terms.iter().copied().any(is_lowered) {
            return Listed::new(sql, terms, &operands, None).write(sql, ["(", ")"]);
        }
        let cast = |sql: &mut SqlWriter, term: Term<'_>| {
            if let Some(sql_type) = text_cast(term).filter(|_| !compares_as_text(term)) {
                sql.push("::text[]::").push(&sql_type).push("[]");
            }
        };
        let mut numbers = Vec::new();
        sql.separated(" AND ", terms.iter().enumerate(), |sql, (position, &term)| {
            let items = operands.iter().skip(position).step_by(terms.len());
            let value = Value::Array(items.map(|item| item.clone().into_owned()).collect());
            let param = Param { value, column: sql.root_column(term), is_search_list: true };
            sql.comparable(term).push(" = ANY(");
            match is_lowered(term) {
                true => _ = sql.push("ARRAY(SELECT lower(unnest(").param(param).push("::text[])))"),
                false => cast(sql.param(param), term),
            }
            numbers.push(sql.push(")").param_count());
        });
        if terms.len() > 1 {
            sql.push(" AND (").separated(", ", terms, |sql, &term| _ = sql.comparable(term));
            sql.push(") IN (SELECT * FROM unnest(");
            sql.separated(", ", terms.iter().zip(numbers), |sql, (&term, number)| {
                self.placeholder(sql, number);
                cast(sql, term);
            });
            sql.push("))");
        }
    }

    fn text_match(&self, sql: &mut SqlWriter, term: Term<'_>, pattern: &Pattern<'_>) {
        // Under a nondeterministic collation a pattern is refused, or matches other letters too.
        const DETERMINISTIC: &str = " COLLATE \"default\"";
        let Pattern { how, text, pieces, ignores_case } = pattern;
        if text.contains('\0') {
            sql.push("1 = 0");
            return;
        }
        // The index on a `citext` column is on its cast, which gives its own text too.
        let is_citext = term
            .field
            .sql_type_on(Backend::Postgres)
            .is_some_and(|name| mentions(name, &["citext"]));
        let as_text = if text_cast(term).is_some() && !is_citext { OWN_TEXT } else { "@::text" };
        if !ignores_case {
            sql.template(term, as_text).push(" LIKE ").bind_text(&like(pieces));
            sql.push(DETERMINISTIC).push(" ESCAPE '!'");
            return;
        }
        // For the usual index on `lower(column)`. Past ASCII, `lower` depends on the locale.
        if *how == TextMatch::EqualsIgnoringCase && text.is_ascii() {
            sql.push("lower(")
                .template(term, as_text)
                .push(") = lower(")
                .bind_text(text)
                .push(") AND ");
        }
        let any_case = pattern.in_any_case(|letter| format!("\\U{letter:08X}"), ["^", "$", "."]);
        sql.template(term, as_text).push(" ~ ").bind_text(&any_case).push(DETERMINISTIC);
    }

    fn sort_key(&self, sql: &mut SqlWriter, term: Term<'_>, descending: bool) {
        sql.comparable(term).push(direction(descending));
        // Said only where it matters, because an ordinary index cannot serve it.
        if term.may_be_null {
            sql.push(if descending { " NULLS LAST" } else { " NULLS FIRST" });
        }
    }

    fn sorts(&self, sql: &mut SqlWriter, term: Term<'_>, op: Comparison, cell: &Value<'_>) {
        match cell {
            _ if compares_as_text(term) || is_lowered(term) => sql.compare(term, op, cell),
            Value::Int(_) => _ = sql.raw(term).push(op.sign()).operand(term, cell.borrowed()),
            _ => _ = sql.raw(term).push(op.sign()).stored(term, cell.borrowed()),
        }
    }

    fn takes_cell(&self, field: &ColumnDef, cell: &Value<'_>) -> bool {
        field.kind() == ValueKind::Bytes || !cell.as_text().is_some_and(|text| text.contains('\0'))
    }
}
