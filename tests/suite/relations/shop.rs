//! A small shop whose tables the library did not make.

use chrono::NaiveDate;
use generic_dao::prelude::*;
use rust_decimal::Decimal;

use crate::support::TestDb;

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "customer", no_register, many(invoices = Invoice), one(only_invoice = Invoice))]
pub struct Customer {
    #[dao(id)]
    pub id: i32,
    pub name: String,
    pub country: Option<String>,
}

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "invoice", no_register, many(lines = Line))]
pub struct Invoice {
    #[dao(id)]
    pub id: i64,
    #[dao(references = Customer, relation = customer)]
    pub customer_id: i64,
    pub date: NaiveDate,
    #[dao(precision = 10, scale = 2)]
    pub total: Decimal,
}

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "line", no_register)]
pub struct Line {
    #[dao(id)]
    pub id: i64,
    #[dao(references = Invoice, relation = invoice)]
    pub invoice_id: i64,
    pub item: String,
    pub units: i16,
    #[dao(precision = 10, scale = 2)]
    pub price: Decimal,
}

pub fn money(text: &str) -> Decimal {
    text.parse().unwrap()
}

/// No foreign key stands in the way of an orphan, and MySQL's text is in Latin-1.
pub async fn shop(db: &TestDb) -> (Dao<Customer>, Dao<Invoice>, Dao<Line>) {
    let text = db.pick("NVARCHAR(40)", "VARCHAR(40)", "VARCHAR(40) CHARACTER SET latin1");
    db.run(&format!(
        "CREATE TABLE customer (id INTEGER PRIMARY KEY, name {text} NOT NULL, country {text});
         CREATE TABLE invoice (id INTEGER PRIMARY KEY, customer_id SMALLINT NOT NULL, date DATE NOT NULL,
           total NUMERIC(10, 2) NOT NULL);
         CREATE TABLE line (id INTEGER PRIMARY KEY, invoice_id BIGINT NOT NULL, item {text} NOT NULL,
           units SMALLINT NOT NULL, price NUMERIC(10, 2) NOT NULL);
         INSERT INTO customer VALUES (1, 'Zoë', 'fr'), (2, 'Ada', 'uk'), (3, 'Bo', NULL);
         INSERT INTO invoice VALUES (10, 1, '2024-01-31', 0.30), (11, 2, '2024-02-01', 20), (12, 1, '2025-02-02', 0.70);
         INSERT INTO line VALUES (1, 10, 'nail', 1, 0.10), (2, 10, 'screw', 1, 0.20), (3, 12, 'nail', 7, 0.10)"
    ))
    .await;
    (db.dao(), db.dao(), db.dao())
}
