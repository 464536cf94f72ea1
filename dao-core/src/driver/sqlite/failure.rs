//! SQLite's result codes as error kinds.

use libsqlite3_sys as codes;

use crate::error::{Error, ErrorKind, Fault};
use crate::sql::NO_DATE;
use crate::value::convert::DECLARE_UNIX;

const BUSY_HINT: &str = "another connection holds a lock. Outside WAL mode an open stream blocks \
    every write: switch the file with `PRAGMA journal_mode = WAL`, or read with `scroll`";

/// Stands before the reason why one of our own functions failed.
pub(super) const REFUSED_VALUE: &str = "dao_refused: ";

/// `code` is an extended result code.
pub(crate) fn classify(code: i32, message: &str) -> Error {
    if let Some((_, number)) = message.split_once(NO_DATE).filter(|_| code == codes::SQLITE_ERROR) {
        let message = format!("{NO_DATE}{}; {DECLARE_UNIX}", number.trim_end_matches('\''));
        return Error::message(ErrorKind::Value, message).with_fault(Fault::default());
    }
    if let Some(reason) =
        message.strip_prefix(REFUSED_VALUE).filter(|_| code == codes::SQLITE_ERROR)
    {
        return Error::message(ErrorKind::Value, reason).with_fault(Fault::default());
    }
    let missing = ["no such table", "no such column", "has no column named", "unknown database"];
    let kind = match (code, code & 0xff) {
        (
            codes::SQLITE_CONSTRAINT_UNIQUE
            | codes::SQLITE_CONSTRAINT_PRIMARYKEY
            | codes::SQLITE_CONSTRAINT_ROWID,
            _,
        ) => ErrorKind::UniqueViolation,
        (codes::SQLITE_CONSTRAINT_FOREIGNKEY, _) => ErrorKind::ForeignKeyViolation,
        // `ON DELETE RESTRICT` is a trigger inside.
        (codes::SQLITE_CONSTRAINT_TRIGGER, _) if message.starts_with("FOREIGN KEY") => {
            ErrorKind::ForeignKeyViolation
        }
        (codes::SQLITE_CONSTRAINT_NOTNULL, _) => ErrorKind::NotNullViolation,
        (codes::SQLITE_CONSTRAINT_CHECK, _) => ErrorKind::CheckViolation,
        (_, codes::SQLITE_CONSTRAINT) if message.starts_with("cannot store") => ErrorKind::Value,
        (_, codes::SQLITE_MISMATCH | codes::SQLITE_TOOBIG) => ErrorKind::Value,
        (_, codes::SQLITE_BUSY | codes::SQLITE_LOCKED) => ErrorKind::Conflict,
        (_, codes::SQLITE_READONLY) => ErrorKind::Transaction,
        (_, codes::SQLITE_CANTOPEN | codes::SQLITE_NOTADB) => ErrorKind::Connection,
        (_, codes::SQLITE_IOERR | codes::SQLITE_FULL | codes::SQLITE_CORRUPT) => ErrorKind::Io,
        (_, codes::SQLITE_ERROR) if missing.iter().any(|text| message.contains(text)) => {
            ErrorKind::Schema
        }
        (_, codes::SQLITE_ERROR) if message == "integer overflow" => ErrorKind::Value,
        _ => ErrorKind::Other,
    };
    let mut fault = Fault {
        ends_transaction: matches!(kind, ErrorKind::Conflict | ErrorKind::Io),
        ..Fault::default()
    };
    if let Some((_, subject)) = message.split_once("constraint failed: ") {
        match subject.strip_prefix("index '").and_then(|name| name.strip_suffix('\'')) {
            Some(index) => fault.constraint = Some(index.to_owned()),
            None => fault.subject = Some(subject.to_owned()),
        }
    }
    let error = Error::message(kind, message).with_fault(fault);
    if kind == ErrorKind::Conflict { error.hint(BUSY_HINT) } else { error }
}
