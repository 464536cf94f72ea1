//! Sets the shop up and takes it down again. It drops only what it has just created, so it is safe
//! in a database that holds other things.

use generic_dao::{Db, Result};

const SCHEMA: &str = include_str!("shop.sql");

/// Runs `work` while the shop's tables and views exist.
pub async fn while_open<T>(db: &Db, work: impl Future<Output = Result<T>>) -> Result<T> {
    let mut undo = Vec::new();
    let outcome = match create(db, &mut undo).await {
        Ok(()) => work.await,
        Err(error) => Err(error),
    };
    let removed = db.execute_script(undo.join(";")).await;
    outcome.and_then(|value| removed.map(|()| value))
}

async fn create(db: &Db, undo: &mut Vec<String>) -> Result<()> {
    for statement in SCHEMA.split(';') {
        db.execute_script(statement).await?;
        if let ["CREATE", kind, name, ..] = statement.split_whitespace().collect::<Vec<_>>()[..] {
            undo.insert(0, format!("DROP {kind} {name}"));
        }
    }
    Ok(())
}
