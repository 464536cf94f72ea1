//! What the readers of the three catalogs share.

use std::collections::BTreeMap;

use futures_util::future::BoxFuture;

use super::{ForeignKey, Index, IndexTerm, Table, TableName, Trigger};
use crate::backend::Backend;
use crate::entity::Row;
use crate::error::Result;
use crate::value::{Field, Value, ValueBuffer};

/// Something that can put a question to the database.
pub(crate) trait Ask: Send {
    fn backend(&self) -> Backend;

    fn rows<'a>(&'a mut self, question: &'a Question) -> BoxFuture<'a, Result<Vec<ValueBuffer>>>;
}

/// A query with a short answer.
#[derive(Debug, Default)]
pub(crate) struct Question {
    pub sql: String,
    pub params: Vec<Value<'static>>,
    /// Its failure is an answer too, and must not spoil a transaction.
    pub may_fail: bool,
    /// Any first call asks it, so it is logged apart from the statements of calls.
    pub is_routine: bool,
}

impl Question {
    pub(crate) fn new(sql: impl Into<String>) -> Self {
        Self { sql: sql.into(), ..Self::default() }
    }

    /// Adds a text parameter, or NULL.
    pub(crate) fn bind<'a>(mut self, text: impl Into<Option<&'a str>>) -> Self {
        self.params
            .push(text.into().map_or(Value::Null, |text| Value::Text(text.to_owned().into())));
        self
    }

    pub(super) fn bind_all(mut self, texts: &[&str]) -> Self {
        let items = texts.iter().map(|text| Value::Text(text.to_string().into()));
        self.params.push(Value::Array(items.collect()));
        self
    }

    pub(crate) async fn for_each(
        self,
        ask: &mut dyn Ask,
        mut each: impl FnMut(&mut Cells<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let batches = ask.rows(&self).await?;
        let mut rows = batches.iter().flat_map(ValueBuffer::iter);
        rows.try_for_each(|row| each(&mut Cells { row, position: 0 }))
    }

    /// The first cell of each row.
    pub(crate) async fn values<T: Field>(self, ask: &mut dyn Ask) -> Result<Vec<T>> {
        let mut values = Vec::new();
        self.for_each(ask, |cells| cells.next().map(|value| values.push(value))).await?;
        Ok(values)
    }
}

/// The cells of a row, from left to right.
pub(crate) struct Cells<'a> {
    row: Row<'a>,
    position: usize,
}

impl Cells<'_> {
    pub fn next<T: Field>(&mut self) -> Result<T> {
        self.position += 1;
        self.row.read(self.position - 1, T::decode)
    }

    #[cfg(feature = "migrate")]
    pub fn skip(&mut self) {
        self.position += 1;
    }

    /// Takes two cells.
    pub fn table_name(&mut self) -> Result<TableName> {
        Ok(TableName { schema: self.next()?, name: self.next()? })
    }
}

/// The tables while they are being read.
#[derive(Default)]
pub(super) struct Tables(pub BTreeMap<TableName, Table>);

impl Tables {
    pub fn add(&mut self, table: Table) {
        self.0.insert(table.full_name(), table);
    }

    /// Runs a query whose rows begin with a schema and a table, and lends the rest of each row
    /// along with that table. A table that was created meanwhile is passed over.
    pub async fn fill(
        &mut self,
        ask: &mut dyn Ask,
        question: Question,
        mut each: impl FnMut(&mut Table, &mut Cells<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let with_table = |cells: &mut Cells<'_>| match self.0.get_mut(&cells.table_name()?) {
            Some(table) => each(table, cells),
            None => Ok(()),
        };
        question.for_each(ask, with_table).await
    }

    /// Runs a query for the columns of foreign keys, key by key: schema, table, and then what a
    /// [`ForeignKey`] has, for one column.
    pub async fn fill_foreign_keys(&mut self, ask: &mut dyn Ask, question: Question) -> Result<()> {
        self.fill(ask, question, |table, cells| {
            let part = ForeignKey {
                name: cells.next()?,
                columns: vec![cells.next()?],
                parent: cells.table_name()?,
                parent_columns: vec![cells.next()?],
                deferrable: cells.next()?,
                is_validated: cells.next()?,
                may_alter: cells.next()?,
            };
            match table.foreign_keys.last_mut().filter(|key| key.name == part.name) {
                Some(key) => {
                    key.columns.extend(part.columns);
                    key.parent_columns.extend(part.parent_columns);
                }
                None => table.foreign_keys.push(part),
            }
            Ok(())
        })
        .await
    }

    /// Runs a query for triggers: schema, table, and then what a [`Trigger`] has.
    pub async fn fill_triggers(&mut self, ask: &mut dyn Ask, question: Question) -> Result<()> {
        self.fill(ask, question, |table, cells| {
            table.triggers.push(Trigger {
                table: table.full_name(),
                name: cells.next()?,
                before_row: cells.next()?,
                on_insert: cells.next()?,
                on_update: cells.next()?,
                always: cells.next()?,
                waits_for_commit: cells.next()?,
                source: cells.next::<Option<String>>()?.unwrap_or_default(),
            });
            Ok(())
        })
        .await
    }

    /// Runs a query for the terms of indexes: schema, table, index, the three flags of an [`Index`],
    /// the column or else the expression, whether it descends, and whether its collation ignores case.
    pub async fn fill_indexes(&mut self, ask: &mut dyn Ask, question: Question) -> Result<()> {
        let mut indexes: BTreeMap<(TableName, String), Index> = BTreeMap::new();
        let add_term = |cells: &mut Cells<'_>| {
            let (name, flags) =
                ((cells.table_name()?, cells.next()?), [cells.next()?, cells.next()?]);
            let index =
                indexes.entry(name).or_insert(Index { is_ordinary: true, ..Index::default() });
            [index.is_primary, index.is_unique] = flags;
            index.is_ordinary &= cells.next::<bool>()?;
            let (column, expression): (Option<String>, Option<String>) =
                (cells.next()?, cells.next()?);
            let lowered = expression.as_deref().and_then(lowered_column);
            index.terms.push(IndexTerm {
                descending: cells.next()?,
                is_lowered: lowered.is_some(),
                ignores_case: cells.next::<bool>()? || lowered.is_some(),
                column: column.or(lowered),
            });
            Ok(())
        };
        question.for_each(ask, add_term).await?;
        for ((table, _), index) in indexes {
            let Some(table) = self.0.get_mut(&table) else { continue };
            let plain =
                index.terms.iter().map(|term| term.column.clone().filter(|_| !term.is_lowered));
            match plain.collect() {
                Some(columns) if index.is_primary => table.primary_key = columns,
                Some(columns) if index.is_unique => table.unique_keys.push(columns),
                _ => {}
            }
            table.indexes.push(index);
        }
        Ok(())
    }
}

/// The column in `lower(code)` or `lower(("Code")::text)`, as PostgreSQL prints them.
fn lowered_column(expression: &str) -> Option<String> {
    let inner = expression.strip_prefix("lower(")?.strip_suffix(')')?;
    let uncast = inner.strip_prefix('(').and_then(|inner| inner.strip_suffix(")::text"));
    let name = uncast.unwrap_or(inner);
    match name.strip_prefix('"').and_then(|name| name.strip_suffix('"')) {
        Some(quoted) => {
            (!quoted.replace("\"\"", "").contains('"')).then(|| quoted.replace("\"\"", "\""))
        }
        None => name
            .chars()
            .all(|letter| letter.is_alphanumeric() || letter == '_')
            .then(|| name.into()),
    }
}
