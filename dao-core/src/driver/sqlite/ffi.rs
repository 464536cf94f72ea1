//! Preparing and stepping statements through SQLite's C API.
//!
//! Three facts make it sound. A [`Database`] owns sqlx's lock on the connection, or borrows a
//! [`Detached`] one, so the handle is open and no other thread uses it. A [`Prepared`] borrows its `Database` and is finalized when
//! dropped, so it never outlives the lock. What is bound is copied or outlives the statement, and what
//! is read is copied before the next call.

use std::ffi::{CStr, c_int};
use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use libsqlite3_sys as c;
use sqlx::sqlite::{LockedSqliteHandle, SqliteConnection};

use super::{Bound, classify, functions};
use crate::error::{Error, Result};
use crate::value::{Plain, Value, ValueBuffer};

/// Lets another thread stop the statement that a [`Database`] is running.
#[derive(Default)]
pub(super) struct Interrupter {
    requested: AtomicBool,
    /// Set for exactly as long as the `Database` lives.
    target: Mutex<Option<Handle>>,
}

struct Handle(NonNull<c::sqlite3>);

// SAFETY: any thread may call `sqlite3_interrupt`. For all else, the pointer is used by the one
// thread that has its `Detached`.
unsafe impl Send for Handle {}

impl Interrupter {
    /// Says whether a [`Database`] was there to be stopped. A later one refuses to step.
    pub fn interrupt(&self) -> bool {
        self.requested.store(true, Ordering::SeqCst);
        let target = self.target.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(handle) = &*target {
            // SAFETY: the connection is open, because `Database::drop` waits for this mutex.
            unsafe { c::sqlite3_interrupt(handle.0.as_ptr()) }
        }
        target.is_some()
    }

    fn aim(&self, handle: Option<Handle>) {
        *self.target.lock().unwrap_or_else(PoisonError::into_inner) = handle;
    }
}

pub(super) struct Database<'c> {
    raw: NonNull<c::sqlite3>,
    interrupter: Option<&'c Interrupter>,
    _lock: Option<LockedSqliteHandle<'c>>,
}

impl<'c> Database<'c> {
    pub fn new(mut lock: LockedSqliteHandle<'c>, interrupter: &'c Interrupter) -> Self {
        let raw = lock.as_raw_handle();
        interrupter.aim(Some(Handle(raw)));
        Self { raw, interrupter: Some(interrupter), _lock: Some(lock) }
    }

    /// Makes sure that the connection has the functions of our own.
    pub fn add_functions(&self) -> Result<()> {
        // SAFETY: the connection is ours.
        unsafe { functions::add_to(self.raw) }
    }

    /// Prepares exactly one statement.
    pub fn prepare(&self, sql: &str) -> Result<Prepared<'_>> {
        let one_statement = || {
            Error::input("the SQL must be exactly one statement")
                .hint("`execute_script` runs several")
        };
        let (prepared, rest) = self.prepare_first(sql)?;
        let prepared = prepared.ok_or_else(one_statement)?;
        if !rest.is_empty() && (rest.contains('\0') || self.prepare_first(rest)?.0.is_some()) {
            return Err(one_statement());
        }
        Ok(prepared)
    }

    /// The first statement, unless there are only comments, and the text after it.
    fn prepare_first<'s>(&self, sql: &'s str) -> Result<(Option<Prepared<'_>>, &'s str)> {
        let length = c_int::try_from(sql.len())
            .map_err(|_| classify(c::SQLITE_TOOBIG, "the statement is too long"))?;
        let (mut raw, mut tail) = (ptr::null_mut(), ptr::null());
        // SAFETY: the connection is ours, `sql` has `length` bytes, and both outputs are writable.
        let code = unsafe {
            c::sqlite3_prepare_v2(
                self.raw.as_ptr(),
                sql.as_ptr().cast(),
                length,
                &mut raw,
                &mut tail,
            )
        };
        let prepared = NonNull::new(raw).map(|raw| Prepared { raw, database: self });
        self.check(code)?;
        Ok((prepared, sql.get(tail.addr().wrapping_sub(sql.as_ptr().addr())..).unwrap_or_default()))
    }

    /// The rows that the last finished statement wrote.
    pub fn changes(&self) -> u64 {
        // SAFETY: the connection is ours.
        u64::try_from(unsafe { c::sqlite3_changes(self.raw.as_ptr()) }).unwrap_or_default()
    }

    #[inline]
    fn check(&self, code: c_int) -> Result<()> {
        if code == c::SQLITE_OK { Ok(()) } else { Err(self.last_error()) }
    }

    #[cold]
    fn last_error(&self) -> Error {
        // SAFETY: the connection is ours. The message is never null, and is copied before the next call.
        unsafe {
            let message =
                CStr::from_ptr(c::sqlite3_errmsg(self.raw.as_ptr())).to_string_lossy().into_owned();
            classify(c::sqlite3_extended_errcode(self.raw.as_ptr()), &message)
        }
    }
}

