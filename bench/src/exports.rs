//! Exports against our own plain one: with several jobs, to Parquet and to a workbook.

use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use generic_dao::prelude::*;

use crate::database::Database;
use crate::programs::run_ours;
use crate::report::{FormatRow, HeadlineRow, Report, SheetRow, median};
use crate::workload::Work;
use crate::{Arguments, invoices, tickets};

const MILLION: u64 = 1_000_000;
const ROUNDS: usize = 5;

/// Declares an entity for each view, their `VIEWS`, and a `registry` of them.
macro_rules! views {
    ($($entity:ident $view:literal),+) => {
        $(
            #[derive(GenericDao)]
            #[dao(table = $view, order_column = "bucket", view, no_register)]
            struct $entity {
                bucket: i64,
                orders: i64,
                people: i64,
                largest: f64,
            }
        )+

        const VIEWS: &[&str] = &[$($view),+];

        fn registry(db: &Db) -> generic_dao::Result<Registry> {
            Registry::builder()$(.register::<$entity>())+.build(db)
        }
    };
}

views!(
    V1 "v1", V2 "v2", V3 "v3", V4 "v4", V5 "v5", V6 "v6", V7 "v7", V8 "v8", V9 "v9", V10 "v10",
    V11 "v11", V12 "v12", V13 "v13", V14 "v14", V15 "v15"
);

pub async fn measure(
    database: &Database,
    arguments: &Arguments,
    report: &mut Report,
) -> Result<()> {
    let rounds = arguments.rounds(ROUNDS);
    let wants = |work: Work| {
        arguments.wants(work).then(|| eprintln!("{}: {}", database.name(), work.title())).is_some()
    };
    if wants(Work::Jobs) {
        report.jobs.push(jobs(database, rounds).await?);
    }
    if arguments.wants(Work::Parquet) || arguments.wants(Work::Workbook) {
        invoices::fill(database, MILLION).await?;
    }
    let large_sheet =
        wants(Work::Workbook).then(|| export(database, "invoices", "xlsx")).transpose()?;
    if wants(Work::Parquet) {
        report.formats.push(parquet(database, "invoices", rounds)?);
        invoices::empty(database).await?;
        ensure_same_rows(database, "invoices", "parquet")?;
        tickets::fill(database, MILLION).await?;
        report.formats.push(parquet(database, "tickets", rounds)?);
        tickets::empty(database).await?;
        ensure_same_rows(database, "tickets", "parquet")?;
    }
    if let Some(large) = large_sheet {
        invoices::fill(database, MILLION / 10).await?;
        export(database, "invoices", "csv")?;
        let small = export(database, "invoices", "xlsx")?;
        invoices::empty(database).await?;
        ensure_same_rows(database, "invoices", "xlsx")?;
        report.sheets.push(SheetRow { database: database.name(), small, large });
    }
    Ok(())
}

/// Each view groups the 100,000 orders in another way, and gives a few hundred rows.
async fn jobs(database: &Database, rounds: usize) -> Result<HeadlineRow> {
    for (view, buckets) in VIEWS.iter().zip(300..) {
        let create = format!(
            "CREATE VIEW {view} AS SELECT id % {buckets} AS bucket, count(*) AS orders,
                 count(DISTINCT person_id) AS people, max(amount) AS largest
             FROM orders GROUP BY id % {buckets}"
        );
        database.referee.script(&create).await?;
    }
    let db = Db::connect(&database.url).await?;
    let (registry, mut times) = (registry(&db)?, [Vec::new(), Vec::new()]);
    let folder = |jobs: usize| database.file(&format!("jobs-{jobs}"));
    // The first round does not count.
    for _ in 0..=rounds {
        for (jobs, times) in (1..).zip(&mut times) {
            let started = Instant::now();
            let report = registry.export(folder(jobs)).jobs(jobs).await?;
            times.push(started.elapsed());
            ensure!(report.jobs() == jobs, "{report}");
        }
    }
    db.close().await;
    // A manifest has the digest of every file.
    let [one, two] = [1, 2].map(|jobs| folder(jobs).join("manifest.json"));
    ensure!(is_same(&one, &two)?, "two jobs wrote other files than one");
    let [one, two] = times.map(|mut times| median(&mut times[1..]));
    Ok(HeadlineRow::new(database, Work::Jobs, "one job", two, one))
}

fn parquet(database: &Database, table: &'static str, rounds: usize) -> Result<FormatRow> {
    let (mut csv, mut parquet, mut memory) = (Vec::new(), Vec::new(), 0);
    for _ in 0..rounds {
        csv.push(export(database, table, "csv")?.0);
        let (time, peak) = export(database, table, "parquet")?;
        parquet.push(time);
        memory = memory.max(peak);
    }
    let size = |extension| fs::metadata(database.file(&format!("{table}.{extension}")));
    Ok(FormatRow {
        database: database.name(),
        table,
        parquet: (median(&mut parquet), size("parquet")?.len()),
        csv: (median(&mut csv), size("csv")?.len()),
        memory,
    })
}

fn export(database: &Database, table: &str, extension: &str) -> Result<(Duration, u64)> {
    run_ours(database, "export", table, &database.file(&format!("{table}.{extension}")))
}

/// Loads an export into the empty table, which must then give the CSV that it gave before.
fn ensure_same_rows(database: &Database, table: &str, extension: &str) -> Result<()> {
    run_ours(database, "import", table, &database.file(&format!("{table}.{extension}")))?;
    let (before, again) = (database.file(&format!("{table}.csv")), database.file("again.csv"));
    run_ours(database, "export", table, &again)?;
    ensure!(is_same(&before, &again)?, "the {extension} file has other rows than the CSV");
    Ok(())
}

fn is_same(one: &Path, other: &Path) -> Result<bool> {
    Ok(fs::read(one)? == fs::read(other)?)
}
