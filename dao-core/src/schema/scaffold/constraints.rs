//! Carries foreign keys, indexes and checks over, and notes those that no attribute can say.

use super::model::{Field, Model, Struct, is_read_only};
use super::names::Scope;
use crate::catalog::constraints::{Check, DeleteRules};
use crate::catalog::{Catalog, ForeignKey, Index, IndexTerm};
use crate::sql::Backend;
use crate::value::ValueKind;
use crate::value::decimal::FLOAT_DIGITS;

/// A longer value may not fit an index of PostgreSQL.
const LONGEST_INDEXED: u32 = 600;

fn position(entity: &Struct<'_>, column: &str) -> Option<usize> {
    entity
        .fields
        .iter()
        .position(|field| entity.table.backend.same_name(column, &field.column.name))
}

fn names(entity: &Struct<'_>, fields: &[usize]) -> String {
    Vec::from_iter(fields.iter().map(|&at| &*entity.fields[at].name)).join(", ")
}

impl Model<'_> {
    /// Turns foreign keys into `references`, or into a note where that cannot say them.
    pub(super) fn link(&mut self, child: usize, rules: &DeleteRules) {
        let table = self.structs[child].table;
        for key in &table.foreign_keys {
            let link = self.referring_fields(child, key);
            let entity = &mut self.structs[child];
            let Some((fields, parent)) = link else {
                entity.notes.push(format!(
                    "Foreign key without `references`: {:?} to {:?} of {:?}.",
                    key.columns, key.parent_columns, key.parent.name
                ));
                continue;
            };
            let on_delete = match rules.of(table, key) {
                None => None,
                Some("CASCADE") => Some("on_delete = \"cascade\""),
                Some("SET NULL") if fields.iter().all(|&at| entity.fields[at].nullable) => {
                    Some("on_delete = \"set_null\"")
                }
                Some(other) => {
                    entity
                        .notes
                        .push(format!("Not carried over: ON DELETE {other} of {:?}.", key.columns));
                    None
                }
            };
            match fields[..] {
                [only] => {
                    let field = &mut entity.fields[only];
                    (field.references, field.on_delete) = (Some(parent), on_delete);
                }
                _ => {
                    let by = names(entity, &fields);
                    let action = on_delete.map(|action| format!(", {action}")).unwrap_or_default();
                    entity.constraints.push(format!("references({parent}, by = [{by}]{action})"));
                    entity.composite_keys.push(fields);
                }
            }
        }
    }

    /// The fields that hold the parts of the parent's key, in its order, and the parent's name.
    fn referring_fields(&self, child: usize, key: &ForeignKey) -> Option<(Vec<usize>, String)> {
        let (entity, parent_table) = (&self.structs[child], &**self.catalog.named(&key.parent)?);
        let parent = self.structs.iter().find(|found| std::ptr::eq(found.table, parent_table))?;
        let holder = |id: &Field<'_>| {
            let is_id = |name: &String| self.catalog.backend.same_name(name, &id.column.name);
            let at = position(entity, &key.columns[key.parent_columns.iter().position(is_id)?])?;
            entity.fields[at].can_hold(id).then_some(at)
        };
        let ids = parent.fields.iter().filter(|field| field.is_key);
        let fields = ids.map(holder).collect::<Option<Vec<_>>>()?;
        let is_free = match fields[..] {
            [only] => entity.fields[only].references.is_none(),
            _ => are_distinct(&fields),
        };
        let name = if std::ptr::eq(entity.table, parent_table) { "Self" } else { &parent.name };
        (is_free && fields.len() == key.columns.len()).then(|| (fields, name.to_owned()))
    }
}

fn are_distinct(fields: &[usize]) -> bool {
    fields.iter().enumerate().all(|(at, field)| !fields[..at].contains(field))
}

