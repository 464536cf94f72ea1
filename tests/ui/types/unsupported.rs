use generic_dao::GenericDao;

struct Address;
struct Code;
struct Counter;
struct Cache;

#[derive(GenericDao)]
#[dao(table = "t", order_column = "address")]
struct Customer {
    #[dao(id, generated)]
    id: Code,
    #[dao(len = 10)]
    address: Option<Address>,
    #[dao(version)]
    version: Counter,
    big: u128,
    nested: Vec<Vec<i32>>,
    #[dao(skip)]
    cache: Cache,
}

#[derive(GenericDao)]
#[dao(table = "t")]
struct Order {
    #[dao(id)]
    id: i64,
    #[dao(references = Customer)]
    customer: i64,
}

fn main() {
    let _ = Customer::ADDRESS.name();
}
