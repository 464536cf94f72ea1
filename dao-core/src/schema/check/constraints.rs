//! Whether a table has the constraints and indexes that its struct declares.

use super::{Checker, ProblemKind, Subject};
use crate::catalog::{Column, ForeignKey, Index, IndexTerm, Source, Table, mentions};
use crate::entity::{ColumnDef, OnDelete, OrderTerm, Reference};
use crate::sql::Backend;

impl Checker<'_> {
    /// What the attributes of the field at this position declare.
    pub(super) fn field_constraints(&mut self, table: &Table, column: usize) {
        let entity = self.entity;
        let field = &entity.columns[column];
        let subject = Subject::Field(field);
        if field.unique {
            self.unique(table, &[column], subject, "the field is `unique`");
        }
        for reference in entity.references().filter(|it| it.columns == [column]) {
            self.foreign_key(table, reference);
        }
        if field.index {
            self.index(table, &[OrderTerm { column, descending: false }], subject);
        }
        self.accents(table, field);
    }

    /// What is declared over several fields.
    pub(super) fn table_constraints(&mut self, table: &Table) {
        let entity = self.entity;
        let exists = |index: usize| table.column(entity.columns[index].name).is_some();
        let key = entity.key.iter().map(|&index| &entity.columns[index]);
        if let Some(field) = key.into_iter().find(|field| field.ignore_case)
            && self.is_unique(table, entity.key, false)
        {
            self.unique(table, entity.key, Subject::Field(field), "the field is in the key");
        }
        for declared in entity.constraints.indexes {
            let (columns, subject) = (declared.columns(), Subject::Attribute(declared.line));
            match declared.unique {
                _ if !columns.iter().copied().all(exists) => {}
                true => {
                    let claim = format!("{} are `unique` together", self.listed(&columns));
                    self.unique(table, &columns, subject, &claim);
                }
                false => self.index(table, declared.terms, subject),
            }
        }
        let wide = entity.references().filter(|it| it.columns.len() > 1);
        for reference in wide.filter(|it| it.columns.iter().copied().all(exists)) {
            self.foreign_key(table, reference);
        }
    }

    fn listed(&self, columns: &[usize]) -> String {
        let names = columns.iter().map(|&index| self.entity.columns[index].name);
        format!("(`{}`)", Vec::from_iter(names).join("`, `"))
    }

    fn unique(&mut self, table: &Table, columns: &[usize], subject: Subject<'_>, claim: &str) {
        let fault = match self.is_unique(table, columns, false) {
            true if self.is_unique(table, columns, true) => return,
            true => "its constraint tells case, although there is `ignore_case`",
            false => "no constraint says so",
        };
        self.warning(ProblemKind::MissingConstraint, subject, format!("{claim}, but {fault}"));
    }

    /// Whether some of the columns are unique. With `minds_case`, also by `ignore_case`.
    pub(super) fn is_unique(&self, table: &Table, columns: &[usize], minds_case: bool) -> bool {
        let fields = || columns.iter().map(|&index| &self.entity.columns[index]);
        let is_own =
            |name: &String| fields().any(|field| table.backend.same_name(field.name, name));
        let is_among = |term: &IndexTerm| {
            let Some(column) = term.column.as_ref().and_then(|name| table.column(name)) else {
                return false;
            };
            fields().any(|field| match digest_of(column, field) {
                Some(ignores_case) => ignores_case || !(minds_case && field.ignore_case),
                None if !table.backend.same_name(field.name, &column.name) => false,
                None => {
                    term.ignores_case || ignores_case(column) || !(minds_case && field.ignore_case)
                }
            })
        };
        let tells_nothing = !minds_case || fields().all(|field| !field.ignore_case);
        let mut keys = table.unique_keys.iter().chain([&table.primary_key]);
        tells_nothing && keys.any(|key| !key.is_empty() && key.iter().all(is_own))
            || table.indexes.iter().any(|index| index.is_unique && index.terms.iter().all(is_among))
    }

    fn accents(&mut self, table: &Table, field: &'static ColumnDef) {
        let collation = table.column(field.name).and_then(|column| column.collation.as_deref());
        let hides_accents = |name: &&str| name.ends_with("_ci") && !name.ends_with("_as_ci");
        if let Some(name) = collation.filter(hides_accents).filter(|_| field.ignore_case) {
            let message = format!("its collation `{name}` ignores accents as well as case");
            self.warning(ProblemKind::Type, Subject::Field(field), message);
        }
    }

    /// An index serves if it begins with the columns, in these directions or in the opposite ones.
    fn index(&mut self, table: &Table, wanted: &[OrderTerm], subject: Subject<'_>) {
        let serves = |index: &Index| {
            let is_reversed =
                index.terms.first().is_some_and(|it| it.descending != wanted[0].descending);
            let is_term = |(own, term): (&OrderTerm, &IndexTerm)| {
                let field = &self.entity.columns[own.column];
                let column = term.column.as_ref().and_then(|name| table.column(name));
                column.is_some_and(|column| {
                    let suits = match field.ignore_case {
                        true => term.ignores_case || ignores_case(column),
                        false => !term.is_lowered,
                    };
                    table.backend.same_name(field.name, &column.name) && suits
                        || digest_of(column, field).is_some()
                }) && (own.descending != term.descending) == is_reversed
            };
            index.terms.len() >= wanted.len() && wanted.iter().zip(&index.terms).all(is_term)
        };
        // SQLite keeps the rows themselves in the order of their numbers.
        let first = table.column(self.entity.columns[wanted[0].column].name);
        let is_row_number = table.backend == Backend::Sqlite
            && first.is_some_and(|column| column.source == Source::Identity);
        if !is_row_number && !table.indexes.iter().any(serves) {
            let spelt = wanted.iter().map(|term| {
                let direction = if term.descending { " desc" } else { "" };
                format!("`{}`{direction}", self.entity.columns[term.column].name)
            });
            let message = format!("no index begins with ({})", Vec::from_iter(spelt).join(", "));
            self.warning(ProblemKind::MissingIndex, subject, message);
        }
    }

    fn foreign_key(&mut self, table: &Table, reference: Reference) {
        let (catalog, entity, parent) = (self.catalog, self.entity, (reference.parent)());
        let is_it = |key: &&ForeignKey| {
            let has = |&index: &usize| {
                key.columns
                    .iter()
                    .any(|name| catalog.backend.same_name(name, entity.columns[index].name))
            };
            catalog.same_table_name(&key.parent.name, parent.table)
                && parent
                    .schema
                    .is_none_or(|name| catalog.same_table_name(&key.parent.schema, name))
                && reference.columns.iter().all(has)
        };
        let (subject, what) = match reference.columns {
            &[only] => (Subject::Field(&entity.columns[only]), "the column has".to_owned()),
            several => {
                (Subject::Attribute(reference.line), format!("{} have", self.listed(several)))
            }
        };
        let message = match (table.foreign_keys.iter().find(is_it), reference.on_delete) {
            _ if parent.view => return,
            (None, _) => format!("{what} no foreign key to `{}`", parent.table),
            (Some(_), None) => return,
            (Some(key), Some(wanted)) => {
                let found = self.delete_rules.of(table, key).unwrap_or(OnDelete::Restrict.sql());
                if found == wanted.sql() {
                    return;
                }
                format!(
                    "`on_delete` asks for {}, and the foreign key to `{}` has {found}",
                    wanted.sql(),
                    parent.table
                )
            }
        };
        self.warning(ProblemKind::MissingConstraint, subject, message);
    }
}

/// Whether the column itself does, by its type or by MySQL's collation.
fn ignores_case(column: &Column) -> bool {
    mentions(&column.declared, &["citext"])
        || column.collation.as_ref().is_some_and(|it| it.ends_with("_ci"))
}

/// If the column stands in for a field that MySQL cannot index whole, whether it ignores case.
fn digest_of(column: &Column, field: &ColumnDef) -> Option<bool> {
    let value = column.default.as_deref()?.strip_prefix("unhex(sha2(")?.strip_suffix(",256))")?;
    let lowered =
        ["lower(", "lcase("].iter().find_map(|call| value.strip_prefix(call)?.strip_suffix(')'));
    (lowered.unwrap_or(value) == Backend::MySql.quote(field.name)).then_some(lowered.is_some())
}
