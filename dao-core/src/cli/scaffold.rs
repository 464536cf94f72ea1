//! The command line of `dao-scaffold`.

use std::process::ExitCode;

use clap::Parser;
use serde_json::json;

use super::connection::Connection;
use super::terminal::{self, Outcome};
use crate::schema::scaffold::{Dates, Options, scaffold};

/// Prints generic-dao entities for the tables and views of an existing database
#[derive(Debug, Parser)]
#[command(name = "dao-scaffold", version)]
#[command(after_help = "Example:\n  dao-scaffold --database-url sqlite:shop.db > src/entities.rs")]
struct Scaffold {
    #[command(flatten)]
    connection: Connection,
    /// These schemas instead of the default one, separated by commas
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    schema: Vec<String>,
    /// Only these tables and views, separated by commas
    #[arg(long, value_name = "TABLES", value_delimiter = ',')]
    only: Vec<String>,
    /// The library for dates and times
    #[arg(long, value_name = "LIBRARY", default_value = "chrono")]
    dates: Dates,
    /// Choose the types from the catalog alone, without looking at any row
    #[arg(long)]
    no_sample: bool,
    /// Look at every row, rather than at the first million of each table
    #[arg(long, conflicts_with = "no_sample")]
    all_rows: bool,
    /// Declare a relation for each end of a foreign key, and for each link table
    #[arg(long)]
    relations: bool,
    /// Name the structs in the singular, as `Owner` for `owners`, by the rules of English
    #[arg(long)]
    singular: bool,
}

/// Enough to meet a table's oddities, and bounded on any size.
const SAMPLE_ROWS: u64 = 1_000_000;

/// The whole of the `dao-scaffold` program.
pub fn main() -> ExitCode {
    terminal::main(run)
}

async fn run(command: Scaffold) -> ExitCode {
    let Scaffold { connection, schema, only, dates, no_sample, all_rows, relations, singular } =
        command;
    let sample = (!all_rows).then_some(if no_sample { 0 } else { SAMPLE_ROWS });
    let options = &Options { schemas: schema, only, dates, sample, relations, singular };
    let result = connection.with(|db| async move { scaffold(&db, options).await }).await;
    let outcome = result.map(|scaffolded| {
        for warning in &scaffolded.warnings {
            terminal::tell("warning", warning);
        }
        Outcome::new(scaffolded.source, json!(null))
    });
    terminal::finish(outcome, false)
}
