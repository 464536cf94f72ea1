//! A small database that a fault is tried on, and the look at what the fault left behind.

use std::path::PathBuf;

use generic_dao::prelude::*;
use generic_dao::{Backend, DbBuilder, Result};

use super::operations::{LOCK, Operation};
use crate::support::{TestDb, eventually, in_time};

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "items", no_register)]
pub struct Item {
    #[dao(id, generated)]
    pub id: i64,
    pub name: String,
    pub amount: i64,
}

/// Each write of it also inserts an item.
#[derive(Debug, Clone, GenericDao)]
#[dao(table = "notes", hooks, no_register)]
pub struct Note {
    #[dao(id)]
    pub name: String,
    pub amount: i64,
}

impl Hooks for Note {
    async fn after_insert(&self, db: &Db) -> Result<()> {
        add(db, &format!("inserted {}", self.name)).await
    }

    async fn after_update(&self, db: &Db) -> Result<()> {
        add(db, &format!("updated {}", self.name)).await
    }

    async fn before_delete(&self, db: &Db) -> Result<()> {
        add(db, &format!("deleted {}", self.name)).await
    }
}

#[derive(Debug, Clone, GenericDao)]
#[dao(table = "addresses", no_register)]
pub struct Address {
    #[dao(id)]
    pub name: String,
    #[dao(exclusive(required))]
    pub is_default: bool,
}

/// The table for `create_tables` to make.
#[derive(Debug, GenericDao)]
#[dao(table = "labels", no_register)]
pub struct Label {
    #[dao(id, generated)]
    pub id: i64,
    #[dao(index, len = 20)]
    pub text: String,
}

/// Names are not unique, so a write that ran twice shows.
pub const TABLES: &str = "
    CREATE TABLE items (id {id}, name {text} NOT NULL, amount BIGINT NOT NULL CHECK (amount >= 0));
    CREATE TABLE notes (name {text} NOT NULL PRIMARY KEY, amount BIGINT NOT NULL);
    CREATE TABLE addresses (name {text} NOT NULL PRIMARY KEY, is_default BOOLEAN NOT NULL);
    CREATE TABLE probe (writes BIGINT NOT NULL);
    INSERT INTO probe VALUES (0)";

/// MySQL has no `RETURNING`, so there a write that gives rows is a procedure.
const ADD_ITEM: &str = "
    CREATE PROCEDURE add_item(new_name TEXT) BEGIN
        INSERT INTO items (name, amount) VALUES (new_name, 1);
        SELECT * FROM items WHERE id = last_insert_id();
    END";

/// The keys are negative, so that no generated one meets them.
const FIRST_ROWS: &str = "
    DELETE FROM items; INSERT INTO items VALUES (-3, 'a', 1), (-2, 'b', 2), (-1, 'c', 3);
    DELETE FROM notes; INSERT INTO notes VALUES ('note', 1);
    DELETE FROM addresses; INSERT INTO addresses VALUES ('home', TRUE), ('work', FALSE)";

/// The rows of all tables, sorted and without generated keys.
pub type Content = Vec<(String, i64)>;

pub fn item(name: impl ToString) -> NewItem {
    NewItem { name: name.to_string(), amount: 0 }
}

pub async fn add(db: &Db, name: &str) -> Result<()> {
    db.dao::<Item>().insert(&item(name)).await.map(drop)
}

pub fn registry(db: &Db) -> Registry {
    Registry::builder().register::<Item>().register::<Address>().build(db).unwrap()
}

pub fn labels(db: &Db) -> Registry {
    Registry::builder().register::<Label>().build(db).unwrap()
}

pub async fn content(db: &Db) -> Content {
    let all = "SELECT name, amount FROM items UNION ALL SELECT name, amount FROM notes \
               UNION ALL SELECT name, CASE WHEN is_default THEN 1 ELSE 0 END FROM addresses";
    let mut rows: Content = db.sql(all).all().await.unwrap();
    rows.sort();
    rows
}

