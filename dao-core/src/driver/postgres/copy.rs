//! Binary `COPY`, the fastest way to insert many rows.

use sqlx::{AssertSqlSafe, Executor, Row};

use super::connection::PostgresConnection;
use super::encode::encode_cell;
use super::wire_type::WireType;
use crate::catalog::{self, Column, ColumnType, Source, Table};
use crate::driver::Copied;
use crate::entity::EntityDef;
use crate::error::Result;
use crate::sql::{Backend, Statement};
use crate::value::ValueBuffer;

/// The signature, no flags and no header extension.
const HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
const TRAILER: &[u8] = b"\xff\xff";
/// The server works on one piece while the next is encoded.
const PIECE_BYTES: usize = 32 * 1024;

pub(super) async fn copy_in(
    connection: &mut PostgresConnection,
    statement: &Statement,
    table: &Table,
    rows: &ValueBuffer,
    overriding: bool,
) -> Result<Copied> {
    let Some(entity) = statement.entity.filter(|_| takes_copy(table)) else {
        return Ok(Copied::Unsuitable);
    };
    let columns = statement.params.iter().map(|param| {
        let column = table.column(entity.columns[param.column?].name)?;
        // `COPY` always overrides an identity.
        let is_writable = match column.source {
            Source::Computed => false,
            source => overriding || source != Source::IdentityAlways,
        };
        Some((column, wire_type(column).filter(|_| is_writable)?))
    });
    let Some((columns, types)) = columns.collect::<Option<(Vec<_>, Vec<_>)>>() else {
        return Ok(Copied::Unsuitable);
    };
    if !lock_if_unchanged(connection, entity, table, &columns).await? {
        return Ok(Copied::TableChanged);
    }

    let mut copy = connection.held.copy_in_raw(&statement.sql).await?;
    let mut piece = Vec::with_capacity(PIECE_BYTES * 2);
    piece.extend_from_slice(HEADER);
    for row in 0..rows.rows() {
        if let Err(refused) = encode_row(statement, &types, rows, row, &mut piece) {
            // The rows so far go in, for the caller to roll back. An abort would fail the transaction.
            piece.extend_from_slice(TRAILER);
            copy.send(&*piece).await?;
            copy.finish().await?;
            return Err(refused);
        }
        if piece.len() >= PIECE_BYTES {
            copy.send(&*piece).await?;
            piece.clear();
        }
    }
    piece.extend_from_slice(TRAILER);
    copy.send(piece).await?;
    Ok(Copied::Rows(copy.finish().await?))
}

/// `COPY` skips rules, is refused under row-level security, and does not work on every view. It
/// deadlocks if a `BEFORE ROW` trigger sends notices, because sqlx reads nothing until all is sent.
fn takes_copy(table: &Table) -> bool {
    !(table.is_view || table.has_rules || table.has_row_security || table.rewrites_inserts())
}

/// The column's binary form, if it has one that we can write.
fn wire_type(column: &Column) -> Option<WireType> {
    let scalar = |oid, ty: &ColumnType| {
        WireType::built_in(oid).or(matches!(ty, ColumnType::Enum { .. }).then_some(WireType::Text))
    };
    match (&column.ty, column.postgres_type.element) {
        (ColumnType::Array(element), Some(element_oid)) => {
            Some(WireType::Array { element: scalar(element_oid, element)?.into(), element_oid })
        }
        (ty, _) => scalar(column.postgres_type.base, ty),
    }
}

/// The server takes binary cells on trust, and a transaction's snapshot can hide a change from the
/// catalog. Preparing an insert sees the types as they are, and keeps them so until the end.
async fn lock_if_unchanged(
    connection: &mut PostgresConnection,
    entity: &EntityDef,
    table: &Table,
    columns: &[&Column],
) -> Result<bool> {
    let listed =
        |item: &dyn Fn(usize) -> String| (0..columns.len()).map(item).collect::<Vec<_>>().join(",");
    let name = Backend::Postgres.quote_qualified(entity.schema, entity.table);
    // One that a failure left behind must not be in the way.
    let probe = format!("dao_copy_{}", fastrand::u64(..));
    let script = format!(
        "PREPARE {probe} AS INSERT INTO {name} ({}) OVERRIDING SYSTEM VALUE VALUES ({}); \
         SELECT array_to_string(parameter_types::oid[], ','), {} FROM pg_prepared_statements WHERE name = '{probe}'; \
         DEALLOCATE {probe}",
        listed(&|at| Backend::Postgres.quote(&columns[at].name)),
        listed(&|at| format!("${}", at + 1)),
        catalog::postgres::stamp_of(&format!(
            "E'{}'",
            name.replace('\\', r"\\").replace('\'', "''")
        )),
    );
    let answer = connection.held.fetch_all(sqlx::raw_sql(AssertSqlSafe(script))).await?;
    let expected = [listed(&|at| columns[at].postgres_type.oid.to_string()), table.stamp.clone()];
    let is_expected = |row: &sqlx::postgres::PgRow| {
        (0..)
            .zip(&expected)
            .all(|(at, text)| row.try_get::<&str, usize>(at).is_ok_and(|now| now == text))
    };
    Ok(answer.first().is_some_and(is_expected))
}

/// Appends the whole row or nothing.
#[inline]
fn encode_row(
    statement: &Statement,
    types: &[WireType],
    rows: &ValueBuffer,
    row: usize,
    out: &mut Vec<u8>,
) -> Result<()> {
    let start = out.len();
    out.extend((types.len() as u16).to_be_bytes());
    for (index, wire_type) in types.iter().enumerate() {
        if let Err(reason) =
            rows.get(row, index).and_then(|value| encode_cell(wire_type, &value, out))
        {
            out.truncate(start);
            return Err(statement.param_error(index, reason));
        }
    }
    Ok(())
}
