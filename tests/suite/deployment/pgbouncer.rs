//! `transaction_pooling`, through a PgBouncer that has fewer server connections than clients.

use futures_util::TryStreamExt;
use futures_util::future::try_join_all;
use generic_dao::prelude::*;
use generic_dao::{ErrorKind, Result};

use crate::faults::operations::{BATCHES, OWN_SQL, READS, RULES, SESSIONS, TRANSACTIONS, WRITES};
use crate::faults::shop::{Address, Item, NewItem, Shop, add, content, item};
use crate::support::{Server, TestDb, fails, in_time};

const CLIENTS: i64 = 8;

#[derive(Debug, Clone, Copy, PartialEq, DaoValue)]
#[dao(rename_all = "lowercase")]
enum Mood {
    Glad,
    Sad,
}

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "days", no_register)]
struct Day {
    #[dao(id)]
    id: i64,
    mood: Mood,
    earlier: Vec<Mood>,
}

/// A pool with a connection for each client, on two server connections that PgBouncer alternates.
async fn bounced(db: &TestDb) -> (Server, Db) {
    let bouncer = Server::pgbouncer(&db.url, 2).await;
    let pooled = Db::builder().transaction_pooling(true).connect(&bouncer.url).await.unwrap();
    let both = tokio::try_join!(pooled.begin(), pooled.begin()).unwrap();
    tokio::try_join!(both.0.commit(), both.1.commit()).unwrap();
    (bouncer, pooled)
}

async fn from_all_clients<F: Future<Output = Result<()>>>(work: impl FnMut(i64) -> F) {
    in_time("the clients", try_join_all((0..CLIENTS).map(work))).await.unwrap();
}

