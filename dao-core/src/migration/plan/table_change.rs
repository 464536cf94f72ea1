//! What becomes of a table that is kept, in one dialect.

use super::column_change::{ColumnChange, cannot_plan};
use super::matching::Matching;
use super::snapshot::{Field, Table, TableSql};
use crate::catalog::definitions::Named;
use crate::catalog::mentions;
use crate::error::{Error, ErrorKind, Result};
use crate::migration::syntax::{Column, Facet, Parent, Part, PartKind, Words, lex};
use crate::sql::{Backend, Dialect};

const SQLITE_COUNTER: &str = " PRIMARY KEY AUTOINCREMENT";

/// A table of the snapshot, taken apart.
pub(super) struct Pieces {
    pub columns: Vec<Column>,
    /// Each with the SQL that makes it.
    pub parts: Vec<(Part, String)>,
}

impl Pieces {
    pub fn of(backend: Backend, table: &Table, sql: &TableSql) -> Result<Self> {
        let damaged = |sql: &str| Error::input(format!("cannot read `{sql}` in `schema.json`"));
        let (mut columns, mut parts) = (Vec::new(), Vec::new());
        let mut definitions = [&sql.constraints[..], &sql.indexes].concat();
        for sql in &sql.columns {
            let plain = sql.strip_suffix(SQLITE_COUNTER);
            let column =
                Column::parse(backend, plain.unwrap_or(sql)).ok_or_else(|| damaged(sql))?;
            let key = |_| format!("PRIMARY KEY ({} AUTOINCREMENT)", backend.quote(&column.name));
            definitions.extend(plain.map(key));
            columns.push(column);
        }
        for sql in definitions {
            let mut part = Part::parse(backend, &sql).ok_or_else(|| damaged(&sql))?;
            if part.kind == PartKind::PrimaryKey && backend == Backend::Postgres {
                part.name = postgres_key_name(&table.name);
            }
            parts.push((part, sql));
        }
        Ok(Self { columns, parts })
    }

    fn column(&self, field: &Field) -> Result<&Column> {
        let found = self.columns.iter().find(|column| column.name == field.column);
        found
            .ok_or_else(|| Error::input(format!("`schema.json` has no SQL for `{}`", field.column)))
    }
}

