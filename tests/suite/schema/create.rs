//! Which tables `create_tables` makes, and what `ddl` refuses.

use chrono::{DateTime, Utc};
use generic_dao::prelude::*;
use generic_dao::{Backend, Dialect, ErrorKind};
use uuid::Uuid;

use super::{attempt, create_cleanly};
use crate::support::fails;

#[derive(Debug, GenericDao)]
#[dao(table = "user", no_register)]
struct User {
    #[dao(id, generated)]
    id: i64,
    #[dao(unique)]
    email: String,
}

#[derive(Debug, GenericDao)]
#[dao(table = "order", no_register)]
struct Order {
    #[dao(id, generated)]
    id: Uuid,
    #[dao(references = User)]
    user_id: i32,
    #[dao(generated, default = "'it''s new'")]
    status: String,
    #[dao(generated, default = "1 + 2")]
    priority: i32,
    #[dao(generated)]
    placed: DateTime<Utc>,
    #[dao(computed, sql_type = "BIGINT GENERATED ALWAYS AS (priority * 2) STORED")]
    doubled: i64,
    #[dao(index)]
    note: Option<String>,
    #[dao(version)]
    version: i32,
}

#[derive(Debug, GenericDao)]
#[dao(table = "user", no_register)]
struct UserKey {
    #[dao(id, generated)]
    id: i64,
}

#[derive(Debug, GenericDao)]
#[dao(table = "report", view, order_column = "total", no_register)]
struct Report {
    total: i64,
}

#[derive(Debug, GenericDao)]
#[dao(table = "a \"table\" `with`; an ü.long name that is close to the limit", no_register)]
struct Awkward {
    #[dao(id, column = "select")]
    first: String,
    #[dao(id, column = "a'b")]
    second: String,
    #[dao(id)]
    third: String,
    #[dao(id)]
    fourth: String,
    #[dao(index, column = "a column whose name is as long as the table's, the first")]
    fifth: i32,
    #[dao(index, column = "a column whose name is as long as the table's, the second")]
    sixth: i32,
}

#[derive(Debug, GenericDao)]
#[dao(table = "countries", no_register)]
struct Country {
    #[dao(id)]
    code: String,
}

#[derive(Debug, GenericDao)]
#[dao(table = "cities", no_register)]
struct City {
    #[dao(id, references = Country)]
    country: String,
    #[dao(id, len = 40)]
    name: String,
}

#[derive(Debug, GenericDao)]
#[dao(table = "zebra", no_register)]
struct Unbuildable {
    #[dao(id, default = "NO SUCH (DEFAULT")]
    id: i32,
}

