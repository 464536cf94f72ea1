//! A database's rows as its own dump tool prints them.

use std::io::Write;
use std::process::{Command, Stdio};

use generic_dao::Backend;

use crate::support::TestDb;

/// How SQLite's virtual tables lay out their indexes depends on the order of the writes.
const SQLITE_INDEX_TABLES: [&str; 9] =
    ["_data", "_idx", "_docsize", "_segments", "_segdir", "_stat", "_node", "_parent", "_rowid"];

fn output(command: &mut Command, input: &str) -> String {
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output
        .stdout
        .escape_ascii()
        .to_string()
        .replace(r"\\", "\0")
        .replace(r"\n", "\n")
        .replace('\0', r"\")
}

/// Runs SQL through the database's own client, and gives the values that it prints.
pub fn client(db: &TestDb, sql: &str) -> String {
    let bare: &[&str] = db.pick(
        &[],
        &["--quiet", "--tuples-only", "--no-align"],
        &["--skip-column-names", "--comments"],
    );
    output(db.client().args(bare), sql).trim_end().to_owned()
}

/// One line for each row, sorted, because no dump has a fixed order.
pub fn rows(db: &TestDb) -> Vec<String> {
    let mut tool = db.dump_tool();
    let mut rows: Vec<String> = match db.backend() {
        Backend::Sqlite => {
            let is_index = |line: &str| {
                let table =
                    line.split(" VALUES(").next().unwrap_or_default().trim_end_matches(r"\'");
                SQLITE_INDEX_TABLES.iter().any(|end| table.trim_end_matches("\\\"").ends_with(end))
            };
            let dump = output(tool.arg(".dump --data-only"), "");
            dump.lines().filter(|line| !is_index(line)).map(str::to_owned).collect()
        }
        Backend::Postgres => {
            let dump = output(tool.env("PGTZ", "UTC").arg("--data-only"), "");
            let tables = dump.split("\nCOPY ").skip(1);
            tables
                .flat_map(|table| {
                    let mut lines = table.lines().take_while(|line| *line != r"\.");
                    let name = lines.next().and_then(|head| head.split(' ').next()).unwrap();
                    lines.map(move |row| format!("{name} {row}"))
                })
                .collect()
        }
        _ => {
            tool.args([
                "--no-create-info",
                "--skip-triggers",
                "--skip-extended-insert",
                "--hex-blob",
            ]);
            tool.args(["--compact", "--single-transaction"]);
            tool.args(db.is_mysql().then_some("--set-gtid-purged=OFF"));
            let dump = output(&mut tool, "");
            dump.lines().filter(|line| line.starts_with("INSERT")).map(str::to_owned).collect()
        }
    };
    rows.sort();
    rows
}

#[track_caller]
pub fn assert_same(source: &[String], copy: &[String]) {
    let only = |these: &[String], those: &[String]| {
        let lines = these.iter().filter(|line| !those.contains(line));
        lines.map(|line| line.chars().take(2000).collect::<String>() + "\n").collect::<String>()
    };
    assert!(
        source == copy,
        "only in the source:\n{}only in the copy:\n{}",
        only(source, copy),
        only(copy, source)
    );
}
