//! The csv-spectrum files give the rows that come with them.

use std::fs;

use generic_dao::prelude::*;
use generic_dao::{Backend, Format};
use serde_json::Value;

use crate::support::{TestDb, sample};

/// Every column that any of the files has.
#[derive(GenericDao)]
#[dao(table = "spectrum", no_register)]
struct Spectrum {
    #[dao(id, generated, file(skip))]
    line: i64,
    a: Option<String>,
    b: Option<String>,
    c: Option<String>,
    key: Option<String>,
    val: Option<String>,
    first: Option<String>,
    last: Option<String>,
    address: Option<String>,
    city: Option<String>,
    zip: Option<String>,
}

#[tokio::test]
#[ignore = "needs the sample data"]
async fn each_file_gives_its_rows() {
    let db = TestDb::new(Backend::Sqlite).await;
    db.run("CREATE TABLE spectrum (line {id}, a, b, c, key, val, first, last, address, city, zip)")
        .await;
    let files: Vec<_> = fs::read_dir(sample("csv-spectrum/csvs"))
        .unwrap()
        .map(|file| file.unwrap().path())
        .collect();
    assert_eq!(files.len(), 11);
    for file in files {
        db.run("DELETE FROM spectrum").await;
        db.dao::<Spectrum>().import(&file).await.unwrap();
        let mut json = Vec::new();
        db.dao::<Spectrum>().export_to(&mut json).format(Format::JsonLines).await.unwrap();
        let rows = serde_json::Deserializer::from_slice(&json).into_iter::<Value>().map(|row| {
            let mut row = row.unwrap();
            row.as_object_mut().unwrap().retain(|_, value| !value.is_null());
            row
        });
        let expected =
            sample("csv-spectrum/json").join(file.with_extension("json").file_name().unwrap());
        let expected: Value = serde_json::from_slice(&fs::read(expected).unwrap()).unwrap();
        assert_eq!(Value::Array(rows.collect()), expected, "{}", file.display());
    }
}
