//! Databases that no migration made are adopted, and then changed.

use std::path::Path;

use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use super::catalog::{assert_has, describe};
use super::structs::{assert_migrated, fill, shop_after, shop_before};
use super::{cells, entities, folder, migrate_to, write_next};
use crate::released::program;
use crate::support::{TestDb, fails};

/// The released program's `cards`, as they might become.
#[derive(GenericDao)]
#[dao(table = "wallet", renamed_from = "cards", no_register)]
struct Wallet {
    #[dao(id, generated)]
    id: i64,
    #[dao(references = program::Sample, on_delete = "cascade", renamed_from = "owner")]
    holder: i32,
    #[dao(unique, len = 16)]
    code: String,
    #[dao(exclusive(per = holder))]
    preferred: bool,
    #[dao(version)]
    version: i64,
    note: Option<String>,
}

#[derive(DaoValue)]
enum Kind {
    Cat,
    Dog,
}

#[derive(DaoValue)]
enum NewKind {
    #[dao(renamed_from = "Cat")]
    Feline,
    Dog,
    Fish,
}

#[derive(GenericDao)]
#[dao(table = "owner", no_register)]
struct Owner {
    #[dao(id)]
    id: i32,
    #[dao(len = 20, unique)]
    code: String,
    #[dao(len = 10)]
    city: String,
}

#[derive(GenericDao)]
#[dao(table = "pet", no_register, check(age = "age >= 0"))]
struct Pet {
    #[dao(id)]
    id: i32,
    #[dao(references = Owner)]
    owner_id: i32,
    kind: Kind,
    #[dao(index)]
    age: i32,
    chip: Option<i32>,
}

#[derive(GenericDao)]
#[dao(table = "keeper", renamed_from = "owner", no_register)]
struct Keeper {
    #[dao(id)]
    id: i64,
    #[dao(len = 20)]
    code: String,
    #[dao(len = 30)]
    city: Option<String>,
}

#[derive(GenericDao)]
#[dao(table = "pet", no_register, check(age = "age >= -1"))]
struct NewerPet {
    #[dao(id)]
    id: i32,
    #[dao(references = Keeper, on_delete = "cascade", renamed_from = "owner_id")]
    keeper_id: i64,
    kind: NewKind,
    age: i32,
    chip: Option<i32>,
}

#[derive(GenericDao)]
#[dao(table = "pet", no_register, check(age = "age >= 0"))]
struct PetWithoutChip {
    #[dao(id)]
    id: i32,
    #[dao(references = Owner)]
    owner_id: i32,
    kind: Kind,
    #[dao(index)]
    age: i32,
}

/// With other names, and with a default, a collation, a column and an index that no struct has.
async fn adopt_pets(db: &TestDb, rule: &str) {
    let (city, kind) = db.pick(
        ("COLLATE NOCASE", "TEXT"),
        ("COLLATE \"C\"", "kind"),
        ("COLLATE latin1_swedish_ci COMMENT 'where'", "ENUM('Cat', 'Dog')"),
    );
    db.run(&format!(
        "{} CREATE TABLE owner (id INT NOT NULL PRIMARY KEY, code VARCHAR(20) NOT NULL UNIQUE,
            city VARCHAR(10) {city} NOT NULL DEFAULT 'Graz', secret INT);
        CREATE TABLE pet (id INT NOT NULL, owner_id INT NOT NULL, kind {kind} NOT NULL DEFAULT 'Cat',
            age INT NOT NULL, chip INT, CONSTRAINT pk PRIMARY KEY (id), CHECK (age >= 0),
            CONSTRAINT belongs FOREIGN KEY (owner_id) REFERENCES owner (id) {rule});
        CREATE INDEX by_age ON pet (age); CREATE UNIQUE INDEX by_chip ON pet (chip, kind);
        INSERT INTO owner VALUES (1, 'a', 'Linz', 42);
        INSERT INTO pet VALUES (1, 1, 'Cat', 3, 7), (2, 1, 'Dog', 4, 7)",
        db.pick("", "CREATE TYPE kind AS ENUM ('Cat', 'Dog');", "")
    ))
    .await;
    let before = describe(db).await;
    assert_eq!(entities!(Owner, Pet).on(db).baseline(folder(db)).await.unwrap().len(), 1);
    assert_eq!(describe(db).await, before);
}