impl Drop for Database<'_> {
    fn drop(&mut self) {
        self.interrupter.inspect(|interrupter| interrupter.aim(None));
    }
}

/// A connection that sqlx opened and never gets to use, with the statements that it keeps.
pub(super) struct Detached {
    /// Declared first, so that they are finalized before the connection closes.
    kept: Vec<Kept>,
    handle: Handle,
    connection: SqliteConnection,
}

struct Kept(NonNull<c::sqlite3_stmt>);

// SAFETY: it moves only together with its connection, which one thread at a time uses.
unsafe impl Send for Kept {}

impl Drop for Kept {
    fn drop(&mut self) {
        // SAFETY: the statement is live, its connection is still open, and it is not used again.
        unsafe { c::sqlite3_finalize(self.0.as_ptr()) };
    }
}

impl Detached {
    /// A statement on it fails once it has run this many instructions.
    pub async fn new(mut connection: SqliteConnection, most_instructions: i32) -> Result<Self> {
        let mut lock = connection.lock_handle().await?;
        lock.set_progress_handler(most_instructions, || false);
        let handle = Handle(lock.as_raw_handle());
        drop(lock);
        let mut detached = Self { kept: Vec::new(), handle, connection };
        detached.database().add_functions()?;
        Ok(detached)
    }

    fn database(&mut self) -> Database<'_> {
        Database { raw: self.handle.0, interrupter: None, _lock: None }
    }

    /// Prepares a statement, and gives its place among those that are kept.
    pub fn keep(&mut self, sql: &str) -> Result<usize> {
        let raw = ManuallyDrop::new(self.database().prepare(sql)?).raw;
        self.kept.push(Kept(raw));
        Ok(self.kept.len() - 1)
    }

    pub fn forget(&mut self) {
        self.kept.clear();
    }

    /// Lends a kept statement. It holds no lock afterwards.
    #[inline]
    pub fn run<R>(&mut self, place: usize, work: impl FnOnce(&mut Prepared<'_>) -> R) -> R {
        let (raw, database) = (self.kept[place].0, self.database());
        let result = work(&mut ManuallyDrop::new(Prepared { raw, database: &database }));
        // SAFETY: the statement is live. The progress handler goes by the count that is cleared.
        unsafe {
            c::sqlite3_reset(raw.as_ptr());
            c::sqlite3_stmt_status(raw.as_ptr(), c::SQLITE_STMTSTATUS_VM_STEP, 1);
        }
        result
    }

    pub async fn close(self) {
        drop(self.kept);
        // It has only read, so nothing can be lost.
        let _ = sqlx::Connection::close(self.connection).await;
    }
}

pub(super) struct Prepared<'d> {
    raw: NonNull<c::sqlite3_stmt>,
    database: &'d Database<'d>,
}

impl<'d> Prepared<'d> {
    /// Binds the parameter at `index`, counted from 0.
    #[inline]
    pub fn bind(&mut self, index: usize, value: Bound<'_>) -> Result<()> {
        // SAFETY: the bytes are copied before the call returns.
        unsafe { self.bind_with(index, value, c::SQLITE_TRANSIENT()) }
    }

    /// The same without a copy, which would cost SQLite an allocation and a global lock.
    #[inline]
    pub fn bind_borrowed(&mut self, index: usize, value: Bound<'d>) -> Result<()> {
        // SAFETY: the bytes are borrowed for `'d`, and the statement is finalized before that ends.
        unsafe { self.bind_with(index, value, c::SQLITE_STATIC()) }
    }

