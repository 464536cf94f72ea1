//! PostgreSQL. The server says which type each parameter and column has, and values are converted
//! to and from that type's binary form.

mod connection;
mod copy;
mod decode;
mod encode;
mod failure;
mod numeric;
mod prepared;
mod probe;
mod restart;
mod settings;
mod startup;
mod wire_type;

use std::str::FromStr;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use sqlx::postgres::PgConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, Executor, Postgres};

use self::connection::PostgresConnection;
pub(super) use self::failure::classify;
use self::prepared::Texts;
pub(super) use self::probe::PostgresServer;
use self::startup::Startup;
use super::pooled::{Connections, Held, ping_when_idle, pool_options};
use super::{Connection, LockHome, Pool, PoolConfig};
use crate::error::Result;
use crate::sql::Backend;

/// PostgreSQL counts time from the start of 2000.
const EPOCH_UNIX_MICROS: i64 = 946_684_800_000_000;
const MICROS_PER_DAY: i64 = 86_400_000_000;

pub(crate) struct PostgresPool {
    pool: Connections<Postgres>,
    texts: Arc<Texts>,
    transaction_pooling: bool,
    is_in_utc: bool,
}

impl PostgresPool {
    pub async fn connect(url: &str, config: &PoolConfig) -> Result<Self> {
        let options = PgConnectOptions::from_str(url)?.disable_statement_logging();
        let place = format!("{}:{}", options.get_host(), options.get_port());
        let Startup { options, mut settings } =
            Startup::settle(options, config).await.map_err(|error| {
                error.context(format_args!("cannot connect to PostgreSQL at {place}"))
            })?;
        settings.extend(config.session.clone());
        let (settings, transaction_pooling) = (settings.join("; "), config.transaction_pooling);
        let pool = ping_when_idle(pool_options(config)).after_connect(move |connection, _| {
            let settings = settings.clone();
            Box::pin(async move {
                if !transaction_pooling {
                    watch_the_client(connection).await?;
                }
                if !settings.is_empty() {
                    connection.execute(sqlx::raw_sql(AssertSqlSafe(settings))).await?;
                }
                Ok(())
            })
        });
        let pool = Connections::own(pool.connect_lazy_with(options));
        Ok(Self {
            pool,
            texts: Arc::default(),
            transaction_pooling,
            is_in_utc: !config.keep_time_zone,
        })
    }

    fn wrap(&self, held: Held<Postgres>) -> Box<dyn Connection> {
        Box::new(PostgresConnection::new(held, Arc::clone(&self.texts), self.transaction_pooling))
    }
}

/// Text for SQL that takes no parameters. Only digits reach it, so no setting changes its meaning.
fn literal(text: &str) -> String {
    let hex: String = text.bytes().map(|byte| format!("{byte:02x}")).collect();
    format!("pg_catalog.convert_from(pg_catalog.decode('{hex}', 'hex'), 'UTF8')")
}

/// Has the server stop a statement, and free its locks, soon after its connection is discarded.
async fn watch_the_client(connection: &mut sqlx::PgConnection) -> sqlx::Result<()> {
    match connection.execute("SET client_connection_check_interval = 1000").await {
        // A server before version 14, or on Windows, cannot.
        Ok(_) | Err(sqlx::Error::Database(_)) => Ok(()),
        Err(error) => Err(error),
    }
}

impl From<sqlx::Pool<Postgres>> for PostgresPool {
    fn from(pool: sqlx::Pool<Postgres>) -> Self {
        let texts = Texts::of(&pool);
        Self {
            pool: Connections::shared(pool),
            texts,
            transaction_pooling: false,
            is_in_utc: false,
        }
    }
}

impl Pool for PostgresPool {
    fn backend(&self) -> Backend {
        Backend::Postgres
    }

    fn address(&self) -> usize {
        self.pool.address()
    }

    fn acquire(&self, _: bool) -> BoxFuture<'_, Result<Box<dyn Connection>>> {
        Box::pin(async { Ok(self.wrap(Held::acquire(&self.pool).await?)) })
    }

    fn is_in_utc(&self) -> bool {
        self.is_in_utc
    }

    fn open_extra(&self) -> BoxFuture<'_, Result<Box<dyn Connection>>> {
        Box::pin(async { Ok(self.wrap(Held::open_extra(&self.pool).await?)) })
    }

    fn lock_home(&self) -> BoxFuture<'_, Result<LockHome>> {
        Box::pin(async { Ok(LockHome::Server { sessions: !self.transaction_pooling }) })
    }

    fn close(&self) -> BoxFuture<'_, ()> {
        Box::pin(self.pool.close())
    }
}
