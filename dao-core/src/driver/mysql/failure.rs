//! The error numbers of MySQL and MariaDB as error kinds.

use sqlx::mysql::MySqlDatabaseError;

use crate::error::{Error, ErrorKind, Fault};

pub(crate) fn classify(cause: &MySqlDatabaseError) -> Error {
    // A Galera node that is not ready, or is cut off from the majority.
    let is_turned_away = cause.number() == 1047 && cause.message().contains("WSREP");
    let kind = match cause.number() {
        _ if is_turned_away => ErrorKind::Connection,
        1180 if is_cut_off(cause.message()) => ErrorKind::Connection,
        1022 | 1062 | 1169 | 1586 | 1761 | 1762 | 1859 => ErrorKind::UniqueViolation,
        1216 | 1217 | 1451 | 1452 => ErrorKind::ForeignKeyViolation,
        1048 | 1263 | 1364 | 1423 => ErrorKind::NotNullViolation,
        // MySQL uses 4025 for something else.
        4025 if cause.code() == Some("23000") => ErrorKind::CheckViolation,
        1369 | 3819 => ErrorKind::CheckViolation,
        // With 1412 and 1615, a table was altered under the transaction or the statement. Galera
        // reports a failed certification as 1213.
        1020 | 1213 | 1412 | 1615 | 3058 => ErrorKind::Conflict,
        1205 | 3572 => ErrorKind::LockTimeout,
        1046 | 1049 | 1054 | 1146 | 1356 | 1906 | 3105 => ErrorKind::Schema,
        1118 | 1264 | 1265 | 1292 | 1366 | 1406 | 1690 | 3140 | 3854 | 3988 => ErrorKind::Value,
        // A column's character set lacks a character of a value.
        1267 | 1270 if cause.message().contains("COERCIBLE") => ErrorKind::Value,
        1792 | 1836 => ErrorKind::Transaction,
        1290 if cause.message().contains("read-only") => ErrorKind::Transaction,
        1040 | 1045 | 1053 | 1129 | 1130 | 1152..=1161 | 1184 | 1203 | 1927 => {
            ErrorKind::Connection
        }
        // MariaDB uses 4031 for something else.
        4031 if cause.message().contains("wait_timeout") => ErrorKind::Connection,
        3 | 1021 | 1026 | 1114 => ErrorKind::Io,
        _ if cause.code().is_some_and(|state| state.starts_with("22")) => ErrorKind::Value,
        _ => ErrorKind::Other,
    };
    let message = cause.message();
    let between =
        |open: &str, close: &str| Some(message.split_once(open)?.1.split_once(close)?.0.to_owned());
    // The offending value comes first and may hold anything, so these search from the end.
    let after_last = |open: &str| Some(message.rsplit_once(open)?.1.to_owned());
    let mut fault = Fault {
        ends_transaction: matches!(kind, ErrorKind::Conflict | ErrorKind::Connection),
        is_turned_away,
        ..Fault::default()
    };
    match kind {
        ErrorKind::UniqueViolation => {
            fault.constraint =
                after_last(" for key '").map(|key| key.trim_end_matches('\'').to_owned())
        }
        // When a parent row is refused, the columns in the message are another table's.
        ErrorKind::ForeignKeyViolation if cause.number() == 1452 => {
            fault.subject = between("FOREIGN KEY (", ") REFERENCES")
        }
        ErrorKind::ForeignKeyViolation => {
            fault.subject =
                after_last("` (").map(|rest| rest.split(')').next().unwrap_or_default().to_owned())
        }
        ErrorKind::NotNullViolation => fault.subject = between("'", "' "),
        ErrorKind::CheckViolation => {
            fault.constraint = between("CONSTRAINT `", "` failed").or_else(|| between("'", "' "))
        }
        ErrorKind::Value => {
            fault.subject = after_last(" for column ").and_then(|rest| {
                let column = rest.rsplit_once(" at row")?.0.rsplit("`.").next()?;
                Some(column.trim_matches('\'').to_owned())
            })
        }
        _ => {}
    }
    Error::message(kind, message).with_fault(fault)
}

/// Whether a commit failed because its Galera node lost the majority, which may yet have got it.
fn is_cut_off(message: &str) -> bool {
    message.contains("Primary Component") || message.starts_with("Got error 6 ")
}

/// The server's number for an error that came from it.
pub(super) fn number_of(error: &Error) -> Option<u16> {
    let cause = std::error::Error::source(error)?.downcast_ref::<sqlx::Error>()?;
    Some(cause.as_database_error()?.try_downcast_ref::<MySqlDatabaseError>()?.number())
}
