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
trait Statements {
    #[sql("SELECT * FROM customers WHERE age > :agee")]
    async fn misspelt(&self, age: i32) -> Result<Vec<Customer>>;
    #[sql("SELECT * FROM customers WHERE age > :age")]
    async fn unbound(&self) -> Result<Vec<Customer>>;
    #[sql("SELECT * FROM customers WHERE email = ':email'")]
    async fn unused(&self, email: &str) -> Result<Vec<Customer>>;
    #[sql("SELECT * FROM customers WHERE age > ?")]
    async fn positional(&self, age: i32) -> Result<Vec<Customer>>;
    #[sql("DELETE FROM orders; DELETE FROM customers")]
    async fn several(&self) -> Result<()>;
    #[sql("SELECT * FROM customers LIMIT :rows")]
    async fn unsupported(&self, rows: usize) -> Result<Vec<Customer>>;
    #[sql = "SELECT * FROM customers"]
    async fn malformed(&self) -> Result<Vec<Customer>>;
}

async fn built_at_run_time(db: &Db, table: &str) -> Result<u64> {
    db.sql(format!("DELETE FROM {table}")).execute().await
}

async fn read_into_nothing(db: &Db) {
    let _rows = db.sql("SELECT 1").all::<usize>();
}

fn main() {}
