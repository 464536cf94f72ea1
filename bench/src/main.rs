//! Runs generic-dao beside its peers and prints the tables of `docs/performance.md`.

mod batches;
mod build_time;
mod calls;
mod database;
mod exports;
mod files;
mod growth;
mod invoices;
mod ours;
mod programs;
mod report;
mod shop;
mod tickets;
mod workload;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Parser, Subcommand, ValueEnum};
use peers::Engine;

use self::database::Database;
use self::report::Report;
use self::workload::Work;

/// Compares generic-dao with sqlx, SeaORM, Diesel, diesel-async and the databases' own clients.
#[derive(Parser)]
struct Arguments {
    /// The databases to use; by default, all.
    #[arg(long, value_delimiter = ',')]
    db: Vec<EngineName>,
    /// The workloads to run; by default, all.
    #[arg(long, value_delimiter = ',')]
    work: Vec<Work>,
    /// Measures generic-dao alone, for a profiler.
    #[arg(long)]
    alone: bool,
    /// Multiplies the number of rounds.
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    repeat: u16,
    #[command(subcommand)]
    child: Option<Child>,
}

#[derive(Subcommand)]
enum Child {
    /// One export, in a process of its own. Prints the peak memory in bytes.
    #[command(hide = true)]
    Export(Transfer),
    /// The same for an import.
    #[command(hide = true)]
    Import(Transfer),
}

#[derive(Args)]
struct Transfer {
    #[arg(long, env = programs::URL_VARIABLE)]
    url: String,
    table: ours::Table,
    file: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
enum EngineName {
    Sqlite,
    Postgres,
    Mariadb,
}

impl From<EngineName> for Engine {
    fn from(name: EngineName) -> Self {
        match name {
            EngineName::Sqlite => Engine::Sqlite,
            EngineName::Postgres => Engine::Postgres,
            EngineName::Mariadb => Engine::MariaDb,
        }
    }
}

impl Arguments {
    fn wants(&self, work: Work) -> bool {
        self.work.is_empty() || self.work.contains(&work)
    }

    fn wants_a_database(&self) -> bool {
        let is_build = |work| matches!(work, &Work::Build | &Work::BuildRelated);
        self.work.is_empty() || !self.work.iter().all(is_build)
    }

    fn rounds(&self, usual: usize) -> usize {
        usual * usize::from(self.repeat)
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    // In a task, as a server's handlers are. The main thread is woken through another one.
    tokio::spawn(run(Arguments::parse())).await?
}

async fn run(arguments: Arguments) -> Result<()> {
    if let Some(child) = &arguments.child {
        match child {
            Child::Export(Transfer { url, table, file }) => ours::export(url, *table, file).await?,
            Child::Import(Transfer { url, table, file }) => ours::import(url, *table, file).await?,
        }
        println!("{}", programs::peak_memory()?);
        return Ok(());
    }
    let mut report = Report::default();
    let engines =
        if arguments.db.is_empty() { EngineName::value_variants() } else { &arguments.db[..] };
    for &engine in engines.iter().filter(|_| arguments.wants_a_database()) {
        let database = Database::create(engine.into()).await?;
        let outcome = async {
            calls::measure(&database, &arguments, &mut report).await?;
            batches::measure(&database, &arguments, &mut report).await?;
            invoices::measure(&database, &arguments, &mut report).await?;
            shop::measure(&database, &arguments, &mut report).await?;
            files::measure(&database, &arguments, &mut report).await?;
            exports::measure(&database, &arguments, &mut report).await?;
            growth::measure(&database, &arguments, &mut report).await
        };
        let outcome = outcome.await;
        let removed = database.remove().await;
        outcome.and(removed)?;
    }
    for work in [Work::Build, Work::BuildRelated].into_iter().filter(|&it| arguments.wants(it)) {
        build_time::measure(work, &arguments, &mut report)?;
    }
    print!("{report}");
    Ok(())
}
