//! Named SQL about an entity goes by its fields' attributes, as the entity's own statements do.

use super::outline::ROW_STATEMENTS;
use super::{Argument, Token, Tokens};
use crate::entity::{ColumnDef, EntityDef};
use crate::sql::storage::OWN_TEXT;
use crate::sql::{Backend, storage};
use crate::value::{Value, ValueError, ValueKind};

const COMPARISONS: &str = "= == <> != < > <= >= <=>";
/// After these, a name is that of a table.
const BEFORE_A_TABLE: &str = "from join update into";

/// Stands before a column's name where the result has its text a second time.
pub(crate) const AS_TEXT: &str = "?";

fn is_name_of(token: &Token<'_>, name: &str) -> bool {
    !token.text.starts_with('\'') && token.name().is_some_and(|it| it.eq_ignore_ascii_case(name))
}

impl Tokens<'_> {
    /// The argument in the stored form of the column that it meets, if that is not its usual one.
    pub(super) fn in_stored_form(
        &self,
        backend: Backend,
        entity: &EntityDef,
        index: usize,
        argument: &Argument,
    ) -> Option<Argument> {
        let (kind, is_list) = match argument.kind {
            ValueKind::Array(element) => (*element, true),
            kind => (kind, false),
        };
        let has_own_form = |field: &&ColumnDef| match kind {
            ValueKind::Uuid => field.kind() == kind && field.sql_type_on(backend).is_some(),
            _ => kind.is_timestamp() && field.unix.is_some(),
        };
        entity.columns.iter().find(has_own_form)?;
        let (name, is_written) = self.column_met_by(index)?;
        let mut fields = entity.columns.iter().filter(has_own_form);
        let field = fields.find(|field| is_name_of(&self.0[name], field.name))?;
        self.is_column_of(name, entity.table).then_some(())?;

        let convert = |value: &Value<'static>| match (field.unix, value) {
            (Some(unit), Value::DateTime(at) | Value::Instant(at)) => match unit.floor(*at) {
                (number, true) => Ok(Value::Int(number)),
                _ if is_written => Err(ValueError::new(format_args!(
                    "{value} is finer than the `unix` of the field `{}`",
                    field.field
                ))),
                _ if is_list => Ok(Value::Null),
                // It lies between the same two numbers as the time does.
                (number, false) => Ok(Value::Float(number as f64 + 0.5)),
            },
            _ => storage::for_column(backend, field, value.clone()),
        };
        let value = argument.value.as_ref().map_err(Clone::clone).and_then(|value| match value {
            Value::Array(items) => {
                items.iter().map(convert).collect::<Result<_, _>>().map(Value::Array)
            }
            value => convert(value),
        });
        let kind = match (&value, field.unix) {
            (_, None) => argument.kind,
            (Ok(Value::Float(_)), _) => ValueKind::F64,
            _ if is_list => ValueKind::Array(&ValueKind::I64),
            _ => ValueKind::I64,
        };
        Some(Argument { name: argument.name.clone(), kind, value })
    }

    /// Where the column is named that this parameter is compared with, or else stored in.
    fn column_met_by(&self, index: usize) -> Option<(usize, bool)> {
        let near = |offset, choices| self.near(index, offset, choices);
        let before_keyword = |at: usize| at.checked_sub(1 + usize::from(self.near(at, -1, "not")));
        if near(-1, COMPARISONS) {
            let clause = self
                .enclosing(index)
                .find(|&at| self.near(at, 0, "set update where on having when"));
            return Some((
                index.checked_sub(2)?,
                clause.is_some_and(|at| self.near(at, 0, "set update")),
            ));
        }
        if near(1, COMPARISONS) {
            let name = (index + 2..).step_by(2).find(|&at| !self.near(at, 1, "."))?;
            return (name < self.0.len() && !self.near(name, 1, "(")).then_some((name, false));
        }
        if let Some(back) = [1, 3].into_iter().find(|&back| near(-back, "between")) {
            return Some((before_keyword(index - back.unsigned_abs())?, false));
        }
        let open = self.opening(index).filter(|_| near(-1, "( ,") && near(1, ") ,"))?;
        if self.near(open, -1, "in") {
            return Some((before_keyword(open - 1)?, false));
        }
        // In `INSERT INTO t (a, b) VALUES (…), (…)`, by its place in the row.
        let values = self.enclosing(open).find(|&at| !self.near(at, 0, ", ( )"));
        let values =
            values.filter(|&at| self.near(at, 0, "values value") && self.near(at, -1, ")"))?;
        let before = self.enclosing(index).take_while(|&at| at > open);
        let name =
            self.opening(values - 1)? + 1 + 2 * before.filter(|&at| self.near(at, 0, ",")).count();
        (name < values).then_some((name, true))
    }

    /// The tokens before this one, from the nearest, apart from those in closed parentheses.
    fn enclosing(&self, index: usize) -> impl Iterator<Item = usize> {
        let mut depth = 0_usize;
        (0..index).rev().filter(move |&at| {
            depth += usize::from(self.near(at, 0, ")"));
            let is_outside = depth == 0;
            depth = depth.saturating_sub(usize::from(self.near(at, 0, "(")));
            is_outside
        })
    }

    /// Whether the name at `index` is of a column of this table, rather than of another one.
    fn is_column_of(&self, index: usize, table: &str) -> bool {
        let is_table = |at: usize| is_name_of(&self.0[at], table) && !self.near(at, 1, ".");
        if self.near(index, -1, ".") && index >= 2 {
            let qualifier = &self.0[index - 2];
            let is_alias = |at: usize| {
                let alias = at + 1 + usize::from(self.near(at, 1, "as"));
                self.0.get(alias).is_some_and(|it| it.text.eq_ignore_ascii_case(qualifier.text))
            };
            return is_name_of(qualifier, table)
                || (0..self.0.len()).any(|at| is_table(at) && is_alias(at));
        }
        let mut scope = self.enclosing(index).take_while(|&at| !self.near(at, 0, "select"));
        let follows = |at: usize| {
            self.near(at, -1, BEFORE_A_TABLE) || self.near(at, -1, ", . ignore replace")
        };
        scope.any(|at| is_table(at) && follows(at))
    }
}

