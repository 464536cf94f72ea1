//! Changes that stop with their cause, and lose nothing.

use generic_dao::prelude::*;
use generic_dao::{Dialect, Entities, ErrorKind};

use super::catalog::describe;
use super::{cells, entities, folder, last_file, last_path, migrate_to, write_next};
use crate::support::{TestDb, fails};

/// Structs of the table `people`, with a key and these fields.
macro_rules! people {
    ($($name:ident { $($fields:tt)* })*) => {$(
        #[derive(GenericDao)]
        #[dao(table = "people", no_register)]
        struct $name {
            #[dao(id)]
            id: i32,
            $($fields)*
        }
    )*};
}

#[derive(DaoValue)]
enum Mood {
    Calm,
    Cross,
}

#[derive(DaoValue)]
enum OtherMood {
    Calm,
    Angry,
}

people! {
    Person { #[dao(len = 20)] name: Option<String>, mood: Mood }
    Unnamed { #[dao(len = 20)] full_name: Option<String>, mood: Mood }
    UnnamedRequired { #[dao(len = 20)] full_name: String, mood: Mood }
    Misspelt { #[dao(len = 20, renamed_from = "nmae")] full_name: Option<String>, mood: Mood }
    Shorter { #[dao(len = 3)] name: Option<String>, mood: Mood }
    Distinct { #[dao(len = 20, unique)] name: Option<String>, mood: Mood }
    Required { #[dao(len = 20)] name: String, mood: Mood }
    Moody { #[dao(len = 20)] name: Option<String>, mood: OtherMood }
    Binary { name: Option<Vec<u8>>, mood: Mood }
    Tagged { #[dao(index)] tags: Vec<String> }
}

#[derive(GenericDao)]
#[dao(table = "persons", no_register)]
struct Elsewhere {
    #[dao(id)]
    id: i32,
}

#[derive(GenericDao)]
#[dao(table = "people", schema = "other", no_register)]
struct Moved {
    #[dao(id)]
    id: i32,
}

async fn with_people(db: &TestDb) {
    migrate_to(db, &entities!(Person)).await;
    db.run("INSERT INTO people VALUES (1, 'Bo', 'Calm'), (2, 'Bo', 'Calm'), (3, NULL, 'Calm'), (4, 'Grace', 'Cross')").await;
}

/// The migration must stop, leave everything as it was, and apply once `fix` has run.
async fn stops(db: &TestDb, entities: Entities, kind: ErrorKind, cause: &str, fix: &str) {
    with_people(db).await;
    let before = (describe(db).await, cells(db, "people", "id, name, mood").await);
    write_next(db, &entities);
    fails(db.migrate(folder(db)).await, kind, &["_next.sql` stopped: line ", cause]);
    assert_eq!((describe(db).await, cells(db, "people", "id, name, mood").await), before);
    assert_eq!(cells(db, "_sqlx_migrations", "description").await, ["next"]);
    db.run(fix).await;
    migrate_to(db, &entities).await;
    assert_eq!(cells(db, "people", "id").await, ["1", "2", "3", "4"]);
}

#[test]
fn nothing_is_written_for_a_change_that_would_be_a_guess_or_a_loss() {
    let folder = tempfile::tempdir().unwrap();
    entities!(Person).plan_migration(&folder).unwrap().write("people").unwrap();
    for (entities, causes) in [
        (
            entities!(Unnamed),
            &[
                "drop the column people.name",
                "Unnamed.full_name",
                "renamed_from = \"name\"",
                "--allow-drop",
            ][..],
        ),
        (
            entities!(UnnamedRequired),
            &["UnnamedRequired.full_name", "renamed_from = \"name\"", "`default`"],
        ),
        (entities!(Misspelt), &["Misspelt.full_name", "`nmae`", "did you mean `name`?"]),
        (entities!(Elsewhere), &["drop the table people", "renamed_from = \"people\""]),
        (
            entities!(Moody),
            &["take the variants Cross from people.mood", "renamed_from = \"Cross\""],
        ),
        (
            entities!(Shorter),
            &["people.name from (text, len = 20) to (text, len = 3)", "--allow-drop"],
        ),
        (entities!(Binary), &["Binary.name", "refusals.rs:", "to bytes", "--empty"]),
        (entities!(Moved), &["Moved", "another schema"]),
    ] {
        fails(
            entities.plan_migration(&folder).and_then(|plan| plan.write("next")),
            ErrorKind::Schema,
            causes,
        );
    }
    let distinct = entities!(Distinct).plan_migration(&folder).unwrap();
    fails(distinct.write("../next"), ErrorKind::Input, &["file's name"]);
    assert_eq!(std::fs::read_dir(folder.path().join("sqlite")).unwrap().count(), 1);
    distinct.write("next").unwrap();
    fails(distinct.write("again"), ErrorKind::Conflict, &["has changed since"]);
}

#[test]
fn a_dialect_that_lacks_something_can_be_left_out() {
    let folder = tempfile::tempdir().unwrap();
    let tagged = entities!(Tagged);
    fails(
        tagged.plan_migration(&folder),
        ErrorKind::Schema,
        &["Tagged.tags", "MySQL", "--dialect"],
    );
    tagged.plan_migration_for(&folder, &[Dialect::Postgres]).unwrap().write("tags").unwrap();
    assert!(tagged.plan_migration(&folder).unwrap().is_empty());

    let wider = tagged.plan_migration_for(&folder, &[Dialect::Sqlite, Dialect::Postgres]).unwrap();
    let creates = |dialect| wider.sql(dialect).map(|sql| sql.contains("CREATE TABLE"));
    assert_eq!(
        [Dialect::Sqlite, Dialect::Postgres, Dialect::MySql].map(creates),
        [Some(true), Some(false), None]
    );
}

on_all! {
    async fn a_narrower_type(db: TestDb) {
        let cause = "people.name does not fit (text, len = 3) in the row with id = 4";
        stops(&db, entities!(Shorter), ErrorKind::Value, cause, "UPDATE people SET name = 'Gus' WHERE id = 4").await;
    }

    async fn a_unique_constraint_that_the_rows_break(db: TestDb) {
        let cause = "people.name must be unique, and several rows have Bo";
        stops(&db, entities!(Distinct), ErrorKind::UniqueViolation, cause, "UPDATE people SET name = NULL WHERE id = 2").await;
    }

    async fn a_null_in_a_column_that_becomes_required(db: TestDb) {
        let cause = "is NULL in the row with id = 3";
        stops(&db, entities!(Required), ErrorKind::NotNullViolation, cause, "UPDATE people SET name = '' WHERE id = 3").await;
    }

    async fn a_variant_that_rows_still_have(db: TestDb) {
        let cause = "people.mood does not fit (one of Angry, Calm) in the row with id = 4";
        stops(&db, entities!(Moody), ErrorKind::Value, cause, "UPDATE people SET mood = 'Angry' WHERE id = 4").await;
    }

    async fn an_empty_migration_stands_only_for_what_cannot_be_planned(db: TestDb) {
        with_people(&db).await;
        entities!(Required).plan_empty_migration(folder(&db)).unwrap().write("fill names").unwrap();
        std::fs::write(last_path(&db), "UPDATE people SET name = 'Nobody' WHERE name IS NULL").unwrap();
        migrate_to(&db, &entities!(Required)).await;

        let by_hand = entities!(UnnamedRequired).plan_empty_migration(folder(&db)).unwrap();
        assert_eq!(by_hand.to_string(), "depends on the rows: change the table people with SQL of your own");
        by_hand.write("by hand").unwrap();
        assert!(last_file(&db).lines().all(|line| line.is_empty() || line.starts_with("--")) && last_file(&db).contains("full_name"));
        std::fs::write(last_path(&db), last_file(&db) + "ALTER TABLE people RENAME COLUMN name TO full_name").unwrap();
        migrate_to(&db, &entities!(UnnamedRequired)).await;
        assert_eq!(cells(&db, "people", "full_name").await, ["Bo", "Bo", "Grace", "Nobody"]);
    }
}
