//! SQL of the user's that becomes part of a statement of ours.

use super::Tokens;
use super::render::{Argument, Writer, match_names};
use crate::error::{Error, Result};
use crate::lexer::Kind;
use crate::sql::{Backend, Statement};

/// The statement that a fragment is written into.
pub(crate) trait Host {
    fn param_count(&self) -> usize;

    /// Adds text with its parameters.
    fn append(&mut self, part: Statement);

    /// Whether an expression is bound to the argument at this position, rather than its value.
    fn is_expression(&self, position: usize) -> bool;

    fn write_expression(&mut self, position: usize);
}

pub(crate) fn write_fragment(
    host: &mut dyn Host,
    backend: Backend,
    sql: &str,
    arguments: &[Argument],
) -> Result<()> {
    let tokens = Tokens::of(backend, sql)?;
    let mut writer = Writer::new(backend, sql, 0, host.param_count());
    for (index, argument) in match_names(&tokens, arguments)? {
        let position = arguments.iter().take_while(|other| other.name != argument.name).count();
        if host.is_expression(position) {
            host.append(writer.finish(tokens.0[index].start));
            host.write_expression(position);
            writer = Writer::new(backend, sql, tokens.0[index].end(), host.param_count());
        } else {
            writer.named_parameter(&tokens, index, argument)?;
        }
    }
    host.append(writer.finish(tokens.end()));
    Ok(())
}

/// The databases' own aggregate functions.
const AGGREGATES: &str = "any_value array_agg avg bit_and bit_or bit_xor bool_and bool_or corr count \
    covar_pop covar_samp every group_concat json_agg json_arrayagg json_group_array json_group_object \
    json_object_agg json_objectagg jsonb_agg jsonb_group_array jsonb_group_object jsonb_object_agg \
    median range_agg range_intersect_agg std stddev stddev_pop stddev_samp string_agg sum total \
    var_pop var_samp variance xmlagg";

/// Whether a fragment calls a window function, other than in a query of its own.
pub(crate) fn has_window(sql: &str) -> bool {
    has_outside_queries(sql, |tokens, at| tokens.near(at, 0, "over") && tokens.near(at, -1, ")"))
}

/// The same for an aggregate function. With several arguments, `min` and `max` are none on SQLite.
pub(crate) fn has_aggregate(sql: &str) -> bool {
    has_outside_queries(sql, |tokens, at| {
        let is_its_comma =
            |comma| tokens.near(comma, 0, ",") && tokens.opening(comma) == Some(at + 1);
        let is_extreme =
            || tokens.near(at, 0, "min max") && !(at..tokens.0.len()).any(is_its_comma);
        tokens.near(at, 1, "(") && (tokens.near(at, 0, AGGREGATES) || is_extreme())
            || tokens.near(at, 0, "within") && tokens.near(at, 1, "group")
    })
}

fn has_outside_queries(sql: &str, is_it: impl Fn(&Tokens<'_>, usize) -> bool) -> bool {
    let mut readings = [Backend::Postgres, Backend::MySql].into_iter();
    let Some(tokens) = readings.find_map(|backend| Tokens::of(backend, sql).ok()) else {
        return false;
    };
    let is_in_query = |index: usize| {
        std::iter::successors(tokens.opening(index), |&open| tokens.opening(open))
            .any(|open| tokens.near(open, 1, "select with"))
    };
    (0..tokens.0.len()).any(|index| is_it(&tokens, index) && !is_in_query(index))
}

/// The query of an entity, ready to stand in parentheses.
pub(crate) fn query_text(backend: Backend, sql: &str) -> Result<&str> {
    let tokens = Tokens::of(backend, sql)?;
    match tokens.0.iter().find(|token| token.kind == Kind::Parameter) {
        Some(parameter) => Err(Error::input(format!("it cannot have `{}`", parameter.text))
            .hint("select the column, and filter by its field")),
        None => Ok(&sql[..tokens.end()]),
    }
}
