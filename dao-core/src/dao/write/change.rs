//! Changing some columns of all rows that match a condition.

use super::{Given, Needs, Target, Write};
use crate::db::Db;
use crate::entity::{EntityDef, Role};
use crate::error::{Error, Result};
use crate::sql::{Condition, Expr, Facts, NewValue, Update};
use crate::value::Value;

/// What happens to one column.
#[derive(Debug, Clone)]
pub(crate) enum Change {
    Set(usize, Value<'static>),
    Increment(usize, Value<'static>),
    /// It reads the row as it was before all changes.
    Compute(usize, Expr),
}

impl Change {
    pub(super) fn column(&self) -> usize {
        let (Change::Set(column, _) | Change::Increment(column, _) | Change::Compute(column, _)) =
            self;
        *column
    }

    pub fn expr(&self) -> Option<&Expr> {
        if let Change::Compute(_, expr) = self { Some(expr) } else { None }
    }
}

/// Gives the number of rows that matched. Soft-deleted ones match unless the condition says otherwise.
pub(crate) async fn update_where(
    db: &Db,
    entity: &'static EntityDef,
    facts: Facts,
    condition: Condition,
    changes: Vec<Change>,
) -> Result<u64> {
    for (position, change) in changes.iter().enumerate() {
        let column = &entity.columns[change.column()];
        let reason = match column.role {
            _ if changes[..position].iter().any(|earlier| earlier.column() == change.column()) => {
                "is assigned twice"
            }
            Role::Plain | Role::Generated | Role::UuidV7 => continue,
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
    write.facts = Some(facts.into());
    let (changes, goes_row_by_row) = write.in_safe_order(changes);
    let needs = Needs {
        atomic: goes_row_by_row || !write.unbounded_sums(&changes).is_empty(),
        exclusive_lock: write.changes_flags(&changes),
    };
    let work = async |write: Write| {
        write.ensure_sums_fit(&condition, &changes).await?;
        if goes_row_by_row {
            return write.change_each(condition, &changes).await;
        }
        let condition = write.claim_flags_where(condition, &changes).await?;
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
        let mut assignments = Vec::with_capacity(changes.len());
        for change in changes {
            let column = change.column();
            let value = match change {
                Change::Set(_, value) => {
                    let value = self.store(self.backend(), None, column, Ok(value))?;
                    self.ensure_exact(column, &value).await?;
                    NewValue::Stored(value)
                }
                Change::Increment(_, by) => self.plus(column, by)?,
                Change::Compute(_, expr) => NewValue::Computed(expr),
            };
            assignments.push((column, value));
        }
        self.execute(|returning| self.writer().update(Update { assignments, condition, returning }))
            .await
    }
}
