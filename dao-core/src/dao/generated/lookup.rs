//! Finds a field by its name while the user's crate is built. The compiler's own error would be
//! about the column constant, and would suggest renaming the method to it.

#![allow(clippy::result_large_err, reason = "a constant cannot box its error")]

use super::route::{DEEPEST, tag_of};
use crate::complaint::{Complaint, same};
use crate::entity::{ColumnDef, Entity, Role};

/// What a field is looked up for.
#[derive(Debug, Clone, Copy)]
pub enum Purpose {
    /// It stands for one column. The text is the name of the finder that it was read from, if any.
    Column(&'static str),
    /// A patch writes it.
    Patch,
}

/// Where a field is.
#[derive(Debug, Clone, Copy)]
pub struct FoundField {
    /// 1 for a field of the entity itself, and one more for each embedded struct on the way.
    pub depth: usize,
    /// Of each field on the way.
    pub tags: [u64; DEEPEST],
    /// Its position among the entity's columns.
    pub column: usize,
    /// Whether the column takes NULL.
    pub nullable: bool,
}

impl FoundField {
    const OWN: Self = Self { depth: 1, tags: [0; DEEPEST], column: 0, nullable: false };

    /// The result of a search. A failed one is reported elsewhere, once.
    pub const fn or_own(search: Result<Self, Complaint>) -> Self {
        match search {
            Ok(found) => found,
            Err(_) => Self::OWN,
        }
    }
}

/// Finds a field of `E` by its name. One of an embedded struct goes by its path with underscores, or
/// by its column's name.
pub const fn find_field<E: Entity>(
    entity: &str,
    field: &str,
    purpose: Purpose,
) -> Result<FoundField, Complaint> {
    let (columns, wanted) = (E::__COLUMNS, field.as_bytes());
    let (mut at, mut best, mut best_rank) = (0, 0, 0);
    while at < columns.len() {
        let rank = rank(&columns[at], wanted);
        if rank > best_rank {
            (best, best_rank) = (at, rank);
        }
        at += 1;
    }
    let own = FoundField { column: best, ..FoundField::OWN };
    let named = Complaint::of("`").and(wanted);
    match (best_rank, purpose) {
        // An entity without fields already has an error of its own.
        (0, _) if columns.is_empty() => Ok(own),
        (0, Purpose::Column(finder)) => Err(unknown_field(entity, E::FIELDS, field, finder)),
        (0, Purpose::Patch) => Err(unknown_field(entity, E::FIELDS, field, "")),
        (WHOLE_STRUCT, Purpose::Column(_)) => Err(embedded_struct(named, &columns[best])),
        (_, Purpose::Patch) if is_in_key::<E>(best) => {
            Err(named.and(b"` is the key, which `patch` takes beside the patch; `skip` the field"))
        }
        (_, Purpose::Patch) if !is_patched(&columns[best], best_rank) => {
            Err(named.and(b"` is set by the library or the database, so a patch cannot have it"))
        }
        (WHOLE_STRUCT | OWN, _) => Ok(own),
        _ => match route_to(columns[best].field.as_bytes()) {
            Some((depth, tags)) => {
                Ok(FoundField { depth, tags, column: best, nullable: columns[best].ty.nullable })
            }
            None => {
                Err(named.and(b"` is embedded too deeply to go by its name; use its constants"))
            }
        },
    }
}

const WHOLE_STRUCT: u8 = 3;
const OWN: u8 = 4;

/// How well a name suits a column; 0 if not at all.
const fn rank(column: &ColumnDef, wanted: &[u8]) -> u8 {
    let field = column.field.as_bytes();
    match field.split_at_checked(wanted.len()) {
        Some((start, [])) if same(start, wanted) => OWN,
        Some((start, [b'.', ..])) if same(start, wanted) => WHOLE_STRUCT,
        Some((_, [])) if same_but_for_dots(field, wanted) => 2,
        _ => (column.is_embedded() && same(column.name.as_bytes(), wanted)) as u8,
    }
}

const fn same_but_for_dots(mut path: &[u8], mut name: &[u8]) -> bool {
    while let ([a, path_rest @ ..], [b, name_rest @ ..]) = (path, name) {
        if *a != *b && !matches!((a, b), (b'.', b'_')) {
            return false;
        }
        (path, name) = (path_rest, name_rest);
    }
    true
}

const fn route_to(path: &[u8]) -> Option<(usize, [u64; DEEPEST])> {
    let (mut tags, mut depth, mut start, mut at) = ([0; DEEPEST], 0, 0, 0);
    while at <= path.len() {
        if at == path.len() || path[at] == b'.' {
            if depth == DEEPEST {
                return None;
            }
            tags[depth] = tag_of(path.split_at(at).0.split_at(start).1);
            (depth, start) = (depth + 1, at + 1);
        }
        at += 1;
    }
    Some((depth, tags))
}

const fn is_in_key<E: Entity>(column: usize) -> bool {
    let mut key = E::__WIDE_KEY;
    while let [part, rest @ ..] = key {
        if *part == column {
            return true;
        }
        key = rest;
    }
    matches!(E::__TRAITS.key, Some(key) if key == column)
}

const fn is_patched(column: &ColumnDef, rank: u8) -> bool {
    match column.role {
        Role::Plain | Role::Generated | Role::UuidV7 => true,
        Role::Version => rank != WHOLE_STRUCT,
        Role::Computed | Role::CreatedAt | Role::UpdatedAt | Role::DeletedAt => false,
    }
}

const fn embedded_struct(named: Complaint, first: &ColumnDef) -> Complaint {
    let mut text = named.and(b"` is an embedded struct; name one of its fields, as in `");
    let mut path = first.field.as_bytes();
    while let [letter, rest @ ..] = path {
        (text, path) = (text.and(&[if *letter == b'.' { b'_' } else { *letter }]), rest);
    }
    text.and(b"`, or give a projection's field its constant in `from`")
}

/// Says that the entity lacks a field, and offers the nearest of its `fields`.
pub const fn unknown_field(entity: &str, fields: &[&str], field: &str, finder: &str) -> Complaint {
    let unknown =
        Complaint::of("`").and(entity.as_bytes()).and(b"` has no field `").and(field.as_bytes());
    advise(unknown.and(b"`; "), fields, field.as_bytes(), finder.as_bytes())
}

const fn advise(mut text: Complaint, fields: &[&str], wanted: &[u8], finder: &[u8]) -> Complaint {
    let (mut nearest, mut least) = (None, wanted.len() / 3 + 2);
    let mut rest = fields;
    while let [field, others @ ..] = rest {
        let field = field.as_bytes();
        if contains(field, wanted) && contains(finder, field) {
            let text = text.and(b"to read `").and(field);
            return text.and(b"` as one field, give its parameter that name");
        }
        if let Some((start, suffix)) = wanted.split_at_checked(field.len())
            && let Some(ours) = our_suffix(suffix)
            && same(start, field)
            && !finder.is_empty()
        {
            return text.and(b"write `").and(ours.as_bytes()).and(b"` for `").and(suffix).and(b"`");
        }
        let distance = distance(wanted, field);
        if distance < least {
            (nearest, least) = (Some(field), distance);
        }
        rest = others;
    }
    if let Some(field) = nearest {
        return text.and(b"did you mean `").and(field).and(b"`?");
    }
    const MOST_LISTED: usize = 10;
    let mut index = 0;
    while index < fields.len() && index < MOST_LISTED {
        text = text.and(if index == 0 { b"it has `" } else { b", `" });
        text = text.and(fields[index].as_bytes()).and(b"`");
        index += 1;
    }
    text.and(if index < fields.len() { b" and more" } else { b"" })
}

/// Our word for a keyword of Spring Data.
const fn our_suffix(spring: &[u8]) -> Option<&'static str> {
    Some(match spring {
        b"_starting_with" | b"_is_starting_with" => "_starts_with",
        b"_ending_with" | b"_is_ending_with" => "_ends_with",
        b"_containing" | b"_is_containing" => "_contains",
        b"_after" | b"_is_after" => "_greater_than",
        b"_before" | b"_is_before" => "_less_than",
        b"_true" => "_is_true",
        b"_false" => "_is_false",
        b"_null" => "_is_null",
        b"_not_null" => "_is_not_null",
        _ => return None,
    })
}

const fn contains(mut text: &[u8], part: &[u8]) -> bool {
    while let Some((start, _)) = text.split_at_checked(part.len()) {
        if same(start, part) {
            return true;
        }
        text = text.split_at(1).1;
    }
    false
}

/// The edits that turn one name into the other, as far as their first 64 bytes show.
const fn distance(from: &[u8], to: &[u8]) -> usize {
    const fn min(a: usize, b: usize) -> usize {
        if a < b { a } else { b }
    }
    let (height, width) = (min(from.len(), 64), min(to.len(), 64));
    let mut above = [0; 65];
    let mut row = 0;
    while row <= height {
        let mut edits = [row; 65];
        let mut at = 1;
        while at <= width {
            edits[at] = edits[at - 1] + 1;
            if row > 0 {
                let replaced = above[at - 1] + (from[row - 1] != to[at - 1]) as usize;
                edits[at] = min(edits[at], min(above[at] + 1, replaced));
            }
            at += 1;
        }
        (above, row) = (edits, row + 1);
    }
    above[width]
}
