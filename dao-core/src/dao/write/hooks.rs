//! The user's code around each write.

use std::any::Any;

use super::Write;
use super::record::to_batch;
use crate::dao::{DaoFuture, decode};
use crate::db::Db;
use crate::entity::{HookHandle, Hooked, Record, Row, Writable};
use crate::error::{Error, ErrorKind, Result};
use crate::value::ValueBuffer;

/// Code that runs with each write of an entity marked `#[dao(hooks)]`, row by row in a batch.
///
/// `db` is the write's transaction. An error undoes the whole write and all that the hooks did in
/// the database. Raw SQL and import do not run hooks.
///
/// ```
/// use generic_dao::prelude::*;
///
/// #[derive(Clone, GenericDao)]
/// #[dao(table = "users", hooks)]
/// struct User {
///     #[dao(id, generated)]
///     id: i64,
///     email: String,
/// }
///
/// impl Hooks for User {
///     async fn before_insert(new: &mut NewUser, _db: &Db) -> generic_dao::Result<()> {
///         new.email.make_ascii_lowercase();
///         Ok(())
///     }
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is marked `hooks` but does not implement `Hooks`",
    label = "this needs `impl Hooks for {Self}`",
    note = "each method of `Hooks` is optional"
)]
#[allow(unused_variables)]
pub trait Hooks: Writable<New: Clone> + Hooked + Clone {
    /// May change or refuse what is about to be inserted.
    fn before_insert(new: &mut Self::New, db: &Db) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    /// Sees the inserted row as it is stored.
    fn after_insert(&self, db: &Db) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    /// May change or refuse what is about to be written. Changes to the key and to the fields that
    /// the library sets have no effect.
    fn before_update(&mut self, db: &Db) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    /// Sees the updated row as it is stored.
    fn after_update(&self, db: &Db) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    /// Sees, and may refuse, the row that is about to be deleted.
    fn before_delete(&self, db: &Db) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    /// Sees the row as it was before it was deleted.
    fn after_delete(&self, db: &Db) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }
}

/// The hooks that only look at a stored row.
#[derive(Debug, Clone, Copy)]
pub(super) enum Event {
    AfterInsert,
    AfterUpdate,
    BeforeDelete,
    AfterDelete,
}

type Rewrite = for<'a> fn(&'a dyn Record, &'a Db) -> DaoFuture<'a, Box<dyn Record>>;

/// An entity's [`Hooks`] with its type erased.
pub(super) struct HookTable {
    pub before_insert: Rewrite,
    pub before_update: Rewrite,
    notify: for<'a> fn(Event, Row<'a>, &'a Db) -> DaoFuture<'a, ()>,
}

/// What the derive returns from `Writable::hooks`.
pub fn hooks_of<T: Hooks>() -> HookHandle {
    HookHandle(
        &const {
            HookTable {
                before_insert: before_insert::<T>,
                before_update: before_update::<T>,
                notify: notify::<T>,
            }
        },
    )
}

fn before_insert<'a, T: Hooks>(
    record: &'a dyn Record,
    db: &'a Db,
) -> DaoFuture<'a, Box<dyn Record>> {
    Box::pin(async move {
        let no_reader = || {
            Err(Error::message(
                ErrorKind::Other,
                "the derive emitted no reader for the insert struct",
            ))
        };
        let mut new =
            copy_as::<T, T::New>(record, |row| T::read_new(row).unwrap_or_else(no_reader))?;
        T::before_insert(&mut new, db).await?;
        Ok(Box::new(new) as _)
    })
}

fn before_update<'a, T: Hooks>(
    record: &'a dyn Record,
    db: &'a Db,
) -> DaoFuture<'a, Box<dyn Record>> {
    Box::pin(async move {
        let mut row = copy_as::<T, T>(record, T::read)?;
        row.before_update(db).await?;
        Ok(Box::new(row) as _)
    })
}

/// A clone keeps the `skip` fields. An upsert can have the other of an entity's two structs.
fn copy_as<T: Hooks, R: Record + Clone>(
    record: &dyn Record,
    read: impl FnOnce(&Row<'_>) -> Result<R>,
) -> Result<R> {
    match (record as &dyn Any).downcast_ref::<R>() {
        Some(same) => Ok(same.clone()),
        None => read(&Row::new(&to_batch(T::def(), record)?, 0).of(T::def())),
    }
}

fn notify<'a, T: Hooks>(event: Event, row: Row<'a>, db: &'a Db) -> DaoFuture<'a, ()> {
    Box::pin(async move {
        let row: T = decode::entity(row)?;
        match event {
            Event::AfterInsert => row.after_insert(db).await,
            Event::AfterUpdate => row.after_update(db).await,
            Event::BeforeDelete => row.before_delete(db).await,
            Event::AfterDelete => row.after_delete(db).await,
        }
    })
}

impl Write {
    /// `row` is a batch of one.
    pub(super) async fn notify(&self, event: Event, row: &ValueBuffer) -> Result<()> {
        match self.hooks {
            Some(hooks) => (hooks.notify)(event, Row::new(row, 0), &self.db).await,
            None => Ok(()),
        }
    }
}
