//! The facts of the entities' tables: asked for when one decides something, and then remembered.
//!
//! They are forgotten when a statement fails in a way that a changed table could explain, and when
//! a script runs. What would go wrong without a sign asks for the [current](Db::current_table) ones.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, PoisonError, RwLock, RwLockWriteGuard};

use futures_util::future::BoxFuture;
use tracing::instrument::{Instrument, WithSubscriber};

use super::Db;
use crate::catalog::{Ask, Catalog, Question, Quirks, Sketch, Table};
use crate::driver::Connection;
use crate::entity::EntityDef;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Access, Backend, Facts, Reach, Statement};
use crate::value::ValueBuffer;

type ByName = HashMap<(Option<&'static str>, &'static str), Arc<Table>>;

#[derive(Default)]
pub(super) struct KnownTables {
    tables: RwLock<ByName>,
    /// By the address of the entity.
    sketches: RwLock<BTreeMap<usize, Sketch>>,
}

fn address(entity: &EntityDef) -> usize {
    std::ptr::from_ref(entity).addr()
}

fn locked<T>(lock: &RwLock<T>) -> RwLockWriteGuard<'_, T> {
    lock.write().unwrap_or_else(PoisonError::into_inner)
}

impl KnownTables {
    fn get(&self, entity: &EntityDef) -> Option<Arc<Table>> {
        let known = self.tables.read().unwrap_or_else(PoisonError::into_inner);
        known.get(&(entity.schema, entity.table)).filter(|_| entity.query.is_none()).cloned()
    }

    fn set(&self, entity: &EntityDef, table: Option<&Arc<Table>>) {
        if entity.query.is_some() {
            return;
        }
        let (mut tables, name) = (locked(&self.tables), (entity.schema, entity.table));
        let before = match table {
            Some(table) => tables.insert(name, Arc::clone(table)),
            None => tables.remove(&name),
        };
        if table.is_none_or(|table| before.is_some_and(|before| before.stamp != table.stamp)) {
            locked(&self.sketches).remove(&address(entity));
        }
    }

    #[inline]
    fn sketch(&self, entity: &EntityDef) -> Option<Sketch> {
        self.sketches.read().unwrap_or_else(PoisonError::into_inner).get(&address(entity)).cloned()
    }
}

impl Db {
    /// What every call on the entity goes by. Without a table it is empty, and the call's own
    /// statement says what is wrong.
    pub(crate) async fn sketch(&self, entity: &'static EntityDef) -> Result<Sketch> {
        match self.database.tables.sketch(entity) {
            _ if entity.query.is_some() => Ok(Sketch::default()),
            Some(sketch) if !sketch.quirks.refuse_text() => Ok(sketch),
            _ => Box::pin(self.current_sketch(entity)).await,
        }
    }

    /// What a statement on the entity must know of all the tables that it reads.
    pub(crate) async fn facts(&self, entity: &'static EntityDef, reach: &Reach) -> Result<Facts> {
        let Sketch { quirks, texts, .. } = self.sketch(entity).await?;
        let mut facts = Facts { quirks, ..Facts::default() };
        if reach.is_compound || !reach.inner_queries.is_empty() {
            facts.texts.push(texts);
            Box::pin(self.add_facts(&mut facts, entity, reach)).await?;
        }
        Ok(facts)
    }

    async fn add_facts(&self, facts: &mut Facts, entity: &EntityDef, reach: &Reach) -> Result<()> {
        (facts.is_compound, facts.is_in_utc) = (reach.is_compound, self.database.pool.is_in_utc());
        for (origin, inner) in &reach.inner_queries {
            self.ensure_reaches(origin, inner).await?;
        }
        for &other in reach.entities.iter().filter(|other| !other.is(entity)) {
            let Sketch { quirks, texts, .. } = self.sketch(other).await?;
            facts.quirks = std::mem::take(&mut facts.quirks).and(&quirks);
            facts.texts.push(texts);
        }
        let keys =
            Vec::from_iter(reach.relations.iter().flat_map(|relation| relation.foreign_keys()));
        for (holder, column) in keys {
            let field = &holder.columns[column];
            let binds = |table: Arc<Table>| {
                let is_field = |name: &String| table.backend.same_name(name, field.name);
                table.foreign_keys.iter().any(|key| key.columns.iter().any(is_field))
            };
            if Facts::may_be_unbound(self.backend(), field)
                && !self.table(holder).await?.is_some_and(binds)
            {
                facts.unbound_keys.push(field);
            }
        }
        Ok(())
    }

