//! One call of every kind, on the tables of the shop. A read checks that its result is complete.

use std::path::PathBuf;
use std::time::Duration;

use futures_util::TryStreamExt;
use generic_dao::prelude::*;
use generic_dao::sqlx::{self, Connection};
use generic_dao::{Backend, DaoFuture, Dialect, ErrorKind, Isolation, Result, TxOptions};

use super::shop::{Address, Item, NewItem, Note, add, item, registry};

pub const LOCK: &str = "the lock";

pub struct Operation {
    pub name: &'static str,
    /// Takes a folder for files. The future is `Send + 'static`, as `tokio::spawn` needs.
    pub run: fn(Db, PathBuf) -> DaoFuture<'static, ()>,
}

macro_rules! operations {
    (|$db:ident, $folder:ident| $($name:literal => $body:expr,)*) => {
        &[$(Operation {
            name: $name,
            run: |$db, $folder| Box::pin(async move {
                let _ = &$folder;
                let _ = $body;
                Ok(())
            }),
        }),*]
    };
}

/// The rows that the shop starts with.
fn first_items(db: &Db) -> generic_dao::Query<Item> {
    db.dao::<Item>().filter(Item::ID.lt(0))
}

fn changed(id: i64) -> Item {
    Item { id, name: format!("changed {id}"), amount: 7 }
}

/// Enough rows for `COPY`, and for several statements elsewhere.
fn batch() -> Vec<NewItem> {
    (0..131).map(item).collect()
}

fn note(name: &str) -> Note {
    Note { name: name.into(), amount: 5 }
}

fn default_address(name: &str) -> Address {
    Address { name: name.into(), is_default: true }
}

pub const READS: &[Operation] = operations! { |db, folder|
    "get" => assert_eq!(db.dao::<Item>().get(-2).await?.name, "b"),
    "find_many" => assert_eq!(db.dao::<Item>().find_many([-1, -2, -9]).await?.len(), 2),
    "all" => assert_eq!(first_items(&db).all().await?.len(), 3),
    "count" => assert_eq!(first_items(&db).count().await?, 3),
    "stream" => assert_eq!(first_items(&db).stream().try_collect::<Vec<_>>().await?.len(), 3),
    "page" => assert_eq!(first_items(&db).page(PageRequest::new(1, 2)).await?.total_items, 3),
    "scroll" => assert!(first_items(&db).scroll(2, None).await?.next.is_some()),
    "max" => assert_eq!(first_items(&db).max(Item::AMOUNT).await?, Some(3)),
    "named read" => {
        let sql = db.dao::<Item>().sql("SELECT * FROM items WHERE id < :id").bind("id", 0);
        assert_eq!(sql.all().await?.len(), 3);
    },
    "export" => assert_eq!(first_items(&db).export(folder.join("items.csv")).await?.rows(), 3),
    "check" => assert!(registry(&db).check().await?.is_ok()),
    "registry export" => assert!(registry(&db).export(folder.join("out")).await?.rows() >= 5),
};

pub const WRITES: &[Operation] = operations! { |db, folder|
    "insert" => add(&db, "new").await?,
    "update" => db.dao().update(&changed(-1)).await?,
    "delete" => assert!(db.dao::<Item>().delete(-1).await?),
    "upsert of an old row" => db.dao().upsert(&changed(-1)).await?,
    "upsert of a new row" => db.dao().upsert(&changed(5_000_000)).await?,
    "upsert_by" => db.dao::<Item>().upsert_by(Item::NAME, &item("a")).await?,
    "update by filter" => first_items(&db).update([Item::AMOUNT.increment(1)]).await?,
    "delete by filter" => first_items(&db).delete().await?,
    "named write" => db.sql("UPDATE items SET amount = amount + :n WHERE id < 0").bind("n", 1).execute().await?,
    "named write that returns" => {
        let sql = db.dao::<Item>().sql(match db.dialect().await? {
            Dialect::MySql => "CALL add_item(:name)",
            _ => "INSERT INTO items (name, amount) VALUES (:name, 1) RETURNING *",
        });
        sql.bind("name", "new").one().await?
    },
};

