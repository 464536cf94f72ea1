//! Keys of every type through every call that takes one.

use std::fmt::Debug;

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use generic_dao::ErrorKind::{NotFound, UniqueViolation};
use generic_dao::prelude::*;
use generic_dao::{IntoKey, Unhooked};
use rust_decimal::Decimal;
use uuid::Uuid;

use super::dialects;
use crate::support::{TestDb, fails};

#[derive(Debug, Clone, Copy, PartialEq, DaoValue)]
enum Suit {
    Clubs,
    Hearts,
    Spades,
}

#[derive(Debug, Clone, Copy, PartialEq, DaoValue)]
#[dao(repr = "int")]
enum Level {
    Below = -1,
    Ground = 0,
    Above = 7,
}

#[derive(Debug, Clone, PartialEq, DaoValue)]
struct Sku(String);

/// The keys are in ascending order. `row` makes a row with one key and another as its payload.
async fn exercise<T>(db: &TestDb, keys: [T::Key; 3], row: fn(&T::Key, &T::Key) -> T)
where
    T: Keyed + Writable<New = T> + Unhooked + Debug + PartialEq,
    T::Key: IntoKey<T::Key> + Clone,
{
    let registry = Registry::builder().register::<T>().build(db).unwrap();
    registry.create_tables().await.unwrap();
    let rows = |shift: usize| [0, 1, 2].map(|at| row(&keys[at], &keys[(at + shift) % 3]));
    let key = |at: usize| keys[at].clone();
    for db in dialects(db).await {
        let dao = db.dao::<T>();
        for new in rows(0) {
            assert_eq!(dao.insert(&new).await.unwrap(), new);
        }
        for (at, changed) in rows(1).into_iter().enumerate() {
            assert_eq!(dao.update(&changed).await.unwrap(), changed);
            assert_eq!(dao.get(key(at)).await.unwrap(), changed);
        }
        assert_eq!(dao.find_many([key(2), key(0), key(1)]).await.unwrap(), rows(1));
        assert_eq!(dao.update_many(&rows(2)).await.unwrap(), 3);
        assert_eq!(dao.all().await.unwrap(), rows(2));
        fails(dao.insert(&rows(0)[1]).await, UniqueViolation, &[]);

        assert!(dao.delete(key(1)).await.unwrap());
        assert!(!dao.delete(key(1)).await.unwrap() && !dao.exists(key(1)).await.unwrap());
        fails(dao.update_many(&rows(0)).await, NotFound, &[]);
        assert_eq!(dao.upsert_many(&rows(1)).await.unwrap(), 3);
        assert_eq!(dao.all().await.unwrap(), rows(1));

        assert!(dao.delete(key(0)).await.unwrap());
        for either in rows(2) {
            assert_eq!(dao.upsert(&either).await.unwrap(), either);
        }
        let first = dao.query().scroll(1, None).await.unwrap();
        assert_eq!(dao.query().scroll(2, first.next.as_ref()).await.unwrap().items, rows(2)[1..]);

        assert_eq!(dao.filter(Filter::all()).delete().await.unwrap(), 3);
        assert_eq!(dao.insert_many_returning(&rows(1)).await.unwrap(), rows(1));
        assert_eq!(dao.filter(Filter::all()).delete().await.unwrap(), 3);
    }
}

