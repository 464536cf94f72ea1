//! Servers that are configured otherwise than by default.

use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind};

use crate::faults::operations::{BATCHES, OWN_SQL, READS, RULES, TRANSACTIONS, WRITES};
use crate::faults::shop::{Shop, add};
use crate::support::{Server, TestDb, fails};

#[tokio::test]
#[ignore = "needs the server programs of MariaDB or MySQL"]
async fn a_mysql_with_lax_defaults_loses_nothing() {
    let mut server = Server::prepare(Backend::MySql);
    server.configure(["--autocommit=0", "--completion-type=CHAIN"]);
    let only_mariadb = if server.is_mysql() { "" } else { ",EMPTY_STRING_IS_NULL" };
    server.configure([format!("--sql-mode=ANSI_QUOTES,NO_BACKSLASH_ESCAPES{only_mariadb}")]);
    server.start().await;
    let db = TestDb::at(&server.url).await;
    let shop = Shop::open(&db, Db::builder(), &db.url).await;
    for operation in [WRITES, BATCHES, RULES].into_iter().flatten() {
        assert_ne!(shop.effect_of(operation).await, shop.untouched, "{}", operation.name);
    }
    for operation in [READS, TRANSACTIONS, OWN_SQL].into_iter().flatten() {
        shop.effect_of(operation).await;
    }
    fails(add(&shop.subject, &"x".repeat(300)).await, ErrorKind::Value, &["Item.name"]);
    add(&shop.subject, "").await.unwrap();

    // A replica is read-only for every account without special rights.
    db.run("CREATE USER plain@'127.0.0.1'; GRANT ALL ON test.* TO plain@'127.0.0.1'").await;
    db.run("SET GLOBAL read_only = ON").await;
    let plain = Db::connect(db.url.replace("root@", "plain@")).await.unwrap();
    fails(add(&plain, "new").await, ErrorKind::Transaction, &["read-only"]);
}
