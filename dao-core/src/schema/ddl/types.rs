//! The column type for each field type.

use super::supply::{is_identity, supplies_itself};
use super::{parent, refusal};
use crate::entity::{ColumnDef, EntityDef, IndexDef};
use crate::error::Result;
use crate::schema::UuidForm;
use crate::sql::{Backend, Dialect, storage};
use crate::value::ValueKind;
use crate::value::decimal::FLOAT_DIGITS;

/// InnoDB's longest key is 3,072 bytes, and a character counts as four.
pub(in crate::schema) const MYSQL_KEY_CHARACTERS: u32 = 768;
/// What a part of a key takes at most, if it is neither text nor bytes. That is a UUID.
pub(in crate::schema) const MYSQL_OTHER_PART: u32 = 36;
/// No column is made shorter than this for the sake of a declared index.
const SMALLEST_SHARE: u32 = 64;
/// What MySQL's row of 65,535 bytes can give to `VARCHAR` columns, leaving room for the others.
const MYSQL_ROW_CHARACTERS: u32 = 15_000;
/// The size of a MySQL column that has to be a `VARCHAR` and has no `len`.
pub(in crate::schema) const MYSQL_USUAL_LEN: u32 = 255;
/// Of InnoDB's 8,126 bytes for a row, less what it adds to each.
const INNODB_ROW_BYTES: u32 = 8000;
/// InnoDB can move a column out of the row only if that may have more than 255 bytes.
const INNODB_MOVABLE_BYTES: u32 = 256;
/// What stays of a column that was moved, which is also more than a number or a date takes.
const INNODB_REMAINDER_BYTES: u32 = 41;

pub(super) fn column_type(dialect: Dialect, entity: &EntityDef, index: usize) -> Result<String> {
    let (backend, column) = (dialect.backend(), &entity.columns[index]);
    // A foreign key has the type of its parent's key, which MySQL insists on.
    let (mut owner, mut position) = (entity, index);
    let mut passed = vec![entity];
    while let Some((next, key)) = inherits_from(dialect, owner, position) {
        if passed[1..].iter().any(|earlier| earlier.is(next)) {
            break;
        }
        passed.push(next);
        (owner, position) = (next, key);
    }
    let source = &owner.columns[position];
    let is_uuid = source.kind() == ValueKind::Uuid;
    // A UUID has one form on MySQL and MariaDB.
    let sql_type = source.sql_type_in(dialect).or(source
        .sql_type_on(backend)
        .filter(|name| is_uuid && !name.eq_ignore_ascii_case("uuid")));
    let Some(mut sql_type) = sql_type else { return own_type(backend, owner, position) };
    let is_inherited = !std::ptr::eq(source, column);
    if is_inherited && supplies_itself(source, sql_type) {
        sql_type = storage::type_name(sql_type);
    }
    let changes_form = match backend {
        Backend::Postgres => storage::text_cast(backend, source).is_some(),
        _ => is_uuid && UuidForm::of(backend, source) != UuidForm::Hyphenated,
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

fn inherits_from(
    dialect: Dialect,
    entity: &EntityDef,
    index: usize,
) -> Option<(&'static EntityDef, usize)> {
    let column = &entity.columns[index];
    parent(entity, index).filter(|_| column.sql_type_in(dialect).is_none() && column.len.is_none())
}

fn own_type(backend: Backend, entity: &EntityDef, index: usize) -> Result<String> {
    let column = &entity.columns[index];
    let digits = column.precision.zip(column.scale);
    let sized = |name: &str| match digits {
        Some((precision, scale)) => format!("{name}({precision}, {scale})"),
        None => name.to_owned(),
    };
    Ok(match (backend, column.stored_kind(), column.len) {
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
        (Backend::Postgres | Backend::MySql, kind, _) if column.scale.is_some() => {
            let name = plain_type(backend, kind).trim_end_matches("(6)");
            format!("{name}({})", column.scale.unwrap_or_default())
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
        || parent(entity, index).is_some()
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
    let declared = entity.constraints.indexes.iter().map(IndexDef::columns);
    let shares = declared.filter(|columns| columns.contains(&index)).map(|it| share(entity, &it));
    // A declared index can do without a whole column, so only one without a size is made to fit.
    let fitted = shares.min().filter(|share| column.len.is_none() && *share >= SMALLEST_SHARE);
    if let Some(share) = fitted.filter(|_| !is_indexed(entity, index)) {
        return Ok(Some(wish(column).unwrap_or(MYSQL_USUAL_LEN).min(share)));
    }
    if !is_indexed(entity, index) {
        // The longest columns leave the row first. Their `len` is enforced on writes all the same.
        let fits = |len: &u32| {
            let shorter = entity.columns.iter().filter_map(wish).filter(|other| other <= len);
            shorter.map(u64::from).sum::<u64>() <= MYSQL_ROW_CHARACTERS.into()
        };
        return Ok(wish(column).filter(fits).map(|len| widened(entity, column, len)));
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
            let share = share(entity, shared_index(entity, index).unwrap_or_default());
            Ok(Some(wish(column).unwrap_or(MYSQL_USUAL_LEN).min(share)))
        }
    }
}

/// The characters that an index of these columns has for each that has no `len`.
fn share(entity: &EntityDef, together: &[usize]) -> u32 {
    let others = together.iter().map(|&other| &entity.columns[other]);
    let (open, fixed): (Vec<&ColumnDef>, Vec<_>) =
        others.partition(|other| other.ty.has_length() && other.len.is_none());
    let taken = fixed.iter().map(|other| other.len.unwrap_or(MYSQL_OTHER_PART));
    taken.fold(MYSQL_KEY_CHARACTERS, u32::saturating_sub) / open.len().max(1) as u32
}

/// InnoDB keeps short text in the row, whatever room that takes. Where it would not fit, the longest
/// such columns are made just wide enough to be moved out.
fn widened(entity: &EntityDef, column: &ColumnDef, len: u32) -> u32 {
    let unit = |column: &ColumnDef| if column.kind() == ValueKind::Bytes { 1 } else { 4 };
    let own = len.saturating_mul(unit(column));
    let in_row = |other: &ColumnDef| match (other.len, other.kind()) {
        (Some(len), _) if len.saturating_mul(unit(other)) <= own => len * unit(other) + 1,
        (None, ValueKind::Uuid) => 36 * 4 + 1,
        _ => INNODB_REMAINDER_BYTES,
    };
    let can_gain = (INNODB_REMAINDER_BYTES..INNODB_MOVABLE_BYTES).contains(&own);
    match can_gain && entity.columns.iter().map(in_row).sum::<u32>() > INNODB_ROW_BYTES {
        true => INNODB_MOVABLE_BYTES / unit(column),
        false => len,
    }
}
