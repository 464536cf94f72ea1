//! Tables that a write reads itself, keys in several spellings, and columns of other types.

use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind, expr};
use rust_decimal::Decimal;

use super::shop::money;
use crate::support::fails;

/// Its table has the name of an alias.
#[derive(Debug, GenericDao)]
#[dao(table = "dao_1", no_register, many(reports = Worker))]
struct Worker {
    #[dao(id)]
    id: i64,
    #[dao(references = Self, relation = boss)]
    boss_id: Option<i64>,
    pay: i64,
}

#[derive(Debug, GenericDao)]
#[dao(table = "dao_1", order_column = "pay", no_register)]
struct Keyless {
    #[dao(references = Worker, relation = boss)]
    boss_id: Option<i64>,
    pay: i64,
}

#[derive(Debug, GenericDao)]
#[dao(table = "tags", no_register)]
struct Tag {
    #[dao(id)]
    code: String,
    weight: i64,
}

#[derive(Debug, GenericDao)]
#[dao(table = "posts", no_register, many(tags = Tag, through = Tagging))]
struct Post {
    #[dao(id)]
    id: i64,
}

#[derive(Debug, GenericDao)]
#[dao(table = "taggings", no_register)]
struct Tagging {
    #[dao(id, references = Post)]
    post_id: i64,
    #[dao(id, references = Tag, relation = tag)]
    code: String,
}

#[derive(Debug, GenericDao)]
#[dao(table = "odd", no_register)]
struct Odd {
    #[dao(id)]
    id: i64,
    #[dao(scale = 3)]
    price: Decimal,
    single: f64,
    wide: f64,
    spelt: Decimal,
    level: String,
}

