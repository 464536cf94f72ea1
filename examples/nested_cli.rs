//! The same commands as in `admin`, as one part of a program's own command line.
//!
//! ```text
//! cargo run --example nested_cli -- db list
//! ```

#[path = "admin/entities.rs"]
mod entities;

use std::process::ExitCode;

use clap::Parser;

#[derive(Debug, Parser)]
enum App {
    /// Say hello
    Greet { name: String },
    /// Look after the database
    Db(generic_dao::cli::Command),
}

#[tokio::main]
async fn main() -> ExitCode {
    match App::parse() {
        App::Greet { name } => {
            println!("Hello, {name}");
            ExitCode::SUCCESS
        }
        App::Db(command) => command.run().await,
    }
}
