//! Changing some columns of all rows that match a condition.

use super::{Given, Needs, Target, Write};
use crate::catalog::Quirks;
use crate::db::Db;
use crate::entity::{EntityDef, Role};
use crate::error::{Error, Result};
use crate::sql::Condition;
use crate::value::Value;

/// What happens to one column.
#[derive(Debug, Clone)]
pub(crate) enum Change {
    Set(usize, Value<'static>),
    Increment(usize, Value<'static>),
}

impl Change {
    pub(super) fn column(&self) -> usize {
        let (Change::Set(column, _) | Change::Increment(column, _)) = self;
        *column
    }
}

/// Gives the number of rows that matched. Soft-deleted ones match unless the condition says otherwise.
pub(crate) async fn update_where(
    db: &Db,
    entity: &'static EntityDef,
    quirks: Quirks,
    condition: Condition,
    changes: Vec<Change>,
) -> Result<u64> {
    for (position, change) in changes.iter().enumerate() {
        let column = &entity.columns[change.column()];
        let reason = match column.role {
            _ if changes[..position].iter().any(|earlier| earlier.column() == change.column()) => {
                "is assigned twice"
            }
            Role::Plain | Role::Generated => continue,
            Role::Computed => "is `computed`, so only the database sets it",
            Role::DeletedAt => "is set by `delete` and `restore` alone",
            Role::Version | Role::CreatedAt | Role::UpdatedAt => "is set by the library",
        };
        return Err(Error::input(format!("{}.{} {reason}", entity.type_name, column.field))
            .with_fields(vec![column.field]));
    }
    if changes.is_empty() {
        return Ok(0);
    }
    let mut write = Target::unhooked(entity).on(db, Given::New).await?;
    write.sketch.quirks = quirks;
    let needs = Needs {
        atomic: write.adds_in_rust(&changes) || !write.unbounded_sums(&changes).is_empty(),
        exclusive_lock: write.changes_flags(&changes),
    };
    let work = async |write: Write| {
        let condition = write.claim_flags_where(condition, &changes).await?;
        write.ensure_sums_fit(&condition, &changes).await?;
        if write.adds_in_rust(&changes) {
            return write.change_each(&condition, &changes).await;
        }
        write.change(&condition, &changes).await
    };
    Box::pin(write.guarded(needs, work)).await
}

impl Write {
    /// One `UPDATE`, which also raises `version` and sets `updated_at`.
    pub(super) async fn change(&self, condition: &Condition, changes: &[Change]) -> Result<u64> {
        let mut changes = changes.to_vec();
        changes.extend(
            self.column_with(Role::Version).map(|column| Change::Increment(column, Value::Int(1))),
        );
        if let Some(column) = self.column_with(Role::UpdatedAt) {
            changes.push(Change::Set(column, self.timestamp(column)?));
        }
        let mut sql = self.writer();
        sql.push("UPDATE ").table().push(" SET ");
        for (position, change) in changes.into_iter().enumerate() {
            sql.push(if position == 0 { "" } else { ", " }).column(change.column()).push(" = ");
            match change {
                Change::Set(column, value) => {
                    let value = self.store(self.backend(), None, column, Ok(value))?;
                    self.ensure_exact(column, &value).await?;
                    sql.stored(column, value);
                }
                Change::Increment(column, by) => self.write_sum(&mut sql, column, by)?,
            }
        }
        sql.where_clause(condition)?;
        self.execute(sql).await
    }
}
