//! Updating many rows by a join with a table of their values.
//!
//! The planner is not shown how many there are. It would scan the whole table for a few hundred,
//! and again for each further few hundred.

use super::{fit_arrays, text_cast};
use crate::entity::Role;
use crate::sql::RowUpdate;
use crate::sql::render::{SqlWriter, Term};
use crate::value::Value;

pub(super) fn update(
    sql: &mut SqlWriter,
    columns: &[usize],
    rows: &[RowUpdate<'_>],
    has_rules: bool,
) {
    let entity = sql.root;
    let ruled = |role| entity.column_with(role).filter(|_| has_rules);
    let compared: Vec<_> = entity.key.iter().copied().chain(ruled(Role::Version)).collect();
    let others = |sql: &SqlWriter, column: usize, value: &Value<'_>| match has_rules {
        true => sql.all_other_spellings(sql.own(column), value),
        false => Vec::new(),
    };
    // The other spellings of the values come last. A cell that has one of them stays.
    let respelt = |&column: &usize| vec![column; others(sql, column, &Value::Null).len()];
    let respelt: Vec<_> = columns.iter().flat_map(respelt).collect();
    let all = [columns, &compared, &respelt].concat();
    let given = |position: usize| format!("given.column{}", position + 1);
    sql.push("UPDATE ").source().push(" AS stored SET ");
    sql.separated(", ", columns.iter().enumerate(), |sql, (position, &column)| {
        let spellings = (all.len() - respelt.len()..all.len()).filter(|&at| all[at] == column);
        let (spellings, term) = (Vec::from_iter(spellings.map(given)), sql.own(column));
        sql.template(term, "@ = ");
        if spellings.is_empty() {
            sql.push(&given(position));
        } else {
            sql.template(term, "CASE WHEN stored.@ IN (").push(&spellings.join(", "));
            sql.template(term, ") THEN stored.@ ELSE ").push(&given(position)).push(" END");
        }
    });
    let mut cells = vec![Vec::with_capacity(rows.len()); all.len()];
    for row in rows {
        let key = entity.key.iter().zip(row.key);
        let key = Vec::from_iter(key.map(|(&at, value)| sql.equality_operand(sql.own(at), value)));
        let spellings =
            columns.iter().zip(row.values).flat_map(|(&at, value)| others(sql, at, value));
        let values = row.values.iter().chain(&key).chain(row.version);
        let values = values.map(|value| value.clone().into_owned()).chain(spellings);
        cells.iter_mut().zip(values).for_each(|(cells, value)| cells.push(value));
    }
    let terms = Vec::from_iter(all.iter().map(|&column| sql.own(column)));
    match fit_arrays(&terms) {
        true => given_arrays(sql.push(" FROM "), &terms, cells),
        false => given_values(sql.push(" FROM "), &terms, &cells),
    }
    sql.push(" AS given (");
    sql.separated(", ", 1..=all.len(), |sql, number| _ = sql.push("column").push_number(number));
    sql.push(") WHERE ").separated(
        " AND ",
        compared.iter().enumerate(),
        |sql, (position, &column)| {
            sql.template(sql.own(column), "stored.@ = ").push(&given(columns.len() + position));
        },
    );
    if let Some(column) = ruled(Role::DeletedAt) {
        sql.template(sql.own(column), " AND stored.@ IS NULL");
    }
}

fn given_arrays(sql: &mut SqlWriter, terms: &[Term<'_>], cells: Vec<Vec<Value<'static>>>) {
    sql.push("(SELECT ").separated(", ", terms.iter().zip(cells), |sql, (&term, cells)| {
        sql.push("unnest((SELECT coalesce(").bind_for(term, Value::Array(cells));
        if let Some(name) = text_cast(term) {
            sql.push("::text[]::").push(&name).push("[]");
        }
        // This gives the parameter its type.
        sql.template(term, ", ARRAY(SELECT @ FROM ").source().push(" LIMIT 0))))");
    });
    sql.push(")");
}

fn given_values(sql: &mut SqlWriter, terms: &[Term<'_>], cells: &[Vec<Value<'static>>]) {
    // The first row is all NULL and matches nothing; it gives the parameters their types.
    sql.push("(SELECT * FROM (SELECT * FROM (VALUES (").separated(", ", terms, |sql, &term| {
        sql.template(term, "(SELECT @ FROM ").source().push(" LIMIT 0)");
    });
    for row in 0..cells[0].len() {
        sql.push("), (").separated(", ", terms.iter().zip(cells), |sql, (&term, cells)| {
            sql.stored(term, cells[row].borrowed());
        });
    }
    // Each limit that it cannot see leaves the planner a tenth of the rows.
    sql.push(")) AS few LIMIT (SELECT NULL::int)) AS fewer LIMIT (SELECT NULL::int))");
}
