//! The session settings that are put back after the user's own SQL, and when.
//!
//! They are read before and after, so a pool keeps whatever it was set up with. The connection
//! stays, and with it temporary tables, attached files and every setting that no driver lists.

use sqlx::Database;

use super::pooled::Held;
use super::{Ending, Purpose};

/// What a setting means to the library's promises.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Values would not travel exactly.
    Exact,
    /// The database would check less or answer otherwise, which a transaction may ask for.
    Check,
    /// No promise rests on it, but calls must not differ by the connection that they happen to get.
    Choice,
    /// Putting it back commits.
    #[cfg(feature = "mysql")]
    Commits,
}

pub(super) type Setting = (&'static str, Kind);

/// The value of each of a driver's settings, in their order.
pub(super) type Values = Vec<Option<String>>;

/// The settings as they were before the user's SQL.
pub(super) struct Remembered {
    pub values: Values,
    pub purpose: Purpose,
}

/// A setting to put back. In a transaction, each is also put back when that ends.
pub(super) struct Change {
    pub name: &'static str,
    pub before: Option<String>,
    #[cfg_attr(not(feature = "postgres"), expect(dead_code))]
    pub after: Option<String>,
    pub at_once: bool,
}

impl<DB: Database> Held<DB> {
    /// What has to be put back, now that the settings have these values.
    pub fn changes(&self, settings: &[Setting], now: &Values, ending: Ending) -> Vec<Change> {
        let Some(Remembered { values, purpose }) = &self.remembered else { return Vec::new() };
        let succeeded = ending == Ending::Succeeded;
        let changed = settings.iter().zip(values.iter().zip(now));
        let changed = changed.filter(|(_, (before, after))| before != after);
        let change =
            |(&(name, kind), (before, after)): (&Setting, (&Option<_>, &Option<String>))| {
                // A dump empties the search path, and so leaves no table to be found.
                let is_blank = matches!(after.as_deref(), None | Some("" | "\"\""));
                let at_once = match kind {
                    Kind::Check if succeeded && *purpose == Purpose::Settings => {
                        !self.in_transaction
                    }
                    Kind::Choice if succeeded && !is_blank && self.is_alone => return None,
                    Kind::Choice if succeeded && !is_blank => !self.in_transaction,
                    Kind::Exact | Kind::Check | Kind::Choice => true,
                    #[cfg(feature = "mysql")]
                    Kind::Commits => !self.in_transaction,
                };
                Some(Change { name, before: before.clone(), after: after.clone(), at_once })
            };
        changed.filter_map(change).collect()
    }
}
