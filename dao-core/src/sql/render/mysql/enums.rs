//! MySQL sorts the column of a native enum by its list, but compares it as text, and sorts as text
//! what a query or an aggregate gives of it. So the places in the list count, and the text only if the
//! column has no list.

use super::MySql;
use crate::catalog::mysql::ENUM_LIST;
use crate::sql::Comparison;
use crate::sql::render::{Expressions, SqlWriter, Term};
use crate::value::Value;

pub(super) fn lost_its_order(sql: &SqlWriter, term: Term<'_>) -> bool {
    MySql.sorts_by_type(sql, term) && sql.is_worked_out(term)
}

/// Writes the list of the term's column, which is NULL if there is none.
fn list<'s>(sql: &'s mut SqlWriter, term: Term<'_>) -> &'s mut SqlWriter {
    let Some((entity, _)) = term.origin else { return sql.push("NULL") };
    let names = [entity.schema, Some(entity.table), Some(term.field.name)];
    for (text, name) in ENUM_LIST.into_iter().zip(names) {
        sql.push(text).bind(name.map_or(Value::Null, |name| Value::Text(name.into())));
    }
    sql.push(ENUM_LIST[names.len()])
}

/// Writes where the term's value is in the list of `listed`.
pub(super) fn place<'s>(
    sql: &'s mut SqlWriter,
    listed: Term<'_>,
    term: Term<'_>,
) -> &'s mut SqlWriter {
    list(sql.template(term, "locate(concat('''', replace(@, '''', ''''''), ''''), "), listed)
        .push(")")
}

pub(super) fn compare(sql: &mut SqlWriter, term: Term<'_>, op: Comparison, value: &Value<'_>) {
    let listed = format!("'{}'", value.to_string().replace('\'', "''"));
    place(sql.push("coalesce("), term, term).push(" - locate(").bind_text(&listed);
    list(sql.push(", "), term).template(term, "), strcmp(@, ").bind_for(term, value.borrowed());
    sql.push("))").push(op.sign()).push("0");
}

/// Goes by the list of `listed`, which is one of the two.
pub(super) fn compare_terms(
    sql: &mut SqlWriter,
    listed: Term<'_>,
    terms: [Term<'_>; 2],
    op: Comparison,
) {
    let side = sql.common_form(terms);
    sql.push("coalesce(").separated(" - ", terms, |sql, term| _ = place(sql, listed, term));
    sql.push(", strcmp(").separated(", ", terms, side).push("))").push(op.sign()).push("0");
}
