//! Statements that the user writes, with named parameters.

mod bind;
mod run;
mod shape;

use std::fmt;
use std::marker::PhantomData;

pub use bind::Bindable;
pub use shape::{FromRow, Shape};
use sqlx::{SqlSafeStr, SqlStr};

use super::{Dao, DaoFuture, RowStream};
use crate::db::Db;
use crate::entity::{Entity, EntityDef};
use crate::sql::named::Argument;
use crate::value::{DaoValue, Token, Value};

/// One statement with `:name` parameters, from [`Db::sql`].
///
/// It runs as it is written: versions, timestamps, soft deletes and hooks do not apply. A mistake
/// in the text or in the names is an [`Input`](crate::ErrorKind::Input) error of the call that runs it.
///
/// ```
/// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
/// # let db = generic_dao::Db::connect("sqlite::memory:").await?;
/// db.sql("CREATE TABLE pets (name TEXT, age INTEGER)").execute().await?;
/// db.sql("INSERT INTO pets VALUES (:name, :age)").bind("name", "Rex").bind("age", 3).execute().await?;
///
/// let sql = db.sql("SELECT name, age FROM pets WHERE age IN (:ages)").bind("ages", [2, 3]);
/// assert_eq!(sql.all::<(String, u8)>().await?, [("Rex".to_owned(), 3)]);
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use = "a statement does nothing until `all`, `first`, `one`, `stream` or `execute` runs it"]
pub struct Sql {
    db: Db,
    text: SqlStr,
    arguments: Vec<Argument>,
    /// The entity that errors are explained by.
    entity: Option<&'static EntityDef>,
}

/// One statement with `:name` parameters whose rows are of entity `T`, from [`Dao::sql`].
///
/// Otherwise it is the same as [`Sql`]. The result needs every column of `T`, in any order.
#[must_use = "a statement does nothing until `all`, `first`, `one`, `stream` or `execute` runs it"]
pub struct EntitySql<T> {
    sql: Sql,
    entity: PhantomData<fn() -> T>,
}

impl Db {
    /// A statement with `:name` parameters. The text is a literal, or else wrapped in
    /// [`AssertSqlSafe`](sqlx::AssertSqlSafe) to say that it holds no one else's input.
    pub fn sql(&self, sql: impl SqlSafeStr) -> Sql {
        Sql { db: self.clone(), text: sql.into_sql_str(), arguments: Vec::new(), entity: None }
    }
}

impl<T: Entity> Dao<T> {
    /// Like [`Db::sql`], for a statement whose rows are of this entity.
    pub fn sql(&self, sql: impl SqlSafeStr) -> EntitySql<T> {
        EntitySql { sql: self.db.sql(sql).about(T::def()), entity: PhantomData }
    }
}

impl Sql {
    pub(super) fn about(self, entity: &'static EntityDef) -> Self {
        Self { entity: Some(entity), ..self }
    }

    /// Gives every `:name` in the SQL its value. A list fills `IN (:name)`.
    pub fn bind<V: DaoValue>(mut self, name: &str, value: impl Bindable<V>) -> Self {
        let value = value.to_parameter(Token).map(Value::into_owned);
        self.arguments.push(Argument { name: name.to_owned(), kind: V::KIND, value });
        self
    }

    /// Every row.
    pub fn all<R: FromRow>(self) -> DaoFuture<'static, Vec<R>> {
        run::all(self, R::shape(), R::from_row)
    }

    /// The first row, if there is one.
    pub fn first<R: FromRow>(self) -> DaoFuture<'static, Option<R>> {
        run::first(self, R::shape(), R::from_row)
    }

    /// The only row, or a [`NotFound`](crate::ErrorKind::NotFound) or
    /// [`TooManyRows`](crate::ErrorKind::TooManyRows) error.
    pub fn one<R: FromRow>(self) -> DaoFuture<'static, R> {
        run::one(self, R::shape(), R::from_row)
    }

    /// Every row, in constant memory.
    pub fn stream<R: FromRow>(self) -> RowStream<R> {
        run::stream(&self, R::shape(), R::from_row)
    }

    /// Runs the statement, and gives the number of rows that it inserted, updated or deleted.
    pub fn execute(self) -> DaoFuture<'static, u64> {
        run::execute(self)
    }
}

impl<T: Entity> EntitySql<T> {
    /// Gives every `:name` in the SQL its value. A list fills `IN (:name)`.
    pub fn bind<V: DaoValue>(self, name: &str, value: impl Bindable<V>) -> Self {
        Self { sql: self.sql.bind(name, value), ..self }
    }

    /// Every row.
    pub fn all(self) -> DaoFuture<'static, Vec<T>> {
        run::all(self.sql, Shape::Entity(T::def()), T::read)
    }

    /// The first row, if there is one.
    pub fn first(self) -> DaoFuture<'static, Option<T>> {
        run::first(self.sql, Shape::Entity(T::def()), T::read)
    }

    /// The only row, or a [`NotFound`](crate::ErrorKind::NotFound) or
    /// [`TooManyRows`](crate::ErrorKind::TooManyRows) error.
    pub fn one(self) -> DaoFuture<'static, T> {
        run::one(self.sql, Shape::Entity(T::def()), T::read)
    }

    /// Every row, in constant memory.
    pub fn stream(self) -> RowStream<T> {
        run::stream(&self.sql, Shape::Entity(T::def()), T::read)
    }

    /// Runs the statement, and gives the number of rows that it inserted, updated or deleted.
    pub fn execute(self) -> DaoFuture<'static, u64> {
        self.sql.execute()
    }
}

impl<T> Clone for EntitySql<T> {
    fn clone(&self) -> Self {
        Self { sql: self.sql.clone(), entity: PhantomData }
    }
}

// The values stay out, as they do in the log.
impl fmt::Debug for Sql {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bound: Vec<_> = self.arguments.iter().map(|argument| &argument.name).collect();
        f.debug_struct("Sql").field("text", &self.text.as_str()).field("bound", &bound).finish()
    }
}

impl<T> fmt::Debug for EntitySql<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.sql.fmt(f)
    }
}
