use chrono::{DateTime, NaiveDate, Utc};
use generic_dao::GenericDao;

type MaybeId = Option<i64>;
type Decimal = f64;

#[derive(GenericDao)]
#[dao(table = "t")]
struct Rules {
    #[dao(id)]
    id: MaybeId,
    #[dao(version)]
    version: Option<i32>,
    #[dao(created_at)]
    created: NaiveDate,
    #[dao(updated_at)]
    updated: String,
    #[dao(deleted_at)]
    deleted: DateTime<Utc>,
    #[dao(exclusive)]
    default: Option<bool>,
    #[dao(len = 10)]
    age: i32,
    #[dao(precision = 10, scale = 2)]
    price: Decimal,
    #[dao(scale = 2)]
    cents: i64,
    #[dao(file(format = "%d.%m.%Y"))]
    day: String,
}

#[derive(GenericDao)]
#[dao(table = "t", order_column = "document desc")]
struct Unsortable {
    #[dao(id)]
    path: Vec<i32>,
    document: serde_json::Value,
    tags: Vec<String>,
    #[dao(exclusive(per = tags))]
    default: bool,
}

fn main() {}
