//! Builds a statement's text and parameters together.

use std::sync::{Arc, OnceLock};

use super::group::Slots;
use super::scope::{Frame, Scope, Term};
use super::{Renderer, renderer};
use crate::catalog::{Quirk, Quirks, TextColumns};
use crate::entity::{ColumnDef, EntityDef, StatementCache};
use crate::error::{Error, Result};
use crate::sql::{Access, Backend, Param, Refusal, Statement};
use crate::value::{Value, ValueError};

/// The statements whose text depends only on the entity and the backend.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Fixed {
    /// Only the select list of a query for whole rows.
    SelectList,
    Find,
    Exists,
    All,
    Count,
    Insert,
    InsertReturning,
    Update,
    UpdateAndRead,
    Delete,
}

impl Fixed {
    pub(super) fn slot(
        self,
        backend: Backend,
        entity: &'static EntityDef,
    ) -> &'static OnceLock<Arc<str>> {
        entity.statements.slot(self as usize * 3 + backend as usize)
    }
}

const _: () = assert!((Fixed::Delete as usize + 1) * 3 <= StatementCache::SLOTS);

/// What is known of the tables that a statement reads, and of the session.
#[derive(Debug, Clone, Default)]
pub(crate) struct Facts {
    pub quirks: Quirks,
    /// The statement follows a relation or computes something, so it may have several sources.
    pub is_compound: bool,
    /// The session's time zone is known to be UTC.
    pub is_in_utc: bool,
    /// The fields that hold another's key although no foreign key binds them to its spelling.
    pub unbound_keys: Vec<&'static ColumnDef>,
    /// Those of each table, in a compound statement.
    pub texts: Vec<TextColumns>,
}

/// The first failure is kept, and is all that [`finish`](Self::finish) gives.
pub(crate) struct SqlWriter {
    pub(super) backend: Backend,
    pub(super) renderer: &'static dyn Renderer,
    pub(super) root: &'static EntityDef,
    pub(super) facts: Facts,
    pub(super) scope: Scope,
    pub(super) frames: Vec<Frame>,
    pub(super) groups: Vec<Slots>,
    pub(super) aliases: u32,
    /// The statement changes the root's table, and this part of it would read that directly.
    pub(super) is_writing: bool,
    /// What the current query reads depends on all of its rows, not only on those within its limit.
    pub(super) reads_windows: bool,
    /// The address of the condition from which the search starts.
    pub(super) leading: usize,
    pub(super) text: String,
    pub(super) loggable: Option<usize>,
    params: Vec<Param>,
    slot: Option<&'static OnceLock<Arc<str>>>,
    /// The text is in `slot` already, so only the parameters are collected.
    pub(super) text_is_known: bool,
    reusable: bool,
    calls_functions: bool,
    checks: Vec<Refusal>,
    failure: Option<Error>,
}

impl SqlWriter {
    pub fn new(backend: Backend, entity: &'static EntityDef) -> Self {
        Self {
            backend,
            renderer: renderer(backend),
            root: entity,
            facts: Facts::default(),
            scope: Scope::root(entity),
            frames: Vec::new(),
            groups: Vec::new(),
            aliases: 0,
            is_writing: false,
            reads_windows: false,
            leading: 0,
            text: String::new(),
            loggable: None,
            params: Vec::new(),
            slot: None,
            text_is_known: false,
            reusable: true,
            calls_functions: false,
            checks: Vec::new(),
            failure: None,
        }
    }

    /// A writer whose text is rendered once per process. The text must not depend on any value.
    pub fn fixed(backend: Backend, entity: &'static EntityDef, statement: Fixed) -> Self {
        let slot = statement.slot(backend, entity);
        let mut writer = Self::new(backend, entity);
        (writer.slot, writer.text_is_known) = (Some(slot), slot.get().is_some());
        writer
    }

    /// Has comparisons suit the columns as they are. It comes before any text.
    #[inline]
    pub fn knowing(mut self, quirks: &Quirks) -> Self {
        if !quirks.change_nothing() {
            (self.facts.quirks, self.slot, self.text_is_known) = (quirks.clone(), None, false);
        }
        self
    }

    /// A writer for a query.
    pub fn with_facts(backend: Backend, entity: &'static EntityDef, facts: &Facts) -> Self {
        let mut writer = Self::new(backend, entity);
        (writer.facts, writer.text) = (facts.clone(), String::with_capacity(256));
        writer
    }

    #[inline]
    pub(super) fn quirk(&self, term: Term<'_>) -> Option<&Quirk> {
        self.facts.quirks.of(term.field).filter(|_| term.is_stored())
    }

