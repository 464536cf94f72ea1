//! Puts the database's own placeholders in the place of `:name`.

use std::ops::Range;

use super::Tokens;
use super::postgres::{self, Place};
use crate::entity::EntityDef;
use crate::error::{Error, Result, nearest};
use crate::lexer::{Kind, is_name};
use crate::sql::literal::LONGEST_CACHED;
use crate::sql::{Access, Backend, Statement, storage};
use crate::value::decimal::Digits;
use crate::value::{Value, ValueError, ValueKind};

/// A value that was bound to a name.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Argument {
    pub name: String,
    pub kind: ValueKind,
    pub value: Result<Value<'static>, ValueError>,
}

pub(crate) struct Rendered {
    pub statement: Statement,
    /// Whether the database's count of affected rows means anything.
    pub changes_rows: bool,
    /// Whether that count is all that the statement returns.
    pub only_counts: bool,
}

pub(crate) fn render(
    backend: Backend,
    in_transaction: bool,
    sql: &str,
    arguments: &[Argument],
    entity: Option<&'static EntityDef>,
) -> Result<Rendered> {
    let tokens = Tokens::of(backend, sql)?;
    tokens.ensure_allowed(backend, in_transaction)?;
    let uses = match_names(&tokens, arguments)?;
    let mut writer = Writer::new(backend, sql, 0, 0);
    for (index, argument) in uses {
        let stored = entity.and_then(|it| tokens.in_stored_form(backend, it, index, argument));
        let argument = stored.as_ref().unwrap_or(argument);
        writer.named_parameter(&tokens, index, argument)?;
        let added = writer.statement.params.len();
        writer.statement.param_names.resize(added, argument.name.as_str().into());
    }
    let statement = Statement {
        access: tokens.access(backend, in_transaction),
        named_columns: true,
        entity,
        ..writer.finish(tokens.end())
    };
    let changes_rows = tokens.changes_rows();
    Ok(Rendered { statement, changes_rows, only_counts: changes_rows && !tokens.returns_rows() })
}

/// The position of each `:name` among the tokens, with its value.
pub(super) fn match_names<'a>(
    tokens: &Tokens<'_>,
    arguments: &'a [Argument],
) -> Result<Vec<(usize, &'a Argument)>> {
    let parameters = tokens.0.iter().enumerate().filter(|(_, token)| token.kind == Kind::Parameter);
    let parameters: Vec<_> = parameters.map(|(index, token)| (index, &token.text[1..])).collect();
    let names = || arguments.iter().map(|argument| argument.name.as_str());
    let mut unused = names().filter(|name| parameters.iter().all(|(_, used)| used != name));
    let mut uses = Vec::with_capacity(parameters.len());
    for &(index, name) in &parameters {
        let mut bound = arguments.iter().filter(|argument| argument.name == name);
        match (bound.next(), bound.next()) {
            (Some(argument), None) => uses.push((index, argument)),
            (Some(_), Some(_)) => return Err(Error::input(format!("`{name}` is bound twice"))),
            (None, _) => {
                let error = Error::input(format!("the SQL uses `:{name}`, which is not bound"));
                return Err(error.hint(match nearest(name, unused) {
                    Some(other) => format!("`{other}` is bound and not used"),
                    None => format!("add `.bind(\"{name}\", …)`"),
                }));
            }
        }
    }
    match unused.next() {
        Some(name) => Err(Error::input(format!("`{name}` is bound, and the SQL has no `:{name}`"))
            .hint("a name inside a string or a comment is not a parameter")),
        None => Ok(uses),
    }
}

pub(super) struct Writer<'a> {
    backend: Backend,
    sql: &'a str,
    /// How much of `sql` has been dealt with.
    copied: usize,
    text: String,
    statement: Statement,
    /// The parameters that stand before this text.
    earlier: usize,
    /// Where the first value in `text` begins.
    secret: Option<usize>,
}

type Written = Result<(), ValueError>;

impl<'a> Writer<'a> {
    /// Writes the SQL from `start` on.
    pub fn new(backend: Backend, sql: &'a str, start: usize, earlier: usize) -> Self {
        let statement = Statement::new(Access::Write, "");
        Self { backend, sql, copied: start, text: String::new(), statement, earlier, secret: None }
    }

