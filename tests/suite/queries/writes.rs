//! `update` and `delete` by filter, and soft-deleted rows in queries.

use chrono::{DateTime, Utc};
use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use super::{Person, ids, people, scrolled};
use crate::support::fails;

#[derive(Debug, GenericDao)]
#[dao(table = "notes", no_register)]
struct Note {
    #[dao(id)]
    id: i64,
    stars: i32,
    #[dao(deleted_at)]
    deleted: Option<DateTime<Utc>>,
}

on_all! {
    async fn updates_and_deletes_the_matching_rows(db: TestDb) {
        let people = people(&db).await;
        let last = people.filter(Person::ID.gt(2));
        assert_eq!(last.update([Person::NAME.set("X"), Person::AGE.increment(-1)]).await.unwrap(), 3);
        let ages = people.filter(Person::NAME.eq("X")).select(Person::AGE);
        assert_eq!(ages.all().await.unwrap(), [Some(35), None, Some(69)]);
        assert_eq!(last.update([Person::AGE.set(None)]).await.unwrap(), 3);
        assert_eq!(ages.all().await.unwrap(), [None; 3]);
        let own_rows = last.select(Person::ID).filter(Person::ID.ne(4));
        assert_eq!(people.filter(Person::ID.in_query(own_rows)).delete().await.unwrap(), 2);
        assert_eq!(ids(people.query()).await, [1, 2, 4]);
        assert_eq!(people.filter(Person::ID.is_in([0; 0])).delete().await.unwrap(), 0);
        assert_eq!(people.filter(Filter::all()).delete().await.unwrap(), 3);
    }

    async fn a_write_must_say_which_rows_it_means(db: TestDb) {
        let people = people(&db).await;
        let (before, one) = (people.all().await.unwrap(), Person::ID.eq(1));
        for (query, mention) in [
            (people.query(), "Filter::all()"),
            (people.filter(Filter::unset().and(Filter::default())), "Filter::all()"),
            (people.filter(Filter::unset().or(&one)), "Filter::all()"),
            (people.filter(None::<Filter<_>>), "Filter::all()"),
            (people.filter(&one).limit(1), "limit"),
            (people.filter(&one).offset(1), "offset"),
        ] {
            fails(query.update([Person::AGE.set(1)]).await, ErrorKind::Input, &[mention]);
            fails(query.delete().await, ErrorKind::Input, &[mention]);
        }
        assert_eq!(people.all().await.unwrap(), before);
        assert_eq!(people.filter(Filter::unset().and(one)).delete().await.unwrap(), 1);
    }

    async fn soft_deleted_rows_are_passed_over(db: TestDb) {
        db.run(
            "CREATE TABLE notes (id INTEGER PRIMARY KEY, stars INTEGER, deleted {instant});
             INSERT INTO notes (id, stars) VALUES (1, 1), (2, 2), (3, 3), (4, 4)",
        )
        .await;
        let notes = db.dao::<Note>();
        assert_eq!(notes.filter(Note::ID.is_in([1, 4])).delete().await.unwrap(), 2);
        let either = notes.filter(Note::ID.eq(1).or(Note::STARS.gt(2)));
        assert_eq!(scrolled(&either.select(Note::ID), 1).await, [3]);
        assert_eq!(either.update([Note::STARS.increment(10)]).await.unwrap(), 1);
        assert_eq!(notes.query().sum(Note::STARS).await.unwrap(), 15);
        assert_eq!(either.clone().with_deleted().count().await.unwrap(), 3);
        assert!(notes.with_deleted().get(4).await.unwrap().deleted.is_some());
        let live = Note::ID.in_query(notes.query().select(Note::ID));
        assert_eq!(notes.with_deleted().filter(live).select(Note::ID).all().await.unwrap(), [2, 3]);
        assert_eq!(either.with_deleted().delete().await.unwrap(), 1);
    }
}
