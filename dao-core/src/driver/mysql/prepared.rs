//! Keeps prepared statements true to tables that a script has altered.
//!
//! MySQL fixes the types of a statement's parameters when it is first prepared. After a number column
//! has become text, it would still turn `007` into 7.

use std::sync::atomic::{AtomicU64, Ordering};

use sqlx::{AssertSqlSafe, SqlSafeStr, SqlStr};

use crate::driver::pooled::sql_str;
use crate::sql::named::statements_beginning;
use crate::sql::{Backend, Statement};

/// How many scripts have altered a table through one pool.
#[derive(Default)]
pub(super) struct Alterations(AtomicU64);

impl Alterations {
    pub fn note(&self, script: &str) {
        if statements_beginning(Backend::MySql, script, "alter drop rename").any(|alters| alters) {
            self.0.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// A text that no connection prepared before the last of them.
    #[inline]
    pub fn text_of(&self, statement: &Statement) -> SqlStr {
        match self.0.load(Ordering::Relaxed) {
            count if count == 0 || statement.params.is_empty() => sql_str(statement),
            count => AssertSqlSafe(format!("{}\n-- {count}", statement.sql)).into_sql_str(),
        }
    }
}
