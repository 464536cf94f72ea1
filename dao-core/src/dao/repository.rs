//! The traits through which one service reaches any entity, or a stand-in for its [`Dao`].

use super::read::Key;
use super::{Dao, DaoFuture, Filter, Page, PageRequest};
use crate::entity::{Entity, Keyed, Writable};
use crate::value::Value;

/// Reads the rows of any entity, a view without a key too.
///
/// The three repository traits are dyn-compatible. Implement them for a cache or a fake, and give
/// that to [`Registry::replace`](crate::Registry::replace).
pub trait ReadRepository<T: Entity>: Send + Sync {
    /// Every row, in the default order.
    fn all(&self) -> DaoFuture<'_, Vec<T>>;

    /// The number of rows that match.
    fn count(&self, filter: Filter<T>) -> DaoFuture<'_, u64>;

    /// One page of the rows that match, in the default order.
    fn page(&self, filter: Filter<T>, request: PageRequest) -> DaoFuture<'_, Page<T>>;
}

/// Also finds a row by its key.
pub trait KeyedRepository<T: Keyed>: ReadRepository<T> {
    /// The row with this key, if there is one.
    fn find(&self, id: T::Key) -> DaoFuture<'_, Option<T>>;
}

/// Also writes.
pub trait Repository<T: Keyed + Writable>: KeyedRepository<T> {
    /// Adds a row, and gives it as stored.
    fn insert<'a>(&'a self, new: &'a T::New) -> DaoFuture<'a, T>;

    /// Overwrites the row with this one's key, and gives it as stored.
    fn update<'a>(&'a self, row: &'a T) -> DaoFuture<'a, T>;

    /// Deletes the row with this key, and says whether there was one.
    fn delete(&self, id: T::Key) -> DaoFuture<'_, bool>;
}

impl<T: Entity> ReadRepository<T> for Dao<T> {
    fn all(&self) -> DaoFuture<'_, Vec<T>> {
        Dao::all(self)
    }

    fn count(&self, filter: Filter<T>) -> DaoFuture<'_, u64> {
        self.filter(filter).count()
    }

    fn page(&self, filter: Filter<T>, request: PageRequest) -> DaoFuture<'_, Page<T>> {
        self.filter(filter).page(request)
    }
}

impl<T: Keyed> KeyedRepository<T> for Dao<T> {
    fn find(&self, id: T::Key) -> DaoFuture<'_, Option<T>> {
        self.find_by(values_of::<T>(&id))
    }
}

impl<T: Keyed + Writable> Repository<T> for Dao<T> {
    fn insert<'a>(&'a self, new: &'a T::New) -> DaoFuture<'a, T> {
        Dao::insert(self, new)
    }

    fn update<'a>(&'a self, row: &'a T) -> DaoFuture<'a, T> {
        Dao::update(self, row)
    }

    fn delete(&self, id: T::Key) -> DaoFuture<'_, bool> {
        self.delete_by(values_of::<T>(&id))
    }
}

/// Through the entity, so that generic code needs no bound on `T::Key`.
fn values_of<T: Keyed>(key: &T::Key) -> Key {
    (0..T::def().key.len()).map(|part| T::key_part(key, part).map(Value::into_owned)).collect()
}
