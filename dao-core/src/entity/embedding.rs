//! Joins the columns of embedded structs with an entity's own, while the user's crate is built. A
//! derive sees only its own struct, so these are constants that the compiler works out.

#![allow(clippy::result_large_err, reason = "a constant cannot box its error")]

use super::{ColumnDef, FieldType, MOST_COLUMNS, Role};
use crate::complaint::{Complaint, same};

/// One field marked `embed`.
#[derive(Debug, Clone, Copy)]
pub struct Embedding {
    /// The position of its first column.
    pub(super) first: usize,
    /// As the embedded struct has them.
    pub(super) columns: &'static [ColumnDef],
    pub(super) field: &'static str,
    pub(super) prefix: &'static str,
    pub(super) earlier_prefix: Option<&'static str>,
    pub(super) is_optional: bool,
    pub(super) is_managed: bool,
    pub(super) line: u32,
}

/// The parts of a column's field, name, header and earlier name. Each is one text in the entity.
type Names = [[&'static str; 3]; 4];

impl Embedding {
    const fn names(&self, column: &ColumnDef) -> Names {
        let header = match column.file.header {
            Some(header) => [self.prefix, header, ""],
            None => [""; 3],
        };
        let earlier = match (self.earlier_prefix, column.renamed_from) {
            (None, None) => [""; 3],
            (None, Some(name)) => [self.prefix, name, ""],
            (Some(prefix), None) => [prefix, column.name, ""],
            (Some(prefix), Some(name)) => [prefix, name, ""],
        };
        [[self.field, ".", column.field], [self.prefix, column.name, ""], header, earlier]
    }

    /// What is wrong with it among `all` columns. `has_key` says that there can be a `version`.
    pub const fn check(&self, all: &[ColumnDef], has_key: bool) -> Option<Complaint> {
        let (mut at, mut has_required) = (0, false);
        while at < self.columns.len() {
            has_required |= !self.columns[at].ty.nullable;
            let column = &all[self.first + at];
            let reason: &[u8] = match (column.role, self.is_managed) {
                (Role::Plain, true) => b"` is no `created_at`, `updated_at` or `version`, and `managed` takes only those",
                (Role::Plain, false) => b"",
                (_, false) => b"` is set by the library; embed such fields in a struct of their own, marked `managed`",
                (Role::Version, true) if !has_key => b"` is a `version`, which needs a key; mark the key field with `#[dao(id)]`",
                (_, true) => b"",
            };
            if !reason.is_empty() {
                return Some(Complaint::of("`").and(column.field.as_bytes()).and(reason));
            }
            if let Some(clash) = self.clash(column, all) {
                return Some(clash);
            }
            at += 1;
        }
        let reason = match self.is_optional {
            true if self.is_managed => "a `managed` struct is always there; remove the `Option`",
            true if !has_required && at > 0 => {
                "an embedded `Option` needs a required field in its struct, to tell `None` by"
            }
            _ if self.first + at > MOST_COLUMNS => "no table has so many columns",
            _ => return None,
        };
        Some(Complaint::of(reason))
    }

    /// Looks at the struct's own columns and at those of earlier embeddings, so a pair is met once.
    const fn clash(&self, column: &ColumnDef, all: &[ColumnDef]) -> Option<Complaint> {
        let mut at = 0;
        while at < all.len() {
            let other = &all[at];
            let is_compared = at < self.first || !other.is_embedded();
            if is_compared && other.name.eq_ignore_ascii_case(column.name) {
                let clash = both(other, column).and(b"` both map the column `");
                return Some(clash.and(column.name.as_bytes()).and(b"`; give another `prefix`"));
            }
            if is_compared && self.is_managed && other.role as u8 == column.role as u8 {
                return Some(
                    both(other, column).and(b"` have the same rule, which only one field can"),
                );
            }
            at += 1;
        }
        None
    }
}

const fn both(one: &ColumnDef, other: &ColumnDef) -> Complaint {
    Complaint::of("`").and(one.field.as_bytes()).and(b"` and `").and(other.field.as_bytes())
}

const fn length(parts: [&str; 3]) -> usize {
    parts[0].len() + parts[1].len() + parts[2].len()
}

/// The number of all columns.
pub const fn column_count(own: &[ColumnDef], mut embeddings: &[Embedding]) -> usize {
    let mut count = own.len();
    while let [embedding, rest @ ..] = embeddings {
        (count, embeddings) = (count + embedding.columns.len(), rest);
    }
    count
}

/// Copies the names of the embedded columns into `text`, as far as that goes, and gives their length.
const fn write_names(mut embeddings: &[Embedding], text: &mut [u8]) -> usize {
    let mut end = 0;
    while let [embedding, rest @ ..] = embeddings {
        let mut columns = embedding.columns;
        while let [column, others @ ..] = columns {
            let names = embedding.names(column);
            let mut parts = names.as_flattened();
            while let [part, later @ ..] = parts {
                if end + part.len() <= text.len() {
                    text.split_at_mut(end)
                        .1
                        .split_at_mut(part.len())
                        .0
                        .copy_from_slice(part.as_bytes());
                }
                (end, parts) = (end + part.len(), later);
            }
            columns = others;
        }
        embeddings = rest;
    }
    end
}

/// The length of [`embedded_names`].
pub const fn embedded_names_length(embeddings: &[Embedding]) -> usize {
    write_names(embeddings, &mut [])
}

/// The names of the embedded columns, one after the other.
pub const fn embedded_names<const LENGTH: usize>(embeddings: &[Embedding]) -> [u8; LENGTH] {
    let mut text = [0; LENGTH];
    write_names(embeddings, &mut text);
    text
}

const fn take(names: &mut &'static [u8], parts: [&str; 3]) -> &'static str {
    let name;
    (name, *names) = names.split_at(length(parts));
    match str::from_utf8(name) {
        Ok(name) => name,
        Err(_) => unreachable!(),
    }
}

/// All columns in the order of the fields. `names` are from [`embedded_names`].
pub const fn all_columns<const COUNT: usize>(
    mut own: &[ColumnDef],
    mut embeddings: &[Embedding],
    mut names: &'static [u8],
) -> [ColumnDef; COUNT] {
    let (mut all, mut at) = ([ColumnDef::new("", "", FieldType::of::<bool>(), 0); COUNT], 0);
    while at < COUNT {
        match (embeddings, own) {
            ([embedding, rest @ ..], _) if at == embedding.first + embedding.columns.len() => {
                embeddings = rest;
                continue;
            }
            ([embedding, ..], _) if at >= embedding.first => {
                let mut column = embedding.columns[at - embedding.first];
                let [field, name, header, earlier] = embedding.names(&column);
                (column.field, column.name) = (take(&mut names, field), take(&mut names, name));
                if column.file.header.is_some() {
                    column.file.header = Some(take(&mut names, header));
                }
                if length(earlier) > 0 {
                    column.renamed_from = Some(take(&mut names, earlier));
                }
                column.ty.nullable |= embedding.is_optional;
                column.line = embedding.line;
                all[at] = column;
            }
            (_, [column, rest @ ..]) => (all[at], own) = (*column, rest),
            _ => unreachable!(),
        }
        at += 1;
    }
    all
}

const fn spells(mut text: &[u8], parts: [&str; 3]) -> bool {
    let mut parts = parts.as_slice();
    while let [part, rest @ ..] = parts {
        match text.split_at_checked(part.len()) {
            Some((start, end)) if same(start, part.as_bytes()) => (text, parts) = (end, rest),
            _ => return false,
        }
    }
    text.is_empty()
}

/// The position of the embedded column that `attribute` names, by its dotted field or its own name.
pub const fn embedded_column(
    mut embeddings: &[Embedding],
    name: &str,
    attribute: &str,
) -> Result<usize, Complaint> {
    let named = Complaint::of("`").and(attribute.as_bytes()).and(b"` names `").and(name.as_bytes());
    let mut choices = Complaint::of("");
    while let [embedding, rest @ ..] = embeddings {
        let mut at = 0;
        while at < embedding.columns.len() {
            let column = &embedding.columns[at];
            let [field, column_name, ..] = embedding.names(column);
            if spells(name.as_bytes(), field) || spells(name.as_bytes(), column_name) {
                return match column.ty.is_sortable() {
                    true => Ok(embedding.first + at),
                    false => {
                        Err(named.and(b"`, but not every database can compare JSON and arrays"))
                    }
                };
            }
            if choices.text().len() < 200 {
                let start: &[u8] = if choices.text().is_empty() { b"`" } else { b", `" };
                choices = choices.and(start);
                choices =
                    choices.and(field[0].as_bytes()).and(b".").and(field[2].as_bytes()).and(b"`");
            }
            at += 1;
        }
        embeddings = rest;
    }
    Err(named.and(b"`, which is no field; the embedded ones are ").and(choices.text().as_bytes()))
}