/// The statement with the text of each of these columns that travels as text, if any does.
pub(crate) fn with_own_text(
    backend: Backend,
    sql: &str,
    entity: &EntityDef,
    columns: impl Iterator<Item = usize> + Clone,
) -> Option<String> {
    let fields = columns.map(|column| &entity.columns[column]);
    let casts: Vec<_> =
        fields.clone().filter_map(|field| storage::text_cast(backend, field)).collect();
    casts.first()?;
    let tokens = Tokens(crate::lexer::tokens(backend, sql).collect());
    tokens.near(0, 0, ROW_STATEMENTS).then_some(())?;
    // sqlx cannot describe a result that has a multirange, so then only the named columns are taken.
    let takes_all = !casts.iter().any(|name| name.contains("multirange"));
    let cell = |field: &ColumnDef| {
        let name = format!("result.{}", backend.quote(field.name));
        match storage::text_cast(backend, field) {
            Some(_) => {
                let alias = backend.quote(&[AS_TEXT, field.name].concat());
                Some(format!("{} AS {alias}", OWN_TEXT.replace('@', &name)))
            }
            None => (!takes_all).then_some(name),
        }
    };
    let cells: Vec<_> = takes_all
        .then(|| "result.*".to_owned())
        .into_iter()
        .chain(fields.filter_map(cell))
        .collect();
    // A write can stand only in the outermost `WITH`, so the statement's own is continued.
    let mut depth = 0;
    let main = (0..tokens.0.len()).find(|&at| {
        let is_main = depth == 0 && tokens.near(at, -1, ")") && tokens.near(at, 0, ROW_STATEMENTS);
        depth += i32::from(tokens.near(at, 0, "(")) - i32::from(tokens.near(at, 0, ")"));
        is_main
    });
    let (before, main) = match main.filter(|_| tokens.near(0, 0, "with")) {
        Some(main) => (format!("{},", &sql[..tokens.0[main].start]), &sql[tokens.0[main].start..]),
        None => ("WITH".to_owned(), sql),
    };
    Some(format!(
        "{before} \"?rows\" AS ({main}) SELECT {} FROM \"?rows\" AS result",
        cells.join(", ")
    ))
}
