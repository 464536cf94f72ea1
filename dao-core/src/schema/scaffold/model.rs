//! The structs and enums to write: their names, keys and references.

use std::collections::HashSet;

use super::candidate::{Candidate, Shape};
use super::choice::Choice;
use super::names::{Scope, singular};
use super::{Dates, Findings, Options, constraints, gaps, mysql_limits, supply};
use crate::catalog::constraints::{Check, DeleteRules};
use crate::catalog::{Catalog, Column, ColumnType, Source, Table, VirtualTable};
use crate::entity::Role;
use crate::schema::{Severity, check};
use crate::sql::{Backend, storage};
use crate::value::ValueKind;

/// The longest key that the derive takes.
const MOST_KEY_FIELDS: usize = 8;

pub(super) struct Model<'a> {
    pub catalog: &'a Catalog,
    pub dates: Dates,
    pub structs: Vec<Struct<'a>>,
    pub enums: Vec<Enum<'a>>,
    pub findings: Findings,
    types: Scope,
}

/// A table, with the types that suit each of its columns.
pub(super) struct Examined<'a> {
    pub table: &'a Table,
    pub choices: Vec<Choice<'a>>,
    pub checks: Vec<Check>,
}

pub(super) struct Struct<'a> {
    pub name: String,
    pub table: &'a Table,
    pub fields: Vec<Field<'a>>,
    /// The field that orders a table without a key.
    pub order: Option<usize>,
    /// Each `one(…)` and `many(…)`.
    pub relations: Vec<String>,
    /// Each `references(…)`, `unique(…)` and `index(…)`.
    pub constraints: Vec<String>,
    /// The name of each check, and its `dialect = "…"`.
    pub checks: Vec<(String, String)>,
    /// The fields of each `references(…)`.
    pub composite_keys: Vec<Vec<usize>>,
    /// The fields of each `unique(…)` and `index(…)`.
    pub indexed: Vec<Vec<usize>>,
    pub notes: Vec<String>,
}

pub(super) struct Field<'a> {
    pub name: String,
    pub column: &'a Column,
    pub ty: Candidate,
    /// The position in [`Model::enums`].
    pub enumeration: Option<usize>,
    pub nullable: bool,
    pub is_key: bool,
    pub role: Role,
    pub is_unique: bool,
    pub references: Option<String>,
    pub on_delete: Option<&'static str>,
    pub relation: Option<String>,
    /// The `sql_type` on MySQL of a column from another database.
    pub mysql_type: Option<String>,
    /// The most characters or bytes that a value had.
    pub longest: u32,
    pub has_order: bool,
    pub notes: Vec<String>,
}

pub(super) struct Enum<'a> {
    pub name: String,
    /// The Rust name and the label of each.
    pub variants: Vec<(String, &'a str)>,
    ty: &'a ColumnType,
}

impl<'a> Model<'a> {
    pub fn new(
        catalog: &'a Catalog,
        options: &Options,
        tables: Vec<Examined<'a>>,
        delete_rules: &DeleteRules,
        findings: Findings,
    ) -> Self {
        let (structs, enums, types) = Default::default();
        let mut model = Self { catalog, dates: options.dates, structs, enums, findings, types };
        // Tables choose their names before the enums do.
        let names: Vec<_> =
            tables.iter().map(|it| model.struct_name(it.table, options.singular)).collect();
        let mut checks = Vec::new();
        for (examined, name) in tables.into_iter().zip(names) {
            model.add_table(name, examined.table, &examined.choices);
            checks.extend((model.structs.len() > checks.len()).then_some(examined.checks));
        }
        for (child, checks) in checks.into_iter().enumerate() {
            model.link(child, delete_rules);
            let entity = &mut model.structs[child];
            constraints::carry_over(catalog, entity, checks);
            if catalog.backend != Backend::MySql && !is_read_only(entity.table) {
                mysql_limits::fit(entity);
            }
        }
        model
    }

    fn struct_name(&mut self, table: &Table, is_singular: bool) -> String {
        let is_ambiguous = !table.visible && self.catalog.table(None, &table.name).is_some();
        let prefix = if is_ambiguous { table.schema.as_str() } else { "" };
        let name = if is_singular { singular(&table.name) } else { table.name.clone() };
        self.types.type_name(&format!("{prefix} {name}"), "Row")
    }

