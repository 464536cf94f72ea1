//! Public sample databases, exported and compared with what each database's own client reads.

mod chinook_entities;
mod client;
mod northwind_entities;
mod spectrum;

use std::fs;
use std::path::Path;

use base64::Engine;
use generic_dao::{Backend, DynDao, Format, Registry, ValueKind};

use self::client::Rows;
use crate::files::contents;
use crate::support::TestDb;

/// One spelling for what the clients and the files spell differently.
fn comparable(kind: ValueKind, text: &str) -> String {
    match (kind, text) {
        (ValueKind::Bool, "1") => "true".into(),
        (ValueKind::Bool, "0") => "false".into(),
        // The SQLite shell prints only 15 digits.
        (ValueKind::F64, _) => format!("{:.12e}", text.parse::<f64>().unwrap()),
        (ValueKind::Decimal, _) => {
            text.parse::<rust_decimal::Decimal>().unwrap().normalize().to_string()
        }
        (ValueKind::DateTime, _) if text.len() == 10 => format!("{text}T00:00:00"),
        (ValueKind::DateTime, _) => text.trim_end_matches(".000").replace(' ', "T"),
        _ => text.into(),
    }
}

/// The order of a view's ties is the library's own, so rows are compared as a multiset.
fn sorted(dao: &DynDao, mut rows: Rows, is_export: bool) -> Rows {
    for row in &mut rows {
        assert_eq!(row.len(), dao.columns().len(), "{}", dao.name());
        for (cell, column) in row.iter_mut().zip(dao.columns()) {
            *cell = cell.take().map(|text| match column.kind {
                ValueKind::Bytes if is_export => {
                    let bytes = base64::engine::general_purpose::STANDARD.decode(text).unwrap();
                    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
                }
                kind => comparable(kind, &text),
            });
        }
    }
    rows.sort();
    rows
}

fn csv_rows(file: &Path) -> Rows {
    let row = |record: csv::Result<csv::StringRecord>| {
        record.unwrap().iter().map(|cell| (!cell.is_empty()).then(|| cell.into())).collect()
    };
    csv::Reader::from_path(file).unwrap().records().map(row).collect()
}

fn json_rows(dao: &DynDao, file: &Path) -> Rows {
    let row = |line: &str| {
        let object: serde_json::Value = serde_json::from_str(line).unwrap();
        let cell = |column: &generic_dao::ColumnInfo| match object.get(column.name).unwrap() {
            serde_json::Value::Null => None,
            serde_json::Value::String(text) => Some(text.clone()),
            other => Some(other.to_string()),
        };
        dao.columns().iter().map(cell).collect()
    };
    fs::read_to_string(file).unwrap().lines().map(row).collect()
}

/// Returns the number of rows.
async fn exports_what_the_client_reads(db: &TestDb, registry: &Registry) -> u64 {
    let mut tables: Vec<_> = registry.iter().map(|dao| dao.table().to_owned()).collect();
    tables.sort();
    assert_eq!(tables, client::tables(db));

    let (csv, json) = (db.folder().join("csv"), db.folder().join("json"));
    let report = registry.export(&csv).exact().await.unwrap();
    registry.export(&json).format(Format::JsonLines).await.unwrap();
    for dao in registry.iter() {
        let name = dao.name();
        let mut expected = sorted(&dao, client::rows(db, &dao), false);
        let exported = json_rows(&dao, &json.join(format!("{name}.jsonl")));
        assert_same(name, &sorted(&dao, exported, true), &expected);

        // The `csv` crate does not tell NULL from the empty string.
        expected.iter_mut().flatten().for_each(|cell| drop(cell.take_if(|text| text.is_empty())));
        expected.sort();
        let exported = csv_rows(&csv.join(format!("{name}.csv")));
        assert_same(name, &sorted(&dao, exported, true), &expected);
    }
    report.rows()
}

fn assert_same(name: &str, exported: &Rows, expected: &Rows) {
    assert_eq!(exported.len(), expected.len(), "{name}");
    for (exported, expected) in exported.iter().zip(expected) {
        assert_eq!(exported, expected, "{name}");
    }
}

async fn chinook(backend: Backend) {
    let db = TestDb::chinook(backend).await;
    let registry = match backend {
        Backend::Postgres => chinook_entities::snake_case::registry(&db),
        _ => chinook_entities::pascal_case::registry(&db),
    };
    assert_eq!(exports_what_the_client_reads(&db, &registry).await, 15_607);
}

#[tokio::test]
#[ignore = "needs the sample data and the sqlite3 shell"]
async fn chinook_on_sqlite() {
    chinook(Backend::Sqlite).await;
}

#[tokio::test]
#[ignore = "needs the sample data, a PostgreSQL server and psql"]
async fn chinook_on_postgres() {
    chinook(Backend::Postgres).await;
}

#[tokio::test]
#[ignore = "needs the sample data, a MariaDB or MySQL server and its client"]
async fn chinook_on_mysql() {
    chinook(Backend::MySql).await;
}

#[tokio::test]
#[ignore = "needs the sample data, and a PostgreSQL and a MariaDB or MySQL server"]
async fn chinook_goes_through_every_database_unchanged() {
    let source = TestDb::chinook(Backend::Sqlite).await;
    let registry = chinook_entities::pascal_case::registry(&source);
    for format in [Format::Csv, Format::JsonLines] {
        let first = source.folder().join(format.to_string());
        registry.export(&first).format(format).await.unwrap();
        let mut last = first.clone();
        for backend in [Backend::Postgres, Backend::MySql, Backend::Sqlite] {
            let db = TestDb::new(backend).await;
            let registry = registry.with_db(&db);
            registry.create_tables().await.unwrap();
            assert_eq!(registry.import(&last).await.unwrap().rows(), 15_607);
            last = source.folder().join(format!("{format}-from-{backend}"));
            registry.export(&last).format(format).await.unwrap();
            assert!(contents(&last) == contents(&first), "{format} from {backend}");
        }
    }
}

#[tokio::test]
#[ignore = "needs the sample data and the sqlite3 shell"]
async fn northwind() {
    let db = TestDb::northwind().await;
    let registry = northwind_entities::registry(&db);
    let views = registry.iter().filter(|dao| dao.is_view()).count();
    assert_eq!((registry.names().len() - views, views), (13, 16));
    assert!(exports_what_the_client_reads(&db, &registry).await > 10_000);
}
