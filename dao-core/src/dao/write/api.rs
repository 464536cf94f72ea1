//! The writing methods of [`Dao`].

use super::batch::Receiver;
use super::record::Records;
use super::{Given, Target, Write};
use crate::dao::read::{Key, key_values};
use crate::dao::{Dao, DaoFuture, decode};
use crate::db::Db;
use crate::entity::{Column, Entity, Keyed, Record, Row, SoftDeleted, Writable};
use crate::error::Result;
use crate::value::{IntoKey, Token, ValueBuffer};

impl<T: Entity> Dao<T> {
    /// Inserts a row and returns it as stored, with what the database and the library supplied.
    ///
    /// ```
    /// use generic_dao::prelude::*;
    ///
    /// #[derive(GenericDao)]
    /// #[dao(table = "customers")]
    /// struct Customer {
    ///     #[dao(id, generated)]
    ///     id: i64,
    ///     name: String,
    /// }
    ///
    /// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
    /// # let db = Db::connect("sqlite::memory:").await?;
    /// # db.execute_script("CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT)").await?;
    /// let customers = db.dao::<Customer>();
    /// let mut ada = customers.insert(&NewCustomer { name: "Ada".into() }).await?;
    /// ada.name = "Ada Lovelace".into();
    /// customers.update(&ada).await?;
    /// assert!(customers.delete(ada.id).await?);
    /// # Ok(()) }
    /// ```
    pub fn insert<'a>(&self, new: &'a T::New) -> DaoFuture<'a, T>
    where
        T: Writable,
    {
        decode::then(insert(&self.db, Target::of::<T>(), new), read_back)
    }

    /// Writes every field of the row with this key, and returns it as stored.
    ///
    /// A missing row is [`NotFound`](crate::ErrorKind::NotFound), and an old `version` is
    /// [`StaleVersion`](crate::ErrorKind::StaleVersion).
    pub fn update<'a>(&self, row: &'a T) -> DaoFuture<'a, T>
    where
        T: Writable + Keyed,
    {
        decode::then(update(&self.db, Target::of::<T>(), row), read_back)
    }

    /// Updates the row with this key or, if there is none, inserts it with that key.
    pub fn upsert<'a>(&self, row: &'a T) -> DaoFuture<'a, T>
    where
        T: Writable + Keyed,
    {
        decode::then(upsert(&self.db, Target::of::<T>(), row, None), read_back)
    }

    /// Updates the row that has the same value in `column`, keeping its key, or else inserts.
    ///
    /// The column should have a unique index; without one, concurrent calls can both insert.
    pub fn upsert_by<'a, F>(&self, column: Column<T, F>, new: &'a T::New) -> DaoFuture<'a, T>
    where
        T: Writable,
    {
        decode::then(
            upsert(&self.db, Target::of::<T>(), new, Some(vec![column.__index()])),
            read_back,
        )
    }

    /// Deletes the row with this key, or marks it if the entity has `deleted_at`. Says whether
    /// there was one.
    pub fn delete<K: IntoKey<T::Key>>(&self, id: K) -> DaoFuture<'static, bool>
    where
        T: Writable + Keyed,
    {
        self.delete_by(id.to_key(Token))
    }

    pub(crate) fn delete_by(&self, key: Key) -> DaoFuture<'static, bool>
    where
        T: Writable,
    {
        delete(&self.db, Target::of::<T>(), key, false)
    }

    /// Removes the row with this key for good, soft-deleted or not. Says whether there was one.
    pub fn purge<K: IntoKey<T::Key>>(&self, id: K) -> DaoFuture<'static, bool>
    where
        T: Writable + Keyed,
    {
        delete(&self.db, Target::of::<T>(), id.to_key(Token), true)
    }

    /// Brings a soft-deleted row back, as an update. Says whether there was one.
    pub fn restore<K: IntoKey<T::Key>>(&self, id: K) -> DaoFuture<'static, bool>
    where
        T: Writable + SoftDeleted,
    {
        restore(&self.db, Target::of::<T>(), id.to_key(Token))
    }

    /// Inserts any number of rows, all or none, and returns how many.
    pub fn insert_many<'a>(&self, new: &'a [T::New]) -> DaoFuture<'a, u64>
    where
        T: Writable,
    {
        insert_many(&self.db, Target::of::<T>(), Box::new(new), None)
    }

    /// Inserts any number of rows, all or none, and returns them as stored, in the same order.
    pub fn insert_many_returning<'a>(&self, new: &'a [T::New]) -> DaoFuture<'a, Vec<T>>
    where
        T: Writable,
    {
        let db = self.db.clone();
        Box::pin(async move {
            let mut rows = Vec::with_capacity(new.len());
            let mut receive =
                |batch: &ValueBuffer| decode::extend(&mut rows, batch, decode::entity);
            insert_many(&db, Target::of::<T>(), Box::new(new), Some(&mut receive)).await?;
            Ok(rows)
        })
    }

    /// Updates any number of rows, all or none, and returns how many. One missing or stale row
    /// fails the batch.
    pub fn update_many<'a>(&self, rows: &'a [T]) -> DaoFuture<'a, u64>
    where
        T: Writable + Keyed,
    {
        update_many(&self.db, Target::of::<T>(), Box::new(rows))
    }

    /// Upserts any number of rows by their keys, all or none, and returns how many.
    pub fn upsert_many<'a>(&self, rows: &'a [T]) -> DaoFuture<'a, u64>
    where
        T: Writable + Keyed,
    {
        upsert_many(&self.db, Target::of::<T>(), Box::new(rows))
    }
}

