//! Builds a statement's text and parameters together.

use std::sync::{Arc, OnceLock};

use super::{Access, Backend, Param, Statement, storage};
use crate::catalog::{Quirk, Quirks};
use crate::entity::{EntityDef, StatementCache};
use crate::value::Value;

/// The text that PostgreSQL shows for a value. A cast to `text` gives another for some types.
pub(super) const OWN_TEXT: &str = "CASE WHEN @ IS DISTINCT FROM NULL THEN format('%s', @) END";

/// The statements whose text depends only on the entity and the backend.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Fixed {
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

const _: () = assert!((Fixed::Delete as usize + 1) * 3 <= StatementCache::SLOTS);

pub(crate) struct SqlWriter {
    pub backend: Backend,
    pub entity: &'static EntityDef,
    pub(super) quirks: Quirks,
    text: String,
    params: Vec<Param>,
    slot: Option<&'static OnceLock<Arc<str>>>,
    /// The text is in `slot` already, so only the parameters are collected.
    text_is_known: bool,
    reusable: bool,
    loggable: Option<usize>,
    pub(super) in_subquery: bool,
}

impl SqlWriter {
    pub fn new(backend: Backend, entity: &'static EntityDef) -> Self {
        Self {
            backend,
            entity,
            quirks: Quirks::default(),
            text: String::new(),
            params: Vec::new(),
            slot: None,
            text_is_known: false,
            reusable: true,
            loggable: None,
            in_subquery: false,
        }
    }

    /// A writer whose text is rendered once per process. The text must not depend on any value.
    pub fn fixed(backend: Backend, entity: &'static EntityDef, statement: Fixed) -> Self {
        let slot = entity.statements.slot(statement as usize * 3 + backend as usize);
        Self { slot: Some(slot), text_is_known: slot.get().is_some(), ..Self::new(backend, entity) }
    }

    /// Has comparisons suit the columns as they are. It comes before any text.
    #[inline]
    pub fn knowing(self, quirks: &Quirks) -> Self {
        match quirks.is_empty() {
            true => self,
            false => Self { quirks: quirks.clone(), slot: None, text_is_known: false, ..self },
        }
    }

    #[inline]
    pub(super) fn quirk(&self, column: usize) -> Option<&Quirk> {
        self.quirks.of(&self.entity.columns[column])
    }

    /// Adds SQL. Names go through [`Self::ident`] and values through [`Self::bind`].
    #[inline]
    pub fn push(&mut self, sql: &str) -> &mut Self {
        if !self.text_is_known {
            self.text.push_str(sql);
        }
        self
    }

    pub fn ident(&mut self, name: &str) -> &mut Self {
        if !self.text_is_known {
            self.backend.quote_into(name, &mut self.text);
        }
        self
    }

    pub fn table(&mut self) -> &mut Self {
        if let Some(schema) = self.entity.schema {
            self.ident(schema).push(".");
        }
        self.ident(self.entity.table)
    }

    pub fn column(&mut self, column: usize) -> &mut Self {
        // Otherwise a column that the inner table lacks would be taken from the outer one.
        if self.in_subquery {
            self.ident(self.entity.table).push(".");
        }
        self.ident(self.entity.columns[column].name)
    }

    /// Writes SQL in which each `@` stands for the column.
    pub fn expression(&mut self, column: usize, template: &str) -> &mut Self {
        for (position, part) in template.split('@').enumerate() {
            if position > 0 {
                self.column(column);
            }
            self.push(part);
        }
        self
    }

    /// Writes a part of the statement that is about another entity.
    pub fn subquery<R>(
        &mut self,
        entity: &'static EntityDef,
        write: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let (outer, first_param) = ((self.entity, self.in_subquery), self.params.len());
        (self.entity, self.in_subquery) = (entity, true);
        let result = write(self);
        (self.entity, self.in_subquery) = outer;
        self.params[first_param..].iter_mut().for_each(|param| param.column = None);
        result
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

    /// Column names, separated by commas.
    pub fn columns(&mut self, columns: impl IntoIterator<Item = usize>) -> &mut Self {
        self.separated(", ", columns, |sql, column| {
            sql.column(column);
        })
    }

    /// The columns as they are read, for a `SELECT` or a `RETURNING`.
    pub fn select_list(&mut self, columns: impl IntoIterator<Item = usize>) -> &mut Self {
        if self.text_is_known {
            return self;
        }
        self.separated(", ", columns, Self::selected)
    }

    fn selected(&mut self, column: usize) {
        match storage::text_cast(self.backend, &self.entity.columns[column]) {
            // Under the column's own name, `ORDER BY` would sort by the text.
            Some(_) => self.expression(column, OWN_TEXT).push(" AS \"?text\""),
            None => self.column(column),
        };
    }

    /// The same for many rows, once the quirks are known. MySQL sends dates and times as text then:
    /// for each binary one, sqlx 0.9.1 formats an error message that it does not need.
    pub(super) fn long_select_list(
        &mut self,
        columns: impl IntoIterator<Item = usize>,
    ) -> &mut Self {
        self.separated(", ", columns, |sql, column| {
            let field = &sql.entity.columns[column];
            let is_moment =
                field.ty.holds.is_moment() && field.unix.is_none() && !field.file.verbatim;
            if sql.backend == Backend::MySql && is_moment && sql.quirk(column).is_none() {
                sql.expression(column, "CONCAT(@)");
            } else {
                sql.selected(column);
            }
        })
    }

    /// Adds a placeholder for a value that is already in its stored form.
    pub fn bind(&mut self, column: Option<usize>, value: Value<'_>) -> &mut Self {
        self.param(Param { value: value.into_owned(), column, is_search_list: false })
    }

    pub fn param(&mut self, param: Param) -> &mut Self {
        self.params.push(param);
        self.placeholder(self.params.len())
    }

    /// The placeholder of the parameter with this number, counted from 1.
    pub fn placeholder(&mut self, number: usize) -> &mut Self {
        match self.backend {
            Backend::Postgres => self.push("$").push(itoa::Buffer::new().format(number)),
            Backend::Sqlite | Backend::MySql => self.push("?"),
        }
    }

    /// Adds a placeholder of the column's type for a value from [`storage::for_write`].
    pub fn stored(&mut self, column: usize, value: Value<'_>) -> &mut Self {
        self.bind(Some(column), value);
        if !self.text_is_known
            && let Some(sql_type) = storage::text_cast(self.backend, &self.entity.columns[column])
        {
            self.push("::text::").push(&sql_type);
        }
        self
    }

    pub fn param_count(&self) -> usize {
        self.params.len()
    }

    /// Keeps a text that is unlikely to come again out of the connection's statement cache.
    pub fn single_use(&mut self) {
        self.reusable = false;
    }

    /// Keeps everything that is written from now on out of the log.
    pub fn stop_logging(&mut self) {
        self.loggable.get_or_insert(self.text.len());
    }

    pub fn finish(self, access: Access) -> Statement {
        let sql = match self.slot {
            Some(slot) => slot.get_or_init(|| self.text.into()).clone(),
            None => self.text.into(),
        };
        let plain = Statement::new(access, sql);
        Statement {
            // The fixed statements that have parameters go by the key, or insert one row.
            is_quick: self.slot.is_some() && !self.params.is_empty() && !self.entity.view,
            params: self.params,
            entity: Some(self.entity),
            reusable: self.reusable,
            loggable: self.loggable.unwrap_or(plain.loggable),
            ..plain
        }
    }
}
