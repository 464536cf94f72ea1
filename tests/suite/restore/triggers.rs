//! What triggers do to an import, and what the report says of it.

use std::fs;

use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use super::dump::{self, client};
use super::exported;
use crate::support::{TestDb, fails};

#[derive(GenericDao)]
#[dao(table = "note", no_register)]
struct Note {
    #[dao(id)]
    id: i32,
    stamp: i32,
}

#[derive(GenericDao)]
#[dao(table = "tally", no_register)]
struct Tally {
    #[dao(id, generated)]
    id: i64,
    note: i32,
}

/// Each write adds 1 to a note's stamp, and each new note gets a tally and a line in the log.
fn tables(db: &TestDb) -> String {
    let triggers = db.pick(
        "CREATE TRIGGER stamp_new AFTER INSERT ON note BEGIN UPDATE note SET stamp = stamp + 1 WHERE id = NEW.id; END;
         CREATE TRIGGER add_tally AFTER INSERT ON note BEGIN INSERT INTO tally (note) VALUES (NEW.id); INSERT INTO log VALUES (NEW.id); END;",
        "CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.stamp = NEW.stamp + 1; RETURN NEW; END $$;
         CREATE TRIGGER stamp_new BEFORE INSERT OR UPDATE ON note FOR EACH ROW EXECUTE FUNCTION stamp();
         CREATE FUNCTION tally() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
             INSERT INTO tally (note) VALUES (NEW.id); INSERT INTO log VALUES (NEW.id); RETURN NULL; END $$;
         CREATE TRIGGER add_tally AFTER INSERT ON note FOR EACH ROW EXECUTE FUNCTION tally();",
        "CREATE TRIGGER stamp_new BEFORE INSERT ON note FOR EACH ROW SET NEW.stamp = NEW.stamp + 1;
         CREATE TRIGGER stamp_old BEFORE UPDATE ON note FOR EACH ROW SET NEW.stamp = NEW.stamp + 1;
         CREATE TRIGGER add_tally AFTER INSERT ON note FOR EACH ROW INSERT INTO tally (note) VALUES (NEW.id);
         CREATE TRIGGER add_line AFTER INSERT ON note FOR EACH ROW INSERT INTO log VALUES (NEW.id);",
    );
    format!(
        "CREATE TABLE note (id INTEGER PRIMARY KEY, stamp INTEGER NOT NULL); CREATE TABLE tally (id {{id}}, note INTEGER NOT NULL);
         CREATE TABLE log (note INTEGER); {triggers}"
    )
}

const ROWS: &str = "INSERT INTO note VALUES (2, 10), (1, 20); DELETE FROM tally WHERE note = 1;";

on_all! {
    async fn an_empty_table_ends_with_its_files_rows_or_the_report_names_the_trigger(db: TestDb) {
        let registry = registry!(db; Note, Tally);
        let (twin, folder) = exported(&db, &tables(&db), ROWS, &registry).await;
        let report = registry.with_db(&twin).import(&folder).await.unwrap();
        let [note, tally] = report.files() else { panic!("{report}") };
        assert_eq!((tally.triggers.as_slice(), tally.differs), (&["add_tally".to_owned()][..], false));
        assert!(note.triggers.contains(&"stamp_new".to_owned()), "{report}");
        // MySQL cannot suspend a trigger within a transaction.
        assert_eq!(note.differs, db.pick(false, false, true));
        assert_eq!(report.to_string().contains("changed them"), note.differs, "{report}");
        let restored = |db: &TestDb| Vec::from_iter(dump::rows(db).into_iter().filter(|row| !note.differs || !row.contains("`note`")));
        dump::assert_same(&restored(&db), &restored(&twin));
        assert_eq!(client(&twin, "SELECT count(*) FROM log"), "2", "a table without a file is still filled");
    }

    async fn a_table_that_had_rows_keeps_them_and_what_triggers_add(db: TestDb) {
        let registry = registry!(db; Note, Tally);
        let (twin, folder) = exported(&db, &tables(&db), "INSERT INTO note VALUES (1, 1); DELETE FROM tally;", &registry).await;
        client(&twin, "INSERT INTO tally (note) VALUES (7)");
        registry.with_db(&twin).import(&folder).await.unwrap();
        assert_eq!(client(&twin, "SELECT note FROM tally ORDER BY id"), "7\n1");
    }

    async fn a_single_file_is_left_as_the_triggers_make_it(db: TestDb) {
        client(&db, &db.portable(&tables(&db)));
        let file = db.folder().join("note.csv");
        fs::write(&file, "id,stamp\n1,10\n").unwrap();
        let report = db.dao::<Note>().import(file).await.unwrap();
        assert!(report.files()[0].differs && report.to_string().contains("stamp_new"), "{report}");
        assert_eq!(client(&db, "SELECT stamp FROM note"), "11");
    }
}

