//! Deleting rows, for good or by marking them, and bringing marked ones back.

use super::hooks::Event;
use super::record::Values;
use super::update::UpdatedRow;
use super::{Change, Given, Needs, Target, Write};
use crate::db::Db;
use crate::entity::{EntityDef, Role};
use crate::error::Result;
use crate::sql::{Condition, Facts, Fixed, SqlWriter};
use crate::value::Value;

/// Deletes the matching rows or, if the entity has `deleted_at`, marks those that are not yet marked.
pub(crate) async fn delete_where(
    db: &Db,
    entity: &'static EntityDef,
    facts: Facts,
    condition: Condition,
) -> Result<u64> {
    let mut write = Target::unhooked(entity).on(db, Given::New).await?;
    write.facts = Some(facts.into());
    let needs = Needs { atomic: false, exclusive_lock: write.requires_flags() };
    Box::pin(
        write.guarded(needs, async |write| write.remove(write.writer(), condition, false).await),
    )
    .await
}

impl Write {
    /// Says whether there was a row. With `purge`, a marked row counts and none is left behind.
    pub(super) async fn delete(self, key: Vec<Value<'static>>, purge: bool) -> Result<bool> {
        let needs = Needs { atomic: false, exclusive_lock: self.requires_flags() };
        self.guarded(needs, async |write| {
            let mut watched = None;
            if write.hooks.is_some() {
                let Some(row) = write.lock_row(write.entity.key, &key).await? else {
                    return Ok(false);
                };
                // The hooks ran when the row was marked.
                if !write.is_soft_deleted(&row)? {
                    write.notify(Event::BeforeDelete, &row).await?;
                    watched = Some(row);
                }
            }
            let sql = write.keyed_writer(Fixed::Delete, &key);
            let removed =
                write.remove(sql, Condition::matching(write.entity.key, key), purge).await?;
            if let Some(row) = &watched {
                write.notify(Event::AfterDelete, row).await?;
            }
            Ok(removed > 0)
        })
        .await
    }

    async fn remove(&self, sql: SqlWriter, condition: Condition, purge: bool) -> Result<u64> {
        self.note_groups(&condition).await?;
        if let Some(column) = self.column_with(Role::DeletedAt).filter(|_| !purge) {
            return self
                .change(
                    &condition.and_live(self.entity),
                    &[Change::Set(column, self.timestamp(column)?)],
                )
                .await;
        }
        self.execute(|returning| sql.delete(&condition, returning)).await
    }

    /// Says whether there was a marked row. Bringing it back is an update.
    pub(super) async fn restore(self, key: Vec<Value<'static>>) -> Result<bool> {
        let needs = Needs { atomic: true, exclusive_lock: self.flags().next().is_some() };
        self.guarded(needs, async |write| {
            let Some(row) = write.lock_row(write.entity.key, &key).await? else { return Ok(false) };
            if !write.is_soft_deleted(&row)? {
                return Ok(false);
            }
            let record = Values::of_row(write.entity, &row)?;
            let which =
                UpdatedRow { restores: true, ..write.updated_row(&record, write.entity.key)? };
            write.update_row(&record, &which).await.map(|_| true)
        })
        .await
    }
}