    fn add_table(&mut self, name: String, table: &'a Table, choices: &[Choice<'a>]) {
        if table.name.is_empty() || table.columns.is_empty() {
            return self
                .findings
                .warn(table, "left out, because it has no name or no readable column");
        }
        let mut fields = self.fields(table, choices);
        let key = self.key(table, &fields);
        for field in &mut fields {
            field.is_key = key.contains(&field.column.name);
            if !is_read_only(table) {
                field.role = supply::role(table, field, key.len());
                self.confirm_type(field);
                field.ty.own_type = supply::declaration(table, field).or(field.ty.own_type.take());
            }
        }
        // A key is written in the order of the fields, so they follow the index.
        let places: Vec<_> = (0..fields.len()).filter(|&place| fields[place].is_key).collect();
        for (&place, name) in places.iter().zip(key) {
            let found = fields.iter().position(|field| field.column.name == *name);
            fields.swap(place, found.unwrap_or(place));
        }
        let order = if key.is_empty() { self.order(&mut fields) } else { None };
        if key.is_empty() && order.is_none() {
            return self
                .findings
                .warn(table, "left out, because it has no key and no column to order by");
        }
        for field in fields.iter_mut().filter(|field| matches!(field.ty.kind, ValueKind::Enum(_))) {
            field.enumeration = self.enumeration(&name, field.column);
        }
        if !table.is_view {
            gaps::of_table(table, !key.is_empty(), &mut self.findings);
        }
        self.structs.push(Struct {
            name,
            table,
            fields,
            order,
            relations: Vec::new(),
            constraints: Vec::new(),
            checks: Vec::new(),
            composite_keys: Vec::new(),
            indexed: Vec::new(),
            notes: Vec::new(),
        });
    }

    fn fields(&mut self, table: &'a Table, choices: &[Choice<'a>]) -> Vec<Field<'a>> {
        let names =
            Scope::fields(&Vec::from_iter(table.columns.iter().map(|column| &*column.name)));
        let (mut mapped, mut fields) = (HashSet::new(), Vec::new());
        for ((column, choice), field_name) in table.columns.iter().zip(choices).zip(names) {
            // Such a column holds nothing of its own: it serves an index or a virtual table.
            let is_sqlite = self.catalog.backend == Backend::Sqlite;
            let is_helper =
                is_sqlite && column.source != Source::Identity || column.source == Source::Computed;
            if column.hidden && is_helper {
                continue;
            }
            let name = &column.name;
            if name.is_empty() || !mapped.insert(name.to_lowercase()) {
                let reason = "its name is empty, or differs from another's only in case";
                self.findings
                    .warn(table, format_args!("the column {name:?} is left out, because {reason}"));
                continue;
            }
            if choice.has_misfit {
                self.findings.warn(
                    table,
                    format_args!("no one type reads all values of the column {name:?}"),
                );
            }
            if choice.has_json_decimals && !is_read_only(table) && column.source != Source::Computed
            {
                self.findings.warn(table, format_args!("the column {name:?} has decimals in its JSON, which MySQL reads back as floats"));
            }
            if let Some(reason) = &choice.undecodable {
                self.findings
                    .warn(table, format_args!("the column {name:?} cannot be exported: {reason}"));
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
            let refusals = choice.refused_by.iter().filter(|_| !is_read_only(table));
            let refusals =
                refusals.map(|backend| format!("Has a value that {backend} cannot store."));
            let mut ty = choice.best();
            // Nothing imports the file of a view, so its spelling does not matter.
            ty.verbatim &=
                !is_read_only(table) && column.source != Source::Computed || choice.has_misfit;
            fields.push(Field {
                name: field_name,
                column,
                ty,
                enumeration: None,
                nullable: column.nullable || choice.has_null,
                is_key: false,
                role: Role::Plain,
                is_unique: table
                    .unique_keys
                    .iter()
                    .any(|key| key.as_slice() == std::slice::from_ref(name)),
                references: None,
                on_delete: None,
                relation: None,
                mysql_type: None,
                longest: u32::try_from(choice.longest).unwrap_or(u32::MAX),
                has_order: choice.has_order,
                notes: note.into_iter().chain(refusals).collect(),
            });
        }
        fields
    }

    /// Names the column's type where `check` would otherwise ask whether it is meant.
    fn confirm_type(&self, field: &mut Field<'_>) {
        let dialect = self.catalog.dialect;
        let element = match &field.column.ty {
            ColumnType::Array(element) => {
                Column { ty: (**element).clone(), ..field.column.clone() }
            }
            _ => field.column.clone(),
        };
        let is_enum = matches!(field.ty.kind, ValueKind::Enum(_));
        let misfit = check::misfit(dialect, &field.ty.definition(), &element, true);
        if !is_enum && field.ty.own_type.is_none() && matches!(misfit, Some((Severity::Warning, _)))
        {
            field.ty.own_type = Some(super::choice::type_as_sql(dialect, field.column).to_owned());
        }
    }

    /// The primary key, or else a unique key without NULLs.
    fn key(&mut self, table: &'a Table, fields: &[Field<'_>]) -> &'a [String] {
        let is_usable = |key: &[String]| {
            let can_identify = |name: &String| {
                let field = fields.iter().find(|field| field.column.name == *name);
                field.is_some_and(|field| !field.nullable && field.is_sortable())
            };
            (1..=MOST_KEY_FIELDS).contains(&key.len()) && key.iter().all(can_identify)
        };
        let has_null =
            |field: &Field<'_>| field.nullable && table.primary_key.contains(&field.column.name);
        if fields.iter().any(has_null) {
            self.findings
                .remark(table, "its primary key has NULLs, so it is not the struct's `id`");
        } else if !table.primary_key.is_empty() && !is_usable(&table.primary_key) {
            self.findings
                .warn(table, "its primary key has more than 8 columns, or one of JSON or an array");
        }
        let mut keys = [&table.primary_key].into_iter().chain(&table.unique_keys);
        keys.find(|key| is_usable(key)).map_or(&[], Vec::as_slice)
    }

    /// The first column that can be sorted, if need be through its text form.
    fn order(&self, fields: &mut [Field<'_>]) -> Option<usize> {
        let plain = fields.iter().position(|field| field.is_sortable() && field.has_order);
        plain.or_else(|| {
            let as_text = |field: &Field<'_>| match self.catalog.backend {
                Backend::Postgres => Candidate::text(&field.column.declared),
                _ => Candidate { verbatim: field.ty.verbatim, ..Candidate::text("JSON") },
            };
            let sorts = |field: &Field<'_>| {
                field.has_order || storage::is_unordered(&field.column.declared)
            };
            let position = fields.iter().position(sorts)?;
            let field = &mut fields[position];
            if !field.is_sortable() {
                field.ty = as_text(field);
                field.notes.push("Read as text, because the rows need an order.".to_owned());
            }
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
}

impl Field<'_> {
    pub fn is_sortable(&self) -> bool {
        self.ty.shape == Shape::Scalar && self.ty.kind.is_sortable()
    }

    pub fn can_hold(&self, key: &Field<'_>) -> bool {
        let (own, other) = (self.ty.kind, key.ty.kind);
        let form = |ty: &Candidate| (ty.shape, ty.unix, ty.is_binary);
        // A type that travels as text has to be named on both sides.
        let is_named = key.column.ty != ColumnType::TextOnly || self.ty.own_type.is_some();
        form(&self.ty) == form(&key.ty)
            && is_named
            && (own == other || own.is_integer() && other.is_integer())
    }
}

/// Whether the struct is a `view`.
pub(super) fn is_read_only(table: &Table) -> bool {
    let engine = table.engine_without_transactions.as_deref().unwrap_or_default();
    let is_writable = |column: &Column| column.source != Source::Computed;
    table.is_view
        // The rows of a MERGE table are those of other tables.
        || engine.eq_ignore_ascii_case("MRG_MyISAM")
        || !table.columns.iter().any(is_writable)
        || matches!(table.virtual_table, Some(VirtualTable::TextIndexOf(_) | VirtualTable::Other))
}
