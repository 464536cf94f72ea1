//! A team can change between sqlx's migrator and ours.

use std::path::Path;

use generic_dao::migration::State;
use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind};
use sqlx::migrate::{MigrateError, Migrator};

use super::catalog::describe;
use super::structs::{assert_migrated, fill, shop_after, shop_before};
use super::{cells, dialect_folder, entities, folder, migrate_to, put, write_next};
use crate::support::{TestDb, fails};

#[derive(GenericDao)]
#[dao(table = "notes", no_register)]
struct Note {
    #[dao(id)]
    id: i32,
    title: Option<String>,
}

#[derive(GenericDao)]
#[dao(table = "notes", no_register)]
struct StarredNote {
    #[dao(id)]
    id: i32,
    #[dao(renamed_from = "title")]
    heading: Option<String>,
    #[dao(default = "3", index)]
    stars: i16,
}

#[derive(GenericDao)]
#[dao(table = "notes", no_register)]
struct ShortNote {
    #[dao(id)]
    id: i32,
    #[dao(len = 5)]
    title: Option<String>,
}

/// On a pool of its own, because sqlx keeps its lock after a failure.
async fn run_sqlx(db: &TestDb, folder: &Path) -> Result<(), MigrateError> {
    let (migrator, own) = (Migrator::new(folder).await?, db.connect(Db::builder()).await);
    let outcome =
        with_native!(own, |connection| migrator.run_direct(None, connection, false).await);
    own.close().await;
    outcome
}

on_all! {
    async fn its_folder_and_history_are_taken_over(db: TestDb) {
        let flat = folder(&db);
        put(&db, &flat, "1_notes.up.sql", "CREATE TABLE notes (id INT NOT NULL PRIMARY KEY);\r\nINSERT INTO notes VALUES (1);\r\n");
        put(&db, &flat, "1_notes.down.sql", "DROP TABLE notes;");
        run_sqlx(&db, &flat).await.unwrap();
        put(&db, &flat, "2_add_title.sql", "ALTER TABLE notes ADD COLUMN title TEXT; UPDATE notes SET title = 'one';");
        fails(entities!(Note).plan_migration(&flat), ErrorKind::Schema, &["no `schema.json`", "baseline"]);
        assert_eq!(db.migrate(&flat).await.unwrap()[0].to_string(), "2 add title");
        run_sqlx(&db, &flat).await.unwrap();

        assert_eq!(entities!(Note).on(&db).baseline(&flat).await.unwrap(), []);
        migrate_to(&db, &entities!(StarredNote)).await;
        let fresh = TestDb::new(db.backend()).await;
        assert_eq!(fresh.migrate(&flat).await.unwrap().len(), 3);
        assert_eq!(describe(&fresh).await, describe(&db).await);
        assert_eq!(cells(&db, "notes", "id, heading, stars").await, ["1|one|3"]);
    }

    async fn it_applies_our_files_and_accepts_our_history(db: TestDb) {
        migrate_to(&db, &entities!(Note)).await;
        db.run("INSERT INTO notes VALUES (1, 'one')").await;
        write_next(&db, &entities!(StarredNote));
        entities!(StarredNote).plan_empty_migration(folder(&db)).unwrap().write("nothing").unwrap();
        run_sqlx(&db, &dialect_folder(&db)).await.unwrap();
        let status = db.migration_status(folder(&db)).await.unwrap();
        assert_eq!(Vec::from_iter(status.iter().map(|it| it.state)), [State::Applied; 3]);
        assert_eq!(cells(&db, "notes", "id, heading, stars").await, ["1|one|3"]);
    }

    async fn it_applies_a_large_change_or_refuses_it_whole(db: TestDb) {
        write_next(&db, &shop_before());
        run_sqlx(&db, &dialect_folder(&db)).await.unwrap();
        fill(&db).await;
        write_next(&db, &shop_after());
        let (before, outcome) = (describe(&db).await, run_sqlx(&db, &dialect_folder(&db)).await);
        if db.backend() == Backend::Sqlite {
            assert!(outcome.unwrap_err().to_string().contains("apply it with generic-dao"));
            assert_eq!(describe(&db).await, before);
            db.migrate(folder(&db)).await.unwrap();
        } else {
            outcome.unwrap();
        }
        assert_migrated(&db).await;
    }
}

on! { [postgres, mysql]
    async fn it_stops_at_a_value_that_would_be_cut(db: TestDb) {
        migrate_to(&db, &entities!(Note)).await;
        // Both servers would cut the spaces without a word.
        db.run("INSERT INTO notes VALUES (1, 'one      ')").await;
        write_next(&db, &entities!(ShortNote));
        let error = run_sqlx(&db, &dialect_folder(&db)).await.unwrap_err().to_string();
        assert!(error.contains("notes.title does not fit"), "{error}");
        assert_eq!(cells(&db, "notes", "title").await, ["one      "]);
    }
}

on! { [mysql]
    async fn what_it_left_half_done_is_not_guessed_at(db: TestDb) {
        put(&db, &folder(&db), "1_notes.sql", "CREATE TABLE notes (id INT); nonsense;");
        run_sqlx(&db, &folder(&db)).await.unwrap_err();
        fails(db.migrate(folder(&db)).await, ErrorKind::Schema, &["`1 notes` was left half done"]);
    }
}
