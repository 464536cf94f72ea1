//! Rows to write, with their type erased.

use crate::entity::{EntityDef, Record, Role, Row};
use crate::error::Result;
use crate::value::{Value, ValueBuffer, ValueError};

/// The rows of a batch.
pub(super) trait Records: Send + Sync {
    fn count(&self) -> usize;

    fn at(&self, index: usize) -> &dyn Record;
}

impl<T: Record> Records for &[T] {
    fn count(&self) -> usize {
        self.len()
    }

    #[inline]
    fn at(&self, index: usize) -> &dyn Record {
        &self[index]
    }
}

impl<'a> dyn Records + 'a {
    pub fn iter(&self) -> impl Iterator<Item = &dyn Record> + Send {
        (0..self.count()).map(|index| self.at(index))
    }
}

/// A record without a struct: one value for each column of the entity.
#[derive(Debug, Clone)]
pub(super) struct Values(pub Vec<Value<'static>>);

impl Record for Values {
    fn value(&self, column: usize) -> Result<Value<'_>, ValueError> {
        Ok(self.0.get(column).map_or(Value::Null, Value::borrowed))
    }
}

impl Values {
    /// The first row of a batch that has all columns.
    pub fn of_row(entity: &'static EntityDef, batch: &ValueBuffer) -> Result<Self> {
        Row::new(batch, 0).of(entity).owned_values(batch.width()).map(Self)
    }

    /// The fields of an insert struct, and the other columns from `rest`.
    pub fn merged(entity: &EntityDef, new: &dyn Record, rest: &dyn Record) -> Result<Self> {
        let value = |column: usize| {
            let source = if entity.columns[column].role == Role::Plain { new } else { rest };
            entity.field_value(source, column).map(Value::into_owned)
        };
        (0..entity.columns.len()).map(value).collect::<Result<_>>().map(Self)
    }
}

/// A record as a batch of one row, from which a struct can be read.
pub(super) fn to_batch(entity: &EntityDef, record: &dyn Record) -> Result<ValueBuffer> {
    let mut batch = ValueBuffer::new(entity.columns.len());
    for column in 0..entity.columns.len() {
        batch.push(entity.field_value(record, column)?);
    }
    batch.end_row();
    Ok(batch)
}
