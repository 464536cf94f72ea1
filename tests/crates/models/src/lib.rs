//! That this crate builds, and passes clippy, shows that generated code raises none of these lints.

#![forbid(unsafe_code, dead_code, missing_docs)]
#![deny(warnings, rust_2018_idioms, unreachable_pub, unused_qualifications, unused_results)]
#![deny(missing_debug_implementations, trivial_casts, trivial_numeric_casts)]
#![deny(clippy::pedantic, clippy::nursery)]

pub mod lookups;

use store::{Column, DaoValue, GenericDao};

/// A newtype.
#[derive(Debug, Clone, Copy, PartialEq, Eq, DaoValue)]
#[dao(crate = "store")]
pub struct AuthorId(pub i64);

/// An enum stored by name.
#[derive(Debug, PartialEq, Eq, DaoValue)]
#[dao(crate = "store", rename_all = "snake_case")]
pub enum Binding {
    /// Boards.
    HardCover,
    /// Card.
    Paperback,
}

/// An enum stored as a number.
#[derive(Debug, PartialEq, Eq, DaoValue)]
#[dao(crate = "store", repr = "int")]
#[repr(u8)]
pub enum Shelf {
    /// Within reach.
    Low = 1,
    /// Needs a ladder.
    High = 200,
}

/// A public newtype around a private type.
#[derive(Debug, DaoValue)]
#[dao(crate = "store")]
pub struct Token(Secret);

#[derive(Debug, DaoValue)]
#[dao(crate = "store")]
struct Secret {
    text: String,
}

/// An entity with an insert struct, and a private field of a private type.
#[derive(Debug, GenericDao)]
#[dao(crate = "store", table = "authors", new(derive(Debug)))]
pub struct Author {
    /// The key.
    #[dao(id, generated)]
    pub id: AuthorId,
    /// The name on the cover.
    #[dao(len = 80, unique, file(header = "Author", width = 80))]
    pub name: String,
    /// Whether this is the author of the month.
    #[dao(exclusive)]
    pub featured: bool,
    #[dao(version)]
    version: u32,
    password: Option<Secret>,
}

/// An entity that is its own insert struct.
#[derive(Debug, PartialEq, Eq, GenericDao)]
#[dao(crate = "store", table = "books", order_column = "isbn desc")]
pub struct Book {
    /// The key.
    #[dao(id)]
    pub isbn: String,
    /// Who wrote it.
    #[dao(references = Author, index)]
    pub author: AuthorId,
    /// How it is bound.
    pub binding: Binding,
    /// Where it stands.
    pub shelf: Option<Shelf>,
}

/// Keeps `Column` in scope, which makes a longer path to it an unused qualification.
pub const BOOK_KEY: Column<Book, String> = Book::ISBN;

/// Neither its constants nor its insert struct are used.
#[derive(GenericDao)]
#[dao(crate = "store", table = "loans")]
pub(crate) struct Loan {
    #[dao(id, generated)]
    pub(crate) id: i64,
    pub(crate) reader: String,
    #[deprecated = "no longer charged"]
    fee: i32,
}
