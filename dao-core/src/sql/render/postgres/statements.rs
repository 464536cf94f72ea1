//! The statements that PostgreSQL has forms of its own for.

use super::{Postgres, batch, text_cast};
use crate::sql::render::relation::Slicing;
use crate::sql::render::{SqlWriter, Statements};
use crate::sql::{Insert, Related, RowUpdate};

impl Statements for Postgres {
    fn placeholder(&self, sql: &mut SqlWriter, number: usize) {
        sql.push("$").push_number(number);
    }

    fn slicing(&self, _: &Related) -> Slicing {
        Slicing::Lateral
    }

    fn insert_head(&self, sql: &mut SqlWriter, insert: &Insert<'_>) -> bool {
        sql.plain_insert_head(insert, " OVERRIDING SYSTEM VALUE")
    }

    fn update_rows(
        &self,
        sql: &mut SqlWriter,
        columns: &[usize],
        rows: &[RowUpdate<'_>],
        has_rules: bool,
    ) {
        batch::update(sql, columns, rows, has_rules);
    }

    fn copy_in(&self, sql: &mut SqlWriter, columns: &[usize]) -> bool {
        if columns.is_empty() || columns.iter().any(|&column| text_cast(sql.own(column)).is_some())
        {
            return false;
        }
        let entity = sql.root;
        sql.push("COPY ").source().push(" (").names(entity, columns.iter().copied());
        sql.push(") FROM STDIN (FORMAT binary)");
        true
    }

    /// It would add a `real` column up in single precision.
    fn float_cast(&self) -> &'static str {
        "::float8"
    }
}
