//! Keys whose two columns differ in type or collation. The key's own column says what is equal.

use generic_dao::prelude::*;
use generic_dao::{ErrorKind, Query};

use crate::support::{TestDb, fails};

#[derive(Debug, GenericDao)]
#[dao(table = "parents", order_column = "label", no_register)]
#[dao(many(children = Child), one(badge = Badge))]
pub struct Parent {
    #[dao(id)]
    pub code: String,
    pub label: i32,
}

#[derive(Debug, GenericDao)]
#[dao(table = "children", no_register)]
pub struct Child {
    #[dao(id)]
    pub id: i64,
    #[dao(references = Parent, relation = parent)]
    pub code: Option<String>,
    copied: Option<i32>,
}

#[derive(Debug, GenericDao)]
#[dao(table = "children", no_register)]
pub struct Badge {
    #[dao(id, references = Parent)]
    code: String,
}

/// The types of the two columns, the keys, and each referring value with the label of its parent.
/// Labels count from 1.
type Case<'a> = ([&'a str; 2], &'a [&'a str], &'a [(&'a str, Option<i32>)]);

async fn fill(db: &TestDb, ([key, referring], keys, children): Case<'_>) {
    let rows = |values: Vec<&str>| {
        let row = |(value, number)| format!("({value}, {number})");
        Vec::from_iter(values.into_iter().zip(1..).map(row)).join(", ")
    };
    db.run(&format!(
        "DROP TABLE IF EXISTS children; DROP TABLE IF EXISTS parents;
         CREATE TABLE parents (code {key} PRIMARY KEY, label INTEGER NOT NULL);
         CREATE TABLE children (id INTEGER PRIMARY KEY, code {referring}, copied INTEGER);
         CREATE INDEX children_code ON children (code);
         INSERT INTO parents VALUES {}; INSERT INTO children (code, id) VALUES {}",
        rows(keys.to_vec()),
        rows(children.iter().map(|child| child.0).collect()),
    ))
    .await;
}

async fn ids(query: Query<Child>) -> Vec<i64> {
    query.select(Child::ID).all().await.unwrap()
}

/// Follows the relation in both directions, in each form of statement.
async fn check(db: &TestDb, case: Case<'_>) {
    fill(db, case).await;
    let labels = Vec::from_iter(case.2.iter().map(|child| child.1));
    let ids_of =
        |label| Vec::from_iter((1..).zip(&labels).filter(|it| *it.1 == label).map(|it| it.0));
    let tx = db.begin().await.unwrap();
    let (parents, children) = (tx.dao::<Parent>().query(), tx.dao::<Child>());
    let label = Child::PARENT.to(Parent::LABEL);

    assert_eq!(children.query().select(label.clone()).all().await.unwrap(), labels, "{case:?}");
    let locked = children.query().for_update().select(label.clone());
    assert_eq!(locked.all().await.unwrap(), labels, "{case:?}");
    let own = Parent::CHILDREN.select(Child::ID);
    let families = parents.select((own.clone(), own.limit(9), Parent::CHILDREN.count()));
    for (number, (all, limited, count)) in (1..).zip(families.all().await.unwrap()) {
        let expected = ids_of(Some(number));
        assert_eq!(
            (&all, &limited, count),
            (&expected, &expected, expected.len() as u64),
            "{case:?}"
        );
    }
    for (id, expected) in (1_i64..).zip(&labels) {
        let owners = parents.clone().filter(Parent::CHILDREN.any(Child::ID.eq(id)));
        let found = owners.select(Parent::LABEL).all().await.unwrap();
        assert_eq!(found, Vec::from_iter(*expected), "{case:?}");
    }
    let all_have_siblings = Child::PARENT.to(Parent::CHILDREN).any(Filter::all());
    let orphans = children.filter(!all_have_siblings);
    assert_eq!(ids(orphans.clone()).await, ids_of(None), "{case:?}");
    children.filter(Filter::all()).update([Child::COPIED.set(label.clone())]).await.unwrap();
    assert_eq!(children.query().select(Child::COPIED).all().await.unwrap(), labels, "{case:?}");
    assert_eq!(orphans.delete().await.unwrap(), ids_of(None).len() as u64, "{case:?}");
    let first = children.filter(label.eq(1)).delete().await.unwrap();
    assert_eq!(first, ids_of(Some(1)).len() as u64, "{case:?}");
    tx.rollback().await.unwrap();
}

const BY_CASE: &[(&str, Option<i32>)] = &[("'ab'", Some(1)), ("'AB'", Some(2)), ("'Ab'", None)];
const ANY_CASE: &[(&str, Option<i32>)] = &[("'ab'", Some(1)), ("'AB'", Some(1)), ("'x'", None)];
const CASELESS: &str =
    "CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)";

