//! Asks a Galera node for its place in the cluster.

use std::collections::HashMap;
use std::str::FromStr;
use std::time::Duration;

use futures_util::future::BoxFuture;
use sqlx::mysql::{MySqlConnectOptions, MySqlConnection};
use sqlx::{ConnectOptions, Executor, Row};

use crate::driver::cluster::status::{GaleraStatus, Probe, Server, Status, View};
use crate::driver::pooled::connect_directly;
use crate::error::Result;
use crate::sql::Backend;

const STATUS: &str = "SHOW GLOBAL STATUS WHERE Variable_name IN ('wsrep_provider_name', \
    'wsrep_gcomm_uuid', 'wsrep_cluster_status', 'wsrep_cluster_state_uuid', 'wsrep_cluster_conf_id', \
    'wsrep_cluster_size', 'wsrep_incoming_addresses', 'wsrep_local_index', 'wsrep_ready', \
    'wsrep_local_state')";
const REJECTS: &str = "SELECT 'wsrep_reject_queries', @@GLOBAL.wsrep_reject_queries LIMIT 1";
const SYNCED: &str = "4";

pub(crate) struct MySqlServer(MySqlConnectOptions);

impl MySqlServer {
    pub fn new(url: &str) -> Result<Self> {
        Ok(Self(MySqlConnectOptions::from_str(url)?.disable_statement_logging()))
    }
}

impl Server for MySqlServer {
    fn backend(&self) -> Backend {
        Backend::MySql
    }

    fn place(&self) -> String {
        match self.0.get_socket() {
            Some(socket) => socket.display().to_string(),
            None => format!("{}:{}", self.0.get_host(), self.0.get_port()),
        }
    }

    fn database(&self) -> &str {
        self.0.get_database().unwrap_or_default()
    }

    fn open(&self, timeout: Duration) -> BoxFuture<'_, Result<Box<dyn Probe>>> {
        Box::pin(async move {
            let mut connection = connect_directly(&self.0, timeout).await?;
            // The server's own setting could make the questions wait for the cluster.
            match connection.execute("SET SESSION wsrep_sync_wait = 0").await {
                // MySQL lacks the variable.
                Ok(_) | Err(sqlx::Error::Database(_)) => Ok(Box::new(connection) as _),
                Err(error) => Err(error.into()),
            }
        })
    }
}

impl Probe for MySqlConnection {
    fn ask(&mut self) -> BoxFuture<'_, Result<Status>> {
        Box::pin(async move {
            let mut variables = Variables::default();
            variables.read(self, STATUS).await?;
            if variables.get("wsrep_provider_name").is_empty() {
                return Ok(Status::Standalone);
            }
            // They are not set together, so an answer can straddle a change of view.
            if variables.is_primary() && variables.view().is_none() {
                tokio::time::sleep(Duration::from_millis(50)).await;
                variables.read(self, STATUS).await?;
            }
            variables.read(self, REJECTS).await?;
            Ok(Status::Galera(GaleraStatus {
                node: variables.get("wsrep_gcomm_uuid").into(),
                view: variables.view(),
                index: variables.get("wsrep_local_index").parse().unwrap_or(usize::MAX),
                takes_queries: variables.get("wsrep_ready") == "ON"
                    && variables.get("wsrep_reject_queries") == "NONE",
                is_synced: variables.get("wsrep_local_state") == SYNCED,
            }))
        })
    }

    fn close(self: Box<Self>) -> BoxFuture<'static, ()> {
        Box::pin(async { _ = sqlx::Connection::close(*self).await })
    }
}

#[derive(Default)]
struct Variables(HashMap<String, String>);

impl Variables {
    async fn read(&mut self, connection: &mut MySqlConnection, sql: &'static str) -> Result<()> {
        for row in connection.fetch_all(sql).await? {
            let value: Option<String> = row.try_get_unchecked(1)?;
            self.0.insert(row.try_get_unchecked(0)?, value.unwrap_or_default());
        }
        Ok(())
    }

    fn get(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }

    fn is_primary(&self) -> bool {
        self.get("wsrep_cluster_status") == "Primary"
    }

    fn view(&self) -> Option<View> {
        // An arbitrator has no address for clients.
        let addresses = self.get("wsrep_incoming_addresses").split(',');
        let has_data: Vec<_> = addresses.map(|address| !address.is_empty()).collect();
        let is_whole = self.get("wsrep_cluster_size").parse() == Ok(has_data.len());
        let number = self.get("wsrep_cluster_conf_id").parse().ok()?;
        let cluster = self.get("wsrep_cluster_state_uuid").into();
        (self.is_primary() && is_whole).then_some(View { cluster, number, has_data })
    }
}
