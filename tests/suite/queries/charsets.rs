//! MySQL columns whose character set lacks some characters.

use generic_dao::prelude::*;
use generic_dao::{ErrorKind, Result};

use crate::support::{TestDb, fails};
use crate::writing::dialects;

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "people", no_register)]
struct Person {
    #[dao(id)]
    name: String,
    town: String,
    motto: String,
}

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "people", no_register)]
struct Resident {
    #[dao(id)]
    motto: String,
    #[dao(id)]
    town: String,
}

/// A character set, a text that it has, and one that it lacks.
const CHARSETS: [(&str, &str, &str); 4] = [
    ("latin1", "Zoë", "Łukasz"),
    ("ascii", "Zoe", "Zoë"),
    ("utf8mb3", "Łukasz", "Zoe😀"),
    ("cp1251", "Зоя", "Zoë"),
];

fn person(name: &str, town: &str) -> Person {
    Person { name: name.into(), town: town.into(), motto: "Ł😀".into() }
}

/// The second row is what a lossy conversion would find.
async fn people(db: &TestDb, (charset, held, lacked): (&str, &str, &str)) {
    db.run(&format!(
        "DROP TABLE IF EXISTS people; CREATE TABLE people (name VARCHAR(20) PRIMARY KEY, \
         town VARCHAR(20) NOT NULL, motto VARCHAR(20) CHARACTER SET utf8mb4 NOT NULL) CHARACTER SET {charset}"
    ))
    .await;
    let lossy = lacked.replace(|letter: char| !letter.is_ascii(), "?");
    db.dao::<Person>().insert_many(&[person(held, held), person(&lossy, &lossy)]).await.unwrap();
}

on! { [mysql]
    async fn a_text_that_no_row_can_hold_matches_nothing(db: TestDb) {
        for charset @ (_, held, lacked) in CHARSETS {
            people(&db, charset).await;
            let tx = db.begin().await.unwrap();
            let people = tx.dao::<Person>();
            assert_eq!(people.find(lacked).await.unwrap(), None);
            assert!(!people.delete(lacked).await.unwrap());
            fails(people.update(&person(lacked, held)).await, ErrorKind::NotFound, &[]);
            assert_eq!(people.find_many([lacked, held]).await.unwrap(), [person(held, held)]);
            let keys = [lacked, held].map(|town| ("Ł😀".to_owned(), town.to_owned()));
            assert_eq!(tx.dao::<Resident>().find_many(keys).await.unwrap().len(), 1);

            let long_list = (0..40_000).map(|number| format!("{lacked}{number}")).chain([held.to_uppercase()]);
            let inner = |filter| Person::NAME.in_query(people.filter(filter).select(Person::NAME));
            for (filter, rows) in [
                (Person::TOWN.eq(lacked), 0),
                (Person::TOWN.ne(lacked), 2),
                (Person::TOWN.eq(lacked).or(Person::MOTTO.eq("Ł😀")), 2),
                (Person::TOWN.is_in([lacked]), 0),
                (Person::TOWN.is_in([lacked, &held.to_uppercase()]), 1),
                (!Person::TOWN.is_in([lacked, held, "x"]), 1),
                (Person::TOWN.is_in(long_list), 1),
                (inner(Person::TOWN.eq(lacked)), 0),
                (inner(Person::TOWN.is_in([lacked, held])), 1),
                (Person::TOWN.contains(lacked), 0),
                (Person::TOWN.starts_with(lacked), 0),
                (Person::TOWN.ends_with(lacked), 0),
                (Person::TOWN.like(lacked), 0),
                (Person::TOWN.eq_ignore_case(lacked), 0),
                (Person::TOWN.contains_ignore_case(lacked).or(Person::TOWN.eq(lacked)), 0),
            ] {
                let query = people.filter(filter);
                assert_eq!(query.count().await.unwrap(), rows, "{charset:?} {query:?}");
                assert_eq!(query.update([Person::MOTTO.set("Ł😀")]).await.unwrap(), rows, "{charset:?} {query:?}");
            }
            tx.commit().await.unwrap();
        }
    }

    async fn a_column_that_was_converted_takes_what_it_lacked(db: TestDb) {
        people(&db, CHARSETS[0]).await;
        let people = db.connect(Db::builder().max_connections(1)).await.dao::<Person>();
        people.insert(&person("a", "é")).await.unwrap();
        assert_eq!(people.find("Ł").await.unwrap(), None);
        db.run("ALTER TABLE people CONVERT TO CHARACTER SET utf8mb4").await;
        let stored = people.insert(&person("Ł", "Ł")).await.unwrap();
        assert_eq!(people.find("Ł").await.unwrap(), Some(stored));
    }

    async fn a_text_that_its_column_cannot_hold_is_refused_by_field(db: TestDb) {
        for charset @ (_, held, lacked) in CHARSETS {
            people(&db, charset).await;
            for pool in dialects(&db).await {
                let people = pool.dao::<Person>();
                let before = people.all().await.unwrap();
                let (new, changed) = ([person("a", held), person("b", lacked)], [before[0].clone(), person(held, lacked)]);
                let outcomes: [Result<()>; 9] = [
                    people.insert(&new[1]).await.map(drop),
                    people.insert_many(&new).await.map(drop),
                    people.insert_many_returning(&new).await.map(drop),
                    people.upsert(&new[1]).await.map(drop),
                    people.upsert_many(&new).await.map(drop),
                    people.update(&changed[1]).await.map(drop),
                    people.update_many(&changed).await.map(drop),
                    people.filter(Filter::all()).update([Person::TOWN.set(lacked)]).await.map(drop),
                    people.filter(Person::TOWN.lt(lacked)).count().await.map(drop),
                ];
                for outcome in outcomes {
                    assert_eq!(fails(outcome, ErrorKind::Value, &["Person.town"]).fields(), ["town"]);
                }
                assert_eq!(fails(people.upsert(&person(lacked, held)).await, ErrorKind::Value, &[]).fields(), ["name"]);
                assert_eq!(people.all().await.unwrap(), before);
            }
        }
    }
}
