//! The statements that read and move the counters behind keys.

use crate::catalog::{self, Sequence};
use crate::entity::EntityDef;
use crate::sql::{Access, Backend, Statement};
use crate::value::Value;

/// Reads the number of the row that the connection has just inserted, where that must be asked.
pub(crate) fn last_row_number() -> Statement {
    Statement::new(Access::Read, "SELECT last_insert_rowid()")
}

/// Reads the value that the connection last drew.
pub(crate) fn last_drawn(sequence: &Sequence) -> Statement {
    Statement::new(Access::Read, "SELECT currval($1::text::regclass)").bind_text(&*sequence.name)
}

/// Reads the stamp of the entity's table, and then the last value of each sequence. It is `None`
/// where moving a sequence that is not behind takes no more rights than looking at it.
pub(crate) fn stamp_and_last_values<'s>(
    backend: Backend,
    entity: &'static EntityDef,
    sequences: impl ExactSizeIterator<Item = &'s Sequence>,
) -> Option<Statement> {
    (backend == Backend::Postgres).then_some(())?;
    let last_values = (2..sequences.len() + 2)
        .map(|number| format!(", pg_sequence_last_value(to_regclass(${number}))"));
    let sql =
        format!("SELECT {}{}", catalog::postgres::stamp_of("$1"), String::from_iter(last_values));
    let table = backend.quote_qualified(entity.schema, entity.table);
    let question = Statement { entity: Some(entity), ..Statement::new(Access::Read, sql) };
    let names = sequences.map(|sequence| &*sequence.name);
    Some(names.fold(question.bind_text(&*table), Statement::bind_text).few_rows())
}

/// How a sequence is moved to a value, unless it is past that.
pub(crate) struct Move {
    /// Runs first, and gives a row if there is anything to do.
    pub lock: Option<Statement>,
    pub set: Statement,
}

pub(crate) fn move_to(
    backend: Backend,
    entity: &'static EntityDef,
    sequence: &Sequence,
    value: i64,
) -> Move {
    let Sequence { name, rises, .. } = sequence;
    let statement =
        |sql: String| Statement { entity: Some(entity), ..Statement::new(Access::Write, sql) };
    if backend == Backend::MySql {
        let set = Statement { reusable: false, ..statement(format!("DO SETVAL({name}, {value})")) };
        return Move { lock: None, set };
    }
    let if_behind = |action: &str| {
        let behind = if *rises { '<' } else { '>' };
        statement(format!(
            "SELECT {action} FROM {name} WHERE last_value {behind} $1 OR last_value = $1 AND NOT is_called"
        ))
        .bind(Value::Int(value))
    };
    // Without the lock, two writers could both find it behind, and the lower could come last.
    let lock = if_behind("pg_advisory_xact_lock('pg_class'::regclass::int4, tableoid::int4)");
    Move { lock: Some(lock), set: if_behind("setval(tableoid, $1)") }
}
