//! Binary `COPY`, the fastest way to insert many rows.

use super::connection::PostgresConnection;
use super::encode::encode_cell;
use super::wire_type::WireType;
use crate::driver::Connection;
use crate::entity::EntityDef;
use crate::error::{Error, Result};
use crate::sql::{Access, Statement};
use crate::value::{DaoValue, ValueBuffer};

/// The signature, no flags and no header extension.
const HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
const TRAILER: &[u8] = b"\xff\xff";
/// The server works on one piece while the next is encoded.
const PIECE_BYTES: usize = 32 * 1024;

/// The columns that `COPY` treats as `INSERT` would. It skips rules, is refused under row-level
/// security, does not work on every view, and always overrides an identity. It also deadlocks if a
/// `BEFORE ROW` trigger sends notices, because sqlx reads nothing until all rows are sent.
const COLUMNS: &str = "\
    SELECT attname, CASE WHEN t.typtype = 'd' THEN t.typbasetype ELSE t.oid END, t.typtype = 'e', \
           CASE WHEN t.typcategory = 'A' THEN t.typelem ELSE 0 END \
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_type t ON t.oid = atttypid \
    WHERE attrelid = to_regclass(concat_ws('.', quote_ident($1), quote_ident($2))) \
      AND attnum > 0 AND relkind IN ('r', 'p') AND NOT relhasrules AND NOT relrowsecurity \
      AND attgenerated = '' AND (attidentity <> 'a' OR $3) \
      AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgtype & 7 = 7 AND (tgrelid = c.oid \
                      OR relkind = 'p' AND tgrelid IN (SELECT relid FROM pg_partition_tree(c.oid))))";

pub(super) async fn copy_in(
    connection: &mut PostgresConnection,
    statement: &Statement,
    rows: &ValueBuffer,
    overriding: bool,
) -> Result<Option<u64>> {
    let Some(entity) = statement.entity else { return Ok(None) };
    let Some(types) = column_types(connection, entity, statement, overriding).await? else {
        return Ok(None);
    };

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
    let copied = copy.finish().await?;

    // The table is locked only since `COPY` began, and the server takes binary cells on trust.
    if column_types(connection, entity, statement, overriding).await?.is_none_or(|now| now != types)
    {
        return Err(Error::conflict("the table was altered during the insert"));
    }
    Ok(Some(copied))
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

/// The binary form of each column of the statement, if all have one that we can write.
async fn column_types(
    connection: &mut dyn Connection,
    entity: &EntityDef,
    statement: &Statement,
    overriding: bool,
) -> Result<Option<Vec<WireType>>> {
    let question =
        Statement::new(Access::Read, COLUMNS).bind_text(entity.schema).bind_text(entity.table);
    let batches = connection.fetch_all(&question.bind(overriding.to_value()?)).await?;
    let mut found = Vec::new();
    for row in batches.iter().flat_map(ValueBuffer::iter) {
        let (oid, element_oid) = (row.read(1, u32::from_value)?, row.read(3, u32::from_value)?);
        let array = || {
            WireType::built_in(element_oid)
                .map(|element| WireType::Array { element: element.into(), element_oid })
        };
        let enumeration = row.read(2, bool::from_value)?.then_some(WireType::Text);
        found.push((
            row.read(0, String::from_value)?,
            WireType::built_in(oid).or(enumeration).or_else(array),
        ));
    }
    let of_column = |column: usize| {
        found.iter().find(|(name, _)| name == entity.columns[column].name)?.1.clone()
    };
    Ok(statement.params.iter().map(|param| of_column(param.column?)).collect())
}
