//! Finds a connection to the writer or to a replica, and waits while there is none.

use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures_util::future::{Either, join_all, select};
use tokio::sync::OnceCell;

use super::monitor::Monitor;
use super::roles::Reason;
use super::state::{Route, State};
use crate::driver::{self, Connection, Pool, PoolConfig};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::Backend;

/// Before a node that gave no connection is tried again.
const PAUSE: Duration = Duration::from_millis(100);

/// Has each read of a Galera session wait until the node has applied what was committed before it.
/// On a node that is cut off the read fails, even before the node knows.
const CAUSAL: &str = "SET SESSION wsrep_sync_wait = @@wsrep_sync_wait | 1";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Writer,
    Replicas,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Pool,
    Extra,
}

pub(super) struct Router {
    pub backend: Backend,
    pub config: PoolConfig,
    pub monitor: Monitor,
    urls: Vec<String>,
    /// Each node's read-only sessions.
    readers: Vec<OnceCell<Box<dyn Pool>>>,
    turn: AtomicUsize,
}

impl Router {
    pub fn new(backend: Backend, urls: Vec<String>, config: PoolConfig, monitor: Monitor) -> Self {
        let readers = urls.iter().map(|_| OnceCell::new()).collect();
        // A program that reads once, as an export does, must not always pick the same node.
        let turn = AtomicUsize::new(fastrand::usize(..));
        Self { backend, config, monitor, urls, readers, turn }
    }

    pub fn is_galera(&self) -> bool {
        self.backend == Backend::MySql
    }

    pub async fn connection(
        &self,
        side: Side,
        source: Source,
    ) -> Result<(Box<dyn Connection>, Route)> {
        let (mut last_failure, mut is_routed) = (None, false);
        let search = async {
            loop {
                is_routed = false;
                let route = self.route(side).await?;
                is_routed = true;
                // sqlx would go on knocking at a node that is gone.
                let withdrawn = self.monitor.until(|state| (!state.offers(&route)).then_some(()));
                let opened = match select(pin!(self.open(&route, source)), pin!(withdrawn)).await {
                    Either::Left((opened, _)) => opened,
                    Either::Right(_) => continue,
                };
                match opened {
                    Ok(connection) => return Ok((connection, route)),
                    Err(error) if error.kind() != ErrorKind::Connection => return Err(error),
                    Err(error) => last_failure = Some(error),
                }
                self.monitor.doubt(route.node());
                tokio::time::sleep(PAUSE).await;
            }
        };
        let limit = self.config.acquire_timeout;
        let found = tokio::time::timeout(limit, search).await;
        found.unwrap_or_else(|_| {
            let state = self.monitor.state();
            Err(match last_failure.filter(|_| is_routed || state.roles.writer.is_ok()) {
                Some(failure) => failure,
                None if is_routed => sqlx::Error::PoolTimedOut.into(),
                None => state.no_route().context(format_args!("no connection within {limit:?}")),
            })
        })
    }

    async fn route(&self, side: Side) -> Result<Route> {
        let turn = if side == Side::Writer { 0 } else { self.turn.fetch_add(1, Ordering::Relaxed) };
        let find = |state: &State| match side {
            _ if state.is_closed => Some(Err(sqlx::Error::PoolClosed.into())),
            Side::Writer => state.route_to_writer().map(Ok),
            Side::Replicas => state.route_to_reader(turn).map(Ok),
        };
        let is_contested = |state: &State| state.roles.reason() == Some(Reason::TwoPrimaries);
        loop {
            if let Some(found) = find(&self.monitor.state()) {
                return found;
            }
            self.monitor.keep_running();
            let has_news = |state: &State| find(state).is_some() || is_contested(state);
            self.monitor.until(|state| has_news(state).then_some(())).await;
            // Waiting does not cure two primaries, but one of them may just have stopped.
            if is_contested(&self.monitor.state()) {
                self.monitor.refresh().await;
                let state = self.monitor.state();
                if is_contested(&state) {
                    return Err(state.no_route());
                }
            }
        }
    }

    async fn open(&self, route: &Route, source: Source) -> Result<Box<dyn Connection>> {
        let pool = self.pool(route).await?;
        if source == Source::Pool {
            return pool.acquire(false).await;
        }
        let mut connection = pool.open_extra().await?;
        // These hold the locks.
        if self.is_galera() {
            connection.script(CAUSAL).await?;
        }
        Ok(connection)
    }

    pub async fn pool<'a>(&'a self, route: &'a Route) -> Result<&'a dyn Pool> {
        let cell = match route {
            Route::Writer(term) => &term.pool,
            Route::Reader(node) => &self.readers[*node],
        };
        match cell.get() {
            Some(pool) => Ok(&**pool),
            None => Ok(&**Box::pin(cell.get_or_try_init(|| self.new_pool(route))).await?),
        }
    }

    async fn new_pool(&self, route: &Route) -> Result<Box<dyn Pool>> {
        let session = match (route, self.is_galera()) {
            (Route::Writer(_), _) => None,
            (Route::Reader(_), true) => {
                Some(format!("{CAUSAL}; SET SESSION TRANSACTION READ ONLY"))
            }
            (Route::Reader(_), false) if self.config.transaction_pooling => None,
            (Route::Reader(_), false) => Some("SET default_transaction_read_only = on".into()),
        };
        let config = PoolConfig { session, ..self.config.clone() };
        let pool = driver::connect(&self.urls[route.node()], &config).await?;
        // A new writer may not have applied the last commits of the old one yet.
        if self.is_galera() && matches!(route, Route::Writer(_)) {
            let caught_up = pool.open_extra().await?.script(&format!("{CAUSAL}; SELECT 1")).await;
            caught_up.map_err(|error: Error| {
                error.context("the writer cannot catch up").with_kind(ErrorKind::Connection)
            })?;
        }
        Ok(pool)
    }

    pub async fn close(&self) {
        self.monitor.change(|state| state.is_closed = true);
        let term = self.monitor.state().term.clone();
        let pools = self.readers.iter().chain(term.as_ref().map(|term| &term.pool));
        let closing: Vec<_> = pools.filter_map(OnceCell::get).map(|pool| pool.close()).collect();
        join_all(closing).await;
        // Only now, since a transaction that was still open may have needed it to commit.
        self.monitor.stop().await;
    }
}
