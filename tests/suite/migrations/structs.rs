//! A shop's structs before and after a change of nearly every kind, through one warm pool.

use generic_dao::migration::Risk;
use generic_dao::prelude::*;
use generic_dao::{Backend, Entities, ErrorKind};

use super::catalog::assert_as_created;
use super::{cells, entities, folder, migrate_to};
use crate::support::{TestDb, fails};

pub mod before {
    use generic_dao::prelude::*;

    #[derive(Debug, Clone, PartialEq, DaoValue)]
    pub enum Status {
        Open,
        Sent,
    }

    #[derive(Debug, Clone, PartialEq, DaoEmbed)]
    pub struct Address {
        pub street: String,
        pub town: String,
    }

    #[derive(Debug, PartialEq, GenericDao)]
    #[dao(table = "clients", no_register)]
    pub struct Client {
        #[dao(id, generated)]
        pub id: i32,
        #[dao(len = 10, unique)]
        pub name: String,
        pub zip: i32,
        pub fax: Option<String>,
    }

    #[derive(Debug, PartialEq, GenericDao)]
    #[dao(table = "orders", no_register, check(counted = "items > 0"))]
    pub struct Order {
        #[dao(id, generated)]
        pub id: i64,
        #[dao(references = Client, on_delete = "cascade")]
        pub client_id: i32,
        pub items: i16,
        pub status: Status,
        #[dao(embed)]
        pub ship_to: Address,
    }
}

pub mod after {
    use generic_dao::prelude::*;

    #[derive(Debug, Clone, PartialEq, DaoValue)]
    pub enum Status {
        Open,
        #[dao(renamed_from = "Sent")]
        Shipped,
        Returned,
    }

    #[derive(Debug, Clone, PartialEq, DaoEmbed)]
    pub struct Address {
        pub street: String,
        #[dao(renamed_from = "town")]
        pub city: String,
        pub floor: Option<i16>,
    }

    #[derive(Debug, PartialEq, GenericDao)]
    #[dao(table = "customers", renamed_from = "clients", no_register)]
    pub struct Customer {
        #[dao(id, generated)]
        pub id: i64,
        #[dao(len = 40, unique, ignore_case)]
        pub name: String,
        #[dao(len = 12)]
        pub zip: String,
        #[dao(generated, unique)]
        pub token: uuid::Uuid,
        #[dao(generated)]
        pub since: chrono::DateTime<chrono::Utc>,
    }

    #[derive(Debug, PartialEq, GenericDao)]
    #[dao(table = "orders", no_register, check(counted = "quantity > 0"))]
    #[dao(references(Depot, by = [region, depot]), index(status, quantity desc))]
    pub struct Order {
        #[dao(id, generated)]
        pub id: i64,
        #[dao(references = Customer, on_delete = "cascade", renamed_from = "client_id")]
        pub customer_id: i64,
        #[dao(renamed_from = "items")]
        pub quantity: i64,
        pub status: Status,
        #[dao(embed, renamed_from = "ship_to_")]
        pub delivery: Address,
        #[dao(default = "false", exclusive(per = customer_id))]
        pub is_latest: bool,
        pub region: Option<i16>,
        pub depot: Option<i16>,
    }

    #[derive(Debug, PartialEq, GenericDao)]
    #[dao(table = "depots", no_register)]
    pub struct Depot {
        #[dao(id)]
        pub region: i16,
        #[dao(id)]
        pub number: i16,
    }
}

pub fn shop_before() -> Entities {
    entities!(before::Client, before::Order)
}

pub fn shop_after() -> Entities {
    entities!(after::Customer, after::Order, after::Depot)
}

/// Two clients with an order each, and a third that was deleted.
pub async fn fill(db: &Db) {
    use before::{Address, NewClient, NewOrder, Status};
    for (name, status) in [("Ada", Status::Open), ("Bo", Status::Sent), ("Gone", Status::Open)] {
        let client = NewClient { name: name.into(), zip: 1010, fax: None };
        let client = db.dao::<before::Client>().insert(&client).await.unwrap();
        let ship_to = Address { street: "Ring 1".into(), town: "Wien".into() };
        let order = NewOrder { client_id: client.id, items: 2, status, ship_to };
        db.dao::<before::Order>().insert(&order).await.unwrap();
    }
    db.dao::<before::Client>().delete(3).await.unwrap();
}

/// The rows of [`fill`] must be there, in the tables of [`shop_after`].
pub async fn assert_migrated(db: &TestDb) {
    assert_as_created(db, &shop_after()).await;
    assert_migrated_rows(db, "").await;
}

pub async fn assert_migrated_rows(db: &TestDb, context: &str) {
    assert_eq!(
        cells(db, "customers", "id, name, zip").await,
        ["1|Ada|1010", "2|Bo|1010"],
        "{context}"
    );
    let orders =
        cells(db, "orders", "id, customer_id, quantity, status, delivery_city, delivery_floor");
    assert_eq!(orders.await, ["1|1|2|Open|Wien|-", "2|2|2|Shipped|Wien|-"], "{context}");
}

