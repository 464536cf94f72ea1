//! The order in which files are loaded, and what is done where no order satisfies the foreign keys.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::survey::Reading;
use super::triggers;
use crate::catalog::{Catalog, ForeignKey, Table, TableName};
use crate::error::{Error, ErrorKind, Result};
use crate::files::family::Filed;
use crate::sql::Backend;

pub(super) struct Step<'a> {
    pub reading: &'a Arc<Reading>,
    /// The foreign keys that the file's rows must meet.
    pub keys: Vec<Key<'a>>,
    /// If rows refer to rows that come later: the columns to fill in last.
    pub held_back: Vec<HeldBack>,
    /// If rows refer to rows that come later: the keys whose checks are put off.
    pub deferred: Vec<Key<'a>>,
    /// The keys that `held_back` is for.
    pub held_keys: Vec<Key<'a>>,
}

/// A foreign key of a file's table, or of a partition of that.
#[derive(Clone)]
pub(super) struct Key<'a> {
    pub table: &'a Table,
    pub key: &'a ForeignKey,
    /// The entity's columns, if the file has them all.
    pub columns: Option<Vec<usize>>,
}

/// A column that is filled in once all parents are there. Both are positions in a batch.
#[derive(Clone, Copy)]
pub(super) struct HeldBack {
    pub position: usize,
    /// The column whose value it has until then; without one, NULL.
    pub stand_in: Option<usize>,
}

/// A file's need for another, or for itself.
struct Link<'a> {
    parent: usize,
    remedy: Remedy<'a>,
}

/// What lets a child be loaded before its parent.
enum Remedy<'a> {
    /// The database does not enforce the link.
    Unneeded,
    HoldBack(Vec<HeldBack>, Key<'a>),
    Defer(Key<'a>),
    None,
}

impl Remedy<'_> {
    fn cost(&self) -> Option<u8> {
        Some(match self {
            Remedy::Unneeded => 0,
            Remedy::HoldBack(..) => 1,
            Remedy::Defer(deferred) if deferred.key.deferrable => 2,
            Remedy::Defer(_) => 3,
            Remedy::None => return None,
        })
    }
}

impl Key<'_> {
    pub fn can_be_put_off(&self) -> bool {
        self.key.deferrable || self.key.may_alter || self.table.backend == Backend::MySql
    }
}

impl Step<'_> {
    /// The storage engine, if it cannot roll back.
    pub fn irreversible_engine(&self) -> Option<&str> {
        self.reading.table.as_ref()?.engine_without_transactions.as_deref()
    }
}

pub(super) fn plan<'a>(
    catalog: &'a Catalog,
    readings: &'a [Arc<Reading>],
) -> Result<Vec<Step<'a>>> {
    let (mut waiting, mut links) = link_files(catalog, readings);
    let mut children = vec![Vec::new(); readings.len()];
    for (file, own) in links.iter().enumerate() {
        own.iter().for_each(|link| children[link.parent].push(file));
    }
    let is_free =
        |file: usize, links: &[Vec<Link<'_>>]| links[file].iter().all(|l| l.parent == file);
    let mut left = BTreeSet::from_iter(0..readings.len());
    let mut free: BTreeSet<_> = left.iter().copied().filter(|&f| is_free(f, &links)).collect();

    let mut steps = Vec::new();
    while !left.is_empty() {
        let next = free.pop_first().or_else(|| best_cut(&left, &links));
        let next = next.ok_or_else(|| unloadable_cycle(&left, &links, readings))?;
        let Some(mut step) = waiting[next].take() else { break };
        left.remove(&next);
        for link in std::mem::take(&mut links[next]) {
            match link.remedy {
                Remedy::HoldBack(columns, key) => {
                    step.held_back.extend(columns);
                    step.held_keys.push(key);
                }
                Remedy::Defer(key) => step.deferred.push(key),
                Remedy::Unneeded | Remedy::None => {}
            }
        }
        for &child in children[next].iter().filter(|child| left.contains(child)) {
            links[child].retain(|link| link.parent != next);
            free.extend(is_free(child, &links).then_some(child));
        }
        steps.push(step);
    }
    steps.sort_by_key(|step| step.irreversible_engine().is_some());
    Ok(steps)
}

