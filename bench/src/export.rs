//! Times export against each database's own client, both as child processes that write a file.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use peers::Engine;
use url::Url;

use crate::Arguments;
use crate::database::Database;
use crate::report::{ExportRow, Report, ScaleRow, median};
use crate::workload::Work;

/// How the child learns the URL, which may hold a password.
pub const URL_VARIABLE: &str = "GENERIC_DAO_BENCH_URL";
const MILLION: u64 = 1_000_000;
const ROUNDS: usize = 5;

pub async fn measure(
    database: &Database,
    arguments: &Arguments,
    report: &mut Report,
) -> Result<()> {
    if ![Work::Export, Work::ExportView, Work::ExportLarge].iter().any(|&w| arguments.wants(w)) {
        return Ok(());
    }
    database.fill(MILLION).await?;
    for work in [Work::Export, Work::ExportView].into_iter().filter(|&w| arguments.wants(w)) {
        eprintln!("{}: export, {}", database.name(), work.title());
        report.exports.push(against_client(database, work, arguments.rounds(ROUNDS))?);
    }
    if arguments.wants(Work::ExportLarge) {
        eprintln!("{}: export, {}", database.name(), Work::ExportLarge.title());
        let small = time_and_memory(database, MILLION)?;
        database.extend(MILLION + 1, 10 * MILLION).await?;
        let large = time_and_memory(database, 10 * MILLION)?;
        report.scales.push(ScaleRow { database: database.name(), small, large });
    }
    Ok(())
}

fn against_client(database: &Database, work: Work, rounds: usize) -> Result<ExportRow> {
    let view = work == Work::ExportView;
    // Without a key, generic-dao orders by every column, so that the order is total.
    let source = match view {
        true => format!(
            "people_view ORDER BY id, name, email{}, score, age",
            database.pick("", " NULLS FIRST", "")
        ),
        false => "people ORDER BY id".to_owned(),
    };
    let query = format!("SELECT id, name, email, score, age FROM {source}");
    let (our_file, their_file) = (file(database, "ours.csv"), file(database, "theirs.csv"));
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for _ in 0..rounds {
        ours.push(run_ours(database, view, &our_file)?.0);
        theirs.push(run_client(database, &query, &their_file)?);
    }
    let written = digest(&our_file, b',')?;
    ensure!(written.0 == MILLION, "the export has {} rows", written.0);
    let agree = written == digest(&their_file, database.pick(b',', b',', b'\t'))?;
    ensure!(agree, "the export differs from the client's");
    Ok(ExportRow {
        database: database.name(),
        work,
        client: database.pick("sqlite3 -csv", "psql \\copy", "mariadb --quick --batch"),
        ours: median(&mut ours),
        theirs: median(&mut theirs),
        target: (!view).then_some(database.pick(0.6, 1.0, 1.0)),
    })
}

/// The median time and the highest peak of three exports.
fn time_and_memory(database: &Database, rows: u64) -> Result<(Duration, u64)> {
    let path = file(database, "ours.csv");
    let runs = (0..3).map(|_| run_ours(database, false, &path)).collect::<Result<Vec<_>>>()?;
    let written = digest(&path, b',')?.0;
    ensure!(written == rows, "the export has {written} rows of {rows}");
    let (mut times, peaks): (Vec<_>, Vec<_>) = runs.into_iter().unzip();
    Ok((median(&mut times), peaks.into_iter().max().unwrap_or_default()))
}

fn file(database: &Database, name: &str) -> PathBuf {
    database.folder().join(name)
}

fn run_ours(database: &Database, view: bool, file: &Path) -> Result<(Duration, u64)> {
    let _ = fs::remove_file(file);
    let mut command = Command::new(std::env::current_exe()?);
    command.arg("export").args(view.then_some("--view")).arg(file).env(URL_VARIABLE, &database.url);
    let (time, printed) = timed(&mut command)?;
    Ok((time, printed.trim().parse()?))
}

fn run_client(database: &Database, query: &str, file: &Path) -> Result<Duration> {
    let _ = fs::remove_file(file);
    let output = File::create(file)?;
    let mut command = Command::new(database.pick("sqlite3", "psql", "mariadb"));
    match database.engine {
        Engine::Sqlite => {
            command.args(["-csv", "-header", database.url.trim_start_matches("sqlite:"), query]);
        }
        Engine::Postgres => {
            let copy = format!("\\copy ({query}) TO pstdout (FORMAT csv, HEADER)");
            command.args(["--no-psqlrc", "--quiet", "--command", &copy, &database.url]);
        }
        Engine::MariaDb => {
            let url = Url::parse(&database.url)?;
            command
                .args(["--quick", "--batch", "--protocol=tcp", "--execute", query])
                .arg(format!("--host={}", url.host_str().unwrap_or("127.0.0.1")))
                .arg(format!("--port={}", url.port().unwrap_or(3306)))
                .arg(format!("--user={}", url.username()))
                .envs(url.password().map(|password| ("MYSQL_PWD", password)))
                .arg(url.path().trim_start_matches('/'));
        }
    }
    let time = timed(command.stdout(output.try_clone()?))?.0;
    // Off the clock, so that the next export does not wait for this one's pages.
    output.sync_all()?;
    Ok(time)
}

/// How long a program took, and what it printed.
pub fn timed(command: &mut Command) -> Result<(Duration, String)> {
    let program = command.get_program().to_string_lossy().into_owned();
    let started = Instant::now();
    let output = command.stderr(Stdio::inherit()).output();
    let time = started.elapsed();
    let output = output.with_context(|| format!("cannot run `{program}`"))?;
    ensure!(output.status.success(), "`{program}` failed: {}", output.status);
    Ok((time, String::from_utf8(output.stdout)?))
}

/// The number of rows and a hash of their values, however floats and NULL are spelt.
fn digest(file: &Path, delimiter: u8) -> Result<(u64, u64)> {
    let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).from_path(file)?;
    let (mut rows, mut hasher, mut row) = (0, DefaultHasher::new(), csv::StringRecord::new());
    while reader.read_record(&mut row)? {
        let email = if &row[2] == "NULL" { "" } else { &row[2] };
        (&row[0], &row[1], email, row[3].parse::<f64>()?.to_bits(), &row[4]).hash(&mut hasher);
        rows += 1;
    }
    Ok((rows, hasher.finish()))
}

/// The most memory that this process has had resident, in bytes. Linux only.
pub fn peak_memory() -> Result<u64> {
    let status = fs::read_to_string("/proc/self/status").context("peak memory needs Linux")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kibibytes = line.context("no VmHWM in /proc/self/status")?.trim_end_matches("kB").trim();
    Ok(kibibytes.parse::<u64>()? * 1024)
}
