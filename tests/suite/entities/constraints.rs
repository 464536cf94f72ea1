//! Constraints and indexes over several columns, and `on_delete`, as the database enforces them.

use generic_dao::prelude::*;
use generic_dao::{DaoExt, ErrorKind};

use super::create;
use crate::support::{TestDb, fails};

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "shelves", no_register)]
pub struct Shelf {
    #[dao(id, len = 10)]
    room: String,
    #[dao(id)]
    number: i32,
}

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "owners", no_register)]
pub struct Owner {
    #[dao(id)]
    id: i64,
}

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "books", no_register, unique(owner_id, title), index(title, year desc))]
#[dao(check(
    printed = "year >= 1450 -- or so",
    few(postgres = "copies < 5", sqlite = "copies < 5", mysql = "copies < 5")
))]
#[dao(references(Shelf, by = [room, shelf], on_delete = "set_null"))]
pub struct Book {
    #[dao(id, generated)]
    id: i64,
    #[dao(references = Owner, on_delete = "cascade")]
    owner_id: i64,
    #[dao(references = Owner, on_delete = "restrict")]
    lender_id: Option<i64>,
    title: String,
    year: Option<i32>,
    copies: i32,
    shelf: Option<i32>,
    room: Option<String>,
}

/// Too wide for an index of MySQL.
#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "pages", no_register, unique(site, path), index(path desc, site), index(body))]
struct WebPage {
    #[dao(id, generated)]
    id: i64,
    #[dao(len = 300)]
    site: String,
    #[dao(len = 2000)]
    path: String,
    #[dao(sql_type(mysql = "LONGTEXT"))]
    body: String,
}

fn book(owner_id: i64, title: &str) -> NewBook {
    let (shelf, room) = (Some(1), Some("attic".into()));
    NewBook { owner_id, lender_id: None, title: title.into(), year: None, copies: 1, shelf, room }
}

async fn library(db: &TestDb) -> Dao<Book> {
    create(registry!(db; Book, Owner, Shelf)).await;
    db.run("INSERT INTO owners VALUES (1), (2), (3); INSERT INTO shelves VALUES ('attic', 1), ('hall', 2)").await;
    db.dao()
}

on_all! {
    async fn a_broken_constraint_names_its_fields(db: TestDb) {
        let books = library(&db).await;
        books.insert_many(&[book(1, "Emma"), book(2, "Emma")]).await.unwrap();
        let cases = [
            (book(1, "Emma"), ErrorKind::UniqueViolation, &["owner_id", "title"][..]),
            (NewBook { year: Some(1), ..book(1, "Old") }, ErrorKind::CheckViolation, &["year"]),
            (NewBook { copies: 5, ..book(1, "Many") }, ErrorKind::CheckViolation, &["copies"]),
            (NewBook { shelf: Some(2), ..book(1, "Lost") }, ErrorKind::ForeignKeyViolation, &["room", "shelf"]),
        ];
        for (new, kind, expected) in cases {
            let tx = db.begin().await.unwrap();
            let inside = fails(tx.dao::<Book>().insert(&new).await, kind, &[]);
            tx.rollback().await.unwrap();
            for error in [inside, fails(books.insert(&new).await, kind, &[])] {
                let mut fields = error.fields().to_vec();
                fields.sort();
                assert_eq!(fields, expected, "{error}");
            }
        }
        let changed = books.upsert_by_columns((Book::OWNER_ID, Book::TITLE), &NewBook { copies: 3, ..book(2, "Emma") }).await;
        assert_eq!(changed.map(|it| (it.id, it.copies)).unwrap(), (2, 3));
        assert_eq!(books.upsert_by_columns((Book::OWNER_ID, Book::TITLE), &book(3, "Emma")).await.unwrap().owner_id, 3);
        assert_eq!(books.count().await.unwrap(), 3);
    }

    async fn a_delete_reaches_the_children_as_declared(db: TestDb) {
        let (books, owners) = (library(&db).await, db.dao::<Owner>());
        books.insert_many(&[book(1, "Emma"), NewBook { lender_id: Some(3), ..book(2, "Kim") }]).await.unwrap();
        fails(owners.delete(3).await, ErrorKind::ForeignKeyViolation, &[]);
        assert!(owners.delete(1).await.unwrap());
        assert!(db.dao::<Shelf>().delete(("attic", 1)).await.unwrap());
        let left = books.query().select((Book::TITLE, Book::ROOM, Book::SHELF)).all().await.unwrap();
        assert_eq!(left, [("Kim".to_owned(), None, None)]);
    }

    async fn a_folder_is_imported_parents_first(db: TestDb) {
        let books = library(&db).await;
        let stored = books.insert_many_returning(&[book(1, "Emma")]).await.unwrap();
        let (registry, folder) = (registry!(db; Book, Owner, Shelf), db.folder().join("out"));
        registry.export(&folder).await.unwrap();
        db.run("DELETE FROM books; DELETE FROM owners; DELETE FROM shelves").await;
        registry.import(&folder).await.unwrap();
        assert_eq!(books.all().await.unwrap(), stored);
        assert!(registry.diagram().contains(r#""shelf" |o--o{ "book" : "room, shelf""#), "{}", registry.diagram());
    }

    async fn long_text_is_unique_to_its_last_letter(db: TestDb) {
        create(registry!(db; WebPage)).await;
        let page = |end: &str| NewWebPage { site: "s".repeat(300), path: "p".repeat(1999) + end, body: "b".repeat(900) };
        let pages = db.dao::<WebPage>();
        pages.insert_many(&[page("a"), page("b")]).await.unwrap();
        fails(pages.insert(&page("b")).await, ErrorKind::UniqueViolation, &[]);
    }
}
