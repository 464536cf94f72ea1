//! Updating and deleting the rows of a query without loading them.

use std::fmt;
use std::marker::PhantomData;

use super::Query;
use super::plan::Plan;
use super::shape::Shape;
use crate::dao::DaoFuture;
use crate::dao::write::{Change, delete_where, update_where};
use crate::entity::{Unhooked, Writable};
use crate::error::{Error, Result};
use crate::sql::{Condition, Expr, Node, Reach, RowLock, Select};
use crate::value::{Value, ValueError};

/// A new value for one column of entity `T`, for [`Query::update`].
#[must_use = "an assignment does nothing until it is given to `Query::update`"]
pub struct Assignment<T> {
    untyped: Untyped,
    entity: PhantomData<fn() -> T>,
}

type Untyped = (usize, Assigned);

#[derive(Clone)]
pub(in crate::dao) enum Assigned {
    Value(Result<Value<'static>, ValueError>),
    Increment(Result<Value<'static>, ValueError>),
    Computed(Expr),
}

impl<T> Assignment<T> {
    pub(in crate::dao) fn new(column: usize, assigned: Assigned) -> Self {
        Self { untyped: (column, assigned), entity: PhantomData }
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
    fn rows_to_write(&self, call: &str) -> Result<Select> {
        let rows = self.read(&Shape::from(Vec::new()))?.unsliced(call)?.ungrouped(call)?.select;
        if self.lock == Some(RowLock::Skip) {
            return Err(Error::input(format!("`{call}` cannot follow `skip_locked`")));
        }
        if !self.filter.is_set {
            let name = self.entity.type_name;
            return Err(Error::input(format!(
                "`{call}` has no filter, so it would reach every {name}"
            ))
            .hint("if that is meant, pass `Filter::all()`"));
        }
        Ok(Select { order: Vec::new(), ..rows })
    }

    fn update(&self, assignments: Vec<Untyped>) -> DaoFuture<'static, u64> {
        let (db, entity, rows) = (self.db.clone(), self.entity, self.rows_to_write("update"));
        let change = move |(column, assigned)| {
            let refused = |reason| entity.value_error(column, None, reason);
            Ok(match assigned {
                Assigned::Value(value) => Change::Set(column, value.map_err(refused)?),
                Assigned::Increment(by) => Change::Increment(column, by.map_err(refused)?),
                Assigned::Computed(expr) => {
                    expr.check_placement(entity)?;
                    Change::Compute(column, expr)
                }
            })
        };
        let changes: Result<Vec<_>> = assignments.into_iter().map(change).collect();
        Box::pin(async move {
            let ((condition, mut reach), changes) = (surveyed(rows?)?, changes?);
            for expr in changes.iter().filter_map(Change::expr) {
                reach.is_compound = true;
                reach.add(Node::Expr(expr));
            }
            update_where(&db, entity, db.facts(entity, &reach).await?, condition, changes).await
        })
    }

    fn delete(&self) -> DaoFuture<'static, u64> {
        let (db, entity, rows) = (self.db.clone(), self.entity, self.rows_to_write("delete"));
        Box::pin(async move {
            let (condition, reach) = surveyed(rows?)?;
            delete_where(&db, entity, db.facts(entity, &reach).await?, condition).await
        })
    }
}

/// The condition of the rows, and what it reads.
fn surveyed(rows: Select) -> Result<(Condition, Reach)> {
    let mut reach = Reach::default();
    reach.add(Node::Select(&rows));
    if reach.is_compound {
        rows.check_placement(&[])?;
    }
    Ok((rows.condition, reach))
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
