//! Which of a table's keys, indexes and checks stay, are renamed, or are made anew.

use super::TableChange;
use crate::catalog::definitions::Named;
use crate::migration::plan::pieces::Pieces;
use crate::migration::syntax::{Facet, Parent, Part, PartKind};
use crate::sql::Backend;

impl TableChange<'_> {
    /// Whether it must be gone for a while, because of what becomes of its columns.
    pub fn is_cleared(&self, part: &Part) -> bool {
        let is_unique = matches!(part.kind, PartKind::PrimaryKey | PartKind::Unique);
        let passing = self.kept.iter().filter(|it| is_unique && it.passes_names_on());
        let cleared = self.cleared.iter().map(|column| &column.name);
        passing.map(|it| &it.old_name).chain(cleared).any(|name| part.mentions(name))
    }

    fn key(pieces: &Pieces) -> Option<&Part> {
        pieces.parts.iter().map(|(part, _)| part).find(|part| part.kind == PartKind::PrimaryKey)
    }

    /// The columns of its key, by their old names.
    pub fn old_key(&self) -> Vec<String> {
        Self::key(&self.before).into_iter().flat_map(Part::columns).map(|(name, _)| name).collect()
    }

    pub fn keeps_key(&self) -> bool {
        let keys = Self::key(&self.before).zip(Self::key(&self.after));
        keys.is_some_and(|(old, new)| {
            !self.is_cleared(old) && old.with_columns(&self.renamed).is_like(new)
        })
    }

    /// Whether a foreign key on this column would stand in the way of its change.
    fn needs_keys_gone(&self, old_name: &str) -> bool {
        self.column(old_name).is_some_and(|column| match self.backend {
            Backend::Sqlite => false,
            Backend::Postgres => column.is_converted(),
            Backend::MySql => {
                column.is_converted() || column.is_retyped() || column.differs(Facet::Counter)
            }
        })
    }

    /// The part as the renames leave it, unless it cannot stay through the changes.
    fn surviving(&self, part: &Part, all: &[Self], dropped: &[Named]) -> Option<Part> {
        if part.kind == PartKind::Check {
            let converted = self.kept.iter().filter(|it| it.is_converted()).map(|it| &it.old_name);
            let mut disturbed = converted.chain(self.renamed.iter().map(|it| &it.0));
            let stays = !self.is_cleared(part) && !disturbed.any(|name| part.mentions(name));
            return stays.then(|| part.clone());
        }
        let mut renamed =
            Some(part.with_columns(&self.renamed)).filter(|_| !self.is_cleared(part))?;
        let Some(Parent { table, columns }) = &mut renamed.parent else { return Some(renamed) };
        // SQLite's keys stay within a schema, and do not name it.
        let target = if self.backend == Backend::Sqlite {
            self.old.sibling(&table.name)
        } else {
            table.clone()
        };
        if dropped.contains(&target) || part.columns().iter().any(|it| self.needs_keys_gone(&it.0))
        {
            return None;
        }
        if let Some(parent) = all.iter().find(|other| other.old == target) {
            let is_in_the_way = columns.iter().any(|name| parent.needs_keys_gone(name));
            (!is_in_the_way && (parent.keeps_key() || self.backend == Backend::Sqlite))
                .then_some(())?;
            table.name.clone_from(&parent.new.name);
            for name in columns {
                *name = parent
                    .renamed
                    .iter()
                    .find(|it| it.0 == *name)
                    .map_or(&*name, |it| &it.1)
                    .clone();
            }
        }
        Some(renamed)
    }

    /// SQLite drops a foreign key after its parent was renamed.
    fn when_dropped(&self, part: &Part, all: &[Self]) -> Part {
        let mut part = part.clone();
        if let Some(Parent { table, .. }) = &mut part.parent
            && let Some(parent) = all.iter().find(|it| it.old == self.old.sibling(&table.name))
            && self.backend == Backend::Sqlite
        {
            table.name.clone_from(&parent.new.name);
        }
        part
    }

    /// `dropped` are the tables that go.
    pub fn compare_parts(all: &mut [Self], dropped: &[Named]) {
        let taken = all.iter().flat_map(|table| &table.before.parts);
        let taken = Vec::from_iter(taken.map(|(part, _)| part.name.to_lowercase()));
        for position in 0..all.len() {
            let table = &all[position];
            let (mut added, mut renamed, mut gone) =
                (table.after.parts.clone(), Vec::new(), Vec::new());
            for (part, _) in &table.before.parts {
                let surviving = table.surviving(part, all, dropped);
                let alike = |test: &dyn Fn(&Part) -> bool| {
                    added.iter().position(|(new, _)| {
                        test(new) && surviving.as_ref().is_some_and(|it| it.is_like(new))
                    })
                };
                let same = alike(&|new| new.name == part.name || new.kind == PartKind::PrimaryKey);
                match (same, alike(&|new| !taken.contains(&new.name.to_lowercase()))) {
                    (Some(at), _) => _ = added.remove(at),
                    (None, Some(at)) => {
                        let (new, sql) = added.remove(at);
                        renamed.push((part.name.clone(), new, sql));
                    }
                    (None, None) => gone.push(table.when_dropped(part, all)),
                }
            }
            let with_fate = |mut part: Part| {
                let terms = part.with_columns(&table.renamed).terms;
                let successor =
                    added.iter().find(|(new, _)| new.kind == part.kind && new.terms == terms);
                // An adopted key may have a rule for deleting if either version of the field has one.
                if let Some((new, _)) = successor.filter(|_| !part.tail.contains("ON DELETE"))
                    && new.tail.starts_with("ON DELETE")
                {
                    let rule = new.tail.split(" DEFERRABLE").next().unwrap_or_default();
                    part.tail = format!("{rule} {}", part.tail);
                }
                (part, successor.is_some())
            };
            let gone = Vec::from_iter(gone.into_iter().map(with_fate));
            let table = &mut all[position];
            (table.dropped_parts, table.renamed_parts, table.added_parts) = (gone, renamed, added);
        }
    }
}
