//! A connection to one node of a cluster. One to the writer stops working when its term ends.

use std::any::Any;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use async_stream::try_stream;
use futures_util::TryStreamExt;
use futures_util::future::{BoxFuture, Either, select};

use super::router::{Router, Side, Source};
use super::state::Route;
use crate::catalog::{ResultColumn, Table};
use crate::driver::{
    Batches, Connection, Copied, Ending, Isolation, Outcome, Purpose, Runs, RunsOutcome,
};
use crate::entity::EntityDef;
use crate::error::{Error, ErrorKind, Fault, Result};
use crate::sql::Statement;
use crate::sql::named::statements_beginning;
use crate::value::ValueBuffer;

/// How long a statement may go on after the end of its term. An answer is worth more than an
/// unknown outcome, but a node that was dropped for its silence gives none.
const GRACE: Duration = Duration::from_secs(2);

pub(super) struct NodeConnection {
    /// `None` once it has been given up.
    inner: Option<Box<dyn Connection>>,
    link: Link,
    /// It is from the writer's pool and has run nothing, so another could take its place.
    is_unused: bool,
    relies_on_lock: bool,
}

/// The connection's place in the cluster.
struct Link {
    router: Arc<Router>,
    route: Route,
}

/// Runs a method of the inner connection under [`Link::guard`].
macro_rules! guarded {
    ($self:ident . $method:ident($($argument:expr),*)) => {
        Box::pin(async move {
            let (inner, link) = $self.parts()?;
            link.guard(inner.$method($($argument),*)).await
        })
    };
}

impl NodeConnection {
    pub async fn open(router: &Arc<Router>, side: Side, source: Source) -> Result<Self> {
        let (inner, route) = router.connection(side, source).await?;
        Ok(Self {
            inner: Some(inner),
            link: Link { router: Arc::clone(router), route },
            is_unused: side == Side::Writer && source == Source::Pool,
            relies_on_lock: false,
        })
    }

    /// The connection to send something on, unless nothing more may be sent.
    fn parts(&mut self) -> Result<(&mut dyn Connection, &Link)> {
        self.is_unused = false;
        if self.link.has_ended() {
            self.give_up();
        }
        match &mut self.inner {
            Some(inner) => Ok((&mut **inner, &self.link)),
            None => Err(self.link.deposed(true)),
        }
    }

    /// Moves to the present writer if a lone write was turned away untried, or else gives the error
    /// back. A procedure can be turned away halfway, so this is only for plain writes.
    async fn pass_over(&mut self, statement: &Statement, error: Error) -> Result<()> {
        let router = Arc::clone(&self.link.router);
        let is_plain = || {
            statements_beginning(router.backend, &statement.sql, "insert update delete")
                .all(|is_one| is_one)
        };
        if !(error.was_turned_away() && is_plain()) {
            return Err(error);
        }
        self.give_up();
        *self = Self::open(&router, Side::Writer, Source::Pool).await?;
        Ok(())
    }

    /// Closes the connection, which frees what it holds.
    fn give_up(&mut self) {
        self.discard();
        self.inner = None;
    }
}

impl Link {
    fn has_ended(&self) -> bool {
        matches!(&self.route, Route::Writer(term) if !self.router.monitor.state().is_current(term))
    }

    fn place(&self) -> String {
        self.router.monitor.state().nodes[self.route.node()].place.clone()
    }

    fn deposed(&self, is_turned_away: bool) -> Error {
        lost(format!("{} is no longer the cluster's writer", self.place()), is_turned_away)
    }

    /// Waits for the node's answer, but not for long after the term.
    async fn guard<R>(&self, work: impl Future<Output = Result<R>>) -> Result<R> {
        let monitor = &self.router.monitor;
        let overdue = async {
            let Route::Writer(term) = &self.route else { return std::future::pending().await };
            monitor.until(|state| (!state.is_current(term)).then_some(())).await;
            tokio::time::sleep(GRACE).await;
        };
        let error = match select(pin!(work), pin!(overdue)).await {
            Either::Left((Ok(done), _)) => return Ok(done),
            Either::Left((Err(error), _)) => error,
            Either::Right(_) => return Err(self.deposed(false)),
        };
        match error.kind() {
            ErrorKind::Connection => monitor.doubt(self.route.node()),
            // That is also how a causal read fails on a node that is cut off.
            ErrorKind::LockTimeout if self.router.is_galera() => {
                Box::pin(monitor.refresh()).await;
                if !monitor.state().is_in_majority(self.route.node()) {
                    let message = format!("{} is cut off from the cluster", self.place());
                    return Err(lost(message, false).with_source(error));
                }
            }
            _ => {}
        }
        Err(error)
    }
}

fn lost(message: String, is_turned_away: bool) -> Error {
    let fault = Fault { ends_transaction: true, is_turned_away, ..Fault::default() };
    Error::message(ErrorKind::Connection, message).with_fault(fault)
}

