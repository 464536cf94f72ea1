use generic_dao::Result;
use generic_dao::prelude::*;

#[derive(GenericDao)]
#[dao(table = "customers")]
struct Customer {
    #[dao(id)]
    id: i64,
    email: String,
    age: i32,
}

#[queries]
trait NoEntity {
    async fn count_all(&self) -> Result<u64>;
}

#[queries(Customer)]
trait Generic<T> {}

#[queries(Customer)]
struct NotATrait;

#[derive(GenericDao)]
#[dao(table = "adults", order_column = "age", view)]
struct Adult {
    age: i32,
}

#[queries(Adult)]
trait Writes {
    async fn delete_by_age(&self, age: i32) -> Result<u64>;
}

fn main() {}
