//! Hand-written SQL through sqlx.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Result, bail};
use sqlx::pool::PoolOptions;
use sqlx::{AssertSqlSafe, Database, MySql, PgPool, Pool, Postgres, QueryBuilder, Sqlite};

use crate::{
    Answer, Bulk, Call, Checkout, Contender, Engine, NewPerson, Order, PAGE_SIZE, POOL_SIZE,
    Pending, Person, answer,
};

#[derive(Clone)]
pub enum Sqlx {
    Sqlite(Pool<Sqlite>),
    Postgres(Pool<Postgres>),
    MariaDb(Pool<MySql>),
}

pub async fn connect_sqlx(engine: Engine, url: &str, checkout: Checkout) -> Result<Sqlx> {
    fn options<DB: Database>(checkout: Checkout) -> PoolOptions<DB> {
        PoolOptions::new()
            .max_connections(POOL_SIZE)
            .test_before_acquire(checkout == Checkout::Tested)
    }
    Ok(match engine {
        Engine::Sqlite => Sqlx::Sqlite(options(checkout).connect(url).await?),
        Engine::Postgres => Sqlx::Postgres(options(checkout).connect(url).await?),
        Engine::MariaDb => Sqlx::MariaDb(options(checkout).connect(url).await?),
    })
}

impl Sqlx {
    /// Runs statements that set a measurement up.
    pub async fn script(&self, sql: &str) -> Result<()> {
        let script = sqlx::raw_sql(AssertSqlSafe(sql));
        match self {
            Self::Sqlite(pool) => script.execute(pool).await.map(drop)?,
            Self::Postgres(pool) => script.execute(pool).await.map(drop)?,
            Self::MariaDb(pool) => script.execute(pool).await.map(drop)?,
        }
        Ok(())
    }
}

impl Contender for Sqlx {
    fn prepare(&self, call: &Call) -> Pending {
        let call = call.clone();
        match self.clone() {
            Self::Sqlite(pool) => Box::pin(on_sqlite(pool, call)),
            Self::Postgres(pool) => Box::pin(on_postgres(pool, call)),
            Self::MariaDb(pool) => Box::pin(on_mariadb(pool, call)),
        }
    }

    fn bulk_ways(&self) -> Vec<Bulk> {
        match self {
            Self::Postgres(_) => vec![Bulk::Unnest, Bulk::Copy],
            _ => Bulk::chunk_sizes(),
        }
    }
}

macro_rules! people {
    ($($rest:literal),*) => { concat!("SELECT id, name, email, score, age FROM people ", $($rest),*) };
}

/// The calls, with the placeholders of one database.
macro_rules! calls {
    ($name:ident, $db:ty, [$a:literal, $b:literal, $c:literal, $d:literal, $e:literal], $orders:expr, $insert_many:expr) => {
        async fn $name(pool: Pool<$db>, call: Call) -> Result<Box<dyn Answer>> {
            let between = |(low, high)| {
                let sql = people!("WHERE id BETWEEN ", $a, " AND ", $b, " ORDER BY id");
                sqlx::query_as::<_, Person>(sql).bind::<i64>(low).bind::<i64>(high).fetch_all(&pool)
            };
            Ok(match call {
                Call::Get(id) => {
                    let query = sqlx::query_as::<_, Person>(people!("WHERE id = ", $a));
                    answer(query.bind(id).fetch_one(&pool).await?)
                }
                Call::Between(ids) => answer(between(ids).await?),
                Call::All => answer(
                    sqlx::query_as::<_, Person>(people!("ORDER BY id")).fetch_all(&pool).await?,
                ),
                Call::Page((low, high), age) => {
                    let mut connection = pool.acquire().await?;
                    let sql = people!(
                        "WHERE id BETWEEN ",
                        $a,
                        " AND ",
                        $b,
                        " AND age >= ",
                        $c,
                        " ORDER BY name, id LIMIT ",
                        $d,
                        " OFFSET ",
                        $e
                    );
                    let items = sqlx::query_as::<_, Person>(sql).bind(low).bind(high).bind(age);
                    let items = items.bind(PAGE_SIZE as i64).bind(PAGE_SIZE as i64);
                    let items = items.fetch_all(&mut *connection).await?;
                    let sql = concat!(
                        "SELECT count(*) FROM people WHERE id BETWEEN ",
                        $a,
                        " AND ",
                        $b,
                        " AND age >= ",
                        $c
                    );
                    let total = sqlx::query_scalar::<_, i64>(sql).bind(low).bind(high).bind(age);
                    answer((items, total.fetch_one(&mut *connection).await? as u64))
                }
                Call::WithOrders(ids) => {
                    let people = between(ids).await?;
                    let ids: Vec<_> = people.iter().map(|person| person.id).collect();
                    answer(grouped(people, $orders(&pool, ids).await?))
                }
                Call::Insert(new) => {
                    let sql = concat!(
                        "INSERT INTO people (name, email, score, age) VALUES (",
                        $a,
                        ", ",
                        $b,
                        ", ",
                        $c,
                        ", ",
                        $d,
                        ") RETURNING id, name, email, score, age"
                    );
                    let query = sqlx::query_as::<_, Person>(sql).bind(new.name).bind(new.email);
                    // `fetch_one` would return before SQLite has committed.
                    answer(query.bind(new.score).bind(new.age).fetch_all(&pool).await?)
                }
                Call::Update(row) => {
                    let sql = concat!(
                        "UPDATE people SET name = ",
                        $a,
                        ", email = ",
                        $b,
                        ", score = ",
                        $c,
                        ", age = ",
                        $d,
                        " WHERE id = ",
                        $e
                    );
                    let query = sqlx::query(sql).bind(row.name).bind(row.email).bind(row.score);
                    query.bind(row.age).bind(row.id).execute(&pool).await?;
                    answer(())
                }
                Call::InsertMany(rows, way) => answer($insert_many(&pool, rows, way).await?),
            })
        }
    };
}