    /// The quirks that matter to a select list.
    pub(crate) async fn quirks_for_reading(&self, entity: &'static EntityDef) -> Result<Quirks> {
        let has_moments = || entity.columns.iter().any(|field| field.ty.holds.is_moment());
        match self.backend() == Backend::MySql && has_moments() {
            true => Ok(self.sketch(entity).await?.quirks),
            false => Ok(Quirks::default()),
        }
    }

    pub(crate) async fn current_sketch(&self, entity: &'static EntityDef) -> Result<Sketch> {
        let is_about_the_table = |error: &Error| {
            self.backend() != Backend::Postgres
                && matches!(error.kind(), ErrorKind::Schema | ErrorKind::Other)
        };
        let sketch = match Sketch::read(&mut &*self, entity).await {
            Err(error) if is_about_the_table(&error) => None,
            read => read.map_err(|error| error.context(entity.subject()))?,
        };
        let Some(sketch) = sketch else { return Ok(Sketch::default()) };
        locked(&self.database.tables.sketches).insert(address(entity), sketch.clone());
        Ok(sketch)
    }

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

    /// The tables that loading rows into the entity's can concern, as they are now.
    #[cfg(feature = "files")]
    pub(crate) async fn catalog_around(&self, entity: &'static EntityDef) -> Result<Catalog> {
        let catalog = Box::pin(Catalog::read_around(&mut &*self, entity)).await?;
        self.database.tables.set(entity, catalog.table_of(entity));
        Ok(catalog)
    }

    pub(crate) fn forget_table(&self, entity: &EntityDef) {
        self.database.tables.set(entity, None);
    }

    pub(super) fn forget_tables(&self) {
        for database in [&self.database].into_iter().chain(&self.database.replicas) {
            locked(&database.tables.tables).clear();
            locked(&database.tables.sketches).clear();
        }
    }

    /// Runs a read whose failure does not spoil the transaction, if this is one.
    pub(crate) async fn try_fetch(&self, statement: Statement) -> Result<Vec<ValueBuffer>> {
        let statement = Statement { is_trial: true, ..statement };
        self.trial(async move |db: Db| db.fetch_all(statement).await).await
    }

    /// The same for having the database prepare a statement, which is not run.
    pub(crate) async fn try_prepare(&self, statement: Statement) -> Result<()> {
        let statement = Statement { is_trial: true, ..statement };
        self.trial(async move |db: Db| {
            db.perform(&statement, |connection, statement| connection.prepare(statement)).await
        })
        .await
    }

    async fn trial<R: Send + 'static, F>(
        &self,
        work: impl FnOnce(Db) -> F + Send + 'static,
    ) -> Result<R>
    where
        F: Future<Output = Result<R>> + Send,
    {
        if !self.in_transaction() || self.backend() != Backend::Postgres {
            return work(self.clone()).await;
        }
        // As a task it goes on if the caller is dropped, which a read must be safe for.
        let db = self.clone();
        let trial = async move {
            let savepoint = db.atomic().await?;
            let outcome = work(Db::clone(&savepoint)).await;
            savepoint.finish(outcome).await
        };
        let ended = tokio::spawn(trial.in_current_span().with_current_subscriber()).await;
        ended.map_err(|error| Error::message(ErrorKind::Other, error.to_string()))?
    }
}

fn statement(question: &Question) -> Statement {
    let statement = Statement::new(Access::Read, &*question.sql).few_rows();
    let statement =
        Statement { is_routine: question.is_routine, reusable: !question.is_routine, ..statement };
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
