//! One default row, in tables that have no constraint to keep it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use futures_util::future::try_join_all;
use generic_dao::ErrorKind::CheckViolation;
use generic_dao::prelude::*;
use generic_dao::{Isolation, TxOptions};

use crate::support::{TestDb, fails};

#[derive(Debug, Clone, GenericDao)]
#[dao(table = "addresses", no_register)]
struct Address {
    #[dao(id)]
    id: i64,
    customer: Option<i64>,
    #[dao(exclusive(per = customer))]
    main: bool,
}

#[derive(Debug, Clone, GenericDao)]
#[dao(table = "addresses", no_register)]
struct Required {
    #[dao(id)]
    id: i64,
    customer: Option<i64>,
    #[dao(exclusive(per = customer, required))]
    main: bool,
}

fn address(id: i64, customer: impl Into<Option<i64>>, main: bool) -> Address {
    Address { id, customer: customer.into(), main }
}

fn required(id: i64, customer: i64, main: bool) -> Required {
    Required { id, customer: Some(customer), main }
}

async fn addresses(db: &TestDb) -> Dao<Address> {
    db.run(
        "CREATE TABLE addresses (id BIGINT PRIMARY KEY, customer BIGINT, main BOOLEAN NOT NULL)",
    )
    .await;
    db.dao()
}

async fn mains(db: &Db) -> Vec<i64> {
    db.dao::<Address>().filter(Address::MAIN.eq(true)).select(Address::ID).all().await.unwrap()
}

/// Sixteen tasks each make their own row the default, while a reader counts the defaults.
async fn race(db: &TestDb, isolation: Option<Isolation>) {
    let pool = db.connect(Db::builder().max_connections(16)).await;
    let (reader, done) = (Db::clone(db), Arc::new(AtomicBool::new(false)));
    let reading = tokio::spawn({
        let done = Arc::clone(&done);
        async move {
            while !done.load(Ordering::Relaxed) {
                assert!(mains(&reader).await.len() <= 1);
            }
        }
    });
    let task = |id| {
        let pool = pool.clone();
        let work = move |db: Db| async move {
            db.dao::<Address>().count().await?;
            db.dao::<Address>().upsert(&address(id, None, true)).await
        };
        tokio::spawn(async move {
            match isolation {
                Some(isolation) => pool
                    .transaction_with(TxOptions::new().isolation(isolation).retries(100), work)
                    .await
                    .unwrap(),
                None => work(pool).await.unwrap(),
            }
        })
    };
    try_join_all((0..16).map(task)).await.unwrap();
    done.store(true, Ordering::Relaxed);
    reading.await.unwrap();
    assert_eq!(mains(db).await.len(), 1, "{isolation:?}");
    assert_eq!(db.dao::<Address>().count().await.unwrap(), 16);
}

