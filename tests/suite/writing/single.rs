//! Writes of one row.

use futures_util::future::try_join_all;
use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use super::{NewUser, User, dialects, new_user, users};
use crate::support::fails;

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "stock", no_register)]
struct Stock {
    #[dao(id)]
    shop: String,
    #[dao(id)]
    item: i32,
    amount: i32,
}

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "visits", order_column = "page", no_register)]
struct Visit {
    page: String,
    hits: i32,
}

on_all! {
    async fn a_row_is_inserted_updated_and_deleted(db: TestDb) {
        users(&db).await;
        for db in dialects(&db).await {
            let users = db.dao::<User>();
            let mut ada = users.insert(&NewUser { email: "ada".into(), age: Some(36) }).await.unwrap();
            let bo = users.insert(&new_user("bo")).await.unwrap();
            assert_eq!((ada.email.as_str(), ada.age, bo.id), ("ada", Some(36), ada.id + 1));
            assert_eq!(users.update(&ada).await.unwrap(), ada, "an update that changes nothing succeeds");
            ada.age = None;
            assert_eq!(users.update(&ada).await.unwrap(), ada);
            assert_eq!(users.all().await.unwrap(), [ada.clone(), bo.clone()]);
            assert!(users.delete(ada.id).await.unwrap());
            assert!(!users.delete(ada.id).await.unwrap());
            fails(users.update(&ada).await, ErrorKind::NotFound, &["User", &format!("id = {}", ada.id)]);
            assert!(users.delete(bo.id).await.unwrap());
        }
    }

    async fn natural_and_composite_keys_work(db: TestDb) {
        db.run("CREATE TABLE stock (shop {text}, item INTEGER, amount INTEGER NOT NULL, PRIMARY KEY (shop, item))").await;
        for db in dialects(&db).await {
            let (stock, row) = (db.dao::<Stock>(), |item, amount| Stock { shop: "north".into(), item, amount });
            assert_eq!(stock.insert(&row(1, 5)).await.unwrap(), row(1, 5));
            assert_eq!(stock.upsert(&row(2, 6)).await.unwrap(), row(2, 6));
            assert_eq!(stock.upsert(&row(1, 7)).await.unwrap(), row(1, 7));
            assert_eq!(stock.all().await.unwrap(), [row(1, 7), row(2, 6)]);
            assert!(stock.delete(("north", 1)).await.unwrap() && stock.delete(("north", 2)).await.unwrap());
        }
    }

    async fn a_row_can_be_all_key_or_all_generated(db: TestDb) {
        #[derive(Debug, Clone, PartialEq, GenericDao)]
        #[dao(table = "tickets", no_register)]
        struct Ticket {
            #[dao(id, generated)]
            id: i64,
        }
        db.run("CREATE TABLE tickets (id {id})").await;
        let tickets = db.dao::<Ticket>();
        assert_eq!(tickets.insert(&NewTicket {}).await.unwrap(), Ticket { id: 1 });
        assert_eq!(tickets.insert_many(&[NewTicket {}, NewTicket {}]).await.unwrap(), 2);
        assert_eq!(tickets.update(&Ticket { id: 3 }).await.unwrap(), Ticket { id: 3 });
        fails(tickets.update(&Ticket { id: 4 }).await, ErrorKind::NotFound, &[]);
        fails(tickets.update_many(&[Ticket { id: 3 }, Ticket { id: 4 }]).await, ErrorKind::NotFound, &["id = 4"]);
        assert_eq!(tickets.upsert_many(&[Ticket { id: 3 }, Ticket { id: 9 }]).await.unwrap(), 2);
        assert_eq!(tickets.count().await.unwrap(), 4);
    }

    async fn a_table_without_a_key_takes_inserts(db: TestDb) {
        db.run("CREATE TABLE visits (page {text} UNIQUE, hits INTEGER)").await;
        let (visits, visit) = (db.dao::<Visit>(), |hits| Visit { page: "/".into(), hits });
        assert_eq!(visits.insert(&visit(1)).await.unwrap(), visit(1));
        assert_eq!(visits.upsert_by(Visit::PAGE, &visit(2)).await.unwrap(), visit(2));
        assert_eq!(visits.all().await.unwrap(), [visit(2)]);
    }

    async fn generated_and_computed_columns_come_back(db: TestDb) {
        #[derive(Debug, PartialEq, GenericDao)]
        #[dao(table = "items", no_register)]
        struct Item {
            #[dao(id, generated)]
            id: i64,
            price: i32,
            #[dao(generated)]
            status: String,
            #[dao(computed)]
            doubled: i32,
        }
        db.run("CREATE TABLE items (id {id}, price INTEGER, status VARCHAR(9) DEFAULT 'new',
                doubled INTEGER GENERATED ALWAYS AS (price * 2) STORED)").await;
        for db in dialects(&db).await {
            let item = db.dao::<Item>().insert(&NewItem { price: 4 }).await.unwrap();
            assert_eq!((item.status.as_str(), item.doubled), ("new", 8));
            let item = db.dao::<Item>().update(&Item { price: 5, status: "sold".into(), doubled: 0, ..item }).await.unwrap();
            assert_eq!((item.status.as_str(), item.doubled), ("sold", 10));
        }
    }

    async fn an_upsert_changes_only_the_row_it_matches(db: TestDb) {
        let users = users(&db).await;
        let ada = users.insert(&new_user("ada")).await.unwrap();
        let error = fails(users.upsert(&User { id: 50, age: Some(1), ..ada.clone() }).await, ErrorKind::UniqueViolation, &[]);
        assert_eq!(error.fields(), ["email"]);
        assert_eq!(users.all().await.unwrap(), std::slice::from_ref(&ada));

        let older = users.upsert_by(User::EMAIL, &NewUser { email: "ada".into(), age: Some(9) }).await.unwrap();
        assert_eq!(older, User { age: Some(9), ..ada });
        assert_ne!(users.upsert_by(User::EMAIL, &new_user("bo")).await.unwrap().id, ada.id);
        fails(users.upsert_by(User::ID, &new_user("cy")).await, ErrorKind::Input, &["User.id", "`upsert`"]);
    }

    async fn an_explicit_key_never_meets_a_later_generated_one(db: TestDb) {
        let users = users(&db).await;
        let user = |id: i64| User { id, email: format!("u{id}"), age: None };
        for id in [1, 0, 7, 3] {
            assert_eq!(users.upsert(&user(id)).await.unwrap(), user(id));
        }
        assert_eq!(users.insert(&new_user("a")).await.unwrap().id, 8);
        users.upsert_many(&[user(20), user(9)]).await.unwrap();
        assert_eq!(users.insert(&new_user("b")).await.unwrap().id, 21);
    }

    async fn concurrent_upserts_of_a_new_value_make_one_row(db: TestDb) {
        let users = users(&db).await;
        for round in 0..5 {
            let upsert = |age| {
                let users = users.clone();
                tokio::spawn(async move { users.upsert_by(User::EMAIL, &NewUser { email: format!("u{round}"), age: Some(age) }).await })
            };
            let stored = try_join_all((0..8).map(upsert)).await.unwrap();
            let ids: Vec<_> = stored.into_iter().map(|user| user.unwrap().id).collect();
            assert_eq!(ids, [ids[0]; 8]);
        }
        assert_eq!(users.count().await.unwrap(), 5);
    }
}

on! { [sqlite]
    async fn sqlite_returns_what_a_trigger_computed(db: TestDb) {
        #[derive(Debug, GenericDao)]
        #[dao(table = "notes", no_register)]
        struct Note {
            #[dao(id, generated)]
            id: i64,
            #[dao(computed)]
            slug: String,
        }
        db.run("CREATE TABLE notes (id {id}, slug TEXT DEFAULT '');
                CREATE TRIGGER slug AFTER INSERT ON notes BEGIN UPDATE notes SET slug = 'n' || id WHERE id = new.id; END").await;
        assert_eq!(db.dao::<Note>().insert(&NewNote {}).await.unwrap().slug, "n1");
        assert_eq!(db.dao::<Note>().insert_many_returning(&[NewNote {}]).await.unwrap()[0].slug, "n2");
    }
}
