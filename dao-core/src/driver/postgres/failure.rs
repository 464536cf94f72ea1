//! PostgreSQL's SQLSTATE codes as error kinds.

use sqlx::postgres::PgDatabaseError;

use crate::error::{Error, ErrorKind, Fault};

pub(super) const POOLER_HINT: &str =
    "behind PgBouncer in transaction mode, connect with `Db::builder().transaction_pooling(true)`";

pub(crate) fn classify(cause: &PgDatabaseError) -> Error {
    let kind = match cause.code() {
        "23505" => ErrorKind::UniqueViolation,
        "23503" | "23001" => ErrorKind::ForeignKeyViolation,
        "23502" => ErrorKind::NotNullViolation,
        "23514" | "23P01" | "44000" => ErrorKind::CheckViolation,
        "40001" | "40P01" => ErrorKind::Conflict,
        // A table was altered under a prepared statement.
        "0A000" if cause.routine() == Some("RevalidateCachedQuery") => ErrorKind::Conflict,
        "55P03" => ErrorKind::LockTimeout,
        "42P01" | "42703" | "3F000" | "42704" | "42804" | "42883" | "428C9" => ErrorKind::Schema,
        "25P03" | "25P04" | "53300" | "3D000" => ErrorKind::Connection,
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
    // PgBouncer passes statements to a server that lacks them.
    let is_pooled =
        matches!(cause.code(), "26000" | "42P05") && cause.message().contains("sqlx_s_");
    let mut error = Error::message(kind, cause.message());
    if is_pooled {
        error = error.hint(POOLER_HINT);
    }
    error.with_fault(Fault {
        ends_transaction: matches!(kind, ErrorKind::Conflict | ErrorKind::Connection),
        is_outdated: false,
        is_turned_away: false,
        table: cause.table().map(str::to_owned),
        constraint: cause.constraint().map(str::to_owned),
        subject: cause.column().or_else(key_columns).map(str::to_owned),
    })
}

fn cause_of(error: &Error) -> Option<&PgDatabaseError> {
    let cause = std::error::Error::source(error)?.downcast_ref::<sqlx::Error>()?;
    cause.as_database_error()?.try_downcast_ref()
}

pub(super) fn code_of(error: &Error) -> Option<&str> {
    cause_of(error).map(PgDatabaseError::code)
}

/// Why the server no longer takes a statement that it once prepared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Outdated {
    /// Preparing it anew will do.
    Preparation,
    /// Something that it names is gone, if only from its guard.
    Name,
}

pub(super) fn outdated(error: &Error) -> Option<Outdated> {
    // An error with a context comes from a trigger or a function.
    let cause = cause_of(error).filter(|cause| cause.r#where().is_none())?;
    match cause.code() {
        "0A000" if cause.routine() == Some("RevalidateCachedQuery") => Some(Outdated::Preparation),
        "26000" | "42804" | "42883" | "42846" | "42725" | "42P08" => Some(Outdated::Preparation),
        "42P01" | "42703" | "42704" | "42809" | "3F000" => Some(Outdated::Name),
        _ => None,
    }
}
