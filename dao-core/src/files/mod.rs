//! Export and import: rows as CSV, JSON Lines, fixed-width and Parquet files, and as workbooks.

mod compression;
mod encoding;
mod export;
mod family;
mod formula;
mod import;
mod layout;
mod manifest;
mod options;
mod report;
mod settings;
#[cfg(feature = "xlsx")]
mod sheet;
mod verbatim;

use std::io;
use std::path::Path;

use tokio::task::JoinHandle;

pub use self::encoding::Encoding;
pub use self::export::Export;
pub use self::import::{BadRow, Import, ImportReport, ImportedFile};
pub use self::options::{Compression, DateOrder, Format, LineEnding};
pub use self::report::{ExportReport, ExportedFile, Progress};
use crate::error::{Error, ErrorKind, Result};

/// How many batches may wait between the database and the thread that works on the file.
const BATCHES_IN_FLIGHT: usize = 4;

/// For `map_err`: "cannot {action} {path}: {cause}".
fn cannot<'a>(action: &'a str, path: &'a Path) -> impl Fn(io::Error) -> Error + 'a {
    move |error| {
        let is_damage = error.get_ref().is_some_and(|cause| cause.is::<compression::Damage>());
        let kind = if is_damage { ErrorKind::Input } else { ErrorKind::Io };
        Error::new(kind, error).context(format_args!("cannot {action} {}", path.display()))
    }
}

/// For a choice that needs a part of the library which was not built.
fn lacks(feature: &str) -> Error {
    Error::input(format!("this needs the `{feature}` feature of generic-dao"))
}

/// What a panic said. The libraries for Parquet and xlsx report some failures in that way.
#[cfg(any(feature = "parquet", feature = "xlsx"))]
fn message_of(panic: &(dyn std::any::Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no reason is known")
}

/// The outcome of work on a blocking thread. A panic in a field type's code goes on in the caller.
async fn joined<T>(work: JoinHandle<Result<T>>) -> Result<T> {
    work.await.unwrap_or_else(|error| match error.try_into_panic() {
        Ok(panic) => std::panic::resume_unwind(panic),
        Err(cancelled) => Err(Error::new(ErrorKind::Other, cancelled)),
    })
}

/// The bytes that pairs of hexadecimal digits stand for.
fn hexadecimal(digits: &str) -> Option<Vec<u8>> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let byte = |pair: &[u8]| u8::try_from(digit(pair.first()?)? * 16 + digit(pair.get(1)?)?).ok();
    digits.as_bytes().chunks(2).map(byte).collect()
}
