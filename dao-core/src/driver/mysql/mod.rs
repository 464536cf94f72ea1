//! MySQL and MariaDB.

mod charsets;
mod connection;
mod decode;
mod duplicates;
mod failure;
mod limits;
mod prepared;
mod probe;
mod settings;

use std::str::FromStr;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use sqlx::mysql::MySqlConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, Executor, MySql};

use self::connection::MySqlConnection;
pub(super) use self::failure::classify;
use self::limits::PacketLimit;
use self::prepared::Alterations;
pub(super) use self::probe::MySqlServer;
use super::pooled::{Connections, Held, connect_directly, ping_when_idle, pool_options};
use super::{Connection, Pool, PoolConfig};
use crate::error::{Error, Result};
use crate::sql::Backend;

/// Without the first mode a server may cut a value short and only warn. Without the second, it
/// replaces a key of 0 with a generated one. The rest undoes what a server may be configured to do:
/// leave a lone write uncommitted, begin anew at each commit, cut a result short, take the last key
/// for NULL, store NULL for empty text, and pad the text that is read.
const EXACT_VALUES: &str = "SET SESSION autocommit = 1, completion_type = 0, \
    sql_select_limit = 18446744073709551615, sql_auto_is_null = 0, sql_mode = CONCAT(\
    REPLACE(REPLACE(@@sql_mode, 'EMPTY_STRING_IS_NULL', 'STRICT_ALL_TABLES'), \
        'PAD_CHAR_TO_FULL_LENGTH', 'STRICT_ALL_TABLES'), \
    ',STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO')";

pub(crate) struct MySqlPool {
    pool: Connections<MySql>,
    packet_limit: Arc<PacketLimit>,
    alterations: Arc<Alterations>,
}

impl MySqlPool {
    pub async fn connect(url: &str, config: &PoolConfig) -> Result<Self> {
        if config.keep_time_zone {
            let message = "`keep_time_zone` is for PostgreSQL: on MySQL it would shift every instant \
                           in a `TIMESTAMP` column";
            return Err(Error::input(message));
        }
        let options = MySqlConnectOptions::from_str(url)?.disable_statement_logging();
        let first = connect_directly(&options, config.acquire_timeout).await.map_err(|error| {
            error.context(format_args!(
                "cannot connect to MySQL at {}:{}",
                options.get_host(),
                options.get_port()
            ))
        })?;
        sqlx::Connection::close(first).await?;
        let settings: Arc<str> = match &config.session {
            Some(session) => format!("{EXACT_VALUES}; {session}").into(),
            None => EXACT_VALUES.into(),
        };
        let pool =
            ping_when_idle(pool_options::<MySql>(config)).after_connect(move |connection, _| {
                let settings = sqlx::raw_sql(AssertSqlSafe(Arc::clone(&settings)));
                Box::pin(async { connection.execute(settings).await.map(drop) })
            });
        Ok(Self::new(Connections::own(pool.connect_lazy_with(options))))
    }

    fn new(pool: Connections<MySql>) -> Self {
        Self { pool, packet_limit: Arc::default(), alterations: Arc::default() }
    }

    fn wrap(&self, held: Held<MySql>) -> Box<dyn Connection> {
        Box::new(MySqlConnection::new(
            held,
            Arc::clone(&self.packet_limit),
            Arc::clone(&self.alterations),
        ))
    }
}

impl From<sqlx::Pool<MySql>> for MySqlPool {
    fn from(pool: sqlx::Pool<MySql>) -> Self {
        Self::new(Connections::shared(pool))
    }
}

impl Pool for MySqlPool {
    fn backend(&self) -> Backend {
        Backend::MySql
    }

    fn address(&self) -> usize {
        self.pool.address()
    }

    fn acquire(&self, _: bool) -> BoxFuture<'_, Result<Box<dyn Connection>>> {
        Box::pin(async { Ok(self.wrap(Held::acquire(&self.pool).await?)) })
    }

    fn open_extra(&self) -> BoxFuture<'_, Result<Box<dyn Connection>>> {
        Box::pin(async { Ok(self.wrap(Held::open_extra(&self.pool).await?)) })
    }

    fn close(&self) -> BoxFuture<'_, ()> {
        Box::pin(self.pool.close())
    }
}
