//! Operators, subqueries, projections and the limits on a filter's size.

use futures_util::TryStreamExt;
use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use super::{Person, ids, people};
use crate::support::{TestDb, fails};

#[derive(Debug, GenericDao)]
#[dao(table = "words", no_register)]
struct Word {
    #[dao(id)]
    id: i64,
    word: String,
}

/// In the database's default collation, which on MySQL ignores case and accents.
async fn words(db: &TestDb, words: &[&str]) -> impl AsyncFn(Filter<Word>) -> Vec<String> + use<> {
    db.run("CREATE TABLE words (id INTEGER PRIMARY KEY, word TEXT NOT NULL)").await;
    let rows: Vec<_> =
        words.iter().zip(1..).map(|(&word, id)| Word { id, word: word.into() }).collect();
    let dao = db.dao::<Word>();
    dao.insert_many(&rows).await.unwrap();
    async move |filter| dao.filter(filter).select(Word::WORD).all().await.unwrap()
}

/// `and` and `or` in turn, each with a chain of `width` conditions that change nothing.
fn nested(levels: usize, width: i64) -> Filter<Person> {
    (0..levels).fold(Person::ID.eq(2), |filter, level| {
        (0..width).fold(filter, |filter, n| match level % 2 {
            0 => filter.and(Person::ID.gt(-n)),
            _ => Person::ID.lt(-n).or(filter),
        })
    })
}

