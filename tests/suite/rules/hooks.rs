//! What a hook can do to its write.

use generic_dao::prelude::*;
use generic_dao::{Error, ErrorKind, Result};

use crate::support::fails;
use crate::writing::{User, new_user, users};

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "logins", hooks, no_register)]
struct Login {
    #[dao(id)]
    id: i64,
    secret: String,
    #[dao(skip)]
    typed: String,
}

fn login(id: i64, typed: &str) -> Login {
    Login { id, secret: String::new(), typed: typed.into() }
}

impl Login {
    fn refuse(&self, secret: &str) -> Result<()> {
        if self.secret == secret {
            Err(Error::new(ErrorKind::Input, format!("refused {}", self.id)))
        } else {
            Ok(())
        }
    }
}

impl Hooks for Login {
    async fn before_insert(new: &mut Login, db: &Db) -> Result<()> {
        assert!(db.in_transaction());
        new.secret = new.typed.to_uppercase();
        db.dao::<User>().insert(&new_user(new.id)).await.map(drop)
    }

    async fn after_insert(&self, _: &Db) -> Result<()> {
        self.refuse("BAD")
    }

    async fn before_update(&mut self, _: &Db) -> Result<()> {
        self.secret = self.typed.to_uppercase();
        self.id += 1;
        Ok(())
    }

    async fn after_update(&self, _: &Db) -> Result<()> {
        self.refuse("BAD")
    }

    async fn after_delete(&self, _: &Db) -> Result<()> {
        self.refuse("KEEP")
    }
}

async fn secrets(db: &Db) -> Vec<String> {
    db.dao::<Login>().query().select(Login::SECRET).all().await.unwrap()
}

on_all! {
    async fn a_failing_hook_undoes_the_whole_write(db: TestDb) {
        let side_effects = users(&db).await;
        db.run("CREATE TABLE logins (id BIGINT PRIMARY KEY, secret {text})").await;
        db.dao::<Login>().insert_many(&[login(1, "keep"), login(2, "two")]).await.unwrap();

        let refusals = async |db: &Db| {
            let logins = db.dao::<Login>();
            fails(logins.insert(&login(3, "bad")).await, ErrorKind::Input, &["refused 3"]);
            fails(logins.insert_many(&[login(3, "ok"), login(4, "bad")]).await, ErrorKind::Input, &["refused 4"]);
            fails(logins.update_many(&[login(1, "ok"), login(2, "bad")]).await, ErrorKind::Input, &["refused 2"]);
            fails(logins.upsert_many(&[login(5, "ok"), login(1, "ok"), login(6, "bad")]).await, ErrorKind::Input, &["refused 6"]);
            fails(logins.delete(1).await, ErrorKind::Input, &["refused 1"]);
        };
        refusals(&db).await;
        let tx = db.begin().await.unwrap();
        refusals(&tx).await;
        tx.commit().await.unwrap();
        assert_eq!(secrets(&db).await, ["KEEP", "TWO"]);
        assert_eq!(side_effects.count().await.unwrap(), 2);

        db.dao::<Login>().update(&login(1, "one")).await.unwrap();
        assert_eq!(secrets(&db).await, ["ONE", "TWO"], "a hook cannot turn an update to another row");
    }
}
