//! Several read-only transactions that see one and the same state of the database.
//!
//! They are on connections outside the pool, so that they never wait for each other's.

mod mysql;
mod sqlite;

use std::time::Duration;

use futures_util::future::try_join_all;

use super::scope::Scope;
use super::{Db, Transaction};
use crate::driver::{Connection, Isolation};
use crate::entity::EntityDef;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Access, Backend, Statement};
use crate::value::{Field, ValueBuffer};

/// A pooler keeps a `BEGIN` waiting while it has no server to spare.
const TIME_TO_BEGIN: Duration = Duration::from_secs(30);

type Reader = Box<dyn Connection>;

impl Db {
    /// `count` transactions in which these entities have the same rows. The error says why the
    /// database cannot give them now; nothing is left behind, so one transaction may still do.
    pub(crate) async fn shared_snapshot(
        &self,
        count: usize,
        entities: &[&'static EntityDef],
    ) -> Result<Vec<Transaction>> {
        if self.in_transaction() {
            return Err(obstacle("a transaction has only one connection"));
        }
        let mut readers = self.extra_connections(count).await?;
        let begin = readers.iter_mut().map(|it| it.begin(Isolation::RepeatableRead, true));
        tokio::time::timeout(TIME_TO_BEGIN, try_join_all(Vec::from_iter(begin)))
            .await
            .map_err(|_| obstacle("the server did not begin so many transactions"))??;
        match self.backend() {
            Backend::Sqlite => sqlite::align(self, &mut readers).await,
            Backend::Postgres => align_on_postgres(&mut readers).await,
            Backend::MySql => mysql::align(self, &mut readers, entities).await,
        }?;
        let adopt = |reader| self.adopt(Scope::outermost(reader, Isolation::RepeatableRead, true));
        Ok(readers.into_iter().map(adopt).collect())
    }

    async fn extra_connections(&self, count: usize) -> Result<Vec<Box<dyn Connection>>> {
        let opened =
            try_join_all(Vec::from_iter((0..count).map(|_| self.database.pool.open_extra())));
        opened.await.map_err(|error| error.context("cannot open further connections"))
    }
}

/// The others take over the snapshot of the first.
async fn align_on_postgres(readers: &mut [Reader]) -> Result<()> {
    let Some((first, others)) = readers.split_first_mut() else { return Ok(()) };
    let name = ask(first, "SELECT quote_literal(pg_export_snapshot())").await?.concat();
    // Another server of a cluster could have a snapshot of the same name.
    const SEEN: &str = "SELECT pg_postmaster_start_time()::text, txid_current_snapshot()::text";
    let seen = ask(first, SEEN).await?;
    for other in others {
        let taken = other.script(&format!("SET TRANSACTION SNAPSHOT {name}")).await;
        taken.map_err(|error| error.context("the connections cannot share a snapshot"))?;
        if ask(other, SEEN).await? != seen {
            return Err(obstacle(SEVERAL_SERVERS));
        }
    }
    Ok(())
}

const SEVERAL_SERVERS: &str = "the connections lead to different servers";

fn obstacle(reason: impl Into<String>) -> Error {
    Error::message(ErrorKind::Other, reason)
}

/// Runs a script on all connections at once.
async fn on_each(connections: &mut [Box<dyn Connection>], sql: &str) -> Result<()> {
    let scripts = Vec::from_iter(connections.iter_mut().map(|connection| connection.script(sql)));
    try_join_all(scripts).await.map(drop)
}

/// The cells of a small result as text, row after row.
async fn ask(connection: &mut Box<dyn Connection>, sql: &str) -> Result<Vec<String>> {
    // After a statement that is not reusable, the driver never begins the transaction anew.
    let statement = Statement { reusable: false, ..Statement::new(Access::Read, sql) };
    texts(&connection.fetch_all(&statement.few_rows()).await?)
}

fn texts(batches: &[ValueBuffer]) -> Result<Vec<String>> {
    let cells = batches.iter().flat_map(|batch| {
        batch.iter().flat_map(|row| (0..batch.width()).map(move |at| row.read(at, String::decode)))
    });
    cells.collect()
}
