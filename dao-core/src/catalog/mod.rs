//! What a live database says about its tables. No other module asks it.
//!
//! A [`Catalog`] is read in a few queries however many tables there are. A `Db` remembers the
//! [`Table`] of each entity whose facts have decided something, and the [`Sketch`] of each in use.

mod column_type;
pub(crate) mod constraints;
#[cfg(feature = "migrate")]
pub(crate) mod definitions;
pub(crate) mod lookup;
pub(crate) mod mysql;
pub(crate) mod postgres;
mod postgres_types;
mod query;
mod reader;
mod sketch;
mod sqlite;
mod sqlite_definition;
mod table;
mod texts;

use std::collections::HashMap;
use std::sync::Arc;

pub(crate) use column_type::{Affinity, ColumnType, mentions, size};
pub(crate) use query::{QueryViews, ResultColumn};
#[cfg(feature = "migrate")]
pub(crate) use reader::Cells;
pub(crate) use reader::{Ask, Question};
pub(crate) use sketch::{Quirk, Quirks, Sketch, is_text};
pub(crate) use table::{
    Column, ForeignKey, Index, IndexTerm, PostgresType, Sequence, Source, Table, TableName,
    Trigger, VirtualTable,
};
pub(crate) use texts::{TextColumn, TextColumns};

use self::reader::Tables;
use crate::backend::{Backend, Dialect};
use crate::entity::EntityDef;
use crate::error::Result;

/// Which tables to read.
#[derive(Debug, Clone, Copy)]
enum Wanted<'a> {
    /// Those of the default schema and the named ones. On PostgreSQL, `tables` are also looked
    /// for among the system's own.
    Schemas { schemas: &'a [&'a str], tables: &'a [&'a str] },
    /// The one that a statement reaches by this name.
    Table { schema: Option<&'a str>, name: &'a str },
}

/// Some tables and views, each with its partitions and the tables that inherit from it.
#[derive(Debug)]
pub(crate) struct Catalog {
    pub backend: Backend,
    /// The server's own, whichever one the connection was told to speak.
    pub dialect: Dialect,
    /// Known only on MySQL and MariaDB.
    pub version: (u32, u32),
    /// Sorted by schema and name.
    pub tables: Vec<Arc<Table>>,
    /// Whether `Orders` and `orders` are one table.
    ignores_table_case: bool,
    /// The positions in `tables`, by the name in lower case.
    by_name: HashMap<String, Vec<usize>>,
}

