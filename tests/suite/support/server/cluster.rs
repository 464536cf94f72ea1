//! Clusters that one test starts for itself. The first node begins as the writer.

use std::fs;
use std::ops::{Index, IndexMut};
use std::process::Command;
use std::time::Duration;

use generic_dao::{Backend, Db, DbBuilder};

use super::{Server, free_port, succeed};
use crate::support::in_time;

/// Debian's place for it.
const PROVIDER: &str = "/usr/lib/galera/libgalera_smm.so";
const BOOTSTRAP: &str = "--wsrep-new-cluster";

pub struct Cluster {
    nodes: Vec<Server>,
    pub backend: Backend,
    /// Where Galera's members find each other.
    address: String,
}

impl Cluster {
    pub async fn galera(size: usize) -> Self {
        let group_ports: Vec<_> = (0..size).map(|_| free_port()).collect();
        let members: Vec<_> = group_ports.iter().map(|port| format!("127.0.0.1:{port}")).collect();
        let address = format!("gcomm://{}", members.join(","));
        let mut nodes: Vec<_> = members.iter().map(|own| galera_node(own, &address)).collect();

        // With a copy of the first node's files, the others need no full transfer to join.
        let (first, others) = nodes.split_first_mut().unwrap();
        first.configure([BOOTSTRAP]);
        first.start().await;
        first.shut_down();
        for other in others {
            fs::remove_dir_all(other.folder().join("data")).unwrap();
            succeed(
                Command::new("cp").arg("-a").arg(first.folder().join("data")).arg(other.folder()),
            );
        }
        for (rank, node) in (1..).zip(&mut nodes) {
            node.rank("data/gvwstate.dat", rank);
            node.start().await;
            node.arguments.retain(|argument| argument != BOOTSTRAP);
            node.until_synced().await;
        }
        let cluster = Self { nodes, backend: Backend::MySql, address };
        cluster.until_members(0..size, size).await;
        cluster
    }

    /// A primary, a synchronous replica and an asynchronous one.
    pub async fn postgres() -> Self {
        let mut primary = Server::prepare(Backend::Postgres);
        primary.ends_with_thread = true;
        primary.start().await;
        let mut nodes = vec![primary];
        for name in ["first", "second"] {
            let mut replica = nodes[0].copy_for_replica();
            replica.ends_with_thread = true;
            replica.configure([format!("--cluster-name={name}")]);
            replica.start().await;
            nodes.push(replica);
        }
        nodes[0].set("synchronous_standby_names", "\"first\"").await;
        let states = "SELECT string_agg(sync_state, ' ' ORDER BY application_name) \
                      FROM pg_stat_replication WHERE state = 'streaming'";
        nodes[0].until(states, "sync async").await;
        Self { nodes, backend: Backend::Postgres, address: String::new() }
    }

    /// Has an arbitrator join Galera, in front of every node.
    pub fn arbitrator(&self) -> Server {
        let mut arbitrator = Server::new("garbd");
        arbitrator.ends_with_thread = true;
        arbitrator.rank("gvwstate.dat", 0);
        let listen = format!("gmcast.listen_addr=tcp://127.0.0.1:{}", arbitrator.port);
        arbitrator.configure(["--group=tests", "--address", &self.address, "--options", &listen]);
        arbitrator.spawn();
        arbitrator
    }

    /// Waits until each of these Galera nodes is in step with a view of this size.
    pub async fn until_members(&self, nodes: impl IntoIterator<Item = usize>, size: usize) {
        for node in nodes {
            self[node].until(&status("wsrep_cluster_size"), &size.to_string()).await;
            self[node].until_synced().await;
        }
    }

    pub fn urls(&self, nodes: impl IntoIterator<Item = usize>) -> Vec<String> {
        nodes.into_iter().map(|node| self[node].url.clone()).collect()
    }

    /// With every node in the list, and the first node last.
    pub async fn connect(&self) -> Db {
        self.connect_to(patient(), (0..self.nodes.len()).rev()).await
    }

    pub async fn connect_to(
        &self,
        builder: DbBuilder,
        nodes: impl IntoIterator<Item = usize>,
    ) -> Db {
        builder.connect_cluster(self.urls(nodes)).await.unwrap()
    }

    /// The node that serves a call on this handle.
    pub async fn node_of(&self, db: &Db) -> generic_dao::Result<usize> {
        let port: i64 = match self.backend {
            Backend::Postgres => db.sql("SELECT current_setting('port')::int8").one().await?,
            // Without a table, a node would answer even while it refuses queries.
            _ => db.sql("SELECT @@port FROM mysql.user LIMIT 1").one().await?,
        };
        Ok(self.nodes.iter().position(|node| i64::from(node.port) == port).unwrap())
    }
}