    /// Adds SQL. Names go through [`Self::ident`] and values through [`Self::bind`].
    #[inline]
    pub fn push(&mut self, sql: &str) -> &mut Self {
        if !self.text_is_known {
            self.text.push_str(sql);
        }
        self
    }

    pub(super) fn push_number(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.push(itoa::Buffer::new().format(number))
    }

    pub fn ident(&mut self, name: &str) -> &mut Self {
        if !self.text_is_known {
            self.backend.quote_into(name, &mut self.text);
        }
        self
    }

    /// Writes SQL in which each `@` stands for the term.
    pub(super) fn template(&mut self, term: Term<'_>, template: &str) -> &mut Self {
        for (position, part) in template.split('@').enumerate() {
            if position > 0 {
                self.raw(term);
            }
            self.push(part);
        }
        self
    }

    /// Writes the items with `separator` between them.
    pub fn separated<T>(
        &mut self,
        separator: &str,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T),
    ) -> &mut Self {
        for (position, item) in items.into_iter().enumerate() {
            if position > 0 {
                self.push(separator);
            }
            write(self, item);
        }
        self
    }

    /// Adds a placeholder for a value that the driver can send.
    pub fn bind(&mut self, value: Value<'_>) -> &mut Self {
        self.param(Param { value: value.into_owned(), column: None, is_search_list: false })
    }

    pub(super) fn bind_text(&mut self, text: &str) -> &mut Self {
        self.bind(Value::Text(text.into()))
    }

    /// The same, so that an error can name the term's column.
    pub(super) fn bind_for(&mut self, term: Term<'_>, value: Value<'_>) -> &mut Self {
        let column = self.root_column(term);
        self.param(Param { value: value.into_owned(), column, is_search_list: false })
    }

    pub(super) fn param(&mut self, param: Param) -> &mut Self {
        self.params.push(param);
        if !self.text_is_known {
            self.renderer.placeholder(self, self.params.len());
        }
        self
    }

    /// Binds a number of rows. No table has more than the databases' largest integer.
    pub(super) fn row_count(&mut self, rows: u64) -> &mut Self {
        self.bind(Value::Int(i64::try_from(rows).unwrap_or(i64::MAX)))
    }

    /// Writes a value into the text, and keeps all from here on out of the log.
    pub(super) fn literal(&mut self, value: &Value<'_>) {
        self.loggable.get_or_insert(self.text.len());
        self.push(&self.backend.literal(value));
    }

    /// Adds text that was rendered elsewhere, with its parameters.
    pub(super) fn append(&mut self, part: Statement) {
        if part.loggable < part.sql.len() {
            self.loggable.get_or_insert(self.text.len() + part.loggable);
        }
        self.reusable &= part.reusable;
        self.push(&part.sql).params.extend(part.params);
    }

    pub fn param_count(&self) -> usize {
        self.params.len()
    }

    /// Keeps a text that is unlikely to come again out of the connection's statement cache.
    pub fn single_use(&mut self) -> &mut Self {
        self.reusable = false;
        self
    }

    /// Adds SQL that needs the functions which the driver gives to a connection.
    pub(super) fn push_call(&mut self, sql: &str) -> &mut Self {
        self.calls_functions |= !sql.is_empty();
        self.push(sql)
    }

    /// Writes an integer that fails the statement with this error if the database works it out.
    pub(super) fn raise(&mut self, anchor: Term<'_>, error: impl FnOnce() -> Error) -> &mut Self {
        let marker = format!("{}{}", Statement::CHECK, self.checks.len());
        self.checks.push(error().into());
        self.renderer.raise(self, &marker, anchor);
        self
    }

    #[cold]
    pub(super) fn fail(&mut self, error: Error) -> &mut Self {
        self.failure.get_or_insert(error);
        self
    }

    /// The result of a conversion for the term. Its error fails the statement.
    #[inline]
    pub(super) fn checked<T>(
        &mut self,
        term: Term<'_>,
        result: Result<T, ValueError>,
    ) -> Option<T> {
        result.map_err(|reason| _ = self.fail(term.error(reason))).ok()
    }

    pub fn finish(self, access: Access) -> Result<Statement> {
        if let Some(failure) = self.failure {
            return Err(failure);
        }
        let sql = match self.slot {
            Some(slot) => slot.get_or_init(|| self.text.into()).clone(),
            None => self.text.into(),
        };
        let plain = Statement::new(access, sql);
        Ok(Statement {
            // The fixed statements that have parameters go by the key, or insert one row.
            is_quick: self.slot.is_some() && !self.params.is_empty() && !self.root.view,
            params: self.params,
            entity: Some(self.root),
            reusable: self.reusable,
            loggable: self.loggable.unwrap_or(plain.loggable),
            calls_functions: self.calls_functions,
            checks: self.checks,
            ..plain
        })
    }
}
