//! The commands, in real programs.

use std::fs;
use std::path::Path;
use std::process::Command;

use generic_dao::Backend;
use serde_json::json;

use super::{dialect_folder, last_path, put};
use crate::schema::programs::{Ran, json, program, run};
use crate::schema::scaffold::project::compile;
use crate::support::TestDb;

/// Runs in the test's folder, where `migrations` is the default.
fn call(mut command: Command, db: &TestDb, arguments: &str) -> Ran {
    run(command.current_dir(db.folder()).env("DATABASE_URL", &db.url).args(arguments.split(' ')))
}

on_all! {
    async fn a_migration_is_written_checked_listed_and_applied(db: TestDb) {
        let admin = |arguments: &str| call(program("admin"), &db, arguments);
        let offline = |arguments: &str| run(program("admin").current_dir(db.folder()).args(arguments.split(' ')));
        assert!(offline("migration check").failed("have changed").contains("safe: create the table books"));
        offline("migration new tables --only book").failed("`--only`");
        let written = json(offline("migration new tables --json").ok());
        assert_eq!(written["steps"][0], json!({ "description": "create the table authors", "risk": "safe" }));
        assert_eq!(written["files"].as_array().unwrap().len(), 4);
        assert_eq!(offline("migration check").ok(), "no changes\n");
        assert_eq!(offline("migration new again").ok(), "no changes\n");

        assert!(offline("migration status --database-url sqlite:new.db").ok().starts_with("pending "));
        assert!(!db.folder().join("new.db").exists());
        assert!(admin("migrate --dry-run").ok().contains("CREATE TABLE"));
        assert!(admin("migration status").ok().starts_with("pending "));
        admin("check").failed("do not match");
        assert!(admin("migrate").ok().ends_with(" tables\n"));
        assert_eq!(admin("migrate").ok(), "nothing is pending\n");
        admin("check --strict").ok();

        assert_eq!(offline("migration new seed --empty").ok().lines().count(), 4);
        fs::write(last_path(&db), "INSERT INTO authors (name) VALUES ('Ada');").unwrap();
        assert_eq!(json(admin("migrate --json").ok())["applied"][0]["description"], "seed");
        put(&db, &dialect_folder(&db), "1_early.sql", "");
        let status = json(admin("migration status --json").failed("do not match"));
        assert_eq!(status["migrations"][0], json!({ "version": 1, "description": "early", "state": "skipped" }));
        admin("migrate --dry-run").failed("was skipped");
        admin("migrate --migrations elsewhere").failed("elsewhere");
    }
}

#[test]
fn a_command_can_run_as_a_task() {
    let command = <generic_dao::cli::Command as clap::Parser>::parse_from([
        "admin", "migrate", "--only", "order",
    ]);
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let entities = super::structs::shop_before();
    let task = runtime.spawn(async move { command.run_for(&entities).await });
    assert_eq!(runtime.block_on(task).unwrap(), std::process::ExitCode::FAILURE);
}

/// Scaffolds Chinook and adopts it. Then the structs are edited, and every row must come through.
async fn chinook(backend: Backend) {
    let db = TestDb::chinook(backend).await;
    let source = call(program("dao-scaffold"), &db, "--singular").out;
    let composer = db.pick("Composer", "composer", "Composer");
    let renamed = format!("#[dao(renamed_from = {composer:?})]\n    pub writer:");
    let edits = [
        ("len = 120", "len = 300"),
        ("pub composer:", &renamed),
        ("references = Invoice", "references = Invoice, on_delete = \"cascade\""),
        ("pub quantity:", "pub discount: Option<i16>,\n    #[dao(index)]\n    pub quantity:"),
        ("pub email: String", "#[dao(unique)]\n    pub email: String"),
        ("pub first_name: String", "pub first_name: Option<String>"),
    ];
    let edited = edits.iter().fold(source.clone(), |source, (old, new)| {
        assert!(source.contains(old), "{old} in\n{source}");
        source.replace(old, new)
    });
    let package = format!("adopted-{}", dialect_folder(&db).file_name().unwrap().display());
    let [old, new] = ["before", "after"].map(|state| format!("{package}-{state}"));
    let programs = compile(&package, &[(old.clone(), source), (new.clone(), edited)]);
    let with =
        |name: &str, arguments: &str| call(Command::new(&programs[name]), &db, arguments).ok();

    assert!(with(&old, "migration baseline").ends_with(" baseline\n"));
    with(&old, "export before");
    with(&new, "migration new edits");
    with(&new, "migrate");
    with(&new, "check --strict");
    with(&new, "export after");

    let rows = |folder: &str, file: &Path| {
        let mut reader = csv::Reader::from_path(db.folder().join(folder).join(file)).unwrap();
        let added =
            reader.headers().unwrap().iter().position(|it| it.eq_ignore_ascii_case("discount"));
        let row = |record: csv::StringRecord| {
            let cells = record.iter().enumerate().filter(|(at, _)| Some(*at) != added);
            Vec::from_iter(cells.map(|(_, cell)| cell.to_owned()))
        };
        Vec::from_iter(reader.records().map(|record| row(record.unwrap())))
    };
    let files = fs::read_dir(db.folder().join("before")).unwrap().map(|it| it.unwrap().file_name());
    let mut total = 0;
    for file in files.filter(|name| name != "manifest.json") {
        let [before, after] = ["before", "after"].map(|folder| rows(folder, file.as_ref()));
        assert!(before == after, "{file:?}");
        total += after.len();
    }
    assert_eq!(total, 15_607);
    // The key that Chinook had would refuse this.
    db.run(db.pick("DELETE FROM Invoice", "DELETE FROM invoice", "DELETE FROM Invoice")).await;
}

#[tokio::test]
#[ignore = "needs the sample data"]
async fn chinook_is_adopted_on_sqlite() {
    chinook(Backend::Sqlite).await;
}

#[tokio::test]
#[ignore = "needs the sample data and a PostgreSQL server"]
async fn chinook_is_adopted_on_postgres() {
    chinook(Backend::Postgres).await;
}

#[tokio::test]
#[ignore = "needs the sample data and a MariaDB or MySQL server"]
async fn chinook_is_adopted_on_mysql() {
    chinook(Backend::MySql).await;
}
