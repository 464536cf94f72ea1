//! What is settled with the server before a pool opens.

use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgConnection};
use sqlx::{Connection, Executor, Row};

use super::failure::{POOLER_HINT, code_of};
use super::literal;
use crate::driver::PoolConfig;
use crate::driver::pooled::connect_directly;
use crate::error::{Error, ErrorKind, Result};

/// How each connection of a pool is opened.
pub(super) struct Startup {
    pub options: PgConnectOptions,
    /// What runs on it first.
    pub settings: Vec<String>,
}

impl Startup {
    pub async fn settle(mut options: PgConnectOptions, config: &PoolConfig) -> Result<Self> {
        let (mut settings, timeout) = (Vec::new(), config.acquire_timeout);
        if config.transaction_pooling {
            options = options.statement_cache_capacity(0).extra_float_digits(None);
        }
        let mut first = match connect_directly(&options, timeout).await {
            // PgBouncer refuses the start-up parameters that it does not know.
            Err(error) if error.to_string().contains("parameter: extra_float_digits") => {
                options = options.extra_float_digits(None);
                settings.push("SET extra_float_digits = 2".to_owned());
                let mut first = connect_directly(&options, timeout).await?;
                ensure_own_session(&mut first, &options).await?;
                first
            }
            connected => connected?,
        };
        if config.keep_time_zone {
            let zone = literal(&time_zone(&mut first).await?);
            settings.push(format!("SELECT set_config('TimeZone', {zone}, false)"));
        }
        first.close().await?;
        Ok(Self { options, settings })
    }
}

/// Where clients take turns on the servers, one could run a statement that another prepared.
async fn ensure_own_session(first: &mut PgConnection, options: &PgConnectOptions) -> Result<()> {
    /// In session mode, a second client waits for as long as the pooler has no server to spare.
    const PATIENCE: Duration = Duration::from_secs(2);
    let server_of = async |client: &mut PgConnection, sql| {
        Ok::<_, Error>(text(client.fetch_all(sql).await?.last()))
    };
    let own = server_of(first, "SELECT pg_backend_pid()").await?;
    let takes_turns = async {
        let mut second = connect_directly(options, PATIENCE).await?;
        // The pooler hands out either the server that was used last, or the next in its round.
        let taken = server_of(&mut second, "BEGIN; SELECT pg_backend_pid()").await?;
        Ok::<_, Error>((taken == own, second))
    };
    let Ok(Ok((was_lent, mut second))) = tokio::time::timeout(PATIENCE, takes_turns).await else {
        return Ok(());
    };
    second.execute("ROLLBACK").await?;
    let mut has_moved = false;
    for _ in 0..4 {
        has_moved |= server_of(first, "SELECT pg_backend_pid()").await? != own;
    }
    second.close().await?;
    if was_lent || has_moved {
        let message = "the server's sessions are shared with other clients";
        return Err(Error::message(ErrorKind::Connection, message).hint(POOLER_HINT));
    }
    Ok(())
}

/// The zone that a session gets when it asks for none. sqlx always asks for UTC, which hides it.
async fn time_zone(connection: &mut PgConnection) -> Result<String> {
    const OF_DATABASE_OR_ROLE: &str = "\
        SELECT substr(setting, 10) FROM pg_db_role_setting, unnest(setconfig) AS setting \
        WHERE setting ILIKE 'TimeZone=%' \
          AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database())) \
          AND setrole IN (0, (SELECT oid FROM pg_roles WHERE rolname = session_user)) \
        ORDER BY setrole = 0, setdatabase = 0 LIMIT 1";
    const OF_SERVER: &str = "\
        SELECT coalesce((SELECT setting FROM pg_file_settings WHERE name ILIKE 'TimeZone' \
                         ORDER BY seqno DESC LIMIT 1), boot_val) \
        FROM pg_settings WHERE name = 'TimeZone'";
    if let Some(zone) = text(connection.fetch_all(OF_DATABASE_OR_ROLE).await?.first()) {
        return Ok(zone);
    }
    let zone = match connection.fetch_all(OF_SERVER).await.map_err(Error::from) {
        Err(error) if code_of(&error) == Some("42501") => None,
        rows => text(rows?.first()),
    };
    zone.ok_or_else(|| {
        let message = "the database has no time zone of its own, and this account may not read \
                       the server's";
        Error::message(ErrorKind::Connection, message)
            .hint("name it with `ALTER DATABASE … SET TimeZone` or `ALTER ROLE … SET TimeZone`")
    })
}

fn text(row: Option<&sqlx::postgres::PgRow>) -> Option<String> {
    row?.try_get_unchecked(0).ok()
}
