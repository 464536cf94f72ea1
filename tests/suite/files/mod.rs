//! Export and import.

mod compression;
mod damage;
mod export;
mod faults;
mod folders;
mod formats;
mod import;
mod jobs;
mod json_array;
mod parquet;
mod python;
mod round_trip;
mod sheets;
mod spellings;
mod workbooks;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use generic_dao::prelude::*;

use crate::support::TestDb;

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "authors", no_register)]
struct Author {
    #[dao(id, generated)]
    id: i64,
    #[dao(file(width = 12))]
    name: String,
    #[dao(file(width = 16))]
    email: Option<String>,
}

/// Its file sorts before its parent's, and only the database knows of the foreign key.
#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "articles", no_register)]
struct Article {
    #[dao(id)]
    id: i64,
    author_id: i64,
}

async fn empty_library(db: &TestDb) -> Registry {
    db.run(
        "CREATE TABLE authors (id {id}, name {text} NOT NULL, email {text} UNIQUE);
         CREATE TABLE articles (id INTEGER PRIMARY KEY, author_id BIGINT NOT NULL,
             FOREIGN KEY (author_id) REFERENCES authors (id))",
    )
    .await;
    Registry::builder().register::<Author>().register::<Article>().build(db).unwrap()
}

/// Authors 1 to `count`, with one article each.
async fn library(db: &TestDb, count: u32) -> Registry {
    let registry = empty_library(db).await;
    db.run(&format!(
        "INSERT INTO authors (id, name) SELECT n, 'Anon' FROM {};
         INSERT INTO articles SELECT id, id FROM authors",
        db.series(count)
    ))
    .await;
    registry
}

/// A file in the test's folder.
fn file(db: &TestDb, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
    let path = db.folder().join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, content).unwrap();
    path
}

/// An entity's rows as clean CSV, without the header.
async fn rows_of<T: Entity>(db: &Db) -> String {
    let mut csv = Vec::new();
    db.dao::<T>().export_to(&mut csv).header(false).exact().await.unwrap();
    String::from_utf8(csv).unwrap()
}

fn read(file: impl AsRef<Path>) -> String {
    fs::read_to_string(file).unwrap()
}

/// Every entry of a folder, hidden ones too, with its bytes if it is a file.
pub fn contents(folder: &Path) -> BTreeMap<String, Option<Vec<u8>>> {
    let entry = |entry: std::io::Result<fs::DirEntry>| {
        let entry = entry.unwrap();
        (entry.file_name().into_string().unwrap(), fs::read(entry.path()).ok())
    };
    fs::read_dir(folder).unwrap().map(entry).collect()
}
