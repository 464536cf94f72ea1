//! What a database can do, for the layers that choose which statements to send.

use super::{Backend, Dialect};

pub(crate) struct Abilities {
    /// A transaction that writes has the whole database, so no other writer can come between.
    pub has_one_writer: bool,
    /// A column converts what it is given, by its affinity.
    pub converts_on_write: bool,
    /// It has exact decimals, floats of single precision, and integers above `i64::MAX`.
    pub has_all_numbers: bool,
    pub has_virtual_tables: bool,
    /// It has `UPDATE … RETURNING`.
    pub returns_updated: bool,
    /// `RETURNING` shows a row as it was before the `AFTER` triggers.
    pub returns_before_triggers: bool,
    /// An update may count only the rows that it changed, rather than those that it found.
    pub may_count_only_changes: bool,
    /// An assignment sees the ones before it, rather than the old row.
    pub assigns_in_turn: bool,
    /// A trigger or a rule can keep a write from a row without an error.
    pub may_skip_rows: bool,
    /// A trigger can store a new row in a table that inherits from the one written to.
    pub may_divert_rows: bool,
    /// Even a locking read misses the rows that were committed after the transaction's snapshot.
    pub hides_newer_rows: bool,
    /// A writer can get past the lock for `exclusive` flags.
    pub may_pass_flag_lock: bool,
    /// An insert locks the row that it collides with only for reading.
    pub shares_duplicate_locks: bool,
    /// A key can come from a sequence that an explicit key does not move.
    pub has_sequences: bool,
    pub new_key: NewKey,
    /// It walks an index through several ranges in order.
    pub merges_ranges: bool,
    /// The rows in an insert past which it gets no faster.
    pub rows_per_insert: usize,
    /// An insert of several rows returns them in their order.
    pub returns_in_order: bool,
}

/// Where the number of a new row is found, if the insert cannot return it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NewKey {
    /// In the insert's outcome, if the column counts up.
    Reported,
    /// By a further query; every table has one.
    Asked,
}

/// How many rows are best updated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BatchUpdate {
    /// The statement for one row runs again and again, inside the driver.
    Repeated,
    /// One statement takes up to this many.
    Together(usize),
    /// The same, if the values for each column have one type.
    TogetherIfAlike(usize),
    RowByRow,
}

const SQLITE: Abilities = Abilities {
    has_one_writer: true,
    converts_on_write: true,
    has_all_numbers: false,
    has_virtual_tables: true,
    returns_updated: true,
    returns_before_triggers: true,
    may_count_only_changes: false,
    assigns_in_turn: false,
    may_skip_rows: true,
    may_divert_rows: false,
    hides_newer_rows: false,
    may_pass_flag_lock: false,
    shares_duplicate_locks: false,
    has_sequences: false,
    new_key: NewKey::Asked,
    merges_ranges: false,
    // It only spends time compiling more.
    rows_per_insert: 32,
    returns_in_order: false,
};

const POSTGRES: Abilities = Abilities {
    has_one_writer: false,
    converts_on_write: false,
    has_all_numbers: true,
    has_virtual_tables: false,
    returns_before_triggers: false,
    may_divert_rows: true,
    hides_newer_rows: true,
    has_sequences: true,
    new_key: NewKey::Reported,
    // MariaDB keeps each prepared statement in memory.
    rows_per_insert: 512,
    returns_in_order: true,
    ..SQLITE
};

const MYSQL: Abilities = Abilities {
    returns_updated: false,
    may_count_only_changes: true,
    assigns_in_turn: true,
    may_skip_rows: false,
    may_divert_rows: false,
    hides_newer_rows: false,
    may_pass_flag_lock: true,
    shares_duplicate_locks: true,
    merges_ranges: true,
    ..POSTGRES
};

impl Backend {
    #[inline]
    pub(crate) fn abilities(self) -> &'static Abilities {
        match self {
            Backend::Sqlite => &SQLITE,
            Backend::Postgres => &POSTGRES,
            Backend::MySql => &MYSQL,
        }
    }
}

impl Dialect {
    /// It has `INSERT … RETURNING`.
    pub(crate) fn returns_inserted(self) -> bool {
        self != Dialect::MySql
    }

    /// It runs a whole transaction as one prepared statement.
    pub(crate) fn runs_blocks(self) -> bool {
        self == Dialect::MariaDb
    }

    pub(crate) fn batch_update(self) -> BatchUpdate {
        match self {
            Dialect::Sqlite => BatchUpdate::Repeated,
            Dialect::Postgres => BatchUpdate::Together(512),
            // It tests every row of a statement against every `WHEN`.
            Dialect::MariaDb => BatchUpdate::TogetherIfAlike(32),
            // It fixes the type of a `CASE` before it has seen the parameters.
            Dialect::MySql => BatchUpdate::RowByRow,
        }
    }
}
