//! One service, written once, over a view and two tables. One of the tables is cached, and the
//! service does not know.
//!
//! `cargo run --example generic_service`

mod cached;

use std::fmt::Debug;
use std::sync::Arc;

use cached::{Cache, Cached};
use generic_dao::prelude::*;
use generic_dao::{Column, Error, ErrorKind, Result};

#[derive(Debug, Clone, GenericDao)]
#[dao(table = "authors", order_column = "name")]
struct Author {
    #[dao(id)]
    id: i64,
    name: String,
}

#[derive(Debug, GenericDao)]
#[dao(table = "books", order_column = "title")]
struct Book {
    #[dao(id)]
    code: String,
    title: String,
    #[dao(references = Author)]
    author_id: i64,
}

#[derive(Debug, GenericDao)]
#[dao(table = "shelves", order_column = "books desc", view)]
struct Shelf {
    #[dao(id)]
    author_id: i64,
    author: String,
    books: i64,
}

const LIBRARY: &str = "
    CREATE TABLE authors (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
    CREATE TABLE books (code TEXT PRIMARY KEY, title TEXT NOT NULL, author_id INTEGER NOT NULL REFERENCES authors);
    CREATE VIEW shelves AS
        SELECT id AS author_id, name AS author, count(*) AS books
        FROM authors JOIN books ON author_id = id GROUP BY id;
    INSERT INTO authors VALUES (1, 'Émile Zola'), (2, 'Jane Austen'), (3, 'Emily Brontë');
    INSERT INTO books VALUES ('Z1', 'Germinal', 1), ('A1', 'Emma', 2), ('A2', 'Persuasion', 2),
        ('B1', 'Wuthering Heights', 3);";

/// Paged search and detail for any entity with a key.
struct Catalog<T: Keyed> {
    repository: Arc<dyn KeyedRepository<T>>,
    searched: Column<T, String>,
}

impl<T: Keyed> Catalog<T> {
    fn new(registry: &Registry, searched: Column<T, String>) -> Self {
        Self { repository: registry.keyed_repository(), searched }
    }

    async fn search(&self, text: &str, page: PageRequest) -> Result<Page<T>> {
        self.repository.page(self.searched.contains_ignore_case(text), page).await
    }

    async fn detail(&self, id: T::Key) -> Result<T> {
        let found = self.repository.find(id).await?;
        found.ok_or_else(|| Error::new(ErrorKind::NotFound, "the catalog has no such entry"))
    }
}

async fn browse<T: Keyed + Debug>(catalog: &Catalog<T>, text: &str, id: T::Key) -> Result<()> {
    let page = catalog.search(text, PageRequest::new(1, 2)).await?;
    println!("{:?} with {text:?}: page {} of {}", catalog.searched, page.number, page.total_pages);
    page.items.iter().for_each(|item| println!("  {item:?}"));
    println!("  detail: {:?}", catalog.detail(id).await?);
    Ok(())
}

#[tokio::main]
async fn main() -> Result<()> {
    let db = Db::connect("sqlite::memory:").await?;
    db.execute_script(LIBRARY).await?;

    let (mut registry, cache) = (Registry::new(&db)?, Cache::new());
    registry.replace::<Author, _>(move |dao| Cached::new(dao, &cache));

    let authors = Catalog::new(&registry, Author::NAME);
    browse(&authors, "mil", 2).await?;
    browse(&Catalog::new(&registry, Book::TITLE), "e", "A1".to_owned()).await?;
    browse(&Catalog::new(&registry, Shelf::AUTHOR), "", 2).await?;

    println!("The same author again:");
    let author = authors.detail(2).await?;

    let tx = db.begin().await?;
    let renamed = Author { name: "J. Austen".into(), ..author };
    registry.with_db(&tx).repository::<Author>().update(&renamed).await?;
    tx.commit().await?;
    println!("After a transaction renamed her: {:?}", authors.detail(2).await?);
    Ok(())
}
