use generic_dao::prelude::*;

#[derive(DaoEmbed)]
struct Address {
    city: String,
}

#[derive(DaoEmbed)]
struct Loose {
    note: Option<String>,
}

#[derive(DaoEmbed)]
struct Audit {
    #[dao(version)]
    version: i32,
}

#[derive(DaoEmbed)]
struct Keyed {
    #[dao(id)]
    id: i64,
}

#[derive(DaoEmbed)]
#[dao(table = "pairs")]
struct WithTable {
    left: i64,
}

#[derive(DaoEmbed)]
struct Pair(i64, i64);

struct Plain;

#[derive(GenericDao)]
#[dao(table = "a")]
struct NotEmbeddable {
    #[dao(embed)]
    plain: Plain,
    #[dao(id)]
    id: i64,
}

#[derive(GenericDao)]
#[dao(table = "b", index(home.ctiy), unique(work))]
struct Misplaced {
    #[dao(id, prefix = "x_")]
    id: i64,
    #[dao(embed, len = 20)]
    home: Address,
    #[dao(embed, prefix = "home_")]
    work: Address,
    #[dao(embed)]
    loose: Option<Loose>,
    #[dao(embed)]
    pair: Pair,
}

#[derive(GenericDao)]
#[dao(table = "c")]
struct Ruled {
    #[dao(id)]
    id: i64,
    #[dao(embed)]
    unmarked: Audit,
    #[dao(embed, managed)]
    address: Address,
}

#[derive(GenericDao)]
#[dao(table = "d")]
struct Twice {
    #[dao(id)]
    id: i64,
    #[dao(version)]
    revision: i32,
    #[dao(embed, managed)]
    audit: Audit,
}

#[derive(GenericDao)]
#[dao(table = "orders")]
struct Order {
    #[dao(id)]
    id: i64,
    #[dao(embed)]
    ship_to: Address,
}

#[queries(Order)]
trait Orders {
    async fn find_by_ship_to(&self, address: Address) -> generic_dao::Result<Vec<Order>>;
    async fn find_by_ship_to_city(&self, city: i64) -> generic_dao::Result<Vec<Order>>;
}

fn main() {
    let _ = Order::SHIP_TO.to(Loose::NOTE);
}
