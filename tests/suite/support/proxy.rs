//! A TCP proxy on loopback that can cut its connections.

use std::sync::Arc;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::{JoinHandle, JoinSet};
use url::Url;

/// How much may still pass, in both directions together, before the cut.
#[derive(Debug, Clone, Copy)]
pub enum Allowance {
    /// What one read of a socket gives: a request or an answer, if it is short.
    Messages(usize),
    Bytes(usize),
}

/// Stands between a pool and its server. After a cut, new connections work as before.
pub struct Proxy {
    /// The database's URL through the proxy.
    pub url: String,
    plan: Arc<watch::Sender<Plan>>,
    accepting: JoinHandle<()>,
}

#[derive(Default)]
struct Plan {
    allowance: Option<Allowance>,
    cuts: u64,
}

impl Proxy {
    pub async fn new(database_url: &str) -> Self {
        let mut url = Url::parse(database_url).unwrap();
        let port = url.port().unwrap_or(if url.scheme() == "mysql" { 3306 } else { 5432 });
        let server = format!("{}:{port}", url.host_str().unwrap());
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        url.set_host(Some("127.0.0.1")).unwrap();
        url.set_port(Some(listener.local_addr().unwrap().port())).unwrap();

        let plan = Arc::new(watch::Sender::new(Plan::default()));
        let shared = Arc::clone(&plan);
        let accepting = tokio::spawn(async move {
            let mut relays = JoinSet::new();
            loop {
                let (client, _) = listener.accept().await.unwrap();
                let server = TcpStream::connect(&server).await.unwrap();
                relays.spawn(relay(client, server, Arc::clone(&shared)));
            }
        });
        Self { url: url.into(), plan, accepting }
    }

    /// Cuts every open connection when the allowance is used up.
    pub fn cut_after(&self, allowance: Allowance) {
        self.plan.send_modify(|plan| plan.allowance = Some(allowance));
    }

    /// Calls the cut off, and says whether it had happened.
    pub fn disarm(&self) -> bool {
        let mut was_cut = false;
        self.plan.send_modify(|plan| was_cut = plan.allowance.take().is_none());
        was_cut
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.accepting.abort();
    }
}

impl Plan {
    /// How many bytes of a message pass, if it is the one at which to cut.
    fn cuts_at(&mut self, length: usize) -> Option<usize> {
        let passing = match self.allowance.as_mut()? {
            Allowance::Messages(0) => 0,
            Allowance::Bytes(left) if *left < length => *left,
            Allowance::Messages(left) => {
                *left -= 1;
                return None;
            }
            Allowance::Bytes(left) => {
                *left -= length;
                return None;
            }
        };
        self.allowance = None;
        self.cuts += 1;
        Some(passing)
    }
}

async fn relay(mut client: TcpStream, mut server: TcpStream, plan: Arc<watch::Sender<Plan>>) {
    let _ = (client.set_nodelay(true), server.set_nodelay(true));
    let (from_client, to_client) = client.split();
    let (from_server, to_server) = server.split();
    let (mut changes, cuts_before) = (plan.subscribe(), plan.borrow().cuts);
    tokio::select! {
        _ = pass(from_client, to_server, &plan, cuts_before) => {}
        _ = pass(from_server, to_client, &plan, cuts_before) => {}
        _ = changes.wait_for(|plan| plan.cuts > cuts_before) => {}
    }
}

async fn pass(
    mut from: ReadHalf<'_>,
    mut to: WriteHalf<'_>,
    plan: &watch::Sender<Plan>,
    cuts_before: u64,
) -> std::io::Result<()> {
    let mut buffer = vec![0; 64 * 1024];
    loop {
        let length = from.read(&mut buffer).await?;
        // `select!` may come here first, and would pass a whole exchange after the cut.
        if length == 0 || plan.borrow().cuts > cuts_before {
            return Ok(());
        }
        let mut cut = None;
        plan.send_modify(|plan| cut = plan.cuts_at(length));
        to.write_all(&buffer[..cut.unwrap_or(length)]).await?;
        if cut.is_some() {
            return Ok(());
        }
    }
}
