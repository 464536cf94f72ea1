//! The rules between attributes. Rules about types are left to the compiler, in `expand::checks`.
//!
//! An attribute that breaks a rule is taken back, so that each mistake is reported once.

use std::collections::HashMap;

use quote::format_ident;

use super::model::{Entity, Field, ROLES};
use crate::common::attributes::Given;
use crate::common::errors::Errors;
use crate::common::names::plain;

/// The field attributes that the library acts on when it writes.
const RULES: [&str; 5] = ["version", "created_at", "updated_at", "deleted_at", "exclusive"];
/// The field attributes that decide the entity's own types and constants.
const NOT_EMBEDDED: [&str; 8] =
    ["id", "generated", "computed", "uuid_v7", "deleted_at", "exclusive", "relation", "new"];
/// The longest tuple that the library takes as a key.
const MOST_KEY_FIELDS: usize = 8;

pub fn entity(entity: &mut Entity<'_>, errors: &mut Errors) {
    required_parts(entity, errors);
    registry_name(entity, errors);
    if entity.is_view() {
        view_is_not_written(entity, errors);
    }
    fields(entity, errors);
    key(entity, errors);
    insert_struct(entity, errors);
    distinct_names(entity, errors);
}

pub fn embed(embed: &mut Entity<'_>, errors: &mut Errors) {
    has_a_column(embed, errors);
    for field in &mut embed.fields {
        for name in NOT_EMBEDDED {
            if let Some(span) = field.given.refuse(name) {
                let fix = "move the field to the entity";
                errors.at(span, format!("`{name}` cannot be in an embedded struct; {fix}"));
            }
        }
        field.exclusive.per.clear();
    }
    fields(embed, errors);
    distinct_names(embed, errors);
}

fn fields(entity: &mut Entity<'_>, errors: &mut Errors) {
    for field in &mut entity.skipped {
        skip_stands_alone(&mut field.given, "is not a column", errors);
    }
    for field in &mut entity.fields {
        embedding(field, errors);
        one_role(field, errors);
        one_form(field, errors);
        digits(field, errors);
        skip_stands_alone(&mut field.file.given, "is left out of files", errors);
        if !field.given.mentions("references")
            && let Some(span) = field.given.refuse("on_delete")
        {
            errors.at(span, "`on_delete` is about a foreign key; add `references = OtherEntity`");
        }
    }
    rules_are_single(entity, errors);
}

fn embedding(field: &mut Field<'_>, errors: &mut Errors) {
    let is_embedded = field.is_embedded();
    for (name, span) in Vec::from_iter(field.given.iter()) {
        let message = match (name, is_embedded) {
            ("embed" | "new" | "renamed_from", _) | ("prefix" | "managed", true) => continue,
            ("prefix" | "managed", false) => format!("`{name}` needs `embed` beside it"),
            ("column", true) => "an embedded struct has several columns; use `prefix`".to_owned(),
            (_, true) => format!("`{name}` is about one column; move it to a field of that struct"),
            (_, false) => continue,
        };
        errors.at(span, message);
        field.given.refuse(name);
    }
    if is_embedded {
        (field.references, field.relation) = (None, None);
        field.exclusive.per.clear();
    }
}

fn has_a_column(entity: &Entity<'_>, errors: &mut Errors) {
    let ident = &entity.input.ident;
    if entity.fields.is_empty() {
        errors.at(ident.span(), format!("`{ident}` maps no column; add a field without `skip`"));
    }
}

fn required_parts(entity: &Entity<'_>, errors: &mut Errors) {
    let ident = &entity.input.ident;
    for other in ["table", "schema"].into_iter().filter(|_| entity.given.has("sql")) {
        if let Some(span) = entity.given.span(other) {
            errors.at(span, format!("`sql` stands in place of a table; remove `{other}` or `sql`"));
        }
    }
    if !entity.mentions("table") && !entity.mentions("sql") {
        let message =
            format!("`{ident}` names no table; add `#[dao(table = \"…\")]` to the struct");
        errors.at(ident.span(), message);
    }
    has_a_column(entity, errors);
}

fn registry_name(entity: &Entity<'_>, errors: &mut Errors) {
    let Some(name) = &entity.name else { return };
    if let Some(problem) = file_name_problem(&name.value()) {
        errors.at(
            name.span(),
            format!("`name` also names the exported file, so it cannot {problem}"),
        );
    }
}

