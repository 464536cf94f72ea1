//! PostgreSQL. The server says which type each parameter and column has, and values are converted
//! to and from that type's binary form.

mod connection;
mod copy;
mod decode;
mod encode;
mod failure;
mod numeric;
mod wire_type;

use std::str::FromStr;

use futures_util::future::BoxFuture;
use sqlx::postgres::PgConnectOptions;
use sqlx::{ConnectOptions, Executor, Postgres};

use self::connection::PostgresConnection;
pub(super) use self::failure::classify;
use super::pooled::{Connections, Held, connect_directly, ping_when_idle, pool_options};
use super::{Connection, LockHome, Pool, PoolConfig};
use crate::error::Result;
use crate::sql::Backend;

/// PostgreSQL counts time from the start of 2000.
const EPOCH_UNIX_MICROS: i64 = 946_684_800_000_000;
const MICROS_PER_DAY: i64 = 86_400_000_000;

pub(crate) struct PostgresPool {
    pool: Connections<Postgres>,
    transaction_pooling: bool,
}

impl PostgresPool {
    pub async fn connect(url: &str, config: &PoolConfig) -> Result<Self> {
        let mut options = PgConnectOptions::from_str(url)?.disable_statement_logging();
        if config.transaction_pooling {
            // PgBouncer refuses start-up parameters that it does not know.
            options = options.statement_cache_capacity(0).extra_float_digits(None);
        }
        let first = connect_directly(&options, config.acquire_timeout).await.map_err(|error| {
            error.context(format_args!(
                "cannot connect to PostgreSQL at {}:{}",
                options.get_host(),
                options.get_port()
            ))
        })?;
        sqlx::Connection::close(first).await?;
        let mut pool = ping_when_idle(pool_options::<Postgres>(config));
        if !config.transaction_pooling {
            pool = pool.after_connect(|connection, _| Box::pin(watch_the_client(connection)));
        }
        let pool = Connections::own(pool.connect_lazy_with(options));
        Ok(Self { pool, transaction_pooling: config.transaction_pooling })
    }

    fn wrap(&self, held: Held<Postgres>) -> Box<dyn Connection> {
        Box::new(PostgresConnection { held, transaction_pooling: self.transaction_pooling })
    }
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
        Self { pool: Connections::shared(pool), transaction_pooling: false }
    }
}

impl Pool for PostgresPool {
    fn backend(&self) -> Backend {
        Backend::Postgres
    }

    fn acquire(&self, _: bool) -> BoxFuture<'_, Result<Box<dyn Connection>>> {
        Box::pin(async { Ok(self.wrap(Held::acquire(&self.pool).await?)) })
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
