//! The structs and enums to write: their names, keys and references.

use std::collections::HashSet;
use std::fmt::Display;

use super::candidates::{Candidate, Choice, Dates, Shape};
use super::names::Scope;
use crate::catalog::{Catalog, Column, ColumnType, Source, Table};
use crate::sql::Backend;
use crate::value::ValueKind;

/// The longest key that the derive takes.
const MOST_KEY_FIELDS: usize = 8;
/// The PostgreSQL types that `ORDER BY` refuses.
const UNORDERED: [&str; 9] =
    ["json", "xml", "point", "line", "lseg", "box", "path", "polygon", "circle"];

pub(super) struct Model<'a> {
    pub catalog: &'a Catalog,
    pub dates: Dates,
    pub structs: Vec<Struct<'a>>,
    pub enums: Vec<Enum<'a>>,
    pub warnings: Vec<String>,
    types: Scope,
}

pub(super) struct Struct<'a> {
    pub name: String,
    pub table: &'a Table,
    pub fields: Vec<Field<'a>>,
    /// The field that orders a table without a key.
    pub order: Option<usize>,
    pub notes: Vec<String>,
}

pub(super) struct Field<'a> {
    pub name: String,
    pub column: &'a Column,
    pub ty: Candidate,
    /// The position in [`Model::enums`].
    pub enumeration: Option<usize>,
    pub is_key: bool,
    pub is_generated: bool,
    pub is_unique: bool,
    pub references: Option<String>,
    pub note: Option<String>,
}

pub(super) struct Enum<'a> {
    pub name: String,
    /// The Rust name and the label of each.
    pub variants: Vec<(String, &'a str)>,
    ty: &'a ColumnType,
}

impl<'a> Model<'a> {
    pub fn new(catalog: &'a Catalog, dates: Dates) -> Self {
        let (structs, enums, warnings) = Default::default();
        Self { catalog, dates, structs, enums, warnings, types: Scope::default() }
    }

    pub fn warn(&mut self, table: &Table, message: impl Display) {
        self.warnings.push(format!("{:?}: {message}", table.name));
    }

    pub fn add_tables(&mut self, tables: Vec<(&'a Table, Vec<Choice>)>) {
        // Tables choose their names before the enums do.
        let names: Vec<_> = tables.iter().map(|(table, _)| self.struct_name(table)).collect();
        for ((table, choices), name) in tables.into_iter().zip(names) {
            self.add_table(name, table, &choices);
        }
        for child in 0..self.structs.len() {
            self.link(child);
        }
    }

    fn struct_name(&mut self, table: &Table) -> String {
        let is_ambiguous = !table.visible && self.catalog.table(None, &table.name).is_some();
        let prefix = if is_ambiguous { table.schema.as_str() } else { "" };
        self.types.type_name(&format!("{prefix} {}", table.name), "Row")
    }

    fn add_table(&mut self, name: String, table: &'a Table, choices: &[Choice]) {
        if table.name.is_empty() || table.columns.is_empty() {
            return self.warn(table, "left out, because it has no name or no readable column");
        }
        let mut fields = self.fields(table, choices);
        let key = self.key(table, &fields);
        for field in &mut fields {
            field.is_key = key.contains(&field.column.name);
            field.is_generated = is_generated(self.catalog.backend, table, field, key.len());
        }
        // A key is written in the order of the fields, so they follow the index.
        let places: Vec<_> = (0..fields.len()).filter(|&place| fields[place].is_key).collect();
        for (&place, name) in places.iter().zip(key) {
            let found = fields.iter().position(|field| field.column.name == *name);
            fields.swap(place, found.unwrap_or(place));
        }
        let order = if key.is_empty() { self.order(&mut fields) } else { None };
        if key.is_empty() && order.is_none() {
            return self.warn(table, "left out, because it has no key and no column to order by");
        }
        for field in fields.iter_mut().filter(|field| matches!(field.ty.kind, ValueKind::Enum(_))) {
            field.enumeration = self.enumeration(&name, field.column);
        }
        self.structs.push(Struct { name, table, fields, order, notes: Vec::new() });
    }

    fn fields(&mut self, table: &'a Table, choices: &[Choice]) -> Vec<Field<'a>> {
        let names =
            Scope::fields(&Vec::from_iter(table.columns.iter().map(|column| &*column.name)));
        let (mut mapped, mut fields) = (HashSet::new(), Vec::new());
        for ((column, choice), field_name) in table.columns.iter().zip(choices).zip(names) {
            // Such a column holds nothing of its own: it serves an index or a virtual table.
            let is_sqlite = self.catalog.backend == Backend::Sqlite;
            if column.hidden && (is_sqlite || column.source == Source::Computed) {
                continue;
            }
            let name = &column.name;
            if name.is_empty() || !mapped.insert(name.to_lowercase()) {
                let reason = "its name is empty, or differs from another's only in case";
                self.warn(table, format_args!("the column {name:?} is left out, because {reason}"));
                continue;
            }
            if choice.has_misfit {
                self.warn(
                    table,
                    format_args!("no one type reads all values of the column {name:?}"),
                );
            }
            let note = match (&column.ty, choice.was_narrowed) {
                (ColumnType::Unknown, true) => {
                    Some("The type is a guess from the values.".to_owned())
                }
                (ColumnType::Unknown, false) => {
                    Some("Neither a declared type nor a value tells the type.".to_owned())
                }
                (_, true) => Some(format!(
                    "Declared as {:?}; the type is one that fits the values.",
                    column.declared
                )),
                (_, false) => None,
            };
            fields.push(Field {
                name: field_name,
                column,
                ty: choice.best(column),
                enumeration: None,
                is_key: false,
                is_generated: false,
                is_unique: table
                    .unique_keys
                    .iter()
                    .any(|key| key.as_slice() == std::slice::from_ref(name)),
                references: None,
                note,
            });
        }
        fields
    }

    /// The primary key, or else a unique key without NULLs.
    fn key(&mut self, table: &'a Table, fields: &[Field<'_>]) -> &'a [String] {
        let is_usable = |key: &[String]| {
            let can_identify = |name: &String| {
                let field = fields.iter().find(|field| field.column.name == *name);
                field.is_some_and(|field| !field.column.nullable && field.is_sortable())
            };
            (1..=MOST_KEY_FIELDS).contains(&key.len()) && key.iter().all(can_identify)
        };
        if !table.primary_key.is_empty() && !is_usable(&table.primary_key) {
            self.warn(table, "its primary key has more than 8 columns, or one of JSON or an array");
        }
        let mut keys = [&table.primary_key].into_iter().chain(&table.unique_keys);
        keys.find(|key| is_usable(key)).map_or(&[], Vec::as_slice)
    }

