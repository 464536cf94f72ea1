//! Moving PostgreSQL's sequences past explicit keys. SQLite and MySQL do that by themselves.

use super::Write;
use crate::entity::{Record, Role};
use crate::error::Result;
use crate::sql::{Access, Backend, Statement};
use crate::value::{DaoValue, Value, ValueBuffer};

/// The rising sequence behind each column, as an identity or in its default.
const SEQUENCES: &str = "\
    SELECT attname, seqrelid::regclass::text, seqmax FROM pg_attribute \
    JOIN pg_sequence ON seqincrement > 0 AND seqrelid IN ( \
        SELECT objid FROM pg_depend WHERE classid = 'pg_class'::regclass AND refclassid = 'pg_class'::regclass \
            AND refobjid = attrelid AND refobjsubid = attnum AND deptype = 'i' \
        UNION ALL \
        SELECT refobjid FROM pg_attrdef JOIN pg_depend ON classid = 'pg_attrdef'::regclass AND objid = pg_attrdef.oid \
        WHERE adrelid = attrelid AND adnum = attnum AND refclassid = 'pg_class'::regclass) \
    WHERE attrelid = to_regclass(concat_ws('.', quote_ident($1), quote_ident($2)))";

/// The highest value written to each integer column that a sequence may serve.
pub(super) struct Highest(Vec<(usize, Option<i64>)>);

impl Highest {
    pub fn new(write: &Write) -> Self {
        let may_count = |&column: &usize| {
            let is_supplied = write.role(column) == Role::Generated || !write.has_rules();
            write.backend() == Backend::Postgres
                && is_supplied
                && write.entity.columns[column].kind().is_integer()
        };
        Self(
            write
                .inserted_columns()
                .into_iter()
                .filter(may_count)
                .map(|column| (column, None))
                .collect(),
        )
    }

    #[inline]
    pub fn see(&mut self, record: &dyn Record) {
        for (column, highest) in &mut self.0 {
            if let Ok(Value::Int(number)) = record.value(*column) {
                *highest = (*highest).max(Some(number));
            }
        }
    }

    /// A sequence never moves back, and is left alone if it is already past the value.
    pub async fn advance(&self, write: &Write) -> Result<()> {
        if self.0.iter().all(|(_, highest)| highest.is_none()) {
            return Ok(());
        }
        let entity = write.entity;
        let question = Statement::new(Access::Read, SEQUENCES)
            .bind_text(entity.schema)
            .bind_text(entity.table);
        for row in write.db.fetch_all(question).await?.iter().flat_map(ValueBuffer::iter) {
            // The server quoted the sequence's name.
            let (name, sequence) =
                (row.read(0, String::from_value)?, row.read(1, String::from_value)?);
            let written = self.0.iter().find(|(column, _)| entity.columns[*column].name == name);
            let Some(highest) = written.and_then(|(_, highest)| *highest) else { continue };
            let highest = highest.min(row.read(2, i64::from_value)?);
            let if_behind = |action: &str| {
                let sql = format!(
                    "SELECT {action} FROM {sequence} WHERE last_value < $1 OR last_value = $1 AND NOT is_called"
                );
                Statement {
                    entity: Some(entity),
                    ..Statement::new(Access::Write, sql).bind(Value::Int(highest))
                }
            };
            // Without the lock, two writers could both find it behind, and the lower could come last.
            let lock =
                if_behind("pg_advisory_xact_lock('pg_class'::regclass::int4, tableoid::int4)");
            if !write.db.fetch_all(lock).await?.is_empty() {
                write.db.execute(&if_behind("setval(tableoid, $1)")).await?;
            }
        }
        Ok(())
    }
}

impl Write {
    /// Runs before the rows are written, so that no concurrent insert draws one of their keys.
    pub(super) async fn advance_sequences(
        &self,
        records: &mut (dyn Iterator<Item = &dyn Record> + Send),
    ) -> Result<()> {
        let mut highest = Highest::new(self);
        records.for_each(|record| highest.see(record));
        highest.advance(self).await
    }
}
