//! A statement that fails, under any runner, if some row would not survive a migration.

use crate::error::{Error, ErrorKind};
use crate::sql::Backend;

const MARK: &str = "dao_stop ";
const KINDS: [(&str, ErrorKind); 4] = [
    ("value", ErrorKind::Value),
    ("null", ErrorKind::NotNullViolation),
    ("unique", ErrorKind::UniqueViolation),
    ("reference", ErrorKind::ForeignKeyViolation),
];

/// Fails with `reason`, followed by the values of `shown`, if `rows` has any. That is the SQL from
/// `FROM` on. Each database has something that refuses a text and quotes it.
pub(super) fn statement(
    backend: Backend,
    kind: ErrorKind,
    reason: &str,
    shown: &[String],
    rows: &str,
) -> String {
    let (kind, _) = KINDS.iter().find(|(_, known)| *known == kind).unwrap_or(&KINDS[0]);
    let reason = backend.text_literal(&format!("{MARK}{kind}: {reason}"));
    let texts = shown.iter().map(|value| match backend {
        Backend::Sqlite => format!("ifnull({value}, 'NULL')"),
        Backend::Postgres => value.clone(),
        Backend::MySql => format!("CONVERT({value} USING utf8mb4)"),
    });
    let texts = Vec::from_iter(texts);
    let joined = format!("concat_ws(' ', {reason}, {})", texts.join(", "));
    match backend {
        Backend::Sqlite => format!(
            "SELECT json_extract('0', {reason} || ' ' || {})\n{rows} LIMIT 1",
            texts.join(" || ' ' || ")
        ),
        Backend::Postgres => format!("SELECT {joined}::integer\n{rows} LIMIT 1"),
        Backend::MySql => {
            format!("SET sql_warnings = coalesce((SELECT {joined}\n{rows} LIMIT 1), 'OFF')")
        }
    }
}

pub(super) fn is_one(sql: &str) -> bool {
    sql.contains(MARK)
}

/// The reason alone, if this is the failure of such a statement.
pub(super) fn explained(error: Error) -> Error {
    let message = error.to_string();
    let reported = message.split_once(MARK).and_then(|(_, rest)| rest.split_once(": "));
    let Some((kind, reason)) = reported else { return error };
    let Some(&(_, kind)) = KINDS.iter().find(|(name, _)| *name == kind) else { return error };
    Error::message(kind, reason.strip_suffix(['\'', '"']).unwrap_or(reason)).with_source(error)
}
