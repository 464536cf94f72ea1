//! Finds the two ends of a relation while the user's crate is built. A derive sees only its own
//! struct, so these are constants that the compiler works out.

#![allow(clippy::result_large_err, reason = "a constant cannot box its error")]

use super::{MaybeOne, One};
use crate::complaint::{Complaint, same};
use crate::dao::generated::unknown_field;
use crate::dao::query::{AnyDecoder, Decoder};
use crate::entity::{ColumnDef, Entity, Link, RelationDef, RelationKind, Target};
use crate::value::DaoValue;

/// A relation, or why there is none.
pub type Found = Result<Declared, Complaint>;

/// All that a relation's constant needs to know of the entity at its other end.
pub struct Declared {
    /// For the owner's descriptor.
    pub def: RelationDef,
    pub(super) decoder: AnyDecoder,
}

/// Gives the type of the relation on a field of this type.
pub trait Refers {
    /// [`One`], or [`MaybeOne`] for an `Option`.
    type Relation<E, R>;
}

impl<T: DaoValue> Refers for T {
    type Relation<E, R> = One<E, R>;
}

impl<T: DaoValue> Refers for Option<T> {
    type Relation<E, R> = MaybeOne<E, R>;
}

macro_rules! found {
    ($result:expr) => {
        match $result {
            Ok(found) => found,
            Err(complaint) => return Err(complaint),
        }
    };
}

const fn declared<E: Entity, R: Entity>(
    name: &'static str,
    kind: RelationKind,
    [near, far]: [usize; 2],
    link: Option<Link>,
) -> Declared {
    Declared {
        def: RelationDef { name, kind, owner: E::def, target: R::def, near, far, link },
        decoder: Decoder::<R>::ENTITY,
    }
}

/// `relation = name` on the field at `near`. Its `references` has checked the key.
pub const fn parent<E: Entity, R: Entity>(name: &'static str, near: usize) -> Declared {
    let far = match R::__TRAITS.key {
        Some(key) => key,
        None => 0,
    };
    declared::<E, R>(name, RelationKind::Parent, [near, far], None)
}

/// `one(…)` or `many(…)`.
pub const fn children<E: Entity, R: Entity>(
    name: &'static str,
    is_one: bool,
    by: Option<&str>,
) -> Found {
    let near = found!(key_of(Target::of::<E>()));
    let far = found!(referring::<R>(Target::of::<E>(), ("by", by), None));
    Ok(declared::<E, R>(
        name,
        if is_one { RelationKind::One } else { RelationKind::Many },
        [near, far],
        None,
    ))
}

/// `many(…, through = L)`.
pub const fn linked<E: Entity, R: Entity, L: Entity>(
    name: &'static str,
    by: Option<&str>,
    to: Option<&str>,
) -> Found {
    let (owner, target) = (Target::of::<E>(), Target::of::<R>());
    let keys = [found!(key_of(owner)), found!(key_of(target))];
    // The one that is named leaves a single choice for the other.
    let (by, to) = if by.is_none() && to.is_some() {
        let to = found!(referring::<L>(target, ("to", to), None));
        (found!(referring::<L>(owner, ("by", by), Some(to))), to)
    } else {
        let by = found!(referring::<L>(owner, ("by", by), None));
        (by, found!(referring::<L>(target, ("to", to), Some(by))))
    };
    Ok(declared::<E, R>(name, RelationKind::Many, keys, Some(Link { entity: L::def, by, to })))
}

const fn key_of(entity: Target) -> Result<usize, Complaint> {
    match entity.traits.key {
        Some(key) => Ok(key),
        None => Err(Complaint::of("a relation needs `")
            .and(entity.traits.name.as_bytes())
            .and(b"` to have exactly one `id` field")),
    }
}

/// The column of `H` that holds the key of `parent`, other than `taken`. `attribute` can name it.
const fn referring<H: Entity>(
    parent: Target,
    (attribute, named): (&str, Option<&str>),
    taken: Option<usize>,
) -> Result<usize, Complaint> {
    let (holder, parent_name) = (H::__TRAITS.name.as_bytes(), parent.traits.name.as_bytes());
    let (mut position, mut found) = (0, None::<usize>);
    while position < H::__COLUMNS.len() {
        let column = &H::__COLUMNS[position];
        let is_free = !matches!(taken, Some(taken) if taken == position);
        let is_meant = match (named, column.target) {
            (Some(name), _) => same(name.as_bytes(), column.field.as_bytes()),
            (None, Some(target)) => {
                is_free && same(target.traits.place.as_bytes(), parent.traits.place.as_bytes())
            }
            (None, None) => false,
        };
        match (is_meant, found) {
            (false, _) => {}
            (true, None) if is_free => found = Some(position),
            (true, None) => return Err(Complaint::of("`by` and `to` need two different fields")),
            (true, Some(first)) => {
                let first = H::__COLUMNS[first].field.as_bytes();
                let both =
                    Complaint::of("both `").and(first).and(b"` and `").and(column.field.as_bytes());
                let what = both.and(b"` of `").and(holder).and(b"` reference `").and(parent_name);
                return Err(what
                    .and(b"`; say which is meant, as in `")
                    .and(attribute.as_bytes())
                    .and(b" = ")
                    .and(first)
                    .and(b"`"));
            }
        }
        position += 1;
    }
    match (found, named) {
        (Some(found), _) => match misfit(&H::__COLUMNS[found], parent) {
            None => Ok(found),
            Some(reason) => {
                let field = Complaint::of("`")
                    .and(H::__COLUMNS[found].field.as_bytes())
                    .and(b"` of `")
                    .and(holder);
                Err(field
                    .and(b"` cannot hold the key of `")
                    .and(parent_name)
                    .and(b"`: ")
                    .and(reason.as_bytes()))
            }
        },
        (None, Some(name)) => Err(unknown_field(H::__TRAITS.name, H::FIELDS, name, "")),
        (None, None) => {
            let what =
                Complaint::of("no field of `").and(holder).and(b"` references `").and(parent_name);
            let fix = what
                .and(b"`; add `references = ")
                .and(parent_name)
                .and(b"` to one, or name it with `");
            Err(fix.and(attribute.as_bytes()).and(b" = field`"))
        }
    }
}

/// A second struct over the same table, or a view, is a fair stand-in for the one that is referenced.
const fn misfit(column: &ColumnDef, parent: Target) -> Option<&'static str> {
    match column.target {
        _ if !parent.accepts(column.ty) => Some("the types differ"),
        Some(Target { traits: other, .. })
            if !(other.is_view
                || parent.traits.is_view
                || same(other.table.as_bytes(), parent.traits.table.as_bytes())) =>
        {
            Some("it references another entity")
        }
        _ => None,
    }
}
