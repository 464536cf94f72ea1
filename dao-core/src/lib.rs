//! Derive a repository for a struct, and find them all in one registry.

mod catalog;
#[cfg(feature = "cli")]
pub mod cli;
mod dao;
mod db;
mod driver;
mod entity;
mod error;
#[cfg(feature = "files")]
mod files;
mod registry;
mod schema;
mod sql;
mod value;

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
pub use sqlx;
pub use sqlx::AssertSqlSafe;

pub use dao::raw::{Bindable, EntitySql, FromRow, Sql};
pub use dao::write::Hooks;
pub use dao::{
    Assignment, Columns, Cursor, Filter, IntoFilter, KeyedRepository, Numeric, Page, PageRequest,
    Projection, Query, ReadRepository, Repository, Sort, Window,
};
pub use dao::{Dao, DaoFuture, RowStream};
pub use db::{Db, DbBuilder, LockGuard, LockKey, NativeConnection, Transaction, TxOptions};
pub use driver::Isolation;
pub use entity::{Column, Entity, Keyed, NoKey, Writable};
pub use error::{Error, ErrorKind, Result};
#[cfg(feature = "files")]
pub use files::{
    BadRow, DateOrder, Encoding, Export, ExportReport, ExportedFile, Format, Import, ImportReport,
    ImportedFile, LineEnding, Progress,
};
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
    pub use crate::{Entity, Hooks, Keyed, Writable};
    pub use crate::{KeyedRepository, ReadRepository, Repository};
}

/// What generated code needs. Not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use inventory;

    #[cfg(feature = "scaffold")]
    pub use crate::cli::scaffold::main as scaffold_main;
    pub use crate::dao::raw::Shape;
    pub use crate::dao::write::hooks_of;
    pub use crate::entity::{
        Align, ColumnDef, EntityDef, Exclusive, FieldType, FileLayout, HookHandle, OrderTerm,
        Record, Registration, Role, Row, SoftDeleted, SourceLocation, StatementCache, Target,
        Unhooked, column,
    };
    pub use crate::sql::named::check_sql;
    pub use crate::value::variant_index;
}
