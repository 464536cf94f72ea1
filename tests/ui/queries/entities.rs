use generic_dao::prelude::*;

#[derive(GenericDao)]
#[dao(table = "totals", order_column = "total", view)]
struct Total {
    total: i64,
}

#[derive(Clone, GenericDao)]
#[dao(table = "customers", hooks)]
struct Customer {
    #[dao(id)]
    id: i64,
}

impl Hooks for Customer {}

fn view(totals: Dao<Total>) {
    let _ = totals.filter(Filter::all()).delete();
}

fn hooked(customers: Dao<Customer>) {
    let _ = customers.filter(Filter::all()).delete();
}

fn keyless(totals: Dao<Total>) {
    let _ = totals.query().scroll(20, None);
}

fn main() {}
