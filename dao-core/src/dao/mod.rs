//! [`Dao`]: the repository of one entity. Its typed methods only convert; the work is done by code
//! that is compiled once for all entities.

/// `?` for code that is compiled for each type of row, where that would add two functions to compile.
macro_rules! or_return {
    ($result:expr) => {
        match $result {
            Ok(value) => value,
            Err(error) => return Err(error),
        }
    };
}

mod decode;
pub mod expr;
pub(crate) mod generated;
mod query;
pub(crate) mod raw;
mod read;
pub mod relation;
mod repository;
pub(crate) mod write;

use std::fmt;
use std::marker::PhantomData;
use std::pin::Pin;

pub use decode::RowStream;
pub(crate) use decode::ready;
pub use query::{
    Assignment, Columns, Cursor, Filter, GroupBy, Groups, IntoFilter, Numeric, Page, PageRequest,
    Projection, Query, Sort, Window,
};
#[cfg(feature = "files")]
pub(crate) use query::{Exported, ResultLayout};
pub(crate) use read::{all_rows, count_rows};
pub use repository::{KeyedRepository, ReadRepository, Repository};

use crate::db::Db;
use crate::entity::Entity;
use crate::error::Result;

/// The future of a repository call. It does nothing until it is awaited.
///
/// That of a [`Dao`] borrows only the rows it writes, so it can outlive the `Dao` and be spawned.
pub type DaoFuture<'a, T> = Pin<Box<dyn Future<Output = Result<T>> + Send + 'a>>;

/// Reads and writes the rows of entity `T`, on a pool or in a transaction.
///
/// ```
/// use generic_dao::prelude::*;
///
/// #[derive(GenericDao)]
/// #[dao(table = "customers", order_column = "name")]
/// struct Customer {
///     #[dao(id)]
///     id: i64,
///     name: String,
/// }
///
/// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
/// # let db = Db::connect("sqlite::memory:").await?;
/// # db.execute_script("CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT); INSERT INTO customers VALUES (1, 'Ada')").await?;
/// let customers = db.dao::<Customer>();
/// assert_eq!(customers.get(1).await?.name, "Ada");
/// assert!(customers.find(2).await?.is_none());
/// # Ok(()) }
/// ```
pub struct Dao<T> {
    db: Db,
    entity: PhantomData<fn() -> T>,
}

impl Db {
    /// The repository of entity `T` on this pool or transaction.
    pub fn dao<T: Entity>(&self) -> Dao<T> {
        Dao { db: self.clone(), entity: PhantomData }
    }
}

impl<T> Dao<T> {
    /// The pool or transaction that this repository works on.
    pub fn db(&self) -> &Db {
        &self.db
    }
}

impl<T> Clone for Dao<T> {
    fn clone(&self) -> Self {
        Self { db: self.db.clone(), entity: PhantomData }
    }
}

impl<T: Entity> fmt::Debug for Dao<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dao").field("entity", &T::def().type_name).field("db", &self.db).finish()
    }
}
