//! Pools that the program sets up itself, for `Db::from`.

use generic_dao::prelude::*;
use generic_dao::sqlx::mysql::{MySqlConnectOptions, MySqlPoolOptions};
use generic_dao::sqlx::postgres::PgPoolOptions;
use generic_dao::sqlx::{self, AssertSqlSafe, Executor};
use generic_dao::{Backend, ErrorKind, Isolation, TxOptions};

use crate::support::{TestDb, fails};
use crate::writing::{User, new_user, users};

#[derive(Debug, GenericDao)]
#[dao(table = "homes", no_register)]
struct Home {
    #[dao(id)]
    id: i64,
    #[dao(exclusive)]
    is_main: bool,
}

async fn pool_that_runs(db: &TestDb, sql: String) -> Db {
    macro_rules! pool {
        ($options:ty) => {
            <$options>::new().after_connect(move |connection, _| {
                let script = sqlx::raw_sql(AssertSqlSafe(sql.clone()));
                Box::pin(async move { connection.execute(script).await.map(drop) })
            })
        };
    }
    match db.backend() {
        Backend::Postgres => pool!(PgPoolOptions).connect(&db.url).await.unwrap().into(),
        _ => pool!(MySqlPoolOptions).connect(&db.url).await.unwrap().into(),
    }
}

on! { [postgres]
    async fn a_flag_stays_exclusive_in_a_chosen_schema(db: TestDb) {
        db.run("CREATE SCHEMA tenant; CREATE TABLE tenant.homes (id BIGINT PRIMARY KEY, is_main BOOLEAN NOT NULL)").await;
        let shared = pool_that_runs(&db, "SET search_path = tenant".into()).await;
        for (pool, choice) in [(&shared, ""), (&db, "SET LOCAL search_path = tenant")] {
            let late = pool.begin_with(TxOptions::new().isolation(Isolation::RepeatableRead)).await.unwrap();
            late.execute_script(choice).await.unwrap();
            assert_eq!(late.dao::<Home>().count().await.unwrap(), 0);
            shared.dao::<Home>().insert(&Home { id: 1, is_main: true }).await.unwrap();
            fails(late.dao::<Home>().insert(&Home { id: 2, is_main: true }).await, ErrorKind::Conflict, &["is_main"]);
            late.rollback().await.unwrap();
            db.run("DELETE FROM tenant.homes").await;
        }
    }

    async fn a_query_from_a_pool_on_another_schema_is_refused(db: TestDb) {
        let users = users(&db).await;
        db.run("CREATE SCHEMA tenant; CREATE TABLE tenant.users (LIKE users)").await;
        let shared = pool_that_runs(&db, "SET search_path = tenant".into()).await;
        let inner = shared.dao::<User>().query().select(User::ID);
        fails(users.filter(User::ID.in_query(inner)).count().await, ErrorKind::Input, &["another database"]);
    }

    async fn a_session_that_the_server_times_out_is_a_lost_connection(db: TestDb) {
        let setting = if db.version() >= (17, 0) { "transaction_timeout" } else { "idle_in_transaction_session_timeout" };
        let tx = db.begin().await.unwrap();
        let session: i64 = tx.sql("SELECT pg_backend_pid()").one().await.unwrap();
        tx.sql(AssertSqlSafe(format!("SET LOCAL {setting} = 300"))).execute().await.unwrap();
        let sessions = || db.sql("SELECT count(*) FROM pg_stat_activity WHERE pid = :pid").bind("pid", session);
        if db.version() < (17, 0) {
            crate::support::eventually("the timeout", async || sessions().one::<i64>().await.unwrap() == 0).await;
        }
        fails(tx.sql("SELECT pg_sleep(60)").execute().await, ErrorKind::Connection, &[]);
    }
}

on! { [mysql]
    async fn a_lock_is_in_the_database_that_the_pool_chose(db: TestDb) {
        let chosen = TestDb::new(Backend::MySql).await;
        let shared = pool_that_runs(&db, format!("USE {}", chosen.name)).await;
        let tx = shared.begin().await.unwrap();
        tx.lock_for_transaction("report").await.unwrap();
        assert!(shared.try_lock("report").await.unwrap().is_none());
        tx.commit().await.unwrap();
        let _guard = shared.lock("report").await.unwrap();
        assert!(chosen.try_lock("report").await.unwrap().is_none());
    }

    async fn a_row_that_does_not_change_is_found_where_only_changes_count(db: TestDb) {
        let rows = users(&db).await.insert_many_returning(&["a", "b"].map(new_user)).await.unwrap();
        let options = db.url.parse::<MySqlConnectOptions>().unwrap().found_rows(false);
        let users = Db::from(sqlx::MySqlPool::connect_with(options).await.unwrap()).dao::<User>();
        assert_eq!(users.update(&rows[0]).await.unwrap(), rows[0]);
        assert_eq!(users.upsert(&rows[0]).await.unwrap(), rows[0]);
        assert_eq!(users.upsert_by(User::EMAIL, &new_user("b")).await.unwrap(), rows[1]);
        assert_eq!(users.update_many(&rows).await.unwrap(), 2);
        assert_eq!(users.upsert_many(&rows).await.unwrap(), 2);
        fails(users.update(&User { id: 99, ..rows[0].clone() }).await, ErrorKind::NotFound, &[]);
    }
}
