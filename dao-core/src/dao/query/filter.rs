//! [`Filter`]: which rows of an entity a query is about.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Not;

use crate::entity::{Entity, EntityDef};
use crate::error::Error;
use crate::sql::Condition;

/// Bounds the recursion of everything that walks a filter, here and in the database.
const DEEPEST: usize = 200;

/// A condition on the rows of entity `T`, built from its [`Column`](crate::Column) constants,
/// [expressions](crate::expr) and [relations](crate::relation).
///
/// It is true or false for each row, never unknown: `!filter` matches exactly the other rows.
/// Building one never fails; a mistake is reported by the call that runs it.
///
/// ```
/// use generic_dao::prelude::*;
///
/// #[derive(GenericDao)]
/// #[dao(table = "customers")]
/// struct Customer {
///     #[dao(id)]
///     id: i64,
///     name: String,
///     age: Option<i32>,
/// }
///
/// let filter: Filter<Customer> = Customer::NAME.starts_with("A").and(!Customer::AGE.lt(30));
/// ```
#[must_use]
pub struct Filter<T> {
    pub(in crate::dao) tree: Tree,
    /// Known once it has a condition on a column or a relation.
    def: Option<fn() -> &'static EntityDef>,
    entity: PhantomData<fn() -> T>,
}

/// What [`Query::filter`](crate::Query::filter) takes: a [`Filter`], an optional one, or a search form.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a filter on `{T}`",
    label = "expected a condition on the columns of `{T}`"
)]
pub trait IntoFilter<T> {
    /// The filter. A form with nothing filled in gives [`Filter::unset`].
    fn into_filter(self) -> Filter<T>;
}

#[diagnostic::do_not_recommend]
impl<T> IntoFilter<T> for Filter<T> {
    fn into_filter(self) -> Filter<T> {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<T> IntoFilter<T> for &Filter<T> {
    fn into_filter(self) -> Filter<T> {
        self.clone()
    }
}

#[diagnostic::do_not_recommend]
impl<T, F: IntoFilter<T>> IntoFilter<T> for Option<F> {
    fn into_filter(self) -> Filter<T> {
        self.map_or_else(Filter::unset, F::into_filter)
    }
}

impl<T> Filter<T> {
    pub(in crate::dao) fn new(tree: Tree, def: Option<fn() -> &'static EntityDef>) -> Self {
        Self { tree, def, entity: PhantomData }
    }

    pub(in crate::dao) fn of(tree: Tree) -> Self
    where
        T: Entity,
    {
        Self { tree, def: Some(T::def), entity: PhantomData }
    }

    /// Matches every row, on purpose: `update` and `delete` accept it.
    pub fn all() -> Self {
        Self::new(Tree::leaf(Condition::TRUE), None)
    }

    /// Matches no row. It is the start of a chain of [`or`](Self::or).
    pub fn none() -> Self {
        Self::new(Tree::leaf(Condition::FALSE), None)
    }

    /// No condition yet, as in an empty search form. Reads match every row; `update` and `delete`
    /// refuse it until [`and`](Self::and) adds one.
    pub fn unset() -> Self {
        Self::new(Tree::UNSET, None)
    }

    /// Whether it has no condition yet, as that of an empty search form.
    ///
    /// `update` and `delete` refuse only a query that has no condition at all. So ask this before
    /// you add a form to a condition of your own, such as the tenant's.
    pub fn is_unset(&self) -> bool {
        !self.tree.is_set
    }

    /// Matches the rows that both match.
    pub fn and(self, other: impl IntoFilter<T>) -> Self {
        let other = other.into_filter();
        Self { tree: self.tree.and(other.tree), def: self.def.or(other.def), entity: PhantomData }
    }

    /// Matches the rows that either matches.
    pub fn or(self, other: impl IntoFilter<T>) -> Self {
        let other = other.into_filter();
        Self { tree: self.tree.or(other.tree), def: self.def.or(other.def), entity: PhantomData }
    }
}

impl<T> Not for Filter<T> {
    type Output = Self;

    fn not(self) -> Self {
        Self::new(self.tree.negated(), self.def)
    }
}

/// [`Filter::unset`].
impl<T> Default for Filter<T> {
    fn default() -> Self {
        Self::unset()
    }
}

impl<T> Clone for Filter<T> {
    fn clone(&self) -> Self {
        Self::new(self.tree.clone(), self.def)
    }
}

/// Shows the condition. It leaves the values out, as the log does.
impl<T> fmt::Debug for Filter<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.def {
            Some(entity) => write!(f, "Filter({})", self.tree.condition.describe(entity())),
            None if self.is_unset() => f.write_str("Filter(unset)"),
            None => write!(f, "Filter({})", holds_anywhere(&self.tree.condition)),
        }
    }
}

