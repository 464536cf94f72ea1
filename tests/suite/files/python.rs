//! pyarrow and openpyxl read our files, and we read theirs. `python.py` has their side.

use std::process::Command;

use chrono::{NaiveDate, NaiveDateTime};
use generic_dao::prelude::*;
use generic_dao::{Backend, Compression, ErrorKind};
use rust_decimal::Decimal;

use super::round_trip::{Everything, create};
use super::{file, rows_of};
use crate::support::{TestDb, fails};

const HEADER: &str = "id,flag,tiny,small,big,byte,word,long,huge,narrow,wide,money,letter,text,bytes,mood,\
    uuid,day,clock,local,instant,time_day,time_instant,jiff_local,jiff_instant,document,typed,list\n";
/// The same rows as in `python.py`.
const ROWS: &str = "1,true,-128,-2,-9223372036854775808,255,65535,4294967295,3,0.1,1e300,-1234.500,é,=1+1,+/8=,\
    =cross,00000000-0000-0000-0000-0000000000ff,2024-02-29,01:02:03.000400,2021-01-01T12:30:00,\
    2021-01-01T00:00:00.500000Z,1850-12-31,2000-01-01T12:00:00Z,1969-12-31T23:59:59.999999,\
    2000-01-01T12:00:00Z,\"{\"\"a\"\":null}\",\"[1,false]\",\"[\"\"x\"\",null]\"\n\
    2,,0,0,,0,0,0,0,0,,,,,,,00000000-0000-0000-0000-000000000000,,00:00:00,2021-01-01T00:00:00,\
    2021-01-01T00:00:00Z,2000-01-01,2000-01-01T00:00:00Z,2000-01-01T00:00:00,2000-01-01T00:00:00Z,,,[]\n";

#[derive(GenericDao)]
#[dao(table = "readings", no_register)]
struct Reading {
    #[dao(id)]
    id: u64,
    label: Option<String>,
    amount: Option<Decimal>,
    day: Option<NaiveDate>,
    at: Option<NaiveDateTime>,
    counts: Option<Vec<i32>>,
}

/// Runs a function of `python.py` in the test's folder.
fn python(db: &TestDb, function: &str) {
    let program = std::env::var_os("GENERIC_DAO_PYTHON").unwrap_or("python3".into());
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/files/python.py");
    let output =
        Command::new(program).args([script, function]).current_dir(db.folder()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

async fn everything() -> (TestDb, Dao<Everything>) {
    let db = TestDb::new(Backend::Sqlite).await;
    let dao = create(&db).await;
    dao.import(file(&db, "rows.csv", [HEADER, ROWS].concat())).exact().await.unwrap();
    (db, dao)
}

/// Each of these files, which `function` writes, must give these rows or an error with this text.
async fn read_theirs(function: &str, files: &[(&str, Result<&str, &str>)]) {
    let db = TestDb::new(Backend::Sqlite).await;
    db.run("CREATE TABLE readings (id INTEGER PRIMARY KEY, label, amount TEXT, day, at, counts)")
        .await;
    python(&db, function);
    for (name, expected) in files {
        let outcome = db.dao::<Reading>().import(db.folder().join(name)).await;
        match expected {
            Ok(rows) => {
                outcome.unwrap();
                assert_eq!(rows_of::<Reading>(&db).await, *rows, "{name}");
            }
            Err(message) => drop(fails(outcome, ErrorKind::Input, &[name, message])),
        }
        db.run("DELETE FROM readings").await;
    }
}

#[tokio::test]
#[ignore = "needs Python with pyarrow"]
async fn pyarrow_reads_every_type_and_writes_it_back() {
    let (db, dao) = everything().await;
    dao.export(db.folder().join("snappy.parquet")).await.unwrap();
    for compression in [Compression::Gzip, Compression::Zstd] {
        dao.export(db.folder().join(format!("{compression}.parquet")))
            .compression(compression)
            .await
            .unwrap();
    }
    python(&db, "read_our_parquet");
    db.run("DELETE FROM everything").await;
    dao.import(db.folder().join("theirs.parquet")).await.unwrap();
    assert_eq!(rows_of::<Everything>(&db).await, ROWS);
}

#[tokio::test]
#[ignore = "needs Python with openpyxl"]
async fn openpyxl_reads_every_type_and_saves_it_again() {
    let (db, dao) = everything().await;
    dao.export(db.folder().join("ours.xlsx")).await.unwrap();
    python(&db, "read_our_workbook");
    db.run("DELETE FROM everything").await;
    dao.import(db.folder().join("theirs.xlsx")).await.unwrap();
    assert_eq!(rows_of::<Everything>(&db).await, ROWS);
}

#[tokio::test]
#[ignore = "needs Python with pyarrow"]
async fn we_read_what_pyarrow_writes() {
    let rows = Ok(
        "1,é,-12.5,1850-01-02,2024-02-29T01:02:03.004000,\"[1,2]\"\n2,,,,,\n3,\"\",0.01,1970-01-01,1969-12-31T23:59:59,[]\n",
    );
    let alike =
        ["default", "plain", "gzip", "zstd", "lz4", "int96", "version-2", "other-types", "text"];
    let names = alike.map(|name| format!("{name}.parquet"));
    let mut files = Vec::from_iter(names.iter().map(|name| (name.as_str(), rows)));
    files.extend([
        ("nanoseconds.parquet", Err("row 2, column `at` (\"1001\"): it has nanoseconds")),
        ("far.parquet", Err("outside the years")),
        ("numbered-days.parquet", Err("row 1, column `day` (\"19782\")")),
        ("negative.parquet", Err("row 2, column `id` (\"-1\")")),
        ("struct.parquet", Err("the column `label` has structs")),
        ("lists.parquet", Err("the column `counts` has structs, maps or lists of lists")),
        ("brotli.parquet", Err("Brotli")),
        ("checksum.parquet", Err("damaged")),
    ]);
    read_theirs("write_parquet", &files).await;
}

#[tokio::test]
#[ignore = "needs Python with openpyxl"]
async fn we_read_what_openpyxl_writes() {
    let rows = Ok("1,é,-12.5,2024-02-29,2024-02-29T01:02:03.004000,\"[1,2]\"\n2,,,,,\n");
    let files = [
        ("1900.xlsx", rows),
        ("1904.xlsx", rows),
        ("iso.xlsx", rows),
        ("formula.xlsx", Err("row 2, column `amount` (\"\"): the formula has no stored value")),
        ("huge-cell.xlsx", Err("`max_record_bytes`")),
    ];
    read_theirs("write_workbooks", &files).await;
}
