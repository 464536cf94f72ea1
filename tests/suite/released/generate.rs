//! Writes the fixtures. It is no part of the suite: `.ci/write-fixtures` builds it in the release.
//!
//! Takes the folder and, for a server's fixtures, the variable that holds its URL.

mod program;

use std::fs;
use std::path::Path;

use generic_dao::prelude::*;
use generic_dao::{Format, Result};
use program::{Card, EXPORTS, Sample, Scroll};

#[tokio::main]
async fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let folder = Path::new(&arguments[0]);
    fs::create_dir_all(folder)?;
    match arguments.get(1) {
        Some(variable) => on_server(folder, &std::env::var(variable).unwrap()).await,
        None => on_sqlite(folder).await,
    }
}

async fn filled(url: &str, format: Format) -> Result<Db> {
    let db = Db::builder().create_if_missing(true).connect(url).await?;
    program::registry(&db).create_tables().await?;
    program::fill(&db, format).await;
    assert_eq!(db.dao::<Sample>().all().await?, program::samples(format));
    assert_eq!(db.dao::<Card>().all().await?, program::cards());
    Ok(db)
}

async fn on_sqlite(folder: &Path) -> Result<()> {
    for (format, name) in EXPORTS {
        let db = filled("sqlite::memory:", format).await?;
        program::registry(&db).export(folder.join(name)).format(format).await?;
    }
    let scratch = tempfile::tempdir()?;
    let file = scratch.path().join("sqlite.db");
    let db = filled(&format!("sqlite:{}", file.display()), Format::Csv).await?;
    describe(folder, &db, &file).await?;
    db.execute_script("PRAGMA wal_checkpoint(TRUNCATE)").await?;
    db.close().await;
    fs::copy(file, folder.join("sqlite.db"))?;
    Ok(())
}

async fn on_server(folder: &Path, url: &str) -> Result<()> {
    let (server, name) = (Db::connect(url).await?, format!("dao_fixtures_{}", std::process::id()));
    server.execute_script(format!("CREATE DATABASE {name}")).await?;
    let db = filled(&format!("{}/{name}", url.rsplit_once('/').unwrap().0), Format::Csv).await?;
    describe(folder, &db, Path::new("")).await?;
    db.close().await;
    server.execute_script(format!("DROP DATABASE {name}")).await
}

/// Writes the tables, the cursors and the locks of one dialect.
async fn describe(folder: &Path, db: &Db, file: &Path) -> Result<()> {
    let dialect = db.dialect().await?;
    let folder = folder.join(format!("{dialect:?}").to_lowercase());
    fs::create_dir_all(&folder)?;
    fs::write(folder.join("tables.sql"), program::registry(db).ddl(dialect)?)?;
    fs::write(folder.join("locks.txt"), program::locks_as_seen(db, file).await.join("\n") + "\n")?;

    let mut lines = String::new();
    for field in program::sortable_fields() {
        let mut cursors = Vec::new();
        let (up, down) = (field.to_string(), format!("-{field}"));
        // Forward from NULL and from the second value, then backward from a value.
        for size in [1, 3] {
            cursors.push((up.clone(), program::sorted(db, &up).scroll(size, None).await?.next));
        }
        let query = program::sorted(db, &down);
        let third = query.scroll(2, None).await?.next;
        cursors.push((down, query.scroll(1, third.as_ref()).await?.previous));
        for (order, cursor) in cursors {
            let cursor = cursor.unwrap();
            let ids = program::ids_from(db, &order, cursor.as_str()).await;
            let scroll = Scroll { order, cursor: cursor.to_string(), ids };
            lines += &(serde_json::to_string(&scroll).unwrap() + "\n");
        }
    }
    Ok(fs::write(folder.join("cursors.jsonl"), lines)?)
}