    /// Copies the rest of the SQL, up to `end`.
    pub fn finish(self, end: usize) -> Statement {
        let text = self.text + &self.sql[self.copied..end];
        Statement {
            loggable: self.secret.unwrap_or(text.len()),
            sql: text.into(),
            ..self.statement
        }
    }

    pub fn named_parameter(
        &mut self,
        tokens: &Tokens<'_>,
        index: usize,
        argument: &Argument,
    ) -> Result<()> {
        self.parameter(tokens, index, argument).map_err(|reason| {
            Error::from(reason).context(format_args!("parameter `:{}`", argument.name))
        })
    }

    fn parameter(&mut self, tokens: &Tokens<'_>, index: usize, argument: &Argument) -> Written {
        let (kind, value) = (argument.kind, argument.value.as_ref().map_err(Clone::clone)?);
        let near = |offset, choices| tokens.near(index, offset, choices);
        let own = tokens.0[index].start..tokens.0[index].end();
        let is_list = matches!(kind, ValueKind::Array(_))
            && (near(-2, "in") && near(-1, "(") && near(1, ")"));
        if self.backend != Backend::Postgres {
            self.leave_out(own);
            return match value {
                Value::Array(items) if is_list => self.list(items),
                value => self.portable(value),
            };
        }
        if is_list {
            let (first, operator) = if near(-3, "not") { (3, "<> ALL") } else { (2, "= ANY") };
            self.leave_out(tokens.0[index - first].start..tokens.0[index - 2].end());
            self.text.push_str(operator);
        }
        self.leave_out(own);
        let place = if is_list { Place::Searched } else { tokens.place(index) };
        self.placeholder(value.borrowed(), postgres::cast(kind, value, place));
        Ok(())
    }

    /// Copies the SQL up to `replaced`, and passes over that.
    fn leave_out(&mut self, replaced: Range<usize>) {
        self.text.push_str(&self.sql[self.copied..replaced.start]);
        self.copied = replaced.end;
        if self.text.bytes().last().is_some_and(|last| is_name(last) || last == b'$') {
            self.text.push(' ');
        }
    }

    fn placeholder(&mut self, value: Value<'_>, cast: Option<String>) {
        self.statement.push_param(value);
        let mark = match self.backend {
            Backend::Postgres => format!("${}", self.earlier + self.statement.params.len()),
            Backend::Sqlite | Backend::MySql => "?".to_owned(),
        };
        self.text.push_str(&match cast {
            Some(sql_type) => format!("CAST({mark} AS {sql_type})"),
            None => mark,
        });
    }

    fn portable(&mut self, value: &Value<'_>) -> Written {
        let value = self.sendable(value)?;
        // The driver sends a decimal as text, which MySQL would compare and add as a float.
        let cast = match &value {
            Value::Decimal(_) => {
                Some(format!("DECIMAL(65, {})", Digits::from_value(&value)?.fraction.len()))
            }
            _ => None,
        };
        self.placeholder(value, cast);
        Ok(())
    }

    fn sendable<'v>(&self, value: &'v Value<'_>) -> Result<Value<'v>, ValueError> {
        match storage::portable(self.backend, value.borrowed())? {
            value @ Value::Decimal(_) if self.backend == Backend::Sqlite => {
                Err(value
                    .does_not_fit("SQLite's numbers; for a text column, bind its `to_string()`"))
            }
            value => Ok(value),
        }
    }

    /// The inside of `IN (…)`. Short lists are padded, so that few statements serve all lengths.
    fn list(&mut self, items: &[Value<'_>]) -> Written {
        if items.is_empty() && self.backend == Backend::MySql {
            self.text.push_str("SELECT NULL FROM DUAL WHERE 1 = 0");
        }
        let is_short = items.len() <= LONGEST_CACHED;
        let padded = if is_short { items.len().next_power_of_two() } else { items.len() };
        let before = self.earlier + self.statement.params.len();
        let fits = before + padded <= self.backend.max_params() / 2;
        self.statement.reusable &= is_short && fits;
        for (position, item) in items.iter().cycle().take(padded).enumerate() {
            self.text.push_str(if position > 0 { ", " } else { "" });
            if fits {
                self.portable(item)?;
            } else {
                self.secret.get_or_insert(self.text.len());
                self.text.push_str(&self.backend.literal(&self.sendable(item)?));
            }
        }
        Ok(())
    }
}
