//! The static description of a relation, as the derive emits it.

use super::EntityDef;

/// A way from the rows of one entity to those of another.
#[derive(Debug)]
pub struct RelationDef {
    /// As it was declared, in lower case.
    pub name: &'static str,
    /// How many rows are at the other end.
    pub kind: RelationKind,
    /// The entity that declares it.
    pub owner: fn() -> &'static EntityDef,
    /// The entity at the other end.
    pub target: fn() -> &'static EntityDef,
    /// The owner's column: the one that refers to a parent, or else its key.
    pub near: usize,
    /// The target's column: the one that refers to the owner, or else its key.
    pub far: usize,
    /// The entity whose rows tie the two keys together.
    pub link: Option<Link>,
}

/// The attribute that declares a relation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RelationKind {
    /// `relation`, on the field that holds the other's key.
    Parent,
    /// `one(…)`.
    One,
    /// `many(…)`.
    Many,
}

/// The `through` of a relation.
#[derive(Debug, Clone, Copy)]
pub struct Link {
    /// The entity between the two.
    pub entity: fn() -> &'static EntityDef,
    /// Its column that refers to the owner.
    pub by: usize,
    /// Its column that refers to the target.
    pub to: usize,
}

impl PartialEq for RelationDef {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl RelationDef {
    /// Each entity and column that refers to a key on the way.
    pub(crate) fn foreign_keys(&self) -> Vec<(&'static EntityDef, usize)> {
        match (self.kind, self.link) {
            (RelationKind::Parent, _) => vec![((self.owner)(), self.near)],
            (_, None) => vec![((self.target)(), self.far)],
            (_, Some(link)) => vec![((link.entity)(), link.by), ((link.entity)(), link.to)],
        }
    }
}

impl Link {
    /// Whether its key keeps two rows from being linked twice.
    pub(crate) fn is_unique(self) -> bool {
        let entity = (self.entity)();
        let is_an_end = |column: &usize| [self.by, self.to].contains(column);
        !entity.view && !entity.key.is_empty() && entity.key.iter().all(is_an_end)
    }
}
