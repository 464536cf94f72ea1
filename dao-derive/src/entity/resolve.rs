//! Finds the fields that attributes name. The compiler finds those of embedded structs.

use proc_macro2::Span;
use syn::Ident;

use super::constraints::FieldPath;
use super::model::Entity;
use crate::common::errors::Errors;
use crate::common::names::plain;
use crate::common::suggest;

/// A column that an attribute names.
pub struct Named {
    pub place: Place,
    pub span: Span,
    pub attribute: &'static str,
}

#[derive(PartialEq)]
pub enum Place {
    /// A position in the entity's fields.
    Own(usize),
    /// A dotted field, or a column's name.
    Embedded(String),
}

pub struct Positions {
    /// The default order, and whether each term descends.
    pub order: Vec<(Named, bool)>,
    /// The `per` columns of each mapped field.
    pub per: Vec<Vec<Named>>,
    /// The columns of each `unique(…)` and `index(…)`, unless one of them is a mistake.
    pub indexes: Vec<Option<Vec<Named>>>,
    /// The same for each `references(…)`.
    pub references: Vec<Option<Vec<Named>>>,
}

impl Positions {
    /// Every column that is named.
    pub fn all(&self) -> impl Iterator<Item = &Named> {
        let listed = self.indexes.iter().chain(&self.references).flatten();
        self.order.iter().map(|(term, _)| term).chain(self.per.iter().chain(listed).flatten())
    }
}

pub fn positions(entity: &Entity<'_>, errors: &mut Errors) -> Positions {
    let (order, constraints) = (order(entity, errors), &entity.constraints);
    let per = (0..entity.fields.len()).map(|flag| per(entity, flag, errors)).collect();
    let mut whole = |attribute, fields: Vec<&FieldPath>| {
        Some(listed(entity, attribute, &fields, errors)).filter(|found| found.len() == fields.len())
    };
    let indexes = constraints.indexes.iter().map(|index| {
        let fields = index.terms.iter().map(|(field, _)| field).collect();
        whole(if index.is_unique { "unique" } else { "index" }, fields)
    });
    let indexes = indexes.collect();
    let references = constraints.references.iter().map(|it| whole("by", it.by.iter().collect()));
    Positions { order, per, indexes, references: references.collect() }
}

fn order(entity: &Entity<'_>, errors: &mut Errors) -> Vec<(Named, bool)> {
    let mut order: Vec<(Named, bool)> = Vec::new();
    for item in &entity.order {
        let (text, span) = (item.value(), item.span());
        // A name may contain spaces, and even end in " desc", so the whole text is tried first.
        let (name, descending) = match column_or_field(entity, &text) {
            Some(Place::Own(_)) => (text.as_str(), false),
            _ => split_direction(&text),
        };
        match column_or_field(entity, name) {
            Some(place) if order.iter().any(|(term, _)| term.place == place) => {
                errors.at(span, format!("`{name}` is already part of the order; remove one"));
            }
            Some(place) => {
                order.push((Named { place, span, attribute: "order_column" }, descending))
            }
            None => errors.at(span, unknown_order_column(entity, name)),
        }
    }
    order
}

fn column_or_field(entity: &Entity<'_>, name: &str) -> Option<Place> {
    let mut own = entity.fields.iter();
    let column = own.position(|field| !field.is_embedded() && field.column.value() == name);
    let may_be_embedded = || {
        let is_one_name = !name.contains([',', ' ']);
        is_one_name && entity.embeds().any(|(_, field)| name.starts_with(&field.column_prefix()))
    };
    let found = column.map(Place::Own).or_else(|| field_named(entity, name));
    found.or_else(|| may_be_embedded().then(|| Place::Embedded(name.to_owned())))
}

fn field_named(entity: &Entity<'_>, name: &str) -> Option<Place> {
    let (first, rest) = name.split_once('.').map_or((name, None), |(a, b)| (a, Some(b)));
    let position = entity.fields.iter().position(|field| plain(field.ident) == first)?;
    match (entity.fields[position].is_embedded(), rest) {
        (false, None) => Some(Place::Own(position)),
        (true, Some(_)) => Some(Place::Embedded(name.to_owned())),
        _ => None,
    }
}

fn split_direction(text: &str) -> (&str, bool) {
    match text.trim().rsplit_once(' ') {
        Some((name, word)) if word.eq_ignore_ascii_case("asc") => (name.trim_end(), false),
        Some((name, word)) if word.eq_ignore_ascii_case("desc") => (name.trim_end(), true),
        _ => (text.trim(), false),
    }
}

fn unknown_order_column(entity: &Entity<'_>, name: &str) -> String {
    if name.contains(',') {
        return r#"several columns go in a list: `order_column = ["a", "b desc"]`"#.to_owned();
    }
    if let Some((column, word)) = name.rsplit_once(' ')
        && column_or_field(entity, column).is_some()
    {
        return format!("expected `asc` or `desc` after `{column}`, found `{word}`");
    }
    let mut known: Vec<_> = entity.fields.iter().map(|field| field.column.value()).collect();
    for field in entity.fields.iter().map(|field| plain(field.ident)) {
        if !known.contains(&field) {
            known.push(field);
        }
    }
    not_mapped(entity, name, "column or field", &known)
}

fn per(entity: &Entity<'_>, flag: usize, errors: &mut Errors) -> Vec<Named> {
    let mut scope =
        listed(entity, "per", &Vec::from_iter(&entity.fields[flag].exclusive.per), errors);
    for itself in scope.extract_if(.., |named| named.place == Place::Own(flag)) {
        errors.at(itself.span, "`per` takes the fields that group the rows, not the flag itself");
    }
    scope
}

/// Those of the fields that are found, once each.
fn listed(
    entity: &Entity<'_>,
    attribute: &'static str,
    fields: &[&FieldPath],
    errors: &mut Errors,
) -> Vec<Named> {
    let mut found: Vec<Named> = Vec::new();
    for &&FieldPath { text: ref name, span } in fields {
        match field_named(entity, name) {
            Some(place) if found.iter().any(|named| named.place == place) => {
                errors.at(span, format!("`{name}` is already in `{attribute}`; remove one"));
            }
            Some(place) => found.push(Named { place, span, attribute }),
            None => {
                let fields: Vec<_> = entity.fields.iter().map(|field| plain(field.ident)).collect();
                errors.at(span, not_mapped(entity, name, "field", &fields));
            }
        }
    }
    found
}

fn not_mapped(entity: &Entity<'_>, name: &str, what: &str, known: &[String]) -> String {
    let owner: &Ident = &entity.input.ident;
    if entity.skipped.iter().any(|field| plain(field.ident) == name) {
        return format!("`{name}` has `skip`, so it is not a column of `{owner}`");
    }
    if entity.embeds().any(|(_, field)| plain(field.ident) == name) {
        return format!("`{name}` is an embedded struct; name its fields, as in `{name}.field`");
    }
    let known: Vec<_> = known.iter().map(String::as_str).collect();
    format!("`{owner}` has no {what} `{name}`; {}", suggest::hint(name, &known))
}
