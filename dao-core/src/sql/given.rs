//! Rows of values as a table of PostgreSQL, to be joined with the entity's own.
//!
//! The planner is not shown how many there are. It would scan the whole table for a few hundred,
//! and again for each further few hundred.

use super::{SqlWriter, storage};
use crate::value::Value;

impl SqlWriter {
    /// Writes a table `given` of `column1`, `column2` and so on, from the stored values of each.
    pub fn given_rows(&mut self, columns: &[usize], cells: Vec<Vec<Value<'static>>>) -> &mut Self {
        match self.fit_arrays(columns) {
            true => self.given_arrays(columns, cells),
            false => self.given_values(columns, &cells),
        }
        self.push(" AS given (").separated(", ", 1..=columns.len(), |sql, number| {
            sql.push("column").push(itoa::Buffer::new().format(number));
        });
        self.push(")")
    }

    fn given_arrays(&mut self, columns: &[usize], cells: Vec<Vec<Value<'static>>>) {
        self.push("(SELECT ").separated(
            ", ",
            columns.iter().zip(cells),
            |sql, (&column, cells)| {
                sql.push("unnest((SELECT coalesce(").bind(Some(column), Value::Array(cells));
                if let Some(name) = storage::text_cast(sql.backend, &sql.entity.columns[column]) {
                    sql.push("::text[]::").push(&name).push("[]");
                }
                // This gives the parameter its type.
                sql.expression(column, ", ARRAY(SELECT @ FROM ").table().push(" LIMIT 0))))");
            },
        );
        self.push(")");
    }

    fn given_values(&mut self, columns: &[usize], cells: &[Vec<Value<'static>>]) {
        // The first row is all NULL and matches nothing; it gives the parameters their types.
        self.push("(SELECT * FROM (SELECT * FROM (VALUES (").separated(
            ", ",
            columns,
            |sql, &column| {
                sql.expression(column, "(SELECT @ FROM ").table().push(" LIMIT 0)");
            },
        );
        for row in 0..cells[0].len() {
            self.push("), (").separated(
                ", ",
                columns.iter().zip(cells),
                |sql, (&column, cells)| {
                    sql.stored(column, cells[row].borrowed());
                },
            );
        }
        // Each limit that it cannot see leaves the planner a tenth of the rows.
        self.push(")) AS few LIMIT (SELECT NULL::int)) AS fewer LIMIT (SELECT NULL::int))");
    }
}
