//! One `JOIN`, or one query for each level, by hand.

use std::collections::HashMap;

use anyhow::Result;
use sqlx::{MySql, Pool, Postgres, QueryBuilder, Sqlite};

use super::{EXCLUDED, Question, Shop};
use crate::{Answer, Sqlx, answer, spelt_as};

#[derive(sqlx::FromRow)]
struct Customer {
    id: i64,
    name: String,
    country: String,
}

#[derive(sqlx::FromRow)]
struct Sale {
    id: i64,
    customer_id: i64,
    note: Option<String>,
    cents: i64,
}

#[derive(sqlx::FromRow)]
struct Line {
    id: i64,
    sale_id: i64,
    item: String,
    units: i32,
}

spelt_as!(Customer: id, name, country);
spelt_as!(Sale: id, customer_id, note, cents);
spelt_as!(Line: id, sale_id, item, units);

pub fn shop_with_sqlx(sqlx: Sqlx) -> Shop {
    Box::new(move |question| match sqlx.clone() {
        Sqlx::Sqlite(pool) => Box::pin(on_sqlite(pool, question)),
        Sqlx::Postgres(pool) => Box::pin(on_postgres(pool, question)),
        Sqlx::MariaDb(pool) => Box::pin(on_mariadb(pool, question)),
    })
}

fn by_parent<T>(rows: impl IntoIterator<Item = T>, parent: fn(&T) -> i64) -> HashMap<i64, Vec<T>> {
    let mut children = HashMap::<_, Vec<_>>::new();
    rows.into_iter().for_each(|row| children.entry(parent(&row)).or_default().push(row));
    children
}

/// The rows of a `SELECT` that ends in the name of a column, for these values of it.
macro_rules! having_keys {
    (Postgres, $connection:expr, $select:literal, $keys:expr) => {
        sqlx::query_as(concat!($select, " = ANY($1) ORDER BY id"))
            .bind(Vec::from_iter($keys))
            .fetch_all($connection)
            .await?
    };
    ($db:ident, $connection:expr, $select:literal, $keys:expr) => {{
        let mut sql = QueryBuilder::<$db>::new(concat!($select, " IN ("));
        let mut list = sql.separated(", ");
        $keys.for_each(|key| _ = list.push_bind(key));
        sql.push(") ORDER BY id").build_query_as().fetch_all($connection).await?
    }};
}

macro_rules! questions {
    ($name:ident, $db:ident, [$a:literal, $b:literal, $c:literal], $sum:literal) => {
        async fn $name(pool: Pool<$db>, question: Question) -> Result<Box<dyn Answer>> {
            let connection = &mut *pool.acquire().await?;
            Ok(match question {
                Question::Join((low, high)) => {
                    let sql = concat!(
                        "SELECT s.id, customer_id, note, cents, name, country FROM sales s \
                         JOIN customers c ON c.id = customer_id WHERE s.id BETWEEN ",
                        $a,
                        " AND ",
                        $b,
                        " AND country <> ",
                        $c,
                        " ORDER BY s.id"
                    );
                    let rows = sqlx::query_as(sql).bind(low).bind(high).bind(EXCLUDED);
                    let pair = |(id, customer_id, note, cents, name, country)| {
                        (
                            Sale { id, customer_id, note, cents },
                            Customer { id: customer_id, name, country },
                        )
                    };
                    answer(Vec::from_iter(rows.fetch_all(connection).await?.into_iter().map(pair)))
                }
                Question::Nested((low, high)) => {
                    let sql = concat!(
                        "SELECT id, name, country FROM customers WHERE id BETWEEN ",
                        $a,
                        " AND ",
                        $b,
                        " ORDER BY id"
                    );
                    let customers = sqlx::query_as(sql).bind(low).bind(high);
                    let customers: Vec<Customer> = customers.fetch_all(&mut *connection).await?;
                    let sales: Vec<Sale> = having_keys!(
                        $db,
                        &mut *connection,
                        "SELECT id, customer_id, note, cents FROM sales WHERE customer_id",
                        customers.iter().map(|customer| customer.id)
                    );
                    let lines: Vec<Line> = having_keys!(
                        $db,
                        connection,
                        "SELECT id, sale_id, item, units FROM sale_lines WHERE sale_id",
                        sales.iter().map(|sale| sale.id)
                    );
                    let mut lines = by_parent(lines, |line| line.sale_id);
                    let sales = sales.into_iter().map(|sale| {
                        let lines = lines.remove(&sale.id).unwrap_or_default();
                        (sale, lines)
                    });
                    let mut sales = by_parent(sales, |(sale, _)| sale.customer_id);
                    answer(Vec::from_iter(customers.into_iter().map(|customer| {
                        let sales = sales.remove(&customer.id).unwrap_or_default();
                        (customer, sales)
                    })))
                }
                Question::Report((low, high)) => {
                    let sql = concat!(
                        "SELECT country, count(*), ",
                        $sum,
                        ", max(cents) FROM sales s \
                         JOIN customers c ON c.id = customer_id WHERE s.id BETWEEN ",
                        $a,
                        " AND ",
                        $b,
                        " GROUP BY country ORDER BY country"
                    );
                    let rows = sqlx::query_as::<_, (String, i64, i64, i64)>(sql);
                    answer(rows.bind(low).bind(high).fetch_all(connection).await?)
                }
            })
        }
    };
}

questions!(on_sqlite, Sqlite, ["?", "?", "?"], "sum(cents)");
questions!(on_postgres, Postgres, ["$1", "$2", "$3"], "sum(cents)::int8");
questions!(on_mariadb, MySql, ["?", "?", "?"], "CAST(sum(cents) AS SIGNED)");
