//! The sample databases, loaded into a test's own.

use std::fs;

use generic_dao::Backend;

use super::{TestDb, sample};

impl TestDb {
    /// This backend's edition of Chinook. Names are snake_case on PostgreSQL, else PascalCase.
    pub async fn chinook(backend: Backend) -> Self {
        let (script, last_line_of_preamble) = match backend {
            Backend::Sqlite => return Self::copy_of("chinook/Chinook_Sqlite.sqlite").await,
            Backend::Postgres => ("chinook/Chinook_PostgreSql.sql", "\\c chinook;"),
            _ => ("chinook/Chinook_MySql.sql", "USE `Chinook`;"),
        };
        let script = fs::read_to_string(sample(script)).unwrap();
        // The preamble drops and creates a database of its own.
        let (_, tables) = script.split_once(last_line_of_preamble).unwrap();
        let db = Self::new(backend).await;
        db.execute_script(tables).await.unwrap();
        db
    }

    /// Northwind, on SQLite.
    pub async fn northwind() -> Self {
        Self::copy_of("northwind/northwind.sqlite").await
    }

    async fn copy_of(file: &str) -> Self {
        let mut db = Self::new(Backend::Sqlite).await;
        let copy = db.folder().join("sample.db");
        // `fs::copy` would keep the sample's read-only mode.
        fs::write(&copy, fs::read(sample(file)).unwrap()).unwrap();
        db.switch_to(format!("sqlite:{}", copy.display())).await;
        db
    }
}
