//! Migrations that are planned from structs, and applied to tables with rows.

mod adopted;
mod catalog;
mod command_line;
mod conversions;
mod files;
mod interrupted;
mod rebuild;
mod refusals;
mod stored;
mod structs;
mod walk;
mod with_sqlx;

use std::fs;
use std::path::{Path, PathBuf};

use generic_dao::{AssertSqlSafe, Db, Entities};

use crate::support::TestDb;

/// The entities of these types.
macro_rules! entities {
    ($($entity:ty),+) => {
        generic_dao::Registry::builder()$(.register::<$entity>())+.entities().unwrap()
    };
}
use entities;

/// The test's folder of migrations.
fn folder(db: &TestDb) -> PathBuf {
    db.folder().join("migrations")
}

/// Writes the next migration, whatever it drops.
fn write_next(db: &TestDb, entities: &Entities) -> Vec<PathBuf> {
    entities.plan_migration(folder(db)).unwrap().allow_drop().write("next").unwrap()
}

/// Writes the next migration and applies it, which must make the tables of the entities.
async fn migrate_to(db: &TestDb, entities: &Entities) {
    write_next(db, entities);
    db.migrate(folder(db)).await.unwrap();
    let report = entities.on(db).check().await.unwrap();
    assert!(report.is_ok(), "{report}");
    assert!(entities.plan_migration(folder(db)).unwrap().is_empty());
}

fn dialect_folder(db: &TestDb) -> PathBuf {
    folder(db).join(db.pick("sqlite", "postgres", if db.is_mysql() { "mysql" } else { "mariadb" }))
}

fn last_path(db: &TestDb) -> PathBuf {
    fs::read_dir(dialect_folder(db)).unwrap().map(|entry| entry.unwrap().path()).max().unwrap()
}

fn last_file(db: &TestDb) -> String {
    fs::read_to_string(last_path(db)).unwrap()
}

/// Writes a [`portable`](TestDb::portable) file by hand.
fn put(db: &TestDb, folder: &Path, name: &str, sql: &str) {
    fs::create_dir_all(folder).unwrap();
    fs::write(folder.join(name), db.portable(sql)).unwrap();
}

/// The first cell of each row, sorted.
async fn texts(db: &Db, sql: impl Into<String>) -> Vec<String> {
    let sql = sql.into();
    let all = db.sql(AssertSqlSafe(sql.clone())).all::<String>().await;
    let mut texts = all.unwrap_or_else(|error| panic!("{error}\nin: {sql}"));
    texts.sort();
    texts
}

/// Each row of a table as its cells in these columns, with `|` between them and `-` for NULL.
async fn cells(db: &TestDb, table: &str, columns: &str) -> Vec<String> {
    let text = db.pick("TEXT", "TEXT", "CHAR");
    let cells = columns.split(", ").map(|it| format!("coalesce(CAST(\"{it}\" AS {text}), '-')"));
    let cells = Vec::from_iter(cells).join(", ");
    texts(db, db.portable(&format!("SELECT concat_ws('|', {cells}) FROM \"{table}\""))).await
}
