use generic_dao::prelude::*;

#[derive(GenericDao)]
#[dao(table = "customers")]
struct Customer {
    #[dao(id)]
    id: i64,
    name: String,
    age: Option<i32>,
}

fn comparison() {
    let _ = Customer::AGE.gt("thirty");
}

fn list() {
    let _ = Customer::ID.is_in(["one"]);
}

fn assignment() {
    let _ = Customer::NAME.set(true);
}

fn text_operator() {
    let _ = Customer::AGE.contains("3");
}

fn sum(customers: Dao<Customer>) {
    let _ = customers.query().sum(Customer::NAME);
}

fn subquery(customers: Dao<Customer>) {
    let _ = Customer::ID.in_query(customers.query().select(Customer::NAME));
}

fn main() {}
