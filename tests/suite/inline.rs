//! SQLite's short reads on the caller's thread give what the usual way gives.

use futures_util::FutureExt;
use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use crate::support::{TestDb, fails};
use crate::writing::{User, new_user, users};

/// A pool with the setting, on which the table is known.
async fn inline(db: &TestDb) -> Db {
    let inline = db.connect(Db::builder().inline_reads(true)).await;
    inline.dao::<User>().exists(0).await.unwrap();
    inline
}

/// While these are held, only a read on the caller's thread can finish.
async fn every_connection(pool: &Db) -> Vec<impl Sized> {
    let mut held = Vec::new();
    while held.len() < 10 {
        held.push(pool.connection().await.unwrap());
    }
    held
}

on! { [sqlite]
    async fn a_short_read_is_done_at_once_and_sees_every_commit(db: TestDb) {
        let ada = users(&db).await.insert(&new_user("ada")).await.unwrap();
        let pool = inline(&db).await;
        let dao = pool.dao::<User>();
        let held = every_connection(&pool).await;
        let at_once = tokio::task::unconstrained(dao.filter(User::EMAIL.eq("ada")).all()).now_or_never();
        assert_eq!(at_once.unwrap().unwrap(), std::slice::from_ref(&ada));
        drop(held);

        for age in 0..300 {
            let older = db.dao().update(&User { age: Some(age), ..ada.clone() }).await.unwrap();
            assert_eq!(dao.get(ada.id).await.unwrap(), older);
            // More statements than are kept.
            let any = (0..age % 150).fold(User::ID.eq(ada.id), |any, n| any.or(User::AGE.lt(-n)));
            assert_eq!(dao.filter(any).count().await.unwrap(), 1);
        }
        let tx = pool.begin().await.unwrap();
        tx.dao::<User>().delete(ada.id).await.unwrap();
        assert_eq!((tx.dao::<User>().count().await.unwrap(), dao.count().await.unwrap()), (0, 1));
        tx.commit().await.unwrap();

        db.run("ALTER TABLE users RENAME COLUMN age TO years").await;
        fails(dao.find(ada.id).await, ErrorKind::Schema, &["age"]);
        pool.close().await;
        fails(dao.count().await, ErrorKind::Connection, &["closed"]);
    }

    async fn a_long_read_goes_the_usual_way(db: TestDb) {
        let usual = users(&db).await;
        usual.insert_many(&Vec::from_iter((0..30_000).map(new_user))).await.unwrap();
        let pool = inline(&db).await;
        let dao = pool.dao::<User>();
        for filter in [Filter::all(), User::EMAIL.ends_with("9999")] {
            let (held, mut read) = (every_connection(&pool).await, dao.filter(&filter).all());
            assert!(tokio::task::unconstrained(&mut read).now_or_never().is_none());
            drop(held);
            assert_eq!(read.await.unwrap(), usual.filter(&filter).all().await.unwrap());
        }
        let tasks = (1..=40).map(|id| tokio::spawn(dao.get(id)));
        let found = futures_util::future::try_join_all(tasks).await.unwrap();
        assert!(found.into_iter().map(|user| user.unwrap().id).eq(1..=40));
    }
}

#[tokio::test]
async fn a_locked_database_is_waited_for_without_blocking_the_thread() {
    let db = Db::builder().inline_reads(true).connect("sqlite::memory:").await.unwrap();
    db.execute_script("CREATE TABLE users (id INTEGER PRIMARY KEY, mail TEXT, age INTEGER)")
        .await
        .unwrap();
    assert_eq!(db.dao::<User>().count().await.unwrap(), 0);
    let tx = db.begin().await.unwrap();
    tx.dao::<User>().insert(&new_user("ada")).await.unwrap();
    let (count, committed) = tokio::join!(db.dao::<User>().count(), tx.commit());
    assert_eq!((count.unwrap(), committed.unwrap()), (1, ()));
}
