//! The column type for each field type.

use super::{parent, refusal};
use crate::entity::{ColumnDef, EntityDef, Role};
use crate::error::Result;
use crate::schema::UuidForm;
use crate::sql::{Backend, storage};
use crate::value::ValueKind;
use crate::value::decimal::FLOAT_DIGITS;

/// InnoDB's longest key is 3,072 bytes, and a character counts as four.
const MYSQL_KEY_CHARACTERS: u32 = 768;
/// What MySQL's row of 65,535 bytes can give to `VARCHAR` columns, leaving room for the others.
const MYSQL_ROW_CHARACTERS: u32 = 15_000;
/// The size of a MySQL column that has to be a `VARCHAR` and has no `len`.
const MYSQL_USUAL_LEN: u32 = 255;

/// Whether the database numbers the rows in this column.
pub(super) fn is_identity(column: &ColumnDef) -> bool {
    column.role == Role::Generated && column.ty.is_counter() && column.default.is_none()
}

pub(super) fn column_type(backend: Backend, entity: &EntityDef, index: usize) -> Result<String> {
    let column = &entity.columns[index];
    // A foreign key has the type of its parent's key, which MySQL insists on.
    let (mut owner, mut position) = (entity, index);
    let mut passed = vec![entity];
    while let Some(next) = inherits_from(&owner.columns[position]) {
        if passed[1..].iter().any(|earlier| earlier.is(next)) {
            break;
        }
        passed.push(next);
        (owner, position) = (next, next.key[0]);
    }
    let source = &owner.columns[position];
    let Some(sql_type) = source.sql_type else { return own_type(backend, owner, position) };
    let is_inherited = !std::ptr::eq(source, column);
    let is_uuid = source.kind() == ValueKind::Uuid;
    let changes_form = match backend {
        Backend::Postgres => storage::text_cast(backend, source).is_some(),
        _ => is_uuid && UuidForm::of(source) != UuidForm::Hyphenated,
    };
    if is_inherited && changes_form {
        let reason = format!(
            "it needs `sql_type = {sql_type:?}`, like the key of {} that it references",
            owner.type_name
        );
        return Err(refusal(entity, column, reason));
    }
    let lower = sql_type.to_ascii_lowercase();
    Ok(match (backend, lower.as_str()) {
        (Backend::Postgres, "smallserial" | "serial2") if is_inherited => "SMALLINT",
        (Backend::Postgres, "serial" | "serial4") if is_inherited => "INTEGER",
        (Backend::Postgres, "bigserial" | "serial8") if is_inherited => "BIGINT",
        (Backend::MySql, "serial") if is_inherited => "BIGINT UNSIGNED",
        // These only choose the form of a UUID, for which each database has its own type.
        (Backend::Postgres, "binary(16)" | "blob" | "char(32)") if is_uuid => "UUID",
        (Backend::MySql, "blob" | "bytea") if is_uuid => "BINARY(16)",
        _ => sql_type,
    }
    .to_owned())
}

fn inherits_from(column: &ColumnDef) -> Option<&'static EntityDef> {
    parent(column).filter(|_| column.sql_type.is_none() && column.len.is_none())
}

fn own_type(backend: Backend, entity: &EntityDef, index: usize) -> Result<String> {
    let column = &entity.columns[index];
    let digits = column.precision.zip(column.scale);
    let sized = |name: &str| match digits {
        Some((precision, scale)) => format!("{name}({precision}, {scale})"),
        None => name.to_owned(),
    };
    Ok(match (backend, column.kind(), column.len) {
        (Backend::MySql, ValueKind::Text | ValueKind::Enum(_) | ValueKind::Bytes, _) => {
            let is_bytes = column.kind() == ValueKind::Bytes;
            match mysql_len(entity, index)? {
                Some(len) => format!("{}({len})", if is_bytes { "VARBINARY" } else { "VARCHAR" }),
                None => if is_bytes { "LONGBLOB" } else { "LONGTEXT" }.to_owned(),
            }
        }
        (Backend::MySql, ValueKind::Json | ValueKind::Array(_), _) if is_indexed(entity, index) => {
            return Err(refusal(entity, column, "MySQL cannot index a JSON column"));
        }
        (Backend::MySql, ValueKind::Decimal, _) => {
            let (precision, scale) = digits.unwrap_or((65, column.scale.unwrap_or(30)));
            if precision > 65 || scale > 30 {
                let reason = "MySQL's decimals have at most 65 digits, 30 of them after the point";
                return Err(refusal(entity, column, reason));
            }
            format!("DECIMAL({precision}, {scale})")
        }
        (Backend::Postgres, ValueKind::Decimal, _) => sized("NUMERIC"),
        (Backend::Sqlite, ValueKind::Decimal, _) => {
            let fits_a_float = column.precision.is_some_and(|n| usize::from(n) <= FLOAT_DIGITS);
            sized(if fits_a_float { "DECIMAL" } else { "DECIMAL_TEXT" })
        }
        // PostgreSQL's longest `VARCHAR`.
        (_, ValueKind::Text | ValueKind::Enum(_), Some(len @ ..=10_485_760)) => {
            format!("VARCHAR({len})")
        }
        // An identity has to be one of the integer types.
        (Backend::Postgres, ValueKind::U64, _) if is_identity(column) => "BIGINT".to_owned(),
        (Backend::Postgres, ValueKind::Array(element), _) => {
            format!("{}[]", plain_type(backend, *element))
        }
        (_, kind, _) => plain_type(backend, kind).to_owned(),
    })
}

