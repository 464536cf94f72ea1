//! `insert_or_ignore` and `insert_many_or_ignore`.

use std::collections::HashSet;

use generic_dao::prelude::*;
use generic_dao::{DaoExt, ErrorKind, Isolation, Result, TxOptions};
use tokio::task::JoinSet;

use crate::support::{fails, in_time, seeded};
use crate::writing::{NewUser, User, dialects, new_user, users};

/// Its hook writes a user too, which may be taken.
#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "teams", no_register, hooks)]
struct Team {
    #[dao(id)]
    id: i64,
    captain: String,
}

impl Hooks for Team {
    async fn before_insert(new: &mut Team, db: &Db) -> Result<()> {
        db.dao::<User>().insert(&new_user(&new.captain)).await.map(drop)
    }
}

async fn emails(db: &Db) -> Vec<String> {
    db.dao::<User>().query().select(User::EMAIL).all().await.unwrap()
}

on_all! {
    async fn only_a_taken_value_is_passed_over_and_the_transaction_goes_on(db: TestDb) {
        users(&db).await;
        for dialect in dialects(&db).await {
            db.run("DELETE FROM users").await;
            let tx = dialect.begin().await.unwrap();
            let (users, negative) = (tx.dao::<User>(), NewUser { age: Some(-1), ..new_user("c") });
            assert_eq!(users.insert_or_ignore(&new_user("a")).await.unwrap().unwrap().email, "a");
            assert_eq!(users.insert_or_ignore(&NewUser { age: Some(1), ..new_user("a") }).await.unwrap(), None);
            fails(users.insert_or_ignore(&negative).await, ErrorKind::CheckViolation, &[]);
            fails(users.insert_many_or_ignore(&[new_user("d"), negative]).await, ErrorKind::CheckViolation, &[]);
            assert_eq!(users.insert_many_or_ignore(&["a", "b", "b"].map(new_user)).await.unwrap(), 1);
            assert_eq!(users.insert_many_or_ignore(&[]).await.unwrap(), 0);
            tx.commit().await.unwrap();
            let rows = db.dao::<User>().query().select((User::EMAIL, User::AGE)).all().await.unwrap();
            assert_eq!(rows, [("a".to_owned(), None), ("b".to_owned(), None)]);
        }
    }

    async fn a_batch_keeps_the_first_of_each_value(db: TestDb) {
        let (users, mut seen, mut expected) = (users(&db).await, HashSet::new(), Vec::new());
        for spread in [40_u32, 3_000, 1_000_000] {
            let batch = seeded(600, 0..spread).into_iter().zip(0..).map(|(n, age)| NewUser { age: Some(age), ..new_user(n) });
            let (batch, before) = (Vec::from_iter(batch), expected.len());
            expected.extend(batch.iter().filter(|new| seen.insert(new.email.clone())).map(|new| (new.email.clone(), new.age)));
            assert_eq!(users.insert_many_or_ignore(&batch).await.unwrap(), (expected.len() - before) as u64);
            assert_eq!(users.query().select((User::EMAIL, User::AGE)).all().await.unwrap(), expected);
        }
    }

    async fn what_a_hook_does_is_undone_and_what_it_breaks_is_an_error(db: TestDb) {
        users(&db).await;
        db.run("CREATE TABLE teams (id BIGINT PRIMARY KEY, captain {text} NOT NULL)").await;
        let (teams, team) = (db.dao::<Team>(), |id, captain: &str| Team { id, captain: captain.into() });
        assert!(teams.insert_or_ignore(&team(1, "a")).await.unwrap().is_some());
        assert_eq!(teams.insert_or_ignore(&team(1, "b")).await.unwrap(), None);
        assert_eq!(teams.insert_many_or_ignore(&[team(1, "c"), team(2, "d")]).await.unwrap(), 1);
        fails(teams.insert_or_ignore(&team(3, "a")).await, ErrorKind::UniqueViolation, &["User"]);
        assert_eq!(emails(&db).await, ["a", "d"]);
    }

    async fn a_violation_in_the_table_of_a_trigger_is_an_error(db: TestDb) {
        let users = users(&db).await;
        db.run("CREATE TABLE ages (age INTEGER, CONSTRAINT one_age UNIQUE (age))").await;
        db.run(db.pick(
            "CREATE TRIGGER note AFTER INSERT ON users BEGIN INSERT INTO ages VALUES (NEW.age); END",
            "CREATE FUNCTION note() RETURNS trigger AS 'BEGIN INSERT INTO ages VALUES (NEW.age); RETURN NEW; END' LANGUAGE plpgsql;
             CREATE TRIGGER note AFTER INSERT ON users FOR EACH ROW EXECUTE FUNCTION note()",
            "CREATE TRIGGER note AFTER INSERT ON users FOR EACH ROW INSERT INTO ages VALUES (NEW.age)",
        )).await;
        let aged = |email| NewUser { age: Some(7), ..new_user(email) };
        assert!(users.insert_or_ignore(&aged("a")).await.unwrap().is_some());
        assert_eq!(users.insert_or_ignore(&aged("a")).await.unwrap(), None);
        fails(users.insert_or_ignore(&aged("b")).await, ErrorKind::UniqueViolation, &[]);
    }

    async fn sixteen_racing_transactions_leave_one_row_and_see_no_error(db: TestDb) {
        users(&db).await;
        let pool = db.connect(Db::builder().max_connections(16)).await;
        let levels = [Isolation::ReadCommitted, Isolation::RepeatableRead];
        for (round, level) in levels.repeat(3).into_iter().enumerate() {
            let mut tasks = JoinSet::new();
            for task in 0..16 {
                let pool = pool.clone();
                tasks.spawn(async move {
                    let tx = pool.begin_with(TxOptions::new().isolation(level)).await?;
                    let won = tx.dao::<User>().insert_or_ignore(&new_user(round)).await?.is_some();
                    tx.dao::<User>().insert(&new_user(format!("{round} after {task}"))).await?;
                    tx.commit().await.map(|()| won)
                });
            }
            let outcomes = in_time("the race", tasks.join_all()).await;
            assert_eq!(outcomes.into_iter().map(|won| u8::from(won.unwrap())).sum::<u8>(), 1);
            assert_eq!(emails(&db).await.len(), 17 * (round + 1));
        }
    }
}
