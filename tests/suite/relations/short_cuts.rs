//! The faster ways to sort related rows, to group and to read, against the plain ones.

use futures_util::TryStreamExt;
use generic_dao::prelude::*;
use generic_dao::{ErrorKind, expr};
use rust_decimal::Decimal;

use super::shop::{Invoice, money, shop};
use crate::support::{TestDb, fails, result_and_statements};

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "racks", no_register, many(items = Item))]
struct Rack {
    #[dao(id)]
    id: i64,
}

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "items", no_register)]
struct Item {
    #[dao(id)]
    id: i64,
    #[dao(references = Rack)]
    rack_id: i64,
    place: i64,
    label: String,
}

/// The rows are stored in another order than that of any column.
async fn racks(db: &TestDb, items: u32) -> Dao<Rack> {
    db.run(&format!(
        "CREATE TABLE racks (id BIGINT PRIMARY KEY);
         CREATE TABLE items (id BIGINT NOT NULL, rack_id BIGINT NOT NULL, place BIGINT NOT NULL, label {{text}});
         INSERT INTO racks VALUES (1), (2), (3), (4);
         INSERT INTO items SELECT n * 7919 % 10007, 1 + n % 3, n * 31 % 7, 'some label' FROM {};
         INSERT INTO items VALUES (-1, 1, 9223372036854775807, 'last'), (-2, 1, -9223372036854775807 - 1, 'first')",
        db.series(items)
    ))
    .await;
    db.dao()
}

/// The items of each rack, by a query that the database sorts.
async fn sorted_there(db: &Db, order: Sort<Item>) -> Vec<Vec<Item>> {
    let racks = db.dao::<Rack>().all().await.unwrap();
    db.dao::<Item>().query().order_by(order).load_children(&racks, Item::RACK_ID).await.unwrap()
}

on_all! {
    async fn a_range_of_integers_has_the_rows_of_its_two_bounds(db: TestDb) {
        let (_, invoices, _) = shop(&db).await;
        let ids = async |filter: Filter<Invoice>| invoices.filter(filter).select(Invoice::ID).all().await.unwrap();
        let bounds = [-1, 0, 1, 2, 10, 12, i64::MAX];
        for (low, high) in bounds.into_iter().flat_map(|low| bounds.map(|high| (low, high))) {
            for column in [Invoice::ID, Invoice::CUSTOMER_ID] {
                let (range, apart) = (column.between(low, high), column.le(high).and(column.ge(low)));
                assert_eq!(ids(range.clone()).await, ids(apart.clone()).await, "{low} to {high}");
                let among = |filter: Filter<Invoice>| !Invoice::ID.ne(11).and(filter).and(Invoice::ID.gt(0));
                assert_eq!(ids(among(range)).await, ids(among(apart)).await, "{low} to {high}");
            }
        }
    }

    async fn related_rows_are_sorted_by_integers_as_the_database_sorts_them(db: TestDb) {
        let racks = racks(&db, 300).await;
        for order in [Item::ID.asc(), Item::ID.desc(), Item::PLACE.desc(), Item::PLACE.asc().then(Item::ID.desc())] {
            let query = racks.query().select(Rack::ITEMS.order_by(order.clone()));
            let (items, sent) = result_and_statements(query.all()).await;
            assert_eq!(items, sorted_there(&db, order).await);
            let of_items = Vec::from_iter(sent.iter().filter(|sql| sql.contains("items")));
            assert!(matches!(of_items[..], [sql] if !sql.contains("ORDER BY")), "{sent:#?}");
        }
    }

    async fn related_rows_whose_integers_are_stored_otherwise_are_sorted_by_the_database(db: TestDb) {
        let racks = racks(&db, 300).await;
        let query = racks.query().select(Rack::ITEMS.order_by(Item::PLACE.desc()));
        db.dao::<Item>().get(-1).await.unwrap();
        // On another pool, so that the first goes by what it remembers.
        let change = db.pick(
            "DROP TABLE items; CREATE TABLE items (id BIGINT, rack_id BIGINT, place TEXT, label TEXT)",
            "DELETE FROM items; ALTER TABLE items ALTER place TYPE TEXT",
            "DELETE FROM items; ALTER TABLE items MODIFY place VARCHAR(30)",
        );
        let rows = "INSERT INTO items VALUES (1, 1, '10', 'a'), (2, 1, '9', 'b'), (3, 1, '100', 'c')";
        let other = db.connect(Db::builder()).await;
        other.execute_script(format!("{change}; {rows}")).await.unwrap();
        let (items, sent) = result_and_statements(query.all()).await;
        assert_eq!(sent.iter().filter(|sql| sql.contains("items")).count(), 2, "{sent:#?}");
        assert_eq!(Vec::from_iter(items[0].iter().map(|item| item.place)), [9, 100, 10]);
        assert_eq!(items, sorted_there(&other, Item::PLACE.desc()).await);
    }

    async fn scrolling_back_keeps_each_row_with_its_related_ones(db: TestDb) {
        let query = racks(&db, 9).await.query().with(Rack::ITEMS);
        let first = query.scroll(3, None).await.unwrap();
        let second = query.scroll(3, first.next.as_ref()).await.unwrap();
        let back = query.scroll(3, second.previous.as_ref()).await.unwrap();
        assert_eq!(back.items, query.limit(3).all().await.unwrap());
    }

    async fn a_list_that_comes_in_many_batches_is_whole_or_fails(db: TestDb) {
        racks(&db, 1500).await;
        let one = db.connect(Db::builder().max_connections(1)).await;
        let items = one.dao::<Item>().query();
        let streamed: Vec<_> = items.stream().try_collect().await.unwrap();
        assert_eq!((streamed.len(), &items.all().await.unwrap()), (1502, &streamed));

        db.run("UPDATE items SET label = NULL WHERE id = -1").await;
        fails(items.all().await, ErrorKind::Value, &["Item.label", "id = -1"]);
        assert_eq!(items.count().await.unwrap(), 1502);
        let tx = one.begin().await.unwrap();
        fails(tx.dao::<Item>().all().await, ErrorKind::Value, &["Item.label", "id = -1"]);
        assert_eq!(tx.dao::<Item>().filter(Item::ID.ne(-1)).all().await.unwrap().len(), 1501);
        tx.commit().await.unwrap();
    }
}

