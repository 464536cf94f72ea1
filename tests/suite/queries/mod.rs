//! Filters, orders, paging, projections, aggregates, relations and repositories.

mod aggregates;
mod charsets;
mod cursors;
mod filters;
mod inner;
mod json_api;
mod model;
mod paging;
mod plans;
mod relations;
mod repositories;
mod spellings;
mod texts;
mod types;
mod writes;

use generic_dao::Query;
use generic_dao::prelude::*;

use crate::support::TestDb;

#[derive(Debug, Clone, PartialEq, GenericDao, serde::Serialize)]
#[dao(table = "people", no_register)]
struct Person {
    #[dao(id)]
    id: i64,
    name: String,
    age: Option<i32>,
}

async fn people(db: &TestDb) -> Dao<Person> {
    db.run(
        "CREATE TABLE people (id INTEGER PRIMARY KEY, name {text} NOT NULL, age INTEGER);
         INSERT INTO people VALUES (1, 'Ada', 36), (2, 'Bo', 36), (3, 'Cy', 36), (4, 'Di', NULL), (5, 'Ed', 70)",
    )
    .await;
    db.dao()
}

async fn ids(query: Query<Person>) -> Vec<i64> {
    query.select(Person::ID).all().await.unwrap()
}

/// Scrolls to the end and back again, and checks that both ways give the rows of `all`.
pub async fn scrolled<T: Keyed>(query: &Query<T, i64>, size: u64) -> Vec<i64> {
    let all = query.all().await.unwrap();
    let mut window = query.scroll(size, None).await.unwrap();
    assert_eq!(window.previous, None);
    let mut forward = window.items.clone();
    while let Some(next) = &window.next {
        window = query.scroll(size, Some(&next.to_string().parse().unwrap())).await.unwrap();
        forward.extend(&window.items);
        assert!(all.starts_with(&forward), "{forward:?} does not start {all:?} in {query:?}");
    }
    assert_eq!(forward, all, "forward through {query:?}");
    let mut backward = window.items.clone();
    while let Some(previous) = &window.previous {
        window = query.scroll(size, Some(previous)).await.unwrap();
        backward.splice(..0, window.items.iter().copied());
        assert!(all.ends_with(&backward), "{backward:?} does not end {all:?} in {query:?}");
    }
    assert_eq!(backward, all, "backward through {query:?}");
    all
}
