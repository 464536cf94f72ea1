//! Which tables to create, in what order, and which foreign keys have to wait.

use std::collections::BTreeSet;

use super::table::{Definition, TableSql};
use super::{foreign_keys, refusal};
use crate::catalog::Catalog;
use crate::entity::{ColumnDef, EntityDef, Reference};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Backend, Dialect};

pub(crate) struct Plan<'a> {
    pub(super) dialect: Dialect,
    /// What is there already, if the statements are for a live database.
    pub(super) existing: Option<&'a Catalog>,
    /// One entity for each table, parents before their children as far as cycles allow.
    pub tables: Vec<&'static EntityDef>,
}

/// When a foreign key is checked.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Timing {
    Immediate,
    /// It is on a cycle, so an import has to be able to put it off.
    Deferrable,
    /// It is on a cycle of required columns, so no row could be inserted first.
    Deferred,
}

impl<'a> Plan<'a> {
    pub fn new(
        dialect: Dialect,
        entities: &[&'static EntityDef],
        existing: Option<&'a Catalog>,
    ) -> Result<Self> {
        let exists = |entity: &EntityDef| existing.is_some_and(|c| c.table_of(entity).is_some());
        let missing = entities.iter().copied().filter(|entity| !entity.view && !exists(entity));
        let wanted = one_for_each_table(missing.collect())?;
        let (mut entered, mut tables) = (Vec::new(), Vec::new());
        for entity in &wanted {
            add_after_parents(entity, &wanted, &mut entered, &mut tables);
        }
        Ok(Self { dialect, existing, tables })
    }

    /// The PostgreSQL schemas that the tables go into.
    pub fn schemas(&self) -> BTreeSet<&'static str> {
        let schemas = self.tables.iter().filter_map(|entity| entity.schema);
        schemas.filter(|schema| self.dialect == Dialect::Postgres && *schema != "public").collect()
    }

    pub fn create_schema(&self, schema: &str) -> String {
        format!("CREATE SCHEMA IF NOT EXISTS {}", self.dialect.backend().quote(schema))
    }

    /// Each statement, with the entity that it is for.
    pub fn statements(&self) -> Result<Vec<(&'static EntityDef, String)>> {
        let (mut statements, mut closing_cycles) = (Vec::new(), Vec::new());
        for (position, &entity) in self.tables.iter().enumerate() {
            // Only SQLite takes a key to a table that does not exist yet.
            let must_wait = |parent: &_| {
                self.dialect != Dialect::Sqlite && self.position(parent) > Some(position)
            };
            let (table, waiting) = self.definition(entity, must_wait)?;
            let name = self.dialect.backend().quote_qualified(entity.schema, entity.table);
            let created = table.statements(self.dialect, &name);
            statements.extend(created.into_iter().map(|sql| (entity, sql)));
            closing_cycles.extend(
                waiting.iter().map(|key| (entity, format!("ALTER TABLE {name} ADD {key}"))),
            );
        }
        statements.extend(closing_cycles);
        Ok(statements)
    }

    /// The entity's table, and apart from it the foreign keys to parents for which it `must_wait`.
    pub fn definition(
        &self,
        entity: &'static EntityDef,
        must_wait: impl Fn(&EntityDef) -> bool,
    ) -> Result<(Definition, Vec<String>)> {
        let table = TableSql::new(self, entity);
        let (mut inline, mut waiting) = (Vec::new(), Vec::new());
        for (reference, parent) in foreign_keys(entity) {
            self.ensure_reachable(entity, &entity.columns[reference.columns[0]], parent)?;
            let key = table.foreign_key(reference, self.timing(entity, reference, parent));
            if must_wait(parent) { &mut waiting } else { &mut inline }.push(key);
        }
        Ok((table.definition(inline)?, waiting))
    }

    fn position(&self, entity: &EntityDef) -> Option<usize> {
        self.tables.iter().position(|table| same_table(table, entity))
    }

    fn ensure_reachable(
        &self,
        entity: &EntityDef,
        column: &ColumnDef,
        parent: &EntityDef,
    ) -> Result<()> {
        let is_absent = self.existing.is_some_and(|catalog| catalog.table_of(parent).is_none());
        let reason = if is_absent && self.position(parent).is_none() {
            "whose table does not exist and which is not in this registry"
        } else if self.dialect.backend() == Backend::Sqlite
            && entity.schema.unwrap_or("main") != parent.schema.unwrap_or("main")
        {
            "and SQLite has no foreign keys between schemas"
        } else {
            return Ok(());
        };
        Err(refusal(entity, column, format_args!("it references {}, {reason}", parent.type_name)))
    }

    fn timing(
        &self,
        entity: &EntityDef,
        reference: Reference,
        parent: &'static EntityDef,
    ) -> Timing {
        let is_required = |entity: &EntityDef, reference: Reference| {
            reference.columns.iter().all(|&column| !entity.columns[column].ty.nullable)
        };
        if !same_table(entity, parent)
            && is_required(entity, reference)
            && leads(parent, entity, is_required)
        {
            Timing::Deferred
        } else if leads(parent, entity, |_, _| true) {
            Timing::Deferrable
        } else {
            Timing::Immediate
        }
    }
}

fn same_table(a: &EntityDef, b: &EntityDef) -> bool {
    (a.schema, a.table) == (b.schema, b.table)
}

/// Of several entities on one table, the one that maps all columns of the others describes it.
fn one_for_each_table(entities: Vec<&'static EntityDef>) -> Result<Vec<&'static EntityDef>> {
    let covers = |wide: &EntityDef, narrow: &EntityDef| {
        narrow.columns.iter().all(|column| wide.columns.iter().any(|own| own.name == column.name))
    };
    let mut chosen: Vec<&'static EntityDef> = Vec::new();
    for &entity in &entities {
        let sharing = entities.iter().copied().filter(|other| same_table(other, entity));
        let widest = sharing.rev().max_by_key(|other| other.columns.len()).unwrap_or(entity);
        if widest.is(entity) {
            chosen.push(entity);
        } else if !covers(widest, entity) {
            let message = format!(
                "cannot create the table `{}`: {} ({}) and {} ({}) map different columns of it",
                entity.table, widest.type_name, widest.location, entity.type_name, entity.location
            );
            let fix = "let one of them map all, or mark one as a `view`";
            return Err(Error::message(ErrorKind::Schema, message).hint(fix));
        }
    }
    Ok(chosen)
}

fn add_after_parents(
    entity: &EntityDef,
    wanted: &[&'static EntityDef],
    entered: &mut Vec<usize>,
    ordered: &mut Vec<&'static EntityDef>,
) {
    let position = wanted.iter().position(|table| same_table(table, entity));
    let Some(position) = position.filter(|position| !entered.contains(position)) else { return };
    entered.push(position);
    for (_, parent) in foreign_keys(wanted[position]) {
        add_after_parents(parent, wanted, entered, ordered);
    }
    ordered.push(wanted[position]);
}

/// Whether the foreign keys that pass `follows` lead from one table to the other.
fn leads(
    from: &'static EntityDef,
    to: &EntityDef,
    follows: impl Fn(&EntityDef, Reference) -> bool,
) -> bool {
    let mut reached = vec![from];
    let mut next = 0;
    while let Some(&entity) = reached.get(next) {
        if same_table(entity, to) {
            return true;
        }
        for (_, parent) in foreign_keys(entity).filter(|(reference, _)| follows(entity, *reference))
        {
            if !reached.iter().any(|known| known.is(parent)) {
                reached.push(parent);
            }
        }
        next += 1;
    }
    false
}