pub struct Shop {
    /// The pool of one connection that the fault strikes.
    pub subject: Db,
    /// Another pool of one, which sees only what is committed.
    pub witness: Db,
    pub untouched: Content,
    folder: PathBuf,
}

impl Shop {
    /// `url` leads to `db`, whose own pool must stay unused.
    pub async fn open(db: &TestDb, builder: DbBuilder, url: &str) -> Self {
        let witness = db.connect(Db::builder().max_connections(1)).await;
        witness.execute_script(db.portable(TABLES)).await.unwrap();
        witness.execute_script(FIRST_ROWS).await.unwrap();
        if db.is_mysql() {
            witness.execute_script(ADD_ITEM).await.unwrap();
        }
        let folder = db.folder().to_owned();
        std::fs::write(folder.join("new.csv"), "id,name,amount\n-20,x,1\n-21,y,2\n").unwrap();
        let subject = builder.max_connections(1).connect(url).await.unwrap();
        Self { subject, untouched: content(&witness).await, witness, folder }
    }

    pub fn start(&self, operation: &Operation, db: &Db) -> generic_dao::DaoFuture<'static, ()> {
        (operation.run)(db.clone(), self.folder.clone())
    }

    /// The content after an operation that nothing disturbs.
    pub async fn effect_of(&self, operation: &Operation) -> Content {
        let ended = self.start(operation, &self.subject).await;
        ended.unwrap_or_else(|error| panic!("{}: {error}", operation.name));
        self.inspect(operation.name).await
    }

    /// Checks that the subject's pool works and that no transaction or lock is left. Then gives what
    /// was committed, and puts the first rows back.
    pub async fn inspect(&self, case: &str) -> Content {
        in_time(case, async {
            let before = self.probe_writes().await;
            let write = self.subject.sql("UPDATE probe SET writes = writes + 1").execute().await;
            assert_eq!(write.map_err(|error| error.to_string()), Ok(1), "{case}");
            assert_eq!(self.probe_writes().await, before + 1, "{case}: a transaction is open");

            self.until_abandoned_sessions_end(case).await;
            let found = content(&self.witness).await;
            assert_eq!(content(&self.subject).await, found, "{case}");
            if found != self.untouched {
                self.reset().await;
            }
            self.witness.transaction(async |tx| tx.lock_for_transaction(LOCK).await).await.unwrap();
            found
        })
        .await
    }

    pub async fn reset(&self) {
        self.witness.transaction(async |tx| tx.execute_script(FIRST_ROWS).await).await.unwrap();
    }

    async fn probe_writes(&self) -> i64 {
        self.witness.sql("SELECT writes FROM probe").one::<(i64,)>().await.unwrap().0
    }

    /// Until then, a statement that was sent can still take effect.
    async fn until_abandoned_sessions_end(&self, case: &str) {
        let count = match self.witness.backend() {
            Backend::Sqlite => return,
            Backend::Postgres => {
                "SELECT count(*) FROM pg_stat_activity \
                 WHERE datname = current_database() AND backend_type = 'client backend'"
            }
            _ => "SELECT count(*) FROM information_schema.processlist WHERE db = DATABASE()",
        };
        let sessions = async || self.witness.sql(count).one::<(i64,)>().await.unwrap().0;
        eventually(case, async || sessions().await <= 2).await;
    }

    /// Checks that a transaction which added `earlier`, ran an operation and added `later` was
    /// committed whole, with one of these outcomes of the operation, or not at all.
    pub async fn expect_transaction(
        &self,
        case: &str,
        committed: Option<bool>,
        outcomes: &[&Content],
    ) {
        let mut found = self.inspect(case).await;
        if committed == Some(false) || committed.is_none() && found == self.untouched {
            return assert_eq!(found, self.untouched, "{case}: the commit failed");
        }
        let all = found.len();
        found.retain(|(name, _)| name != "earlier" && name != "later");
        assert_eq!(all - found.len(), 2, "{case}: the commit lost work");
        assert!(outcomes.contains(&&found), "{case}: {found:?}");
    }
}
