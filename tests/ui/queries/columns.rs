use generic_dao::prelude::*;

#[derive(GenericDao)]
#[dao(table = "customers")]
struct Customer {
    #[dao(id)]
    id: i64,
    age: Option<i32>,
}

#[derive(GenericDao)]
#[dao(table = "orders")]
struct Order {
    #[dao(id)]
    id: i64,
}

fn filter(customers: Dao<Customer>) {
    let _ = customers.filter(Order::ID.eq(1));
}

fn combination() {
    let _ = Customer::ID.eq(1).and(Order::ID.eq(1));
}

fn order(customers: Dao<Customer>) {
    let _ = customers.query().order_by(Order::ID.asc());
}

fn selection(customers: Dao<Customer>) {
    let _ = customers.query().select((Customer::AGE, Order::ID));
}

fn aggregate(customers: Dao<Customer>) {
    let _ = customers.query().sum(Order::ID);
}

fn assignment(customers: Dao<Customer>) {
    let _ = customers.query().update([Order::ID.set(1)]);
}

fn main() {}
