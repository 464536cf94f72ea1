//! SQLite keeps each cell in the spelling that it came in, and has neither decimals nor dates.

mod columns;
mod dates;
mod decimals;
mod expressions;
pub(crate) mod functions;
mod statements;

#[cfg(feature = "sqlite")]
pub(crate) use dates::NO_DATE;

pub(super) struct Sqlite;