on_all! {
    async fn parents_come_first_and_existing_tables_are_left_alone(db: TestDb) {
        let registry = registry!(db; Order, User);
        assert_eq!(create_cleanly(&registry).await, ["user", "order"]);
        db.run(r#"INSERT INTO "user" (email) VALUES ('a'); DROP TABLE "order""#).await;
        assert_eq!(create_cleanly(&registry).await, ["order"]);
        assert!(create_cleanly(&registry).await.is_empty());
        assert_eq!(db.dao::<User>().count().await.unwrap(), 1);
    }

    async fn programs_that_start_together_create_each_table_once(db: TestDb) {
        let start = |_| async { registry!(db.connect(Db::builder()).await; Order, User).create_tables().await };
        let created = futures_util::future::try_join_all((0..4).map(start)).await.unwrap();
        assert_eq!(created.concat(), ["user", "order"]);
    }

    async fn the_text_of_ddl_runs_as_a_script(db: TestDb) {
        let registry = registry!(db; Order, User, Awkward, City, Country);
        db.execute_script(registry.ddl(db.dialect().await.unwrap()).unwrap()).await.unwrap();
        assert!(create_cleanly(&registry).await.is_empty());
    }

    async fn the_database_supplies_what_is_generated(db: TestDb) {
        create_cleanly(&registry!(db; Order, User)).await;
        db.run(r#"INSERT INTO "user" (email) VALUES ('a'); INSERT INTO "order" (user_id) VALUES (1), (1)"#).await;
        let orders = db.dao::<Order>().all().await.unwrap();
        assert_ne!(orders[0].id, orders[1].id);
        let order = &orders[0];
        assert_eq!((order.status.as_str(), order.priority, order.doubled, order.version), ("it's new", 3, 6, 1));
        assert!((Utc::now() - order.placed).num_minutes().abs() < 10, "{}", order.placed);
        assert_eq!(db.dao::<Order>().get(order.id).await.unwrap().id, order.id);
    }

    async fn a_generated_key_takes_explicit_values_and_is_never_reused(db: TestDb) {
        create_cleanly(&registry!(db; User)).await;
        db.run(r#"INSERT INTO "user" (email) VALUES ('a'); DELETE FROM "user"; INSERT INTO "user" (email) VALUES ('b')"#).await;
        db.run(r#"INSERT INTO "user" (id, email) VALUES (50, 'c')"#).await;
        let keys: Vec<_> = db.dao::<User>().all().await.unwrap().iter().map(|user| user.id).collect();
        assert_eq!(keys, [2, 50]);
    }

    async fn text_differs_by_case_accent_and_trailing_space(db: TestDb) {
        create_cleanly(&registry!(db; User)).await;
        db.run(r#"INSERT INTO "user" (email) VALUES ('a'), ('A'), ('a '), ('á')"#).await;
        fails(attempt(&db, r#"INSERT INTO "user" (email) VALUES ('a')"#).await, ErrorKind::UniqueViolation, &[]);
    }

    async fn views_are_not_created_and_a_shared_table_is_created_once(db: TestDb) {
        assert_eq!(registry!(db; Report, UserKey, User).create_tables().await.unwrap(), ["user"]);
        assert!(registry!(db; User).check().await.unwrap().is_ok());
    }

    async fn a_missing_parent_is_refused_before_anything_is_made(db: TestDb) {
        let result = registry!(db; Country, Order).create_tables().await;
        fails(result, ErrorKind::Schema, &["Order.user_id", "create.rs:", "references User"]);
        assert!(!registry!(db; Country).check().await.unwrap().is_ok());
    }

    async fn a_key_can_point_to_a_table_that_was_made_by_hand(db: TestDb) {
        let collation = db.pick("", "", "CHARACTER SET latin1");
        db.run(&format!("CREATE TABLE countries (code VARCHAR(2) {collation} NOT NULL PRIMARY KEY)")).await;
        assert_eq!(create_cleanly(&registry!(db; City)).await, ["cities"]);
        fails(attempt(&db, "INSERT INTO cities VALUES ('xx', 'a')").await, ErrorKind::ForeignKeyViolation, &[]);
    }

    async fn a_failure_names_the_entity_and_is_undone_where_ddl_can_be(db: TestDb) {
        let error = registry!(db; Country, Unbuildable).create_tables().await.unwrap_err();
        assert!(error.to_string().contains("`zebra` of Unbuildable"), "{error}");
        let first_remains = registry!(db; Country).check().await.unwrap().is_ok();
        assert_eq!(first_remains, db.backend() == Backend::MySql);
    }

    async fn creating_never_commits_the_callers_transaction(db: TestDb) {
        let transaction = db.begin().await.unwrap();
        let result = registry!(transaction; Country).create_tables().await;
        if db.backend() == Backend::MySql {
            fails(result, ErrorKind::Transaction, &["would commit"]);
        } else {
            assert_eq!(result.unwrap(), ["countries"]);
        }
        transaction.rollback().await.unwrap();
        assert!(!registry!(db; Country).check().await.unwrap().is_ok());
    }
}

#[derive(Debug, GenericDao)]
#[dao(table = "user", schema = "the archive", no_register)]
struct Archived {
    #[dao(id, references = User)]
    id: i64,
    #[dao(index)]
    reason: String,
}

on! { [postgres]
    async fn a_missing_schema_is_created(db: TestDb) {
        assert_eq!(create_cleanly(&registry!(db; Archived, User)).await, ["user", "user"]);
        assert_eq!(db.dao::<Archived>().count().await.unwrap(), 0);
    }
}

fn ddl<T: Entity>(dialect: Dialect) -> generic_dao::Result<String> {
    Registry::builder().register::<T>().entities()?.ddl(dialect)
}

#[test]
fn mysql_8_gets_its_own_collation_and_defaults() {
    assert_eq!(
        ddl::<Order>(Dialect::MySql).unwrap(),
        "CREATE TABLE `order` (
    `id` CHAR(36) NOT NULL DEFAULT (UUID()),
    `user_id` BIGINT NOT NULL,
    `status` LONGTEXT NOT NULL DEFAULT ('it''s new'),
    `priority` INT NOT NULL DEFAULT (1 + 2),
    `placed` DATETIME(6) NOT NULL DEFAULT (UTC_TIMESTAMP(6)),
    `doubled` BIGINT GENERATED ALWAYS AS (priority * 2) STORED NOT NULL,
    `note` VARCHAR(255),
    `version` INT NOT NULL DEFAULT 1,
    PRIMARY KEY (`id`),
    INDEX `order__user_id__idx` (`user_id`),
    INDEX `order__note__idx` (`note`),
    CONSTRAINT `order__user_id__fk` FOREIGN KEY (`user_id`) REFERENCES `user` (`id`)
) ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_bin;
"
    );
}

#[test]
fn an_index_has_the_order_that_queries_ask_for() {
    let ddl = ddl::<Order>(Dialect::Postgres).unwrap();
    assert!(ddl.contains(r#"ON "order" ("note" NULLS FIRST, "id");"#), "{ddl}");
    assert!(ddl.contains(r#"ON "order" ("user_id", "id");"#), "{ddl}");
}

#[test]
fn what_a_dialect_cannot_do_is_refused_with_the_field() {
    macro_rules! refused {
        ($dialect:ident, $reason:literal, $(#[$attribute:meta])* $type:ty) => {{
            #[derive(GenericDao)]
            #[dao(table = "t", no_register)]
            struct Thing {
                #[dao(id, generated)]
                id: i64,
                $(#[$attribute])*
                part: $type,
            }
            fails(ddl::<Thing>(Dialect::$dialect), ErrorKind::Schema, &["Thing.part", "create.rs:", $reason]);
        }};
    }
    #[derive(GenericDao)]
    #[dao(table = "devices", no_register)]
    struct Device {
        #[dao(id, sql_type = "BINARY(16)")]
        id: Uuid,
    }
    refused!(
        Postgres,
        "add `default",
        #[dao(generated)]
        String
    );
    refused!(
        Postgres,
        "GENERATED ALWAYS AS",
        #[dao(computed)]
        i32
    );
    refused!(
        Sqlite,
        "numbers only a key",
        #[dao(generated)]
        i32
    );
    refused!(
        MySql,
        "numbers only one",
        #[dao(generated)]
        i32
    );
    refused!(
        MariaDb,
        "above 768",
        #[dao(unique, len = 769)]
        String
    );
    refused!(MySql, "JSON", #[dao(index)] Vec<i32>);
    refused!(
        MySql,
        "65 digits",
        #[dao(precision = 66, scale = 2)]
        rust_decimal::Decimal
    );
    refused!(
        MySql,
        "BINARY(16)",
        #[dao(references = Device)]
        Uuid
    );
    refused!(
        Postgres,
        "63 bytes",
        #[dao(column = "éééééééééééééééééééééééééééééééé")]
        i32
    );
}

#[test]
fn the_diagram_shows_keys_and_references() {
    let entities = Registry::builder().register::<City>().register::<Country>().entities().unwrap();
    assert_eq!(
        entities.diagram(),
        r#"erDiagram
    "city" {
        text country PK, FK
        text name PK
    }
    "country" {
        text code PK
    }
    "country" ||--o{ "city" : "country"
"#
    );
}
