//! Values that the database computes for each row, or for each group of rows.
//!
//! Columns and expressions have the same methods. Wherever a value is compared or set, a column or an
//! expression of the same entity can stand instead.
//!
//! ```
//! use generic_dao::expr;
//! use generic_dao::prelude::*;
//!
//! #[derive(GenericDao)]
//! #[dao(table = "products")]
//! struct Product {
//!     #[dao(id)]
//!     id: i64,
//!     stock: i32,
//!     reserved: i32,
//! }
//!
//! # #[tokio::main] async fn main() -> generic_dao::Result<()> {
//! # let db = Db::connect("sqlite::memory:").await?;
//! # db.execute_script("CREATE TABLE products (id INTEGER PRIMARY KEY, stock INTEGER, reserved INTEGER);
//! #     INSERT INTO products VALUES (1, 9, 2), (2, 3, 3)").await?;
//! let free = Product::STOCK - Product::RESERVED;
//! let state = expr::when(free.gt(0), "in stock").otherwise("sold out");
//! let rows = db.dao::<Product>().query().order_by(free.asc()).select((free, state)).all().await?;
//! assert_eq!(rows, [(0, "sold out".into()), (7, "in stock".into())]);
//! # Ok(()) }
//! ```

/// Gives columns and expressions the same methods. The first parameter is the untyped expression.
macro_rules! methods {
    ([$($bounds:tt)*] $(
        $(#[$doc:meta])*
        fn $name:ident $([$($generics:tt)*])? ($subject:ident $(, $argument:ident: $type:ty)*) -> $result:ty
        $(where [$($condition:tt)*])? $body:block
    )*) => {
        impl<E $($bounds)*, T> $crate::entity::Column<E, T> {$(
            $(#[$doc])*
            pub fn $name $(<$($generics)*>)? (self $(, $argument: $type)*) -> $result
            $(where $($condition)*)? {
                let $subject = $crate::sql::Expr::Column(self.index);
                $body
            }
        )*}

        #[allow(clippy::should_implement_trait, reason = "a comparison gives a filter, not a `bool`")]
        impl<E $($bounds)*, T> $crate::dao::expr::Expr<E, T> {$(
            $(#[$doc])*
            pub fn $name $(<$($generics)*>)? (&self $(, $argument: $type)*) -> $result
            $(where $($condition)*)? {
                let $subject = self.node.clone();
                $body
            }
        )*}
    };
}

mod aggregates;
mod argument;
mod arithmetic;
mod choice;
mod documents;
mod filters;
mod fragment;
mod functions;
mod operand;

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

pub(super) use aggregates::aggregate;
pub use aggregates::count;
pub use argument::{Argument, TextArgument};
pub use arithmetic::{Combines, Number, Term};
pub use choice::{Branch, When, when};
pub use documents::{JsonDocument, JsonValue};
pub use fragment::{Binding, sql};
pub use functions::Dated;
pub(super) use operand::Node;
pub use operand::{Computed, Expression, SameKind, Source, TextOperand};

use super::query::{Columns, Filter, Part, Parts, Reader, Sort};
use crate::entity::{Column, Entity, FieldType};
use crate::error::{Error, Result};
pub use crate::sql::Period;
use crate::sql::{Expr as Untyped, Op, SortTerm};
use crate::value::Field;
pub use crate::value::Given;

/// A value of type `T` for each row of entity `E`.
///
/// Building one never fails; a mistake is reported by the call that runs it. Its methods borrow it,
/// and all else takes it by value. Clones are cheap.
#[must_use = "an expression does nothing until a query uses it"]
pub struct Expr<E, T> {
    node: Untyped,
    name: Option<Arc<str>>,
    types: PhantomData<fn() -> (E, T)>,
}

impl<E, T> Expr<E, T> {
    pub(super) fn new(node: Untyped) -> Self {
        Self { node, name: None, types: PhantomData }
    }

    /// The same values, under this header in an export.
    pub fn named(self, header: impl AsRef<str>) -> Self {
        Self { name: Some(header.as_ref().into()), ..self }
    }
}

impl<E, T: Field> Expr<E, T> {
    /// `scale` is the number of a decimal's places, if all its values have the same.
    pub(super) fn computed(op: Op, scale: Option<u16>) -> Self {
        Self::new(Untyped::computed(op, FieldType::of::<T>(), scale))
    }

    fn refused(error: Error) -> Self {
        Self::computed(Op::Refused(error.into()), None)
    }
}

impl<E, T> Column<E, T> {
    /// The same values, under this header in an export.
    pub fn named(self, header: impl AsRef<str>) -> Expr<E, T> {
        Expr::from(self).named(header)
    }
}

impl<E> Filter<E> {
    /// Whether each row matches, under this header in an export.
    pub fn named(self, header: impl AsRef<str>) -> Expr<E, bool> {
        Expr::from(self).named(header)
    }
}

methods! {
    []
    /// Small values first, after the NULLs.
    fn asc(by) -> Sort<E> {
        Sort::new(vec![SortTerm { by, descending: false }])
    }

    /// Large values first, and NULLs last.
    fn desc(by) -> Sort<E> {
        Sort::new(vec![SortTerm { by, descending: true }])
    }
}

impl<E, T> From<Column<E, T>> for Expr<E, T> {
    fn from(column: Column<E, T>) -> Self {
        Self::new(Untyped::Column(column.__index()))
    }
}

/// Whether each row matches.
impl<E> From<Filter<E>> for Expr<E, bool> {
    fn from(filter: Filter<E>) -> Self {
        Self::new(filter.into_value())
    }
}

#[diagnostic::do_not_recommend]
impl<E, T: Field> Columns<E> for Expr<E, T> {
    type Output = T;

    fn add_to(self, parts: &mut Parts) {
        let value = Part::Value(self.node);
        parts.0.push(match self.name {
            Some(name) => Part::Named(name, vec![value].into()),
            None => value,
        });
    }

    #[inline]
    fn read_from(reader: &mut Reader<'_>) -> Result<T> {
        reader.value()
    }
}

impl<E, T> Clone for Expr<E, T> {
    fn clone(&self) -> Self {
        Self { node: self.node.clone(), name: self.name.clone(), types: PhantomData }
    }
}

/// Leaves the values out, as the log does.
impl<E: Entity, T> fmt::Debug for Expr<E, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Expr({})", self.node.describe(E::def()))
    }
}
