//! Short reads on the caller's thread, through connections that are kept for them alone.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sqlx::ConnectOptions;
use sqlx::sqlite::SqliteConnectOptions;

use super::Bound;
use super::ffi::{Detached, Prepared};
use crate::error::Result;
use crate::sql::{Access, Statement};
use crate::value::ValueBuffer;

/// The instructions after which a read is given up. They take about half a millisecond.
const MOST_INSTRUCTIONS: i32 = 40_000;
/// A statement that was given up, or took this long, is not tried for its next calls.
const LONG: Duration = Duration::from_millis(2);
const CALLS_PASSED_OVER: u32 = 100;
const MOST_STATEMENTS: usize = 100;

pub(super) struct Readers {
    options: SqliteConnectOptions,
    inner: Mutex<Inner>,
}

struct Inner {
    #[expect(clippy::vec_box, reason = "each read moves one out and back")]
    idle: Vec<Box<Reader>>,
    /// How many more may be opened. None are once the pool is closed.
    room: Option<u32>,
}

struct Reader {
    connection: Detached,
    /// The text of each statement that the connection keeps, and for how many calls it is passed over.
    statements: Vec<(Arc<str>, u32)>,
}

impl Readers {
    pub async fn open(options: &SqliteConnectOptions, most: u32) -> Result<Arc<Self>> {
        // Waiting for a lock is left to the other threads.
        let options = options.clone().busy_timeout(Duration::ZERO);
        let readers =
            Self { options, inner: Mutex::new(Inner { idle: Vec::new(), room: Some(most - 1) }) };
        readers.add().await?;
        Ok(Arc::new(readers))
    }

    async fn add(&self) -> Result<()> {
        let connection = Detached::new(self.options.connect().await?, MOST_INSTRUCTIONS).await?;
        self.give_back(Box::new(Reader { connection, statements: Vec::new() }));
        Ok(())
    }

    /// Any failure is left for the usual way to meet and to explain.
    #[inline]
    pub fn read(self: &Arc<Self>, statement: &Statement) -> Option<(ValueBuffer, Instant)> {
        // The user's own SQL may ask about the state of a pooled connection.
        let is_ours = statement.entity.is_some() && !statement.named_columns && statement.reusable;
        (is_ours && statement.access == Access::Read).then_some(())?;
        let (mut reader, started) = (self.take()?, Instant::now());
        let batch = reader.read(statement, started);
        self.give_back(reader);
        Some((batch?, started))
    }

    /// If all are in use on other threads, one more is opened for later calls.
    fn take(self: &Arc<Self>) -> Option<Box<Reader>> {
        let mut inner = self.inner();
        let reader = inner.idle.pop();
        if let (None, Some(room @ 1..)) = (&reader, &mut inner.room) {
            *room -= 1;
            let readers = Arc::clone(self);
            tokio::spawn(async move { readers.add().await });
        }
        reader
    }

    fn give_back(&self, reader: Box<Reader>) {
        let mut inner = self.inner();
        if inner.room.is_some() {
            inner.idle.push(reader);
        }
    }

    pub async fn close(&self) {
        let inner = std::mem::replace(&mut *self.inner(), Inner { idle: Vec::new(), room: None });
        for reader in inner.idle {
            reader.connection.close().await;
        }
    }

    fn inner(&self) -> MutexGuard<'_, Inner> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Reader {
    fn read(&mut self, statement: &Statement, started: Instant) -> Option<ValueBuffer> {
        let place = match self.statements.iter().position(|(sql, _)| *sql == statement.sql) {
            Some(place) => place,
            None => self.prepare(&statement.sql)?,
        };
        let passed_over = &mut self.statements[place].1;
        if *passed_over > 0 {
            *passed_over -= 1;
            return None;
        }
        let batch = self.connection.run(place, |prepared| rows(prepared, statement));
        if batch.is_none() || started.elapsed() > LONG {
            *passed_over = CALLS_PASSED_OVER;
        }
        batch
    }

    fn prepare(&mut self, sql: &Arc<str>) -> Option<usize> {
        if self.statements.len() == MOST_STATEMENTS {
            self.statements.clear();
            self.connection.forget();
        }
        let place = self.connection.keep(sql).ok()?;
        self.statements.push((Arc::clone(sql), 0));
        Some(place)
    }
}

fn rows(prepared: &mut Prepared<'_>, statement: &Statement) -> Option<ValueBuffer> {
    for (index, param) in statement.params.iter().enumerate() {
        prepared.bind(index, Bound::new(&param.value).ok()?).ok()?;
    }
    let mut batch = ValueBuffer::new(prepared.width());
    while prepared.step().ok()? {
        prepared.read_row(&mut batch).ok().filter(|()| !batch.is_full())?;
    }
    Some(batch)
}
