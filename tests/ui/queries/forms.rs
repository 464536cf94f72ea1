use generic_dao::prelude::*;

#[derive(GenericDao)]
#[dao(table = "customers")]
struct Customer {
    #[dao(id)]
    id: i64,
    email: String,
    age: i32,
}

#[derive(DaoFilter)]
#[dao(entity = Customer)]
struct Search {
    emial: Option<String>,
    age: Option<String>,
    id: i64,
    #[dao(field = age, op = ">=")]
    min_age: Option<i32>,
    #[dao(field = "age", op = "le")]
    max_age: Option<i32>,
    #[dao(field = age, op = "contains")]
    digits: Option<String>,
    #[dao(skip, op = "eq")]
    page: u32,
}

#[derive(DaoFilter)]
struct NoEntity {
    age: Option<i32>,
}

fn uses_add_no_errors(customers: Dao<Customer>, form: &Search) {
    let _ = customers.filter(form);
}

fn main() {}
