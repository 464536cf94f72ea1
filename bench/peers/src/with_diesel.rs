//! Diesel on r2d2, called directly on the caller's thread, and diesel-async on deadpool.

pub use asynchronous::connect_diesel_async;
pub use synchronous::connect_diesel;

diesel::table! {
    people {
        id -> BigInt,
        name -> Text,
        email -> Nullable<Text>,
        score -> Double,
        age -> Integer,
    }
}

diesel::table! {
    orders {
        id -> BigInt,
        person_id -> BigInt,
        amount -> Double,
    }
}

/// What sqlx sets on each connection, and so what all the other contenders have.
const SQLITE_PRAGMAS: &str = "PRAGMA busy_timeout = 5000; PRAGMA foreign_keys = ON";

fn sqlite_path(url: &str) -> &str {
    url.trim_start_matches("sqlite:")
}

fn mariadb_url(url: &str) -> String {
    url.replacen("mysql://", "mariadb://", 1)
}

/// The calls, for either kind of connection.
macro_rules! calls {
    ($connection:expr, $call:expr, |$rows:ident, $way:ident| $insert_many:expr $(, $await:tt)?) => {{
        use diesel::{BelongingToDsl, ExpressionMethods, GroupedBy, QueryDsl};
        use $crate::with_diesel::{orders, people};
        use $crate::{Call, Order, PAGE_SIZE, Person, answer};

        let connection = $connection;
        let between = |(low, high): (i64, i64)| people::table.filter(people::id.between(low, high));
        anyhow::Ok(match $call {
            Call::Get(id) => answer(people::table.find(id).get_result::<Person>(connection)$(.$await)??),
            Call::Between(ids) => answer(between(ids).order(people::id).load::<Person>(connection)$(.$await)??),
            Call::All => answer(people::table.order(people::id).load::<Person>(connection)$(.$await)??),
            Call::Page(ids, age) => {
                let matching = between(ids).filter(people::age.ge(age));
                let page = matching.order((people::name, people::id));
                let page = page.limit(PAGE_SIZE as i64).offset(PAGE_SIZE as i64);
                let items = page.load::<Person>(connection)$(.$await)??;
                answer((items, matching.count().get_result::<i64>(connection)$(.$await)?? as u64))
            }
            Call::WithOrders(ids) => {
                let people = between(ids).order(people::id).load::<Person>(connection)$(.$await)??;
                let orders = Order::belonging_to(&people).order(orders::id);
                let orders = orders.load::<Order>(connection)$(.$await)??.grouped_by(&people);
                answer(people.into_iter().zip(orders).collect::<Vec<_>>())
            }
            Call::Insert(new) => {
                let insert = diesel::insert_into(people::table).values(&new);
                answer(insert.get_results::<Person>(connection)$(.$await)??)
            }
            Call::Update(row) => {
                diesel::update(&row).set(&row).execute(connection)$(.$await)??;
                answer(())
            }
            Call::InsertMany($rows, $way) => answer($insert_many(connection)$(.$await)??),
        })
    }};
}

mod synchronous {
    use anyhow::{Result, bail};
    use diesel::connection::SimpleConnection;
    use diesel::r2d2::{self, ConnectionManager, CustomizeConnection, Pool, R2D2Connection};
    use diesel::{Connection, RunQueryDsl, SqliteConnection};

    use super::{SQLITE_PRAGMAS, people, sqlite_path};
    use crate::{Bulk, Call, Checkout, Contender, Engine, NewPerson, POOL_SIZE, Pending};