/// Exports move between systems, so the name has to suit Windows too.
fn file_name_problem(name: &str) -> Option<String> {
    // File systems stop at 255, and the extension needs room.
    const MOST_BYTES: usize = 200;
    let stem = name.split('.').next().unwrap_or(name).to_ascii_uppercase();
    let is_device = matches!(
        stem.as_bytes(),
        b"CON"
            | b"PRN"
            | b"AUX"
            | b"NUL"
            | [b'C', b'O', b'M', b'1'..=b'9']
            | [b'L', b'P', b'T', b'1'..=b'9']
    );
    if let Some(bad) = name.chars().find(|&c| c.is_control() || r#"/\:*?"<>|"#.contains(c)) {
        Some(format!("contain {bad:?}"))
    } else if name.trim_matches(['.', ' ']) != name {
        Some("start or end with a dot or a space".to_owned())
    } else if name.len() > MOST_BYTES {
        Some(format!("be longer than {MOST_BYTES} bytes"))
    } else {
        is_device.then(|| format!("be `{name}`, which is a device on Windows"))
    }
}

fn view_is_not_written(entity: &mut Entity<'_>, errors: &mut Errors) {
    let cause = if entity.given.has("view") { "view" } else { "sql" };
    let mut refuse = |given: &mut Given, names: &[&'static str]| {
        for &name in names {
            if let Some(span) = given.refuse(name) {
                let reason = "is about writes, and a view is read-only";
                errors.at(span, format!("`{name}` {reason}; remove `{name}` or `{cause}`"));
            }
        }
    };
    refuse(&mut entity.given, &["hooks", "new"]);
    for field in &mut entity.fields {
        refuse(&mut field.given, &RULES);
        refuse(&mut field.given, &["uuid_v7", "managed", "new"]);
    }
}

fn skip_stands_alone(given: &mut Given, effect: &str, errors: &mut Errors) {
    let Some(skip) = given.span("skip") else { return };
    let others: Vec<_> =
        given.iter().map(|(name, _)| name).filter(|&name| name != "skip").collect();
    if !others.is_empty() {
        let listed = others.join("`, `");
        errors
            .at(skip, format!("a field with `skip` {effect}; remove either `skip` or `{listed}`"));
    }
    for name in others {
        given.refuse(name);
    }
}

fn one_role(field: &mut Field<'_>, errors: &mut Errors) {
    let is_role = |name: &str| name == "exclusive" || ROLES.iter().any(|(role, _)| *role == name);
    let roles: Vec<_> = field.given.iter().filter(|(name, _)| is_role(name)).collect();
    let mut first = None;
    for (name, span) in roles {
        let message = if RULES.contains(&name) && field.given.has("id") {
            format!("`{name}` cannot be on an `id` field; give it a field of its own")
        } else if let Some(first) = first {
            format!("`{first}` and `{name}` both decide this field's value; keep one")
        } else {
            first = Some(name);
            continue;
        };
        errors.at(span, message);
        field.given.refuse(name);
    }
}

/// Attributes that each say how a value is spelt.
fn one_form(field: &mut Field<'_>, errors: &mut Errors) {
    if field.given.has("unix")
        && let Some(span) = field.given.refuse("scale")
    {
        errors.at(span, "`unix` already says what is kept of a second; remove `scale`");
    }
    let file = &mut field.file.given;
    for other in ["format", "implied_decimal"] {
        if file.has("verbatim")
            && let Some(span) = file.refuse(other)
        {
            errors.at(
                span,
                format!("`verbatim` and `{other}` both decide the cell's text; keep one"),
            );
        }
    }
}

fn digits(field: &Field<'_>, errors: &mut Errors) {
    if let (Some(precision), Some(scale), Some(span)) =
        (field.precision, field.scale, field.given.span("scale"))
        && scale > precision
    {
        let reason = "which counts the digits on both sides of the point";
        errors.at(span, format!("`scale` cannot be above `precision`, {reason}"));
    }
    if let Some(span) = field.file.given.span("implied_decimal")
        && !field.given.mentions("scale")
        && !field.file.given.mentions("scale")
    {
        errors.at(span, "`implied_decimal` needs to know where the point is; add `scale = …`");
    }
}

