//! A command line for the program's own entities: `list`, `check`, `ddl`, `create`, `diagram`,
//! `migration`, `migrate`, `export` and `import`.
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     generic_dao::cli::main()
//! }
//! ```

mod connection;
mod files;
mod migration;
mod progress;
#[cfg(feature = "scaffold")]
pub(crate) mod scaffold;
mod schema;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::connection::Connection;
use self::terminal::Outcome;
use crate::error::{Error, Result};
use crate::registry::{Entities, Registry};

/// Keeps the options that every command has apart from a command's own, in `--help`.
const COMMON: &str = "Common options";

/// Runs the command on this process's command line, for every entity that is linked into the
/// program. It exits with 0 for success, 1 for a failure and 2 for a wrong command line.
///
/// It starts a runtime of its own; in an async `main`, use [`Command::run`].
pub fn main() -> ExitCode {
    terminal::main(Command::run)
}

/// Lists, checks, creates, migrates, exports and imports the tables of this program.
///
/// It can be one command of your own clap program:
///
/// ```no_run
/// use clap::Parser;
///
/// #[derive(Parser)]
/// enum App {
///     Serve,
///     /// Look after the database
///     Db(generic_dao::cli::Command),
/// }
///
/// #[tokio::main]
/// async fn main() -> std::process::ExitCode {
///     match App::parse() {
///         App::Serve => std::process::ExitCode::SUCCESS,
///         App::Db(command) => command.run().await,
///     }
/// }
/// ```
#[derive(Debug, Clone, Parser)]
#[command(long_about = None)]
#[group(skip)]
pub struct Command {
    #[command(flatten)]
    connection: Connection,
    /// Only these entities, separated by commas
    #[arg(long, global = true, value_name = "NAMES", value_delimiter = ',')]
    #[arg(help_heading = COMMON)]
    only: Vec<String>,
    /// Print the result as JSON
    #[arg(long, global = true)]
    #[arg(help_heading = COMMON)]
    json: bool,
    #[command(subcommand)]
    action: Action,
}

#[derive(Debug, Clone, Subcommand)]
enum Action {
    /// List the entities
    List,
    /// Compare the entities with the database
    Check(schema::Check),
    /// Print the SQL that creates the tables
    Ddl(schema::Ddl),
    /// Create the tables that are missing
    Create,
    /// Print a Mermaid diagram of the entities
    Diagram,
    /// Write, check and list migrations, or adopt a database
    Migration(migration::Manage),
    /// Apply the migrations that are pending
    Migrate(migration::Migrate),
    /// Write the rows to files
    Export(files::Export),
    /// Load the rows from files, all or none
    Import(files::Import),
}

impl Command {
    /// Runs the command for every entity that is linked into the program, and prints its result or
    /// the cause of its failure.
    pub async fn run(self) -> ExitCode {
        match Registry::builder().discover().entities() {
            Ok(entities) => self.run_for(&entities).await,
            Err(error) => terminal::finish(Err(error), self.json),
        }
    }

    /// Like [`run`](Self::run), for these entities.
    pub async fn run_for(self, entities: &Entities) -> ExitCode {
        terminal::finish(self.outcome(entities).await, self.json)
    }

    async fn outcome(&self, all: &Entities) -> Result<Outcome> {
        let entities = if self.only.is_empty() { all.clone() } else { all.only(&self.only)? };
        let connection = &self.connection;
        match &self.action {
            Action::List => Ok(schema::list(&entities)),
            Action::Migration(_) | Action::Migrate(_) if !self.only.is_empty() => {
                Err(Error::input("migrations are about all entities, so they take no `--only`"))
            }
            Action::Migration(manage) => manage.run(&entities, connection).await,
            Action::Migrate(migrate) => migrate.run(connection).await,
            Action::Diagram => Ok(schema::diagram(&entities)),
            Action::Ddl(ddl) => ddl.run(&entities, connection).await,
            Action::Check(check) => connection.with(|db| check.run(entities.on(&db))).await,
            Action::Create => connection.creating(|db| schema::create(entities.on(&db))).await,
            Action::Import(import) => connection.with(|db| import.run(entities.on(&db))).await,
            Action::Export(export) => {
                connection.with(|db| export.run(entities.on(&db), self.json)).await
            }
        }
    }
}
