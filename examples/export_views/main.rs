//! Builds a small shop and exports its fifteen views to `out/`.
//!
//! ```text
//! cargo run --example export_views                  # on SQLite, in memory
//! cargo run --example export_views -- postgres://…  # or mysql://…
//! ```

mod shop;
mod views;

use std::process::ExitCode;

use generic_dao::prelude::*;
use generic_dao::{ExportReport, Result};

/// Nothing lists the views: the registry finds every struct that has the derive.
async fn export(db: &Db) -> Result<ExportReport> {
    Registry::new(db)?.export("out").await
}

async fn run(url: &str) -> Result<ExportReport> {
    let db = Db::connect(url).await?;
    shop::while_open(&db, export(&db)).await
}

#[tokio::main]
async fn main() -> ExitCode {
    let url = std::env::args().nth(1);
    match run(url.as_deref().unwrap_or("sqlite::memory:")).await {
        Ok(report) => {
            println!("{report}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
