//! An embedded field works wherever a plain one does.

use chrono::{DateTime, Utc};
use generic_dao::prelude::*;
use generic_dao::{Column, DaoExt, ErrorKind, Result};
use rust_decimal::Decimal;
use uuid::Uuid;

use super::create;
use crate::support::{TestDb, fails};
use crate::writing::dialects;

#[derive(Debug, Clone, PartialEq, DaoEmbed)]
struct Place {
    #[dao(precision = 7, scale = 4)]
    latitude: Decimal,
    height: Option<i32>,
}

#[derive(Debug, Clone, PartialEq, DaoEmbed)]
struct Address {
    #[dao(len = 20, file(header = "Street"))]
    street: String,
    #[dao(column = "town", len = 20, index)]
    city: String,
    #[dao(embed, prefix = "")]
    place: Option<Place>,
    #[dao(skip)]
    is_verified: bool,
}

#[derive(Debug, Clone, PartialEq, DaoEmbed)]
struct Audit {
    #[dao(created_at)]
    created_at: DateTime<Utc>,
    #[dao(version)]
    version: i32,
}

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "buyers", no_register, many(orders = Order))]
struct Buyer {
    #[dao(embed)]
    home: Address,
    #[dao(id)]
    id: i64,
}

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "orders", no_register, order_column = ["ship_town", "bill_to.street desc"])]
#[dao(unique(ship_to.city, ship_to.street))]
struct Order {
    #[dao(id, uuid_v7)]
    id: Uuid,
    #[dao(embed, prefix = "ship_")]
    ship_to: Address,
    #[dao(references = Buyer, relation = buyer)]
    buyer_id: i64,
    #[dao(embed)]
    bill_to: Option<Address>,
    #[dao(exclusive(per = ship_to.city))]
    is_urgent: bool,
    #[dao(embed, managed, prefix = "")]
    audit: Audit,
}

#[queries(Order)]
trait Orders {
    async fn find_by_ship_to_city(&self, city: &str) -> Result<Vec<Order>>;
    async fn count_by_bill_to_street_is_null_and_version(&self, version: i32) -> Result<u64>;
    async fn find_by_ship_to_place_latitude_greater_than_order_by_ship_street_desc(
        &self,
        least: Decimal,
    ) -> Result<Vec<Label>>;
}

#[derive(Debug, PartialEq, DaoProjection)]
#[dao(entity = Order)]
struct Label {
    ship_to_street: String,
    #[dao(field = bill_to_city)]
    billed_in: Option<String>,
}

#[derive(Debug, PartialEq, DaoProjection)]
#[dao(entity = Order)]
struct Parcel {
    #[dao(from = Order::SHIP_TO)]
    to: Address,
    #[dao(from = Order::BUYER.to(Buyer::HOME.to(Address::CITY)))]
    from: String,
}

#[derive(DaoFilter)]
#[dao(entity = Order)]
struct Search {
    #[dao(op = "starts_with")]
    ship_to_city: Option<String>,
}

#[derive(Default, DaoPatch)]
#[dao(entity = Order)]
struct OrderPatch {
    bill_to: Option<Option<Address>>,
    #[dao(field = ship_to_street)]
    street: Option<String>,
    version: Option<i32>,
}

#[derive(DaoPatch)]
#[dao(entity = Order)]
struct BillingCity {
    bill_to_city: Option<String>,
}

fn address(street: &str, city: &str) -> Address {
    Address { street: street.into(), city: city.into(), place: None, is_verified: false }
}

fn located(street: &str, city: &str, latitude: i64) -> Address {
    let place = Place { latitude: Decimal::new(latitude * 10_000, 4), height: None };
    Address { place: Some(place), ..address(street, city) }
}

fn new_order(ship_to: Address, bill_to: Option<Address>) -> NewOrder {
    NewOrder { ship_to, buyer_id: 1, bill_to, is_urgent: false }
}

/// The orders, in their default order.
async fn shop(db: &TestDb) -> Vec<Order> {
    create(registry!(db; Buyer, Order)).await;
    db.dao::<Buyer>().insert(&Buyer { home: address("Home", "Graz"), id: 1 }).await.unwrap();
    let new = [
        new_order(located("Elm", "Bern", 46), Some(address("Post", "Basel"))),
        new_order(located("Oak", "Bern", 47), None),
        new_order(address("Ash", "Oslo"), Some(located("Fjord", "Bergen", 60))),
    ];
    let stored = db.dao::<Order>().insert_many_returning(&new).await.unwrap();
    for (stored, new) in stored.iter().zip(&new) {
        assert_eq!((&stored.ship_to, &stored.bill_to), (&new.ship_to, &new.bill_to));
    }
    stored
}