macro_rules! sales {
    ($name:ident $(, $view:ident)?) => {
        #[derive(GenericDao)]
        #[dao(table = "sales", no_register $(, $view)?)]
        struct $name {
            #[dao(id)]
            id: i64,
            city: Option<String>,
            clerk: String,
            units: Option<i64>,
            #[dao(scale = 2)]
            price: Decimal,
        }
    };
}

sales!(Sale);
// A view is grouped in one step.
sales!(Viewed, view);

on! { [sqlite]
    async fn groups_of_stored_text_are_merged_by_what_it_reads_as(db: TestDb) {
        db.run(
            "CREATE TABLE sales (id INTEGER PRIMARY KEY, city TEXT, clerk TEXT COLLATE NOCASE, units INTEGER, price TEXT);
             INSERT INTO sales (city, clerk, units, price) VALUES
               ('Oslo', 'ada', 9223372036854775807, '9.5'), ('Oslo', 'ADA', 5, '0.25'), (NULL, 'bo', NULL, '1'),
               (CAST('Oslo' AS BLOB), CAST('Ada' AS BLOB), -9, '10.00'), ('oslo', 'bo', 2, '3'), ('Oslo', 'bo', NULL, '4')",
        )
        .await;
        macro_rules! report {
            ($sale:ident) => {{
                let (sales, units, price) = (db.dao::<$sale>().query(), $sale::UNITS, $sale::PRICE);
                let counts = (expr::count(), units.count(), expr::count().filter(units.lt(3)));
                let figures = (counts, units.sum(), units.min(), price.sum(), price.max());
                let cities = sales.group_by($sale::CITY).aggregate(figures);
                let (all, sent) = result_and_statements(cities.all()).await;
                let busiest = cities.having(expr::count().gt(3)).order_by(price.sum().desc()).all();
                let pairs = sales.group_by(($sale::CITY, $sale::CLERK)).aggregate(expr::count()).all();
                let pairs = pairs.await.unwrap().into_iter().map(|((city, clerk), rows)| (city, clerk.to_lowercase(), rows));
                let distinct = sales.select($sale::CITY).distinct().all().await.unwrap();
                (sent[0].matches("GROUP BY").count(), (all, busiest.await.unwrap(), Vec::from_iter(pairs), distinct))
            }};
        }
        let ((steps, merged), (plain_steps, plain)) = (report!(Sale), report!(Viewed));
        assert_eq!((steps, plain_steps), (2, 1));
        assert_eq!(merged, plain);
        let oslo = ((4, 3, 1), i64::MAX - 4, Some(-9), money("23.75"), Some(money("10")));
        assert_eq!(merged.1, [(Some("Oslo".into()), oslo)]);
        assert_eq!(merged.2[1], (Some("Oslo".into()), "ada".into(), 3));
    }
}
