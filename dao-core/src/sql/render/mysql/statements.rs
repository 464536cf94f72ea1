//! The statements that stand in for what MySQL and MariaDB lack.

use super::MySql;
use crate::catalog::{ColumnType, Table};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::render::relation::Slicing;
use crate::sql::render::{SqlWriter, Statements};
use crate::sql::{Condition, Insert, Related, Update};
use crate::value::Value;

impl Statements for MySql {
    /// On MariaDB, a query in a `FROM` cannot depend on a row.
    fn slicing(&self, _: &Related) -> Slicing {
        Slicing::Ranked
    }

    fn reads_copies(&self) -> bool {
        true
    }

    fn insert_head(&self, sql: &mut SqlWriter, insert: &Insert<'_>) -> bool {
        let entity = sql.root;
        sql.push(" (").names(entity, insert.columns.iter().copied()).push(") VALUES ");
        true
    }
}

pub(in crate::sql::render) fn update_and_read(
    sql: &mut SqlWriter,
    update: Update<'_>,
    read: &Condition,
) {
    let all = 0..sql.root.columns.len();
    sql.push(
        "BEGIN NOT ATOMIC DECLARE EXIT HANDLER FOR SQLEXCEPTION BEGIN ROLLBACK; RESIGNAL; END; \
         START TRANSACTION; ",
    );
    sql.write_update(update);
    sql.push("; IF ROW_COUNT() = 1 THEN SELECT ").select_list(all).push(" FROM ").source();
    sql.where_clause(read).push(" FOR UPDATE; COMMIT; ELSE ROLLBACK; END IF; END");
}

pub(in crate::sql::render) fn foreseen(
    sql: &mut SqlWriter,
    table: &Table,
    (columns, values): (&[usize], &[Value<'_>]),
    wanted: &[usize],
) -> Result<()> {
    let (entity, unknown) = (sql.root, |reason: String| Error::message(ErrorKind::Schema, reason));
    let live = |column: usize| {
        let field = &entity.columns[column];
        table.column(field.name).ok_or_else(|| unknown(format!("`{}` has no column", field.field)))
    };
    for (position, &column) in wanted.iter().enumerate() {
        let live = live(column)?;
        sql.push(if position == 0 { "SELECT " } else { ", " });
        let (before, after) = conversion(&live.ty);
        match &live.default_sql {
            _ if columns.contains(&column) => sql.raw(sql.own(column)),
            Some(default) => sql.push(before).push(default).push(&after),
            _ if live.default.is_none() => sql.push("NULL"),
            _ => return Err(unknown(format!("the default of `{}` is not known", live.name))),
        };
    }
    // A default or a computed column may be made of the others.
    sql.push(" FROM (SELECT 1 AS `?`");
    for (&column, value) in columns.iter().zip(values) {
        let ((before, after), term) = (conversion(&live(column)?.ty), sql.own(column));
        sql.push(", ")
            .push(before)
            .stored(term, value.borrowed())
            .push(&after)
            .template(term, " AS @");
    }
    sql.push(") AS sent");
    Ok(())
}

/// What stands around an expression to convert it as a column of this type does.
fn conversion(ty: &ColumnType) -> (&'static str, String) {
    let target = match ty {
        ColumnType::Text { padded: true, .. } => return ("TRIM(TRAILING ' ' FROM ", ")".into()),
        ColumnType::Json => return ("JSON_EXTRACT(", ", '$')".into()),
        ColumnType::Integer { signed: false, .. } => "UNSIGNED".into(),
        ColumnType::Integer { .. } | ColumnType::Bool => "SIGNED".into(),
        ColumnType::Float { single } => (if *single { "FLOAT" } else { "DOUBLE" }).into(),
        ColumnType::Decimal { scale, .. } => format!("DECIMAL(65, {})", scale.unwrap_or_default()),
        ColumnType::Date => "DATE".into(),
        ColumnType::Time { digits } => format!("TIME({digits})"),
        ColumnType::Timestamp { digits, .. } => format!("DATETIME({digits})"),
        ColumnType::Bytes { len: Some(len), padded: true } => format!("BINARY({len})"),
        ColumnType::Bytes { .. } => "BINARY".into(),
        _ => "CHAR".into(),
    };
    ("CAST(", format!(" AS {target})"))
}
