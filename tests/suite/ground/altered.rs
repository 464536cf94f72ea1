//! After another session has altered a column under statements that are prepared.

use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind, Isolation, Result, TxOptions};

use super::{effect, every_call};
use crate::faults::shop::{Shop, add};
use crate::support::{TestDb, fails, statements_of};

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "gauges", no_register)]
struct Gauge {
    #[dao(id)]
    id: i64,
    level: f64,
    total: i64,
}

async fn alter(other: &Db, table: &str, columns: &[(&str, &str)]) {
    let change = |(column, ty): &(&str, &str)| match other.backend() {
        Backend::Postgres => format!("ALTER {column} TYPE {ty} USING {column}::{ty}"),
        _ => format!("MODIFY {column} {ty} NOT NULL"),
    };
    let changes: Vec<_> = columns.iter().map(change).collect();
    other.execute_script(format!("ALTER TABLE {table} {}", changes.join(", "))).await.unwrap();
}

const WRITES: [&str; 11] = [
    "insert",
    "insert_many",
    "long insert_many",
    "update",
    "update_many",
    "upsert",
    "upsert_many",
    "update by filter",
    "named SQL",
    "transaction",
    "repeatable read",
];

/// Leaves the values in row 1, which is there to begin with.
async fn write(db: &Db, how: &str, level: f64, total: i64) -> Result<()> {
    let (gauges, row) = (db.dao::<Gauge>(), |id| Gauge { id, level, total });
    if how.contains("insert") {
        gauges.filter(Filter::all()).delete().await?;
    }
    let in_transaction = async |options| {
        db.transaction_with(options, async |tx| tx.dao().update(&row(1)).await.map(drop)).await
    };
    match how {
        "insert" => gauges.insert(&row(1)).await.map(drop),
        "insert_many" => gauges.insert_many(&[1, 2].map(row)).await.map(drop),
        "long insert_many" => {
            gauges.insert_many(&Vec::from_iter((1..200).map(row))).await.map(drop)
        }
        "update" => gauges.update(&row(1)).await.map(drop),
        "update_many" => gauges.update_many(&[1, 2].map(row)).await.map(drop),
        "upsert" => gauges.upsert(&row(1)).await.map(drop),
        "upsert_many" => gauges.upsert_many(&[1, 2].map(row)).await.map(drop),
        "update by filter" => {
            let changes = [Gauge::LEVEL.set(level), Gauge::TOTAL.set(total)];
            gauges.filter(Gauge::ID.eq(1)).update(changes).await.map(drop)
        }
        "named SQL" => {
            let sql = db.sql("UPDATE gauges SET level = :level, total = :total WHERE id = 1");
            sql.bind("level", level).bind("total", total).execute().await.map(drop)
        }
        "transaction" => in_transaction(TxOptions::new()).await,
        _ => in_transaction(TxOptions::new().isolation(Isolation::RepeatableRead)).await,
    }
}

/// A pool of one connection, and the table with narrow columns.
async fn gauges(db: &TestDb) -> Db {
    db.run("DROP TABLE IF EXISTS gauges; \
            CREATE TABLE gauges (id BIGINT PRIMARY KEY, level FLOAT4 NOT NULL, total INT NOT NULL); \
            INSERT INTO gauges VALUES (1, 0, 0), (2, 0, 0)")
        .await;
    db.connect(Db::builder().max_connections(1)).await
}

