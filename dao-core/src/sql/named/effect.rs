//! What a statement can do, as far as its text shows. In doubt, it writes.

use super::{Token, Tokens};
use crate::error::{Error, Result};
use crate::lexer::Kind;
use crate::sql::{Access, Backend};

const WRITES: &str = "insert update delete replace merge";

/// What can stand before a parenthesis in a statement that changes nothing.
const HARMLESS: &str = "select from join on using where and or not in exists any all some as by \
    having when then else case between like union intersect except distinct values over filter \
    lateral limit offset group row array cast count sum min max avg coalesce nullif ifnull \
    greatest least lower upper length char_length trim substr substring concat replace left right \
    abs round floor ceil now date extract date_trunc row_number rank dense_rank lag lead \
    string_agg array_agg group_concat unnest decimal numeric char varchar";

impl Tokens<'_> {
    /// The position of the statement's first keyword.
    fn verb(&self) -> usize {
        self.0.iter().position(|token| token.kind == Kind::Word).unwrap_or_default()
    }

    fn begins(&self, verbs: &str) -> bool {
        self.near(self.verb(), 0, verbs)
    }

    fn second_is(&self, words: &str) -> bool {
        self.near(self.verb(), 1, words)
    }

    /// Refuses a statement that would leave its connection in a state that the pool, or the
    /// transaction, does not know of.
    pub fn ensure_allowed(&self, backend: Backend, in_transaction: bool) -> Result<()> {
        let mysql = backend == Backend::MySql;
        let verb = || self.0[self.verb()].text.to_uppercase();
        if self.begins("begin start commit end rollback abort savepoint release xa")
            || self.begins("prepare set") && self.second_is("transaction")
            || mysql && self.begins("lock unlock")
            || mysql && self.begins("set") && self.contains("autocommit")
        {
            let message = format!("this `{}` statement controls transactions", verb());
            return Err(Error::input(message).hint("use `db.transaction` or `db.begin`"));
        }
        let commits = "create alter drop rename truncate grant revoke analyze check optimize \
            repair flush reset";
        if mysql && in_transaction && self.begins(commits) && !self.second_is("temporary") {
            let message = format!("MySQL would commit the transaction at `{}`", verb());
            return Err(Error::input(message).hint("run the statement outside it"));
        }
        if self.begins("copy") && self.contains("stdin stdout") {
            let message = "`COPY` to or from the client has a protocol of its own";
            return Err(Error::input(message).hint("use sqlx's, through `db.connection()`"));
        }
        Ok(())
    }

    /// Whether the database's count of affected rows is about this statement. After any other,
    /// SQLite repeats the last count and PostgreSQL gives the rows that were read.
    pub fn changes_rows(&self) -> bool {
        let main_verb = || self.outermost().find(|token| token.is("select") || token.is(WRITES));
        self.begins(WRITES)
            || self.begins("copy load")
            || self.begins("with") && main_verb().is_some_and(|verb| verb.is(WRITES))
    }

    /// Whether a statement that changes rows also has a result.
    pub fn returns_rows(&self) -> bool {
        self.outermost().any(|token| token.is("returning"))
    }

    /// The tokens outside all parentheses.
    fn outermost(&self) -> impl Iterator<Item = &Token<'_>> {
        let mut depth = 0;
        self.0.iter().filter(move |token| {
            depth += i32::from(token.is("(")) - i32::from(token.is(")"));
            depth == 0
        })
    }

    fn holds_a_write(&self) -> bool {
        (0..self.0.len()).any(|index| {
            let near = |offset, choices| self.near(index, offset, choices);
            let is_function = near(0, "insert replace") && near(1, "(");
            // The `UPDATE` of a row lock, and a column of that name, write nothing.
            near(0, WRITES) && !is_function && !near(-1, "for key .")
        })
    }

    pub fn access(&self, backend: Backend, in_transaction: bool) -> Access {
        let is_query = self.begins("select values table with show explain describe desc")
            && !self.holds_a_write()
            && !self.contains("into create execute");
        // A server's function can write. That matters outside a transaction, where a read is run
        // again after a lost connection; inside one, a read runs once and to its end.
        let may_write = || backend != Backend::Sqlite && !in_transaction && self.calls_unknown();
        if is_query && !may_write() { Access::Read } else { Access::Write }
    }

    fn calls_unknown(&self) -> bool {
        self.0.windows(2).any(|pair| {
            let is_name = matches!(pair[0].kind, Kind::Word | Kind::Quoted);
            // The second test is MariaDB's `NEXT VALUE FOR`.
            is_name && pair[1].is("(") && !pair[0].is(HARMLESS)
                || pair[0].is("next") && pair[1].is("value")
        })
    }
}
