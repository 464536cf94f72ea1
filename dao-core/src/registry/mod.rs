//! The registry: every entity of the program, by type and by name.

mod builder;
mod dyn_dao;
mod repositories;

use std::fmt;

pub use builder::{Entities, RegistryBuilder};
pub use dyn_dao::{ColumnInfo, DynDao, DynRow, EntityInfo};

use self::repositories::Replacements;
use crate::dao::Dao;
use crate::db::Db;
use crate::entity::Entity;
use crate::error::Result;

/// A set of entities on one database. It checks, exports and loads them together.
///
/// ```standalone_crate
/// use generic_dao::prelude::*;
///
/// #[derive(GenericDao)]
/// #[dao(table = "V_CUSTOMERS", order_column = "name", view)]
/// struct Customer {
///     name: String,
/// }
///
/// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
/// # let db = Db::connect("sqlite::memory:").await?;
/// let registry = Registry::new(&db)?;
/// assert_eq!(registry.get("customer")?.table(), "V_CUSTOMERS");
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Registry {
    db: Db,
    entities: Entities,
    replacements: Replacements,
}

impl Registry {
    /// Every entity that is linked into the program, except those marked `no_register`.
    ///
    /// Fails if there is none, or if two have the same name.
    pub fn new(db: &Db) -> Result<Self> {
        Self::builder().discover().build(db)
    }

    /// The entities of one module and the modules below it, such as `"app::billing"`.
    pub fn in_module(db: &Db, module: &str) -> Result<Self> {
        Self::builder().module(module).build(db)
    }

    /// Starts with no entities.
    pub fn builder() -> RegistryBuilder {
        RegistryBuilder::default()
    }

    /// The pool or transaction that this registry works on.
    pub fn db(&self) -> &Db {
        &self.db
    }

    /// The entities, for what needs no connection.
    pub fn entities(&self) -> &Entities {
        &self.entities
    }

    /// The entities' names, sorted.
    pub fn names(&self) -> Vec<&'static str> {
        self.entities.names()
    }

    /// The entity with this name. The error for an unknown one suggests the nearest.
    pub fn get(&self, name: &str) -> Result<DynDao> {
        Ok(DynDao::new(&self.db, self.entities.get(name)?))
    }

    /// All entities, in the order of their names.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = DynDao> + '_ {
        self.entities.iter().map(|entity| DynDao::new(&self.db, entity))
    }

    /// The repository of `T` on this registry's database.
    pub fn dao<T: Entity>(&self) -> Dao<T> {
        self.db.dao()
    }

    /// A registry of just these entities.
    pub fn only(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        Ok(Self { entities: self.entities.only(names)?, ..self.clone() })
    }

    /// The same entities on another pool, or in a transaction. Each [replacement](Self::replace)
    /// is built again for it.
    #[must_use = "this registry stays on its own database"]
    pub fn with_db(&self, db: &Db) -> Self {
        Self {
            db: db.clone(),
            entities: self.entities.clone(),
            replacements: self.replacements.unbuilt(),
        }
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Registry").field("db", &self.db).field("names", &self.names()).finish()
    }
}
