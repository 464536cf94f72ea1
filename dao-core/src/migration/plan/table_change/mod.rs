//! What becomes of a table that is kept, in one dialect.

mod parts;

use super::column_change::{ColumnChange, cannot_plan};
use super::matching::Matching;
use super::pieces::Pieces;
use super::snapshot::{Field, Table, TableSql};
use crate::catalog::definitions::Named;
use crate::catalog::mentions;
use crate::error::{Error, ErrorKind, Result};
use crate::migration::syntax::{Column, Facet, Part, Words, lex};
use crate::sql::{Backend, Dialect};

pub(super) struct TableChange<'a> {
    backend: Backend,
    pub old: Named,
    pub new: Named,
    pub before: Pieces,
    after: Pieces,
    /// A column that is dropped is renamed first, if another takes its name.
    pub renamed: Vec<(String, String)>,
    pub kept: Vec<ColumnChange<'a>>,
    /// The columns of an expression, which a server drops first and computes anew. By their old names.
    pub cleared: Vec<Column>,
    pub added: Vec<Column>,
    /// Each with its old name. An expression that is among those cleared has no column left to drop.
    pub dropped: Vec<(String, Option<Column>)>,
    /// By their old names, each with whether another takes its place.
    pub dropped_parts: Vec<(Part, bool)>,
    /// Each with its old name.
    pub renamed_parts: Vec<(String, Part, String)>,
    pub added_parts: Vec<(Part, String)>,
}

impl<'a> TableChange<'a> {
    /// With the columns only; the parts take [`Self::compare_parts`].
    pub fn new(
        dialect: Dialect,
        [(old, old_sql), (new, new_sql)]: [(&Table, &TableSql); 2],
        fields: &Matching<'a, Field>,
    ) -> Result<Self> {
        let backend = dialect.backend();
        if old.schema != new.schema {
            return Err(cannot_plan(&new.origin, "it moves to another schema"));
        }
        let mut change = Self {
            backend,
            old: old.named(),
            new: new.named(),
            before: Pieces::of(backend, old, old_sql)?,
            after: Pieces::of(backend, new, new_sql)?,
            renamed: Vec::new(),
            kept: Vec::new(),
            cleared: Vec::new(),
            added: Vec::new(),
            dropped: Vec::new(),
            dropped_parts: Vec::new(),
            renamed_parts: Vec::new(),
            added_parts: Vec::new(),
        };
        let mut computed = Vec::new();
        for &(old_field, field) in &fields.kept {
            let (was, is) =
                (change.before.column(old_field)?.clone(), change.after.column(field)?.clone());
            match (was.has(Facet::Expression), is.has(Facet::Expression)) {
                (true, false) => {
                    return Err(cannot_plan(&field.origin, "it is no longer computed"));
                }
                (false, true) => change.drop_column(&was),
                (true, true) if backend != Backend::Sqlite => computed.push((was, Some(is))),
                _ => change.keep(ColumnChange::new(
                    dialect,
                    &new.name,
                    (old_field, &was),
                    (field, &is),
                )?),
            }
        }
        for field in &fields.dropped {
            match change.before.column(field)?.clone() {
                was if was.has(Facet::Expression) && backend != Backend::Sqlite => {
                    change.dropped.push((was.name.clone(), None));
                    computed.push((was, None));
                }
                was => change.drop_column(&was),
            }
        }
        for hidden in change.before.columns.iter().skip(old.fields.len()) {
            let same = change.after.columns.iter().find(|it| it.name == hidden.name);
            computed.push((hidden.clone(), same.cloned()));
        }
        let unchanged = change.clear_expressions(computed);
        let is_there = |it: &Column| {
            unchanged.contains(&it.name) || change.kept.iter().any(|kept| kept.new.name == it.name)
        };
        change.added = change.after.columns.iter().filter(|it| !is_there(it)).cloned().collect();
        fields.added.iter().try_for_each(|field| change.ensure_filled(field, fields))?;
        Ok(change)
    }

    fn keep(&mut self, column: ColumnChange<'a>) {
        if column.old_name != column.new.name {
            self.renamed.push((column.old_name.clone(), column.new.name.clone()));
        }
        self.kept.push(column);
    }

    fn drop_column(&mut self, column: &Column) {
        let mut name = column.name.clone();
        if self.after.columns.iter().any(|it| self.backend.same_name(&it.name, &name)) {
            name = format!("dao_dropped_{}", self.dropped.len());
            self.renamed.push((column.name.clone(), name.clone()));
        }
        self.dropped.push((column.name.clone(), Some(column.called(&name))));
    }

    /// A server cannot change an expression, or a column under one. Gives the new names of the others.
    fn clear_expressions(&mut self, mut computed: Vec<(Column, Option<Column>)>) -> Vec<String> {
        let backend = self.backend;
        loop {
            let retyped = self
                .kept
                .iter()
                .filter(|it| it.is_retyped() || it.passes_names_on())
                .map(|it| &it.old_name);
            let gone =
                self.cleared.iter().map(|it| &it.name).chain(self.dropped.iter().map(|it| &it.0));
            let disturbed =
                Vec::from_iter(retyped.chain(gone).chain(self.renamed.iter().map(|it| &it.0)));
            let must_go = |(was, is): &(Column, Option<Column>)| {
                let expression = was.clause(Facet::Expression);
                let tokens = lex(backend, &expression);
                is.as_ref() != Some(was)
                    || disturbed.iter().any(|name| Words(&tokens).mentions(backend, name))
            };
            match computed.iter().position(must_go) {
                // One that rests on another goes before it.
                Some(at) => self.cleared.push(computed.remove(at).0),
                None => break,
            }
        }
        let position = |it: &Column| self.before.columns.iter().position(|own| own.name == it.name);
        self.cleared.sort_by_key(|it| std::cmp::Reverse(position(it)));
        computed.into_iter().map(|(column, _)| column.name).collect()
    }

    /// The rows that are there need a value for a new column.
    fn ensure_filled(&self, field: &Field, fields: &Matching<'_, Field>) -> Result<()> {
        let column = self.after.column(field)?;
        let is_counted = |(part, _): &(Part, _)| {
            part.terms.ends_with("AUTOINCREMENT") && part.mentions(&column.name)
        };
        if !column.is_required()
            || [Facet::Default, Facet::Counter, Facet::Expression].iter().any(|it| column.has(*it))
            || mentions(&column.sql_type, &["serial"])
            || self.after.parts.iter().any(is_counted)
        {
            return Ok(());
        }
        let message = format!(
            "{} is new and required, so the rows that are there need a value",
            field.origin
        );
        let error = Error::message(ErrorKind::Schema, message);
        let error = fields.rename_hint(field).into_iter().fold(error, Error::hint);
        Err(error.hint(
            "give it a `default`, make it an `Option`, or fill it in a `migration new --empty`",
        ))
    }

    /// The change of the column that had this name.
    pub fn column(&self, old_name: &str) -> Option<&ColumnChange<'a>> {
        self.kept.iter().find(|column| column.old_name == old_name)
    }
}