fn rules_are_single(entity: &mut Entity<'_>, errors: &mut Errors) {
    for rule in ["version", "created_at", "updated_at", "deleted_at"] {
        let mut fields = entity.fields.iter_mut().filter(|field| field.given.has(rule));
        let Some(first) = fields.next().map(|field| field.ident) else { continue };
        for span in fields.filter_map(|field| field.given.refuse(rule)) {
            errors.at(span, format!("only one field can be `{rule}`, and `{first}` already is"));
        }
    }
}

fn key(entity: &Entity<'_>, errors: &mut Errors) {
    let surplus = entity.key().nth(MOST_KEY_FIELDS).and_then(|(_, field)| field.given.span("id"));
    if let Some(span) = surplus {
        errors.at(span, format!("a key can have at most {MOST_KEY_FIELDS} `id` fields"));
    }
    if entity.mentions("id") || entity.fields.is_empty() {
        return;
    }
    const FIX: &str = "mark the key field with `#[dao(id)]`";
    let mut rules = entity.given.iter().chain(entity.fields.iter().flat_map(|f| f.given.iter()));
    let needs_key = ["version", "deleted_at", "exclusive", "hooks"];
    let ident = &entity.input.ident;
    if let Some((rule, span)) = rules.find(|(name, _)| needs_key.contains(name)) {
        errors.at(span, format!("`{rule}` needs a key to tell rows apart; {FIX}"));
    } else if !entity.mentions("order_column") {
        let other_fix = "or add `order_column = \"…\"` to the struct";
        errors.at(ident.span(), format!("the rows of `{ident}` have no order; {FIX}, {other_fix}"));
    }
}

fn insert_struct(entity: &mut Entity<'_>, errors: &mut Errors) {
    let of_fields = entity.fields.iter().filter_map(|field| field.given.span("new"));
    let Some(span) = entity.given.span("new").into_iter().chain(of_fields).next() else { return };
    let ident = &entity.input.ident;
    if !ROLES.iter().any(|(role, _)| entity.mentions(role)) && !entity.mentions("managed") {
        let reason = "no field is `generated`, `computed`, `version` or a timestamp rule";
        errors
            .at(span, format!("inserts take `{ident}` itself, because {reason}; remove `new(…)`"));
    } else if let Some(name) = entity.new.name.take_if(|name| name == ident) {
        errors.at(name.span(), "the insert struct needs another name than the entity's");
    }
}

fn distinct_names(entity: &mut Entity<'_>, errors: &mut Errors) {
    let (mut columns, mut constants, mut headers) =
        (HashMap::new(), HashMap::new(), HashMap::new());
    for (position, field) in entity.fields.iter_mut().enumerate() {
        let (ident, column) = (field.ident, field.column.value());
        let header = field.file.header.as_ref().unwrap_or(&field.column);
        // SQLite and MySQL ignore the case of a column, and import ignores that of a header.
        let same_column = (!field.is_embedded())
            .then(|| columns.insert(column.to_lowercase(), (ident, column.clone())))
            .flatten();
        let same_constant = constants.insert(plain(&field.constant), ident);
        let same_header = (!field.file.given.has("skip") && !field.is_embedded())
            .then(|| headers.insert(header.value().to_lowercase(), ident))
            .flatten();

        if let Some((other, taken)) = same_column {
            let case = if taken == column { "" } else { " (letter case does not count)" };
            let fix = format!("give `{ident}` another `column`, or `skip` it");
            let message = format!("`{other}` already maps column `{taken}`{case}; {fix}");
            errors.at(field.column.span(), message);
        } else if let Some(other) = same_constant {
            let clash =
                format!("`{other}` and `{ident}` both get the constant `{}`", field.constant);
            errors.at(ident.span(), format!("{clash}; rename one, and keep its name in `column`"));
        } else if let Some(other) = same_header {
            let clash = format!("`{other}` already has the header `{}` in files", header.value());
            errors.at(header.span(), format!("{clash}; give one another `file(header = \"…\")`"));
        }
        if same_constant.is_some() {
            field.constant = format_ident!("__CLASH_{position}");
        }
    }
}
