//! Awkward schemas, from scaffolding to a restore that the database's own dump tool confirms.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use generic_dao::Backend;

use super::dump::{self, client};
use crate::schema::programs::{json, program, run};
use crate::schema::scaffold::project;
use crate::support::TestDb;

const BACKENDS: [Backend; 3] = [Backend::Sqlite, Backend::Postgres, Backend::MySql];

async fn with_schema(backend: Backend) -> TestDb {
    let db = TestDb::new(backend).await;
    let schema = db.pick(
        include_str!("sqlite.schema.sql"),
        include_str!("postgres.schema.sql"),
        include_str!("mysql.schema.sql"),
    );
    client(&db, schema);
    db
}

/// The program that has the scaffolded entities.
struct Admin(PathBuf);

impl Admin {
    /// Gives what it prints.
    #[track_caller]
    fn run(&self, db: &TestDb, arguments: &[&str]) -> String {
        run(Command::new(&self.0).env("DATABASE_URL", &db.url).args(arguments)).ok()
    }

    #[track_caller]
    fn export(&self, db: &TestDb, format: &str) -> String {
        let folder = db.folder().join(format).to_str().unwrap().to_owned();
        self.run(db, &["export", &folder, "--format", format]);
        folder
    }
}

/// The sorted rows of each table's file, without the cells that are spelt as each database likes.
fn meanings(folder: &str) -> BTreeMap<String, Vec<Vec<String>>> {
    let manifest = json(fs::read_to_string(Path::new(folder).join("manifest.json")).unwrap());
    let tables = manifest["files"].as_array().unwrap().iter().filter(|file| file["view"] == false);
    let rows = |file: &serde_json::Value| {
        let name = file["file"].as_str().unwrap();
        let columns = file["columns"].as_array().unwrap();
        let is_compared = |&(at, _): &(usize, &str)| columns[at]["verbatim"].is_null();
        let records = csv::Reader::from_path(Path::new(folder).join(name)).unwrap().into_records();
        let cells = |record: csv::StringRecord| {
            record.iter().enumerate().filter(is_compared).map(|(_, cell)| cell.to_owned()).collect()
        };
        let mut rows: Vec<Vec<_>> = records.map(Result::unwrap).map(cells).collect();
        rows.sort();
        (name.to_owned(), rows)
    };
    tables.map(rows).collect()
}

/// What the restored database must go on to do, by its own client.
fn assert_it_works(twin: &TestDb) {
    let new_account =
        "INSERT INTO account (name) VALUES ('dee'); INSERT INTO purchase (account_id) VALUES (4);
        SELECT orders FROM account JOIN profile ON account_id = id WHERE name = 'dee';";
    assert_eq!(client(twin, new_account), "1", "the keys go on, and the triggers are back");
    let (questions, answers) = twin.pick(
        (
            "SELECT id FROM recipe WHERE id IN (SELECT rowid FROM recipe_index('bread'));
             SELECT title FROM recipe_synced('pie'); SELECT rowid FROM recipe_copy('soup');
             SELECT name FROM herb_index WHERE name MATCH 'basil'; SELECT rowid FROM note('sage');
             SELECT id FROM area WHERE west > 0; SELECT hex(prose) FROM only_here WHERE id = 1;
             INSERT INTO recipe_synced (recipe_synced, rank) VALUES ('integrity-check', 1);
             INSERT INTO recipe_index (recipe_index, rank) VALUES ('integrity-check', 1);",
            "9\napple pie\n7\nbasil\n5\n3\n610062",
        ),
        (
            "INSERT INTO article (title) VALUES ('x') RETURNING number, place;
             SELECT count(*) FROM pg_constraint WHERE condeferrable;
             SELECT tgenabled FROM pg_trigger WHERE tgname = 'count_order';
             SELECT title FROM article WHERE search @@ 'soup';",
            "3|-3\n0\nA\nFish soup",
        ),
        (
            "SELECT name FROM a_nickname WHERE MATCH (name, note) AGAINST ('kept');
             SELECT size + 0 FROM odd_scalars WHERE id = 1; SELECT degrees + 0e0 FROM reading WHERE id = 2;",
            "bob\n0\n16777215",
        ),
    );
    assert_eq!(client(twin, questions), answers);
}

async fn comes_back(backend: Backend) {
    let source = with_schema(backend).await;
    client(
        &source,
        source.pick(
            include_str!("sqlite.rows.sql"),
            include_str!("postgres.rows.sql"),
            include_str!("mysql.rows.sql"),
        ),
    );
    let rows = dump::rows(&source);
    assert!(rows.len() > 30, "{rows:?}");

    let scaffolded = run(program("dao-scaffold").args(["--database-url", &source.url]));
    let is_foreseen = |line: &str| line.starts_with("warning: \"only_here\": no one type reads");
    assert!(scaffolded.err.lines().all(is_foreseen), "{}", scaffolded.err);
    let (_, only_here) = scaffolded.out.split_once("pub struct OnlyHere").unwrap();
    let refusals = scaffolded.out.matches("cannot store").count();
    assert!(refusals > 1);
    assert_eq!(only_here.split("\n}").next().unwrap().matches("cannot store").count(), refusals);
    let name = format!("restore_{backend}").to_lowercase();
    let admin =
        Admin(project::compile(&name, &[(name.clone(), scaffolded.out)]).remove(&name).unwrap());
    admin.run(&source, &["check", "--strict"]);

    for format in ["csv", "json-lines"] {
        let (folder, twin) = (admin.export(&source, format), with_schema(backend).await);
        admin.run(&twin, &["import", &folder, "--dry-run"]);
        let report = json(admin.run(&twin, &["import", &folder, "--json"]));
        dump::assert_same(&rows, &dump::rows(&twin));
        let files = report["files"].as_array().unwrap();
        assert!(files.iter().all(|file| file["differs"] == false), "{report}");
        let account = files.iter().find(|file| file["name"] == "account").unwrap();
        assert!(
            account["triggers"].as_array().unwrap().contains(&"count_order".into()),
            "{account}"
        );
        assert_it_works(&twin);
    }

    // Scaffolding has named the values that another kind of database has no room for.
    client(&source, "DELETE FROM only_here");
    let folder = admin.export(&source, "csv");
    for other in BACKENDS.into_iter().filter(|other| *other != backend) {
        let copy = TestDb::new(other).await;
        admin.run(&copy, &["create"]);
        admin.run(&copy, &["import", &folder]);
        let expected = meanings(&folder);
        let tables: Vec<_> = expected.keys().map(|file| file.trim_end_matches(".csv")).collect();
        let (tables, again) = (tables.join(","), copy.folder().to_str().unwrap());
        admin.run(&copy, &["check", "--only", &tables]);
        admin.run(&copy, &["export", again, "--only", &tables]);
        for (file, rows) in meanings(again) {
            assert!(
                rows == expected[&file],
                "{file} on {other}:\n{rows:.99?}\n{:.99?}",
                expected[&file]
            );
        }
    }
}

macro_rules! from {
    ($($test:ident: $backend:ident),+) => {$(
        #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
        #[ignore = "needs both servers and their programs, and builds a crate"]
        async fn $test() {
            comes_back(Backend::$backend).await;
        }
    )+};
}

from!(sqlite: Sqlite, postgres: Postgres, mysql: MySql);
