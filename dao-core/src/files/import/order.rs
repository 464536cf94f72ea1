//! The order in which files are loaded, and what is done where no order satisfies the foreign keys.

use std::sync::Arc;

use super::survey::Reading;
use crate::catalog::{Catalog, ForeignKey, Table};
use crate::entity::EntityDef;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::Backend;

pub(super) struct Step<'a> {
    pub reading: &'a Arc<Reading>,
    /// The foreign keys whose columns the file has, with those entity columns.
    pub keys: Vec<(&'a ForeignKey, Vec<usize>)>,
    /// If rows refer to rows that come later: the columns to fill in last.
    pub held_back: Vec<HeldBack>,
    /// If rows refer to rows that come later: whether to put the checks off until the commit.
    pub defers: bool,
}

/// A column that is filled in once all parents are there. Both are positions in a batch.
#[derive(Clone, Copy)]
pub(super) struct HeldBack {
    pub position: usize,
    /// The column whose value it has until then; without one, NULL.
    pub stand_in: Option<usize>,
}

/// A file's need for another, or for itself.
struct Link {
    parent: usize,
    remedy: Remedy,
}

/// What lets a child be loaded before its parent.
enum Remedy {
    /// The database does not enforce the link.
    Unneeded,
    HoldBack(Vec<HeldBack>),
    Defer,
    None,
}

pub(super) fn plan<'a>(
    catalog: &'a Catalog,
    readings: &'a [Arc<Reading>],
) -> Result<Vec<Step<'a>>> {
    let tables: Vec<_> = readings
        .iter()
        .map(|reading| catalog.table_of(reading.layout.entity).map(|t| &**t))
        .collect();
    let (mut waiting, mut links) = (Vec::new(), Vec::new());
    for (reading, table) in readings.iter().zip(&tables) {
        ensure_transactional(reading.layout.entity, *table)?;
        let mut step = Step { reading, keys: Vec::new(), held_back: Vec::new(), defers: false };
        let mut own = declared_links(reading, readings);
        for (table, key) in
            table.iter().flat_map(|table| table.foreign_keys.iter().map(move |key| (table, key)))
        {
            let columns = loaded_columns(catalog, reading, &key.columns);
            let is_parent = |&other: &usize| {
                tables[other]
                    .zip(catalog.named(&key.parent).map(|table| &**table))
                    .is_some_and(|(a, b)| std::ptr::eq(a, b))
            };
            for parent in (0..readings.len()).filter(is_parent) {
                let remedy =
                    columns.as_ref().map(|columns| remedy(catalog, reading, table, key, columns));
                own.push(Link { parent, remedy: remedy.unwrap_or(Remedy::Unneeded) });
            }
            step.keys.extend(columns.map(|columns| (key, columns)));
        }
        own.retain(|link| reading.has_rows && readings[link.parent].has_rows);
        waiting.push(Some(step));
        links.push(own);
    }

    let mut steps = Vec::new();
    while steps.len() < readings.len() {
        let left: Vec<_> = (0..readings.len()).filter(|&file| waiting[file].is_some()).collect();
        let next =
            next_file(&left, &links).ok_or_else(|| unloadable_cycle(&left, &links, readings))?;
        let Some(mut step) = waiting[next].take() else { break };
        for link in std::mem::take(&mut links[next]) {
            match link.remedy {
                Remedy::HoldBack(columns) => step.held_back.extend(columns),
                Remedy::Defer => step.defers = true,
                Remedy::Unneeded | Remedy::None => {}
            }
        }
        links.iter_mut().for_each(|own| own.retain(|link| link.parent != next));
        steps.push(step);
    }
    Ok(steps)
}

