//! Creating the tables that are missing.

use super::ddl::Plan;
use crate::db::Db;
use crate::entity::EntityDef;
use crate::error::{Error, ErrorKind, Result};
use crate::registry::Registry;
use crate::sql::{Access, Backend, Statement};

/// Several instances of a program often start at once.
const LOCK: &str = "generic-dao: create_tables";

impl Registry {
    /// Creates the tables that do not exist yet, as [`ddl`](Self::ddl) describes them, and returns
    /// their names in that order. A table that exists is never altered or dropped.
    ///
    /// It is all or nothing, except on MySQL, where each table is committed as it is made.
    ///
    /// ```standalone_crate
    /// use generic_dao::prelude::*;
    ///
    /// #[derive(GenericDao)]
    /// #[dao(table = "notes")]
    /// struct Note {
    ///     #[dao(id, generated)]
    ///     id: i64,
    ///     text: String,
    /// }
    ///
    /// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
    /// let registry = Registry::new(&Db::connect("sqlite::memory:").await?)?;
    /// assert_eq!(registry.create_tables().await?, ["notes"]);
    /// assert!(registry.create_tables().await?.is_empty());
    /// # Ok(()) }
    /// ```
    pub async fn create_tables(&self) -> Result<Vec<&'static str>> {
        let (db, entities) = (self.db(), self.entities().defs());
        // At most starts of a program nothing is missing, and then no write access is needed.
        let catalog = db.catalog(entities).await?;
        if entities.iter().all(|entity| entity.view || catalog.table_of(entity).is_some()) {
            return Ok(Vec::new());
        }
        if db.backend() != Backend::MySql {
            let transaction = db.begin().await?;
            // A SQLite transaction is the only writer as it is.
            if db.backend() == Backend::Postgres {
                transaction.lock_for_transaction(LOCK).await?;
            }
            let created = create_missing(&transaction, entities).await?;
            transaction.commit().await?;
            return Ok(created);
        }
        if db.in_transaction() {
            let message = "MySQL cannot create tables in a transaction: that would commit it";
            return Err(Error::message(ErrorKind::Transaction, message));
        }
        let guard = db.lock(LOCK).await?;
        let created = create_missing(db, entities).await?;
        guard.release().await?;
        Ok(created)
    }
}

/// Reads the catalog anew, because another process may have been first.
async fn create_missing(db: &Db, entities: &[&'static EntityDef]) -> Result<Vec<&'static str>> {
    let catalog = db.catalog(entities).await?;
    let plan = Plan::new(catalog.dialect, entities, Some(&catalog))?;
    let statements = plan.statements()?;
    for schema in plan.schemas() {
        // Even with `IF NOT EXISTS`, it takes the right to create a schema.
        let exists =
            Statement::new(Access::Read, "SELECT true FROM pg_namespace WHERE nspname = $1");
        if db.fetch_value::<bool>(exists.bind_text(schema)).await?.is_none() {
            db.execute_script(plan.create_schema(schema)).await?;
        }
    }
    for (entity, sql) in statements {
        db.execute_script(sql).await.map_err(|error| {
            error.context(format_args!(
                "cannot create the table `{}` of {} ({})",
                entity.table, entity.type_name, entity.location
            ))
        })?;
    }
    Ok(plan.tables.iter().map(|entity| entity.table).collect())
}
