use chrono::{DateTime, Utc};
use generic_dao::GenericDao;

#[derive(GenericDao)]
#[dao(table = "t", view, hooks, new(derive(Debug)))]
struct View {
    #[dao(id)]
    id: i64,
    // The type is wrong too, but the rule has to go anyway.
    #[dao(version)]
    version: String,
    #[dao(updated_at)]
    updated: DateTime<Utc>,
    #[dao(exclusive)]
    default: bool,
}

#[derive(GenericDao)]
#[dao(table = "t")]
struct Conflicts {
    #[dao(id, version)]
    id: i64,
    #[dao(generated, computed)]
    total: i64,
    #[dao(created_at, updated_at)]
    created: DateTime<Utc>,
    #[dao(created_at)]
    created_again: DateTime<Utc>,
    #[dao(skip, column = "cache", unique)]
    cache: String,
    #[dao(file(skip, width = 3))]
    secret: String,
    #[dao(precision = 4, scale = 6)]
    rate: rust_decimal::Decimal,
    #[dao(file(implied_decimal))]
    price: rust_decimal::Decimal,
}

#[derive(GenericDao)]
#[dao(table = "t")]
struct Scopes {
    #[dao(id)]
    id: i64,
    customer_id: i64,
    #[dao(exclusive(per = customerid))]
    billing: bool,
    #[dao(exclusive(per = [shipping, customer_id, customer_id]))]
    shipping: bool,
    #[dao(exclusive(per = "customer_id", require))]
    home: bool,
}

#[derive(GenericDao)]
#[dao(table = "t", new(derive(Debug)))]
struct NoInsertStruct {
    #[dao(id)]
    id: i64,
}

#[derive(GenericDao)]
#[dao(table = "t", new(name = "SameName"))]
struct SameName {
    #[dao(id, generated)]
    id: i64,
}

fn main() {}