macro_rules! keys {
    ($($test:ident: $type:ty $(where ($($attribute:tt)*))? = $keys:expr;)*) => {on_all! {$(
        async fn $test(db: TestDb) {
            #[derive(Debug, PartialEq, GenericDao)]
            #[dao(table = "t", no_register)]
            struct Single {
                #[dao(id, $($($attribute)*)?)]
                id: $type,
                $(#[dao($($attribute)*)])?
                payload: $type,
            }
            exercise(&db, $keys, |id, payload| Single { id: Clone::clone(id), payload: Clone::clone(payload) }).await;
        }
    )*}};
}

fn parsed<T: std::str::FromStr<Err: Debug>>(texts: [&str; 3]) -> [T; 3] {
    texts.map(|text| text.parse().unwrap())
}

fn uuids() -> [Uuid; 3] {
    [0, 1 << 100, u128::MAX].map(Uuid::from_u128)
}

keys! {
    integers: i64 = [i64::MIN, 0, i64::MAX];
    floats: f32 = [-0.1, 0.1, 16_777_216.0];
    doubles: f64 = [-1e300, 0.1, 0.1 + 0.2];
    letters: char = [' ', 'A', 'a'];
    newtypes: Sku = ["", "a", "a "].map(|text| Sku(text.into()));
    bytes: Vec<u8> = [vec![], vec![0], vec![0, 0xff]];
    names: Suit = [Suit::Clubs, Suit::Hearts, Suit::Spades];
    discriminants: Level = [Level::Below, Level::Ground, Level::Above];
    text_uuids: Uuid = uuids();
    decimals: Decimal = parsed(["-1.50", "12345678901234567.10", "12345678901234567.11"]);
    scaled_decimals: Decimal where (precision = 10, scale = 2) = parsed(["-0.1", "2", "10.25"]);
    days: NaiveDate = parsed(["0001-01-01", "2024-02-29", "9999-12-31"]);
    times: NaiveTime = parsed(["00:00:00", "00:00:00.000001", "23:59:59.999999"]);
    timestamps: NaiveDateTime = parsed(["1969-12-31T23:59:59.5", "2024-02-29T00:00:00", "2024-02-29T00:00:00.000001"]);
    instants: DateTime<Utc> = parsed(["0001-01-01T00:00:00Z", "2024-02-29T00:00:00Z", "9999-12-31T23:59:59.999999Z"]);
}

on_all! {
    async fn unsigned_integers(db: TestDb) {
        #[derive(Debug, PartialEq, GenericDao)]
        #[dao(table = "t", no_register)]
        struct Unsigned {
            #[dao(id)]
            id: u64,
            payload: u64,
        }
        let highest = db.pick(i64::MAX as u64, u64::MAX, u64::MAX);
        exercise(&db, [0, highest - 1, highest], |&id, &payload| Unsigned { id, payload }).await;
    }

    async fn composites(db: TestDb) {
        #[derive(Debug, PartialEq, GenericDao)]
        #[dao(table = "t", no_register)]
        struct Composite {
            #[dao(id)]
            day: NaiveDate,
            payload: Option<Uuid>,
            #[dao(id)]
            price: Decimal,
            #[dao(id)]
            suit: Suit,
            #[dao(id)]
            token: Uuid,
        }
        let (day, price) = ("2024-02-29".parse().unwrap(), Decimal::new(150, 2));
        let keys = uuids().map(|token| (day, price, Suit::Hearts, token));
        exercise::<Composite>(&db, keys, |&(day, price, suit, token), other| {
            Composite { day, payload: Some(other.3).filter(|token| !token.is_nil()), price, suit, token }
        })
        .await;
    }

    async fn zero_is_a_key_also_where_keys_are_generated(db: TestDb) {
        let users = super::users(&db).await;
        let user = |id: i64| super::User { id, email: id.to_string(), age: None };
        assert_eq!(users.upsert(&user(0)).await.unwrap(), user(0));
        assert!(users.delete(0).await.unwrap());
        users.upsert_many(&[user(0), user(-5)]).await.unwrap();
        assert_eq!(users.all().await.unwrap(), [user(-5), user(0)]);
    }
}

on! { [sqlite, mysql]
    async fn binary_uuids(db: TestDb) {
        #[derive(Debug, PartialEq, GenericDao)]
        #[dao(table = "t", no_register)]
        struct Binary {
            #[dao(id, sql_type = "BINARY(16)")]
            id: Uuid,
            #[dao(sql_type = "BINARY(16)")]
            payload: Uuid,
        }
        exercise(&db, uuids(), |&id, &payload| Binary { id, payload }).await;
    }
}
