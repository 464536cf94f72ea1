use generic_dao::GenericDao;

#[derive(GenericDao)]
#[dao(table = "t")]
#[dao(order_column = ["CUST_IDD", "name descending", "cache", "age, name", "rank", "age", "age desc"])]
struct Items {
    #[dao(column = "CUST_ID")]
    id: i64,
    name: String,
    age: i32,
    #[dao(skip)]
    cache: String,
}

#[derive(GenericDao)]
#[dao(table = "t", order_column = [])]
struct EmptyList {
    name: String,
}

#[derive(GenericDao)]
#[dao(table = "t", view)]
struct NoOrder {
    name: String,
}

// The order is not a second mistake.
#[derive(GenericDao)]
#[dao(table = "t", rename_all = "pascal_case", order_column = "FirstName")]
struct MisspeltRule {
    first_name: String,
}

fn main() {}