on! { [sqlite]
    async fn the_keys_affinity_and_collation_decide(db: TestDb) {
        let cases: [Case<'_>; 5] = [
            (["TEXT COLLATE NOCASE", "TEXT"], &["'ab'"], ANY_CASE),
            (["TEXT", "TEXT COLLATE NOCASE"], &["'ab'", "'AB'"], BY_CASE),
            (["TEXT", "INTEGER"], &["'7'", "'007'", "'x'"], &[("7", Some(1)), ("'x'", Some(3)), ("8", None)]),
            (["TEXT", ""], &["'7'", "'007'"], &[("7", Some(1)), ("'007'", Some(2)), ("'7'", Some(1)), ("8", None)]),
            (["INT", "TEXT"], &["7", "0"], &[("'7'", Some(1)), ("'x'", None)]),
        ];
        for case in cases {
            check(&db, case).await;
        }
    }
}

on! { [postgres]
    async fn the_keys_type_and_collation_decide(db: TestDb) {
        db.run(&format!("{CASELESS}; CREATE EXTENSION citext")).await;
        let id = "'00000000-0000-0000-0000-000000000abc'";
        let cases: [Case<'_>; 8] = [
            (["CITEXT", "TEXT"], &["'ab'"], ANY_CASE),
            (["TEXT", "CITEXT"], &["'ab'", "'AB'"], BY_CASE),
            (["TEXT COLLATE caseless", "TEXT COLLATE \"C\""], &["'ab'"], ANY_CASE),
            (["TEXT", "TEXT COLLATE caseless"], &["'ab'", "'AB'"], BY_CASE),
            (["TEXT COLLATE \"C\"", "TEXT COLLATE \"en-x-icu\""], &["'ab'", "'AB'"], BY_CASE),
            (["CHAR(5)", "TEXT"], &["'ab'"], &[("'ab   '", Some(1)), ("'ab'", Some(1)), ("'x'", None)]),
            (["VARCHAR(5)", "CHAR(5)"], &["'ab'", "'ab '"], &[("'ab'", Some(1)), ("'x'", None)]),
            (["UUID", "VARCHAR(40)"], &[id], &[(id, Some(1)), ("'x'", None)]),
        ];
        for case in cases {
            check(&db, case).await;
        }
    }
}

on! { [postgres]
    async fn a_uuid_that_is_read_as_text_has_a_greatest_and_is_found_in_each_spelling(db: TestDb) {
        let (usual, bare) = ("'00000000-0000-0000-0000-000000000abc'", "'00000000000000000000000000000abc'");
        fill(&db, (["UUID", "TEXT"], &[usual], &[(usual, None), (bare, None)])).await;
        let greatest = db.dao::<Parent>().query().aggregate(Parent::CODE.max()).one().await.unwrap();
        assert_eq!(greatest.as_deref(), Some(usual.trim_matches('\'')));
        let children = db.dao::<Child>().all().await.unwrap();
        for asked in [&children[..], &children[1..]] {
            let parents = db.dao::<Parent>().load_parents(asked, Child::CODE).await.unwrap();
            assert_eq!(parents.iter().flatten().count(), asked.len());
        }
    }
}

on! { [mysql]
    async fn the_keys_character_set_and_collation_decide(db: TestDb) {
        let names = ["utf8mb4_bin", "utf8mb4_general_ci", "utf8mb4_unicode_ci", "latin1_bin", "latin1_swedish_ci"];
        let types = names.map(|name| format!("VARCHAR(9) COLLATE {name}"));
        for key in &types {
            for referring in &types {
                let types = [key.as_str(), referring];
                match key.ends_with("_ci") {
                    true => check(&db, (types, &["'ab'"], ANY_CASE)).await,
                    false => check(&db, (types, &["'ab'", "'AB'"], BY_CASE)).await,
                }
            }
        }
        let wide = [("'?'", Some(1)), ("'日'", None)];
        for key in &types[3..] {
            check(&db, ([key, &types[1]], &["'?'"], &wide)).await;
        }
        fill(&db, ([&types[4], &types[1]], &["'a'", "'ä'"], &[("'a'", None)])).await;
        fails(db.dao::<Child>().query().with(Child::PARENT).all().await, ErrorKind::TooManyRows, &["parent"]);
        let texts = [("'7'", Some(2)), ("'abc'", None), ("''", None), ("'7x'", None)];
        check(&db, (["INT", "VARCHAR(9)"], &["0", "7"], &texts)).await;
    }
}

on_all! {
    async fn two_spellings_of_a_key_are_two_rows_for_a_one(db: TestDb) {
        db.run(db.pick("SELECT 1", CASELESS, "SELECT 1")).await;
        let key = db.pick("TEXT COLLATE NOCASE", "TEXT COLLATE caseless", "VARCHAR(9) COLLATE utf8mb4_general_ci");
        fill(&db, ([key, "{text}"], &["'ab'"], ANY_CASE)).await;
        let badges = db.dao::<Parent>().query().with(Parent::BADGE).all().await;
        fails(badges, ErrorKind::TooManyRows, &["badge"]);
    }
}
