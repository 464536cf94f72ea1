//! MySQL and MariaDB cannot hand a snapshot on, so all begin while the tables are locked for reading.
//!
//! A connection that holds one lock and waits for another can deadlock with a writer, and the server
//! would then fail the writer. So MariaDB is asked for all locks without waiting. MySQL has no way
//! to ask so, and there each table is locked by a connection of its own.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use futures_util::future::try_join_all;
use tokio::sync::watch;

use super::{Reader, SEVERAL_SERVERS, ask, obstacle, on_each, texts};
use crate::db::Db;
use crate::driver::Connection;
use crate::entity::EntityDef;
use crate::error::{ErrorKind, Result};
use crate::sql::{Access, Backend, Dialect, Statement};

/// How long to look for a moment at which no transaction has written to the tables.
const PATIENCE: Duration = Duration::from_secs(2);
/// On a machine that stalls, that time can pass without a fair try.
const LEAST_TRIES: u32 = 4;
/// How long writers are kept from one table while another is not locked yet: at first, and at most.
const HOLD: [Duration; 2] = [Duration::from_millis(10), Duration::from_millis(250)];
/// Each costs a connection on MySQL.
const MOST_TABLES: usize = 32;

/// With `autocommit` off, InnoDB locks too, and so covers what cascades and stored functions touch.
const PREPARE_LOCKS: &str =
    "SET SESSION autocommit = 0, lock_wait_timeout = 1, innodb_lock_wait_timeout = 1";
const BEGIN_ANEW: &str = "ROLLBACK; SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; \
    START TRANSACTION READ ONLY, WITH CONSISTENT SNAPSHOT";
const UNLOCK: &str = "ROLLBACK; UNLOCK TABLES";

pub(super) async fn align(
    db: &Db,
    readers: &mut [Reader],
    entities: &[&'static EntityDef],
) -> Result<()> {
    if let Some(entity) = entities.iter().find(|entity| entity.query.is_some()) {
        let name = entity.type_name;
        return Err(obstacle(format!("the tables that the `sql` of {name} reads are not known")));
    }
    let galera = "SHOW GLOBAL VARIABLES WHERE Variable_name = 'wsrep_on' AND Value = 'ON'";
    if !ask(&mut readers[0], galera).await?.is_empty() {
        return Err(obstacle("a lock does not hold back the other nodes of a Galera cluster"));
    }
    let locks = match db.dialect().await? {
        Dialect::MariaDb => {
            let quoted = |it: &&EntityDef| Backend::MySql.quote_qualified(it.schema, it.table);
            let tables = Vec::from_iter(BTreeSet::from_iter(entities.iter().map(quoted)));
            // Two names that differ only in their schema need aliases.
            let lock = |(at, table)| format!("{table} AS t{at} READ");
            let list = Vec::from_iter(tables.iter().enumerate().map(lock)).join(", ");
            vec![format!("LOCK TABLES {list} NOWAIT")]
        }
        _ => Vec::from_iter(
            base_tables(db, entities)
                .await?
                .iter()
                .map(|table| format!("LOCK TABLES {table} READ")),
        ),
    };
    let mut holders = db.extra_connections(locks.len()).await?;
    let mut servers = BTreeSet::new();
    for connection in readers.iter_mut().chain(&mut holders) {
        servers.insert(ask(connection, "SELECT @@hostname, @@port, @@server_id").await?);
    }
    if servers.len() > 1 {
        return Err(obstacle(SEVERAL_SERVERS));
    }

    on_each(&mut holders, PREPARE_LOCKS).await?;
    let (missing, started) = (watch::Sender::new(locks.len()), Instant::now());
    let holding =
        holders.iter_mut().zip(&locks).map(|(it, lock)| hold(it, lock, &missing, started));
    // After a failure the connections close, which ends their locks.
    try_join_all(Vec::from_iter(holding)).await?;
    on_each(readers, BEGIN_ANEW).await?;
    // That this succeeds also shows that the locks have lasted.
    on_each(&mut holders, UNLOCK).await
}

/// Takes a lock, and gives it up again and again until no other is `missing`.
async fn hold(
    holder: &mut Box<dyn Connection>,
    lock: &str,
    missing: &watch::Sender<usize>,
    started: Instant,
) -> Result<()> {
    for _ in (0..).take_while(|tries| *tries < LEAST_TRIES || started.elapsed() < PATIENCE) {
        match holder.script(lock).await {
            Err(busy) if matches!(busy.kind(), ErrorKind::LockTimeout | ErrorKind::Conflict) => {}
            Err(error) => return Err(error.context("cannot lock the tables for a moment")),
            Ok(()) => {
                missing.send_modify(|count| *count -= 1);
                let mut count = missing.subscribe();
                let all_held = async { count.wait_for(|count| *count == 0).await.is_ok() };
                // Unequal times change the order in which the tables are got.
                let longest = (started.elapsed() / 8).clamp(HOLD[0], HOLD[1]);
                tokio::time::timeout(longest.mul_f64(0.5 + fastrand::f64() / 2.0), all_held)
                    .await
                    .ok();
                // All holders run in one task, so none can let go between this look and the next line.
                if *missing.borrow() == 0 {
                    return Ok(());
                }
                missing.send_modify(|count| *count += 1);
                holder.script(UNLOCK).await?;
            }
        }
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
    Err(obstacle("the writers left no moment at which all jobs could begin"))
}

/// The quoted names of the tables that the entities read on MySQL, through any number of views.
async fn base_tables(db: &Db, entities: &[&'static EntityDef]) -> Result<BTreeSet<String>> {
    const DEFINITION: &str = "SELECT view_definition FROM information_schema.views \
        WHERE table_schema = coalesce(?, database()) AND table_name = ?";
    const USED: &str = "SELECT table_schema, table_name FROM information_schema.view_table_usage \
        WHERE view_schema = coalesce(?, database()) AND view_name = ?";
    let current = Statement::new(Access::Read, "SELECT coalesce(database(), '')");
    let current: String = db.fetch_value(current).await?.unwrap_or_default();
    let named = |it: &&EntityDef| (it.schema.unwrap_or(&current).to_owned(), it.table.to_owned());
    let mut pending = Vec::from_iter(entities.iter().map(named));
    let (mut seen, mut tables) = (BTreeSet::new(), BTreeSet::new());
    while let Some((schema, name)) = pending.pop() {
        let quoted = Backend::MySql.quote_qualified(Some(&schema), &name);
        if !seen.insert(quoted.clone()) {
            continue;
        }
        let about = |sql| Statement::new(Access::Read, sql).bind_text(&*schema).bind_text(&*name);
        let Some(definition) = db.fetch_value::<String>(about(DEFINITION)).await? else {
            tables.insert(quoted);
            continue;
        };
        // Only a stored function has its name quoted. The catalog leaves out the tables that the
        // account has no right to, and `EXPLAIN` fails if there is one.
        let explain = format!("EXPLAIN SELECT 1 FROM {quoted} LIMIT 0");
        let explain = Statement { reusable: false, ..Statement::new(Access::Read, explain) };
        if definition.is_empty()
            || definition.contains("`(")
            || db.fetch_all(explain).await.is_err()
        {
            return Err(obstacle(format!(
                "the tables that the view {quoted} reads are not all known"
            )));
        }
        let used = texts(&db.fetch_all(about(USED)).await?)?;
        pending.extend(used.as_chunks().0.iter().cloned().map(|[schema, name]| (schema, name)));
    }
    if tables.len() > MOST_TABLES {
        return Err(obstacle(format!("on MySQL, jobs can share at most {MOST_TABLES} tables")));
    }
    Ok(tables)
}
