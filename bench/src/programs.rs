//! Export and import as whole processes: ours, and each database's own client.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use peers::Engine;
use url::Url;

use crate::database::Database;

/// How the child learns the URL, which may hold a password.
pub const URL_VARIABLE: &str = "GENERIC_DAO_BENCH_URL";

/// Runs this program's own `export` or `import`, and gives its time and its peak memory in bytes.
pub fn run_ours(
    database: &Database,
    task: &str,
    table: &str,
    file: &Path,
) -> Result<(Duration, u64)> {
    if task == "export" {
        let _ = fs::remove_file(file);
    }
    let mut command = Command::new(std::env::current_exe()?);
    let (time, printed) =
        timed(command.args([task, table]).arg(file).env(URL_VARIABLE, &database.url))?;
    Ok((time, printed.trim().parse()?))
}

/// The client, about to run one command.
fn client(database: &Database, options: &[&str], sql: &str) -> Result<Command> {
    let mut command = Command::new(database.pick("sqlite3", "psql", "mariadb"));
    command.args(options);
    match database.engine {
        Engine::Sqlite => command.args([database.url.trim_start_matches("sqlite:"), sql]),
        Engine::Postgres => command
            .args(["--no-psqlrc", "--quiet", "--command", sql, &database.url])
            .env("PGTZ", "UTC"),
        Engine::MariaDb => {
            let url = Url::parse(&database.url)?;
            command
                .args(["--protocol=tcp", "--execute", sql])
                .arg(format!("--host={}", url.host_str().unwrap_or("127.0.0.1")))
                .arg(format!("--port={}", url.port().unwrap_or(3306)))
                .arg(format!("--user={}", url.username()))
                .envs(url.password().map(|password| ("MYSQL_PWD", password)))
                .arg(url.path().trim_start_matches('/'))
        }
    };
    Ok(command)
}

pub fn export_by_client(database: &Database, query: &str, file: &Path) -> Result<Duration> {
    let _ = fs::remove_file(file);
    let output = File::create(file)?;
    let copy = format!("\\copy ({query}) TO pstdout (FORMAT csv, HEADER)");
    let options: &[&str] = database.pick(&["-csv", "-header"], &[], &["--quick", "--batch"]);
    let mut command = client(database, options, database.pick(query, &copy, query))?;
    let time = timed(command.stdout(output.try_clone()?))?.0;
    // Off the clock, so that the next export does not wait for this one's pages.
    output.sync_all()?;
    Ok(time)
}

/// Takes a file that [`export_by_client`] wrote.
pub fn import_by_client(database: &Database, table: &str, file: &Path) -> Result<Duration> {
    let file = file.display();
    let load = database.pick(
        format!(".import --csv --skip 1 '{file}' {table}"),
        format!("\\copy {table} FROM '{file}' (FORMAT csv, HEADER)"),
        // With a quote character, the bare word NULL is NULL.
        format!("LOAD DATA LOCAL INFILE '{file}' INTO TABLE {table} FIELDS ENCLOSED BY '\"' IGNORE 1 LINES"),
    );
    let options: &[&str] = database.pick(&[], &[], &["--local-infile"]);
    Ok(timed(&mut client(database, options, &load)?)?.0)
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

/// The most memory that this process has had resident, in bytes. Linux only.
pub fn peak_memory() -> Result<u64> {
    let status = fs::read_to_string("/proc/self/status").context("peak memory needs Linux")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kibibytes = line.context("no VmHWM in /proc/self/status")?.trim_end_matches("kB").trim();
    Ok(kibibytes.parse::<u64>()? * 1024)
}