on! { [mysql]
    async fn a_row_that_another_session_commits_meanwhile_is_never_taken_for_a_triggers(db: TestDb) {
        let registry = registry!(db; Note, Tally);
        let (twin, folder) = exported(&db, &tables(&db), "INSERT INTO note VALUES (1, 1); DELETE FROM tally;", &registry).await;
        let intrude = |at: generic_dao::Progress| {
            if at.files_done == 1 && at.name == "note" {
                client(&twin, "INSERT INTO tally VALUES (100, 7)");
            }
        };
        let report = registry.with_db(&twin).import(&folder).progress(intrude).await.unwrap();
        assert!(report.files()[1].differs, "{report}");
        assert_eq!(client(&twin, "SELECT note FROM tally WHERE id = 100"), "7");
    }
}

on! { [postgres]
    async fn other_sessions_wait_for_a_table_that_is_being_restored(db: TestDb) {
        let registry = registry!(db; Note, Tally);
        let (twin, folder) = exported(&db, &tables(&db), ROWS, &registry).await;
        let mut refused = false;
        let intrude = |at: generic_dao::Progress| {
            let mut insert = twin.client();
            insert.args(["-c", "SET lock_timeout = 20; INSERT INTO tally VALUES (100, 7)"]);
            refused |= at.files_done == 1 && !insert.output().unwrap().status.success();
        };
        registry.with_db(&twin).import(&folder).progress(intrude).await.unwrap();
        assert!(refused);
    }

    async fn an_account_that_cannot_suspend_a_trigger_is_told(db: TestDb) {
        let registry = registry!(db; Note, Tally);
        let (twin, folder) = exported(&db, &tables(&db), ROWS, &registry).await;
        let tx = twin.begin().await.unwrap();
        tx.execute_script("GRANT ALL ON note, tally, log, tally_id_seq TO pg_monitor; SET LOCAL ROLE pg_monitor").await.unwrap();
        let report = registry.with_db(&tx).import(&folder).await.unwrap();
        let differing: Vec<_> = report.files().iter().map(|file| (file.name, file.differs)).collect();
        assert_eq!(differing, [("note", true), ("tally", false)]);
        tx.commit().await.unwrap();
        assert_eq!(client(&twin, "SELECT note FROM tally"), "2");
    }
}

const PLAIN_TABLES: &str =
    "CREATE TABLE note (id INTEGER PRIMARY KEY, stamp INTEGER NOT NULL CHECK (stamp >= 0));
    CREATE TABLE tally (id {id}, note INTEGER NOT NULL);";

