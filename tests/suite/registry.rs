//! Finding entities by type, by name and by module.

use futures_util::TryStreamExt;
use generic_dao::prelude::*;
use generic_dao::{ErrorKind, Value, ValueKind};

use crate::support::fails;

mod billing {
    use super::*;

    #[derive(GenericDao)]
    #[dao(table = "bills")]
    pub struct RegistryBill {
        #[dao(id, column = "bill_id")]
        pub id: i64,
        pub paid: Option<bool>,
    }

    #[derive(GenericDao)]
    #[dao(table = "bills", name = "Registry_Bill", order_column = "paid", no_register)]
    pub struct Namesake {
        pub paid: bool,
    }

    pub mod archive {
        use super::*;

        #[derive(GenericDao)]
        #[dao(table = "bills", order_column = "paid", view)]
        pub struct RegistryArchive {
            pub paid: bool,
        }
    }
}

mod billing_extras {
    use super::*;

    #[derive(GenericDao)]
    #[dao(table = "extras", order_column = "note")]
    pub struct RegistryExtra {
        pub note: String,
    }
}

use billing::{Namesake, RegistryBill};

const BILLING: &str = concat!(module_path!(), "::billing");

#[tokio::test]
async fn entities_are_chosen_by_discovery_module_type_and_name() {
    let db = Db::connect("sqlite::memory:").await.unwrap();
    let everything = Registry::new(&db).unwrap();
    assert!(everything.names().is_sorted() && everything.names().contains(&"registry_extra"));
    assert_eq!(
        Registry::in_module(&db, BILLING).unwrap().names(),
        ["registry_archive", "registry_bill"]
    );
    assert_eq!(
        everything.only(["registry_extra", "registry_bill", "registry_bill"]).unwrap().names(),
        ["registry_bill", "registry_extra"]
    );
    let swapped =
        Registry::builder().module(BILLING).exclude::<RegistryBill>().register::<Namesake>();
    assert_eq!(swapped.entities().unwrap().names(), ["Registry_Bill", "registry_archive"]);
    assert_eq!(
        Registry::builder().discover().register::<RegistryBill>().entities().unwrap().names(),
        everything.names()
    );
}

#[tokio::test]
async fn a_wrong_choice_says_what_to_do() {
    let db = Db::connect("sqlite::memory:").await.unwrap();
    let registry = Registry::in_module(&db, BILLING).unwrap();
    fails(registry.get("RegistryBil"), ErrorKind::Registry, &["did you mean `registry_bill`?"]);
    fails(registry.only(["x"]), ErrorKind::Registry, &["registry_archive, registry_bill"]);
    fails(Registry::in_module(&db, "suite::registry::biling"), ErrorKind::Registry, &[BILLING]);
    fails(Registry::builder().build(&db), ErrorKind::Registry, &["use models as _;"]);
    let twice = Registry::builder().module(BILLING).register::<Namesake>().build(&db);
    fails(
        twice,
        ErrorKind::Registry,
        &["RegistryBill at tests/suite/registry.rs:", "Namesake at tests/suite/registry.rs:"],
    );
}

on_all! {
    async fn an_entity_is_read_by_name(db: TestDb) {
        db.run("CREATE TABLE bills (bill_id INTEGER PRIMARY KEY, paid BOOLEAN); INSERT INTO bills VALUES (2, NULL), (1, TRUE)").await;
        let registry = Registry::in_module(&db, BILLING).unwrap();
        let bills = registry.get("registry_bill").unwrap();
        assert_eq!((bills.name(), bills.table(), bills.count().await.unwrap()), ("registry_bill", "bills", 2));
        let columns: Vec<_> = bills.columns().iter().map(|column| (column.name, column.field, column.kind, column.nullable, column.key)).collect();
        assert_eq!(columns, [("bill_id", "id", ValueKind::I64, false, true), ("paid", "paid", ValueKind::Bool, true, false)]);
        let rows: Vec<_> = bills.rows().try_collect().await.unwrap();
        assert_eq!(rows[0].values(), [Value::Int(1), Value::Bool(true)]);
        assert_eq!((rows[1].get("bill_id"), rows[1].get("id"), rows[1].get("x")), (Some(&Value::Int(2)), Some(&Value::Int(2)), None));

        let tx = db.begin().await.unwrap();
        assert!(registry.with_db(&tx).dao::<RegistryBill>().delete(1).await.unwrap());
        assert_eq!(registry.with_db(&tx).get("registry_bill").unwrap().count().await.unwrap(), 1);
        assert_eq!(bills.count().await.unwrap(), 2);
    }
}
