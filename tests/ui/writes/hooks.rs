use generic_dao::prelude::*;

#[derive(Clone, GenericDao)]
#[dao(table = "users", hooks)]
struct WithoutImpl {
    #[dao(id)]
    id: i64,
}

#[derive(Clone, GenericDao)]
#[dao(table = "users", order_column = "id", hooks)]
struct WithoutKey {
    id: i64,
}

#[derive(Clone, GenericDao)]
#[dao(table = "users")]
struct WithoutAttribute {
    #[dao(id)]
    id: i64,
}

impl Hooks for WithoutKey {}
impl Hooks for WithoutAttribute {}

fn main() {}