/// A step for each file, and the files that it needs.
fn link_files<'a>(
    catalog: &'a Catalog,
    readings: &'a [Arc<Reading>],
) -> (Vec<Option<Step<'a>>>, Vec<Vec<Link<'a>>>) {
    let entities: Vec<_> = readings.iter().map(|reading| reading.layout.entity).collect();
    let filed = Filed::new(catalog, &entities);
    let members = |reading: &'a Reading| reading.table.iter().flat_map(|t| filed.members(t));
    // The files that have rows of a table, or of a table below it.
    let mut files_of = HashMap::<TableName, Vec<usize>>::new();
    for (file, reading) in readings.iter().enumerate() {
        members(reading)
            .for_each(|table| files_of.entry(table.full_name()).or_default().push(file));
    }
    let files_in = |name: &TableName| -> Vec<usize> {
        let Some(table) = catalog.named(name) else { return Vec::new() };
        let family = catalog.descendants(table, |_| false).into_iter().chain([&**table]);
        let files = family.filter_map(|table| files_of.get(&table.full_name())).flatten();
        BTreeSet::from_iter(files.copied()).into_iter().collect()
    };

    let (mut steps, mut links) = (Vec::new(), Vec::new());
    for reading in readings {
        let is_read = |column: &usize| reading.fields().any(|field| field.index == *column);
        let declared =
            reading.layout.entity.references().filter(|it| it.columns.iter().all(is_read));
        let declared = declared.filter_map(|reference| catalog.table_of((reference.parent)()));
        let declared = declared.flat_map(|parent| files_in(&parent.full_name()));
        let mut own: Vec<_> =
            declared.map(|parent| Link { parent, remedy: Remedy::Unneeded }).collect();
        let mut keys = Vec::new();
        for table in members(reading) {
            for key in &table.foreign_keys {
                let key = Key { table, key, columns: loaded_columns(reading, table, &key.columns) };
                let link = |parent| Link { parent, remedy: remedy(catalog, reading, &key) };
                own.extend(files_in(&key.key.parent).into_iter().map(link));
                keys.push(key);
            }
        }
        steps.push(Some(Step {
            reading,
            keys,
            held_back: Vec::new(),
            deferred: Vec::new(),
            held_keys: Vec::new(),
        }));
        links.push(own);
    }
    // What a trigger inserts could collide with rows that are loaded already, and what it looks up
    // should be there.
    for (file, reading) in readings.iter().enumerate() {
        for table in members(reading) {
            for source in triggers::consulted(catalog, table) {
                let link = |parent| Link { parent, remedy: Remedy::Unneeded };
                links[file].extend(files_in(&source.full_name()).into_iter().map(link));
            }
            for target in triggers::inserted_into(catalog, table) {
                for filled in files_in(&target.full_name()) {
                    links[filled].push(Link { parent: file, remedy: Remedy::Unneeded });
                }
            }
        }
    }
    for (reading, own) in readings.iter().zip(&mut links) {
        own.retain(|link| reading.has_rows && readings[link.parent].has_rows);
    }
    (steps, links)
}