/// The name that PostgreSQL gives a table's primary key.
pub(super) fn postgres_key_name(table: &str) -> String {
    format!("{}_pkey", &table[..table.floor_char_boundary(58)])
}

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

    /// Whether it must be gone for a while, because of what becomes of its columns.
    pub fn is_cleared(&self, part: &Part) -> bool {
        let is_unique = matches!(part.kind, PartKind::PrimaryKey | PartKind::Unique);
        let passing = self.kept.iter().filter(|it| is_unique && it.passes_names_on());
        let cleared = self.cleared.iter().map(|column| &column.name);
        passing.map(|it| &it.old_name).chain(cleared).any(|name| part.mentions(name))
    }

    fn key(pieces: &Pieces) -> Option<&Part> {
        pieces.parts.iter().map(|(part, _)| part).find(|part| part.kind == PartKind::PrimaryKey)
    }

    /// The columns of its key, by their old names.
    pub fn old_key(&self) -> Vec<String> {
        Self::key(&self.before).into_iter().flat_map(Part::columns).map(|(name, _)| name).collect()
    }

    pub fn keeps_key(&self) -> bool {
        let keys = Self::key(&self.before).zip(Self::key(&self.after));
        keys.is_some_and(|(old, new)| {
            !self.is_cleared(old) && old.with_columns(&self.renamed).is_like(new)
        })
    }

    /// Whether a foreign key on this column would stand in the way of its change.
    fn needs_keys_gone(&self, old_name: &str) -> bool {
        self.column(old_name).is_some_and(|column| match self.backend {
            Backend::Sqlite => false,
            Backend::Postgres => column.is_converted(),
            Backend::MySql => {
                column.is_converted() || column.is_retyped() || column.differs(Facet::Counter)
            }
        })
    }

    /// The part as the renames leave it, unless it cannot stay through the changes.
    fn surviving(&self, part: &Part, all: &[Self], dropped: &[Named]) -> Option<Part> {
        if part.kind == PartKind::Check {
            let converted = self.kept.iter().filter(|it| it.is_converted()).map(|it| &it.old_name);
            let mut disturbed = converted.chain(self.renamed.iter().map(|it| &it.0));
            let stays = !self.is_cleared(part) && !disturbed.any(|name| part.mentions(name));
            return stays.then(|| part.clone());
        }
        let mut renamed =
            Some(part.with_columns(&self.renamed)).filter(|_| !self.is_cleared(part))?;
        let Some(Parent { table, columns }) = &mut renamed.parent else { return Some(renamed) };
        // SQLite's keys stay within a schema, and do not name it.
        let target = if self.backend == Backend::Sqlite {
            self.old.sibling(&table.name)
        } else {
            table.clone()
        };
        if dropped.contains(&target) || part.columns().iter().any(|it| self.needs_keys_gone(&it.0))
        {
            return None;
        }
        if let Some(parent) = all.iter().find(|other| other.old == target) {
            let is_in_the_way = columns.iter().any(|name| parent.needs_keys_gone(name));
            (!is_in_the_way && (parent.keeps_key() || self.backend == Backend::Sqlite))
                .then_some(())?;
            table.name.clone_from(&parent.new.name);
            for name in columns {
                *name = parent
                    .renamed
                    .iter()
                    .find(|it| it.0 == *name)
                    .map_or(&*name, |it| &it.1)
                    .clone();
            }
        }
        Some(renamed)
    }

    /// SQLite drops a foreign key after its parent was renamed.
    fn when_dropped(&self, part: &Part, all: &[Self]) -> Part {
        let mut part = part.clone();
        if let Some(Parent { table, .. }) = &mut part.parent
            && let Some(parent) = all.iter().find(|it| it.old == self.old.sibling(&table.name))
            && self.backend == Backend::Sqlite
        {
            table.name.clone_from(&parent.new.name);
        }
        part
    }

    /// `dropped` are the tables that go.
    pub fn compare_parts(all: &mut [Self], dropped: &[Named]) {
        let taken = all.iter().flat_map(|table| &table.before.parts);
        let taken = Vec::from_iter(taken.map(|(part, _)| part.name.to_lowercase()));
        for position in 0..all.len() {
            let table = &all[position];
            let (mut added, mut renamed, mut gone) =
                (table.after.parts.clone(), Vec::new(), Vec::new());
            for (part, _) in &table.before.parts {
                let surviving = table.surviving(part, all, dropped);
                let alike = |test: &dyn Fn(&Part) -> bool| {
                    added.iter().position(|(new, _)| {
                        test(new) && surviving.as_ref().is_some_and(|it| it.is_like(new))
                    })
                };
                let same = alike(&|new| new.name == part.name || new.kind == PartKind::PrimaryKey);
                match (same, alike(&|new| !taken.contains(&new.name.to_lowercase()))) {
                    (Some(at), _) => _ = added.remove(at),
                    (None, Some(at)) => {
                        let (new, sql) = added.remove(at);
                        renamed.push((part.name.clone(), new, sql));
                    }
                    (None, None) => gone.push(table.when_dropped(part, all)),
                }
            }
            let is_replaced = |part: &Part| {
                let terms = part.with_columns(&table.renamed).terms;
                added.iter().any(|(new, _)| new.kind == part.kind && new.terms == terms)
            };
            let gone =
                Vec::from_iter(gone.into_iter().map(|part| (part.clone(), is_replaced(&part))));
            let table = &mut all[position];
            (table.dropped_parts, table.renamed_parts, table.added_parts) = (gone, renamed, added);
        }
    }
}