/// Waits out a failover, even on a busy machine.
pub fn patient() -> DbBuilder {
    Db::builder().acquire_timeout(crate::support::PATIENCE)
}

fn galera_node(own_address: &str, cluster_address: &str) -> Server {
    let mut node = Server::prepare(Backend::MySql);
    node.ends_with_thread = true;
    let (incremental, full) = (free_port(), free_port());
    node.configure([
        "--wsrep-on=ON",
        "--wsrep-cluster-name=tests",
        "--binlog-format=ROW",
        "--innodb-autoinc-lock-mode=2",
        "--innodb-flush-log-at-trx-commit=0",
        "--debug-no-sync",
        "--skip-name-resolve",
    ]);
    node.configure([
        format!("--wsrep-provider={PROVIDER}"),
        format!("--wsrep-cluster-address={cluster_address}"),
        format!("--wsrep-node-address={own_address}"),
        format!("--wsrep-sst-receive-address=127.0.0.1:{full}"),
        format!(
            "--wsrep-provider-options=gmcast.listen_addr=tcp://{own_address};\
             ist.recv_addr=127.0.0.1:{incremental};gcache.size=32M"
        ),
    ]);
    node
}

/// The query for one of Galera's status variables.
pub fn status(name: &str) -> String {
    format!(
        "SELECT variable_value FROM information_schema.global_status WHERE variable_name = '{name}'"
    )
}

impl Index<usize> for Cluster {
    type Output = Server;

    fn index(&self, node: usize) -> &Server {
        &self.nodes[node]
    }
}

impl IndexMut<usize> for Cluster {
    fn index_mut(&mut self, node: usize) -> &mut Server {
        &mut self.nodes[node]
    }
}

impl Server {
    /// Galera sorts its members by a UUID, which is as good as random unless this file has one.
    fn rank(&self, file: &str, rank: u8) {
        let uuid = format!("{rank}1111111-1111-1111-8111-111111111111");
        let state = format!("my_uuid: {uuid}\n#vwbeg\nview_id: 0 {uuid} 0\nbootstrap: 0\n#vwend\n");
        self.put(file, state.as_bytes());
    }

    /// Runs one statement on this node, whatever its role.
    pub async fn execute(&self, sql: &str) {
        let db = Db::connect(&self.url).await.unwrap();
        let done = db.sql(generic_dao::AssertSqlSafe(sql.to_owned())).execute().await;
        done.unwrap_or_else(|error| panic!("{sql}: {error}"));
        db.close().await;
    }

    /// Changes a setting of the running server.
    pub async fn set(&self, name: &str, value: &str) {
        if self.program == "postgres" {
            self.execute(&format!("ALTER SYSTEM SET {name} = '{value}'")).await;
            self.execute("SELECT pg_reload_conf()").await;
        } else {
            self.execute(&format!("SET GLOBAL {name} = '{value}'")).await;
        }
    }

    /// Waits until a query on this node gives this text.
    pub async fn until(&self, sql: &str, expected: &str) {
        // A Galera node drops its clients while it joins, so connecting is part of each attempt.
        let ask = async || {
            let db = Db::connect(&self.url).await?;
            let found = db.sql(generic_dao::AssertSqlSafe(sql.to_owned())).one::<String>().await;
            db.close().await;
            found
        };
        let waiting = async {
            while !ask().await.is_ok_and(|found| found == expected) {
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        };
        in_time(&format!("{sql} = {expected}"), waiting).await;
    }

    async fn until_synced(&self) {
        self.until(&status("wsrep_local_state_comment"), "Synced").await;
        self.until(&status("wsrep_ready"), "ON").await;
    }

    /// Makes this replica of PostgreSQL a primary.
    pub async fn promote(&self) {
        self.execute("SELECT pg_promote()").await;
        self.until("SELECT pg_is_in_recovery()::text", "false").await;
    }

    /// Leaves MariaDB's connections open and unanswered, as a broken network does.
    pub fn freeze(&self, frozen: bool) {
        let signal = if frozen { "STOP" } else { "CONT" };
        let script = format!("kill -s {signal} {}", self.process.as_ref().unwrap().id());
        succeed(Command::new("sh").args(["-c", &script]));
    }

    /// As the library's messages name it.
    pub fn place(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }
}