/// On SQLite, `TEXT` in a name keeps text from being turned into a number, and the rest of the
/// name tells readers what it holds.
fn plain_type(backend: Backend, kind: ValueKind) -> &'static str {
    let (sqlite, postgres, mysql) = match kind {
        ValueKind::Bool => ("BOOLEAN", "BOOLEAN", "BOOLEAN"),
        ValueKind::I8 => ("INTEGER", "SMALLINT", "TINYINT"),
        ValueKind::I16 => ("INTEGER", "SMALLINT", "SMALLINT"),
        ValueKind::I32 => ("INTEGER", "INTEGER", "INT"),
        ValueKind::I64 => ("INTEGER", "BIGINT", "BIGINT"),
        ValueKind::U8 => ("INTEGER", "SMALLINT", "TINYINT UNSIGNED"),
        ValueKind::U16 => ("INTEGER", "INTEGER", "SMALLINT UNSIGNED"),
        ValueKind::U32 => ("INTEGER", "BIGINT", "INT UNSIGNED"),
        ValueKind::U64 => ("INTEGER", "NUMERIC(20, 0)", "BIGINT UNSIGNED"),
        ValueKind::F32 => ("REAL", "REAL", "FLOAT"),
        ValueKind::F64 => ("REAL", "DOUBLE PRECISION", "DOUBLE"),
        ValueKind::Decimal => ("DECIMAL_TEXT", "NUMERIC", "DECIMAL(65, 30)"),
        // `CHAR` would lose a space.
        ValueKind::Char => ("VARCHAR(1)", "VARCHAR(1)", "VARCHAR(1)"),
        ValueKind::Text | ValueKind::Enum(_) => ("TEXT", "TEXT", "LONGTEXT"),
        ValueKind::Bytes => ("BLOB", "BYTEA", "LONGBLOB"),
        ValueKind::Uuid => ("UUID_TEXT", "UUID", "CHAR(36)"),
        ValueKind::Date => ("DATE", "DATE", "DATE"),
        ValueKind::Time => ("TIME", "TIME", "TIME(6)"),
        ValueKind::DateTime => ("DATETIME", "TIMESTAMP", "DATETIME(6)"),
        // MySQL's `TIMESTAMP` ends in 2038.
        ValueKind::Instant => ("TIMESTAMPTZ", "TIMESTAMPTZ", "DATETIME(6)"),
        ValueKind::Json | ValueKind::Array(_) => ("JSON_TEXT", "JSONB", "JSON"),
    };
    match backend {
        Backend::Sqlite => sqlite,
        Backend::Postgres => postgres,
        Backend::MySql => mysql,
    }
}

fn is_indexed(entity: &EntityDef, index: usize) -> bool {
    let column = &entity.columns[index];
    column.index
        || column.unique
        || parent(column).is_some()
        || shared_index(entity, index).is_some()
}

/// The columns of the key, or else of the `exclusive` scope, that this column is part of.
fn shared_index(entity: &EntityDef, index: usize) -> Option<&'static [usize]> {
    let scopes = entity.columns.iter().filter_map(|column| Some(column.exclusive?.per));
    [entity.key].into_iter().chain(scopes).find(|columns| columns.contains(&index))
}

/// The size of a `VARCHAR` or `VARBINARY`, or none for a column that is stored outside the row.
fn mysql_len(entity: &EntityDef, index: usize) -> Result<Option<u32>> {
    let column = &entity.columns[index];
    let wish = |column: &ColumnDef| match column.kind() {
        ValueKind::Enum(names) => column.len.or_else(|| {
            let longest = names.iter().map(|name| name.chars().count() as u32).max();
            longest.max(Some(MYSQL_USUAL_LEN))
        }),
        _ => column.len,
    };
    if !is_indexed(entity, index) {
        // The longest columns leave the row first. Their `len` is enforced on writes all the same.
        let fits = |len: &u32| {
            let shorter = entity.columns.iter().filter_map(wish).filter(|other| other <= len);
            shorter.map(u64::from).sum::<u64>() <= MYSQL_ROW_CHARACTERS.into()
        };
        return Ok(wish(column).filter(fits));
    }
    let most = MYSQL_KEY_CHARACTERS * if column.kind() == ValueKind::Bytes { 4 } else { 1 };
    match column.len {
        Some(len) if len > most => Err(refusal(
            entity,
            column,
            format_args!("MySQL cannot index a column whose `len` is above {most}"),
        )),
        Some(len) => Ok(Some(len)),
        None => {
            let together = shared_index(entity, index).unwrap_or_default();
            let others = together.iter().map(|&other| &entity.columns[other]);
            let (open, fixed): (Vec<_>, Vec<_>) =
                others.partition(|other| other.ty.has_length() && other.len.is_none());
            // A UUID is the longest of the other types.
            let taken = fixed.iter().map(|other| other.len.unwrap_or(36));
            let left = taken.fold(MYSQL_KEY_CHARACTERS, u32::saturating_sub);
            let share = left / open.len().max(1) as u32;
            Ok(Some(wish(column).unwrap_or(MYSQL_USUAL_LEN).min(share)))
        }
    }
}
