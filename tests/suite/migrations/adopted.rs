//! Databases that no migration made are adopted, and then changed.

use std::path::Path;

use chrono::{NaiveDateTime, Utc};
use generic_dao::prelude::*;
use generic_dao::{Backend, Entities, ErrorKind};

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

#[derive(GenericDao)]
#[dao(table = "pet", no_register, check(age = "age >= 0"))]
struct WiderPet {
    #[dao(id)]
    id: i32,
    #[dao(references = Keeper)]
    owner_id: i64,
    kind: Kind,
    #[dao(index)]
    age: i32,
    chip: Option<i32>,
}

#[derive(GenericDao)]
#[dao(table = "passes", no_register)]
struct Pass {
    #[dao(id)]
    id: i32,
    #[dao(generated)]
    expires: NaiveDateTime,
}

#[derive(GenericDao)]
#[dao(table = "passes", no_register)]
struct CoarserPass {
    #[dao(id)]
    id: i32,
    #[dao(generated, scale = 0)]
    expires: NaiveDateTime,
}

/// The versions of a table with one column beside its key.
macro_rules! stock {
    ($($name:ident { $($field:tt)* })*) => {$(
        #[derive(GenericDao)]
        #[dao(table = "stock", no_register)]
        struct $name {
            #[dao(id)]
            id: i32,
            $($field)*
        }
    )*};
}

stock! {
    Narrow { amount: i32 }
    Wide { amount: i64 }
    Single { amount: f32 }
    Double { amount: f64 }
    Bare {}
}

async fn adopt_stock(db: &TestDb, ty: &str, entities: Entities) {
    db.run(&format!("CREATE TABLE stock (id INT NOT NULL PRIMARY KEY, amount {ty} NOT NULL); INSERT INTO stock VALUES (1, 2.5)")).await;
    entities.on(db).baseline(folder(db)).await.unwrap();
}

on! { [postgres, mysql]
    async fn a_wider_integer_rounds_no_fraction(db: TestDb) {
        adopt_stock(&db, "NUMERIC(10, 2)", entities!(Narrow)).await;
        write_next(&db, &entities!(Wide));
        fails(db.migrate(folder(&db)).await, ErrorKind::Schema, &["amount", "round"]);
        assert_eq!(db.dao::<Double>().get(1).await.unwrap().amount, 2.5);
    }

    async fn a_wider_float_rounds_no_decimal(db: TestDb) {
        adopt_stock(&db, "NUMERIC(30, 10)", entities!(Single)).await;
        write_next(&db, &entities!(Double));
        fails(db.migrate(folder(&db)).await, ErrorKind::Schema, &["amount", "round"]);
    }
}

on! { [postgres]
    async fn a_domain_keeps_its_rules(db: TestDb) {
        db.run("CREATE DOMAIN positive AS integer CHECK (VALUE > 0)").await;
        adopt_stock(&db, "positive", entities!(Narrow)).await;
        write_next(&db, &entities!(Wide));
        fails(db.migrate(folder(&db)).await, ErrorKind::Schema, &["amount", "positive", "domain"]);
    }

    async fn a_column_that_an_index_includes_is_not_dropped(db: TestDb) {
        adopt_stock(&db, "INT", entities!(Narrow)).await;
        db.run("CREATE UNIQUE INDEX covering ON stock (id) INCLUDE (amount)").await;
        write_next(&db, &entities!(Bare));
        fails(db.migrate(folder(&db)).await, ErrorKind::Schema, &["covering"]);
    }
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

    async fn a_key_is_not_made_anew_without_its_rule_for_deleting(db: TestDb) {
        adopt_pets(&db, db.pick("DEFERRABLE", "DEFERRABLE INITIALLY DEFERRED", "ON DELETE CASCADE")).await;
        match db.backend() {
            Backend::MySql => write_next(&db, &entities!(Keeper, WiderPet)),
            _ => write_next(&db, &entities!(Keeper, NewerPet)),
        };
        let rule = db.pick("DEFERRABLE", "DEFERRABLE", "ON DELETE");
        fails(db.migrate(folder(&db)).await, ErrorKind::Schema, &[rule]);
    }

    async fn a_rule_for_deleting_that_the_field_gains_is_kept(db: TestDb) {
        adopt_pets(&db, "ON DELETE CASCADE").await;
        migrate_to(&db, &entities!(Keeper, NewerPet)).await;
        db.dao::<Keeper>().delete(1).await.unwrap();
        assert_eq!(cells(&db, "pet", "id").await, [""; 0]);
    }

    async fn a_default_in_the_future_survives_a_new_type(db: TestDb) {
        let later = db.pick("(datetime('now', '+30 days'))", "now() + interval '30 days'", "(now() + INTERVAL 30 DAY)");
        db.run(&format!("CREATE TABLE passes (id INT NOT NULL PRIMARY KEY, expires {{timestamp}} NOT NULL DEFAULT {later})")).await;
        entities!(Pass).on(&db).baseline(folder(&db)).await.unwrap();
        migrate_to(&db, &entities!(CoarserPass)).await;
        db.run("INSERT INTO passes (id) VALUES (1)").await;
        let pass = db.dao::<CoarserPass>().get(1).await.unwrap();
        assert!((28..=31).contains(&(pass.expires - Utc::now().naive_utc()).num_days()), "{}", pass.expires);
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
