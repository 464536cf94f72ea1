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

#[queries(Customer)]
trait Finders {
    async fn find_by_age(&self, age: &str) -> Result<Vec<Customer>>;
    async fn find_by_id_in(&self, ids: &[&str]) -> Result<Vec<Customer>>;
    async fn find_by_age_contains(&self, digits: &str) -> Result<Vec<Customer>>;
    async fn find_by_age_is_true(&self) -> Result<Vec<Customer>>;
    async fn find_by_email_and_age_between(&self, email: &str, min: i32) -> Result<Vec<Customer>>;
    async fn count_by_age_is_null(&self, age: i32) -> Result<u64>;
    async fn find_by_id_or_age(&self, age: i32, id: i64) -> Result<Vec<Customer>>;
    async fn count_all(&self, page: PageRequest) -> Result<u64>;
    async fn find_first3(&self, page: PageRequest) -> Result<Page<Customer>>;
    async fn find_all(&self, cursor: Option<&Cursor>) -> Result<Vec<Customer>>;
    async fn find_by_email(&self, email: impl AsRef<str>) -> Result<Customer>;
    async fn find_by_id(&mut self, id: i64) -> Result<Customer>;
}

fn main() {}
