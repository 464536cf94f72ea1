//! Files that were written by hand, edited, lost or merged.

use std::fs;

use generic_dao::migration::State;
use generic_dao::{Backend, Db, Dialect, ErrorKind};

use super::structs::{shop_after, shop_before};
use super::{cells, dialect_folder, folder, put};
use crate::support::fails;

const NOTES: &str = "CREATE TABLE notes (n INT);\nINSERT INTO notes VALUES (1);\n";

on_all! {
    async fn the_history_must_match_the_files(db: TestDb) {
        let (own, all) = (dialect_folder(&db), folder(&db));
        let refused = async |state: State, cause: &str| {
            fails(db.migrate(&all).await, ErrorKind::Schema, &[cause]);
            assert!(db.migration_status(&all).await.unwrap().iter().any(|it| it.state == state));
        };
        put(&db, &own, "5_notes.sql", NOTES);
        db.migrate(&all).await.unwrap();
        put(&db, &own, "5_notes.sql", &NOTES.replace('\n', "\r\n"));
        assert_eq!(db.migrate(&all).await.unwrap(), []);

        put(&db, &own, "6_more.sql", "\u{feff}INSERT INTO notes VALUES (2)");
        put(&db, &own, "5_notes.sql", &NOTES.replace('1', "7"));
        refused(State::Edited, "`5 notes` was edited").await;
        fs::remove_file(own.join("5_notes.sql")).unwrap();
        refused(State::Missing, "`5 notes` was applied, and its file is missing").await;
        put(&db, &own, "5_notes.sql", NOTES);
        put(&db, &own, "4_late.sql", "INSERT INTO notes VALUES (3)");
        refused(State::Skipped, "`4 late` was skipped").await;
        assert_eq!(cells(&db, "notes", "n").await, ["1"]);

        fs::rename(own.join("4_late.sql"), own.join("7_late.sql")).unwrap();
        assert_eq!(db.migrate(&all).await.unwrap().len(), 2);
        assert_eq!(cells(&db, "notes", "n").await, ["1", "2", "3"]);
    }

    async fn a_file_may_have_triggers_and_settings_of_its_own(db: TestDb) {
        let one = db.connect(Db::builder().max_connections(1)).await;
        let trigger = db.pick(
            "CREATE TRIGGER twice AFTER INSERT ON notes BEGIN UPDATE notes SET n = n * 2 WHERE n = new.n; SELECT ';'; END;
             PRAGMA ignore_check_constraints = ON;",
            "CREATE FUNCTION twice() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN new.n := new.n * 2; RETURN new; END $$;
             CREATE TRIGGER twice BEFORE INSERT ON notes FOR EACH ROW EXECUTE FUNCTION twice();
             SELECT set_config('search_path', '', false);",
            "CREATE TRIGGER twice BEFORE INSERT ON notes FOR EACH ROW BEGIN IF new.n > 0 THEN SET new.n = new.n * 2; END IF; END;
             LOCK TABLES notes WRITE; DELETE FROM notes WHERE n = 0; UNLOCK TABLES; SET sql_mode = ''; USE mysql;",
        );
        put(&db, &folder(&db), "1_notes.sql", &format!("BEGIN; CREATE TABLE notes (n INT CHECK (n < 100)); COMMIT; {trigger}"));
        put(&db, &folder(&db), "2_rows.sql", "INSERT INTO notes VALUES (2) -- it's last");
        assert_eq!(one.migrate(folder(&db)).await.unwrap().len(), 2);
        assert_eq!(cells(&db, "notes", "n").await, ["4"]);
        fails(one.execute_script("INSERT INTO notes VALUES (500)").await, ErrorKind::CheckViolation, &[]);

        put(&db, &folder(&db), "3_more.sql", "DELETE FROM notes");
        let transaction = one.begin().await.unwrap();
        fails(transaction.migrate(folder(&db)).await, ErrorKind::Transaction, &["cannot run in one"]);
    }
}

