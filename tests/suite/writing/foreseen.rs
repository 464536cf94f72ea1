//! MySQL has no `RETURNING`, and an insert still gives the row as stored.

use chrono::NaiveDateTime;
use generic_dao::prelude::*;
use generic_dao::{Dialect, ErrorKind};
use rust_decimal::Decimal;
use uuid::Uuid;

use crate::restore::dump::client;
use crate::support::fails;

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "tokens", no_register)]
struct Token {
    #[dao(id, generated)]
    id: Uuid,
    owner: String,
}

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "sales", order_column = "code", no_register)]
struct Sale {
    code: String,
    price: Decimal,
    at: NaiveDateTime,
    #[dao(generated)]
    state: String,
    #[dao(generated)]
    note: Option<String>,
    #[dao(generated)]
    logged: NaiveDateTime,
    #[dao(computed)]
    label: Option<String>,
}

fn sale() -> NewSale {
    let at = "2024-01-01T10:00:00.2".parse().unwrap();
    NewSale { code: "a ".into(), price: "1.239".parse().unwrap(), at }
}

const SALES: &str = "CREATE TABLE sales (code CHAR(4), price DECIMAL(5, 2), at DATETIME,
    state VARCHAR(9) DEFAULT 'it''s né', note TEXT, logged DATETIME(6) DEFAULT CURRENT_TIMESTAMP(6),
    label VARCHAR(20) AS (CONCAT('it\\'s ', price, '\\\\')))";

on! { [mysql]
    async fn a_key_that_comes_from_a_default_is_known(db: TestDb) {
        let mysql = db.connect(Db::builder().dialect(Dialect::MySql)).await;
        for column in ["CHAR(36) DEFAULT (uuid())", "BINARY(16) DEFAULT (unhex(replace(uuid(), '-', '')))"] {
            db.run(&format!("DROP TABLE IF EXISTS tokens; CREATE TABLE tokens (id {column} PRIMARY KEY, owner TEXT NOT NULL)")).await;
            let tokens = mysql.dao::<Token>();
            let first = tokens.insert(&NewToken { owner: "ada".into() }).await.unwrap();
            let more = tokens.insert_many_returning(&[NewToken { owner: "ada".into() }]).await.unwrap();
            assert_ne!(first.id, more[0].id);
            assert_eq!(db.dao::<Token>().find(first.id).await.unwrap(), Some(first), "{column}");
        }
        client(&db, "ALTER TABLE tokens MODIFY id BINARY(16) DEFAULT (unhex(repeat('ab', 16)))");
        let token = mysql.dao::<Token>().insert(&NewToken { owner: "bo".into() }).await.unwrap();
        assert_eq!(token.id, Uuid::from_bytes([0xab; 16]));
    }

    async fn a_row_without_a_key_comes_back_as_stored(db: TestDb) {
        db.run(SALES).await;
        let sales = db.connect(Db::builder().dialect(Dialect::MySql)).await.dao::<Sale>();
        let stored = [sales.insert(&sale()).await.unwrap(), sales.insert(&sale()).await.unwrap()];
        assert_eq!((stored[0].price.to_string().as_str(), stored[0].state.as_str()), ("1.24", "it's né"));
        assert_eq!(sales.all().await.unwrap(), stored);
    }

    async fn a_row_that_a_trigger_can_change_needs_a_key(db: TestDb) {
        db.run(SALES).await;
        db.run("CREATE TRIGGER shout BEFORE INSERT ON sales FOR EACH ROW SET NEW.note = 'seen'").await;
        let sales = db.connect(Db::builder().dialect(Dialect::MySql)).await.dao::<Sale>();
        fails(sales.insert(&sale()).await, ErrorKind::Schema, &["trigger", "nothing was written", "insert_many"]);
        assert_eq!(sales.count().await.unwrap(), 0);
        client(&db, "ALTER TABLE sales ADD UNIQUE (code)");
        assert_eq!(sales.insert(&sale()).await.unwrap().note.as_deref(), Some("seen"));
    }
}
