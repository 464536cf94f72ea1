//! `replica` and `connect_cluster` where there is no cluster.

use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind};

use super::{Account, create_accounts, open_account};
use crate::support::fails;

on_all! {
    async fn a_replica_reads_from_the_writer_and_only_reads(db: TestDb) {
        create_accounts(&db).await;
        let (account, replica) = (open_account(&db, 1).await.unwrap(), db.replica());
        assert_eq!(replica.dao::<Account>().get(1).await.unwrap(), account);
        assert_eq!(registry!(replica; Account).export(db.folder().join("out")).await.unwrap().rows(), 1);
        assert!(registry!(replica; Account).check().await.unwrap().is_ok());

        let refusal = ["`replica()` is read-only"];
        fails(open_account(&replica, 2).await, ErrorKind::Transaction, &refusal);
        fails(replica.execute_script("DELETE FROM accounts").await, ErrorKind::Transaction, &refusal);
        fails(replica.sql("DELETE FROM accounts").execute().await, ErrorKind::Transaction, &refusal);
        fails(replica.lock("nightly").await, ErrorKind::Transaction, &refusal);
        fails(replica.try_lock("nightly").await, ErrorKind::Transaction, &refusal);
        let tx = replica.begin().await.unwrap();
        fails(open_account(&tx, 2).await, ErrorKind::Transaction, &refusal);
        fails(tx.lock_for_transaction("nightly").await, ErrorKind::Transaction, &refusal);
        assert_eq!(tx.dao::<Account>().count().await.unwrap(), 1);
        tx.commit().await.unwrap();
    }

    async fn a_replica_of_a_transaction_stays_in_it(db: TestDb) {
        create_accounts(&db).await;
        let tx = db.begin().await.unwrap();
        open_account(&tx, 1).await.unwrap();
        assert_eq!(tx.replica().dao::<Account>().count().await.unwrap(), 1);
        fails(open_account(&tx.replica(), 2).await, ErrorKind::Transaction, &["read-only"]);
        open_account(&tx, 2).await.unwrap();
        tx.commit().await.unwrap();
        assert_eq!(db.dao::<Account>().count().await.unwrap(), 2);
    }

    async fn a_list_of_one_server_works(db: TestDb) {
        let listed = tokio::spawn(Db::builder().connect_cluster([db.url.clone()])).await.unwrap().unwrap();
        create_accounts(&listed).await;
        open_account(&listed, 1).await.unwrap();
        assert_eq!(listed.replica().dao::<Account>().count().await.unwrap(), 1);
        let guard = listed.lock("nightly").await.unwrap();
        assert!(db.try_lock("nightly").await.unwrap().is_none());
        guard.release().await.unwrap();
        listed.close().await;

        let twice = Db::builder().connect_cluster([&db.url, &db.url]).await;
        match db.backend() {
            Backend::Sqlite => _ = fails(twice, ErrorKind::Input, &["URL 1", "SQLite"]),
            Backend::Postgres => twice.unwrap().close().await,
            _ => _ = fails(twice, ErrorKind::Input, &["is not a Galera node"]),
        }
    }
}

on! { [postgres, mysql]
    async fn a_replica_calls_the_functions_that_only_read(db: TestDb) {
        create_accounts(&db).await;
        db.run(db.pick(
            "",
            "CREATE FUNCTION opened() RETURNS BIGINT LANGUAGE sql AS 'INSERT INTO accounts VALUES (1, 0) RETURNING id'",
            "CREATE FUNCTION opened() RETURNS BIGINT DETERMINISTIC BEGIN INSERT INTO accounts VALUES (1, 0); RETURN 1; END",
        ))
        .await;
        let replica = db.replica();
        assert_eq!(replica.sql("SELECT reverse('abc')").one::<String>().await.unwrap(), "cba");
        fails(replica.sql("SELECT opened()").one::<i64>().await, ErrorKind::Transaction, &[]);
        assert_eq!(db.sql("SELECT opened()").one::<i64>().await.unwrap(), 1);
    }
}

#[tokio::test]
async fn a_wrong_list_is_refused_without_its_passwords() {
    let postgres = "postgres://me:hunter2@127.0.0.1:1/shop";
    let cases: [(&[&str], &str); 6] = [
        (&[], "at least one URL"),
        (&[postgres, "mysql://me:hunter2@127.0.0.1:1/shop"], "URL 2 for MySQL"),
        (&[postgres, "postgres://me:hunter2@127.0.0.1:1/shops"], "must name one database"),
        (&[postgres, "postgres://me:hunter2@127.0.0.1:port/shop"], "URL 2 of the cluster: invalid"),
        (&[postgres, "//me:hunter2@127.0.0.1/shop"], "URL 2 of the cluster: the URL has no scheme"),
        (&[postgres, "sqlite::memory:"], "SQLite"),
    ];
    for (urls, cause) in cases {
        let error = fails(Db::builder().connect_cluster(urls).await, ErrorKind::Input, &[cause]);
        assert!(!error.to_string().contains("hunter2"), "{error}");
    }
    let empty_pool = Db::builder().max_connections(0).connect_cluster([postgres]).await;
    fails(empty_pool, ErrorKind::Input, &["max_connections"]);
}
