//! Files that are packed with gzip or Zstandard.

use std::fs;
use std::io::{Read, Write};

use generic_dao::{Backend, Compression, Encoding, ErrorKind, Format};
use sha2::{Digest, Sha256};

use super::{Author, contents, empty_library, file, library, read, rows_of};
use crate::support::{TestDb, fails};

const KINDS: [(Compression, &str); 2] = [(Compression::Gzip, "gz"), (Compression::Zstd, "zst")];

pub fn packed(compression: Compression, bytes: &[u8]) -> Vec<u8> {
    if compression == Compression::Zstd {
        return zstd::encode_all(bytes, 1).unwrap();
    }
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn unpacked(compression: Compression, bytes: &[u8]) -> String {
    let mut text = String::new();
    match compression {
        Compression::Zstd => zstd::Decoder::new(bytes).unwrap().read_to_string(&mut text),
        _ => flate2::read::GzDecoder::new(bytes).read_to_string(&mut text),
    }
    .unwrap();
    text
}

on_all! {
    async fn a_packed_folder_has_the_plain_bytes_and_comes_back(db: TestDb) {
        let registry = library(&db, 5000).await;
        let (plain, rows) = (db.folder().join("plain"), rows_of::<Author>(&db).await);
        registry.export(&plain).await.unwrap();
        for (compression, extension) in KINDS {
            let out = db.folder().join(extension);
            let report = registry.export(&out).compression(compression).await.unwrap();
            let stored = fs::read(out.join(format!("author.csv.{extension}"))).unwrap();
            assert!(unpacked(compression, &stored) == read(plain.join("author.csv")));
            assert_eq!(report.files()[1].bytes, stored.len() as u64);

            let manifest: serde_json::Value = serde_json::from_str(&read(out.join("manifest.json"))).unwrap();
            assert_eq!(manifest["version"], 2);
            assert_eq!(manifest["options"]["compression"], compression.to_string());
            assert_eq!(manifest["files"][1]["sha256"], format!("{:x}", Sha256::digest(&stored)));
            let first = contents(&out);
            registry.export(&out).compression(compression).await.unwrap();
            assert!(contents(&out) == first, "equal rows give an equal folder");

            for _ in ["with the manifest", "without it"] {
                db.run("DELETE FROM articles; DELETE FROM authors").await;
                assert_eq!(registry.import(&out).await.unwrap().rows(), 10_000);
                assert!(rows_of::<Author>(&db).await == rows);
                let _ = fs::remove_file(out.join("manifest.json"));
            }
        }
    }
}

#[tokio::test]
async fn a_single_file_goes_by_its_name_unless_the_format_is_set() {
    let db = TestDb::new(Backend::Sqlite).await;
    library(&db, 1).await;
    let (authors, csv) = (db.dao::<Author>(), "id,name,email\n1,Anon,\n");
    for (compression, extension) in KINDS {
        let json = "{\"id\":1,\"name\":\"Anon\",\"email\":null}\n";
        for (name, text) in [("a.csv", csv), ("a.TSV", &csv.replace(',', "\t")), ("a.jsonl", json)]
        {
            let path = db.folder().join(format!("{name}.{extension}"));
            authors.export(&path).await.unwrap();
            assert_eq!(unpacked(compression, &fs::read(&path).unwrap()), text);
            authors.export(&path).format(Format::Csv).await.unwrap();
            assert_eq!(read(&path), csv);
        }
        let mut written = Vec::new();
        authors.export_to(&mut written).compression(compression).await.unwrap();
        assert_eq!(unpacked(compression, &written), csv);
    }
    for name in ["a.gz", "a.xlsx.gz", "a.parquet.zst"] {
        fails(authors.export(db.folder().join(name)).await, ErrorKind::Input, &[name, "`format`"]);
    }
    let workbook = authors.export(db.folder().join("a.xlsx")).compression(Compression::Gzip);
    fails(workbook.await, ErrorKind::Input, &["packed already"]);
}

#[tokio::test]
async fn import_goes_by_the_content() {
    let db = TestDb::new(Backend::Sqlite).await;
    empty_library(&db).await;
    let (authors, text) = (db.dao::<Author>(), b"Our authors\r\nName;ID\r\nZo\xeb;7\r\n");
    for (compression, extension) in KINDS {
        let in_two = [packed(compression, &text[..20]), packed(compression, &text[20..])].concat();
        for (name, bytes) in [
            ("a.csv", packed(compression, text)),
            (&format!("a.csv.{extension}"), in_two),
            (&format!("a.csv.{extension}"), text.to_vec()),
        ] {
            let report = authors.import(file(&db, name, bytes)).upsert().await.unwrap();
            assert_eq!(report.files()[0].encoding, Encoding::WINDOWS_1252);
            assert_eq!(rows_of::<Author>(&db).await, "7,Zoë,\n");
        }
        let bad = file(&db, "bad.csv", packed(compression, b"id,name\n1,Al\nx,Bo\n"));
        fails(authors.import(bad).await, ErrorKind::Input, &["bad.csv, line 3, column `id`"]);
    }
}

#[tokio::test]
async fn a_folder_without_a_manifest_prefers_plain_text() {
    let db = TestDb::new(Backend::Sqlite).await;
    let authors = empty_library(&db).await.only(["author"]).unwrap();
    file(&db, "in/author.csv.gz", packed(Compression::Gzip, b"id,name\n1,Old\n"));
    file(&db, "in/author.json", r#"[{"id": 1, "name": "Other"}]"#);
    let folder = db.folder().join("in");
    fails(authors.import(&folder).await, ErrorKind::Input, &["both author.csv.gz and author.json"]);
    file(&db, "in/author.csv", "id,name\n1,New\n");
    authors.import(&folder).await.unwrap();
    assert_eq!(rows_of::<Author>(&db).await, "1,New,\n");
}
