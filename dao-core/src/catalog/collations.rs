//! What decides, on a server, which texts in a column are equal.

use std::ptr;
use std::sync::Arc;

use crate::entity::ColumnDef;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Collation {
    /// As SQL has it after `COLLATE`.
    pub name: String,
    /// On PostgreSQL, only the same bytes are equal in it.
    pub is_deterministic: bool,
    /// On PostgreSQL, the column's type ignores spaces at the end.
    pub is_padded: bool,
}

/// Those of an entity's text fields.
#[derive(Debug, Clone, Default)]
pub(crate) struct Collations(Option<Arc<[(&'static ColumnDef, Collation)]>>);

impl Collations {
    pub(super) fn new(all: Vec<(&'static ColumnDef, Collation)>) -> Self {
        Self((!all.is_empty()).then(|| all.into()))
    }

    pub fn of(&self, field: &ColumnDef) -> Option<&Collation> {
        self.0.as_deref()?.iter().find(|(other, _)| ptr::eq(*other, field)).map(|(_, it)| it)
    }
}
