//! Asks a server whether it is a primary or a replica, and of what.

use std::str::FromStr;
use std::time::Duration;

use futures_util::future::BoxFuture;
use sqlx::postgres::{PgConnectOptions, PgConnection, PgRow};
use sqlx::{ConnectOptions, Executor, Row};

use crate::driver::cluster::status::{History, PostgresStatus, Probe, Server, Status};
use crate::driver::pooled::connect_directly;
use crate::error::Result;
use crate::sql::Backend;

const ROLE: &str = "SELECT concat(extract(epoch FROM pg_postmaster_start_time()), ' ', current_setting('port')), \
    NOT pg_is_in_recovery(), EXISTS (SELECT FROM pg_stat_wal_receiver)";
/// The control file learns of a promotion only at the next checkpoint, so a primary goes by the name
/// of its log file.
const HISTORY: &str = "SELECT system_identifier::text, CASE WHEN pg_is_in_recovery() \
    THEN greatest((pg_control_checkpoint()).timeline_id, (pg_control_recovery()).min_recovery_end_timeline) \
    ELSE ('x' || left(pg_walfile_name(pg_current_wal_lsn()), 8))::bit(32)::int END FROM pg_control_system()";

pub(crate) struct PostgresServer(PgConnectOptions);

impl PostgresServer {
    pub fn new(url: &str) -> Result<Self> {
        // PgBouncer refuses the parameter.
        let options = PgConnectOptions::from_str(url)?.extra_float_digits(None);
        Ok(Self(options.disable_statement_logging()))
    }
}

impl Server for PostgresServer {
    fn backend(&self) -> Backend {
        Backend::Postgres
    }

    fn place(&self) -> String {
        format!("{}:{}", self.0.get_host(), self.0.get_port())
    }

    fn database(&self) -> &str {
        self.0.get_database().unwrap_or(self.0.get_username())
    }

    fn open(&self, timeout: Duration) -> BoxFuture<'_, Result<Box<dyn Probe>>> {
        Box::pin(async move {
            let connection = connect_directly(&self.0, timeout).await?;
            Ok(Box::new(PostgresProbe { connection, sees_history: true }) as _)
        })
    }
}

struct PostgresProbe {
    connection: PgConnection,
    /// Hosted servers may withhold it.
    sees_history: bool,
}

impl PostgresProbe {
    /// Without preparing, so that it needs no session behind a pooler.
    async fn row(&mut self, sql: &'static str) -> sqlx::Result<PgRow> {
        self.connection.fetch_all(sql).await?.pop().ok_or(sqlx::Error::RowNotFound)
    }

    async fn history(&mut self) -> Result<Option<History>> {
        if !self.sees_history {
            return Ok(None);
        }
        match self.row(HISTORY).await {
            Ok(row) => {
                let timeline = row.try_get::<i32, _>(1)?.cast_unsigned();
                Ok(Some(History { system: row.try_get(0)?, timeline }))
            }
            // No right to the functions, no such functions, or no support for them.
            Err(sqlx::Error::Database(error))
                if matches!(error.code().as_deref(), Some("42501" | "42883" | "0A000")) =>
            {
                self.sees_history = false;
                Ok(None)
            }
            Err(error) => Err(error.into()),
        }
    }
}

impl Probe for PostgresProbe {
    fn ask(&mut self) -> BoxFuture<'_, Result<Status>> {
        Box::pin(async {
            // In this order, a promotion in between cannot show a primary with its old timeline.
            let (role, history) = (self.row(ROLE).await?, self.history().await?);
            Ok(Status::Postgres(PostgresStatus {
                node: role.try_get(0)?,
                is_primary: role.try_get(1)?,
                is_streaming: role.try_get(2)?,
                history,
            }))
        })
    }

    fn close(self: Box<Self>) -> BoxFuture<'static, ()> {
        Box::pin(async { _ = sqlx::Connection::close(self.connection).await })
    }
}