on_all! {
    async fn sixteen_tasks_leave_one_default(db: TestDb) {
        addresses(&db).await;
        for isolation in [None, Some(Isolation::ReadCommitted), Some(Isolation::RepeatableRead), Some(Isolation::Serializable)] {
            db.run("DELETE FROM addresses").await;
            race(&db, isolation).await;
            race(&db, isolation).await;
        }
    }

    async fn each_group_has_its_own_default(db: TestDb) {
        let all = addresses(&db).await;
        let batch = [address(1, 7, true), address(2, 8, true), address(3, None, true), address(4, 7, true), address(5, None, true)];
        let stored = all.insert_many_returning(&batch).await.unwrap();
        assert_eq!(stored.iter().map(|row| row.main).collect::<Vec<_>>(), [false, true, false, true, true]);
        all.update(&address(2, 7, true)).await.unwrap();
        assert_eq!(mains(&db).await, [2, 5]);
        assert_eq!(all.filter(Address::ID.eq(5)).update([Address::CUSTOMER.set(7)]).await.unwrap(), 1);
        assert_eq!(mains(&db).await, [5]);

        let others = all.filter(Address::MAIN.eq(false));
        let error = fails(others.update([Address::MAIN.set(true)]).await, CheckViolation, &["several rows", "customer = 7"]);
        assert_eq!(error.fields(), ["main"]);
        assert_eq!(mains(&db).await, [5]);
        all.filter(Address::ID.is_in([1, 3])).update([Address::MAIN.set(true)]).await.unwrap();
        assert_eq!(mains(&db).await, [1, 3]);
    }

    async fn a_required_default_cannot_be_lost(db: TestDb) {
        addresses(&db).await;
        let all = db.dao::<Required>();
        fails(all.insert(&required(1, 7, false)).await, CheckViolation, &["no row", "exactly one"]);
        all.insert_many(&[required(1, 7, false), required(2, 7, true), required(3, 8, true)]).await.unwrap();

        fails(all.update(&required(2, 7, false)).await, CheckViolation, &["customer = 7"]);
        fails(all.upsert(&required(2, 8, true)).await, CheckViolation, &["customer = 7"]);
        fails(all.update(&required(1, 9, false)).await, CheckViolation, &["customer = 9"]);
        fails(all.delete(2).await, CheckViolation, &[]);
        fails(all.filter(Required::MAIN.eq(true)).delete().await, CheckViolation, &[]);
        fails(all.filter(Required::ID.eq(3)).update([Required::MAIN.set(false)]).await, CheckViolation, &[]);
        assert_eq!(mains(&db).await, [2, 3]);

        all.update_many(&[required(2, 7, false), required(1, 7, true)]).await.unwrap();
        assert!(all.delete(3).await.unwrap(), "the last row of a group can go");
        assert_eq!(mains(&db).await, [1]);
        assert_eq!(all.filter(Filter::all()).delete().await.unwrap(), 2);
    }

    async fn a_batch_can_hand_the_flag_over_between_versioned_rows(db: TestDb) {
        #[derive(Debug, GenericDao)]
        #[dao(table = "themes", no_register)]
        struct Theme {
            #[dao(id)]
            id: i64,
            #[dao(exclusive)]
            active: bool,
            #[dao(version)]
            version: i64,
        }
        db.run("CREATE TABLE themes (id BIGINT PRIMARY KEY, active BOOLEAN, version BIGINT)").await;
        let themes = db.dao::<Theme>();
        let mut rows = themes.insert_many_returning(&[NewTheme { id: 1, active: false }, NewTheme { id: 2, active: true }]).await.unwrap();
        rows.iter_mut().for_each(|theme| theme.active = !theme.active);
        themes.update_many(&rows).await.unwrap();
        let stored: Vec<_> = themes.all().await.unwrap().iter().map(|theme| (theme.active, theme.version)).collect();
        assert_eq!(stored, [(true, 2), (false, 2)]);
    }
}

on! { [postgres, mysql]
    async fn an_old_snapshot_does_not_hide_another_default(db: TestDb) {
        let all = addresses(&db).await;
        let snapshot = TxOptions::new().isolation(Isolation::RepeatableRead);
        let tx = db.begin_with(snapshot).await.unwrap();
        tx.dao::<Address>().count().await.unwrap();
        all.insert(&address(1, 7, true)).await.unwrap();
        let outcome = tx.dao::<Address>().insert(&address(2, 7, true)).await;
        let committed = tx.commit().await.is_ok();
        assert_eq!(outcome.is_ok(), committed);
        assert_eq!(mains(&db).await, [if committed { 2 } else { 1 }]);

        db.run("DELETE FROM addresses; INSERT INTO addresses VALUES (1, 7, TRUE)").await;
        let tx = db.begin_with(snapshot).await.unwrap();
        tx.dao::<Address>().count().await.unwrap();
        db.dao::<Required>().insert(&required(2, 7, false)).await.unwrap();
        tx.dao::<Required>().delete(1).await.unwrap_err();
    }
}