    /// Gives `None` for a server if its client library was not asked for.
    pub fn connect_diesel(
        engine: Engine,
        url: &str,
        checkout: Checkout,
    ) -> Result<Option<Box<dyn Contender>>> {
        fn builder<C: R2D2Connection + 'static>(
            checkout: Checkout,
        ) -> r2d2::Builder<ConnectionManager<C>> {
            let pool = Pool::builder().max_size(POOL_SIZE).min_idle(Some(0));
            pool.test_on_check_out(checkout == Checkout::Tested)
        }
        Ok(Some(match engine {
            Engine::Sqlite => Box::new(
                builder(checkout)
                    .connection_customizer(Box::new(Pragmas))
                    .build(ConnectionManager::new(sqlite_path(url)))?,
            ),
            #[cfg(feature = "client-libraries")]
            Engine::Postgres => Box::new(
                builder::<diesel::PgConnection>(checkout).build(ConnectionManager::new(url))?,
            ),
            #[cfg(feature = "client-libraries")]
            Engine::MariaDb => Box::new(
                builder::<diesel::MariadbConnection>(checkout)
                    .build(ConnectionManager::new(super::mariadb_url(url)))?,
            ),
            #[cfg(not(feature = "client-libraries"))]
            _ => return Ok(None),
        }))
    }

    #[derive(Debug)]
    struct Pragmas;

    impl CustomizeConnection<SqliteConnection, r2d2::Error> for Pragmas {
        fn on_acquire(&self, connection: &mut SqliteConnection) -> Result<(), r2d2::Error> {
            connection.batch_execute(SQLITE_PRAGMAS).map_err(r2d2::Error::QueryError)
        }
    }

    macro_rules! insert_values {
        ($name:ident, $connection:ty) => {
            pub(super) fn $name(
                connection: &mut $connection,
                rows: &[NewPerson],
                way: Bulk,
            ) -> Result<()> {
                let Bulk::Values(size) = way else { bail!("Diesel has no {way:?} here") };
                connection.transaction(|connection| {
                    for chunk in rows.chunks(size) {
                        let insert = diesel::insert_into(people::table);
                        // Diesel keeps the statement prepared only for a row that is not in a slice.
                        match chunk {
                            [row] => insert.values(row).execute(connection)?,
                            _ => insert.values(chunk).execute(connection)?,
                        };
                    }
                    Ok(())
                })
            }
        };
    }

    macro_rules! contender {
        ($connection:ty, $insert_many:ident $(, $more_ways:expr)?) => {
            impl Contender for Pool<ConnectionManager<$connection>> {
                fn prepare(&self, call: &Call) -> Pending {
                    let (pool, call) = (self.clone(), call.clone());
                    Box::pin(async move {
                        let mut pooled = pool.get()?;
                        calls!(&mut *pooled, call, |rows, way| |connection| $insert_many(connection, &rows, way))
                    })
                }

                fn bulk_ways(&self) -> Vec<Bulk> {
                    [Bulk::chunk_sizes() $(, vec![$more_ways])?].concat()
                }

                fn blocks(&self) -> bool {
                    true
                }
            }
        };
    }

    insert_values!(insert_sqlite, SqliteConnection);
    contender!(SqliteConnection, insert_sqlite);

    #[cfg(feature = "client-libraries")]
    mod servers {
        use diesel::{ExecuteCopyFromDsl, MariadbConnection, PgConnection};

        use super::*;

        fn insert_or_copy(
            connection: &mut PgConnection,
            rows: &[NewPerson],
            way: Bulk,
        ) -> Result<()> {
            if way != Bulk::Copy {
                return insert_postgres(connection, rows, way);
            }
            let copy = diesel::copy_from(people::table).from_insertable(rows);
            ExecuteCopyFromDsl::execute(copy, connection)?;
            Ok(())
        }

        insert_values!(insert_postgres, PgConnection);
        insert_values!(insert_mariadb, MariadbConnection);
        contender!(PgConnection, insert_or_copy, Bulk::Copy);
        contender!(MariadbConnection, insert_mariadb);
    }
}

mod asynchronous {
    use std::sync::Arc;

    use anyhow::{Result, bail};
    use diesel::{ConnectionError, SqliteConnection};
    use diesel_async::pooled_connection::deadpool::Pool;
    use diesel_async::pooled_connection::{
        AsyncDieselConnectionManager, ManagerConfig, RecyclingMethod,
    };
    use diesel_async::sync_connection_wrapper::SyncConnectionWrapper;
    use diesel_async::{
        AsyncConnection, AsyncMariadbConnection, AsyncPgConnection, RunQueryDsl,
        SimpleAsyncConnection,
    };

