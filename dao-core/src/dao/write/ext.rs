//! [`DaoExt`]: further writes of a [`Dao`].

use super::api::{following_changes, read_back, upsert};
use super::patch::{Changes, Patch};
use super::record::Records;
use super::{Given, Target};
use crate::dao::read::{Key, key_values};
use crate::dao::{Dao, DaoFuture, decode};
use crate::db::Db;
use crate::entity::{Column, Embedded, Entity, Keyed, Record, Row, Writable};
use crate::error::Result;
use crate::value::{IntoKey, Token, ValueBuffer};

/// A column of entity `E`, an embedded struct, or a tuple of up to eight of those.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a column of `{E}`, or a tuple of them",
    label = "expected columns of `{E}`"
)]
pub trait ColumnSet<E> {
    #[doc(hidden)]
    fn __positions(self) -> Vec<usize>;
}

#[diagnostic::do_not_recommend]
impl<E, F> ColumnSet<E> for Column<E, F> {
    fn __positions(self) -> Vec<usize> {
        vec![self.__index()]
    }
}

#[diagnostic::do_not_recommend]
impl<E, F> ColumnSet<E> for Embedded<E, F> {
    fn __positions(self) -> Vec<usize> {
        self.positions().into()
    }
}

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($item:ident $index:tt)*] $next:ident $next_index:tt $($rest:tt)*) => {
        #[diagnostic::do_not_recommend]
        impl<E, $($item: ColumnSet<E>,)* $next: ColumnSet<E>> ColumnSet<E> for ($($item,)* $next,) {
            fn __positions(self) -> Vec<usize> {
                [$(self.$index.__positions(),)* self.$next_index.__positions()].concat()
            }
        }
        tuples!([$($item $index)* $next $next_index] $($rest)*);
    };
}

tuples!([] C0 0 C1 1 C2 2 C3 3 C4 4 C5 5 C6 6 C7 7);

mod sealed {
    pub trait Sealed {}
    impl<T> Sealed for crate::dao::Dao<T> {}
}

/// Further writes of a [`Dao`]. It is not in the prelude, so it never hides a `#[queries]` method.
///
/// ```
/// use generic_dao::DaoExt;
/// use generic_dao::prelude::*;
///
/// #[derive(GenericDao)]
/// #[dao(table = "tags", no_register)]
/// struct Tag {
///     #[dao(id, generated)]
///     id: i64,
///     #[dao(unique)]
///     name: String,
///     uses: i32,
/// }
///
/// #[derive(DaoPatch)]
/// #[dao(entity = Tag)]
/// struct TagPatch {
///     name: Option<String>,
///     uses: Option<i32>,
/// }
///
/// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
/// # let db = Db::connect("sqlite::memory:").await?;
/// # Registry::builder().register::<Tag>().build(&db)?.create_tables().await?;
/// let (tags, new) = (db.dao::<Tag>(), NewTag { name: "rust".into(), uses: 1 });
/// assert!(tags.insert_or_ignore(&new).await?.is_some());
/// assert!(tags.insert_or_ignore(&new).await?.is_none());
/// let tag = tags.patch(1, &TagPatch { name: None, uses: Some(2) }).await?;
/// assert_eq!((tag.name.as_str(), tag.uses), ("rust", 2));
/// # Ok(()) }
/// ```
pub trait DaoExt<T: Entity>: sealed::Sealed {
    /// Writes the fields that the patch gives to the row with this key, and returns it as stored.
    ///
    /// A `version` in the patch is compared, not written. A patch that gives nothing else writes nothing.
    fn patch<K: IntoKey<T::Key>>(&self, id: K, patch: &impl Patch<T>) -> DaoFuture<'static, T>
    where
        T: Writable + Keyed;

    /// Inserts a row and returns it as stored, or `None` if its key or a unique value is taken.
    ///
    /// Any other violation is an error. Neither spoils the transaction that this call is in.
    fn insert_or_ignore<'a>(&self, new: &'a T::New) -> DaoFuture<'a, Option<T>>
    where
        T: Writable;

    /// The same for any number of rows, and returns how many were inserted. Of two that collide with
    /// each other, the first is. After an error, none is.
    fn insert_many_or_ignore<'a>(&self, new: &'a [T::New]) -> DaoFuture<'a, u64>
    where
        T: Writable;

    /// Updates the row that has the same values in all of these columns, keeping its key, or else
    /// inserts. They should be `unique(…)`; otherwise concurrent calls can both insert.
    fn upsert_by_columns<'a>(
        &self,
        columns: impl ColumnSet<T>,
        new: &'a T::New,
    ) -> DaoFuture<'a, T>
    where
        T: Writable;
}

impl<T: Entity> DaoExt<T> for Dao<T> {
    fn patch<K: IntoKey<T::Key>>(&self, id: K, given: &impl Patch<T>) -> DaoFuture<'static, T>
    where
        T: Writable + Keyed,
    {
        let mut changes = Changes::default();
        given.__add_to(&mut changes);
        let ensure_readable = |row: &ValueBuffer| decode::entity::<T>(Row::new(row, 0)).map(drop);
        decode::then(
            patch(&self.db, Target::of::<T>(), id.to_key(Token), changes, ensure_readable),
            read_back,
        )
    }

    fn insert_or_ignore<'a>(&self, new: &'a T::New) -> DaoFuture<'a, Option<T>>
    where
        T: Writable,
    {
        let row = insert_or_ignore(&self.db, Target::of::<T>(), new);
        decode::then(row, |row| row.as_ref().map(read_back).transpose())
    }

    fn insert_many_or_ignore<'a>(&self, new: &'a [T::New]) -> DaoFuture<'a, u64>
    where
        T: Writable,
    {
        insert_many_or_ignore(&self.db, Target::of::<T>(), Box::new(new))
    }

    fn upsert_by_columns<'a>(&self, columns: impl ColumnSet<T>, new: &'a T::New) -> DaoFuture<'a, T>
    where
        T: Writable,
    {
        decode::then(
            upsert(&self.db, Target::of::<T>(), new, Some(columns.__positions())),
            read_back,
        )
    }
}

// Each of these boxes one future, so that it is compiled once rather than for each entity.

fn patch(
    db: &Db,
    target: Target,
    key: Key,
    changes: Changes,
    ensure_readable: fn(&ValueBuffer) -> Result<()>,
) -> DaoFuture<'static, ValueBuffer> {
    let db = db.clone();
    Box::pin(async move {
        let key = key_values(target.entity, key)?;
        following_changes(&db, target, Given::Row, |write| {
            write.patch(&key, &changes, ensure_readable)
        })
        .await
    })
}

fn insert_or_ignore<'a>(
    db: &Db,
    target: Target,
    new: &'a dyn Record,
) -> DaoFuture<'a, Option<ValueBuffer>> {
    let db = db.clone();
    Box::pin(async move { target.on(&db, Given::New).await?.insert_or_ignore(new).await })
}

fn insert_many_or_ignore<'a>(
    db: &Db,
    target: Target,
    new: Box<dyn Records + 'a>,
) -> DaoFuture<'a, u64> {
    let db = db.clone();
    Box::pin(async move { target.on(&db, Given::New).await?.insert_many_or_ignore(&*new).await })
}
