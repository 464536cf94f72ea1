//! SQLite cannot hand a snapshot on, but it tells whether anyone committed while several began.

use super::{Reader, ask, obstacle, on_each};
use crate::db::Db;
use crate::error::Result;

/// Only a read takes the snapshot.
const BEGIN_ANEW: &str = "ROLLBACK; BEGIN; SELECT 1 FROM sqlite_master LIMIT 1";
const ONE_FILE: &str = "SELECT journal_mode FROM pragma_journal_mode \
    WHERE journal_mode <> 'memory' \
    AND (SELECT min(name = 'main' AND file <> '') FROM pragma_database_list WHERE name <> 'temp')";

pub(super) async fn align(db: &Db, readers: &mut [Reader]) -> Result<()> {
    let mut witness = db.database.pool.open_extra().await?;
    let Some(journal) = ask(&mut witness, ONE_FILE).await?.pop() else {
        return Err(obstacle("the database is in memory, or has others attached"));
    };
    // Without the log, a writer that came in between would wait for some readers and block the rest.
    let pauses: &[bool] = if journal == "wal" { &[false, true] } else { &[true] };
    for &pauses_writers in pauses {
        // A database that cannot be written to needs no pause, and the witness decides either way.
        let pause = if pauses_writers { db.begin().await.ok() } else { None };
        let before = ask(&mut witness, "PRAGMA data_version").await?;
        on_each(readers, BEGIN_ANEW).await?;
        let after = ask(&mut witness, "PRAGMA data_version").await?;
        if let Some(pause) = pause {
            pause.rollback().await?;
        }
        if before == after {
            return Ok(());
        }
    }
    Err(obstacle("the writers left no moment at which all jobs could begin"))
}