on! { [sqlite, postgres]
    async fn a_file_may_do_without_a_transaction(db: TestDb) {
        let alone = db.pick("VACUUM", "CREATE INDEX CONCURRENTLY by_n ON notes (n)", "");
        put(&db, &folder(&db), "1_notes.sql", &format!("{NOTES}{alone}"));
        db.migrate(folder(&db)).await.unwrap_err();
        put(&db, &folder(&db), "1_notes.sql", &format!("{NOTES}ROLLBACK;"));
        fails(db.migrate(folder(&db)).await, ErrorKind::Input, &["line 3", "roll itself back"]);
        put(&db, &folder(&db), "1_notes.sql", &format!("-- no-transaction\n{NOTES}{alone}"));
        let other = db.connect(Db::builder().transaction_pooling(db.backend() == Backend::Postgres)).await;
        let all = folder(&db);
        let task = tokio::spawn(async move { other.migrate(all).await });
        let (first, second) = (db.migrate(folder(&db)).await, task.await.unwrap());
        assert_eq!(first.unwrap().len() + second.unwrap().len(), 1);
        assert_eq!(cells(&db, "notes", "n").await, ["1"]);
    }
}

on! { [sqlite]
    async fn a_folder_that_cannot_be_right_is_refused(db: TestDb) {
        fails(db.migrate(folder(&db)).await, ErrorKind::Io, &["migrations"]);
        put(&db, &folder(&db), "1_notes.sql", NOTES);
        for (name, sql, cause) in [
            ("notes.sql", "", "has no version"),
            ("01_again.sql", "", "the same version"),
            ("0_nul.sql", "SELECT '\0'", "NUL"),
            ("0_later.sql", "-- generic-dao migration, format 2\n", "a later release"),
            ("0_odd.sql", "\n-- dao: in notes paint\nSELECT 1", "line 2 has an unknown"),
        ] {
            put(&db, &folder(&db), name, sql);
            fails(db.migrate(folder(&db)).await, ErrorKind::Input, &[cause]);
            fs::remove_file(folder(&db).join(name)).unwrap();
        }
        put(&db, &folder(&db).join("postgres"), "2_more.sql", "");
        fails(db.migrate(folder(&db)).await, ErrorKind::Input, &["none for `sqlite`"]);
    }
}

#[test]
fn the_snapshot_must_match_the_files() {
    let folder = tempfile::tempdir().unwrap();
    let snapshot = folder.path().join("schema.json");
    shop_before().plan_migration_for(&folder, &[Dialect::Sqlite]).unwrap().write("shop").unwrap();
    let first = fs::read_to_string(&snapshot).unwrap();
    let files = shop_after().plan_migration(&folder).unwrap().allow_drop().write("theirs").unwrap();
    let second = fs::read_to_string(&snapshot).unwrap();
    for (text, kind, cause) in [
        (first.clone(), ErrorKind::Schema, "does not list the migration"),
        (
            format!("<<<<<<< ours\n{first}=======\n{second}>>>>>>> theirs\n"),
            ErrorKind::Input,
            "merge conflict",
        ),
        (second.replace("\"format\": 1", "\"format\": 2"), ErrorKind::Input, "the format 2"),
        (second[..second.len() / 2].to_owned(), ErrorKind::Input, "EOF"),
        (second.replace("\"column\": \"zip\"", "\"column\": \"zap\""), ErrorKind::Input, "`zap`"),
    ] {
        fs::write(&snapshot, text).unwrap();
        fails(shop_after().plan_migration(&folder), kind, &["schema.json", cause]);
    }
    fs::write(&snapshot, second.replace('\n', "\r\n")).unwrap();
    assert!(shop_after().plan_migration(&folder).unwrap().is_empty());
    fs::remove_file(&files[0]).unwrap();
    fails(
        shop_after().plan_migration(&folder),
        ErrorKind::Schema,
        &["_theirs`, which `sqlite` lacks"],
    );
}