#[test]
fn columns_are_named_by_their_prefixes() {
    let entities = Registry::builder().register::<Order>().entities().unwrap();
    let columns = entities.get("order").unwrap().columns();
    let listed = Vec::from_iter(columns.iter().map(|it| format!("{}:{}", it.field, it.name)));
    let expected = "id:id ship_to.street:ship_street ship_to.city:ship_town \
        ship_to.place.latitude:ship_latitude ship_to.place.height:ship_height buyer_id:buyer_id \
        bill_to.street:bill_to_street bill_to.city:bill_to_town \
        bill_to.place.latitude:bill_to_latitude bill_to.place.height:bill_to_height \
        is_urgent:is_urgent audit.created_at:created_at audit.version:version";
    assert_eq!(listed.join(" "), expected);
    let city: Column<Order, Option<String>> = Order::BILL_TO.to(Address::CITY);
    let latitude: Column<Order, Option<Decimal>> =
        Order::SHIP_TO.to(Address::PLACE).to(Place::LATITUDE);
    assert_eq!([city.name(), latitude.name()], ["bill_to_town", "ship_latitude"]);
    assert_eq!(Order::SHIP_TO.to(Address::PLACE.to(Place::HEIGHT)).name(), "ship_height");
}

on_all! {
    async fn they_are_filtered_sorted_and_selected(db: TestDb) {
        let all = shop(&db).await;
        let orders = db.dao::<Order>();
        assert_eq!(orders.all().await.unwrap(), all);
        let found = async |filter: Filter<Order>| orders.filter(filter).all().await.unwrap();
        assert_eq!(found(Order::SHIP_TO.to(Address::CITY).eq("Oslo")).await, all[2..]);
        assert_eq!(found(Order::BILL_TO.to(Address::CITY).eq(None)).await, all[1..2]);
        assert_eq!(found(Order::BILL_TO.is_null()).await, all[1..2]);
        assert_eq!(found(Order::SHIP_TO.to(Address::PLACE).is_not_null()).await, all[..2]);
        assert_eq!(found(Order::SHIP_TO.eq(&all[1].ship_to)).await, all[1..2]);
        assert_eq!(found(Order::BILL_TO.ne(&all[0].bill_to)).await, all[1..]);
        assert_eq!(orders.filter(Search { ship_to_city: Some("O".into()) }).all().await.unwrap(), all[2..]);

        assert_eq!(orders.find_by_ship_to_city("Bern").await.unwrap(), all[..2]);
        assert_eq!(orders.count_by_bill_to_street_is_null_and_version(1).await.unwrap(), 1);
        let labels = orders.find_by_ship_to_place_latitude_greater_than_order_by_ship_street_desc(45.into());
        let label = |street: &str, city: Option<&str>| Label { ship_to_street: street.into(), billed_in: city.map(Into::into) };
        assert_eq!(labels.await.unwrap(), [label("Oak", None), label("Elm", Some("Basel"))]);

        let sort = Sort::parse("-buyer.home.city,ship_to.street", &["ship_to.street", "buyer.home.city"]).unwrap();
        let billed = orders.query().order_by(sort).select((Order::BILL_TO, Order::BUYER_ID)).all().await.unwrap();
        assert_eq!(billed, [2, 0, 1].map(|at| (all[at].bill_to.clone(), 1)));
        let parcel = orders.query().project::<Parcel>().first().await.unwrap();
        assert_eq!(parcel, Some(Parcel { to: all[0].ship_to.clone(), from: "Graz".into() }));
        let (buyer, own) = db.dao::<Buyer>().query().with(Buyer::ORDERS).one().await.unwrap();
        assert_eq!((buyer.home, own), (address("Home", "Graz"), all.clone()));

        let first = orders.query().scroll(1, None).await.unwrap();
        assert_eq!(orders.query().scroll(5, first.next.as_ref()).await.unwrap().items, all[1..]);
        assert_eq!(orders.sql("SELECT * FROM orders WHERE ship_town = 'Oslo'").all().await.unwrap(), all[2..]);
    }

    async fn they_are_written_and_named_in_errors(db: TestDb) {
        let all = shop(&db).await;
        let orders = db.dao::<Order>();
        let moved = Order { bill_to: None, is_urgent: true, ..all[0].clone() };
        let stored = orders.update(&moved).await.unwrap();
        assert_eq!((&stored.bill_to, stored.audit.version), (&None, 2));
        assert_eq!(fails(orders.update(&moved).await, ErrorKind::StaleVersion, &[]).fields(), ["audit.version"]);

        let of = |order: &Order| orders.filter(Order::ID.eq(order.id));
        of(&all[1]).update([Order::IS_URGENT.set(true)]).await.unwrap();
        of(&all[2]).update(Order::BILL_TO.set(&None).into_iter().chain([Order::IS_URGENT.set(true)])).await.unwrap();
        let flags = orders.query().order_by(Order::ID.asc()).select((Order::IS_URGENT, Order::BILL_TO)).all().await.unwrap();
        assert_eq!(flags, [(false, None), (true, None), (true, None)]);

        let taken = fails(orders.insert(&new_order(address("Elm", "Bern"), None)).await, ErrorKind::UniqueViolation, &[]);
        let mut fields = taken.fields().to_vec();
        fields.sort();
        assert_eq!(fields, ["ship_to.city", "ship_to.street"]);
        let long = orders.insert(&new_order(address("A", "B"), Some(address(&"x".repeat(21), "C")))).await;
        assert_eq!(fails(long, ErrorKind::Value, &["Order.bill_to.street", "`bill_to_street`"]).fields(), ["bill_to.street"]);

        let again = NewOrder { is_urgent: false, ..new_order(located("Oak", "Bern", 1), None) };
        let key = (Order::SHIP_TO.to(Address::CITY), Order::SHIP_TO.to(Address::STREET));
        let upserted = orders.upsert_by_columns(key, &again).await.unwrap();
        assert_eq!((upserted.id, upserted.ship_to), (all[1].id, again.ship_to));
    }

    async fn they_are_patched_whole_or_in_part(db: TestDb) {
        let all = shop(&db).await;
        let (orders, id) = (db.dao::<Order>(), all[1].id);
        let half = orders.patch(id, &BillingCity { bill_to_city: Some("Rome".into()) }).await;
        fails(half, ErrorKind::Value, &["bill_to.street", "neither whole nor `None`"]);
        assert_eq!(orders.get(id).await.unwrap(), all[1]);

        let bill_to = Some(address("Via", "Pisa"));
        let patch = OrderPatch { bill_to: Some(bill_to.clone()), street: Some("Yew".into()), version: Some(1) };
        let patched = orders.patch(id, &patch).await.unwrap();
        assert_eq!((patched.ship_to, patched.bill_to), (located("Yew", "Bern", 47), bill_to));
        fails(orders.patch(id, &patch).await, ErrorKind::StaleVersion, &[]);
        let patched = orders.patch(id, &BillingCity { bill_to_city: Some("Rome".into()) }).await.unwrap();
        assert_eq!(patched.bill_to, Some(address("Via", "Rome")));
        let cleared = OrderPatch { bill_to: Some(None), ..OrderPatch::default() };
        assert_eq!(orders.patch(id, &cleared).await.unwrap().bill_to, None);
    }

    async fn half_of_an_optional_struct_is_an_error(db: TestDb) {
        let all = shop(&db).await;
        db.run("UPDATE orders SET bill_to_town = NULL").await;
        let error = fails(db.dao::<Order>().get(all[0].id).await, ErrorKind::Value, &["Order.bill_to.city", "`street`"]);
        assert_eq!(error.fields(), ["bill_to.city"]);
        assert_eq!(db.dao::<Order>().get(all[1].id).await.unwrap(), all[1]);
    }

    async fn they_are_exported_and_imported(db: TestDb) {
        let all = shop(&db).await;
        let (registry, folder) = (registry!(db; Buyer, Order), db.folder().join("out"));
        registry.export(&folder).await.unwrap();
        let text = std::fs::read_to_string(folder.join("order.csv")).unwrap();
        assert!(text.starts_with("id,ship_Street,ship_town,ship_latitude,ship_height,buyer_id,bill_to_Street,"), "{text}");
        db.run("DELETE FROM orders; DELETE FROM buyers").await;
        registry.import(&folder).await.unwrap();
        assert_eq!(db.dao::<Order>().all().await.unwrap(), all);
        assert!(registry.diagram().contains("text bill_to_city"));
    }

    async fn the_library_makes_keys_that_sort_by_time(db: TestDb) {
        let mut made = Vec::from_iter(shop(&db).await.iter().map(|order| order.id));
        for (number, db) in dialects(&db).await.into_iter().enumerate() {
            let (orders, city) = (db.dao::<Order>(), format!("City {number}"));
            made.push(orders.insert(&new_order(address("one", &city), None)).await.unwrap().id);
            let many = Vec::from_iter((0..200).map(|at| new_order(address(&format!("{at:03}"), &city), None)));
            orders.insert_many(&many).await.unwrap();
            let street = Order::SHIP_TO.to(Address::STREET);
            let of_batch = orders.filter(Order::SHIP_TO.to(Address::CITY).eq(&city).and(street.ne("one")));
            made.extend(of_batch.order_by(street.asc()).select(Order::ID).all().await.unwrap());
        }
        assert!(made.is_sorted_by(|earlier, later| earlier < later));
        assert!(made.iter().all(|id| id.get_version_num() == 7));
        let orders = db.dao::<Order>();
        let copy = Order { id: Uuid::from_u128(7), ship_to: address("a", "b"), ..orders.get(made[0]).await.unwrap() };
        assert_eq!(orders.upsert(&copy).await.unwrap().id, copy.id);
    }
}
