//! Creating the tables that are missing.

use super::ddl::Plan;
use super::probe;
use crate::catalog::lookup;
use crate::db::Db;
use crate::entity::{ColumnDef, EntityDef};
use crate::error::{Error, ErrorKind, Result};
use crate::registry::Registry;
use crate::sql::{Backend, Dialect, storage};
use crate::value::Value;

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
    ensure_schemas(db, &plan).await?;
    if db.backend() == Backend::MySql {
        // Nothing undoes a table there, so the types are tried first.
        for &entity in &plan.tables {
            unknown_type(db, catalog.dialect, entity).await?.map_or(Ok(()), Err)?;
        }
        run(db, &statements).await.map_err(|(_, error)| error)?;
    } else {
        let savepoint = db.begin().await?;
        if let Err((entity, error)) = run(&savepoint, &statements).await {
            savepoint.rollback().await?;
            let by_field = unknown_type(db, catalog.dialect, entity).await.ok().flatten();
            return Err(by_field.unwrap_or(error));
        }
        savepoint.commit().await?;
    }
    Ok(plan.tables.iter().map(|entity| entity.table).collect())
}

async fn run(
    db: &Db,
    statements: &[(&'static EntityDef, String)],
) -> Result<(), (&'static EntityDef, Error)> {
    for &(entity, ref sql) in statements {
        db.execute_script(sql)
            .await
            .map_err(|error| (entity, error.context(cannot_create(entity))))?;
    }
    Ok(())
}

fn cannot_create(entity: &EntityDef) -> String {
    let EntityDef { table, type_name, location, .. } = entity;
    format!("cannot create the table `{table}` of {type_name} ({location})")
}

/// Creates the schemas that PostgreSQL lacks. Elsewhere a schema is a whole database.
async fn ensure_schemas(db: &Db, plan: &Plan<'_>) -> Result<()> {
    let mut seen = Vec::new();
    for entity in &plan.tables {
        let Some(schema) = entity.schema.filter(|schema| !seen.contains(schema)) else { continue };
        seen.push(schema);
        // Even with `IF NOT EXISTS`, it takes the right to create a schema.
        if lookup::has_schema(&mut &*db, schema).await? {
            continue;
        }
        let fix = match db.backend() {
            Backend::Postgres => {
                db.execute_script(plan.create_schema(schema)).await?;
                continue;
            }
            Backend::Sqlite => "attach a database under that name on every connection",
            Backend::MySql => "create a database of that name",
        };
        let message =
            format!("there is no schema `{schema}`; {fix}, or remove the struct's `schema`");
        return Err(Error::message(ErrorKind::Schema, message).context(cannot_create(entity)));
    }
    Ok(())
}

/// The error for the first field whose `sql_type` this database does not know.
async fn unknown_type(db: &Db, dialect: Dialect, entity: &EntityDef) -> Result<Option<Error>> {
    for column in entity.columns {
        let Some(sql_type) = column.sql_type_in(dialect).map(storage::type_name) else { continue };
        let Err(error) = try_type(db, entity, column, sql_type).await else { continue };
        if !probe::is_about_the_read(&error) {
            return Err(error);
        }
        // What is refused with any type is not this one's fault.
        if try_type(db, entity, column, "INTEGER").await.is_err() {
            return Ok(None);
        }
        let fix = match column.sql_type {
            Some(_) if column.dialect_types.of(dialect).is_none() => {
                ", or tie it to the databases that have it, as in `sql_type(postgres = \"…\")`"
            }
            _ => "",
        };
        let message = format!(
            "{} does not take the type `{sql_type}` of {}.{} (line {}): {error}; create the type or install its extension first{fix}",
            db.backend(),
            entity.type_name,
            column.field,
            column.line
        );
        let error = Error::message(ErrorKind::Schema, message).with_fields(vec![column.field]);
        return Ok(Some(error.context(cannot_create(entity))));
    }
    Ok(None)
}

/// Leaves nothing: MySQL only parses the statement, and the others take it back.
async fn try_type(db: &Db, entity: &EntityDef, column: &ColumnDef, sql_type: &str) -> Result<()> {
    let backend = db.backend();
    let (table, name) =
        (backend.quote_qualified(entity.schema, entity.table), backend.quote(column.name));
    let create = format!("CREATE TABLE {table} ({name} {sql_type})");
    if backend == Backend::MySql {
        let text = backend.literal(&Value::Text(create.into()));
        let parse = "PREPARE dao_probe FROM @dao_probe; DEALLOCATE PREPARE dao_probe";
        return db.execute_script(format!("SET @dao_probe = {text}; {parse}")).await;
    }
    let savepoint = db.begin().await?;
    let created = savepoint.execute_script(create).await;
    savepoint.rollback().await.and(created)
}
