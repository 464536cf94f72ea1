//! A repository that remembers the rows it has found.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use generic_dao::DaoFuture;
use generic_dao::prelude::*;

/// Outlives any one repository, so that a write in a transaction empties it too.
pub struct Cache<T: Keyed>(Mutex<HashMap<T::Key, T>>);

impl<T: Keyed> Cache<T> {
    pub fn new() -> Arc<Self> {
        Arc::new(Self(Mutex::default()))
    }

    fn rows(&self) -> MutexGuard<'_, HashMap<T::Key, T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Kept short: a read that overlaps a write can put the old row back, so real caches also expire.
pub struct Cached<T: Keyed> {
    dao: Dao<T>,
    cache: Arc<Cache<T>>,
}

impl<T: Keyed> Cached<T> {
    pub fn new(dao: Dao<T>, cache: &Arc<Cache<T>>) -> Self {
        Self { dao, cache: Arc::clone(cache) }
    }

    fn forgetting<'a, R: 'a>(&'a self, write: DaoFuture<'a, R>) -> DaoFuture<'a, R> {
        Box::pin(async move {
            let result = write.await;
            self.cache.rows().clear();
            result
        })
    }
}

impl<T: Keyed> ReadRepository<T> for Cached<T> {
    fn all(&self) -> DaoFuture<'_, Vec<T>> {
        self.dao.all()
    }

    fn count(&self, filter: Filter<T>) -> DaoFuture<'_, u64> {
        self.dao.filter(filter).count()
    }

    fn page(&self, filter: Filter<T>, request: PageRequest) -> DaoFuture<'_, Page<T>> {
        self.dao.filter(filter).page(request)
    }
}

impl<T: Keyed<Key: Clone + Eq + Hash> + Clone> KeyedRepository<T> for Cached<T> {
    fn find(&self, id: T::Key) -> DaoFuture<'_, Option<T>> {
        // A transaction sees rows that may never be committed.
        if self.dao.db().in_transaction() {
            return KeyedRepository::find(&self.dao, id);
        }
        Box::pin(async move {
            if let Some(row) = self.cache.rows().get(&id) {
                println!("  (from the cache)");
                return Ok(Some(row.clone()));
            }
            let found = KeyedRepository::find(&self.dao, id.clone()).await?;
            self.cache.rows().extend(found.clone().map(|row| (id, row)));
            Ok(found)
        })
    }
}

impl<T: Keyed<Key: Clone + Eq + Hash> + Writable + Clone> Repository<T> for Cached<T> {
    fn insert<'a>(&'a self, new: &'a T::New) -> DaoFuture<'a, T> {
        self.dao.insert(new)
    }

    fn update<'a>(&'a self, row: &'a T) -> DaoFuture<'a, T> {
        self.forgetting(self.dao.update(row))
    }

    fn delete(&self, id: T::Key) -> DaoFuture<'_, bool> {
        self.forgetting(Repository::delete(&self.dao, id))
    }
}
