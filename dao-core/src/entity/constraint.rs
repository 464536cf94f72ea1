//! The constraints and indexes that a struct declares, as the derive emits them.

use super::{DialectTypes, Entity, EntityDef, OrderTerm, Target, positions};
use crate::complaint::Complaint;

/// What is declared on the struct rather than on a field.
#[derive(Debug)]
pub struct Constraints {
    /// Each `unique(…)` and `index(…)`.
    pub indexes: &'static [IndexDef],
    /// Each condition in `check(…)`.
    pub checks: &'static [CheckDef],
    /// Each `references(…)`.
    pub references: &'static [Reference],
}

impl Constraints {
    /// Those of a struct that declares none.
    pub const NONE: Self = Self { indexes: &[], checks: &[], references: &[] };
}

/// `unique(…)` or `index(…)`.
#[derive(Debug)]
pub struct IndexDef {
    /// Its columns.
    pub terms: &'static [OrderTerm],
    /// Whether no two rows may agree in them.
    pub unique: bool,
    /// The line of the attribute, in the entity's file.
    pub line: u32,
}

/// A condition that each row must meet.
#[derive(Debug)]
pub struct CheckDef {
    /// The user's name for it.
    pub name: &'static str,
    /// The condition, in each dialect that has it.
    pub sql: DialectTypes,
}

/// A foreign key.
#[derive(Debug, Clone, Copy)]
pub struct Reference {
    pub(crate) parent: fn() -> &'static EntityDef,
    /// One for each part of the parent's key.
    pub(crate) columns: &'static [usize],
    pub(crate) on_delete: Option<OnDelete>,
    pub(crate) line: u32,
}

/// What the database does to the rows that reference a deleted one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnDelete {
    /// It deletes them.
    Cascade,
    /// It sets their columns to NULL.
    SetNull,
    /// It refuses the delete.
    Restrict,
}

impl OnDelete {
    pub(crate) fn sql(self) -> &'static str {
        match self {
            Self::Cascade => "CASCADE",
            Self::SetNull => "SET NULL",
            Self::Restrict => "RESTRICT",
        }
    }
}

impl IndexDef {
    pub(crate) fn columns(&self) -> Vec<usize> {
        self.terms.iter().map(|term| term.column).collect()
    }
}

impl EntityDef {
    /// The foreign keys of its fields, and then those of the struct.
    pub(crate) fn references(&self) -> impl Iterator<Item = Reference> {
        let of_fields = self.columns.iter().enumerate().filter_map(|(at, column)| {
            let (on_delete, line) = (column.on_delete, column.line);
            Some(Reference {
                parent: column.references?,
                columns: positions(at, 1),
                on_delete,
                line,
            })
        });
        of_fields.chain(self.constraints.references.iter().copied())
    }
}

/// `references(P, by = …)` on the struct `E`.
#[allow(clippy::result_large_err, reason = "a constant cannot box its error")]
pub const fn reference<E: Entity, P: Entity>(
    columns: &'static [usize],
    on_delete: Option<OnDelete>,
    line: u32,
) -> Result<Reference, Complaint> {
    let (name, single) = (P::__TRAITS.name.as_bytes(), P::__TRAITS.key);
    let key = if single.is_some() { single.as_slice() } else { P::__WIDE_KEY };
    if key.len() != columns.len() {
        let needs = Complaint::of("`by` needs one field for each `id` field of `");
        return Err(needs.and(name).and(if key.is_empty() { b"`, which has none" } else { b"`" }));
    }
    let mut part = 0;
    while part < key.len() {
        let (own, other) = (&E::__COLUMNS[columns[part]], &P::__COLUMNS[key[part]]);
        let field = Complaint::of("`").and(own.field.as_bytes());
        if !Target::can_hold(own.ty, other.ty) {
            let needs = field.and(b"` needs the type of `").and(other.field.as_bytes());
            return Err(needs
                .and(b"` of `")
                .and(name)
                .and(b"`; `by` follows the order of its key"));
        }
        if matches!(on_delete, Some(OnDelete::SetNull)) && !own.ty.nullable {
            return Err(field.and(b"` must be an `Option` for `on_delete = \"set_null\"`"));
        }
        part += 1;
    }
    Ok(Reference { parent: P::def, columns, on_delete, line })
}
