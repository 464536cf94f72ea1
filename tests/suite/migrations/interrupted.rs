//! Processes that are killed or start together, and files that fail halfway.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use generic_dao::migration::State;
use generic_dao::{Backend, Db, ErrorKind};

use super::catalog::{as_created, assert_has, describe, wipe};
use super::structs::{assert_migrated, assert_migrated_rows, fill, shop_after, shop_before};
use super::{cells, dialect_folder, folder, last_file, last_path, put, write_next};
use crate::support::{TestDb, fails, in_time};

fn start(db: &TestDb, folder: &Path, pause_after: usize) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pause-migration"));
    command.arg(&db.url).arg(folder).arg(pause_after.to_string());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap()
}

fn first_line(process: &mut Child) -> String {
    BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap()
}

/// Writes the shop's second migration, with statements of the user's that must run exactly once.
fn prepare(db: &TestDb) -> std::path::PathBuf {
    let first = db.folder().join("first");
    write_next(db, &shop_before());
    std::fs::create_dir(&first).unwrap();
    std::fs::copy(last_path(db), first.join(last_path(db).file_name().unwrap())).unwrap();
    write_next(db, &shop_after());
    let around = [
        "UPDATE orders SET items = items * 2;\n",
        &last_file(db),
        "UPDATE orders SET quantity = quantity - 2;",
    ];
    std::fs::write(last_path(db), around.concat()).unwrap();
    first
}

async fn begin_anew(db: &TestDb, first: &Path) {
    wipe(db).await;
    db.migrate(first).await.unwrap();
    fill(db).await;
}

async fn states(db: &Db, folder: &Path) -> Vec<State> {
    db.migration_status(folder).await.unwrap().iter().map(|migration| migration.state).collect()
}

on_all! {
    async fn a_process_is_killed_after_each_statement(db: TestDb) {
        let (first, all) = (prepare(&db), folder(&db));
        let after = as_created(&db, &shop_after()).await;
        for statement in 1.. {
            begin_anew(&db, &first).await;
            let before = describe(&db).await;
            let mut process = start(&db, &all, statement);
            let is_paused = first_line(&mut process) == "paused";
            process.kill().unwrap();
            process.wait().unwrap();

            let context = format!("killed after statement {statement}");
            match states(&db, &all).await[1] {
                State::Applied => {}
                State::Pending => assert_has(&db, &before, &context).await,
                other => assert_eq!((other, db.backend()), (State::Unfinished, Backend::MySql)),
            }
            in_time(&context, db.migrate(&all)).await.unwrap_or_else(|error| panic!("{context}: {error}"));
            assert_has(&db, &after, &context).await;
            assert_migrated_rows(&db, &context).await;
            if !is_paused {
                assert!(statement > 15, "{statement}");
                break;
            }
        }
    }

    async fn four_that_start_together_take_turns(db: TestDb) {
        let (first, all) = (prepare(&db), folder(&db));
        let together = |db: &TestDb, folder: &Path| {
            let mut counts = [0; 4].map(|_| start(db, folder, 0)).map(|mut process| {
                let count = first_line(&mut process);
                assert!(process.wait().unwrap().success());
                count
            });
            counts.sort();
            assert_eq!(counts, ["0", "0", "0", "1"]);
        };
        together(&db, &first);
        fill(&db).await;
        together(&db, &all);
        assert_migrated(&db).await;
    }

    async fn a_call_that_is_dropped_frees_the_lock_and_the_settings(db: TestDb) {
        let (first, all) = (prepare(&db), folder(&db));
        begin_anew(&db, &first).await;
        let one = db.connect(Db::builder().max_connections(1)).await;
        let mut patience = std::time::Duration::from_millis(1);
        while tokio::time::timeout(patience, one.migrate(&all)).await.map(Result::unwrap).is_err() {
            patience = patience * 3 / 2;
        }
        assert_migrated(&db).await;
        let orphan = "UPDATE orders SET region = 9, depot = 9";
        fails(one.execute_script(orphan).await, ErrorKind::ForeignKeyViolation, &[]);
    }

    async fn a_file_that_fails_halfway_is_mended_and_run_again(db: TestDb) {
        let (own, all) = (dialect_folder(&db), folder(&db));
        put(&db, &own, "1_notes.sql", "CREATE TABLE notes (n INT); INSERT INTO notes VALUES (1);");
        let head = "UPDATE notes SET n = n + 1;\nALTER TABLE notes ADD COLUMN m INT;\nUPDATE notes SET n = n * 10;\n";
        put(&db, &own, "2_more.sql", &format!("{head}UPDATE notes SET typo = 1;"));
        fails(db.migrate(&all).await, ErrorKind::Schema, &["`2_more.sql`", "line 4", "typo"]);
        assert_eq!(states(&db, &all).await, [State::Applied, db.pick(State::Pending, State::Pending, State::Unfinished)]);
        assert_eq!(cells(&db, "notes", "n").await, [db.pick("1", "1", "2")]);
        if db.backend() == Backend::MySql {
            put(&db, &own, "2_more.sql", &head.replace("n + 1", "n + 2"));
            fails(db.migrate(&all).await, ErrorKind::Schema, &["half done", "edited"]);
        }
        put(&db, &own, "2_more.sql", &format!("{head}UPDATE notes SET m = 1;"));
        assert_eq!(db.migrate(&all).await.unwrap().len(), 1);
        assert_eq!(cells(&db, "notes", "n, m").await, ["20|1"]);
    }
}