on! { [postgres, mysql]
    async fn each_call_has_its_usual_effect_after_alter_column(db: TestDb) {
        let shop = Shop::open(&db, Db::builder(), &db.url).await;
        // MariaDB's `MODIFY` drops a column's own check.
        shop.witness.execute_script("ALTER TABLE items ADD CHECK (amount >= 0)").await.unwrap();
        for (call, round) in every_call().zip(0..) {
            let usual = effect(&shop, call, &shop.subject).await;
            let (number, text) = [("INT", "VARCHAR(200)"), ("BIGINT", "VARCHAR(250)")][round % 2];
            alter(&shop.witness, "items", &[("amount", number), ("name", text)]).await;
            alter(&shop.witness, "notes", &[("amount", number)]).await;
            alter(&shop.witness, "addresses", &[("name", text)]).await;
            assert_eq!(effect(&shop, call, &shop.subject).await, usual, "{}", call.name);
        }
    }

    async fn the_next_write_goes_by_the_new_type(db: TestDb) {
        for how in WRITES {
            let warm = gauges(&db).await;
            write(&warm, how, 0.5, 5).await.unwrap();
            for (column, total) in [(("level", "FLOAT8"), 5), (("total", "BIGINT"), 5_000_000_000)] {
                alter(&db, "gauges", &[column]).await;
                write(&warm, how, 0.1, total).await.unwrap_or_else(|error| panic!("{how}: {error}"));
                assert_eq!(db.dao::<Gauge>().get(1).await.unwrap(), Gauge { id: 1, level: 0.1, total }, "{how}");
            }
            warm.close().await;
        }
    }

    async fn the_next_filter_goes_by_the_new_type(db: TestDb) {
        let row = Gauge { id: 1, level: 0.1, total: 5_000_000_000 };
        let filters = [
            Gauge::LEVEL.eq(row.level),
            Gauge::LEVEL.is_in([row.level, 7.0]),
            Gauge::TOTAL.is_in([row.total, 7]),
            Gauge::ID.in_query(db.dao::<Gauge>().filter(Gauge::LEVEL.eq(row.level)).select(Gauge::ID)),
        ];
        for filter in filters {
            let warm = gauges(&db).await.dao::<Gauge>().filter(filter);
            assert_eq!(warm.count().await.unwrap(), 0);
            alter(&db, "gauges", &[("level", "FLOAT8"), ("total", "BIGINT")]).await;
            db.dao().update(&row).await.unwrap();
            assert_eq!(warm.count().await.unwrap(), 1, "{warm:?}");
        }
    }
}

on! { [postgres]
    async fn a_table_that_another_session_emptied_still_takes_copy(db: TestDb) {
        let warm = gauges(&db).await;
        write(&warm, "long insert_many", 0.5, 5).await.unwrap();
        db.run("TRUNCATE gauges").await;
        let sent = statements_of(async { write(&warm, "long insert_many", 0.5, 5).await.unwrap() }).await;
        let any = |verb| sent.iter().any(|sql| sql.starts_with(verb));
        assert!(any("COPY") && !any("INSERT"), "{sent:?}");
    }

    async fn a_narrowed_column_refuses_what_it_would_round(db: TestDb) {
        // Named SQL sends an `f64` as it is, and leaves the rest to the statement.
        for how in WRITES.into_iter().filter(|how| *how != "named SQL") {
            let warm = gauges(&db).await;
            alter(&db, "gauges", &[("level", "FLOAT8")]).await;
            write(&warm, how, 0.5, 5).await.unwrap();
            alter(&db, "gauges", &[("level", "FLOAT4")]).await;
            fails(write(&warm, how, 0.123_456_789_012, 5).await, ErrorKind::Value, &["`real`"]);
            warm.close().await;
        }
    }

    async fn a_transaction_that_has_written_can_be_run_again(db: TestDb) {
        Shop::open(&db, Db::builder(), &db.url).await;
        let warm = gauges(&db).await;
        let work = async |tx: Db| {
            add(&tx, "first").await?;
            write(&tx, "update by filter", 0.1, 5).await
        };
        warm.transaction(work).await.unwrap();
        alter(&db, "gauges", &[("level", "FLOAT8")]).await;
        fails(warm.transaction(work).await, ErrorKind::Conflict, &["altered"]);
        warm.transaction(work).await.unwrap();
        assert_eq!(db.dao::<Gauge>().get(1).await.unwrap().level, 0.1);
        assert_eq!(db.sql("SELECT count(*) FROM items WHERE name = 'first'").one::<i64>().await.unwrap(), 2);
    }

    async fn a_statement_is_prepared_once_whatever_its_table_is_called(db: TestDb) {
        db.run("CREATE DOMAIN share AS REAL NOT NULL; CREATE TABLE path (name share, \"$1\" REAL[])").await;
        let options = generic_dao::sqlx::postgres::PgPoolOptions::new().max_connections(1);
        let pool = options.connect(&db.url).await.unwrap();
        let insert = async || {
            let sql = Db::from(pool.clone()).sql("INSERT INTO path VALUES (:share, '{}') -- $1");
            sql.bind("share", 0.1_f32).execute().await.unwrap();
            let prepared = "SELECT count(*) FROM pg_prepared_statements";
            Db::from(pool.clone()).sql(prepared).one::<i64>().await.unwrap()
        };
        assert_eq!(insert().await, insert().await);
        db.run("DELETE FROM path; ALTER TABLE path ALTER name TYPE FLOAT8").await;
        insert().await;
        assert_eq!(db.sql("SELECT name FROM path").one::<f64>().await.unwrap(), 0.1);
    }
}