on! { [postgres]
    async fn without_the_setting_the_error_names_it(db: TestDb) {
        Shop::open(&db, Db::builder(), &db.url).await;
        let (bouncer, _) = bounced(&db).await;
        let read_twice = async {
            let items = Db::builder().max_connections(1).connect(&bouncer.url).await?.dao::<Item>();
            items.get(-1).await.and(items.get(-1).await)
        };
        let error = read_twice.await.unwrap_err();
        assert!(error.to_string().contains("transaction_pooling"), "{error}");
    }

    async fn a_migration_leaves_no_setting(db: TestDb) {
        let (_bouncer, pooled) = bounced(&db).await;
        let sql = "CREATE TABLE notes (n int); INSERT INTO notes VALUES (1); SET search_path = ''";
        std::fs::write(db.folder().join("1_notes.sql"), sql).unwrap();
        assert_eq!(pooled.migrate(db.folder()).await.unwrap().len(), 1);
        assert_eq!(pooled.migrate(db.folder()).await.unwrap(), []);
        from_all_clients(|_| async { pooled.sql("SELECT n FROM notes").one::<i32>().await.map(drop) }).await;
    }

    async fn session_mode_needs_no_setting(db: TestDb) {
        let shop = Shop::open(&db, Db::builder(), &db.url).await;
        db.run(&format!("ALTER DATABASE {} SET extra_float_digits = 0", db.name)).await;
        let mut bouncer = Server::pgbouncer(&db.url, 5).await;
        bouncer.shut_down();
        let path = bouncer.put("placeholder", b"").replace("placeholder", "pgbouncer.ini");
        let settings = std::fs::read_to_string(path).unwrap().replace("= transaction", "= session");
        bouncer.put("pgbouncer.ini", settings.as_bytes());
        bouncer.start().await;

        let pooled = Db::builder().max_connections(2).connect(&bouncer.url).await.unwrap();
        for operation in [READS, WRITES, BATCHES, RULES, TRANSACTIONS, SESSIONS, OWN_SQL].into_iter().flatten() {
            shop.start(operation, &pooled).await.unwrap_or_else(|error| panic!("{}: {error}", operation.name));
            shop.reset().await;
        }
        let sum = pooled.sql("SELECT (0.1::float8 + 0.2::float8)::text").one::<String>().await;
        assert_eq!(sum.unwrap(), "0.30000000000000004");
    }

    async fn a_script_leaves_no_setting_on_the_servers(db: TestDb) {
        Shop::open(&db, Db::builder(), &db.url).await;
        let (_bouncer, pooled) = bounced(&db).await;
        let script = "SET session_replication_role = replica; SET TimeZone = 'Asia/Tokyo'; \
                      SELECT set_config('search_path', 'nowhere', false) -- the end";
        pooled.execute_script(script).await.unwrap();
        pooled.transaction(async |tx| tx.execute_script(script).await).await.unwrap();
        for _server_connection in 0..4 {
            let settings = "SELECT current_setting('session_replication_role'), current_setting('TimeZone') FROM probe";
            assert_eq!(pooled.sql(settings).one::<(String, String)>().await.unwrap(), ("origin".into(), "UTC".into()));
        }
    }

    async fn every_operation_has_the_effect_it_has_without(db: TestDb) {
        let shop = Shop::open(&db, Db::builder(), &db.url).await;
        let (_bouncer, pooled) = bounced(&db).await;
        for operation in [READS, WRITES, BATCHES, RULES, TRANSACTIONS, OWN_SQL].into_iter().flatten() {
            shop.start(operation, &shop.subject).await.unwrap();
            let expected = content(&shop.witness).await;
            shop.reset().await;

            let done = shop.start(operation, &pooled).await;
            done.unwrap_or_else(|error| panic!("{}: {error}", operation.name));
            assert_eq!(content(&shop.witness).await, expected, "{}", operation.name);
            shop.reset().await;
        }
        let left = "SELECT (SELECT count(*) FROM pg_prepared_statements), count(*) \
                    FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()";
        for _server_connection in 0..2 {
            assert_eq!(pooled.sql(left).one::<(i64, i64)>().await.unwrap(), (0, 0));
        }
    }

    async fn many_clients_share_few_connections(db: TestDb) {
        let shop = Shop::open(&db, Db::builder(), &db.url).await;
        let (_bouncer, pooled) = bounced(&db).await;
        let (shop, pooled) = (&shop, &pooled);
        from_all_clients(|client| async move {
            let (items, name) = (pooled.dao::<Item>(), format!("client {client}"));
            items.insert_many(&vec![item(&name); 2000]).await?;
            let own: Vec<_> = items.filter(Item::NAME.eq(&name)).stream().try_collect().await?;
            assert_eq!(own.len(), 2000);
            let refused = items.insert(&NewItem { amount: -1, ..item(&name) }).await;
            assert_eq!(fails(refused, ErrorKind::CheckViolation, &[]).fields(), ["amount"]);
            for operation in READS.iter().filter(|each| !each.name.contains("export")) {
                shop.start(operation, pooled).await?;
            }
            pooled.dao::<Address>().insert(&Address { name, is_default: true }).await.map(drop)
        })
        .await;
        let defaults = pooled.dao::<Address>().filter(Address::IS_DEFAULT.eq(true));
        assert_eq!(defaults.count().await.unwrap(), 1);
    }

    async fn enums_are_parameters_on_a_connection_that_has_not_seen_their_type(db: TestDb) {
        db.run("CREATE TYPE mood AS ENUM ('glad', 'sad'); \
                CREATE TABLE days (id BIGINT PRIMARY KEY, mood mood NOT NULL, earlier mood[] NOT NULL)").await;
        let (_bouncer, pooled) = bounced(&db).await;
        let days = &pooled.dao::<Day>();
        let day = |id, mood| Day { id, mood, earlier: vec![Mood::Sad, mood] };
        from_all_clients(|client| async move {
            assert_eq!(days.insert(&day(client, Mood::Sad)).await?, day(client, Mood::Sad));
            let batch: Vec<_> = (1..=200).map(|row| day(row * CLIENTS + client, Mood::Glad)).collect();
            days.insert_many(&batch).await?;
            assert!(days.filter(Day::MOOD.is_in([Mood::Sad]).and(Day::ID.eq(client))).exists().await?);
            Ok(())
        })
        .await;
        assert_eq!(days.filter(Day::MOOD.eq(Mood::Glad)).count().await.unwrap(), 200 * CLIENTS as u64);
    }

    async fn only_a_transaction_can_hold_a_lock(db: TestDb) {
        Shop::open(&db, Db::builder(), &db.url).await;
        let (_bouncer, pooled) = bounced(&db).await;
        fails(pooled.lock("key").await, ErrorKind::Input, &["lock_for_transaction"]);
        fails(pooled.try_lock("key").await, ErrorKind::Input, &["lock_for_transaction"]);

        let increment = |tx: Db| async move {
            tx.lock_for_transaction("key").await?;
            let row = tx.dao::<Item>().get(-3).await?;
            add(&tx, "a turn for the others").await?;
            tx.dao().update(&Item { amount: row.amount + 1, ..row }).await.map(drop)
        };
        from_all_clients(|_| pooled.transaction(increment)).await;
        assert_eq!(db.dao::<Item>().get(-3).await.unwrap().amount, 1 + CLIENTS);
        assert!(db.try_lock("key").await.unwrap().is_some());
    }
}
