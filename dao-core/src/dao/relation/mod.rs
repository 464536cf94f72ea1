//! The constants that lead from the rows of one entity to those of another.
//!
//! A relation never repeats or drops a row of the query, so counts, pages and cursors stay right.
//! Soft-deleted rows are passed over, except a required parent.
//!
//! ```
//! use generic_dao::prelude::*;
//!
//! #[derive(GenericDao)]
//! #[dao(table = "authors", many(books = Book))]
//! struct Author {
//!     #[dao(id)]
//!     id: i64,
//!     name: String,
//! }
//!
//! #[derive(GenericDao)]
//! #[dao(table = "books")]
//! struct Book {
//!     #[dao(id)]
//!     id: i64,
//!     #[dao(references = Author, relation = author)]
//!     author_id: i64,
//!     title: String,
//! }
//!
//! # #[tokio::main] async fn main() -> generic_dao::Result<()> {
//! # let db = Db::connect("sqlite::memory:").await?;
//! # db.execute_script("CREATE TABLE authors (id INTEGER PRIMARY KEY, name TEXT);
//! #     CREATE TABLE books (id INTEGER PRIMARY KEY, author_id INTEGER, title TEXT);
//! #     INSERT INTO authors VALUES (1, 'Austen'); INSERT INTO books VALUES (1, 1, 'Emma')").await?;
//! let by_austen = db.dao::<Book>().filter(Book::AUTHOR.to(Author::NAME).eq("Austen"));
//! assert_eq!(by_austen.count().await?, 1);
//!
//! let (author, books): (Author, Vec<Book>) = db.dao::<Author>().query().with(Author::BOOKS).get(1).await?;
//! assert_eq!(books[0].title, "Emma");
//! # Ok(()) }
//! ```

/// Gives a relation the methods that say what is read of its rows.
macro_rules! selections {
    ($relation:ident) => {
        impl<E, R: Entity> $relation<E, R> {
            /// The same relation, read as a column or an expression of its rows, or a tuple.
            pub fn select<C: Columns<R>>(&self, columns: C) -> $relation<E, R, C::Output> {
                self.reading(Shape::of(columns))
            }

            /// The same relation, read as a projection.
            pub fn project<P: Projection<R>>(&self) -> $relation<E, R, P> {
                self.reading(P::selected().shape)
            }
        }

        impl<E, R, Out: Send + 'static> $relation<E, R, Out> {
            /// The same relation, with each of its rows paired with something more, as
            /// [`Query::with`](crate::Query::with) does.
            pub fn with<C: Columns<R>>(&self, more: C) -> $relation<E, R, (Out, C::Output)> {
                self.reading(self.shape.and::<Out, R, C>(more))
            }
        }

        impl<E, R, Out> Clone for $relation<E, R, Out> {
            fn clone(&self) -> Self {
                self.reading(self.shape.clone())
            }
        }

        impl<E, R, Out> std::fmt::Debug for $relation<E, R, Out> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let names = Vec::from_iter(self.route.hops().iter().map(|hop| hop.relation.name));
                write!(f, "{}({})", stringify!($relation), names.join("."))
            }
        }
    };
}

pub(super) mod declared;
mod many;
mod one;

use std::marker::PhantomData;

pub use many::Many;
pub use one::{Beyond, MaybeOne, One};

use crate::entity::EntityDef;
use crate::sql::Hop;

type Types<E, R, Out> = PhantomData<fn() -> (E, R, Out)>;

/// A relation, and the to-one relations that lead to the entity which has it.
#[derive(Clone)]
struct Route {
    via: Vec<Hop>,
    /// A constant cannot point into the descriptor, so it holds the position among its relations.
    owner: fn() -> &'static EntityDef,
    position: usize,
    with_deleted: bool,
}

impl Route {
    const fn new(owner: fn() -> &'static EntityDef, position: usize) -> Self {
        Self { via: Vec::new(), owner, position, with_deleted: false }
    }

    fn last(&self) -> Hop {
        Hop { relation: &(self.owner)().relations[self.position], with_deleted: self.with_deleted }
    }

    fn hops(&self) -> Vec<Hop> {
        self.via.iter().copied().chain([self.last()]).collect()
    }

    /// The entity that it leads from.
    fn start(&self) -> Option<fn() -> &'static EntityDef> {
        Some(self.via.first().map_or(self.owner, |hop| hop.relation.owner))
    }

    fn behind(self, hops: &[Hop]) -> Self {
        Self { via: [hops, &self.via].concat(), ..self }
    }
}
