//! Inserts, updates, upserts and deletes, of one row and of many.

mod batches;
mod constraints;
mod foreseen;
mod keys;
mod races;
mod single;
mod skipped;
mod tables;

use generic_dao::prelude::*;
use generic_dao::{Backend, Dialect};

use crate::support::TestDb;

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "users", no_register)]
pub struct User {
    #[dao(id, generated)]
    pub id: i64,
    #[dao(column = "mail")]
    pub email: String,
    pub age: Option<i32>,
}

pub fn new_user(email: impl ToString) -> NewUser {
    NewUser { email: email.to_string(), age: None }
}

pub async fn users(db: &TestDb) -> Dao<User> {
    db.run(
        "CREATE TABLE users (id {id}, mail {text} NOT NULL UNIQUE, age INTEGER CHECK (age >= 0))",
    )
    .await;
    db.dao()
}

/// The database's own dialect and, on MariaDB, also the statements that MySQL 8 gets.
pub async fn dialects(db: &TestDb) -> Vec<Db> {
    let mut all = vec![Db::clone(db)];
    if db.backend() == Backend::MySql {
        all.push(db.connect(Db::builder().dialect(Dialect::MySql)).await);
    }
    all
}