#[derive(GenericDao)]
#[dao(table = "tags", no_register)]
struct Tag {
    #[dao(id)]
    id: i32,
    #[dao(generated)]
    token: uuid::Uuid,
    size: i32,
}

#[derive(GenericDao)]
#[dao(table = "tags", no_register)]
struct WiderTag {
    #[dao(id)]
    id: i32,
    #[dao(generated)]
    token: uuid::Uuid,
    size: String,
    note: Option<String>,
}

#[derive(GenericDao)]
#[dao(table = "tags", view, no_register)]
struct ReadTag {
    #[dao(id)]
    id: i32,
}

#[derive(GenericDao)]
#[dao(table = "notes", schema = "archive", no_register)]
struct Note {
    #[dao(id)]
    id: i32,
    #[dao(index)]
    size: i32,
}

#[derive(GenericDao)]
#[dao(table = "memos", schema = "archive", renamed_from = "notes", no_register)]
struct Memo {
    #[dao(id)]
    id: i32,
    #[dao(index, unique)]
    size: Option<i64>,
}

on_all! {
    async fn the_shop_is_changed_under_a_pool_that_is_in_use(db: TestDb) {
        migrate_to(&db, &shop_before()).await;
        fill(&db).await;
        migrate_to(&db, &shop_after()).await;
        assert_migrated(&db).await;

        let customers = db.dao::<after::Customer>();
        let [ada, bo] = &customers.all().await.unwrap()[..] else { panic!("two customers") };
        assert_ne!(ada.token, bo.token);
        let new = |name: &str| after::NewCustomer { name: name.into(), zip: "01010".into() };
        fails(customers.insert(&new("ADA")).await, ErrorKind::UniqueViolation, &[]);
        assert!(customers.insert(&new("A name of some length")).await.unwrap().id > 3);

        let mut order = db.dao::<after::Order>().get(1).await.unwrap();
        (order.quantity, order.status) = (5_000_000_000, after::Status::Returned);
        assert_eq!(db.dao().update(&order).await.unwrap(), order);
        customers.delete(1).await.unwrap();
        assert_eq!(cells(&db, "orders", "id").await, ["2"]);
    }

    async fn a_statement_that_was_prepared_before_takes_the_new_type(db: TestDb) {
        let one = db.connect(Db::builder().max_connections(1)).await;
        let set = async |size: &str| one.sql("UPDATE tags SET size = :size").bind("size", size).execute().await.unwrap();
        migrate_to(&db, &entities!(Tag)).await;
        one.dao::<Tag>().insert(&NewTag { id: 1, size: 7 }).await.unwrap();
        set("8").await;
        super::write_next(&db, &entities!(WiderTag));
        one.migrate(folder(&db)).await.unwrap();
        set("007").await;
        assert_eq!(cells(&db, "tags", "size").await, ["007"]);
        assert_as_created(&db, &entities!(WiderTag)).await;
    }

    async fn a_table_that_is_now_only_read_is_kept(db: TestDb) {
        migrate_to(&db, &entities!(Tag)).await;
        assert!(entities!(ReadTag).plan_migration(folder(&db)).unwrap().is_empty());
    }
}

on! { [sqlite, postgres]
    async fn a_table_in_another_schema_is_changed_there(db: TestDb) {
        let one = db.connect(Db::builder().max_connections(1)).await;
        if db.backend() == Backend::Sqlite {
            let file = db.folder().join("archive.db");
            std::fs::write(&file, "").unwrap();
            one.execute_script(format!("ATTACH '{}' AS archive", file.display())).await.unwrap();
        }
        super::write_next(&db, &entities!(Note));
        one.migrate(folder(&db)).await.unwrap();
        one.dao::<Note>().insert(&Note { id: 1, size: 7 }).await.unwrap();
        super::write_next(&db, &entities!(Memo));
        one.migrate(folder(&db)).await.unwrap();
        assert_eq!(one.dao::<Memo>().get(1).await.unwrap().size, Some(7));
        assert_eq!(entities!(Memo).on(&one).check().await.unwrap().problems(), []);
    }
}

#[test]
fn each_step_says_what_it_means() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(shop_before().plan_migration(&folder).unwrap().write("shop").unwrap().len(), 4);
    let plan = shop_after().plan_migration(&folder).unwrap();
    for (description, risk) in [
        ("rename the table clients to customers", Risk::Safe),
        ("rename orders.ship_to_town to delivery_city", Risk::Safe),
        ("create the table depots", Risk::Safe),
        ("change orders.quantity from (i16) to (i64)", Risk::LocksTable),
        ("add the unique constraint customers__token__key", Risk::DependsOnRows),
        ("drop the column customers.fax", Risk::DestroysData),
    ] {
        let step = plan.steps().iter().find(|step| step.description == description);
        assert_eq!(step.map(|step| step.risk), Some(risk), "{description} in\n{plan}");
    }
    let losses = plan.steps().iter().filter(|step| step.needs_allow_drop);
    assert_eq!(
        Vec::from_iter(losses.map(|step| &*step.description)),
        ["drop the column customers.fax"]
    );
    let sql = plan.sql(generic_dao::Dialect::Postgres).unwrap();
    assert!(sql.contains("-- destroys data: drop the column customers.fax\n"), "{sql}");
}
