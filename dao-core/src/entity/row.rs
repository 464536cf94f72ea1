//! One row of a result, lent to the code that builds a struct from it.

use super::EntityDef;
use crate::error::{Error, Result};
use crate::value::{Field, Plain, Value, ValueBuffer, ValueError};

/// A row, and the entity columns that its cells belong to.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    cells: &'a ValueBuffer,
    index: usize,
    entity: Option<&'static EntityDef>,
    /// The entity column at each position; without it, the two are the same.
    columns: Option<&'a [usize]>,
    /// The cell at each position; without it, the two are the same.
    cell_order: Option<&'a [usize]>,
    was_written: bool,
}

impl<'a> Row<'a> {
    /// A row that belongs to no entity.
    pub(crate) fn new(cells: &'a ValueBuffer, index: usize) -> Self {
        Self { cells, index, entity: None, columns: None, cell_order: None, was_written: false }
    }

    /// The cells are all columns of `entity`, in order.
    pub(crate) fn of(self, entity: &'static EntityDef) -> Self {
        Self { entity: Some(entity), ..self }
    }

    /// The row that a write of `entity` gave back.
    pub(crate) fn written(cells: &'a ValueBuffer, entity: &'static EntityDef) -> Self {
        Self { was_written: true, ..Self::new(cells, 0).of(entity) }
    }

    /// The cells are these columns of `entity`.
    pub(crate) fn of_columns(self, entity: &'static EntityDef, columns: &'a [usize]) -> Self {
        Self { entity: Some(entity), columns: Some(columns), ..self }
    }

    /// Position `n` reads cell `cell_order[n]`, for results whose order the user's SQL chose.
    pub(crate) fn reordered(self, cell_order: &'a [usize]) -> Self {
        Self { cell_order: Some(cell_order), ..self }
    }

    #[inline]
    fn cell_at(&self, position: usize) -> usize {
        self.cell_order.map_or(position, |order| order[position])
    }

    #[inline]
    fn cell(&self, position: usize) -> Result<Value<'a>, ValueError> {
        self.cells.get(self.index, self.cell_at(position))
    }

    #[inline]
    fn column_at(&self, position: usize) -> Option<(&'static EntityDef, usize)> {
        let entity = self.entity?;
        let column =
            self.columns.map_or(Some(position), |columns| columns.get(position).copied())?;
        (column < entity.columns.len()).then_some((entity, column))
    }

    /// Converts the cell at `position`, as its field's attributes say.
    #[inline(never)]
    pub(crate) fn read<T>(
        &self,
        position: usize,
        decode: fn(Value<'_>) -> Result<T, ValueError>,
    ) -> Result<T> {
        match self.interpreted(position) {
            Ok(value) => decode(value),
            Err(reason) => Err(reason),
        }
        .map_err(|reason| self.error(position, reason))
    }

    #[inline]
    fn interpreted(&self, position: usize) -> Result<Value<'a>, ValueError> {
        match self.column_at(position) {
            Some((entity, column)) if entity.columns[column].is_interpreted() => {
                entity.columns[column].interpret(self.cell(position)?)
            }
            _ => self.cell(position),
        }
    }

    #[inline]
    pub(crate) fn is_null(&self, position: usize) -> bool {
        matches!(self.cells.plain(self.index, self.cell_at(position)), Plain::Null)
    }

    /// The cell as the database sent it.
    pub(crate) fn raw(&self, position: usize) -> Result<Value<'a>> {
        self.cell(position).map_err(|reason| self.error(position, reason))
    }

    /// The cell as its field would hold it: the same value from every database.
    #[inline]
    pub(crate) fn value(&self, position: usize) -> Result<Value<'a>> {
        match self.column_at(position) {
            Some((entity, column)) => {
                self.cell(position).and_then(|value| entity.columns[column].normalize(value))
            }
            None => self.cell(position),
        }
        .map_err(|reason| self.error(position, reason))
    }

    /// Copies of the first `count` cells, each as [`Self::value`] gives it.
    pub(crate) fn owned_values(&self, count: usize) -> Result<Vec<Value<'static>>> {
        (0..count).map(|position| self.value(position).map(Value::into_owned)).collect()
    }

    /// Adds to `reason` which cell it is about.
    #[cold]
    pub(crate) fn error(&self, position: usize, reason: ValueError) -> Error {
        let Some((entity, column)) = self.column_at(position) else {
            let cell = self.cell_at(position);
            return Error::from(reason).context(match self.cells.names().get(cell) {
                Some(name) => format!("column `{name}` of the result"),
                None => format!("column {} of the result", cell + 1),
            });
        };
        let key_cell = |&column: &usize| {
            let position =
                self.columns.map_or(Some(column), |all| all.iter().position(|&c| c == column))?;
            self.cell(position).ok()
        };
        let key: Option<Vec<_>> = entity.key.iter().map(key_cell).collect();
        let error = entity.value_error(column, key.as_deref(), reason);
        match self.was_written {
            true => error.hint("the row was written, and this is about reading it back"),
            false => error,
        }
    }
}

/// The same as [`Row::read`], with a short cut. A debug build has one copy for each type.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn read_field<T: Field>(row: &Row<'_>, position: usize) -> Result<T> {
    let cell = row.cells.plain(row.index, row.cell_at(position));
    if row
        .column_at(position)
        .is_none_or(|(entity, column)| entity.columns[column].means_itself(cell))
        && let Some(field) = T::decode_plain(cell)
    {
        return Ok(field);
    }
    row.read(position, T::decode)
}

impl ValueBuffer {
    /// The rows, not yet tied to an entity.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        (0..self.rows()).map(|index| Row::new(self, index))
    }
}
