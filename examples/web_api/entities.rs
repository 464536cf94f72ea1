//! All that the API needs to know of each entity.

use generic_dao::prelude::*;
use serde::{Deserialize, Serialize};

use crate::handlers::Resource;

#[derive(Serialize, Deserialize, GenericDao)]
#[dao(table = "customers", order_column = "name", new(derive(Deserialize)))]
pub struct Customer {
    #[dao(id, generated)]
    id: i64,
    #[dao(len = 80, index)]
    name: String,
    #[dao(len = 200, unique)]
    email: String,
}

#[derive(Deserialize, DaoFilter)]
#[dao(entity = Customer)]
pub struct CustomerSearch {
    #[dao(op = "contains_ignore_case")]
    name: Option<String>,
    email: Option<String>,
}

impl Resource for Customer {
    type Search = CustomerSearch;
    const SORTABLE: &[&str] = &["id", "name"];

    fn id(&self) -> &i64 {
        &self.id
    }
}

/// Its key is text, and of two people who edit it at once the second is told.
#[derive(Serialize, Deserialize, GenericDao)]
#[dao(table = "products", new(derive(Deserialize)))]
pub struct Product {
    #[dao(id, len = 20)]
    sku: String,
    cents: u32,
    #[dao(version)]
    version: i64,
}

#[derive(Deserialize, DaoFilter)]
#[dao(entity = Product)]
pub struct ProductSearch {
    #[dao(field = cents, op = "ge")]
    min_cents: Option<u32>,
    #[dao(field = cents, op = "le")]
    max_cents: Option<u32>,
}

impl Resource for Product {
    type Search = ProductSearch;
    const SORTABLE: &[&str] = &["sku", "cents"];

    fn id(&self) -> &String {
        &self.sku
    }
}

#[derive(Serialize, Deserialize, GenericDao)]
#[dao(table = "orders", order_column = "id desc", new(derive(Deserialize)))]
pub struct Order {
    #[dao(id, generated)]
    id: i64,
    #[dao(references = Customer)]
    customer_id: i64,
    #[dao(references = Product, len = 20)]
    sku: String,
    quantity: u16,
}

#[derive(Deserialize, DaoFilter)]
#[dao(entity = Order)]
pub struct OrderSearch {
    customer_id: Option<i64>,
    sku: Option<String>,
}

impl Resource for Order {
    type Search = OrderSearch;
    const SORTABLE: &[&str] = &["id", "quantity"];

    fn id(&self) -> &i64 {
        &self.id
    }
}
