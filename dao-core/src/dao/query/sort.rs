//! [`Sort`]: the order of a query's rows.

use std::fmt;
use std::marker::PhantomData;

use super::plan::comparable;
use crate::entity::{Entity, EntityDef, RelationKind};
use crate::error::{Error, Result, nearest};
use crate::sql::{Expr, Hop, SortTerm};
use crate::value::Value;

/// An order for the rows of entity `T`. The default is the entity's own.
///
/// NULL comes first when ascending, and the key breaks ties.
#[must_use]
pub struct Sort<T> {
    pub(in crate::dao) terms: Vec<SortTerm>,
    entity: PhantomData<fn() -> T>,
}

impl<T> Sort<T> {
    pub(in crate::dao) fn new(terms: Vec<SortTerm>) -> Self {
        Self { terms, entity: PhantomData }
    }

    /// Breaks this order's ties by another.
    pub fn then(mut self, next: Sort<T>) -> Self {
        self.terms.extend(next.terms);
        self
    }
}

impl<T: Entity> Sort<T> {
    /// Reads field names separated by commas, each with `-` in front to descend. Empty text is the
    /// default order. A name can follow to-one relations, as `customer.name` does. A field that is not `allowed`, or comes twice, is an `Input` error.
    ///
    /// ```
    /// use generic_dao::prelude::*;
    ///
    /// #[derive(GenericDao)]
    /// #[dao(table = "customers", order_column = "name")]
    /// struct Customer {
    ///     name: String,
    ///     age: i32,
    ///     password_hash: String,
    /// }
    ///
    /// let sort = Sort::<Customer>::parse("name,-age", &["name", "age"])?;
    /// assert_eq!(sort, Customer::NAME.asc().then(Customer::AGE.desc()));
    /// assert!(Sort::<Customer>::parse("password_hash", &["name", "age"]).is_err());
    /// # Ok::<_, generic_dao::Error>(())
    /// ```
    pub fn parse(text: &str, allowed: &[&str]) -> Result<Self> {
        parse(T::def(), text, allowed).map(Self::new)
    }
}

/// The field of the entity, or at the end of its to-one relations, that has this dotted name.
fn field_named(entity: &'static EntityDef, name: &str) -> Option<Expr> {
    let (mut entity, mut rest, mut hops) = (entity, name, Vec::<Hop>::new());
    loop {
        // The field of an embedded struct has dots of its own.
        if let Some(column) = entity.columns.iter().position(|column| column.field == rest) {
            return Some(Expr::Column(column).behind(&hops));
        }
        let first;
        (first, rest) = rest.split_once('.')?;
        let relation =
            entity.relations.iter().find(|it| it.name == first && it.kind != RelationKind::Many)?;
        hops.push(Hop { relation, with_deleted: false });
        entity = (relation.target)();
    }
}

fn parse(entity: &'static EntityDef, text: &str, allowed: &[&str]) -> Result<Vec<SortTerm>> {
    let column_of = |name: &&str| {
        let column = field_named(entity, name);
        let column = column.ok_or_else(|| {
            Error::input(format!(
                "`{name}` is allowed for sorting, but is no field of {}",
                entity.type_name
            ))
        })?;
        comparable(entity, &column).map(|()| column)
    };
    let columns = allowed.iter().map(column_of).collect::<Result<Vec<_>>>()?;
    let mut terms: Vec<SortTerm> = Vec::new();
    if text.trim().is_empty() {
        return Ok(terms);
    }
    for item in text.split(',').map(str::trim) {
        let name = item.strip_prefix(['-', '+']).unwrap_or(item);
        let Some(position) = allowed.iter().position(|allowed| *allowed == name) else {
            return Err(not_allowed(name, allowed));
        };
        let by = columns[position].clone();
        if terms.iter().any(|term| term.by == by) {
            return Err(Error::input(format!("the sort names `{name}` twice")));
        }
        terms.push(SortTerm { by, descending: item.starts_with('-') });
    }
    Ok(terms)
}

/// Says nothing of the fields that are not allowed, since a client may read it.
fn not_allowed(name: &str, allowed: &[&str]) -> Error {
    let error = Error::input(format!("cannot sort by {}", Value::Text(name.into()).describe()));
    match nearest(name, allowed.iter().copied()) {
        Some(near) => error.hint(format_args!("did you mean `{near}`?")),
        None if allowed.is_empty() => error,
        None => error.hint(format_args!("the choices are {}", allowed.join(", "))),
    }
}

impl<T> Default for Sort<T> {
    fn default() -> Self {
        Self::new(Vec::new())
    }
}

impl<T> Clone for Sort<T> {
    fn clone(&self) -> Self {
        Self::new(self.terms.clone())
    }
}

impl<T> PartialEq for Sort<T> {
    fn eq(&self, other: &Self) -> bool {
        self.terms == other.terms
    }
}

impl<T> Eq for Sort<T> {}

/// The text that [`Sort::parse`] reads, for an order by columns and paths.
impl<T: Entity> fmt::Display for Sort<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, term) in self.terms.iter().enumerate() {
            let comma = if position > 0 { "," } else { "" };
            let sign = if term.descending { "-" } else { "" };
            write!(f, "{comma}{sign}{}", term.by.describe(T::def()))?;
        }
        Ok(())
    }
}

impl<T: Entity> fmt::Debug for Sort<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Sort({self})")
    }
}
