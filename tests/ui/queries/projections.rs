use generic_dao::prelude::*;

#[derive(GenericDao)]
#[dao(table = "customers")]
struct Customer {
    #[dao(id)]
    id: i64,
    email: String,
    age: i32,
}

#[derive(DaoProjection)]
#[dao(entity = Customer, rename_all = "camelCase")]
struct Card {
    emial: String,
    age: i64,
    #[dao(column = "email")]
    email: String,
    #[dao(skip, field = id)]
    key: i64,
}

#[derive(DaoProjection)]
struct Total {
    #[dao(field = age)]
    years: i32,
    rows: usize,
}

#[derive(DaoProjection)]
#[dao(entity = "Customer")]
struct Quoted {
    id: i64,
}

#[derive(DaoProjection)]
#[dao(entity = Customer)]
struct Pair(i64, String);

#[derive(DaoProjection)]
struct Empty {}

fn uses_add_no_errors(customers: Dao<Customer>) {
    let _ = (customers.query().project::<Card>(), customers.query().project::<Pair>());
}

fn main() {}
