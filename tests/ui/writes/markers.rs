use generic_dao::prelude::*;
use generic_dao::{SoftDeleted, Unhooked};

#[derive(GenericDao)]
#[dao(table = "v_totals", order_column = "sum", view)]
struct Total {
    sum: i64,
}

#[derive(Clone, GenericDao)]
#[dao(table = "users", hooks)]
struct User {
    #[dao(id)]
    id: i64,
}

impl Hooks for User {}

impl Keyed for Total {}

impl Writable for Total {
    type New = Self;
}

impl Unhooked for User {}

impl SoftDeleted for User {}

fn main() {}
