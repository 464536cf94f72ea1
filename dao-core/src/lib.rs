//! Derive a repository for a struct, and find them all in one registry. One struct serves SQLite,
//! PostgreSQL and MySQL/MariaDB, chosen by URL when the program runs.
//!
//! ```standalone_crate
//! use generic_dao::prelude::*;
//!
//! #[derive(GenericDao)]
//! #[dao(table = "customers", order_column = "name")]
//! struct Customer {
//!     #[dao(id, generated)]
//!     id: i64,
//!     name: String,
//! }
//!
//! # #[tokio::main] async fn main() -> generic_dao::Result<()> {
//! let db = Db::connect("sqlite::memory:").await?;
//! Registry::new(&db)?.create_tables().await?;
//!
//! let customers = db.dao::<Customer>();
//! customers.insert(&NewCustomer { name: "Ada".into() }).await?;
//! assert_eq!(customers.filter(Customer::NAME.starts_with("A")).count().await?, 1);
//! # Ok(()) }
//! ```
//!
//! | Start at | For |
//! |---|---|
//! | [`GenericDao`], [`DaoValue`](macro@DaoValue) | Describing tables and field types |
//! | [`Db`] | Connections, transactions and locks |
//! | [`Dao`], [`DaoExt`] | Reading and writing one entity |
//! | [`Query`], [`Column`], [`queries`] | Filters, paging and finder methods |
//! | [`relation`], [`expr`], [`Groups`] | Related rows, computed values and reports |
//! | [`Registry`] | Checking, creating, exporting and importing all entities |
//! | [`migration`] | Changing the tables when the structs change |
//! | [`Error`] | What went wrong, alike on every database |
//!
//! The manual is in the `docs` folder of the repository.

// The shared layers have parts that only one driver, or only one feature, uses. A build with all of
// them still reports what nothing uses.
#![cfg_attr(
    not(all(
        feature = "sqlite",
        feature = "postgres",
        feature = "mysql",
        feature = "cli",
        feature = "rust_decimal"
    )),
    allow(dead_code)
)]

mod backend;
mod catalog;
#[cfg(feature = "cli")]
pub mod cli;
mod complaint;
mod dao;
mod db;
mod driver;
mod entity;
mod error;
#[cfg(feature = "files")]
mod files;
mod lexer;
#[cfg(feature = "migrate")]
pub mod migration;
#[cfg(feature = "serde")]
pub mod nullable;
mod registry;
mod schema;
mod sql;
#[cfg(any(feature = "sqlite", feature = "files"))]
mod threads;
mod value;

/// [`Embedded`] has an example.
pub use generic_dao_derive::DaoEmbed;
/// # Example
///
/// ```
/// use generic_dao::prelude::*;
/// # #[derive(GenericDao)] #[dao(table = "customers")]
/// # struct Customer { #[dao(id)] id: i64, name: String, age: i32 }
///
/// #[derive(DaoFilter)]
/// #[dao(entity = Customer)]
/// struct Search {
///     name: Option<String>,
///     #[dao(field = age, op = "ge")]
///     min_age: Option<i32>,
/// }
///
/// async fn search(db: &Db, form: &Search) -> generic_dao::Result<Vec<Customer>> {
///     db.dao::<Customer>().filter(form).all().await
/// }
/// ```
pub use generic_dao_derive::DaoFilter;
/// [`DaoExt`] has an example.
pub use generic_dao_derive::DaoPatch;
/// # Example
///
/// ```
/// use generic_dao::prelude::*;
/// # #[derive(GenericDao)] #[dao(table = "customers")]
/// # struct Customer { #[dao(id)] id: i64, name: String, age: i32 }
///
/// #[derive(DaoProjection)]
/// #[dao(entity = Customer)]
/// struct Card {
///     id: i64,
///     name: String,
/// }
///
/// async fn cards(db: &Db) -> generic_dao::Result<Vec<Card>> {
///     db.dao::<Customer>().query().project::<Card>().all().await
/// }
/// ```
pub use generic_dao_derive::DaoProjection;
/// # Example
///
/// ```
/// use generic_dao::{DaoValue, Value};
///
/// #[derive(DaoValue)]
/// #[dao(rename_all = "snake_case")]
/// enum Status {
///     OnHold,
///     Shipped,
/// }
///
/// assert_eq!(Status::OnHold.to_value(), Ok(Value::Text("on_hold".into())));
/// ```
pub use generic_dao_derive::DaoValue;
/// # Example
///
/// ```
/// use generic_dao::GenericDao;
///
/// #[derive(GenericDao)]
/// #[dao(table = "customers", order_column = "name")]
/// struct Customer {
///     #[dao(id, generated, column = "cust_id")]
///     id: i64,
///     name: String,
/// }
///
/// assert_eq!(Customer::ID.name(), "cust_id");
/// let new = NewCustomer { name: "Ada".into() };
/// ```
pub use generic_dao_derive::GenericDao;
/// # Example
///
/// ```
/// use generic_dao::Result;
/// use generic_dao::prelude::*;
/// # #[derive(GenericDao)] #[dao(table = "customers")]
/// # struct Customer { #[dao(id)] id: i64, name: String, age: i32 }
///
/// #[queries(Customer)]
/// trait CustomerQueries {
///     async fn find_by_name(&self, name: &str) -> Result<Option<Customer>>;
///
///     #[sql("SELECT * FROM customers WHERE age > :age")]
///     async fn older_than(&self, age: i32) -> Result<Vec<Customer>>;
/// }
///
/// async fn ada(db: &Db) -> Result<Option<Customer>> {
///     db.dao::<Customer>().find_by_name("Ada").await
/// }
/// ```
pub use generic_dao_derive::queries;
pub use sqlx;
pub use sqlx::AssertSqlSafe;

