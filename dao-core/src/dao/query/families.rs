//! Loading the rows of to-many relations, and sorting them out among their owners.

use std::collections::HashMap;
use std::sync::Arc;

use super::layout::Load;
use super::read::Read;
use super::reader::{Families, Identity, Rows};
use crate::dao::DaoFuture;
use crate::error::Result;
use crate::sql::SqlWriter;
use crate::value::{Value, ValueBuffer};

/// The different keys of some owners. Each has a number.
struct Keys {
    values: Vec<Value<'static>>,
    numbers: HashMap<Identity, usize>,
    /// By the position of the owner. NULL has no number.
    of_owner: Vec<Option<usize>>,
}

/// The related rows of many owners.
struct Fetched {
    rows: Rows,
    /// The cell with the owner's key.
    key_cell: usize,
    /// The cells by which each owner's rows must still be sorted, and whether each descends.
    order: Vec<(usize, bool)>,
}

impl Keys {
    fn of(owners: &Rows, cell: usize) -> Result<Self> {
        let (mut numbers, mut values) = (HashMap::with_capacity(owners.len()), Vec::new());
        let mut of_owner = Vec::with_capacity(owners.len());
        for position in 0..owners.len() {
            let key = owners.value(position, cell)?;
            of_owner.push((!key.is_null()).then(|| {
                *numbers.entry(Identity::of(&key)).or_insert_with(|| {
                    values.push(key.into_owned());
                    values.len() - 1
                })
            }));
        }
        // A server would sort them, and takes longer over it.
        values.sort_by_cached_key(|key| if let Value::Int(number) = key { *number } else { 0 });
        Ok(Self { values, numbers, of_owner })
    }

    /// The number of the key that each of the rows has in `cell`.
    fn numbers_in(&self, rows: &Rows, cell: usize, load: &Load) -> Result<Vec<Option<usize>>> {
        let (owner, near) = ((load.related.relation.owner)(), load.related.relation.near);
        let look_up = |batch: &ValueBuffer, index| -> Result<_> {
            let key = batch.get(index, cell).and_then(|key| owner.columns[near].normalize(key));
            let key = key.map_err(|reason| owner.value_error(near, None, reason))?;
            Ok(self.numbers.get(&Identity::of(&key)).copied())
        };
        let (mut numbers, mut number) = (Vec::with_capacity(rows.len()), None);
        for position in 0..rows.len() {
            let (batch, index) = rows.at(position);
            // Rows mostly come owner by owner.
            if !batch.repeats_row_before(index, cell) {
                number = look_up(batch, index)?;
            }
            numbers.push(number);
        }
        Ok(numbers)
    }
}

impl Read {
    /// Takes one statement for each to-many relation that has an owner among the rows.
    pub async fn load_related(&self, rows: &mut Rows) -> Result<()> {
        for load in 0..rows.layout.loads.len() {
            let families = self.families(rows, &rows.layout.loads[load]).await?;
            rows.loaded.push(families);
        }
        Ok(())
    }

    fn families<'a>(&'a self, owners: &'a Rows, load: &'a Load) -> DaoFuture<'a, Families> {
        Box::pin(async move {
            let keys = Keys::of(owners, load.key)?;
            let Fetched { mut rows, key_cell, order } =
                self.related_rows(load, &keys.values).await?;
            let numbers = keys.numbers_in(&rows, key_cell, load)?;
            let ranges = rows.gather(&numbers, keys.values.len());
            ranges.iter().for_each(|family| rows.sort(family.clone(), &order));
            self.load_related(&mut rows).await?;
            let range = |number: Option<usize>| number.map_or(0..0, |at| ranges[at].clone());
            Ok(Families { rows, ranges: keys.of_owner.into_iter().map(range).collect() })
        })
    }

    async fn related_rows(&self, load: &Load, keys: &[Value<'static>]) -> Result<Fetched> {
        let Load { related, layout, .. } = load;
        let mut rows = Rows::new(Arc::clone(layout));
        if keys.is_empty() {
            return Ok(Fetched { rows, key_cell: 0, order: Vec::new() });
        }
        let writer = || SqlWriter::with_facts(self.db.backend(), related.target(), &self.facts);
        let mut order = writer().order_by_cells(related, &layout.cells).unwrap_or_default();
        loop {
            let (statement, key_cell) =
                writer().related_rows(related, keys, &layout.cells, !order.is_empty())?;
            let batches = self.db.fetch_all(statement).await?;
            let holds_integers = |batch: &ValueBuffer| {
                order.iter().all(|&(cell, _)| {
                    (0..batch.rows()).all(|row| batch.integer(row, cell).is_some())
                })
            };
            if batches.iter().all(holds_integers) {
                rows.extend(batches);
                return Ok(Fetched { rows, key_cell, order });
            }
            // Only the database knows how other cells sort.
            order.clear();
        }
    }
}