    /// # Safety
    /// Unless `ownership` has them copied, the value's bytes must outlive the statement.
    #[inline(always)]
    unsafe fn bind_with(
        &mut self,
        index: usize,
        value: Bound<'_>,
        ownership: c::sqlite3_destructor_type,
    ) -> Result<()> {
        let (raw, number) = (self.raw.as_ptr(), c_int::try_from(index + 1).unwrap_or(c_int::MAX));
        // SAFETY: the statement is live, and SQLite checks the number. Each pointer comes with its
        // length.
        self.database.check(unsafe {
            match value {
                Bound::Null => c::sqlite3_bind_null(raw, number),
                Bound::Int(integer) => c::sqlite3_bind_int64(raw, number, integer),
                Bound::Float(float) => c::sqlite3_bind_double(raw, number, float),
                Bound::Text(text) => c::sqlite3_bind_text64(
                    raw,
                    number,
                    text.as_ptr().cast(),
                    text.len() as u64,
                    ownership,
                    c::SQLITE_UTF8 as u8,
                ),
                Bound::Blob(bytes) => c::sqlite3_bind_blob64(
                    raw,
                    number,
                    bytes.as_ptr().cast(),
                    bytes.len() as u64,
                    ownership,
                ),
            }
        })
    }

    /// Moves to the next row. At the end it says `false` and is ready to be bound again.
    #[inline]
    pub fn step(&mut self) -> Result<bool> {
        // SQLite forgets an interrupt that comes while no statement is running.
        if self.database.interrupter.is_some_and(|it| it.requested.load(Ordering::SeqCst)) {
            return Err(classify(c::SQLITE_INTERRUPT, "interrupted"));
        }
        // SAFETY: the statement is live.
        match unsafe { c::sqlite3_step(self.raw.as_ptr()) } {
            c::SQLITE_ROW => Ok(true),
            c::SQLITE_DONE => {
                // SAFETY: the statement is live.
                self.database.check(unsafe { c::sqlite3_reset(self.raw.as_ptr()) }).map(|()| false)
            }
            _ => Err(self.database.last_error()),
        }
    }

    pub fn width(&self) -> usize {
        // SAFETY: the statement is live.
        unsafe { c::sqlite3_column_count(self.raw.as_ptr()) as usize }
    }

    pub fn names(&self) -> Vec<String> {
        // SAFETY: the statement is live. A name is null or a C string, and is copied at once.
        let name = |column| unsafe {
            let name = c::sqlite3_column_name(self.raw.as_ptr(), column as c_int);
            if name.is_null() {
                String::new()
            } else {
                CStr::from_ptr(name).to_string_lossy().into_owned()
            }
        };
        (0..self.width()).map(name).collect()
    }

    /// Copies the current row into `batch`.
    #[inline]
    pub fn read_row(&mut self, batch: &mut ValueBuffer) -> Result<()> {
        for column in 0..batch.width() as c_int {
            // SAFETY: the statement is live, and a column out of range gives NULL. No other thread
            // uses the connection, which is what reading an unprotected value needs. The length is
            // asked for after the pointer, as SQLite requires, and the bytes are copied at once.
            unsafe {
                let cell = c::sqlite3_column_value(self.raw.as_ptr(), column);
                let bytes = |start: *const u8| match c::sqlite3_value_bytes(cell) as usize {
                    _ if start.is_null() => None,
                    length => Some(std::slice::from_raw_parts(start, length)),
                };
                let out_of_memory = || classify(c::SQLITE_NOMEM, "out of memory");
                match c::sqlite3_value_type(cell) {
                    c::SQLITE_NULL => batch.push(Value::Null),
                    c::SQLITE_INTEGER => batch.push(Value::Int(c::sqlite3_value_int64(cell))),
                    c::SQLITE_FLOAT => batch.push(Value::Float(c::sqlite3_value_double(cell))),
                    c::SQLITE_TEXT => {
                        let text = bytes(c::sqlite3_value_text(cell)).ok_or_else(out_of_memory)?;
                        if !batch.push_plain(Plain::utf8(text)) {
                            batch.push_decoded(Value::utf8(text));
                        }
                    }
                    _ if c::sqlite3_value_bytes(cell) == 0 => {
                        batch.push(Value::Bytes(Vec::new().into()))
                    }
                    _ => batch.push(Value::Bytes(
                        bytes(c::sqlite3_value_blob(cell).cast()).ok_or_else(out_of_memory)?.into(),
                    )),
                }
            }
        }
        batch.end_row();
        Ok(())
    }
}

impl Drop for Prepared<'_> {
    fn drop(&mut self) {
        // SAFETY: the statement is live and is not used again.
        unsafe { c::sqlite3_finalize(self.raw.as_ptr()) };
    }
}
