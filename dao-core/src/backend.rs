//! The kinds of database, and how each spells a name.

use std::fmt;

/// The driver that a [`Db`](crate::Db) uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// SQLite.
    Sqlite,
    /// PostgreSQL.
    Postgres,
    /// MySQL or MariaDB.
    MySql,
}

/// A flavour of SQL. Unlike [`Backend`], it tells MariaDB from MySQL.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// SQLite.
    Sqlite,
    /// PostgreSQL.
    Postgres,
    /// MySQL 8.
    MySql,
    /// MariaDB.
    MariaDb,
}

impl Backend {
    /// The most parameters in one statement.
    pub(crate) fn max_params(self) -> usize {
        match self {
            Backend::Sqlite => 32_766,
            Backend::Postgres | Backend::MySql => 65_535,
        }
    }

    /// Whether a statement reaches one column by both names.
    pub(crate) fn same_name(self, a: &str, b: &str) -> bool {
        match self {
            Backend::Postgres => a == b,
            Backend::Sqlite => a.eq_ignore_ascii_case(b),
            Backend::MySql => {
                a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
            }
        }
    }

    /// Appends a name so that it can only be a name.
    pub(crate) fn quote_into(self, name: &str, sql: &mut String) {
        // SQLite reads an unknown name in double quotes as a string; in backticks it is an error.
        let quote = if self == Backend::Postgres { '"' } else { '`' };
        sql.push(quote);
        for letter in name.chars() {
            if letter == quote {
                sql.push(quote);
            }
            sql.push(letter);
        }
        sql.push(quote);
    }

    pub(crate) fn quote_qualified(self, schema: Option<&str>, name: &str) -> String {
        schema.map(|schema| self.quote(schema) + ".").unwrap_or_default() + &self.quote(name)
    }

    /// Offers `found` for a table or column that does not exist.
    pub(crate) fn did_you_mean(self, wanted: &str, found: &str) -> String {
        let folding = match self == Backend::Postgres && wanted.to_lowercase() == found {
            true => " (PostgreSQL folds a name that was created without quotes to lower case)",
            false => "",
        };
        format!("did you mean `{found}`?{folding}")
    }

    pub(crate) fn quote(self, name: &str) -> String {
        let mut quoted = String::new();
        self.quote_into(name, &mut quoted);
        quoted
    }
}

impl Dialect {
    pub(crate) const ALL: [Self; 4] = [Self::Sqlite, Self::Postgres, Self::MySql, Self::MariaDb];

    /// As attributes, folders and the command line spell it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Dialect::Sqlite => "sqlite",
            Dialect::Postgres => "postgres",
            Dialect::MySql => "mysql",
            Dialect::MariaDb => "mariadb",
        }
    }

    /// The driver that speaks this dialect.
    pub fn backend(self) -> Backend {
        match self {
            Dialect::Sqlite => Backend::Sqlite,
            Dialect::Postgres => Backend::Postgres,
            Dialect::MySql | Dialect::MariaDb => Backend::MySql,
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Backend::Sqlite => "SQLite",
            Backend::Postgres => "PostgreSQL",
            Backend::MySql => "MySQL",
        })
    }
}
