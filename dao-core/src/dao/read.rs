//! Reading by key, and reading everything.

use super::decode::{self, Pending, RowStream, fetch_vec};
use super::{Dao, DaoFuture};
use crate::db::Db;
use crate::entity::{Entity, EntityDef, Keyed, Row};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Backend, Condition, Fixed, Select, SqlWriter};
use crate::value::{IntoKey, Token, Value, ValueBuffer, ValueError};

/// The values of a key, or why the caller's argument has none.
pub(crate) type Key = Result<Vec<Value<'static>>, ValueError>;

impl<T: Entity> Dao<T> {
    /// The row with this key, if there is one.
    pub fn find<K: IntoKey<T::Key>>(&self, id: K) -> DaoFuture<'static, Option<T>>
    where
        T: Keyed,
    {
        self.find_by(id.to_key(Token))
    }

    pub(super) fn find_by(&self, key: Key) -> DaoFuture<'static, Option<T>> {
        let found = find_row(&self.db, T::def(), key);
        decode::then(found, |found| found.as_ref().map(decode::only_entity).transpose())
    }

    /// The row with this key, or a [`NotFound`](ErrorKind::NotFound) error.
    pub fn get<K: IntoKey<T::Key>>(&self, id: K) -> DaoFuture<'static, T>
    where
        T: Keyed,
    {
        decode::then(get_row(&self.db, T::def(), id.to_key(Token)), decode::only_entity)
    }

    /// Whether a row has this key.
    pub fn exists<K: IntoKey<T::Key>>(&self, id: K) -> DaoFuture<'static, bool>
    where
        T: Keyed,
    {
        row_exists(&self.db, T::def(), id.to_key(Token))
    }

    /// The rows with these keys, each once, in the default order. Keys without a row are passed over.
    pub fn find_many<K: IntoKey<T::Key>>(
        &self,
        ids: impl IntoIterator<Item = K>,
    ) -> DaoFuture<'static, Vec<T>>
    where
        T: Keyed,
    {
        let keys = &mut ids.into_iter().map(|id| id.to_key(Token));
        fetch_vec(&self.db, rows_with_keys(&self.db, T::def(), keys), decode::entity)
    }

    /// Every row, in the default order.
    pub fn all(&self) -> DaoFuture<'static, Vec<T>> {
        fetch_vec(&self.db, all_rows(&self.db, T::def()), decode::entity)
    }

    /// Every row, in the default order and in constant memory.
    pub fn stream(&self) -> RowStream<T> {
        RowStream::new(&self.db, all_rows(&self.db, T::def()), |batch, row| {
            decode::entity(Row::new(batch, row))
        })
    }

    /// The number of rows.
    pub fn count(&self) -> DaoFuture<'static, u64> {
        count_rows(&self.db, T::def())
    }
}

pub(crate) fn key_values(entity: &EntityDef, key: Key) -> Result<Vec<Value<'static>>> {
    key.map_err(|reason| {
        Error::from(reason).context(format_args!("the key of {}", entity.type_name))
    })
}

/// The writer for a fixed statement that compares the key.
pub(crate) fn keyed_writer(
    backend: Backend,
    entity: &'static EntityDef,
    statement: Fixed,
    key: &[Value<'_>],
) -> SqlWriter {
    // These are compared with other SQL than ordinary values.
    if key.iter().any(|value| matches!(value, Value::UInt(_) | Value::Null)) {
        SqlWriter::new(backend, entity)
    } else {
        SqlWriter::fixed(backend, entity, statement)
    }
}

fn live_rows(entity: &'static EntityDef, condition: Condition) -> Select {
    Select::matching(entity, condition.and_live(entity))
}

fn live_row_with(entity: &'static EntityDef, key: &[Value<'static>]) -> Select {
    live_rows(entity, Condition::matching(entity.key, key.iter().cloned()))
}

async fn row_by_key(
    db: &Db,
    entity: &'static EntityDef,
    key: &[Value<'static>],
) -> Result<Option<ValueBuffer>> {
    let quirks = db.sketch(entity).await?.quirks;
    let sql = keyed_writer(db.backend(), entity, Fixed::Find, key).knowing(&quirks);
    // A view's key is only a promise, and the second row shows that it was broken.
    let statement = sql.rows(&live_row_with(entity, key).at_most(2), 0..entity.columns.len())?;
    let batches = db.fetch_all(statement.few_rows()).await?;
    if batches.iter().map(ValueBuffer::rows).sum::<usize>() > 1 {
        return Err(entity.key_not_unique(key));
    }
    Ok(batches.into_iter().next())
}

fn find_row(
    db: &Db,
    entity: &'static EntityDef,
    key: Key,
) -> DaoFuture<'static, Option<ValueBuffer>> {
    let db = db.clone();
    Box::pin(async move { row_by_key(&db, entity, &key_values(entity, key)?).await })
}

pub(crate) fn get_row(
    db: &Db,
    entity: &'static EntityDef,
    key: Key,
) -> DaoFuture<'static, ValueBuffer> {
    let db = db.clone();
    Box::pin(async move {
        let key = key_values(entity, key)?;
        row_by_key(&db, entity, &key).await?.ok_or_else(|| entity.not_found(&key))
    })
}

fn row_exists(db: &Db, entity: &'static EntityDef, key: Key) -> DaoFuture<'static, bool> {
    let db = db.clone();
    Box::pin(async move {
        let (key, quirks) = (key_values(entity, key)?, db.sketch(entity).await?.quirks);
        let sql = keyed_writer(db.backend(), entity, Fixed::Exists, &key).knowing(&quirks);
        let statement = sql.marks(&live_row_with(entity, &key).at_most(1))?;
        Ok(!db.fetch_all(statement.few_rows()).await?.is_empty())
    })
}

fn rows_with_keys(
    db: &Db,
    entity: &'static EntityDef,
    mut keys: &mut dyn Iterator<Item = Key>,
) -> Pending {
    let mut values = Vec::new();
    let add = |key| key_values(entity, key).map(|key| values.extend(key));
    let (added, db) = ((&mut keys).try_for_each(add), db.clone());
    Box::pin(async move {
        added?;
        let sql = SqlWriter::new(db.backend(), entity).knowing(&db.sketch(entity).await?.quirks);
        sql.bulk_entities(
            &live_rows(entity, Condition::among(entity.key, values)).in_default_order(),
        )
    })
}

/// Reads every row that is not soft-deleted.
pub(crate) fn all_rows(db: &Db, entity: &'static EntityDef) -> Pending {
    let db = db.clone();
    Box::pin(async move {
        let sql = SqlWriter::fixed(db.backend(), entity, Fixed::All);
        let sql = sql.knowing(&db.quirks_for_reading(entity).await?);
        sql.bulk_entities(&live_rows(entity, Condition::TRUE).in_default_order())
    })
}

pub(crate) fn count_rows(db: &Db, entity: &'static EntityDef) -> DaoFuture<'static, u64> {
    let db = db.clone();
    Box::pin(async move {
        let sql = SqlWriter::fixed(db.backend(), entity, Fixed::Count);
        let count = db.fetch_value(sql.count(&live_rows(entity, Condition::TRUE))?).await?;
        count.ok_or_else(|| Error::message(ErrorKind::Other, "the database returned no count"))
    })
}
