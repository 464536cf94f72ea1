//! Makes sure that a query which becomes part of another reads the table that it was made for.

use std::panic::AssertUnwindSafe;
use std::ptr;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::{Database, Db};
use crate::entity::EntityDef;
use crate::error::{Error, Result};
use crate::sql::{Access, Backend, Origin, Statement};
use crate::value::{DaoValue, ValueBuffer};

/// The sources on other pools that a pool is known to reach.
static REACHED: Mutex<Vec<Reach>> = Mutex::new(Vec::new());

type Reach = (Weak<Database>, Weak<Database>, &'static EntityDef);

impl Db {
    pub(crate) fn origin(&self) -> Origin {
        Origin(AssertUnwindSafe(Arc::clone(&self.database) as _))
    }

    /// Fails if this pool would find another table for an inner query than the one it came from.
    pub(super) async fn ensure_reaches(
        &self,
        origin: &Origin,
        entity: &'static EntityDef,
    ) -> Result<()> {
        match Arc::clone(&origin.0).downcast::<Database>() {
            Ok(there) if there.pool.address() != self.database.pool.address() => {
                Box::pin(ensure_reaches(&self.database, &there, entity)).await
            }
            _ => Ok(()),
        }
    }
}

async fn ensure_reaches(
    here: &Arc<Database>,
    there: &Arc<Database>,
    entity: &'static EntityDef,
) -> Result<()> {
    let reached = || REACHED.lock().unwrap_or_else(PoisonError::into_inner);
    let (from, to) = (Arc::downgrade(here), Arc::downgrade(there));
    if reached().iter().any(|it| it.0.ptr_eq(&from) && it.1.ptr_eq(&to) && ptr::eq(it.2, entity)) {
        return Ok(());
    }
    let is_same = there.pool.backend() == here.pool.backend()
        && match place(there, entity).await? {
            Some(table) => Some(table) == place(here, entity).await?,
            None => false,
        };
    if !is_same {
        let name = entity.type_name;
        let message = format!("`in_query` was given a query of {name} on another database");
        return Err(Error::input(message).hint("read its values first, and use `is_in`"));
    }
    let mut reached = reached();
    reached.retain(|(from, to, _)| from.strong_count() > 0 && to.strong_count() > 0);
    reached.push((from, to, entity));
    Ok(())
}

/// Where a pool finds the entity's table, in words that do not depend on the way there. It is `None`
/// for a database that only this pool can reach.
async fn place(database: &Database, entity: &EntityDef) -> Result<Option<String>> {
    let ask = |sql| Statement::new(Access::Read, sql).few_rows().bind_text(entity.schema);
    let question = match database.pool.backend() {
        Backend::Sqlite => ask(
            "SELECT file FROM pragma_database_list WHERE name IN (?, 'main') ORDER BY seq DESC",
        ),
        Backend::Postgres => ask(
            "SELECT concat_ws('/', extract(epoch FROM pg_postmaster_start_time()), current_database(), \
             to_regclass(concat_ws('.', quote_ident($1), quote_ident($2)))::oid)",
        )
        .bind_text(entity.table),
        Backend::MySql => ask(
            "SELECT concat_ws('/', @@hostname, @@port, @@server_id, @@datadir, coalesce(?, database()))",
        ),
    };
    // A transaction may have the pool's only connection.
    let places = database.pool.open_extra().await?.fetch_all(&question).await?;
    let first = places.iter().flat_map(ValueBuffer::iter).next();
    let place = first.map(|row| row.read(0, String::from_value)).transpose()?;
    Ok(place.filter(|place| !place.is_empty()))
}
