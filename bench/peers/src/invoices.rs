//! A row with the types that real tables have, read by hand-written sqlx.

use anyhow::Result;
use chrono::{DateTime, NaiveDate, NaiveDateTime, Utc};
use rust_decimal::Decimal;
use sqlx::Row;
use sqlx::mysql::MySqlRow;
use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;
use uuid::Uuid;
use uuid::fmt::Hyphenated;

use crate::Sqlx;

#[derive(Debug, Clone, PartialEq)]
pub struct Invoice {
    pub id: i64,
    pub token: Uuid,
    pub customer: String,
    pub note: Option<String>,
    pub amount: Decimal,
    pub rate: Decimal,
    pub paid: bool,
    pub due: NaiveDate,
    pub issued: NaiveDateTime,
    pub changed: DateTime<Utc>,
}

macro_rules! select {
    ($rest:literal) => {
        concat!(
            "SELECT id, token, customer, note, amount, rate, paid, due, issued, changed FROM invoices ",
            $rest
        )
    };
}

/// By position, which is sqlx's fastest way.
macro_rules! invoice {
    ($row:ident, $token:expr, $decimal:expr) => {
        Ok(Invoice {
            id: $row.try_get(0)?,
            token: $token,
            customer: $row.try_get(2)?,
            note: $row.try_get(3)?,
            amount: $decimal(4)?,
            rate: $decimal(5)?,
            paid: $row.try_get(6)?,
            due: $row.try_get(7)?,
            issued: $row.try_get(8)?,
            changed: $row.try_get(9)?,
        })
    };
}

/// sqlx has no decimal for SQLite. Both columns have at most four places.
fn from_sqlite(row: SqliteRow) -> sqlx::Result<Invoice> {
    let decimal = |at: usize| {
        row.try_get_unchecked(at).map(|number: f64| Decimal::new((number * 1e4).round() as i64, 4))
    };
    invoice!(row, row.try_get::<Hyphenated, _>(1)?.into_uuid(), decimal)
}

fn from_postgres(row: PgRow) -> sqlx::Result<Invoice> {
    invoice!(row, row.try_get(1)?, |at: usize| row.try_get(at))
}

fn from_mariadb(row: MySqlRow) -> sqlx::Result<Invoice> {
    invoice!(row, row.try_get::<Hyphenated, _>(1)?.into_uuid(), |at: usize| row.try_get(at))
}

impl Sqlx {
    pub async fn invoices(&self) -> Result<Vec<Invoice>> {
        let sql = select!("ORDER BY id");
        Ok(match self {
            Self::Sqlite(pool) => sqlx::query(sql).try_map(from_sqlite).fetch_all(pool).await?,
            Self::Postgres(pool) => sqlx::query(sql).try_map(from_postgres).fetch_all(pool).await?,
            Self::MariaDb(pool) => sqlx::query(sql).try_map(from_mariadb).fetch_all(pool).await?,
        })
    }

    pub async fn invoice(&self, id: i64) -> Result<Invoice> {
        let (plain, numbered) = (select!("WHERE id = ?"), select!("WHERE id = $1"));
        Ok(match self {
            Self::Sqlite(pool) => {
                sqlx::query(plain).bind(id).try_map(from_sqlite).fetch_one(pool).await?
            }
            Self::Postgres(pool) => {
                sqlx::query(numbered).bind(id).try_map(from_postgres).fetch_one(pool).await?
            }
            Self::MariaDb(pool) => {
                sqlx::query(plain).bind(id).try_map(from_mariadb).fetch_one(pool).await?
            }
        })
    }
}