pub const BATCHES: &[Operation] = operations! { |db, folder|
    "insert_many" => db.dao::<Item>().insert_many(&batch()).await?,
    "insert_many_returning" => db.dao::<Item>().insert_many_returning(&batch()[..3]).await?,
    "update_many" => db.dao().update_many(&[-1, -2, -3].map(changed)).await?,
    "upsert_many" => db.dao().upsert_many(&[-1, -2, -9].map(changed)).await?,
    "import" => db.dao::<Item>().import(folder.join("new.csv")).await?,
};

pub const RULES: &[Operation] = operations! { |db, folder|
    "hooked insert" => db.dao::<Note>().insert(&note("new")).await?,
    "hooked delete" => db.dao::<Note>().delete("note").await?,
    "hooked upsert_many" => db.dao().upsert_many(&["note", "new"].map(note)).await?,
    "exclusive insert" => db.dao::<Address>().insert(&default_address("new")).await?,
    "exclusive update" => db.dao().update(&default_address("work")).await?,
};

pub const TRANSACTIONS: &[Operation] = operations! { |db, folder|
    "commit" => {
        let tx = db.begin().await?;
        add(&tx, "one").await?;
        add(&tx, "two").await?;
        tx.commit().await?
    },
    "rollback" => {
        let tx = db.begin().await?;
        add(&tx, "undone").await?;
        tx.rollback().await?
    },
    "savepoints" => db.transaction(|tx| async move {
        match tx.transaction(|inner| async move { add_refused(&inner).await }).await {
            Err(error) if error.kind() == ErrorKind::CheckViolation => {}
            other => return other,
        }
        tx.transaction(|inner| async move { add(&inner, "kept").await }).await
    }).await?,
    "retries" => {
        let level = if db.in_transaction() { Isolation::ReadCommitted } else { Isolation::Serializable };
        let options = TxOptions::new().isolation(level).retries(3);
        db.transaction_with(options, |tx| async move { add(&tx, "once").await }).await?
    },
    "read-only" => {
        let count = |tx: Db| async move { first_items(&tx).count().await };
        assert_eq!(db.transaction_with(TxOptions::new().read_only(), count).await?, 3);
    },
    "lock_for_transaction" => db.transaction(|tx| async move {
        tx.lock_for_transaction(LOCK).await?;
        add(&tx, "locked").await
    }).await?,
};

pub const SESSIONS: &[Operation] = operations! { |db, folder|
    "lock" => {
        let guard = db.lock(LOCK).await?;
        guard.check().await?;
        guard.release().await?
    },
    "try_lock" => db.try_lock(LOCK).await?,
    "lock_timeout" => db.lock_timeout(LOCK, Duration::from_secs(60)).await?,
};

pub const OWN_SQL: &[Operation] = operations! { |db, folder|
    "script" => {
        let inserts = "INSERT INTO items (name, amount) VALUES ('one', 1); \
                       INSERT INTO items (name, amount) VALUES ('two', 2)";
        match db.in_transaction() {
            true => db.execute_script(inserts).await?,
            false => db.execute_script(format!("BEGIN; {inserts}; COMMIT")).await?,
        }
    },
    "native connection" => native_transaction(&db).await?,
};

/// A refused row, and the library's look for the field to blame.
async fn add_refused(db: &Db) -> Result<()> {
    add(db, "undone").await?;
    db.dao::<Item>().insert(&NewItem { amount: -1, ..item("refused") }).await?;
    unreachable!("the database took a negative amount")
}

async fn native_transaction(db: &Db) -> Result<()> {
    macro_rules! insert_two {
        ($connection:expr, $sql:literal) => {{
            let mut tx = $connection.begin().await?;
            for name in ["one", "two"] {
                sqlx::query($sql).bind(name).persistent(false).execute(&mut *tx).await?;
            }
            Ok(tx.commit().await?)
        }};
    }
    let mut native = db.connection().await?;
    match db.backend() {
        Backend::Sqlite => {
            insert_two!(native.sqlite()?, "INSERT INTO items (name, amount) VALUES (?, 1)")
        }
        Backend::Postgres => {
            insert_two!(native.postgres()?, "INSERT INTO items (name, amount) VALUES ($1, 1)")
        }
        _ => insert_two!(native.mysql()?, "INSERT INTO items (name, amount) VALUES (?, 1)"),
    }
}
