//! Changing some fields of one row.

use super::record::Values;
use super::update::UpdatedRow;
use super::{Given, Needs, Write};
use crate::entity::{Column, Embedded, Record, Role, Row};
use crate::error::{Error, Result};
use crate::value::{DaoValue, Value, ValueBuffer, ValueError};

/// Some fields of a row of entity `E`, for [`DaoExt::patch`](super::DaoExt::patch). Only
/// `#[derive(DaoPatch)]` implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a patch of `{E}`",
    note = "add `#[derive(DaoPatch)]` and `#[dao(entity = {E})]` to it"
)]
pub trait Patch<E> {
    #[doc(hidden)]
    fn __add_to(&self, changes: &mut Changes);
}

/// The columns that a patch gives, with their values.
#[derive(Debug, Default)]
pub struct Changes(Vec<(usize, Result<Value<'static>, ValueError>)>);

#[diagnostic::on_unimplemented(
    message = "the entity's field has the type `{F}`, so a patch cannot have `{Self}` for it",
    label = "expected `Option<{F}>`"
)]
pub trait Patches<F> {
    /// The value, unless the field is absent.
    fn given(&self) -> Option<&F>;
}

#[diagnostic::do_not_recommend]
impl<F> Patches<F> for Option<F> {
    fn given(&self) -> Option<&F> {
        self.as_ref()
    }
}

/// It can give a nullable field a value, and cannot take that away.
#[diagnostic::do_not_recommend]
impl<T> Patches<Option<T>> for Option<T> {
    fn given(&self) -> Option<&Self> {
        self.is_some().then_some(self)
    }
}

/// It is never absent, as suits a `version`.
#[diagnostic::do_not_recommend]
impl<T: DaoValue> Patches<T> for T {
    fn given(&self) -> Option<&T> {
        Some(self)
    }
}

impl<E, F> Column<E, F> {
    #[doc(hidden)]
    pub fn __patch<P: Patches<F>>(self, field: &P, changes: &mut Changes) {
        let value = field.given().map(|value| (self.__encode)(value).map(Value::into_owned));
        changes.0.extend(value.map(|value| (self.__index(), value)));
    }
}

impl<E, F> Embedded<E, F> {
    #[doc(hidden)]
    pub fn __patch<P: Patches<F>>(self, field: &P, changes: &mut Changes) {
        changes.0.extend(field.given().into_iter().flat_map(|value| self.cells(value)));
    }
}

impl Write {
    pub(super) async fn patch(
        self,
        key: &[Value<'static>],
        changes: &Changes,
        ensure_readable: fn(&ValueBuffer) -> Result<()>,
    ) -> Result<ValueBuffer> {
        let entity = self.entity;
        let mut given = vec![None; entity.columns.len()];
        for (column, value) in &changes.0 {
            let refused =
                |reason: &ValueError| entity.value_error(*column, Some(key), reason.clone());
            if given[*column].replace(value.as_ref().map_err(refused)?.clone()).is_some() {
                let field = entity.columns[*column].field;
                let message = format!("the patch gives {}.{field} twice", entity.type_name);
                return Err(Error::input(message).with_fields([field]));
            }
        }
        let needs = Needs { atomic: true, exclusive_lock: self.flags().next().is_some() };
        self.guarded(needs, async |write| {
            let row = write.patch_row(key, given).await?;
            // One field alone can leave an embedded `Option` neither whole nor `None`.
            ensure_readable(&row).map(|()| row)
        })
        .await
    }

    /// `given` has an entry for each column.
    async fn patch_row(
        mut self,
        key: &[Value<'static>],
        mut given: Vec<Option<Value<'static>>>,
    ) -> Result<ValueBuffer> {
        let entity = self.entity;
        let stored = self.lock_row(entity.key, key).await?.ok_or_else(|| entity.not_found(key))?;
        if self.is_soft_deleted(&stored)? {
            return Err(entity.not_found(key));
        }
        let expected = self.column_with(Role::Version).and_then(|column| given[column].take());
        let mut written = Vec::from_iter(self.all_columns().filter(|&at| given[at].is_some()));
        // A cell that the patch replaces need not be readable.
        let row = Row::new(&stored, 0).of(entity);
        let merged = given.into_iter().enumerate().map(|(column, value)| {
            value.map_or_else(|| row.value(column).map(Value::into_owned), Ok)
        });
        let merged = Values(merged.collect::<Result<_>>()?);
        let which = self.updated_row(&merged, entity.key)?;
        if expected.is_some() && expected != which.version {
            return Err(self.stale(&UpdatedRow { version: expected, ..which }, &stored));
        }
        if written.is_empty() {
            return Ok(stored);
        }
        let rewritten = self.before_update(&merged).await?;
        let record = rewritten.as_deref().unwrap_or(&merged);
        written.extend(self.all_columns().filter(|&at| record.value(at) != merged.value(at)));
        self.given = Given::Patch(written.into());
        self.update_as_it_is(record, &which).await
    }
}