impl Catalog {
    /// Reads the schemas that these entities are in.
    pub async fn read(ask: &mut dyn Ask, entities: &[&'static EntityDef]) -> Result<Self> {
        let schemas: Vec<_> = entities.iter().filter_map(|entity| entity.schema).collect();
        let tables: Vec<_> = entities.iter().map(|entity| entity.table).collect();
        Self::read_wanted(ask, Wanted::Schemas { schemas: &schemas, tables: &tables }).await
    }

    /// Reads at least the tables that loading rows into this one can concern. On PostgreSQL that is
    /// itself with its partitions, unless it is one, or a trigger or a rule leads elsewhere.
    #[cfg(feature = "files")]
    pub async fn read_around(ask: &mut dyn Ask, entity: &'static EntityDef) -> Result<Self> {
        if ask.backend() == Backend::Postgres {
            let wanted = Wanted::Table { schema: entity.schema, name: entity.table };
            let own = Self::read_wanted(ask, wanted).await?;
            if own.table_of(entity).is_some_and(|table| !table.is_internal && !table.is_view)
                && own.tables.iter().all(|table| table.triggers.is_empty() && !table.has_rules)
            {
                return Ok(own);
            }
        }
        Self::read(ask, &[entity]).await
    }

    /// Reads the default schema and the named ones.
    #[cfg(feature = "migrate")]
    pub async fn read_schemas(ask: &mut dyn Ask, schemas: &[&str]) -> Result<Self> {
        Self::read_wanted(ask, Wanted::Schemas { schemas, tables: &[] }).await
    }

    /// Reads just the entity's table, if there is one.
    pub async fn read_table(ask: &mut dyn Ask, entity: &EntityDef) -> Result<Option<Arc<Table>>> {
        if entity.query.is_some() {
            return Ok(None);
        }
        let wanted = Wanted::Table { schema: entity.schema, name: entity.table };
        Ok(Self::read_wanted(ask, wanted).await?.table_of(entity).cloned())
    }

    async fn read_wanted(ask: &mut dyn Ask, wanted: Wanted<'_>) -> Result<Self> {
        let backend = ask.backend();
        let mut found = Tables::default();
        let (dialect, version, ignores_table_case) = match backend {
            Backend::Sqlite => sqlite::read(ask, wanted, &mut found)
                .await
                .map(|()| (Dialect::Sqlite, (0, 0), true)),
            Backend::Postgres => postgres::read(ask, wanted, &mut found)
                .await
                .map(|()| (Dialect::Postgres, (0, 0), false)),
            Backend::MySql => mysql::read(ask, wanted, &mut found).await,
        }
        .map_err(|error| error.context("cannot read the database's catalog"))?;
        let tables: Vec<_> = found.0.into_values().map(Arc::new).collect();
        let mut by_name = HashMap::<_, Vec<_>>::new();
        for (position, table) in tables.iter().enumerate() {
            by_name.entry(lower_case(&table.name)).or_default().push(position);
        }
        Ok(Self { backend, dialect, version, tables, ignores_table_case, by_name })
    }

    /// The table or view that the entity's statements reach.
    pub fn table_of(&self, entity: &EntityDef) -> Option<&Arc<Table>> {
        self.table(entity.schema, entity.table).filter(|_| entity.query.is_none())
    }

    pub fn table(&self, schema: Option<&str>, name: &str) -> Option<&Arc<Table>> {
        let alike = self.alike(name);
        alike
            .filter(|table| self.is_in(table, schema))
            .find(|t| self.same_table_name(&t.name, name))
    }

    fn alike(&self, name: &str) -> impl Iterator<Item = &Arc<Table>> + use<'_> {
        self.by_name.get(&lower_case(name)).into_iter().flatten().map(|&at| &self.tables[at])
    }

    /// The tables of every schema that have this name in any letter case.
    #[cfg(feature = "files")]
    pub fn called_like(&self, name: &str) -> impl Iterator<Item = &Table> + use<'_> {
        self.alike(name).map(Arc::as_ref)
    }

    /// Finds nothing in a schema that was not read.
    pub fn named(&self, name: &TableName) -> Option<&Arc<Table>> {
        self.table(Some(&name.schema), &name.name)
    }

    /// The tables of a schema, or those that need none in front of their name.
    pub fn tables_in(&self, schema: Option<&str>) -> impl Iterator<Item = &Table> {
        self.tables.iter().map(Arc::as_ref).filter(move |table| self.is_in(table, schema))
    }

    fn is_in(&self, table: &Table, schema: Option<&str>) -> bool {
        schema.map_or(table.visible, |schema| self.same_table_name(&table.schema, schema))
    }

    pub fn same_table_name(&self, a: &str, b: &str) -> bool {
        if self.ignores_table_case { self.backend.same_name(a, b) } else { a == b }
    }

    /// The partitions of a table and the tables that inherit from it, at any depth. The search
    /// does not go on below one for which `stops` holds.
    pub fn descendants<'c>(
        &'c self,
        table: &Table,
        stops: impl Fn(&Table) -> bool,
    ) -> Vec<&'c Table> {
        let children = |table: &Table| -> Vec<&'c Table> {
            table.children.iter().filter_map(|name| Some(&**self.named(name)?)).collect()
        };
        let (mut found, mut pending) = (Vec::new(), children(table));
        while let Some(next) = pending.pop() {
            if !stops(next) {
                pending.extend(children(next));
            }
            found.push(next);
        }
        found
    }
}

impl Table {
    /// Whether these facts still hold, in one short query.
    pub async fn is_current(&self, ask: &mut dyn Ask, entity: &EntityDef) -> Result<bool> {
        let stamp = match ask.backend() {
            Backend::Sqlite => sqlite::stamp(ask, self).await?,
            Backend::Postgres => postgres::stamp(ask, entity).await?,
            Backend::MySql => mysql::stamp(ask, &self.schema, &self.name).await?,
        };
        Ok(stamp.is_some_and(|stamp| stamp == self.stamp))
    }
}

fn lower_case(name: &str) -> String {
    name.chars().flat_map(char::to_lowercase).collect()
}