pub(super) fn read_back<T: Entity>(row: &ValueBuffer) -> Result<T> {
    T::read(&Row::written(row, T::def()))
}

/// Runs a write. One whose own transaction meets a table that was altered runs once more.
pub(super) async fn following_changes<R, F>(
    db: &Db,
    target: Target,
    given: Given,
    work: impl Fn(Write) -> F,
) -> Result<R>
where
    F: Future<Output = Result<R>>,
{
    let mut may_repeat = !db.in_transaction();
    loop {
        match work(target.on(db, given.clone()).await?).await {
            Err(error) if may_repeat && error.is_outdated() => {}
            result => return result,
        }
        may_repeat = false;
    }
}

// Each of these boxes one future, so that it is compiled once rather than for each entity.

fn insert<'a>(db: &Db, target: Target, new: &'a dyn Record) -> DaoFuture<'a, ValueBuffer> {
    let db = db.clone();
    Box::pin(
        async move { following_changes(&db, target, Given::New, |write| write.insert(new)).await },
    )
}

fn update<'a>(db: &Db, target: Target, row: &'a dyn Record) -> DaoFuture<'a, ValueBuffer> {
    let db = db.clone();
    Box::pin(
        async move { following_changes(&db, target, Given::Row, |write| write.update(row)).await },
    )
}

pub(super) fn upsert<'a>(
    db: &Db,
    target: Target,
    record: &'a dyn Record,
    by: Option<Vec<usize>>,
) -> DaoFuture<'a, ValueBuffer> {
    let db = db.clone();
    Box::pin(async move {
        let (given, by) = match &by {
            Some(columns) => (Given::New, &columns[..]),
            None => (Given::Row, target.entity.key),
        };
        target.on(&db, given).await?.upsert(record, by).await
    })
}

fn delete(db: &Db, target: Target, key: Key, purge: bool) -> DaoFuture<'static, bool> {
    let db = db.clone();
    Box::pin(async move {
        let key = key_values(target.entity, key)?;
        following_changes(&db, target, Given::Row, |write| write.delete(key.clone(), purge)).await
    })
}

fn restore(db: &Db, target: Target, key: Key) -> DaoFuture<'static, bool> {
    let db = db.clone();
    Box::pin(async move {
        let key = key_values(target.entity, key)?;
        following_changes(&db, target, Given::Row, |write| write.restore(key.clone())).await
    })
}

fn insert_many<'a>(
    db: &Db,
    target: Target,
    new: Box<dyn Records + 'a>,
    receiver: Option<Receiver<'a>>,
) -> DaoFuture<'a, u64> {
    let db = db.clone();
    Box::pin(async move {
        let new = &*new;
        match receiver {
            Some(_) => target.on(&db, Given::New).await?.insert_many(new, receiver).await,
            None => {
                following_changes(&db, target, Given::New, |write| write.insert_many(new, None))
                    .await
            }
        }
    })
}

fn update_many<'a>(db: &Db, target: Target, rows: Box<dyn Records + 'a>) -> DaoFuture<'a, u64> {
    let db = db.clone();
    Box::pin(async move {
        let rows = &*rows;
        following_changes(&db, target, Given::Row, |write| write.update_many(rows)).await
    })
}

fn upsert_many<'a>(db: &Db, target: Target, rows: Box<dyn Records + 'a>) -> DaoFuture<'a, u64> {
    let db = db.clone();
    Box::pin(async move { target.on(&db, Given::Row).await?.upsert_many(&*rows).await })
}
