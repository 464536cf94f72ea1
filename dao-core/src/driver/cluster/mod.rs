//! Several servers as one pool: a Galera cluster, or a PostgreSQL primary with its replicas.
//!
//! The engine decides who is a member and who is the primary. The `monitor` asks each node for its
//! `status`, `roles` works out the writer from the answers, and the `router` hands out connections
//! from an ordinary pool for each node.

mod connection;
mod monitor;
mod roles;
mod router;
mod startup;
mod state;
pub(super) mod status;

use std::sync::Arc;

use futures_util::future::BoxFuture;

use self::connection::NodeConnection;
use self::router::{Router, Side, Source};
use super::{Connection, LockHome, Pool, PoolConfig};
use crate::error::Result;
use crate::sql::Backend;

/// The two sides of a cluster.
pub(crate) struct Pools {
    pub writer: Box<dyn Pool>,
    /// `None` if the list names one server, and that can be part of no cluster.
    pub replicas: Option<Box<dyn Pool>>,
}

/// Fails unless the writer is found, and a first connection to it succeeds.
pub(crate) async fn connect(urls: Vec<String>, config: &PoolConfig) -> Result<Pools> {
    let Some(router) = startup::router(&urls, config).await? else {
        return Ok(Pools { writer: super::connect(&urls[0], config).await?, replicas: None });
    };
    let router = Arc::new(router);
    let pool = |side| Box::new(ClusterPool { router: Arc::clone(&router), side });
    Ok(Pools { writer: pool(Side::Writer), replicas: Some(pool(Side::Replicas)) })
}

struct ClusterPool {
    router: Arc<Router>,
    side: Side,
}

impl ClusterPool {
    async fn open(&self, source: Source) -> Result<Box<dyn Connection>> {
        Ok(Box::new(NodeConnection::open(&self.router, self.side, source).await?))
    }
}

impl Pool for ClusterPool {
    fn backend(&self) -> Backend {
        self.router.backend
    }

    /// Both sides have the same tables.
    fn address(&self) -> usize {
        Arc::as_ptr(&self.router).addr()
    }

    fn is_cluster(&self) -> bool {
        true
    }

    fn is_in_utc(&self) -> bool {
        !self.router.config.keep_time_zone
    }

    fn acquire(&self, _: bool) -> BoxFuture<'_, Result<Box<dyn Connection>>> {
        Box::pin(self.open(Source::Pool))
    }

    fn open_extra(&self) -> BoxFuture<'_, Result<Box<dyn Connection>>> {
        Box::pin(self.open(Source::Extra))
    }

    fn lock_home(&self) -> BoxFuture<'_, Result<LockHome>> {
        let sessions = self.router.is_galera() || !self.router.config.transaction_pooling;
        Box::pin(async move { Ok(LockHome::Server { sessions }) })
    }

    fn close(&self) -> BoxFuture<'_, ()> {
        Box::pin(self.router.close())
    }
}
