//! The facts of the entities' tables: asked for when one decides something, and then remembered.
//!
//! They are forgotten when a statement fails in a way that a changed table could explain, and when
//! a script runs. What would go wrong without a sign asks for the [current](Db::current_table) ones.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock, RwLockWriteGuard};

use futures_util::future::BoxFuture;

use super::Db;
use crate::catalog::{Ask, Catalog, Question, Table};
use crate::driver::Connection;
use crate::entity::EntityDef;
use crate::error::Result;
use crate::sql::{Access, Backend, Statement};
use crate::value::ValueBuffer;

type ByName = HashMap<(Option<&'static str>, &'static str), Arc<Table>>;

#[derive(Default)]
pub(super) struct KnownTables(RwLock<ByName>);

impl KnownTables {
    fn get(&self, entity: &EntityDef) -> Option<Arc<Table>> {
        let known = self.0.read().unwrap_or_else(PoisonError::into_inner);
        known.get(&(entity.schema, entity.table)).cloned()
    }

    fn set(&self, entity: &EntityDef, table: Option<&Arc<Table>>) {
        match table {
            Some(table) => self.all().insert((entity.schema, entity.table), Arc::clone(table)),
            None => self.all().remove(&(entity.schema, entity.table)),
        };
    }

    fn all(&self) -> RwLockWriteGuard<'_, ByName> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Db {
    /// The facts of the entity's table as they were last seen; `None` if the catalog lacks it.
    pub(crate) async fn table(&self, entity: &EntityDef) -> Result<Option<Arc<Table>>> {
        match self.database.tables.get(entity) {
            Some(table) => Ok(Some(table)),
            None => self.read_table(entity).await,
        }
    }

    /// The facts as they are now, which takes at least one query.
    pub(crate) async fn current_table(&self, entity: &EntityDef) -> Result<Option<Arc<Table>>> {
        match self.database.tables.get(entity) {
            Some(table) if table.is_current(&mut &*self, entity).await? => Ok(Some(table)),
            _ => self.read_table(entity).await,
        }
    }

    async fn read_table(&self, entity: &EntityDef) -> Result<Option<Arc<Table>>> {
        let table = Box::pin(Catalog::read_table(&mut &*self, entity)).await?;
        self.database.tables.set(entity, table.as_ref());
        Ok(table)
    }

    /// The schemas that these entities are in, as they are now.
    pub(crate) async fn catalog(&self, entities: &[&'static EntityDef]) -> Result<Catalog> {
        let catalog = Box::pin(Catalog::read(&mut &*self, entities)).await?;
        for entity in entities {
            self.database.tables.set(entity, catalog.table_of(entity));
        }
        Ok(catalog)
    }

    pub(crate) fn forget_table(&self, entity: &EntityDef) {
        self.database.tables.set(entity, None);
    }

    pub(super) fn forget_tables(&self) {
        self.database.tables.all().clear();
    }

    /// Runs a read whose failure does not spoil the transaction, if this is one.
    pub(crate) async fn try_fetch(&self, statement: Statement) -> Result<Vec<ValueBuffer>> {
        if !self.in_transaction() {
            return self.fetch_all(statement).await;
        }
        let savepoint = self.begin().await?;
        let rows = savepoint.fetch_all(statement).await;
        savepoint.finish(rows).await
    }
}

fn statement(question: &Question) -> Statement {
    let statement = Statement::new(Access::Read, &*question.sql).few_rows();
    question.params.iter().fold(statement, |statement, value| statement.bind(value.borrowed()))
}

impl Ask for &Db {
    fn backend(&self) -> Backend {
        Db::backend(self)
    }

    fn rows<'a>(&'a mut self, question: &'a Question) -> BoxFuture<'a, Result<Vec<ValueBuffer>>> {
        match question.may_fail {
            true => Box::pin(self.try_fetch(statement(question))),
            false => Box::pin(self.fetch_all(statement(question))),
        }
    }
}

/// Asks on a connection that is in hand, past the log and the transaction's bookkeeping.
pub(super) struct OnConnection<'c>(pub Backend, pub &'c mut dyn Connection);

impl Ask for OnConnection<'_> {
    fn backend(&self) -> Backend {
        self.0
    }

    fn rows<'a>(&'a mut self, question: &'a Question) -> BoxFuture<'a, Result<Vec<ValueBuffer>>> {
        Box::pin(async { self.1.fetch_all(&statement(question)).await })
    }
}
