//! Matching a key with a column that refers to it. As in a foreign key, the key's type and
//! collation decide what is equal.

use super::{Facts, SqlWriter, Term};
use crate::catalog::{Collation, Quirk, is_text};
use crate::entity::ColumnDef;
use crate::sql::{Backend, storage};
use crate::value::{Value, ValueKind};

/// A key and a column that refers to it.
#[derive(Clone, Copy)]
pub(super) struct Tie<'a> {
    pub key: Term<'a>,
    pub referring: Term<'a>,
    /// The key is the one that is searched, so its index matters, and not the other's.
    pub seeks_key: bool,
}

impl Facts {
    /// Whether it takes the catalog to know how this field is joined with the key that it holds.
    pub fn may_be_unbound(backend: Backend, field: &ColumnDef) -> bool {
        super::renderer(backend).respells_keys(field)
    }

    /// The collations of two text columns, if both are known and they differ.
    pub(super) fn other_collations(&self, fields: [&ColumnDef; 2]) -> Option<[&Collation; 2]> {
        let [a, b] = fields.map(|field| self.collations.iter().find_map(|all| all.of(field)));
        Some([a?, b?]).filter(|[a, b]| a != b)
    }
}

impl SqlWriter {
    /// The column of the current rows is tied to `near`.
    pub(super) fn is_tied(
        &mut self,
        far: Term<'_>,
        near: Term<'_>,
        near_refers: bool,
    ) -> &mut Self {
        let (key, referring) = if near_refers { (far, near) } else { (near, far) };
        if self.is_unbound(referring.field) {
            self.renderer.key_spellings(self.raw(far).push(" IN ("), near);
            self.push(")")
        } else if !self.have_one_form(key.field, referring.field) {
            self.typed(key).push(" = ").typed(referring)
        } else if self.compare_alike(key.field, referring.field) {
            // On SQLite, the collation of the left side decides.
            self.raw(key).push(" = ").raw(referring)
        } else {
            self.renderer.as_the_key_compares(self, Tie { key, referring, seeks_key: near_refers });
            self
        }
    }

    pub(super) fn is_unbound(&self, field: &ColumnDef) -> bool {
        self.facts.unbound_keys.iter().any(|other| std::ptr::eq(*other, field))
    }

    /// Whether a plain `=` or `IN` ties the two.
    pub(super) fn are_alike(&self, a: &ColumnDef, b: &ColumnDef) -> bool {
        self.have_one_form(a, b) && self.compare_alike(a, b)
    }

    /// Whether a column that refers to a key holds it in the key's own spelling.
    pub(super) fn is_exact(&self, key: &ColumnDef, referring: &ColumnDef) -> bool {
        let kind = referring.kind();
        (kind.is_integer() || kind == ValueKind::Uuid && !self.is_unbound(referring))
            && self.are_alike(key, referring)
    }

    /// Whether two fields store a value in the same form.
    fn have_one_form(&self, a: &ColumnDef, b: &ColumnDef) -> bool {
        let form = |field| storage::for_column(self.backend, field, Value::Uuid([0; 16]));
        let quirks = &self.facts.quirks;
        let holds = |field| quirks.of(field).filter(|it| matches!(it, Quirk::Holds(_)));
        let meets_text = |field| self.renderer.compares_with_text(quirks.any_of(field));
        a.unix == b.unix
            && match a.kind() {
                ValueKind::Uuid => form(a) == form(b) && holds(a) == holds(b),
                kind => !is_text(kind) || meets_text(a) == meets_text(b),
            }
    }

    /// Whether the same texts are equal in both columns.
    fn compare_alike(&self, a: &ColumnDef, b: &ColumnDef) -> bool {
        let converts = |field| matches!(self.facts.quirks.of(field), Some(Quirk::Converts(_)));
        !is_text(a.kind())
            || converts(a) == converts(b) && self.facts.other_collations([a, b]).is_none()
    }
}
