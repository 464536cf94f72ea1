//! What decides, on a server, which texts in a column are equal.

use std::ptr;
use std::sync::Arc;

use crate::entity::ColumnDef;

#[derive(Debug, Clone, Default)]
pub(crate) struct TextColumn {
    /// As SQL has it after `COLLATE`.
    pub collation: String,
    /// On PostgreSQL, the type whose `=` it has.
    pub ty: String,
    /// On PostgreSQL, only the same bytes are equal in its collation.
    pub is_deterministic: bool,
    /// On MySQL, a sort sees all of each value.
    pub is_short: bool,
}

/// The columns of an entity's text fields that do hold text.
#[derive(Debug, Clone, Default)]
pub(crate) struct TextColumns(Option<Arc<[(&'static ColumnDef, TextColumn)]>>);

impl TextColumns {
    pub(super) fn new(all: Vec<(&'static ColumnDef, TextColumn)>) -> Self {
        Self((!all.is_empty()).then(|| all.into()))
    }

    pub fn of(&self, field: &ColumnDef) -> Option<&TextColumn> {
        self.0.as_deref()?.iter().find(|(other, _)| ptr::eq(*other, field)).map(|(_, it)| it)
    }
}