/// The file at which a cycle is best broken.
fn best_cut(left: &BTreeSet<usize>, links: &[Vec<Link<'_>>]) -> Option<usize> {
    let to_others = |file: usize| links[file].iter().filter(move |link| link.parent != file);
    let cost = |file| to_others(file).try_fold(0, |most, link| Some(link.remedy.cost()?.max(most)));
    let mut cuts: Vec<_> = left.iter().filter_map(|&file| Some((cost(file)?, file))).collect();
    cuts.sort_unstable();
    let mut files = cuts.into_iter().map(|(_, file)| file);
    files.find(|&file| to_others(file).all(|link| leads(links, link.parent, file)))
}

/// Whether following links from one file reaches the other.
fn leads(links: &[Vec<Link<'_>>], from: usize, to: usize) -> bool {
    let (mut seen, mut pending) = (vec![false; links.len()], vec![from]);
    while let Some(file) = pending.pop() {
        if !std::mem::replace(&mut seen[file], true) {
            pending.extend(links[file].iter().map(|link| link.parent));
        }
    }
    seen[to]
}

/// The entity columns with these names, if the file has them all.
fn loaded_columns(reading: &Reading, table: &Table, names: &[String]) -> Option<Vec<usize>> {
    let loaded = |name: &String| {
        reading.fields().find(|field| table.backend.same_name(field.column.name, name))
    };
    names.iter().map(|name| Some(loaded(name)?.index)).collect()
}

fn remedy<'a>(catalog: &Catalog, reading: &Reading, key: &Key<'a>) -> Remedy<'a> {
    if key.columns.is_none() {
        return Remedy::Unneeded;
    }
    if key.can_be_put_off() && triggers::stand_against_updates(key.table) {
        return Remedy::Defer(key.clone());
    }
    match held_back(catalog, reading, key) {
        // While a check is put off, SQLite searches the child table for each parent that is inserted.
        Some(columns) if !key.key.deferrable || catalog.backend == Backend::Sqlite => {
            Remedy::HoldBack(columns, key.clone())
        }
        _ if key.can_be_put_off() => Remedy::Defer(key.clone()),
        _ => Remedy::None,
    }
}

/// How a row can meet the key without its parent: by a NULL, or by referring to itself.
fn held_back(catalog: &Catalog, reading: &Reading, key: &Key<'_>) -> Option<Vec<HeldBack>> {
    let (entity, loaded) = (reading.layout.entity, reading.columns());
    let (table, columns) = (key.table, key.columns.as_ref()?);
    let position = |column: &usize| loaded.iter().position(|loaded| loaded == column);
    // The row is found again by its key.
    if entity.key.is_empty() || !entity.key.iter().all(|part| loaded.contains(part)) {
        return None;
    }
    let can_be_null = |column: &&usize| {
        !entity.key.contains(column)
            && table.column(entity.columns[**column].name).is_some_and(|live| live.nullable)
    };
    if columns.iter().any(|column| can_be_null(&column)) {
        let as_null = |column| Some(HeldBack { position: position(column)?, stand_in: None });
        return columns.iter().filter(can_be_null).map(as_null).collect();
    }
    catalog.named(&key.key.parent).filter(|parent| std::ptr::eq(parent.as_ref(), table))?;
    let own = loaded_columns(reading, table, &key.key.parent_columns)?;
    let as_own = |(column, own): (&usize, &usize)| {
        let held = HeldBack { position: position(column)?, stand_in: Some(position(own)?) };
        (!entity.key.contains(column)).then_some(held)
    };
    columns.iter().zip(&own).filter(|(column, own)| column != own).map(as_own).collect()
}

fn unloadable_cycle(
    left: &BTreeSet<usize>,
    links: &[Vec<Link<'_>>],
    readings: &[Arc<Reading>],
) -> Error {
    let is_bound = |&&file: &&usize| {
        links[file].iter().any(|link| {
            link.parent != file
                && matches!(link.remedy, Remedy::None)
                && leads(links, link.parent, file)
        })
    };
    let tables = left
        .iter()
        .filter(is_bound)
        .map(|&file| format!("`{}`", readings[file].layout.entity.table));
    let message = format!(
        "the foreign keys of {} form a cycle in which no table can be loaded first; make one of them nullable or deferrable, or import as the tables' owner",
        tables.collect::<Vec<_>>().join(" and ")
    );
    Error::message(ErrorKind::Schema, message)
}