    use super::{SQLITE_PRAGMAS, mariadb_url, people, sqlite_path, synchronous};
    use crate::{Bulk, Call, Checkout, Contender, Engine, NewPerson, POOL_SIZE, Pending};

    type AsyncSqliteConnection = SyncConnectionWrapper<SqliteConnection>;

    pub fn connect_diesel_async(
        engine: Engine,
        url: &str,
        checkout: Checkout,
    ) -> Result<Box<dyn Contender>> {
        macro_rules! pool {
            ($config:expr, $url:expr) => {{
                let mut config = $config;
                if checkout == Checkout::Untested {
                    config.recycling_method = RecyclingMethod::Fast;
                }
                let manager = AsyncDieselConnectionManager::new_with_config($url, config);
                Box::new(Pool::builder(manager).max_size(POOL_SIZE as usize).build()?)
            }};
        }
        Ok(match engine {
            Engine::Sqlite => pool!(with_pragmas(), sqlite_path(url)),
            Engine::Postgres => pool!(ManagerConfig::<AsyncPgConnection>::default(), url),
            Engine::MariaDb => {
                pool!(ManagerConfig::<AsyncMariadbConnection>::default(), mariadb_url(url))
            }
        })
    }

    fn with_pragmas() -> ManagerConfig<AsyncSqliteConnection> {
        let mut config = ManagerConfig::default();
        config.custom_setup = Box::new(|path| {
            Box::pin(async move {
                let mut connection = AsyncSqliteConnection::establish(path).await?;
                let set = connection.batch_execute(SQLITE_PRAGMAS).await;
                set.map(|()| connection).map_err(ConnectionError::CouldntSetupConfiguration)
            })
        });
        config
    }

    /// One trip to the blocking thread for the whole batch.
    async fn insert_sqlite(
        connection: &mut AsyncSqliteConnection,
        rows: Arc<[NewPerson]>,
        way: Bulk,
    ) -> Result<()> {
        let insert = move |connection: &mut SqliteConnection| {
            Ok(synchronous::insert_sqlite(connection, &rows, way))
        };
        connection.spawn_blocking(insert).await?
    }

    macro_rules! insert_values {
        ($name:ident, $connection:ty) => {
            async fn $name(
                connection: &mut $connection,
                rows: Arc<[NewPerson]>,
                way: Bulk,
            ) -> Result<()> {
                let Bulk::Values(size) = way else { bail!("diesel-async has no {way:?}") };
                let insert = async move |connection: &mut $connection| {
                    for chunk in rows.chunks(size) {
                        diesel::insert_into(people::table)
                            .values(chunk)
                            .execute(connection)
                            .await?;
                    }
                    anyhow::Ok(())
                };
                connection.transaction(insert).await
            }
        };
    }

    macro_rules! contender {
        ($connection:ty, $insert_many:ident) => {
            impl Contender for Pool<$connection> {
                fn prepare(&self, call: &Call) -> Pending {
                    let (pool, call) = (self.clone(), call.clone());
                    Box::pin(async move {
                        let mut pooled = pool.get().await?;
                        calls!(
                            &mut *pooled,
                            call,
                            |rows, way| |connection| $insert_many(connection, rows, way),
                            await
                        )
                    })
                }

                fn bulk_ways(&self) -> Vec<Bulk> {
                    Bulk::chunk_sizes()
                }
            }
        };
    }

    insert_values!(insert_postgres, AsyncPgConnection);
    insert_values!(insert_mariadb, AsyncMariadbConnection);
    contender!(AsyncSqliteConnection, insert_sqlite);
    contender!(AsyncPgConnection, insert_postgres);
    contender!(AsyncMariadbConnection, insert_mariadb);
}
