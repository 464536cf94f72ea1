//! That relations use the indexes of their keys.

use generic_dao::prelude::*;

use super::shop::{Customer, Invoice, Line};
use super::unlike_keys::{Child, Parent};
use crate::support::{Meter, TestDb};

async fn fill(db: &TestDb) {
    let name = db.pick("'c' || n", "'c' || n", "concat('c', n)");
    db.run(&format!(
        "CREATE TABLE customer (id INTEGER PRIMARY KEY, name {{text}} NOT NULL, country {{text}});
         CREATE TABLE invoice (id INTEGER PRIMARY KEY, customer_id INTEGER NOT NULL, date DATE NOT NULL,
           total NUMERIC(10, 2) NOT NULL);
         CREATE TABLE line (id INTEGER PRIMARY KEY, invoice_id INTEGER NOT NULL, item {{text}} NOT NULL,
           units SMALLINT NOT NULL, price NUMERIC(10, 2) NOT NULL);
         INSERT INTO customer SELECT n, {name}, NULL FROM {};
         INSERT INTO invoice SELECT n, 1 + n % 50000, '2024-01-01', 1 FROM {};
         INSERT INTO line SELECT n, n * 20, {name}, 1, 1 FROM {0};
         CREATE INDEX customer_name ON customer (name);
         CREATE INDEX invoice_customer ON invoice (customer_id, id);
         CREATE INDEX line_invoice ON line (invoice_id);
         CREATE INDEX line_item ON line (item);
         {}",
        db.series(50_000),
        db.series(1_000_000),
        db.pick("", "ANALYZE customer, invoice, line", "ANALYZE TABLE customer, invoice, line"),
    ))
    .await;
}

on_all! {
    async fn text_keys_in_unlike_columns_use_their_indexes(db: TestDb) {
        let [key, referring] = db.pick(
            ["TEXT", ""],
            ["TEXT COLLATE \"C\"", "TEXT"],
            ["VARCHAR(9) COLLATE utf8mb4_bin", "VARCHAR(9) COLLATE utf8mb4_general_ci"],
        );
        let code = db.pick("'c' || n", "'c' || n", "concat('c', n)");
        db.run(&format!(
            "CREATE TABLE parents (code {key} PRIMARY KEY, label INTEGER NOT NULL UNIQUE);
             CREATE TABLE children (id INTEGER PRIMARY KEY, code {referring}, copied INTEGER);
             INSERT INTO parents SELECT {code}, n FROM {0}; INSERT INTO children SELECT n, {code}, NULL FROM {0};
             CREATE INDEX children_code ON children (code); {1}",
            db.series(20_000),
            db.pick("", "ANALYZE parents, children", "ANALYZE TABLE parents, children"),
        ))
        .await;
        let tx = db.begin().await.unwrap();
        let (meter, parents, children) = (Meter::new(&db, &tx).await, tx.dao::<Parent>(), tx.dao::<Child>());
        let label = children.query().select(Child::PARENT.to(Parent::LABEL));
        let family = parents.filter(Parent::LABEL.eq(7)).select((Parent::CHILDREN.count(), Parent::CHILDREN.select(Child::ID)));
        // The first call also asks about the tables.
        label.get(1).await.unwrap();
        assert_eq!(meter.indexed(label.get(7)).await, Some(7));
        assert_eq!(meter.indexed(family.one()).await, (1, vec![7]));
        if db.backend() == generic_dao::Backend::Sqlite {
            let chosen = children.filter(Child::ID.eq(7)).filter(Child::PARENT.to(Parent::CODE).eq("c7"));
            let deleted = children.filter(Child::ID.in_query(chosen.select(Child::ID))).delete();
            assert_eq!(meter.indexed(deleted).await, 1);
        }
    }

    async fn a_path_an_any_and_a_limit_for_each_parent_use_indexes_on_a_million_rows(db: TestDb) {
        fill(&db).await;
        let tx = db.begin().await.unwrap();
        let (meter, customers, invoices) = (Meter::new(&db, &tx).await, tx.dao::<Customer>(), tx.dao::<Invoice>());
        let (_, scan, _) = meter.work(invoices.filter(Invoice::TOTAL.is_in([7.into(), rust_decimal::Decimal::TEN])).count()).await;
        assert!(scan > 200_000, "the meter saw only {scan} units in a full scan");

        // Often enough for PostgreSQL to consider a generic plan.
        for _ in 0..7 {
            let by_path = invoices.filter(Invoice::CUSTOMER.to(Customer::NAME).eq("c777"));
            assert_eq!(meter.indexed(by_path.all()).await.len(), 20);
            let by_match = invoices.filter(Invoice::CUSTOMER.matches(Customer::NAME.eq("c777")));
            assert_eq!(meter.indexed(by_match.page(PageRequest::new(1, 5))).await.total_items, 20);
            let by_child = invoices.filter(Invoice::LINES.any(Line::ITEM.eq("c777")));
            assert_eq!(meter.indexed(by_child.one()).await.id, 15_540);
            let few = customers.filter(Customer::ID.between(100, 109));
            let with_lines = few.clone().filter(Customer::INVOICES.any(Invoice::LINES.any(Filter::all())));
            assert_eq!(meter.indexed(with_lines.select(Customer::ID).all()).await, [101]);
            let latest = Customer::INVOICES.order_by(Invoice::ID.desc()).limit(2).select(Invoice::ID);
            let rows = meter.indexed(few.select((Customer::INVOICES.count(), latest)).all()).await;
            assert_eq!((rows.len(), &rows[0]), (10, &(20, vec![950_099, 900_099])));
        }
    }
}
