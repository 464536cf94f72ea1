//! Times export and import against each database's own client, and checks that they agree.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use anyhow::{Result, ensure};

use crate::database::Database;
use crate::programs::{export_by_client, import_by_client, run_ours};
use crate::report::{HeadlineRow, Report, ScaleRow, median};
use crate::workload::Work;
use crate::{Arguments, invoices, tickets};

const MILLION: u64 = 1_000_000;
const ROUNDS: usize = 5;
const INVOICES: &str = "SELECT * FROM invoices ORDER BY id";
const TICKETS: &str = "SELECT * FROM tickets ORDER BY id";

pub async fn measure(
    database: &Database,
    arguments: &Arguments,
    report: &mut Report,
) -> Result<()> {
    let rounds = arguments.rounds(ROUNDS);
    let wants = |work: Work| {
        arguments.wants(work).then(|| eprintln!("{}: {}", database.name(), work.title())).is_some()
    };
    for work in [Work::Export, Work::ExportView].into_iter().filter(|&work| wants(work)) {
        database.fill(MILLION).await?;
        report.exports.push(export(database, work, rounds).await?);
    }
    if arguments.wants(Work::ExportInvoices) || arguments.wants(Work::ImportInvoices) {
        invoices::fill(database, MILLION).await?;
    }
    if wants(Work::ExportInvoices) {
        report.headline.push(export(database, Work::ExportInvoices, rounds).await?);
    }
    if wants(Work::ImportInvoices) {
        report.headline.push(import(database, Work::ImportInvoices, rounds).await?);
    }
    if arguments.wants(Work::ExportTickets) || arguments.wants(Work::ImportTickets) {
        tickets::fill(database, MILLION).await?;
    }
    if wants(Work::ExportTickets) {
        report.tickets.push(export(database, Work::ExportTickets, rounds).await?);
    }
    if wants(Work::ImportTickets) {
        report.tickets.push(import(database, Work::ImportTickets, rounds).await?);
    }
    if wants(Work::Large) {
        let [small, large] = [
            there_and_back(database, MILLION).await?,
            there_and_back(database, 10 * MILLION).await?,
        ];
        for (task, (small, large)) in
            ["Export", "Import"].into_iter().zip(small.into_iter().zip(large))
        {
            report.scales.push(ScaleRow { database: database.name(), task, small, large });
        }
    }
    Ok(())
}

async fn export(database: &Database, work: Work, rounds: usize) -> Result<HeadlineRow> {
    let people = "SELECT id, name, email, score, age FROM";
    let (table, query) = match work {
        Work::Export => ("people", format!("{people} people ORDER BY id")),
        // Without a key, generic-dao orders by every column, so that the order is total.
        Work::ExportView => {
            let nulls = database.pick("", " NULLS FIRST", "");
            (
                "people-view",
                format!("{people} people_view ORDER BY id, name, email{nulls}, score, age"),
            )
        }
        Work::ExportTickets => ("tickets", TICKETS.to_owned()),
        _ => ("invoices", INVOICES.to_owned()),
    };
    let (our_file, their_file) = (database.file("ours.csv"), database.file("theirs.csv"));
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for _ in 0..rounds {
        ours.push(run_ours(database, "export", table, &our_file)?.0);
        theirs.push(export_by_client(database, &query, &their_file)?);
    }
    let written = match work {
        // Bytes, lists and Unix times are spelt too differently, so the client prints our rows.
        Work::ExportTickets => {
            tickets::empty(database).await?;
            run_ours(database, "import", table, &our_file)?;
            export_by_client(database, &query, &our_file)?;
            clients_digest(database, &our_file)?
        }
        _ => digest(&our_file, b',')?,
    };
    ensure!(written.0 == MILLION, "the export has {} rows", written.0);
    ensure!(
        written == clients_digest(database, &their_file)?,
        "the export differs from the client's"
    );
    let client = database.pick("`sqlite3 -csv`", "`psql \\copy`", "`mariadb --quick`");
    Ok(HeadlineRow::new(database, work, client, median(&mut ours), median(&mut theirs)))
}

/// Each loads its own export, and the client must then print the rows that were there.
async fn import(database: &Database, work: Work, rounds: usize) -> Result<HeadlineRow> {
    let has_tickets = work == Work::ImportTickets;
    let (table, query) = if has_tickets { ("tickets", TICKETS) } else { ("invoices", INVOICES) };
    let [our_file, their_file, again] =
        ["ours.csv", "theirs.csv", "again.csv"].map(|it| database.file(it));
    run_ours(database, "export", table, &our_file)?;
    export_by_client(database, query, &their_file)?;
    let (expected, mut ours, mut theirs) =
        (clients_digest(database, &their_file)?, Vec::new(), Vec::new());
    for round in 0..rounds {
        for is_ours in [true, false] {
            match has_tickets {
                true => tickets::empty(database).await?,
                false => invoices::empty(database).await?,
            }
            match is_ours {
                true => ours.push(run_ours(database, "import", table, &our_file)?.0),
                false => theirs.push(import_by_client(database, table, &their_file)?),
            }
            if round == 0 {
                export_by_client(database, query, &again)?;
                ensure!(
                    clients_digest(database, &again)? == expected,
                    "an import changed the rows"
                );
            }
        }
    }
    let client = database.pick("`.import`", "`psql \\copy`", "`LOAD DATA LOCAL`");
    Ok(HeadlineRow::new(database, work, client, median(&mut ours), median(&mut theirs)))
}

/// The time and the peak memory of one export, and of one import.
async fn there_and_back(database: &Database, rows: u64) -> Result<[(std::time::Duration, u64); 2]> {
    let file = database.file("ours.csv");
    invoices::fill(database, rows).await?;
    let export = run_ours(database, "export", "invoices", &file)?;
    invoices::empty(database).await?;
    let import = run_ours(database, "import", "invoices", &file)?;
    let db = generic_dao::Db::connect(&database.url).await?;
    let loaded = db.dao::<invoices::Invoice>().count().await?;
    db.close().await;
    ensure!(loaded == rows, "{loaded} rows of {rows} came back");
    invoices::empty(database).await?;
    Ok([export, import])
}

fn clients_digest(database: &Database, file: &Path) -> Result<(u64, u64)> {
    digest(file, database.pick(b',', b',', b'\t'))
}

/// The number of rows and a hash of their values, however each program spells them.
fn digest(file: &Path, delimiter: u8) -> Result<(u64, u64)> {
    let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).from_path(file)?;
    let (mut rows, mut hasher, mut row) = (0, DefaultHasher::new(), csv::StringRecord::new());
    while reader.read_record(&mut row)? {
        for cell in &row {
            let cell = match cell {
                "NULL" => "",
                "t" | "true" => "1",
                "f" | "false" => "0",
                other => other,
            };
            match (cell.parse::<f64>(), cell.as_bytes()) {
                (Ok(number), _) => number.to_bits().hash(&mut hasher),
                (
                    _,
                    [
                        _,
                        _,
                        _,
                        _,
                        b'-',
                        _,
                        _,
                        b'-',
                        _,
                        _,
                        b'T' | b' ',
                        _,
                        _,
                        b':',
                        _,
                        _,
                        b':',
                        _,
                        _,
                        ..,
                    ],
                ) => {
                    let fraction =
                        cell[19..].trim_end_matches("+00").trim_end_matches(['Z', '0', '.']);
                    (&cell[..10], &cell[11..19], fraction).hash(&mut hasher);
                }
                _ => cell.hash(&mut hasher),
            }
        }
        rows += 1;
    }
    Ok((rows, hasher.finish()))
}
