//! A value arrives exactly or fails.

mod foreign_types;
mod reading;
mod round_trip;
mod timestamps;

use generic_dao::prelude::*;

use crate::support::TestDb;

/// Declares an entity for the one column `v` of the table `cells`, and gives its DAO.
macro_rules! cells {
    ($db:expr, $type:ty $(, $($attribute:tt)+)?) => {{
        #[derive(Debug, Clone, PartialEq, GenericDao)]
        #[dao(table = "cells", no_register)]
        struct Cell {
            #[dao(id)]
            id: i64,
            $(#[dao($($attribute)+)])?
            v: $type,
        }
        ($db.dao::<Cell>(), |id: i64, v: $type| Cell { id, v })
    }};
}

/// Reads the first cell as this type.
macro_rules! read {
    ($($declaration:tt)+) => { cells!($($declaration)+).0.get(1).await.map(|cell| cell.v) };
}

/// Writes a value into the first cell as this type, and gives it as stored.
macro_rules! write_back {
    ($value:expr => $($declaration:tt)+) => {{
        let (dao, cell) = cells!($($declaration)+);
        dao.update(&cell(1, $value)).await.map(|cell| cell.v)
    }};
}

use {cells, read, write_back};

/// Makes `cells` anew, with one row.
async fn cell(db: &TestDb, sql_type: &str, literal: &str) -> Db {
    db.run(&format!(
        "DROP TABLE IF EXISTS cells; CREATE TABLE cells (id INTEGER PRIMARY KEY, v {sql_type});
         INSERT INTO cells VALUES (1, {literal})"
    ))
    .await;
    // A new pool, because PostgreSQL keeps the parameter types of a prepared statement.
    db.connect(Db::builder()).await
}
