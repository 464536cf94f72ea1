//! The row that an insert stored, where there is no `RETURNING`.
//!
//! It is read back by a unique key. What the database would supply for that is worked out first, and
//! sent along. A row without any such key is worked out whole.

use std::sync::Arc;

use super::Write;
use crate::catalog::{Column, Source, Table};
use crate::entity::Record;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Comparison, Condition, Expr, NewKey, Statement, sequences, storage};
use crate::value::{Value, ValueBuffer};

/// The columns of an insert, and their stored values.
pub(super) struct Sent<'a> {
    pub columns: Vec<usize>,
    pub values: Vec<Value<'a>>,
}

impl Write {
    pub(super) async fn insert_without_returning(
        &self,
        record: &dyn Record,
        mut sent: Sent<'_>,
    ) -> Result<ValueBuffer> {
        let key = self.entity.key;
        let supplied: Vec<_> = key.iter().filter(|column| !sent.columns.contains(column)).collect();
        let counted = match supplied[..] {
            [] if !key.is_empty() => Some(None),
            [&column] if self.counts_up(column).await? => Some(Some(column)),
            _ => None,
        };
        if let Some(counted) = counted {
            let given =
                Vec::from_iter(key.iter().copied().filter(|&column| Some(column) != counted));
            let known = Condition::matching(&given, self.values(record, &given)?);
            return self.insert_and_find(sent, known, counted).await;
        }

        let Some(table) = self.db.current_table(self.entity).await? else {
            // If the table is missing, this says so better.
            self.read_rows(&sent.columns, &Condition::FALSE, Some(1), None).await?;
            return Err(self.unknowable("the catalog does not describe its table"));
        };
        let live = |column: usize| table.column(self.entity.columns[column].name);
        let counted = self.all_columns().find(|&column| {
            !sent.columns.contains(&column) && live(column).is_some_and(is_counter)
        });
        let is_known = |column: usize| match sent.columns.iter().position(|&it| it == column) {
            Some(position) => !sent.values[position].is_null(),
            None => Some(column) == counted || live(column).is_some_and(has_default),
        };
        let unique =
            self.unique_keys(&table).into_iter().find(|it| it.iter().all(|&at| is_known(at)));
        if unique.is_none() && table.rewrites_inserts() {
            return Err(
                self.unknowable("a trigger can change it, and no key that is known finds it")
            );
        }
        let all: Vec<_> = self.all_columns().collect();
        let wanted = unique.as_deref().unwrap_or(&all);
        let foreseen = self.foresee(&table, &sent, wanted).await?;
        for (position, &column) in wanted.iter().enumerate() {
            if !sent.columns.contains(&column) && live(column).is_some_and(has_default) {
                let value = storage::portable(self.backend(), foreseen.get(0, position)?)?;
                sent.columns.push(column);
                sent.values.push(value.into_owned());
            }
        }
        let Some(unique) = &unique else {
            self.db.execute(&self.insert_statement(&sent.columns, 1, sent.values, false)?).await?;
            return Ok(foreseen);
        };
        let holds = |(position, &column): (usize, &usize)| {
            let cell = foreseen.get(0, position)?.into_owned();
            Ok(Condition::Sorts { subject: Expr::Column(column), op: Comparison::Eq, cell })
        };
        let known = unique.iter().enumerate().filter(|(_, column)| Some(**column) != counted);
        let known = Condition::All(known.map(holds).collect::<Result<_>>()?);
        self.insert_and_find(sent, known, counted.filter(|column| unique.contains(column))).await
    }

    /// `known` finds the row, together with the number that the database gives to `counted`.
    async fn insert_and_find(
        &self,
        sent: Sent<'_>,
        mut known: Condition,
        counted: Option<usize>,
    ) -> Result<ValueBuffer> {
        let statement = self.insert_statement(&sent.columns, 1, sent.values, false)?;
        let outcome = self.db.execute(&statement).await?;
        if let Some(column) = counted {
            let number = match self.abilities().new_key {
                NewKey::Asked => self
                    .db
                    .fetch_value(sequences::last_row_number())
                    .await?
                    .map_or(Value::Null, Value::Int),
                NewKey::Reported => Value::unsigned(outcome.last_insert_id),
            };
            known = known.and(Condition::equals(column, number));
        }
        self.own_row(&known).await
    }

    async fn counts_up(&self, column: usize) -> Result<bool> {
        // If the column is missing, the insert says so better.
        let counts = |table: Option<Arc<Table>>| {
            table
                .as_ref()
                .and_then(|it| it.column(self.entity.columns[column].name))
                .is_none_or(is_counter)
        };
        Ok(self.abilities().new_key == NewKey::Asked || counts(self.db.table(self.entity).await?))
    }

    /// The entity's key, then each of the table's that has a field for every column.
    fn unique_keys(&self, table: &Table) -> Vec<Vec<usize>> {
        let field = |name: &String| {
            self.entity.columns.iter().position(|field| table.backend.same_name(field.name, name))
        };
        let counters =
            table.columns.iter().filter(|it| is_counter(it)).map(|it| vec![it.name.clone()]);
        let live = counters.chain([table.primary_key.clone()]).chain(table.unique_keys.clone());
        let live = live.filter_map(|names| names.iter().map(field).collect());
        [self.entity.key.to_vec()].into_iter().chain(live).filter(|key| !key.is_empty()).collect()
    }

    /// These columns of the row, as the table would store them. A counter is NULL.
    async fn foresee(
        &self,
        table: &Table,
        sent: &Sent<'_>,
        wanted: &[usize],
    ) -> Result<ValueBuffer> {
        let statement = self.writer().foreseen(table, (&sent.columns, &sent.values), wanted);
        let statement = statement.map_err(|reason| self.unknowable(&reason.to_string()))?;
        let statement = Statement { entity: None, ..statement.few_rows() };
        match self.db.try_fetch(statement).await {
            Err(error) if error.kind() == ErrorKind::Schema => {
                Err(self.unknowable(&format!("its values cannot be worked out ({error})")))
            }
            rows => rows?.pop().ok_or_else(|| self.not_kept()),
        }
    }

    #[cold]
    fn unknowable(&self, reason: &str) -> Error {
        let name = self.entity.type_name;
        let message = format!(
            "{} cannot return a new {name}, because {reason}; nothing was written",
            self.backend()
        );
        Error::message(ErrorKind::Schema, message).hint("use `insert_many`, which returns no rows")
    }
}

fn is_counter(column: &Column) -> bool {
    column.source == Source::Identity && column.sequence.is_none()
}

fn has_default(column: &Column) -> bool {
    column.source != Source::Computed && column.default_sql.is_some()
}
