//! All that the API needs to know of each entity.

use generic_dao::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::handlers::Resource;

#[derive(Serialize, Deserialize, ToSchema, GenericDao)]
#[dao(table = "customers", order_column = "name", new(derive(Deserialize, ToSchema)))]
pub struct Customer {
    #[dao(id, generated)]
    id: i64,
    #[dao(len = 80, index)]
    name: String,
    #[dao(len = 200, unique)]
    email: String,
    #[dao(len = 30)]
    phone: Option<String>,
}

#[derive(Deserialize, IntoParams, DaoFilter)]
#[dao(entity = Customer)]
pub struct CustomerSearch {
    #[dao(op = "contains_ignore_case")]
    name: Option<String>,
    email: Option<String>,
}

#[derive(Deserialize, ToSchema, DaoPatch)]
#[dao(entity = Customer)]
pub struct CustomerPatch {
    name: Option<String>,
    email: Option<String>,
    /// `null` removes it.
    #[serde(default, deserialize_with = "generic_dao::nullable")]
    phone: Option<Option<String>>,
}

impl Resource for Customer {
    type Patch = CustomerPatch;
    type Search = CustomerSearch;
    const SORTABLE: &[&str] = &["id", "name"];

    fn id(&self) -> &i64 {
        &self.id
    }
}

/// Its key is text, and of two people who edit it at once the second is told.
#[derive(Serialize, Deserialize, ToSchema, GenericDao)]
#[dao(table = "products", new(derive(Deserialize, ToSchema)))]
pub struct Product {
    #[dao(id, len = 20)]
    sku: String,
    cents: u32,
    #[dao(version)]
    version: i64,
}

#[derive(Deserialize, IntoParams, DaoFilter)]
#[dao(entity = Product)]
pub struct ProductSearch {
    #[dao(field = cents, op = "ge")]
    min_cents: Option<u32>,
    #[dao(field = cents, op = "le")]
    max_cents: Option<u32>,
}

#[derive(Deserialize, ToSchema, DaoPatch)]
#[dao(entity = Product)]
pub struct ProductPatch {
    cents: Option<u32>,
    /// The version that was read. Without it, the last writer wins.
    version: Option<i64>,
}

impl Resource for Product {
    type Patch = ProductPatch;
    type Search = ProductSearch;
    const SORTABLE: &[&str] = &["sku", "cents"];

    fn id(&self) -> &String {
        &self.sku
    }
}

#[derive(Serialize, Deserialize, ToSchema, GenericDao)]
#[dao(table = "orders", order_column = "id desc", new(derive(Deserialize, ToSchema)))]
pub struct Order {
    #[dao(id, generated)]
    id: i64,
    #[dao(references = Customer)]
    customer_id: i64,
    #[dao(references = Product, len = 20)]
    sku: String,
    quantity: u16,
}

#[derive(Deserialize, IntoParams, DaoFilter)]
#[dao(entity = Order)]
pub struct OrderSearch {
    customer_id: Option<i64>,
    sku: Option<String>,
}

#[derive(Deserialize, ToSchema, DaoPatch)]
#[dao(entity = Order)]
pub struct OrderPatch {
    quantity: Option<u16>,
}

impl Resource for Order {
    type Patch = OrderPatch;
    type Search = OrderSearch;
    const SORTABLE: &[&str] = &["id", "quantity"];

    fn id(&self) -> &i64 {
        &self.id
    }
}