pub use dao::raw::{Bindable, EntitySql, FromRow, Sql};
pub use dao::write::{ColumnSet, DaoExt, Hooks, Patch};
pub use dao::{
    Assignment, Columns, Cursor, Filter, GroupBy, Groups, IntoFilter, KeyedRepository, Numeric,
    Page, PageRequest, Projection, Query, ReadRepository, Repository, Sort, Window,
};
pub use dao::{Dao, DaoFuture, RowStream, expr, relation};
pub use db::{Db, DbBuilder, LockGuard, LockKey, NativeConnection, Transaction, TxOptions};
pub use driver::Isolation;
pub use entity::{
    Column, Embed, EmbedField, Embedded, Entity, Inside, Keyed, NoKey, SoftDeleted, Unhooked,
    Writable,
};
pub use error::{Error, ErrorKind, Result};
#[cfg(feature = "files")]
pub use files::{
    BadRow, Compression, DateOrder, Encoding, Export, ExportReport, ExportedFile, Format, Import,
    ImportReport, ImportedFile, LineEnding, Progress,
};
#[cfg(feature = "serde")]
#[doc(inline)]
pub use nullable::deserialize as nullable;
pub use registry::{ColumnInfo, DynDao, DynRow, Entities, EntityInfo, Registry, RegistryBuilder};
pub use schema::{CheckReport, Problem, ProblemKind, Severity};
pub use sql::{Backend, Dialect};
#[cfg(feature = "json")]
pub use value::Json;
pub use value::{
    ArrayElement, ByValue, DaoValue, Date, DateTime, Field, IntoKey, Operand, TextValue, Time,
    Value, ValueError, ValueKind,
};

/// The macros, traits and types that most programs need. `Result` and `Error` are left out.
pub mod prelude {
    pub use crate::{Cursor, Filter, Page, PageRequest, Sort};
    pub use crate::{Dao, DaoValue, Db, GenericDao, Registry};
    pub use crate::{DaoEmbed, DaoFilter, DaoPatch, DaoProjection, queries};
    pub use crate::{Entity, Hooks, Keyed, Writable};
    pub use crate::{KeyedRepository, ReadRepository, Repository};
}

/// What generated code needs. Not part of the API.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "migrate")]
    pub use generic_dao_derive::migration_files;
    pub use inventory;

    #[cfg(feature = "scaffold")]
    pub use crate::cli::scaffold::main as scaffold_main;
    pub use crate::dao::generated::*;
    pub use crate::dao::raw::Shape;
    pub use crate::dao::write::hooks_of;
    pub use crate::entity::{
        Align, CheckDef, ColumnDef, Constraints, Derived, DialectTypes, Embedding, EntityDef,
        Exclusive, FieldType, FileLayout, HookHandle, Hooked, IndexDef, OnDelete, OrderTerm,
        Record, Reference, Registration, RelationDef, Role, Row, SourceLocation, StatementCache,
        Target, Traits, all_columns, column, column_count, embedded, embedded_column,
        embedded_names, embedded_names_length, reference,
    };
    pub use crate::sql::named::check_sql;
    pub use crate::value::{Holds as HeldCells, Plain, UnixUnit, variant_index};
}
