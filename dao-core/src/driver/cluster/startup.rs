//! Checks a list of URLs, and finds the writer for the first time.

use super::monitor::Monitor;
use super::roles::Reason;
use super::router::Router;
use super::state::{Route, State};
use super::status::{Server, Status};
use crate::driver::{self, PoolConfig};
use crate::error::{Error, Result};

/// `None` if the list names one server, and that can be part of no cluster.
pub(super) async fn router(urls: &[String], config: &PoolConfig) -> Result<Option<Router>> {
    if matches!(urls, [only] if only.starts_with("sqlite:")) {
        return Ok(None);
    }
    let servers = servers(urls)?;
    let Some(backend) = servers.first().map(|server| server.backend()) else {
        return Err(Error::input("a cluster needs at least one URL"));
    };
    config.validate()?;
    let monitor = Monitor::start(servers, config.acquire_timeout);
    monitor.until(|state| state.has_heard_all().then_some(())).await;
    if urls.len() == 1 && monitor.state().nodes[0].status() == Some(&Status::Standalone) {
        monitor.stop().await;
        return Ok(None);
    }
    let router = Router::new(backend, urls.to_vec(), config.clone(), monitor);
    if let Err(error) = reach_writer(&router).await {
        router.close().await;
        return Err(error.context("cannot connect to the cluster"));
    }
    Ok(Some(router))
}

fn servers(urls: &[String]) -> Result<Vec<Box<dyn Server>>> {
    let mut servers: Vec<Box<dyn Server>> = Vec::new();
    for (number, url) in (1..).zip(urls) {
        let server = driver::server(url)
            .map_err(|error| error.context(format_args!("URL {number} of the cluster")))?;
        let first = servers.first().unwrap_or(&server);
        let (one, other) = (first.backend(), server.backend());
        if one != other {
            return Err(Error::input(format!(
                "the URLs of a cluster must be of one kind, but URL 1 is for {one} and URL {number} for {other}"
            )));
        }
        // A mistyped URL can have its password where the name should be, so the names are not shown.
        if first.database() != server.database() {
            return Err(Error::input(format!(
                "the URLs of a cluster must name one database, but URL 1 and URL {number} differ in that"
            )));
        }
        servers.push(server);
    }
    Ok(servers)
}

async fn reach_writer(router: &Router) -> Result<()> {
    ensure_one_cluster(&router.monitor.state())?;
    let waiting = router.monitor.until(first_route);
    let route = tokio::time::timeout(router.config.acquire_timeout, waiting).await;
    let route = route.unwrap_or_else(|_| Err(router.monitor.state().no_route()))?;
    router.pool(&route).await.map(drop)
}

/// It is worth waiting only if a failover may be under way. A wrong list fails at once.
fn first_route(state: &State) -> Option<Result<Route>> {
    let silent = state.nodes.iter().filter(|node| node.status().is_none()).count();
    let is_hopeless = match state.roles.reason() {
        None | Some(Reason::Changing | Reason::Divided) => false,
        Some(Reason::Absent) => silent == 0 || silent == state.nodes.len(),
        Some(Reason::TwoPrimaries) => true,
    };
    if is_hopeless { Some(Err(state.no_route())) } else { state.route_to_writer().map(Ok) }
}

/// Later on, a node that turns out to be foreign is only passed over.
fn ensure_one_cluster(state: &State) -> Result<()> {
    let answers = || state.nodes.iter().filter_map(|node| Some((&node.place, node.status()?)));
    for (place, status) in answers() {
        let is_unrelated = |(_, other): &(_, &Status)| match (status, other) {
            (Status::Postgres(one), Status::Postgres(other)) => {
                !one.is_primary && one.is_unrelated_to(other)
            }
            _ => false,
        };
        if let Some((other, _)) = answers().find(is_unrelated) {
            let message =
                format!("{place} and {other} are not copies of the same PostgreSQL server");
            return Err(Error::input(message));
        }
        if *status == Status::Standalone {
            return Err(Error::input(format!("{place} is not a Galera node"))
                .hint("to read from another kind of replica, connect to it on its own"));
        }
    }
    Ok(())
}
