//! Finds a field by its name while the user's crate is built. The compiler's own error would be
//! about the column constant, and would suggest renaming the method to it.

use crate::complaint::{Complaint, same};
use crate::entity::Entity;

/// `E`. If the constant fails instead, the compiler reports nothing more about this type.
pub type Checked<E, const PASSED: bool> = <Verdict<PASSED> as Passed<E>>::Entity;

pub struct Verdict<const PASSED: bool>;

pub trait Passed<E> {
    type Entity;
}

impl<E> Passed<E> for Verdict<true> {
    type Entity = E;
}

/// What to say unless `E` has this field. `finder` is the method name that it was read from.
pub const fn check_field<E: Entity>(entity: &str, field: &str, finder: &str) -> Option<Complaint> {
    let (fields, wanted) = (E::FIELDS, field.as_bytes());
    let mut index = 0;
    while index < fields.len() && !same(fields[index].as_bytes(), wanted) {
        index += 1;
    }
    // An entity without fields already has an error of its own.
    if index < fields.len() || fields.is_empty() {
        return None;
    }
    Some(unknown_field(entity, fields, field, finder))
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
