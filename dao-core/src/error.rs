//! The error type, whose kinds are the same on every database.

use std::error::Error as StdError;
use std::fmt;

type Source = Box<dyn StdError + Send + Sync + 'static>;

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in terms that do not depend on the database.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The row that was asked for does not exist.
    NotFound,
    /// One row was asked for and several match.
    TooManyRows,
    /// A key or a unique value is already taken.
    UniqueViolation,
    /// A referenced row is missing, or a deleted row is still referenced.
    ForeignKeyViolation,
    /// A required column got no value.
    NotNullViolation,
    /// A check constraint or an entity rule refused the row.
    CheckViolation,
    /// The row was changed since it was read.
    StaleVersion,
    /// A serialization failure, a deadlock or a busy SQLite file. Trying again can succeed.
    Conflict,
    /// A lock was not granted in time.
    LockTimeout,
    /// A value does not fit its field or its column.
    Value,
    /// A table or column is missing, or does not match its entity.
    Schema,
    /// The caller's input is wrong: a URL, a page number, a cursor, a file's content.
    Input,
    /// The transaction has ended, has failed, or is busy.
    Transaction,
    /// The registry is empty, has a name twice, or lacks the name asked for.
    Registry,
    /// The database cannot be reached, or the connection was lost.
    Connection,
    /// A file could not be read or written.
    Io,
    /// Anything else.
    Other,
}

/// A failure, with a [`kind`](Error::kind) to branch on and a message that names the cause.
///
/// ```
/// use generic_dao::{Error, ErrorKind};
///
/// let error = Error::new(ErrorKind::Input, "a name is required");
/// assert_eq!(error.kind(), ErrorKind::Input);
/// assert_eq!(error.to_string(), "a name is required");
/// ```
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    message: String,
    source: Option<Source>,
    fields: Vec<&'static str>,
    fault: Option<Fault>,
}

/// What the database reported along with a failed statement.
#[derive(Debug, Clone, Default)]
pub(crate) struct Fault {
    /// The database may have ended the whole transaction, savepoints included.
    pub ends_transaction: bool,
    /// A table was altered under a prepared statement, and the next try goes by the new one.
    pub is_outdated: bool,
    /// A cluster's node did not take the statement, so nothing came of it.
    pub is_turned_away: bool,
    /// The table of a violated constraint.
    pub table: Option<String>,
    /// The name of a violated constraint or index.
    pub constraint: Option<String>,
    /// The part of the report that names the columns at fault: a list, or an expression.
    pub subject: Option<String>,
}

impl Error {
    /// Builds an error from a message or from another error, for a hook or a fake to return.
    pub fn new(kind: ErrorKind, source: impl Into<Box<dyn StdError + Send + Sync>>) -> Self {
        let source = source.into();
        Self::message(kind, source.to_string()).with_source(source)
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The Rust fields of the violated constraint or the refused value; empty where unknown.
    pub fn fields(&self) -> &[&'static str] {
        &self.0.fields
    }

    /// The same error about these [fields](Self::fields), for a hook or a fake to return.
    ///
    /// ```
    /// use generic_dao::{Error, ErrorKind};
    ///
    /// let taken = Error::new(ErrorKind::UniqueViolation, "email is taken").with_fields(["email"]);
    /// assert_eq!(taken.fields(), ["email"]);
    /// ```
    #[must_use]
    pub fn with_fields(mut self, fields: impl IntoIterator<Item = &'static str>) -> Self {
        self.0.fields = fields.into_iter().collect();
        self
    }

    pub(crate) fn message(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            source: None,
            fields: Vec::new(),
            fault: None,
        }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::message(ErrorKind::Input, message)
    }

    /// Fails a transaction as a serialization failure in the database would.
    pub(crate) fn conflict(message: impl Into<String>) -> Self {
        Self::message(ErrorKind::Conflict, message)
            .with_fault(Fault { ends_transaction: true, ..Fault::default() })
    }

    pub(crate) fn with_source(mut self, source: impl Into<Source>) -> Self {
        self.0.source = Some(source.into());
        self
    }

    #[cfg(feature = "cli")]
    pub(crate) fn with_message(mut self, message: String) -> Self {
        self.0.message = message;
        self
    }

    pub(crate) fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    pub(crate) fn with_fault(mut self, fault: Fault) -> Self {
        self.0.fault = Some(fault);
        self
    }

    /// Puts what was being done in front of the message.
    pub(crate) fn context(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// Puts what to do next behind the message.
    pub(crate) fn hint(mut self, hint: impl fmt::Display) -> Self {
        self.0.message = format!("{}; {hint}", self.0.message);
        self
    }

    /// Whether a table was altered under a statement, so that another try goes by the new one.
    pub(crate) fn is_outdated(&self) -> bool {
        self.fault().is_some_and(|fault| fault.is_outdated)
    }

    /// Present if the failure happened in the database or on the way to it, not in this process.
    pub(crate) fn fault(&self) -> Option<&Fault> {
        self.0.fault.as_ref()
    }

    /// The kind of the I/O error that caused it, if one did.
    #[cfg(feature = "cli")]
    pub(crate) fn io_kind(&self) -> Option<std::io::ErrorKind> {
        Some(self.source()?.downcast_ref::<std::io::Error>()?.kind())
    }

    pub(crate) fn was_turned_away(&self) -> bool {
        self.fault().is_some_and(|fault| fault.is_turned_away)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

// `main` and `unwrap` print this form. The source stays out: a server's detail can hold a whole row.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.0.kind, self.0.message)
    }
}

impl StdError for Error {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, error)
    }
}

/// The candidate that `name` is most likely a misspelling of.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    const SIMILAR_ENOUGH: f64 = 0.6;
    // Capping the length keeps the comparison quick on text from a request.
    let fold = |text: &str| -> String {
        let letters = text.chars().filter(|c| !matches!(c, '_' | ' ')).take(128);
        letters.flat_map(char::to_lowercase).collect()
    };
    let name = fold(name);
    candidates
        .into_iter()
        .map(|candidate| {
            (strsim::normalized_damerau_levenshtein(&name, &fold(candidate)), candidate)
        })
        .filter(|(score, _)| *score >= SIMILAR_ENOUGH)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| candidate)
}
