//! Packed files, Parquet and workbooks that are cut short, changed or something else.

use std::fs;

use generic_dao::{Backend, ErrorKind};

use super::{Author, file, library, rows_of};
use crate::support::{TestDb, fails};

const NAMES: [&str; 5] = ["a.csv.gz", "a.jsonl.gz", "a.csv.zst", "a.parquet", "a.xlsx"];

/// The rows and each file of them, with the table left empty.
async fn exported(db: &TestDb) -> (String, Vec<(&'static str, Vec<u8>)>) {
    library(db, 20).await;
    db.run("UPDATE authors SET email = 'a' || id || '@example.com' WHERE id % 3 > 0").await;
    let mut files = Vec::new();
    for name in NAMES {
        db.dao::<Author>().export(db.folder().join(name)).await.unwrap();
        files.push((name, fs::read(db.folder().join(name)).unwrap()));
    }
    let rows = rows_of::<Author>(db).await;
    db.run("DELETE FROM articles; DELETE FROM authors").await;
    (rows, files)
}

#[tokio::test]
async fn a_file_that_is_cut_short_loads_nothing() {
    let db = TestDb::new(Backend::Sqlite).await;
    for (name, whole) in exported(&db).await.1 {
        let import = |length: usize| db.dao::<Author>().import(file(&db, name, &whole[..length]));
        fails(import(0).await, ErrorKind::Input, &[name, "empty"]);
        for length in (4..whole.len()).step_by(whole.len() / 40).chain([whole.len() - 1]) {
            fails(import(length).await, ErrorKind::Input, &[name, "damaged or cut short"]);
        }
    }
    assert_eq!(db.dao::<Author>().count().await.unwrap(), 0);
}

#[tokio::test]
async fn a_changed_byte_is_an_error_or_harmless() {
    let db = TestDb::new(Backend::Sqlite).await;
    let (rows, files) = exported(&db).await;
    for (name, whole) in files {
        let mut refused = 0;
        for position in (0..whole.len()).step_by(1 + whole.len() / 200) {
            let mut changed = whole.clone();
            changed[position] ^= [0x01, 0x80, 0xff][position % 3];
            let transaction = db.begin().await.unwrap();
            match transaction.dao::<Author>().import(file(&db, name, changed)).await {
                Err(error) => {
                    assert!(error.to_string().contains(name), "byte {position}: {error}");
                    refused += 1;
                }
                // Our pages have no checksum, so only a manifest notices a value that was changed.
                Ok(report) if name == "a.parquet" => assert_eq!(report.rows(), 20),
                Ok(_) => assert_eq!(
                    rows_of::<Author>(&transaction).await,
                    rows,
                    "{name}, byte {position}"
                ),
            }
            transaction.rollback().await.unwrap();
        }
        assert!(refused > 20, "{name}: {refused}");
    }
}

#[tokio::test]
async fn a_file_of_another_kind_is_named_for_what_it_is() {
    let db = TestDb::new(Backend::Sqlite).await;
    let files = exported(&db).await.1;
    let empty_archive = [&b"PK\x05\x06"[..], &[0; 18]].concat();
    for (name, bytes, what) in [
        ("b.xlsx", &b"id,name\n"[..], "not an xlsx workbook"),
        ("b.xlsx", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "a password, or the old format"),
        ("b.xlsx", &empty_archive, "a ZIP archive, but not"),
        ("b.parquet", b"id,name\n", "not a Parquet file"),
        ("b.csv", &files[3].1, "is Parquet"),
        ("b.csv", &files[4].1, "a workbook"),
    ] {
        fails(
            db.dao::<Author>().import(file(&db, name, bytes)).await,
            ErrorKind::Input,
            &[name, what],
        );
    }
}
