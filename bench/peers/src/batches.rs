//! Updating and upserting many people, by the fastest SQL that each database has for it.

use anyhow::Result;
use sqlx::{MySql, QueryBuilder, Sqlite};

use crate::{Person, Sqlx};

const INSERT: &str = "INSERT INTO people (id, name, email, score, age) ";
const ON_CONFLICT: &str = " ON CONFLICT (id) DO UPDATE SET name = excluded.name, \
    email = excluded.email, score = excluded.score, age = excluded.age";
const ON_DUPLICATE: &str = " ON DUPLICATE KEY UPDATE name = VALUES(name), \
    email = VALUES(email), score = VALUES(score), age = VALUES(age)";
const UNNEST: &str = "UNNEST($1::int8[], $2::text[], $3::text[], $4::float8[], $5::int4[])";
const GIVEN: &str = "given (id, name, email, score, age)";
const SET: &str =
    "SET name = given.name, email = given.email, score = given.score, age = given.age";

/// One transaction of statements that each have a list of `VALUES` between two texts.
macro_rules! with_values {
    ($db:ty, $pool:expr, $chunks:expr, $around:expr) => {{
        let ((before, after), mut transaction) = ($around, $pool.begin().await?);
        for chunk in $chunks {
            let mut sql = QueryBuilder::<$db>::new(&*before);
            sql.push_values(chunk, |mut row, person| {
                row.push_bind(person.id).push_bind(&person.name).push_bind(&person.email);
                row.push_bind(person.score).push_bind(person.age);
            });
            sql.push(&after).build().execute(&mut *transaction).await?;
        }
        transaction.commit().await?;
    }};
}

impl Sqlx {
    /// Writes the rows in one transaction, `size` at a time.
    pub async fn write_people(&self, rows: &[Person], upsert: bool, size: usize) -> Result<()> {
        let chunks = rows.chunks(size);
        match self {
            Self::Sqlite(pool) => {
                let around = match upsert {
                    true => (INSERT.to_owned(), ON_CONFLICT.to_owned()),
                    false => (
                        format!("WITH {GIVEN} AS ("),
                        format!(") UPDATE people {SET} FROM given WHERE people.id = given.id"),
                    ),
                };
                with_values!(Sqlite, pool, chunks, around);
            }
            Self::MariaDb(pool) if upsert => {
                with_values!(MySql, pool, chunks, (INSERT.to_owned(), ON_DUPLICATE));
            }
            Self::MariaDb(pool) => {
                let mut transaction = pool.begin().await?;
                for chunk in chunks {
                    let mut sql = QueryBuilder::<MySql>::new("UPDATE people JOIN (");
                    for (position, person) in chunk.iter().enumerate() {
                        sql.push(if position == 0 { "SELECT " } else { " UNION ALL SELECT " });
                        sql.push_bind(person.id).push(" id, ").push_bind(&person.name).push(" n, ");
                        sql.push_bind(&person.email).push(" e, ").push_bind(person.score);
                        sql.push(" s, ").push_bind(person.age).push(" a");
                    }
                    sql.push(") given USING (id) SET name = n, email = e, score = s, age = a");
                    sql.build().execute(&mut *transaction).await?;
                }
                transaction.commit().await?;
            }
            Self::Postgres(pool) => {
                let sql = match upsert {
                    true => format!("{INSERT} SELECT * FROM {UNNEST} {ON_CONFLICT}"),
                    false => format!(
                        "UPDATE people {SET} FROM {UNNEST} AS {GIVEN} WHERE people.id = given.id"
                    ),
                };
                let mut transaction = pool.begin().await?;
                for chunk in chunks {
                    sqlx::query(sqlx::AssertSqlSafe(&*sql))
                        .bind(Vec::from_iter(chunk.iter().map(|person| person.id)))
                        .bind(Vec::from_iter(chunk.iter().map(|person| person.name.as_str())))
                        .bind(Vec::from_iter(chunk.iter().map(|person| person.email.as_deref())))
                        .bind(Vec::from_iter(chunk.iter().map(|person| person.score)))
                        .bind(Vec::from_iter(chunk.iter().map(|person| person.age)))
                        .execute(&mut *transaction)
                        .await?;
                }
                transaction.commit().await?;
            }
        }
        Ok(())
    }
}
