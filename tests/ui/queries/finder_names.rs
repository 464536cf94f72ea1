use generic_dao::Result;
use generic_dao::prelude::*;

#[derive(GenericDao)]
#[dao(table = "customers")]
struct Customer {
    #[dao(id)]
    id: i64,
    email: String,
    age: i32,
    opt_in: bool,
}

#[queries(Customer)]
trait Finders {
    async fn find_by_emial(&self, email: &str) -> Result<Option<Customer>>;
    async fn find_all_order_by_agee_desc(&self) -> Result<Vec<Customer>>;
    async fn find_by_country(&self, country: &str) -> Result<Vec<Customer>>;
    async fn find_by_opt_in(&self, wanted: bool) -> Result<Vec<Customer>>;
    async fn get_by_email(&self, email: &str) -> Result<Customer>;
    async fn delete_inactive(&self) -> Result<u64>;
    async fn find_by_age_and(&self, age: i32) -> Result<Vec<Customer>>;
    async fn find_by_2(&self, age: i32) -> Result<Vec<Customer>>;
    async fn find_first0(&self) -> Result<Vec<Customer>>;
    async fn count_all_order_by_age(&self) -> Result<u64>;
    async fn find_by_email_like_ignore_case(&self, pattern: &str) -> Result<Vec<Customer>>;
}

async fn uses_add_no_errors(customers: Dao<Customer>) -> Result<u64> {
    customers.find_by_emial("a").await?;
    customers.delete_inactive().await
}

fn main() {}
