//! What a node says of its place in the cluster, and how it is asked.

use std::time::Duration;

use futures_util::future::BoxFuture;

use crate::error::Result;
use crate::sql::Backend;

/// One URL of a cluster's list.
pub(crate) trait Server: Send + Sync {
    fn backend(&self) -> Backend;

    /// The host and the port. Unlike the URL, they are fit for a message.
    fn place(&self) -> String;

    fn database(&self) -> &str;

    fn open(&self, timeout: Duration) -> BoxFuture<'_, Result<Box<dyn Probe>>>;
}

/// A connection that only asks for the status. That needs no rights, and works on a node that
/// refuses queries.
pub(crate) trait Probe: Send {
    fn ask(&mut self) -> BoxFuture<'_, Result<Status>>;

    fn close(self: Box<Self>) -> BoxFuture<'static, ()>;
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Status {
    Galera(GaleraStatus),
    Postgres(PostgresStatus),
    /// MySQL or MariaDB without Galera.
    Standalone,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct GaleraStatus {
    pub node: String,
    /// `None` while the node is cut off from the majority.
    pub view: Option<View>,
    /// Its position among the members of the view.
    pub index: usize,
    pub takes_queries: bool,
    /// It keeps up with the others, unlike a donor or a node that is being backed up.
    pub is_synced: bool,
}

/// The membership that the nodes of a Galera majority agree on.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct View {
    pub cluster: String,
    /// Rises by one with each change of membership.
    pub number: u64,
    /// For each member in Galera's order, whether it is a database rather than an arbitrator.
    pub has_data: Vec<bool>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct PostgresStatus {
    /// Changes when the server restarts.
    pub node: String,
    pub is_primary: bool,
    pub is_streaming: bool,
    /// `None` if the account may not see it.
    pub history: Option<History>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct History {
    /// What a primary and all its copies have in common.
    pub system: String,
    /// Rises with each promotion.
    pub timeline: u32,
}

impl Status {
    /// Two URLs can lead to one server.
    pub fn is_same_node(&self, other: &Status) -> bool {
        match (self, other) {
            (Status::Galera(one), Status::Galera(other)) => one.node == other.node,
            (Status::Postgres(one), Status::Postgres(other)) => one.node == other.node,
            _ => false,
        }
    }

    /// Whether the node has surely been the writer all along, given that it was at both times. In a
    /// view that went by unseen, another may have been.
    pub fn follows(&self, earlier: &Status) -> bool {
        let number = |status: &Status| match status {
            Status::Galera(status) => status.view.as_ref().map(|view| view.number),
            _ => None,
        };
        let views_between = number(self).zip(number(earlier)).map(|(now, then)| now.abs_diff(then));
        self.is_same_node(earlier) && views_between.is_none_or(|views| views <= 1)
    }
}
