//! An export comes back, from schemas that the library did not make.

pub mod dump;
mod keys;
mod named;
mod postgres;
mod triggers;
mod whole;

use std::path::PathBuf;

use generic_dao::Registry;

use crate::support::TestDb;

/// Exports from a database with these tables and rows, and gives an empty twin and the folder.
async fn exported(
    source: &TestDb,
    tables: &str,
    rows: &str,
    registry: &Registry,
) -> (TestDb, PathBuf) {
    let twin = TestDb::new(source.backend()).await;
    for db in [source, &twin] {
        dump::client(db, &db.portable(tables));
    }
    dump::client(source, &source.portable(rows));
    let folder = source.folder().join("out");
    registry.export(&folder).await.unwrap();
    (twin, folder)
}