/// The foreign keys must be there already, since `create_tables` gives those their indexes.
pub(super) fn carry_over(catalog: &Catalog, entity: &mut Struct<'_>, checks: Vec<Check>) {
    if is_read_only(entity.table) {
        return;
    }
    let (table, mut declared) = (entity.table, Vec::new());
    for index in table.indexes.iter().filter(|index| !index.is_primary) {
        match indexed_fields(entity, index) {
            Some(fields) => declared.extend(index_attribute(entity, index, &fields)),
            None if index.is_unique && index.terms.len() == 1 && is_plain(index) => {}
            None => {
                let term = |column: &Option<String>| column.clone().unwrap_or_else(|| "…".into());
                let terms = Vec::from_iter(index.terms.iter().map(|it| term(&it.column)));
                let kind = if index.is_unique { "unique index" } else { "index" };
                entity.notes.push(format!("Not carried over: the {kind} on {terms:?}."));
            }
        }
    }
    // The order of a catalog can depend on that of creation.
    declared.sort();
    declared.dedup();
    entity.constraints.extend(declared);

    let mut check_names = Scope::default();
    for check in checks {
        if !check.stands_alone || !holds_in_a_new_table(entity, &check.sql) {
            entity.notes.push(format!("Not carried over: the check {:?}.", check.sql));
            continue;
        }
        let name = check.name.strip_prefix(&table.name).unwrap_or(&check.name);
        let name = name.trim_end_matches("_check").trim_matches('_');
        let name = check_names.relation(&[if name.is_empty() { "rule" } else { name }]);
        let dialect = catalog.dialect.name();
        entity.checks.push((name, format!("{dialect} = {:?}", check.sql)));
    }
}

fn is_plain(index: &Index) -> bool {
    index.terms.iter().all(|term| term.column.is_some() && !term.is_lowered)
}

/// `None` unless every database can have the index.
fn indexed_fields(entity: &Struct<'_>, index: &Index) -> Option<Vec<usize>> {
    (is_plain(index) && index.is_ordinary).then_some(())?;
    let field = |term: &IndexTerm| {
        let at = position(entity, term.column.as_ref()?)?;
        let field = &entity.fields[at];
        let fits = field.longest <= LONGEST_INDEXED || entity.table.backend == Backend::Postgres;
        (field.is_sortable() && field.has_order && fits).then_some(at)
    };
    index.terms.iter().map(field).collect::<Option<Vec<_>>>().filter(|fields| are_distinct(fields))
}

/// `None` if another attribute brings the index with it.
fn index_attribute(entity: &mut Struct<'_>, index: &Index, fields: &[usize]) -> Option<String> {
    let key = Vec::from_iter((0..entity.fields.len()).filter(|&at| entity.fields[at].is_key));
    let is_ascending = index.terms.iter().all(|term| !term.descending);
    let is_implied = match (index.is_unique, fields) {
        (true, _) => fields.len() == 1 || fields == key,
        // `create_tables` may end such an index with the key.
        (false, [first, rest @ ..]) if is_ascending => {
            entity.fields[*first].references.is_some() && (rest.is_empty() || rest == key)
                || entity.composite_keys.iter().any(|columns| columns == fields)
        }
        _ => false,
    };
    if is_implied {
        return None;
    }
    entity.indexed.push(fields.into());
    if index.is_unique {
        return Some(format!("unique({})", names(entity, fields)));
    }
    let terms = fields.iter().zip(&index.terms).map(|(&at, term)| {
        format!("{}{}", entity.fields[at].name, if term.descending { " desc" } else { "" })
    });
    Some(format!("index({})", Vec::from_iter(terms).join(", ")))
}

/// On SQLite, a decimal of many digits gets a text column, which compares as text.
fn holds_in_a_new_table(entity: &Struct<'_>, sql: &str) -> bool {
    let sql = sql.to_lowercase();
    let is_named = |name: &str| sql.contains(&name.to_lowercase());
    let becomes_text = |field: &&Field<'_>| {
        entity.table.backend == Backend::Sqlite
            && field.ty.kind == ValueKind::Decimal
            && field.ty.own_type.is_none()
            && field.ty.precision.is_none_or(|digits| usize::from(digits) > FLOAT_DIGITS)
    };
    let mut unmapped =
        entity.table.columns.iter().filter(|it| position(entity, &it.name).is_none());
    !unmapped.any(|column| is_named(&column.name))
        && !entity.fields.iter().filter(becomes_text).any(|field| is_named(&field.column.name))
}