on_all! {
    async fn a_write_does_not_see_its_own_changes(db: TestDb) {
        db.run(
            "CREATE TABLE dao_1 (id INTEGER PRIMARY KEY, boss_id INTEGER, pay INTEGER NOT NULL);
             INSERT INTO dao_1 VALUES (1, NULL, 10), (2, 1, 20), (3, 2, 30), (4, 3, 40)",
        )
        .await;
        macro_rules! leaves {
            (|$dao:ident| $write:expr, $pays:expr) => {
                let tx = db.begin().await.unwrap();
                let $dao = tx.dao::<Worker>();
                $write.await.unwrap();
                assert_eq!($dao.query().select(Worker::PAY).all().await.unwrap(), $pays, stringify!($write));
                tx.rollback().await.unwrap();
            };
        }
        let (above, is_first) = (Worker::BOSS.to(Worker::PAY), Worker::ID.eq(1));
        leaves!(|dao| dao.filter(above.is_null()).delete(), [20, 30, 40]);
        leaves!(|dao| dao.filter(Worker::BOSS.to(above.clone()).is_null()).delete(), [30, 40]);
        leaves!(|dao| dao.filter(Filter::all()).update([Worker::PAY.set(above.unwrap_or(0))]), [0, 10, 20, 30]);
        let under_unpaid = is_first.clone().or(Worker::BOSS.matches(Worker::PAY.eq(0)));
        leaves!(|dao| dao.filter(under_unpaid).update([Worker::PAY.set(0)]), [0, 20, 30, 40]);
        let unpaid = db.dao::<Worker>().filter(Worker::PAY.eq(0)).select(Worker::ID);
        let under_unpaid = is_first.clone().or(Worker::BOSS_ID.in_query(unpaid));
        leaves!(|dao| dao.filter(under_unpaid).update([Worker::PAY.set(0)]), [0, 20, 30, 40]);
        let below = expr::when(is_first, 0_i64).otherwise(Worker::REPORTS.sum(above.unwrap_or(0)));
        leaves!(|dao| dao.filter(Worker::ID.lt(4)).update([Worker::PAY.set(below)]), [0, 20, 30, 40]);

        let deleted = db.dao::<Keyless>().filter(Keyless::BOSS.to(Worker::PAY).is_null()).delete().await;
        match db.backend() {
            Backend::MySql => _ = fails(deleted, ErrorKind::Input, &["needs a key", "Keyless"]),
            _ => assert_eq!(deleted.unwrap(), 1),
        }
    }

    async fn the_key_says_which_spellings_are_one_row(db: TestDb) {
        let key = db.pick("TEXT COLLATE NOCASE", "CHAR(5)", "VARCHAR(5) CHARACTER SET latin1");
        let (link, other) = (db.pick("TEXT", "VARCHAR(5)", "VARCHAR(5) CHARACTER SET latin1"), db.pick("ABC", "abc ", "ABC"));
        db.run(&format!(
            "CREATE TABLE tags (code {key} PRIMARY KEY, weight INTEGER NOT NULL);
             CREATE TABLE posts (id INTEGER PRIMARY KEY);
             CREATE TABLE taggings (post_id INTEGER NOT NULL, code {link} NOT NULL, FOREIGN KEY (code) REFERENCES tags (code));
             INSERT INTO tags VALUES ('abc', 7), ('x', 1);
             INSERT INTO posts VALUES (1);
             INSERT INTO taggings VALUES (1, 'abc'), (1, '{other}'), (1, 'x')"
        ))
        .await;
        let weights = Post::TAGS.select(Tag::WEIGHT);
        let tags = db.dao::<Post>().query().select((weights.clone(), weights.limit(5), Post::TAGS.sum(Tag::WEIGHT)));
        assert_eq!(tags.one().await.unwrap(), (vec![7, 1], vec![7, 1], 8));
        let heavy = db.dao::<Tagging>().filter(Tagging::TAG.matches(Tag::WEIGHT.eq(7)));
        assert_eq!((heavy.count().await.unwrap(), heavy.delete().await.unwrap()), (2, 2));
    }

    async fn a_column_of_another_type_computes_as_its_field_reads(db: TestDb) {
        let single = db.pick("REAL", "REAL", "FLOAT");
        let level = db.pick("TEXT", "level", "ENUM('b low', 'a high')");
        db.run(&format!(
            "{} CREATE TABLE odd (id INTEGER PRIMARY KEY, price {single} NOT NULL, single {single} NOT NULL,
               wide {{float}} NOT NULL, spelt VARCHAR(9) NOT NULL, level {level} NOT NULL);
             INSERT INTO odd VALUES (1, 19.99, 0.1, 0.1, '10.50', 'b low'), (2, 1234.567, 0, 0, '10.5', 'a high')",
            db.pick("", "CREATE TYPE level AS ENUM ('b low', 'a high');", ""),
        ))
        .await;
        let (odd, first) = (db.dao::<Odd>().query(), db.dao::<Odd>().filter(Odd::ID.eq(1)));
        assert_eq!(odd.select(Odd::PRICE * 100).all().await.unwrap(), [money("1999"), money("123456.7")]);
        assert_eq!(odd.aggregate(Odd::PRICE.sum()).one().await.unwrap(), money("1254.557"));
        assert_eq!(first.select((Odd::SINGLE + 0.0, Odd::SINGLE.eq(Odd::WIDE))).one().await.unwrap(), (0.1, true));
        assert_eq!(odd.group_by(Odd::SPELT).aggregate(expr::count()).all().await.unwrap(), [(money("10.5"), 2)]);
        assert_eq!(odd.clone().filter(Odd::SPELT.lt(Odd::PRICE)).count().await.unwrap(), 2);
        let levels = odd.clone().order_by(Odd::LEVEL.asc()).select(Odd::LEVEL).all().await.unwrap();
        let (least, most) = odd.aggregate((Odd::LEVEL.min(), Odd::LEVEL.max())).one().await.unwrap();
        assert_eq!([least.unwrap(), most.unwrap()], levels[..]);
        first.update([Odd::LEVEL.set(Odd::LEVEL.substring(9, 1).concat("a high"))]).await.unwrap();
        assert_eq!(first.one().await.unwrap().level, "a high");
        if db.backend() == Backend::Postgres {
            fails(first.update([Odd::SINGLE.set(Odd::WIDE * 1.234_567_890_12)]).await, ErrorKind::Value, &["real"]);
        }
    }
}