impl Connection for NodeConnection {
    fn fetch<'c>(&'c mut self, statement: &'c Statement) -> Batches<'c> {
        Box::pin(try_stream! {
            let mut may_move = self.is_unused;
            loop {
                let failure = match self.parts() {
                    Err(error) => error,
                    Ok((inner, link)) => {
                        let mut batches = inner.fetch(statement);
                        let failure = loop {
                            match link.guard(batches.try_next()).await {
                                Ok(Some(batch)) => {
                                    may_move = false;
                                    yield batch;
                                }
                                ended => break ended.err(),
                            }
                        };
                        let Some(failure) = failure else { break };
                        failure
                    }
                };
                match std::mem::take(&mut may_move) {
                    true => Box::pin(self.pass_over(statement, failure)).await?,
                    false => Err(failure)?,
                }
            }
        })
    }

    fn execute<'c>(&'c mut self, statement: &'c Statement) -> BoxFuture<'c, Result<Outcome>> {
        Box::pin(async move {
            let mut may_move = self.is_unused;
            loop {
                let done = match self.parts() {
                    Ok((inner, link)) => link.guard(inner.execute(statement)).await,
                    Err(error) => Err(error),
                };
                match done {
                    Err(error) if std::mem::take(&mut may_move) => {
                        Box::pin(self.pass_over(statement, error)).await?
                    }
                    done => return done,
                }
            }
        })
    }

    fn prepare<'c>(&'c mut self, statement: &'c Statement) -> BoxFuture<'c, Result<()>> {
        guarded!(self.prepare(statement))
    }

    fn describe<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<Vec<ResultColumn>>> {
        guarded!(self.describe(sql))
    }

    fn execute_runs<'c>(
        &'c mut self,
        statement: &'c Statement,
        runs: Runs,
    ) -> BoxFuture<'c, Result<RunsOutcome>> {
        guarded!(self.execute_runs(statement, runs))
    }

    fn copy<'c>(
        &'c mut self,
        statement: &'c Statement,
        table: &'c Table,
        rows: &'c ValueBuffer,
        overriding: bool,
    ) -> BoxFuture<'c, Result<Copied>> {
        guarded!(self.copy(statement, table, rows, overriding))
    }

    fn lock_duplicates(&mut self, entity: &'static EntityDef, column: usize) {
        self.inner.iter_mut().for_each(|inner| inner.lock_duplicates(entity, column));
    }

    fn after_transaction(&mut self, unlock: String) {
        if let Some(inner) = &mut self.inner {
            inner.after_transaction(unlock);
        }
    }

    fn script<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<()>> {
        guarded!(self.script(sql))
    }

    fn users_script<'c>(&'c mut self, sql: &'c str) -> BoxFuture<'c, Result<()>> {
        guarded!(self.users_script(sql))
    }

    fn remember_settings(&mut self, purpose: Purpose) -> BoxFuture<'_, Result<()>> {
        guarded!(self.remember_settings(purpose))
    }

    fn restore_settings(&mut self, ending: Ending) -> BoxFuture<'_, Result<()>> {
        guarded!(self.restore_settings(ending))
    }

    fn lock_before_snapshot<'c>(&'c mut self, arguments: &'c str) -> BoxFuture<'c, Result<bool>> {
        guarded!(self.lock_before_snapshot(arguments))
    }

    fn rely_on_lock(&mut self) {
        self.relies_on_lock = true;
    }

    fn confirm_writer(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            let Route::Writer(term) = &self.link.route else { return Ok(()) };
            if self.link.router.monitor.confirm(term).await {
                return Ok(());
            }
            self.give_up();
            Err(self.link.deposed(true))
        })
    }

    fn begin(&mut self, isolation: Isolation, read_only: bool) -> BoxFuture<'_, Result<()>> {
        guarded!(self.begin(isolation, read_only))
    }

    fn commit(&mut self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            // A former Galera writer can still commit, while another has the same lock on the new one.
            if std::mem::take(&mut self.relies_on_lock) && self.link.router.is_galera() {
                self.confirm_writer().await?;
            }
            let (inner, link) = self.parts()?;
            link.guard(inner.commit()).await
        })
    }

    fn rollback(&mut self) -> BoxFuture<'_, Result<()>> {
        guarded!(self.rollback())
    }

    fn end_stray_transaction(&mut self) -> BoxFuture<'_, Result<bool>> {
        guarded!(self.end_stray_transaction())
    }

    fn settle(&mut self) -> BoxFuture<'_, ()> {
        match &mut self.inner {
            Some(inner) => inner.settle(),
            None => Box::pin(async {}),
        }
    }

    fn native(&mut self) -> Option<&mut dyn Any> {
        self.is_unused = false;
        self.inner.as_mut()?.native()
    }

    fn discard(&mut self) {
        self.inner.iter_mut().for_each(|inner| inner.discard());
    }
}