    /// The first column that can be sorted, if need be through its text form.
    fn order(&self, fields: &mut [Field<'_>]) -> Option<usize> {
        let is_ordered = |field: &Field<'_>| {
            let name = field.column.declared.trim_end_matches("[]");
            self.catalog.backend != Backend::Postgres || !UNORDERED.contains(&name)
        };
        let plain = fields.iter().position(|field| field.is_sortable() && is_ordered(field));
        plain.or_else(|| {
            let position = fields.iter().position(is_ordered)?;
            let field = &mut fields[position];
            let is_postgres = self.catalog.backend == Backend::Postgres;
            field.ty = Candidate::text(if is_postgres { &field.column.declared } else { "JSON" });
            field.note = Some("Read as text, because the rows need an order.".to_owned());
            Some(position)
        })
    }

    /// PostgreSQL's enums are shared between columns; MySQL's belong to one.
    fn enumeration(&mut self, owner: &str, column: &'a Column) -> Option<usize> {
        let ty = match &column.ty {
            ColumnType::Array(element) => element,
            ty => ty,
        };
        let ColumnType::Enum { name, labels } = ty else { return None };
        let known = self.enums.iter().position(|known| name.is_some() && known.ty == ty);
        known.or_else(|| {
            let name = name.clone().unwrap_or_else(|| format!("{owner} {}", column.name));
            let mut names = Scope::default();
            let variants =
                labels.iter().map(|label| (names.variant(label), label.as_str())).collect();
            self.enums.push(Enum { name: self.types.type_name(&name, "Kind"), variants, ty });
            Some(self.enums.len() - 1)
        })
    }

    /// Turns foreign keys into `references`, or into a note where that cannot say them.
    fn link(&mut self, child: usize) {
        let (catalog, table) = (self.catalog, self.structs[child].table);
        for key in &table.foreign_keys {
            let is_column = |field: &Field<'_>, names: &[String]| matches!(names, [name] if catalog.backend.same_name(name, &field.column.name));
            let link = || {
                let parent_table = catalog.named(&key.parent).map(|table| &**table)?;
                let parent =
                    self.structs.iter().find(|found| std::ptr::eq(found.table, parent_table))?;
                let ids: Vec<_> = parent.fields.iter().filter(|field| field.is_key).collect();
                let fields = &self.structs[child].fields;
                let position = fields.iter().position(|field| is_column(field, &key.columns))?;
                let field = &fields[position];
                let fits = matches!(ids[..], [id] if is_column(id, &key.parent_columns) && field.can_hold(id));
                let name = if std::ptr::eq(table, parent_table) { "Self" } else { &parent.name };
                (fits && field.references.is_none()).then(|| (position, name.to_owned()))
            };
            match link() {
                Some((position, parent)) => {
                    self.structs[child].fields[position].references = Some(parent)
                }
                None => self.structs[child].notes.push(format!(
                    "Foreign key without `references`: {:?} to {:?} of {:?}.",
                    key.columns, key.parent_columns, key.parent.name
                )),
            }
        }
    }
}

impl Field<'_> {
    fn is_sortable(&self) -> bool {
        self.ty.shape == Shape::Scalar && self.ty.kind.is_sortable()
    }

    fn can_hold(&self, key: &Field<'_>) -> bool {
        let (own, other) = (self.ty.kind, key.ty.kind);
        self.ty.shape == Shape::Scalar && (own == other || own.is_integer() && other.is_integer())
    }
}

/// Whether inserts should leave the column to the database: a counter, a key with a default that
/// is a function call, or the current time. Any other default is the caller's to override.
fn is_generated(backend: Backend, table: &Table, field: &Field<'_>, key_fields: usize) -> bool {
    let column = field.column;
    let default = column.default.as_deref().unwrap_or_default().to_lowercase();
    match column.source {
        _ if table.is_view => false,
        // SQLite would number a key that is meant to come from the parent.
        Source::Identity if backend == Backend::Sqlite => {
            !table.foreign_keys.iter().any(|key| key.columns.contains(&column.name))
        }
        Source::Identity | Source::IdentityAlways => true,
        Source::Computed => false,
        Source::UpdateTime => true,
        Source::Statement if field.ty.kind.is_timestamp() => {
            ["now", "current_timestamp", "utc_timestamp", "localtimestamp"]
                .iter()
                .any(|word| default.contains(word))
        }
        Source::Statement => {
            field.is_key && key_fields == 1 && default.contains('(') && !default.starts_with('\'')
        }
    }
}
