//! The work that the database counts while it runs a call's plans.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use generic_dao::sqlx::SqliteConnection;
use generic_dao::{Backend, DaoFuture, Db};

use super::{TestDb, result_and_statements};

/// Counts the rows and index entries that a transaction reads; on SQLite, tens of instructions.
pub struct Meter<'a> {
    db: &'a TestDb,
    tx: &'a Db,
    steps: Arc<AtomicU64>,
}

impl<'a> Meter<'a> {
    pub async fn new(db: &'a TestDb, tx: &'a Db) -> Self {
        let steps = Arc::new(AtomicU64::new(0));
        if tx.backend() == Backend::Sqlite {
            let (mut native, steps) = (tx.connection().await.unwrap(), Arc::clone(&steps));
            let connection: &mut SqliteConnection = native.sqlite().unwrap();
            let count = move || steps.fetch_add(1, Ordering::Relaxed) < u64::MAX;
            connection.lock_handle().await.unwrap().set_progress_handler(10, count);
        }
        if db.is_mysql() {
            // MySQL does not count the index entries that a pushed-down condition passes over.
            tx.execute_script("SET optimizer_switch = 'index_condition_pushdown=off'")
                .await
                .unwrap();
        }
        Self { db, tx, steps }
    }

    async fn total(&self) -> u64 {
        let sql = match self.tx.backend() {
            Backend::Sqlite => return self.steps.load(Ordering::Relaxed),
            Backend::Postgres => {
                "SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class WHERE relnamespace = 'public'::regnamespace".into()
            }
            _ => format!(
                "SELECT sum(variable_value) FROM {} \
                 WHERE variable_name LIKE 'HANDLER_READ%' OR variable_name = 'HANDLER_ICP_ATTEMPTS'",
                self.db.status_table("session")
            ),
        };
        self.tx.sql(generic_dao::sqlx::AssertSqlSafe(sql)).one::<(u64,)>().await.unwrap().0
    }

    pub async fn work<T>(&self, call: DaoFuture<'_, T>) -> (T, u64, Vec<String>) {
        let before = self.total().await;
        let (result, statements) = result_and_statements(call).await;
        (result, self.total().await - before, statements)
    }

    /// Fails unless the call does a hundredth of the work of reading a million rows.
    pub async fn indexed<T>(&self, call: DaoFuture<'_, T>) -> T {
        let (result, work, statements) = self.work(call).await;
        assert!(work < 10_000, "{work} units of work for {statements:#?}");
        result
    }
}