/// The value of a condition that is made of `all` and `none`.
fn holds_anywhere(condition: &Condition) -> bool {
    match condition {
        Condition::All(parts) => parts.iter().all(holds_anywhere),
        Condition::Any(parts) => parts.iter().any(holds_anywhere),
        Condition::Not(inner) => !holds_anywhere(inner),
        _ => false,
    }
}

/// A filter without its entity's type.
#[derive(Clone)]
pub(in crate::dao) struct Tree {
    pub condition: Condition,
    pub depth: usize,
    /// The caller has said which rows are meant, so they may be written.
    pub is_set: bool,
}

impl Tree {
    pub const UNSET: Self = Self { condition: Condition::TRUE, depth: 0, is_set: false };

    pub fn leaf(condition: Condition) -> Self {
        Self { condition, depth: 0, is_set: true }
    }

    pub fn refused(error: Error) -> Self {
        Self::leaf(Condition::Refused(error.into()))
    }

    /// A tree that is too deep is dropped at once, while that is still safe.
    pub fn nested(condition: Condition, depth: usize, is_set: bool) -> Self {
        if depth > DEEPEST {
            let message = format!("the filter is nested more than {DEEPEST} levels deep");
            return Self::refused(Error::input(message));
        }
        Self { condition, depth, is_set }
    }

    /// Also requires this.
    pub fn narrow(&mut self, other: Self) {
        *self = std::mem::replace(self, Self::UNSET).and(other);
    }

    pub fn negated(self) -> Self {
        Self::nested(self.condition.negated(), self.depth + 1, self.is_set)
    }

    pub fn and(self, other: Self) -> Self {
        let is_set = self.is_set || other.is_set;
        if self.condition.is_always_true() {
            return Self { is_set, ..other };
        }
        let links = |tree: Self| match tree.condition {
            Condition::All(parts) => (parts, tree.depth.saturating_sub(1)),
            single => (vec![single], tree.depth),
        };
        let (parts, depth) = chain(links(self), links(other));
        Self::nested(Condition::All(parts), depth, is_set)
    }

    pub fn or(self, other: Self) -> Self {
        let is_set = self.is_set && other.is_set;
        let links = |tree: Self| match tree.condition {
            Condition::Any(parts) => (parts, tree.depth.saturating_sub(1)),
            single => (vec![single], tree.depth),
        };
        let (parts, depth) = chain(links(self), links(other));
        Self::nested(Condition::Any(parts), depth, is_set)
    }
}

/// Joins two lists of parts, each with the depth of its deepest, which is its last.
/// The shorter list moves, so that a chain takes linear time from whichever end it grows.
fn chain(a: (Vec<Condition>, usize), b: (Vec<Condition>, usize)) -> (Vec<Condition>, usize) {
    let ((mut parts, depth), (mut added, added_depth)) =
        if a.0.len() >= b.0.len() { (a, b) } else { (b, a) };
    let deepest = if depth > added_depth { parts.pop() } else { None };
    parts.append(&mut added);
    parts.extend(deepest);
    (parts, depth.max(added_depth) + 1)
}
