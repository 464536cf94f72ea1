//! Beginning a transaction again while that makes no difference to its owner.

use crate::driver::Isolation;
use crate::sql::{Access, Statement};

/// A longer history is not worth keeping.
const MOST_BYTES: usize = 4096;

/// All that a transaction has done, as long as it has written nothing and relies on nothing it read.
pub(super) struct Restart {
    isolation: Isolation,
    begin: String,
    /// The arguments of the advisory locks that were granted before its snapshot.
    locks: Vec<String>,
    /// The library's own scripts, which set and end savepoints, and take locks.
    scripts: String,
}

impl Restart {
    pub fn new(isolation: Isolation, begin: String) -> Self {
        Self { isolation, begin, locks: Vec::new(), scripts: String::new() }
    }

    pub fn after_script(mut self, sql: &str) -> Option<Self> {
        self.scripts.extend(["; ", sql]);
        (self.scripts.len() < MOST_BYTES).then_some(self)
    }

    /// The library's look at the catalog leaves no trace. Neither does its plain read of a table,
    /// unless later reads must agree with it.
    pub fn after(self, statement: &Statement) -> Option<Self> {
        let is_ours = statement.reusable && !statement.named_columns;
        // Another could have the lock in between, and change what was read under it.
        let is_locked =
            || self.scripts.contains("pg_advisory") || statement.sql.contains(" FOR UPDATE");
        let is_plain = || self.isolation == Isolation::ReadCommitted && !is_locked();
        let is_read = statement.access == Access::Read && !statement.sql.contains("set_config(");
        (is_ours && is_read && (statement.entity.is_none() || is_plain())).then_some(self)
    }

    /// The SQL that starts over after a failure, which has freed any locks for others to take.
    pub fn after_failure(&self) -> Option<String> {
        self.locks.is_empty().then(|| format!("ROLLBACK; {}{}", self.begin, self.scripts))
    }

    /// The SQL that waits for an advisory lock, and then starts over with it. The session holds the
    /// locks in between. It is one message, so a pooler keeps to one server.
    pub fn with_lock(&mut self, arguments: &str) -> String {
        self.locks.insert(0, arguments.into());
        let each = |call: &str| -> String {
            self.locks.iter().map(|lock| format!("SELECT pg_advisory_{call}({lock}); ")).collect()
        };
        let (hold, keep, free) = (each("lock"), each("xact_lock"), each("unlock"));
        format!("{hold}ROLLBACK; {}; {keep}{free}{}", self.begin, self.scripts)
    }
}
