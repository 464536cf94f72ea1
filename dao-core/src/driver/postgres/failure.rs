//! PostgreSQL's SQLSTATE codes as error kinds.

use sqlx::postgres::PgDatabaseError;

use crate::error::{Error, ErrorKind, Fault};

pub(crate) fn classify(cause: &PgDatabaseError) -> Error {
    let kind = match cause.code() {
        "23505" => ErrorKind::UniqueViolation,
        "23503" | "23001" => ErrorKind::ForeignKeyViolation,
        "23502" => ErrorKind::NotNullViolation,
        "23514" | "23P01" | "44000" => ErrorKind::CheckViolation,
        "40001" | "40P01" => ErrorKind::Conflict,
        // A table was altered under a prepared statement; sqlx prepares it anew for the next try.
        "0A000" if cause.routine() == Some("RevalidateCachedQuery") => ErrorKind::Conflict,
        "55P03" => ErrorKind::LockTimeout,
        "42P01" | "42703" | "3F000" | "42704" | "42804" | "42883" | "428C9" => ErrorKind::Schema,
        "25P03" | "53300" | "3D000" => ErrorKind::Connection,
        "53100" | "58030" => ErrorKind::Io,
        code if code.starts_with("22") => ErrorKind::Value,
        code if code.starts_with("25") => ErrorKind::Transaction,
        code if ["08", "28", "57P"].iter().any(|class| code.starts_with(class)) => {
            ErrorKind::Connection
        }
        _ => ErrorKind::Other,
    };
    // The detail of a key violation is translated, but always holds `(columns)=(values)`.
    let key_columns = || {
        let detail = cause.detail().filter(|_| {
            matches!(kind, ErrorKind::UniqueViolation | ErrorKind::ForeignKeyViolation)
        })?;
        Some(detail.split_once(")=(")?.0.split_once('(')?.1)
    };
    // PgBouncer refuses this start-up parameter, or passes statements to a server that lacks them.
    let is_pooled = matches!(cause.code(), "26000" | "42P05")
        && cause.message().contains("sqlx_s_")
        || cause.code() == "08P01" && cause.message().contains("extra_float_digits");
    let mut error = Error::message(kind, cause.message());
    if is_pooled {
        error =
            error.hint("behind PgBouncer, connect with `Db::builder().transaction_pooling(true)`");
    }
    error.with_fault(Fault {
        ends_transaction: matches!(kind, ErrorKind::Conflict | ErrorKind::Connection),
        table: cause.table().map(str::to_owned),
        constraint: cause.constraint().map(str::to_owned),
        subject: cause.column().or_else(key_columns).map(str::to_owned),
    })
}
