//! Inserts that lock a row which they collide with for writing.
//!
//! Only `ON DUPLICATE KEY UPDATE` takes that lock. Its assignment is made to fail, so nothing is
//! changed and no trigger runs. The plain insert then gives the error that names the key.

use super::failure::number_of;
use crate::entity::EntityDef;
use crate::error::Error;
use crate::sql::named::before_returning;
use crate::sql::{Backend, Statement};

#[derive(Default)]
pub(super) struct Duplicates(Vec<(&'static EntityDef, usize)>);

impl Duplicates {
    pub fn lock(&mut self, entity: &'static EntityDef, column: usize) {
        if self.column_of(entity).is_none() {
            self.0.push((entity, column));
        }
    }

    fn column_of(&self, entity: &EntityDef) -> Option<&'static str> {
        let (entity, column) = self.0.iter().find(|(other, _)| std::ptr::eq(*other, entity))?;
        Some(entity.columns[*column].name)
    }

    /// The statement to try first, if this is such an insert of the library's.
    #[inline]
    pub fn locking(&self, statement: &Statement) -> Option<Statement> {
        let column = Backend::MySql.quote(self.column_of(statement.entity?)?);
        if statement.named_columns || !statement.sql.starts_with("INSERT INTO ") {
            return None;
        }
        let (insert, returning) = before_returning(Backend::MySql, &statement.sql);
        let sql = format!(
            "{insert} ON DUPLICATE KEY UPDATE {column} = (SELECT NULL UNION ALL SELECT NULL) {returning}"
        );
        Some(Statement { sql: sql.into(), ..statement.clone() })
    }
}

/// Whether such an insert met a row, and so failed at its subquery of two rows.
pub(super) fn collided(error: &Error) -> bool {
    number_of(error) == Some(1242)
}
