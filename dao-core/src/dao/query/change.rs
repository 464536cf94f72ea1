//! Updating and deleting the rows of a query without loading them.

use std::fmt;
use std::marker::PhantomData;

use super::operators::Converted;
use super::plan::Plan;
use super::{Numeric, Query};
use crate::dao::DaoFuture;
use crate::dao::write::{Change, delete_where, update_where};
use crate::entity::{Column, Unhooked, Writable};
use crate::error::{Error, Result};
use crate::sql::{Condition, RowLock};
use crate::value::{Field, Operand, Token, Value};

/// A new value for one column of entity `T`, for [`Query::update`].
#[must_use = "an assignment does nothing until it is given to `Query::update`"]
pub struct Assignment<T> {
    untyped: Untyped,
    entity: PhantomData<fn() -> T>,
}

#[derive(Clone)]
struct Untyped {
    column: usize,
    value: Converted,
    change: fn(usize, Value<'static>) -> Change,
}

impl<E, T> Column<E, T> {
    fn assign(
        self,
        change: fn(usize, Value<'static>) -> Change,
        value: Converted,
    ) -> Assignment<E> {
        Assignment {
            untyped: Untyped { column: self.__index(), value, change },
            entity: PhantomData,
        }
    }

    /// Gives the column this value.
    pub fn set(self, value: impl Operand<T>) -> Assignment<E> {
        self.assign(Change::Set, value.to_operand(Token))
    }

    /// Adds to the stored value, so that concurrent increments all count. NULL stays NULL.
    pub fn increment<N>(self, by: impl Operand<N>) -> Assignment<E>
    where
        T: Field<Inner = N>,
        N: Numeric,
    {
        self.assign(Change::Increment, by.to_operand(Token))
    }
}

impl<T> Query<T> {
    /// Changes these columns in every row of the query, and gives the number of rows.
    ///
    /// A query with `limit` or `offset`, or without a filter, is an `Input` error;
    /// [`Filter::all`](crate::Filter::all) says that every row is meant.
    pub fn update(
        &self,
        assignments: impl IntoIterator<Item = Assignment<T>>,
    ) -> DaoFuture<'static, u64>
    where
        T: Writable + Unhooked,
    {
        self.plan.update(assignments.into_iter().map(|assignment| assignment.untyped).collect())
    }

    /// Deletes every row of the query, or marks it if the entity has `deleted_at`, and gives the
    /// number of rows. It refuses the queries that [`update`](Self::update) does.
    pub fn delete(&self) -> DaoFuture<'static, u64>
    where
        T: Writable + Unhooked,
    {
        self.plan.delete()
    }
}

impl Plan {
    fn rows_to_write(&self, call: &str) -> Result<Condition> {
        let condition = self.unsliced(call)?.condition;
        if self.lock == Some(RowLock::Skip) {
            return Err(Error::input(format!("`{call}` cannot follow `skip_locked`")));
        }
        if !self.filter.is_set {
            let name = self.entity().type_name;
            return Err(Error::input(format!(
                "`{call}` has no filter, so it would reach every {name}"
            ))
            .hint("if that is meant, pass `Filter::all()`"));
        }
        Ok(condition)
    }

    fn update(&self, assignments: Vec<Untyped>) -> DaoFuture<'static, u64> {
        let (entity, rows) = (self.entity(), self.rows_to_write("update"));
        let change = move |Untyped { column, value, change }| {
            Ok(change(column, value.map_err(|reason| entity.value_error(column, None, reason))?))
        };
        let changes: Result<_> = assignments.into_iter().map(change).collect();
        self.unfiltered().run(async move |plan| {
            update_where(&plan.db, entity, plan.quirks, rows?, changes?).await
        })
    }

    fn delete(&self) -> DaoFuture<'static, u64> {
        let (entity, rows) = (self.entity(), self.rows_to_write("delete"));
        self.unfiltered()
            .run(async move |plan| delete_where(&plan.db, entity, plan.quirks, rows?).await)
    }
}

impl<T> Clone for Assignment<T> {
    fn clone(&self) -> Self {
        Self { untyped: self.untyped.clone(), entity: PhantomData }
    }
}

/// Leaves the value out, as the log does.
impl<T> fmt::Debug for Assignment<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Assignment").finish_non_exhaustive()
    }
}
