//! Reads a database through its own command-line client, without any code of the library.

use generic_dao::{Backend, ColumnInfo, DynDao, ValueKind};

use crate::support::TestDb;

pub type Rows = Vec<Vec<Option<String>>>;

/// What the clients of MySQL and MariaDB print; the others are told to.
const NULL: &str = "NULL";

/// The names of all tables and views, sorted.
pub fn tables(db: &TestDb) -> Vec<String> {
    let sql = db.pick(
        "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite%'",
        "SELECT tablename FROM pg_tables WHERE schemaname = 'public'",
        "SHOW TABLES",
    );
    let mut names: Vec<_> = query(db, sql).into_iter().skip(1).flatten().flatten().collect();
    names.sort();
    names
}

/// Every row, with bytes in hexadecimal. The entity must map all columns.
pub fn rows(db: &TestDb, dao: &DynDao) -> Rows {
    let select = |list: &str| format!("SELECT {list} FROM \"{}\"", dao.table());
    let printable = |column: &ColumnInfo| match column.kind {
        ValueKind::Bytes => format!("iif({0} IS NULL, NULL, hex({0}))", column.name),
        _ => format!("\"{}\"", column.name),
    };
    let list = dao.columns().iter().map(printable).collect::<Vec<_>>().join(", ");
    if let Some(header) = query(db, &(select("*") + " LIMIT 1")).first() {
        assert_eq!(header.len(), dao.columns().len(), "{}", dao.table());
    }
    query(db, &select(&list)).into_iter().skip(1).collect()
}

/// The header, then the rows.
fn query(db: &TestDb, sql: &str) -> Rows {
    let mut client = db.client();
    match db.backend() {
        Backend::Sqlite => client.args(["-csv", "-header", "-nullvalue", NULL]),
        Backend::Postgres => client.args(["--csv", "-P", &format!("null={NULL}")]),
        _ => client.args(["--batch", "--raw"]),
    };
    client.args(db.sql_flag());
    let output = client.arg(db.portable(sql)).output().expect("the client must be installed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let is_csv = db.backend() != Backend::MySql;
    let mut reader = csv::ReaderBuilder::new();
    reader.has_headers(false).delimiter(if is_csv { b',' } else { b'\t' }).quoting(is_csv);
    let row = |record: csv::Result<csv::ByteRecord>| {
        let cell = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        record.unwrap().iter().map(cell).map(|text| (text != NULL).then_some(text)).collect()
    };
    reader.from_reader(&output.stdout[..]).byte_records().map(row).collect()
}
