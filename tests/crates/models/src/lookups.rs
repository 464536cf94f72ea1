//! The macros for queries, beside items that shadow what generated code might be tempted to name.

use store::{Cursor, DaoFilter, DaoProjection, Error, Page, PageRequest, RowStream, Sort, Window};

use crate::{Author, AuthorId, Book};

/// Not the standard library's.
#[derive(Debug)]
pub struct Box;

/// Not the standard library's.
pub trait Future {}

/// Not the standard library's.
pub trait Send {}

/// Hides the one with two parameters.
pub type Result<T> = core::result::Result<T, Error>;

/// A projection of an entity.
#[derive(Debug, DaoProjection)]
#[dao(crate = "store", entity = Author)]
pub struct Byline {
    /// The name on the cover.
    #[dao(field = name)]
    pub row: String,
    /// Filled in later.
    #[dao(skip)]
    #[deprecated = "no longer shown"]
    pub rank: u8,
}

/// A projection of no entity.
#[derive(Debug, DaoProjection)]
#[dao(crate = "store")]
pub struct Output {
    /// Who wrote them.
    pub author: AuthorId,
    /// How many.
    pub count: u64,
}

/// A search form.
#[derive(Debug, DaoFilter)]
#[dao(crate = "store", entity = Book)]
pub struct BookSearch<'a> {
    /// The start of the key.
    #[dao(op = "starts_with")]
    pub isbn: Option<&'a str>,
    /// Whether it has no place.
    #[dao(field = shelf, op = "is_null")]
    pub lost: Option<bool>,
}

/// Every kind of method.
#[store::queries(Author, crate = "store")]
pub trait AuthorQueries {
    /// One or none.
    async fn find_by_name(&self, name: &str) -> Result<Option<Author>>;

    /// A page.
    async fn find_all(&self, sort: Sort<Author>, page: PageRequest) -> Result<Page<Byline>>;

    /// A window.
    async fn find_by_featured_is_false(
        &self,
        size: u64,
        from: Option<Cursor>,
    ) -> Result<Window<Author>>;

    /// A stream.
    fn find_first5_order_by_name_desc(&self) -> RowStream<Author>;

    /// A number.
    async fn count_by_id_in(&self, ids: &[AuthorId]) -> Result<u64>;

    /// Named SQL.
    #[sql("SELECT author, count(*) AS count FROM books GROUP BY author HAVING count(*) > :sql")]
    async fn prolific(&self, sql: u64) -> Result<Vec<Output>>;
}

/// Has a fake.
#[store::queries(Book, crate = "store")]
pub trait Stock {
    /// Whether it is there.
    async fn exists_by_isbn(&self, isbn: &str) -> Result<bool>;

    /// A method with a body.
    async fn lacks(&self, isbn: &str) -> Result<bool> {
        Ok(!self.exists_by_isbn(isbn).await?)
    }
}

/// The fake.
#[derive(Debug)]
pub struct Everything;

#[store::queries]
impl Stock for Everything {
    async fn exists_by_isbn(&self, isbn: &str) -> Result<bool> {
        Ok(!isbn.is_empty())
    }
}