/// A file that needs no other or, failing that, the one at which a cycle is best broken.
fn next_file(left: &[usize], links: &[Vec<Link>]) -> Option<usize> {
    let to_others = |file: usize| links[file].iter().filter(move |link| link.parent != file);
    let breaks_cycle = |&file: &usize| {
        to_others(file)
            .all(|link| !matches!(link.remedy, Remedy::None) && leads(links, link.parent, file))
    };
    let cost = |&file: &usize| {
        let has = |wanted: fn(&Remedy) -> bool| to_others(file).any(|link| wanted(&link.remedy));
        (
            has(|remedy| matches!(remedy, Remedy::Defer)),
            has(|remedy| matches!(remedy, Remedy::HoldBack(_))),
        )
    };
    let free = left.iter().copied().find(|&file| to_others(file).next().is_none());
    free.or_else(|| left.iter().copied().filter(breaks_cycle).min_by_key(cost))
}

/// Whether following links from one file reaches the other.
fn leads(links: &[Vec<Link>], from: usize, to: usize) -> bool {
    let (mut seen, mut pending) = (vec![false; links.len()], vec![from]);
    while let Some(file) = pending.pop() {
        if !std::mem::replace(&mut seen[file], true) {
            pending.extend(links[file].iter().map(|link| link.parent));
        }
    }
    seen[to]
}

fn declared_links(reading: &Reading, readings: &[Arc<Reading>]) -> Vec<Link> {
    let parents = reading.fields().filter_map(|field| {
        let parent = field.column.references?();
        readings.iter().position(|other| other.layout.entity.is(parent))
    });
    parents.map(|parent| Link { parent, remedy: Remedy::Unneeded }).collect()
}

/// The entity columns with these names, if the file has them all.
fn loaded_columns(catalog: &Catalog, reading: &Reading, names: &[String]) -> Option<Vec<usize>> {
    let loaded = |name: &String| {
        reading.fields().find(|field| catalog.backend.same_name(field.column.name, name))
    };
    names.iter().map(|name| Some(loaded(name)?.index)).collect()
}

fn remedy(
    catalog: &Catalog,
    reading: &Reading,
    table: &Table,
    key: &ForeignKey,
    columns: &[usize],
) -> Remedy {
    match held_back(catalog, reading, table, key, columns) {
        // While a check is put off, SQLite searches the child table for each parent that is inserted.
        Some(columns) if !key.deferrable || catalog.backend == Backend::Sqlite => {
            Remedy::HoldBack(columns)
        }
        _ if key.deferrable => Remedy::Defer,
        _ => Remedy::None,
    }
}

/// How a row can meet the key without its parent: by a NULL, or by referring to itself.
fn held_back(
    catalog: &Catalog,
    reading: &Reading,
    table: &Table,
    key: &ForeignKey,
    columns: &[usize],
) -> Option<Vec<HeldBack>> {
    let (entity, loaded) = (reading.layout.entity, reading.columns());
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
    catalog
        .named(&key.parent)
        .map(|table| &**table)
        .filter(|parent| std::ptr::eq(*parent, table))?;
    let own = loaded_columns(catalog, reading, &key.parent_columns)?;
    let as_own = |(column, own): (&usize, &usize)| {
        let held = HeldBack { position: position(column)?, stand_in: Some(position(own)?) };
        (!entity.key.contains(column)).then_some(held)
    };
    columns.iter().zip(&own).filter(|(column, own)| column != own).map(as_own).collect()
}

fn unloadable_cycle(left: &[usize], links: &[Vec<Link>], readings: &[Arc<Reading>]) -> Error {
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
        "the foreign keys of {} form a cycle in which no table can be loaded first; make one of them nullable or deferrable",
        tables.collect::<Vec<_>>().join(" and ")
    );
    Error::message(ErrorKind::Schema, message)
}

fn ensure_transactional(entity: &EntityDef, table: Option<&Table>) -> Result<()> {
    let Some(engine) = table.and_then(|table| table.engine_without_transactions.as_ref()) else {
        return Ok(());
    };
    let message = format!(
        "the table `{}` uses {engine}, which could not undo a failed import; convert it to InnoDB",
        entity.table
    );
    Err(Error::message(ErrorKind::Schema, message))
}