on! { [sqlite, postgres]
    async fn a_whole_export_is_loaded_without_the_triggers_that_make_it_break_a_constraint(db: TestDb) {
        let take = "UPDATE note SET stamp = stamp - 8 WHERE id = NEW.note;";
        let trigger = db.pick(
            format!("CREATE TRIGGER take AFTER INSERT ON tally BEGIN {take} END;"),
            format!("CREATE FUNCTION take() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {take} RETURN NULL; END $$;
                CREATE TRIGGER take AFTER INSERT ON tally FOR EACH ROW EXECUTE FUNCTION take();"),
            String::new(),
        );
        let rows = "INSERT INTO note VALUES (1, 10), (2, 20); INSERT INTO tally (note) VALUES (1);";
        let registry = registry!(db; Note, Tally);
        let (twin, folder) = exported(&db, &[PLAIN_TABLES, &trigger].concat(), rows, &registry).await;
        let import = || registry.with_db(&twin).import(&folder);

        // The triggers may have to fill a table without a file, or to keep one that has rows.
        for (change, undo) in [("CREATE TABLE log (note INTEGER)", "DROP TABLE log"), ("INSERT INTO note VALUES (7, 7)", "DELETE FROM note")] {
            client(&twin, change);
            fails(import().await, ErrorKind::CheckViolation, &["tally.csv, line 2"]);
            client(&twin, undo);
        }
        assert_eq!(import().dry_run().await.unwrap().bad_rows().len(), 0);
        let report = import().await.unwrap();
        assert_eq!(report.files()[1].triggers, ["take"], "{report}");
        dump::assert_same(&dump::rows(&db), &dump::rows(&twin));
        assert_eq!(client(&twin, "INSERT INTO tally (note) VALUES (2); SELECT stamp FROM note WHERE id = 2;"), "12");
    }
}

on_all! {
    async fn what_a_trigger_looks_up_is_loaded_first_and_its_refusal_stands(db: TestDb) {
        let lacks = "NOT EXISTS (SELECT 1 FROM tally WHERE note = NEW.id)";
        let trigger = db.pick(
            format!("CREATE TRIGGER guard BEFORE INSERT ON note WHEN {lacks} BEGIN SELECT RAISE(ABORT, 'no tally'); END;"),
            format!("CREATE FUNCTION guard() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN IF {lacks} THEN RAISE 'no tally'; END IF; RETURN NEW; END $$;
                CREATE TRIGGER guard BEFORE INSERT ON note FOR EACH ROW EXECUTE FUNCTION guard();"),
            format!("\nDELIMITER //\nCREATE TRIGGER guard BEFORE INSERT ON note FOR EACH ROW IF {lacks} THEN SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = 'no tally'; END IF//"),
        );
        let rows = "INSERT INTO tally (note) VALUES (1); INSERT INTO note VALUES (1, 1);";
        let registry = registry!(db; Note, Tally);
        let (twin, folder) = exported(&db, &[PLAIN_TABLES, &trigger].concat(), rows, &registry).await;
        registry.with_db(&twin).import(&folder).await.unwrap();
        dump::assert_same(&dump::rows(&db), &dump::rows(&twin));

        client(&db, "DELETE FROM tally");
        client(&twin, "DELETE FROM tally; DELETE FROM note;");
        registry.export(&folder).await.unwrap();
        fails(registry.with_db(&twin).import(&folder).await, ErrorKind::Other, &["no tally"]);
    }
}

on! { [postgres]
    async fn what_a_trigger_would_write_at_the_commit_is_put_right_too(db: TestDb) {
        let trigger = "CREATE FUNCTION tally() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO tally (note) VALUES (NEW.id); RETURN NULL; END $$;
            CREATE CONSTRAINT TRIGGER late AFTER INSERT ON note INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION tally();";
        let registry = registry!(db; Note, Tally);
        let (twin, folder) = exported(&db, &[PLAIN_TABLES, trigger].concat(), "INSERT INTO note VALUES (1, 1);", &registry).await;
        registry.with_db(&twin).import(&folder).await.unwrap();
        dump::assert_same(&dump::rows(&db), &dump::rows(&twin));
    }
}

on_all! {
    async fn a_table_that_forbids_updates_takes_rows_before_their_parents(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "ledger", no_register)]
        struct Entry {
            #[dao(id)]
            id: i32,
            reverses: Option<i32>,
        }
        client(&db, "CREATE TABLE ledger (id INTEGER PRIMARY KEY, reverses INTEGER, FOREIGN KEY (reverses) REFERENCES ledger (id))");
        client(&db, db.pick(
            "CREATE TRIGGER fixed BEFORE UPDATE ON ledger BEGIN SELECT RAISE(ABORT, 'append only'); END;",
            "CREATE FUNCTION fixed() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'append only'; END $$;
             CREATE TRIGGER fixed BEFORE UPDATE ON ledger FOR EACH ROW EXECUTE FUNCTION fixed();",
            "CREATE TRIGGER fixed BEFORE UPDATE ON ledger FOR EACH ROW SIGNAL SQLSTATE '45000'",
        ));
        // PostgreSQL checks at the end of a statement, so there the parent must be in a later one.
        let between: String = (2..200_000).map(|id| format!("{id},\n")).collect();
        let file = db.folder().join("ledger.csv");
        let between = if db.pick(false, true, false) { &between[..] } else { "" };
        fs::write(&file, format!("id,reverses\n1,200000\n{between}200000,\n")).unwrap();
        db.dao::<Entry>().import(file).await.unwrap();
        assert_eq!(client(&db, "SELECT reverses FROM ledger WHERE id = 1"), "200000");
    }
}