/// The calls for a database without arrays.
macro_rules! calls_with_lists {
    ($name:ident, $db:ty) => {
        calls!(
            $name,
            $db,
            ["?", "?", "?", "?", "?"],
            async |pool: &Pool<$db>, ids: Vec<i64>| {
                let mut sql = QueryBuilder::<$db>::new(
                    "SELECT id, person_id, amount FROM orders WHERE person_id IN (",
                );
                let mut list = sql.separated(", ");
                for id in ids {
                    list.push_bind(id);
                }
                sql.push(") ORDER BY id").build_query_as::<Order>().fetch_all(pool).await
            },
            async |pool: &Pool<$db>, rows: Arc<[NewPerson]>, way| {
                let Bulk::Values(size) = way else { bail!("{way:?} needs PostgreSQL") };
                let mut transaction = pool.begin().await?;
                for chunk in rows.chunks(size) {
                    let mut sql =
                        QueryBuilder::<$db>::new("INSERT INTO people (name, email, score, age) ");
                    sql.push_values(chunk, |mut row, new| {
                        row.push_bind(&new.name).push_bind(&new.email);
                        row.push_bind(new.score).push_bind(new.age);
                    });
                    sql.build().execute(&mut *transaction).await?;
                }
                Ok(transaction.commit().await?)
            }
        );
    };
}

calls_with_lists!(on_sqlite, Sqlite);
calls_with_lists!(on_mariadb, MySql);
calls!(on_postgres, Postgres, ["$1", "$2", "$3", "$4", "$5"], orders_by_array, insert_postgres);

fn grouped(people: Vec<Person>, orders: Vec<Order>) -> Vec<(Person, Vec<Order>)> {
    let mut groups: HashMap<i64, Vec<Order>> = HashMap::with_capacity(people.len());
    for order in orders {
        groups.entry(order.person_id).or_default().push(order);
    }
    let with_orders = |person: Person| {
        let orders = groups.remove(&person.id).unwrap_or_default();
        (person, orders)
    };
    people.into_iter().map(with_orders).collect()
}

async fn orders_by_array(pool: &PgPool, ids: Vec<i64>) -> sqlx::Result<Vec<Order>> {
    let sql = "SELECT id, person_id, amount FROM orders WHERE person_id = ANY($1) ORDER BY id";
    sqlx::query_as(sql).bind(ids).fetch_all(pool).await
}

async fn insert_postgres(pool: &PgPool, rows: Arc<[NewPerson]>, way: Bulk) -> Result<()> {
    if way == Bulk::Copy {
        return copy(pool, &rows).await;
    }
    let sql = "INSERT INTO people (name, email, score, age) \
        SELECT * FROM UNNEST($1::text[], $2::text[], $3::float8[], $4::int4[])";
    sqlx::query(sql)
        .bind(rows.iter().map(|new| new.name.as_str()).collect::<Vec<_>>())
        .bind(rows.iter().map(|new| new.email.as_deref()).collect::<Vec<_>>())
        .bind(rows.iter().map(|new| new.score).collect::<Vec<_>>())
        .bind(rows.iter().map(|new| new.age).collect::<Vec<_>>())
        .execute(pool)
        .await?;
    Ok(())
}

async fn copy(pool: &PgPool, rows: &[NewPerson]) -> Result<()> {
    let mut connection = pool.acquire().await?;
    let sql = "COPY people (name, email, score, age) FROM STDIN (FORMAT binary)";
    let mut copy = connection.copy_in_raw(sql).await?;
    let mut bytes = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0".to_vec();
    for chunk in rows.chunks(500) {
        for new in chunk {
            bytes.extend(4_i16.to_be_bytes());
            let (score, age) = (new.score.to_be_bytes(), new.age.to_be_bytes());
            let email = new.email.as_deref().map(str::as_bytes);
            for cell in [Some(new.name.as_bytes()), email, Some(&score), Some(&age)] {
                bytes.extend(cell.map_or(-1, |cell| cell.len() as i32).to_be_bytes());
                bytes.extend_from_slice(cell.unwrap_or_default());
            }
        }
        copy.send(&*bytes).await?;
        bytes.clear();
    }
    copy.send(&(-1_i16).to_be_bytes()[..]).await?;
    copy.finish().await?;
    Ok(())
}
