//! sqlx's errors as ours.

use crate::error::{Error, ErrorKind, Fault};

/// Gives the errors of the user's own sqlx queries the same kinds as ours.
impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        let lost = |message: String| {
            Error::message(ErrorKind::Connection, message)
                .with_fault(Fault { ends_transaction: true, ..Fault::default() })
        };
        match &error {
            sqlx::Error::Database(cause) => from_database(cause.as_ref()),
            sqlx::Error::Configuration(cause) => Error::input(format!("invalid database URL: {cause}")),
            sqlx::Error::Io(cause) if cause.kind() == std::io::ErrorKind::UnexpectedEof => {
                lost("the connection to the database was closed from the other end".into())
            }
            sqlx::Error::Io(cause) => lost(format!("the connection to the database failed: {cause}")),
            sqlx::Error::Tls(_) | sqlx::Error::Protocol(_) | sqlx::Error::WorkerCrashed => lost(error.to_string()),
            sqlx::Error::PoolClosed => Error::message(ErrorKind::Connection, "the database was closed"),
            sqlx::Error::PoolTimedOut => Error::message(ErrorKind::Connection, "no connection became available in time")
                .hint("either the server is unreachable, or open transactions and streams hold the whole pool"),
            sqlx::Error::RowNotFound => Error::message(ErrorKind::NotFound, error.to_string()),
            sqlx::Error::ColumnNotFound(_) => Error::message(ErrorKind::Schema, error.to_string()),
            sqlx::Error::ColumnDecode { .. } | sqlx::Error::Decode(_) | sqlx::Error::Encode(_) => {
                Error::message(ErrorKind::Value, error.to_string())
            }
            _ => Error::message(ErrorKind::Other, error.to_string()),
        }
        .with_source(error)
    }
}

fn from_database(cause: &(dyn sqlx::error::DatabaseError + 'static)) -> Error {
    #[cfg(feature = "sqlite")]
    if cause.try_downcast_ref::<sqlx::sqlite::SqliteError>().is_some() {
        let code = cause.code().and_then(|code| code.parse().ok()).unwrap_or_default();
        return super::sqlite::classify(code, cause.message());
    }
    #[cfg(feature = "postgres")]
    if let Some(cause) = cause.try_downcast_ref() {
        return super::postgres::classify(cause);
    }
    #[cfg(feature = "mysql")]
    if let Some(cause) = cause.try_downcast_ref() {
        return super::mysql::classify(cause);
    }
    Error::message(ErrorKind::Other, cause.message()).with_fault(Fault::default())
}
