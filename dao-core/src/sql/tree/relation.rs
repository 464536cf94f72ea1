//! The way from a row to the rows that are related to it.

use super::{Condition, Expr, SortTerm};
use crate::entity::{EntityDef, RelationDef, RelationKind};

/// A step to at most one row.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Hop {
    pub relation: &'static RelationDef,
    pub with_deleted: bool,
}

/// Some of the rows at the other end of a relation, for each row of a query.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Related {
    /// Leads from the query's entity to the one that has the relation.
    pub via: Vec<Hop>,
    pub relation: &'static RelationDef,
    pub with_deleted: bool,
    pub condition: Condition,
    /// Made total when rendered; empty means the entity's default order.
    pub order: Vec<SortTerm>,
    pub limit: Option<u64>,
}

impl Hop {
    pub fn target(self) -> &'static EntityDef {
        (self.relation.target)()
    }

    /// Each row must have one at the other end.
    pub fn is_required(self) -> bool {
        let key = &(self.relation.owner)().columns[self.relation.near];
        self.relation.kind == RelationKind::Parent && !key.ty.nullable
    }

    /// A required parent is found even when it is soft-deleted.
    pub fn finds_deleted(self) -> bool {
        self.with_deleted || self.is_required()
    }
}

impl Related {
    pub fn new(relation: &'static RelationDef) -> Self {
        Self {
            via: Vec::new(),
            relation,
            with_deleted: false,
            condition: Condition::TRUE,
            order: Vec::new(),
            limit: None,
        }
    }

    pub fn target(&self) -> &'static EntityDef {
        (self.relation.target)()
    }

    /// The value that ties the related rows to a row of the query.
    pub fn near(&self) -> Expr {
        Expr::Column(self.relation.near).behind(&self.via)
    }
}

impl From<Hop> for Related {
    fn from(hop: Hop) -> Self {
        Self { with_deleted: hop.finds_deleted(), ..Self::new(hop.relation) }
    }
}
