//! Under an account with just the rights that the manual lists for a call.

use generic_dao::prelude::*;
use generic_dao::{Backend, Dialect};
use url::Url;

use super::{effect, every_call};
use crate::faults::shop::Shop;
use crate::support::TestDb;

/// The rights on the tables, as `docs/deployment.md` has them.
fn listed(call: &str) -> &'static str {
    match call {
        "insert" | "insert_many" | "insert_many_returning" | "import" | "hooked insert" => {
            "SELECT, INSERT"
        }
        "named write that returns" | "commit" | "rollback" | "savepoints" | "retries" => {
            "SELECT, INSERT"
        }
        "lock_for_transaction" | "script" | "native connection" => "SELECT, INSERT",
        "update" | "update_many" | "update by filter" | "named write" | "exclusive update" => {
            "SELECT, UPDATE"
        }
        "delete" | "delete by filter" => "SELECT, DELETE",
        // Its hook inserts.
        "hooked delete" => "SELECT, UPDATE, DELETE, INSERT",
        "exclusive insert" => "SELECT, INSERT, UPDATE",
        _ if call.contains("upsert") => "SELECT, INSERT, UPDATE",
        _ => "SELECT",
    }
}

/// An account of the server, named as its database is.
struct Account<'a>(&'a TestDb);

impl Account<'_> {
    async fn create(&self) {
        let name = &self.0.name;
        let user = self.0.pick(
            String::new(),
            format!("{name} PASSWORD"),
            format!("{name}@'127.0.0.1' IDENTIFIED BY"),
        );
        self.0.execute_script(format!("CREATE USER {user} 'secret'")).await.unwrap();
    }

    /// A pool that has these rights and no others.
    async fn with(&self, rights: &str, on_sequences: &str, builder: generic_dao::DbBuilder) -> Db {
        let name = &self.0.name;
        let mut script = match self.0.backend() {
            Backend::Postgres => format!(
                "DROP OWNED BY {name}; GRANT {rights} ON ALL TABLES IN SCHEMA public TO {name};"
            ),
            _ => format!(
                "REVOKE ALL, GRANT OPTION FROM {name}@'127.0.0.1'; GRANT {rights}, EXECUTE ON {name}.* TO {name}@'127.0.0.1';"
            ),
        };
        if self.0.backend() == Backend::Postgres && !on_sequences.is_empty() {
            script += &format!("GRANT {on_sequences} ON ALL SEQUENCES IN SCHEMA public TO {name}");
        }
        self.0.execute_script(script).await.unwrap();
        let mut url = Url::parse(&self.0.url).unwrap();
        url.set_username(name).and(url.set_password(Some("secret"))).unwrap();
        builder.max_connections(1).connect(url).await.unwrap()
    }
}

impl Drop for Account<'_> {
    fn drop(&mut self) {
        let name = &self.0.name;
        let postgres = format!("DROP OWNED BY {name}; DROP USER {name}");
        let sql = self.0.pick(String::new(), postgres, format!("DROP USER {name}@'127.0.0.1'"));
        _ = self.0.client().args(self.0.sql_flag()).arg(sql).output();
    }
}

on! { [postgres, mysql]
    async fn each_call_has_its_usual_effect_with_the_least_rights(db: TestDb) {
        let (shop, account) = (Shop::open(&db, Db::builder(), &db.url).await, Account(&db));
        account.create().await;
        for call in every_call() {
            let usual = effect(&shop, call, &shop.subject).await;
            let brings_keys = matches!(call.name, "upsert of a new row" | "upsert_many" | "import");
            let limited = account.with(listed(call.name), if brings_keys { "USAGE, UPDATE" } else { "" }, Db::builder()).await;
            assert_eq!(effect(&shop, call, &limited).await, usual, "{}", call.name);
            limited.close().await;
        }
        if db.is_mariadb() {
            let without_returning = account.with("SELECT, INSERT", "", Db::builder().dialect(Dialect::MySql)).await;
            crate::faults::shop::add(&without_returning, "new").await.unwrap();
        }
    }
}
