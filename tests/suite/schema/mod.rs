//! Creating tables, checking entities against them, and scaffolding entities from them.

mod adopted;
mod blog;
mod check;
mod command_line;
mod constraints;
mod create;
pub mod programs;
pub mod scaffold;
mod types;

use generic_dao::{Error, Registry};

use crate::support::TestDb;

/// Creates the tables, after which the check must have nothing at all to say.
async fn create_cleanly(registry: &Registry) -> Vec<&'static str> {
    let created = registry.create_tables().await.unwrap();
    let report = registry.check().await.unwrap();
    assert!(report.problems().is_empty(), "{report}");
    created
}

async fn attempt(db: &TestDb, sql: &str) -> Result<(), Error> {
    db.execute_script(db.portable(sql)).await
}
