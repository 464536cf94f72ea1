//! `in_query` with a query from another `Db`.

use generic_dao::ErrorKind::Input;
use generic_dao::prelude::*;

use crate::support::{TestDb, fails};
use crate::writing::{User, new_user, users};

fn among(db: &Db) -> Filter<User> {
    User::ID.in_query(db.dao::<User>().query().select(User::ID))
}

on_all! {
    async fn a_query_from_another_database_is_refused(db: TestDb) {
        let (here, other) = (users(&db).await, TestDb::new(db.backend()).await);
        users(&other).await;
        here.insert(&new_user("a")).await.unwrap();
        let memory = Db::connect("sqlite::memory:").await.unwrap();
        let nested = User::ID.in_query(here.filter(among(&other)).select(User::ID));
        for filter in [among(&other), among(&memory), nested, User::ID.gt(0).or(!among(&other))] {
            let query = here.filter(filter).filter(User::ID.gt(0));
            for outcome in [
                query.all().await.map(drop),
                query.stream().try_next().await.map(drop),
                query.first().await.map(drop),
                query.find(1).await.map(drop),
                query.count().await.map(drop),
                query.exists().await.map(drop),
                query.sum(User::AGE).await.map(|_: i64| ()),
                query.max(User::AGE).await.map(drop),
                query.page(PageRequest::new(1, 5)).await.map(drop),
                query.scroll(5, None).await.map(drop),
                query.export(db.folder().join("users.csv")).await.map(drop),
                query.update([User::AGE.set(1)]).await.map(drop),
                query.delete().await.map(drop),
            ] {
                fails(outcome, Input, &["`in_query`", "another database"]);
            }
        }
        assert_eq!(here.get(1).await.unwrap().age, None);
    }

    async fn a_query_from_another_pool_on_the_same_database_runs(db: TestDb) {
        users(&db).await.insert(&new_user("a")).await.unwrap();
        let url = db.url.replace("127.0.0.1", "localhost").replace("/test.db", "/./test.db");
        let single = Db::builder().max_connections(1).connect(url).await.unwrap();
        let tx = single.begin().await.unwrap();
        assert_eq!(tx.dao::<User>().filter(among(&db)).count().await.unwrap(), 1);
        assert_eq!(tx.dao::<User>().filter(among(&single)).count().await.unwrap(), 1);
        assert_eq!(db.dao::<User>().filter(among(&tx)).all().await.unwrap().len(), 1);
    }
}
