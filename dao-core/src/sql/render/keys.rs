//! Matching a key with a column that refers to it. As in a foreign key, the key's type and
//! collation decide what is equal.

use super::{Facts, SqlWriter, Term};
use crate::catalog::{Quirk, TextColumn, is_text};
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

    pub(super) fn text_column(&self, field: &ColumnDef) -> Option<&TextColumn> {
        self.texts.iter().find_map(|all| all.of(field))
    }

    /// The columns of two text fields, if both are known and they compare differently.
    pub(super) fn unlike_texts(&self, [a, b]: [&ColumnDef; 2]) -> Option<[&TextColumn; 2]> {
        let (a, b) = (self.text_column(a)?, self.text_column(b)?);
        (a.collation != b.collation || a.ty != b.ty).then_some([a, b])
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
            self.renderer.before_converted_tie(self, far, near);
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

    /// Whether one value of the referring column can match two keys.
    pub(super) fn blurs_keys(&self, key: &ColumnDef, referring: &ColumnDef) -> bool {
        is_text(key.kind())
            && self
                .facts
                .unlike_texts([key, referring])
                .is_some_and(|both| self.renderer.blurs_keys(both))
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
        // Nothing is known of the columns of a query.
        let clashes = |text, other| {
            self.facts.text_column(text).is_some()
                && !self.renderer.compares_with_text(quirks.any_of(other))
        };
        a.unix == b.unix
            && match a.kind() {
                ValueKind::Uuid => form(a) == form(b) && holds(a) == holds(b),
                kind => !is_text(kind) || clashes(a, b) == clashes(b, a),
            }
    }

    /// Whether the same texts are equal in both columns.
    fn compare_alike(&self, a: &ColumnDef, b: &ColumnDef) -> bool {
        let converts = |field| matches!(self.facts.quirks.of(field), Some(Quirk::Converts(_)));
        !is_text(a.kind())
            || converts(a) == converts(b) && self.facts.unlike_texts([a, b]).is_none()
    }
}
