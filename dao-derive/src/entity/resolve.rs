//! Turns the names in `order_column` and `exclusive(per = …)` into column positions.

use proc_macro2::Span;
use syn::Ident;

use super::model::Entity;
use crate::common::errors::Errors;
use crate::common::names::plain;
use crate::common::suggest;

/// A column that an attribute names.
pub struct Named {
    pub column: usize,
    pub span: Span,
}

pub struct Positions {
    /// The default order, and whether each term descends.
    pub order: Vec<(Named, bool)>,
    /// The `per` columns of each mapped field.
    pub per: Vec<Vec<Named>>,
}

pub fn positions(entity: &Entity<'_>, errors: &mut Errors) -> Positions {
    Positions {
        order: order(entity, errors),
        per: (0..entity.fields.len()).map(|flag| per(entity, flag, errors)).collect(),
    }
}

fn order(entity: &Entity<'_>, errors: &mut Errors) -> Vec<(Named, bool)> {
    let mut order: Vec<(Named, bool)> = Vec::new();
    for item in &entity.order {
        let (text, span) = (item.value(), item.span());
        // A name may contain spaces, and even end in " desc", so the whole text is tried first.
        let (name, descending) = match column_or_field(entity, &text) {
            Some(_) => (text.as_str(), false),
            None => split_direction(&text),
        };
        match column_or_field(entity, name) {
            Some(column) if order.iter().any(|(term, _)| term.column == column) => {
                errors.at(span, format!("`{name}` is already part of the order; remove one"));
            }
            Some(column) => order.push((Named { column, span }, descending)),
            None => errors.at(span, unknown_order_column(entity, name)),
        }
    }
    order
}

fn column_or_field(entity: &Entity<'_>, name: &str) -> Option<usize> {
    let column = entity.fields.iter().position(|field| field.column.value() == name);
    column.or_else(|| field_position(entity, name))
}

fn field_position(entity: &Entity<'_>, name: &str) -> Option<usize> {
    entity.fields.iter().position(|field| plain(field.ident) == name)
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
    let mut scope: Vec<Named> = Vec::new();
    for ident in &entity.fields[flag].exclusive.per {
        let (name, span) = (plain(ident), ident.span());
        match field_position(entity, &name) {
            Some(column) if column == flag => {
                errors.at(span, "`per` takes the fields that group the rows, not the flag itself");
            }
            Some(column) if scope.iter().any(|named| named.column == column) => {
                errors.at(span, format!("`{name}` is already in `per`; remove one"));
            }
            Some(column) => scope.push(Named { column, span }),
            None => {
                let fields: Vec<_> = entity.fields.iter().map(|field| plain(field.ident)).collect();
                errors.at(span, not_mapped(entity, &name, "field", &fields));
            }
        }
    }
    scope
}

fn not_mapped(entity: &Entity<'_>, name: &str, what: &str, known: &[String]) -> String {
    let owner: &Ident = &entity.input.ident;
    if entity.skipped.iter().any(|field| plain(field.ident) == name) {
        return format!("`{name}` has `skip`, so it is not a column of `{owner}`");
    }
    let known: Vec<_> = known.iter().map(String::as_str).collect();
    format!("`{owner}` has no {what} `{name}`; {}", suggest::hint(name, &known))
}
