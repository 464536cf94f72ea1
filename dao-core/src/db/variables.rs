//! Changing a variable of MySQL's session for a part of a transaction. No rollback undoes that.

use super::Db;
use super::scope::Holder;
use crate::error::Result;
use crate::sql::Access;

/// A changed variable. Dropped without [`restore`](Self::restore), it fails the transaction, whose
/// end then restores the variable or closes the connection.
#[must_use]
pub(crate) struct ChangedVariable {
    db: Db,
    restore: Option<String>,
}

impl Db {
    /// This handle must be a transaction.
    pub(crate) async fn change_variable(
        &self,
        name: &'static str,
        value: &'static str,
    ) -> Result<ChangedVariable> {
        let restore = format!("SET SESSION {name} = coalesce(@dao_{name}, @@{name})");
        let mut lease = self.lease(Access::Write, Holder::Statement).await?;
        lease.connection().after_transaction(restore.clone());
        let changed = ChangedVariable { db: self.clone(), restore: Some(restore) };
        lease.script(&format!("SET @dao_{name} = @@{name}; SET SESSION {name} = {value}")).await?;
        Ok(changed)
    }
}

impl ChangedVariable {
    pub async fn restore(mut self) -> Result<()> {
        if let Some(sql) = &self.restore {
            self.db.lease(Access::Write, Holder::Statement).await?.script(sql).await?;
        }
        self.restore = None;
        Ok(())
    }
}

impl Drop for ChangedVariable {
    fn drop(&mut self) {
        if let (Some(scope), Some(_)) = (&self.db.scope, &self.restore) {
            scope.doom("an import stopped while some of the server's checks were off");
        }
    }
}
