//! The user's scripts, which leave the connection fit for the next call.

use std::time::Instant;

use super::log;
use crate::db::Db;
use crate::db::scope::Holder;
use crate::driver::{Ending, Purpose};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::Access;
use crate::sql::named::statements_beginning;

impl Db {
    /// Runs statements separated by semicolons, such as DDL. They take no parameters.
    ///
    /// The script is not atomic unless this handle is a transaction, and MySQL commits at every DDL
    /// statement. A transaction that the script begins must end within it.
    ///
    /// However it ends, its table locks are freed, and the session settings that other calls rely on
    /// are put back. In a transaction, a script that does nothing but `SET` or `PRAGMA` can turn the
    /// database's checks off until the transaction ends.
    pub async fn execute_script(&self, sql: impl AsRef<str>) -> Result<()> {
        Box::pin(self.run_script(sql.as_ref())).await
    }

    async fn run_script(&self, sql: &str) -> Result<()> {
        if sql.contains('\0') {
            return Err(Error::input("the script contains a NUL character"));
        }
        if sql.trim().is_empty() {
            return Ok(());
        }
        let only_sets = statements_beginning(self.backend(), sql, "set pragma").all(|sets| sets);
        let purpose = if only_sets { Purpose::Settings } else { Purpose::Work };
        let mut lease = self.watched_lease(Access::Write, purpose).await?;
        let started = Instant::now();
        let result = lease.run(Access::Write, |connection| connection.users_script(sql)).await;
        self.forget_tables();
        // A script can hold values and passwords.
        log("(script)", started, result.as_ref().err());
        if self.in_transaction() {
            if result.is_err() && lease.in_flight.is_none() {
                lease.restore_settings(Ending::Failed).await;
            }
            drop(lease);
            result?;
            return self.lease(Access::Write, Holder::Statement).await.map(drop);
        }
        let left_open =
            lease.run(Access::Write, |connection| connection.end_stray_transaction()).await;
        match (&result, &left_open) {
            (Ok(()), Ok(false)) => lease.restore_settings(Ending::Succeeded).await,
            (_, Ok(_)) => lease.restore_settings(Ending::Failed).await,
            (_, Err(_)) => {}
        }
        if result.and(left_open).map_err(|error| self.in_doubt(error))? {
            let message =
                "the script began a transaction and did not end it, so that was rolled back";
            return Err(Error::message(ErrorKind::Transaction, message));
        }
        Ok(())
    }
}