on_all! {
    async fn what_the_structs_do_not_say_is_kept(db: TestDb) {
        adopt_pets(&db, "").await;
        migrate_to(&db, &entities!(Keeper, NewerPet)).await;
        db.run("INSERT INTO keeper (id, code) VALUES (5000000000, 'a'); INSERT INTO keeper VALUES (3, 'a', NULL, 0);
            INSERT INTO pet VALUES (3, 5000000000, 'Fish', -1, NULL)").await;
        assert_eq!(cells(&db, "keeper", "id, city, secret").await, ["1|Linz|42", "3|-|0", "5000000000|Graz|-"]);
        assert_eq!(cells(&db, "pet", "id, kind").await, ["1|Feline", "2|Dog", "3|Fish"]);

        let catalog = describe(&db).await.join("\n");
        for kept in db.pick(["COLLATE NOCASE", "by_chip"], ["\"C\"", "by_chip"], ["latin1_swedish_ci", "enum('Feline','Dog','Fish') NO"]) {
            assert!(catalog.contains(kept), "{kept} in\n{catalog}");
        }
        assert_eq!(catalog.contains(" where"), db.pick(false, false, true), "{catalog}");
        assert!(!catalog.contains("by_age") && !catalog.contains("belongs"), "{catalog}");
        db.dao::<Keeper>().delete(1).await.unwrap();
        assert_eq!(cells(&db, "pet", "id").await, ["3"]);
    }

    async fn a_column_in_another_programs_index_is_not_dropped(db: TestDb) {
        adopt_pets(&db, "").await;
        write_next(&db, &entities!(Owner, PetWithoutChip));
        let error = db.migrate(folder(&db)).await.unwrap_err().to_string();
        assert!(error.contains("by_chip"), "{error}");
        assert_eq!(cells(&db, "pet", "chip").await, ["7", "7"]);
    }

    async fn a_rule_that_the_structs_cannot_say_is_not_lost(db: TestDb) {
        adopt_pets(&db, "ON UPDATE CASCADE").await;
        write_next(&db, &entities!(Keeper, NewerPet));
        fails(db.migrate(folder(&db)).await, ErrorKind::Schema, &["ON UPDATE"]);
        db.run("UPDATE owner SET id = 2").await;
        assert_eq!(cells(&db, "pet", "owner_id").await, ["2", "2"]);
    }

    async fn the_released_tables(db: TestDb) {
        let dialect = super::dialect_folder(&db);
        let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/suite/released/fixtures");
        let tables = std::fs::read_to_string(fixtures.join(dialect.file_name().unwrap()).join("tables.sql"));
        db.execute_script(tables.unwrap()).await.unwrap();
        program::fill(&db, generic_dao::Format::Csv).await;
        let cards = cells(&db, "cards", "id, owner, code, preferred, version").await;
        program::registry(&db).baseline(folder(&db)).await.unwrap();

        let changed = entities!(program::Sample, Wallet);
        migrate_to(&db, &changed).await;
        assert_eq!(cells(&db, "wallet", "id, holder, code, preferred, version").await, cards);
        assert_eq!(db.dao::<program::Sample>().all().await.unwrap(), program::samples(generic_dao::Format::Csv));
        let fresh = TestDb::new(db.backend()).await;
        fresh.migrate(folder(&db)).await.unwrap();
        assert_has(&db, &describe(&fresh).await, "").await;
    }

    async fn a_database_that_is_behind_gets_the_later_migrations(db: TestDb) {
        write_next(&db, &shop_before());
        write_next(&db, &shop_after());
        let registry = shop_after().on(&db);
        fails(registry.baseline(folder(&db)).await, ErrorKind::Schema, &["lacks the table `clients`"]);
        shop_before().on(&db).create_tables().await.unwrap();
        fill(&db).await;
        let error = db.migrate(folder(&db)).await.unwrap_err().to_string();
        assert!(error.contains("`migration baseline`"), "{error}");

        let last = db.migration_status(folder(&db)).await.unwrap()[1].version;
        fails(registry.baseline_through(folder(&db), last).await, ErrorKind::Schema, &["does not match"]);
        fails(registry.baseline_through(folder(&db), 7).await, ErrorKind::Input, &["version 7"]);
        assert_eq!(registry.baseline(folder(&db)).await.unwrap().len(), 1);
        assert_eq!(db.migrate(folder(&db)).await.unwrap().len(), 1);
        assert_migrated(&db).await;

        let current = TestDb::new(db.backend()).await;
        registry.with_db(&current).create_tables().await.unwrap();
        assert_eq!(registry.with_db(&current).baseline_through(folder(&db), last).await.unwrap().len(), 2);
        assert_eq!(current.migrate(folder(&db)).await.unwrap(), []);
    }
}
