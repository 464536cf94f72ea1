//! A rendered statement, ready for a driver.

use std::sync::Arc;

use crate::entity::EntityDef;
use crate::error::{Error, ErrorKind};
use crate::value::{Value, ValueError};

/// Whether a statement can change anything. A read may be abandoned or repeated; a write may not.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
}

#[derive(Debug, Clone)]
pub(crate) struct Param {
    pub value: Value<'static>,
    /// The column of the statement's entity that the value is for, to name in an error.
    pub column: Option<usize>,
    /// The value is a list to search, so an element that the column cannot hold is just no match.
    pub is_search_list: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Statement {
    pub sql: Arc<str>,
    pub params: Vec<Param>,
    /// What the user calls the parameters, if anything.
    pub param_names: Vec<Arc<str>>,
    pub access: Access,
    /// The entity that errors are explained by.
    pub entity: Option<&'static EntityDef>,
    /// The result is known to be short, so the set-up of a bulk path would not pay.
    pub few_rows: bool,
    /// The task that receives the rows also decodes them, which it can do while the server sends more.
    pub small_batches: bool,
    /// It touches one row of a table, so being able to stop it is not worth any set-up.
    pub is_quick: bool,
    /// The text will come again, so the connection should keep it prepared.
    pub reusable: bool,
    /// The caller needs the names of the result's columns.
    pub named_columns: bool,
    /// How much of the text may be logged; the rest holds values.
    pub loggable: usize,
    /// Its failure is an answer, which a transaction does not hold against later statements.
    pub is_trial: bool,
    /// The library asks it of any table that it meets.
    pub is_routine: bool,
    /// It calls the functions that the driver adds to SQLite.
    pub calls_functions: bool,
    /// What the statement means when it fails with [`Self::CHECK`] and a position in this list.
    pub checks: Vec<Refusal>,
}

/// An error that is kept until it is known to apply.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Refusal {
    kind: ErrorKind,
    message: String,
    fields: Vec<&'static str>,
}

impl Refusal {
    pub fn to_error(&self) -> Error {
        Error::message(self.kind, &self.message).with_fields(self.fields.clone())
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self { kind: error.kind(), message: error.to_string(), fields: error.fields().to_vec() }
    }
}

impl Statement {
    /// Each database has a way to fail that repeats a given text.
    pub const CHECK: &str = "dao_check_";

    pub fn new(access: Access, sql: impl Into<Arc<str>>) -> Self {
        let sql = sql.into();
        Self {
            loggable: sql.len(),
            sql,
            params: Vec::new(),
            param_names: Vec::new(),
            access,
            entity: None,
            few_rows: false,
            small_batches: false,
            is_quick: false,
            reusable: true,
            named_columns: false,
            is_trial: false,
            is_routine: false,
            calls_functions: false,
            checks: Vec::new(),
        }
    }

    /// Adds a parameter that belongs to no column.
    pub fn bind(mut self, value: Value<'_>) -> Self {
        self.push_param(value);
        self
    }

    pub fn push_param(&mut self, value: Value<'_>) {
        self.params.push(Param { value: value.into_owned(), column: None, is_search_list: false });
    }

    /// Adds a text parameter, or NULL.
    pub fn bind_text<'a>(self, text: impl Into<Option<&'a str>>) -> Self {
        self.bind(text.into().map_or(Value::Null, |text| Value::Text(text.into())))
    }

    pub fn few_rows(mut self) -> Self {
        self.few_rows = true;
        self
    }

    /// The error of one of its own checks, if that is what the database reports.
    #[cold]
    pub fn failed_check(&self, reported: &Error) -> Option<Error> {
        let message = reported.to_string();
        let number = message.split_once(Self::CHECK)?.1.split(|it: char| !it.is_ascii_digit());
        let check = self.checks.get(number.into_iter().next()?.parse::<usize>().ok()?)?;
        Some(check.to_error().with_fault(reported.fault()?.clone()))
    }

    /// Adds to `reason` which parameter it is about.
    #[cold]
    pub fn param_error(&self, index: usize, reason: ValueError) -> Error {
        match (self.entity, self.params[index].column) {
            (Some(entity), Some(column)) => entity.value_error(column, None, reason),
            _ => Error::from(reason).context(match self.param_names.get(index) {
                Some(name) => format!("parameter `:{name}`"),
                None => format!("parameter {}", index + 1),
            }),
        }
    }
}
