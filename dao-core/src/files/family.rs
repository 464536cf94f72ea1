//! Which file a row belongs to, where PostgreSQL shows the rows of partitions and inheriting tables
//! in their parent too: to that of the nearest table that has one.

use std::collections::HashSet;

use crate::catalog::{Catalog, Table};
use crate::entity::EntityDef;
use crate::sql::Condition;

/// The tables that have a file in an export or an import.
pub(super) struct Filed<'c> {
    catalog: &'c Catalog,
    oids: HashSet<u32>,
}

impl<'c> Filed<'c> {
    /// The file of a `view` is not loaded, so it does not count.
    pub fn new(catalog: &'c Catalog, entities: &[&'static EntityDef]) -> Self {
        let tables = entities.iter().filter(|entity| !entity.view);
        Self { catalog, oids: tables.filter_map(|e| Some(catalog.table_of(e)?.oid)).collect() }
    }

    fn has_file(&self, table: &Table) -> bool {
        self.oids.contains(&table.oid)
    }

    /// The table, and those below it whose rows are in its file.
    pub fn members(&self, table: &'c Table) -> Vec<&'c Table> {
        let below = self.catalog.descendants(table, |other| self.has_file(other));
        [table].into_iter().chain(below.into_iter().filter(|other| !self.has_file(other))).collect()
    }

    /// Holds for the rows of the table that are in no other file. `None` if all are.
    pub fn own_rows(&self, table: &Table) -> Option<Condition> {
        let below = self.catalog.descendants(table, |other| self.has_file(other));
        let elsewhere = below.into_iter().filter(|other| self.has_file(other)).flat_map(|other| {
            self.catalog.descendants(other, |_| false).into_iter().chain([other])
        });
        let oids: Vec<_> = elsewhere.map(|other| other.oid).collect();
        (!oids.is_empty()).then_some(Condition::NotStoredIn(oids))
    }
}
