//! Which tables and fields of the snapshot are which of the structs'. Nothing is guessed.

use super::content::Content;
use super::snapshot::{Field, Snapshot, Table};
use crate::error::{Error, ErrorKind, Result, nearest};

/// What became of some tables or fields.
pub(super) struct Matching<'a, T> {
    /// Each as it was and as it is.
    pub kept: Vec<(&'a T, &'a T)>,
    pub added: Vec<&'a T>,
    pub dropped: Vec<&'a T>,
}

pub(super) trait Renamable {
    fn name(&self) -> &str;
    fn renamed_from(&self) -> Option<&str>;
    fn origin(&self) -> &str;

    fn schema(&self) -> Option<&str> {
        None
    }

    /// Whether a `renamed_from` that names nothing is a mistake.
    fn owns_its_attribute(&self) -> bool {
        true
    }
}

impl Renamable for Table {
    fn name(&self) -> &str {
        &self.name
    }

    fn renamed_from(&self) -> Option<&str> {
        self.renamed_from.as_deref()
    }

    fn origin(&self) -> &str {
        &self.origin
    }

    fn schema(&self) -> Option<&str> {
        self.schema.as_deref()
    }
}

impl Renamable for Field {
    fn name(&self) -> &str {
        &self.column
    }

    fn renamed_from(&self) -> Option<&str> {
        self.renamed_from.as_deref()
    }

    fn origin(&self) -> &str {
        &self.origin
    }

    /// The attribute of an embedded struct also reaches columns that are new.
    fn owns_its_attribute(&self) -> bool {
        !self.is_embedded
    }
}

impl<'a, T: Renamable> Matching<'a, T> {
    pub fn new(old: &'a [T], new: &'a [T]) -> Result<Self> {
        let find = |name: &str, schema: Option<&str>| {
            old.iter().position(|it| it.name() == name && it.schema() == schema)
        };
        let mut sources: Vec<Option<usize>> = vec![None; new.len()];
        for (position, item) in new.iter().enumerate() {
            let own = find(item.name(), item.schema()).map(|at| &old[at]);
            let is_spent = own.is_some_and(|own| own.renamed_from() == item.renamed_from());
            let Some(earlier) = item.renamed_from().filter(|_| !is_spent) else { continue };
            let mistake = |problem: String| {
                let message = format!("`renamed_from` of {} {problem}", item.origin());
                Error::message(ErrorKind::Schema, message)
            };
            match find(earlier, item.schema()) {
                Some(at) if sources.contains(&Some(at)) => {
                    return Err(mistake(format!("names `{earlier}`, as another one does")));
                }
                None if own.is_none() && !old.is_empty() && item.owns_its_attribute() => {
                    let error = mistake(format!("names `{earlier}`, which no migration has made"));
                    return Err(match nearest(earlier, old.iter().map(T::name)) {
                        Some(near) => error.hint(format_args!("did you mean `{near}`?")),
                        None => error,
                    });
                }
                found => sources[position] = found,
            }
        }
        // One that has moved to another schema must not pass for a drop.
        for has_moved in [false, true] {
            for (position, item) in new.iter().enumerate() {
                let is_it = |&at: &usize| {
                    old[at].name() == item.name()
                        && (has_moved || old[at].schema() == item.schema())
                        && !sources.contains(&Some(at))
                };
                sources[position] = sources[position].or_else(|| (0..old.len()).find(is_it));
            }
        }
        let pairs = || sources.iter().zip(new);
        Ok(Self {
            kept: pairs().filter_map(|(at, item)| Some((&old[(*at)?], item))).collect(),
            added: pairs().filter(|(at, _)| at.is_none()).map(|(_, item)| item).collect(),
            dropped: (0..old.len())
                .filter(|at| !sources.contains(&Some(*at)))
                .map(|at| &old[at])
                .collect(),
        })
    }

    /// What to tell someone who may have meant a rename.
    pub fn rename_hint(&self, added: &T) -> Option<String> {
        let names = || self.dropped.iter().map(|it| it.name());
        let old = nearest(added.name(), names()).or(names().next())?;
        Some(format!("if {} was `{old}`, give it `#[dao(renamed_from = {old:?})]`", added.origin()))
    }
}

pub(super) struct Changes<'a> {
    pub tables: Matching<'a, Table>,
    /// For each table that is kept.
    pub fields: Vec<Matching<'a, Field>>,
}

impl<'a> Changes<'a> {
    pub fn between(old: &'a Snapshot, new: &'a Snapshot) -> Result<Self> {
        let tables = Matching::new(&old.tables, &new.tables)?;
        let fields = tables.kept.iter().map(|(old, new)| Matching::new(&old.fields, &new.fields));
        Ok(Self { fields: fields.collect::<Result<_>>()?, tables })
    }

    pub fn rename_hints(&self) -> Vec<String> {
        let of_tables = self.tables.added.iter().filter_map(|it| self.tables.rename_hint(it));
        let of_fields = self
            .fields
            .iter()
            .flat_map(|all| all.added.iter().filter_map(|it| all.rename_hint(it)));
        let kept = self.fields.iter().flat_map(|all| &all.kept);
        let of_variants = kept.filter_map(|(old, new)| {
            let variants = VariantChanges::between(old, new)?;
            let (old, added) = (variants.removed.first()?, variants.added.first()?);
            Some(format!("if the variant `{added}` of {} was `{old}`, give it `#[dao(renamed_from = {old:?})]`", new.origin))
        });
        of_tables.chain(of_fields).chain(of_variants).collect()
    }
}

#[derive(Default)]
pub(super) struct VariantChanges {
    pub renamed: Vec<(String, String)>,
    pub added: Vec<String>,
    pub removed: Vec<String>,
    /// The names that rows may have beforehand.
    pub accepted: Vec<String>,
}

impl VariantChanges {
    /// `None` unless the field is an enum before and after.
    pub fn between(old: &Field, new: &Field) -> Option<Self> {
        let (mut before, mut after) = (&old.content, &new.content);
        if let (Content::List { of: old }, Content::List { of: new }) = (before, after) {
            (before, after) = (old, new);
        }
        let (Content::Variants { names: before }, Content::Variants { names: after }) =
            (before, after)
        else {
            return None;
        };
        let is_due = |pair: &&(String, String)| {
            pair.0 != pair.1 && before.contains(&pair.0) && !old.renamed_variants.contains(pair)
        };
        let renamed = Vec::from_iter(new.renamed_variants.iter().filter(is_due).cloned());
        let target = |name: &String| {
            renamed.iter().find(|it| it.0 == *name).map_or(name, |it| &it.1).clone()
        };
        let (kept, removed): (Vec<_>, Vec<_>) =
            before.iter().cloned().partition(|it| after.contains(&target(it)));
        let added = Vec::from_iter(
            after.iter().filter(|it| !kept.iter().any(|old| target(old) == **it)).cloned(),
        );
        let accepted = Vec::from_iter(kept.iter().chain(&added).cloned());
        Some(Self { renamed, added, removed, accepted })
    }
}