on_all! {
    async fn nullable_columns_take_values_options_and_none(db: TestDb) {
        let people = people(&db).await;
        assert_eq!(ids(people.filter(Person::AGE.eq(70))).await, [5]);
        assert_eq!(ids(people.filter(Person::AGE.eq(Some(70)))).await, [5]);
        assert_eq!(ids(people.filter(Person::AGE.eq(None))).await, [4]);
        assert_eq!(ids(people.filter(Person::AGE.ne(36))).await, [4, 5]);
        assert_eq!(ids(people.filter(!Person::AGE.lt(50))).await, [4, 5]);
        assert_eq!(ids(people.filter(Person::NAME.is_in(["Bo", "Ed"]))).await, [2, 5]);
        assert_eq!(ids(people.filter(Person::ID.is_in([0; 0]))).await, [0; 0]);
        assert_eq!(ids(people.filter(Person::ID.not_in([0; 0]))).await.len(), 5);
        assert_eq!(ids(people.filter(Filter::none())).await, [0; 0]);
        assert_eq!(ids(people.filter(None::<Filter<_>>).filter(Some(Person::ID.gt(4)))).await, [5]);
    }

    async fn reads_one_row_or_says_why_not(db: TestDb) {
        let people = people(&db).await;
        let aged = |age: i32| people.filter(Person::AGE.eq(age));
        assert_eq!(aged(70).one().await.unwrap().name, "Ed");
        fails(aged(1).one().await, ErrorKind::NotFound, &["no Person"]);
        fails(aged(36).one().await, ErrorKind::TooManyRows, &["Person"]);
        assert_eq!(aged(36).order_by(Person::NAME.desc()).first().await.unwrap().unwrap().id, 3);
        assert_eq!(aged(36).limit(0).first().await.unwrap(), None);
        assert_eq!(aged(36).get(2).await.unwrap().name, "Bo");
        assert_eq!(aged(36).find(5).await.unwrap(), None);
        fails(aged(36).get(5).await, ErrorKind::NotFound, &["id = 5"]);
        assert!(aged(36).offset(2).exists().await.unwrap());
        assert!(!aged(36).offset(3).exists().await.unwrap());
        assert_eq!(aged(36).offset(1).limit(5).count().await.unwrap(), 2);
    }

    async fn selects_columns_and_tuples(db: TestDb) {
        let query = people(&db).await.filter(Person::ID.gt(3));
        assert_eq!(query.select(Person::AGE).all().await.unwrap(), [None, Some(70)]);
        let pairs = query.select((Person::NAME, Person::ID)).order_by(Person::AGE.desc());
        let streamed: Vec<_> = tokio::spawn(pairs.stream().try_collect()).await.unwrap().unwrap();
        assert_eq!(streamed, [("Ed".to_owned(), 5), ("Di".to_owned(), 4)]);
        assert_eq!(tokio::spawn(pairs.all()).await.unwrap().unwrap(), streamed);
    }

    async fn text_operators_are_literal_and_case_sensitive(db: TestDb) {
        let found = words(&db, &["50%", "500", "a_b", "axb", "a\\b", "A_B", "á_b", "' OR 1=1 --"]).await;
        assert_eq!(found(Word::WORD.contains("50%")).await, ["50%"]);
        assert_eq!(found(Word::WORD.contains("a_b")).await, ["a_b"]);
        assert_eq!(found(Word::WORD.contains("\\")).await, ["a\\b"]);
        assert_eq!(found(Word::WORD.starts_with("A")).await, ["A_B"]);
        assert_eq!(found(Word::WORD.starts_with("á")).await, ["á_b"]);
        assert_eq!(found(Word::WORD.ends_with("B")).await, ["A_B"]);
        assert_eq!(found(Word::WORD.like("a_b")).await, ["a_b", "axb", "a\\b"]);
        assert_eq!(found(Word::WORD.like("_\\_b")).await, ["a_b", "á_b"]);
        assert_eq!(found(Word::WORD.eq_ignore_case("a_b")).await, ["a_b", "A_B"]);
        assert_eq!(found(Word::WORD.contains("' OR")).await, ["' OR 1=1 --"]);
        let long = "a".repeat(100_000);
        for absent in ["a\0", "\0", &long] {
            let word = Word::WORD;
            assert_eq!(found(word.contains(absent).or(word.starts_with(absent)).or(word.ends_with(absent))).await, [""; 0]);
        }
        assert_eq!(found(Word::WORD.eq("x\0y").or(Word::WORD.is_in(["x\0y"]))).await, [""; 0]);
        fails(db.dao().filter(Word::WORD.like("a\\")).all().await, ErrorKind::Input, &["backslash"]);
        fails(db.dao().filter(Word::WORD.eq_ignore_case(long)).all().await, ErrorKind::Input, &["1000"]);
    }

    async fn an_index_loses_no_match_of_a_prefix(db: TestDb) {
        let people = people(&db).await;
        db.run("CREATE INDEX by_name ON people (name); INSERT INTO people VALUES (6, 'Bo😀', 1), (7, 'Bo\t', 1)").await;
        db.run(&format!("INSERT INTO people SELECT n + 10, 'x', 1 FROM {}", db.series(500))).await;
        assert_eq!(ids(people.filter(Person::NAME.starts_with("Bo"))).await, [2, 6, 7]);
    }

    async fn case_is_ignored_alike_in_every_script(db: TestDb) {
        let longest = "ǅ".repeat(1000);
        let found = words(&db, &["ΟΔΟΣ", "οδος", "Straße", "STRAẞE", "STRASSE", "admın", "ADMIN", "𐐀", "Émile", "emile", &longest]).await;
        assert_eq!(found(Word::WORD.eq_ignore_case("οδοσ")).await, ["ΟΔΟΣ", "οδος"]);
        assert_eq!(found(Word::WORD.eq_ignore_case("straße")).await, ["Straße", "STRAẞE"]);
        assert_eq!(found(Word::WORD.eq_ignore_case("admin")).await, ["ADMIN"]);
        assert_eq!(found(Word::WORD.eq_ignore_case("𐐨")).await, ["𐐀"]);
        assert_eq!(found(Word::WORD.contains_ignore_case("éM")).await, ["Émile"]);
        assert_eq!(found(Word::WORD.eq_ignore_case("ǆ".repeat(1000))).await, [longest]);
    }

    async fn a_list_may_have_any_length(db: TestDb) {
        let people = people(&db).await;
        assert_eq!(ids(people.filter(Person::ID.is_in(3..100_003))).await, [3, 4, 5]);
        let names = (0..100_000).map(|n| format!("'{n}")).chain(["Bo".to_owned()]);
        assert_eq!(ids(people.filter(Person::NAME.not_in(names))).await, [1, 3, 4, 5]);
    }

    async fn subqueries_keep_two_truth_values(db: TestDb) {
        let people = people(&db).await;
        let ages = people.filter(Person::ID.gt(3)).select(Person::AGE);
        assert_eq!(ids(people.filter(Person::AGE.in_query(ages.clone()))).await, [5]);
        assert_eq!(ids(people.filter(!Person::AGE.in_query(ages))).await, [1, 2, 3, 4]);
        let last_two = people.query().order_by(Person::NAME.desc()).limit(2).select(Person::ID);
        assert_eq!(ids(people.filter(Person::ID.in_query(last_two))).await, [4, 5]);

        let _ = words(&db, &["Cy", "Ada", "Zoe"]).await;
        let listed = db.dao().filter(Word::ID.lt(3)).select(Word::ID);
        assert_eq!(ids(people.filter(Person::NAME.ne("Bo").and(Person::ID.in_query(listed)))).await, [1]);
    }

    async fn a_subquery_never_borrows_a_column_of_the_outer_table(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "words", order_column = "name", no_register)]
        struct Mistaken {
            name: String,
        }
        let (people, _) = (people(&db).await, words(&db, &["x"]).await);
        let names = db.dao::<Mistaken>().query().select(Mistaken::NAME);
        fails(people.filter(Person::NAME.in_query(names)).all().await, ErrorKind::Schema, &["name"]);
    }

    async fn nesting_stops_at_200_and_chains_do_not_count(db: TestDb) {
        let people = people(&db).await;
        assert_eq!(ids(people.filter(nested(200, 1))).await, [2]);
        assert_eq!(ids(people.filter(nested(200, 40))).await, [2]);
        let negated = |times| (0..times).fold(Person::ID.eq(2), |filter, _| !filter);
        assert_eq!(ids(people.filter(negated(200))).await, [2]);
        let subqueries = (0..10_000).fold(Filter::all(), |filter, _| {
            Person::ID.in_query(people.filter(filter).select(Person::ID))
        });
        for too_deep in [nested(201, 1), nested(100_000, 1), negated(100_000), subqueries] {
            fails(people.filter(too_deep.clone()).all().await, ErrorKind::Input, &["200"]);
            fails(people.filter(too_deep.or(Filter::all())).delete().await, ErrorKind::Input, &["200"]);
        }
        let any = (4..5_004).fold(Filter::none(), |filter, id| Person::ID.ge(id).or(filter));
        assert_eq!(ids(people.filter(any)).await, [4, 5]);
        let every = (2..5_002).fold(people.query(), |query, id| query.filter(Person::ID.lt(id)));
        assert_eq!(ids(every).await, [1]);
    }

    async fn a_chain_may_outgrow_the_limit_on_parameters(db: TestDb) {
        let people = people(&db).await;
        let any = (4..70_000).fold(Filter::none(), |filter, id| filter.or(Person::ID.eq(id)));
        assert_eq!(ids(people.filter(any.or(Person::AGE.lt(0)).or(Person::NAME.eq("Bo")))).await, [2, 4, 5]);
        let every = (0..70_000).fold(Filter::all(), |filter, age| filter.and(Person::AGE.ne(age)));
        assert_eq!(ids(people.filter(every)).await, [4]);
        let bounds = (0..70_000).fold(Filter::all(), |filter, n| filter.and(Person::ID.gt(-n)));
        fails(people.filter(bounds).all().await, ErrorKind::Input, &["values", "is_in"]);
    }
}
