//! A small library's tables.

use chrono::NaiveDate;
use generic_dao::GenericDao;
use rust_decimal::Decimal;

#[derive(Debug, GenericDao)]
#[dao(table = "authors")]
pub struct Author {
    #[dao(id, generated)]
    pub id: i64,
    #[dao(unique, len = 80)]
    pub name: String,
}

#[derive(Debug, GenericDao)]
#[dao(table = "books")]
pub struct Book {
    #[dao(id, generated)]
    pub id: i64,
    #[dao(references = Author)]
    pub author_id: i64,
    pub title: String,
    #[dao(precision = 8, scale = 2)]
    pub price: Decimal,
    #[dao(index)]
    pub published: Option<NaiveDate>,
}
