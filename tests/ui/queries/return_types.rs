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

struct Card {
    email: String,
}

#[queries(Customer)]
trait Finders {
    async fn find_by_age(&self, age: i32) -> Vec<Customer>;
    async fn find_by_email(&self, email: &str) -> Result<Option<Card>>;
    async fn find_all(&self, page: PageRequest) -> Result<Vec<Customer>>;
    fn find_by_id(&self, id: i64) -> Result<Customer>;
    async fn count_all(&self) -> Result<usize>;
    fn exists_by_id(&self, id: i64) -> Result<bool>;
    #[sql("SELECT email FROM customers")]
    async fn cards(&self) -> Result<Vec<Card>>;
}

fn main() {}
