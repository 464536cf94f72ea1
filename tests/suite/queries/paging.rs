//! Numbered pages, scrolling and row locks.

use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use super::{Person, ids, people, scrolled};
use crate::support::fails;

#[derive(Debug, GenericDao)]
#[dao(table = "people", name = "namesake", no_register)]
struct Namesake {
    #[dao(id)]
    id: i64,
}

on_all! {
    async fn pages_show_each_row_once_in_spite_of_ties(db: TestDb) {
        let query = people(&db).await.query().order_by(Person::AGE.asc()).select(Person::ID);
        for (number, items) in [(1, vec![4, 1]), (2, vec![2, 3]), (3, vec![5]), (4, vec![]), (u64::MAX, vec![])] {
            let page = query.page(PageRequest::new(number, 2)).await.unwrap();
            assert_eq!((page.items, page.number, page.size), (items, number, 2));
            assert_eq!((page.total_items, page.total_pages), (5, 3));
        }
        let empty = query.clone().filter(Filter::none()).page(PageRequest::default()).await.unwrap();
        assert_eq!((empty.total_items, empty.total_pages), (0, 0));
        assert_eq!(scrolled(&query, 2).await, [4, 1, 2, 3, 5]);
    }

    async fn ties_follow_the_last_direction(db: TestDb) {
        let people = people(&db).await;
        assert_eq!(ids(people.query().order_by(Person::AGE.desc())).await, [5, 3, 2, 1, 4]);
        let mixed = people.query().order_by(Person::AGE.desc()).order_by(Person::NAME.asc());
        assert_eq!(scrolled(&mixed.select(Person::ID), 1).await, [5, 1, 2, 3, 4]);
    }

    async fn a_key_of_several_fields_breaks_ties(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "seats", order_column = "price desc", no_register)]
        struct Seat {
            #[dao(id)]
            block: String,
            #[dao(id)]
            place: i32,
            price: Option<i32>,
            tag: i64,
        }
        db.run(
            "CREATE TABLE seats (block {text}, place INTEGER, price INTEGER, tag INTEGER, PRIMARY KEY (block, place));
             INSERT INTO seats VALUES ('a', 1, 5, 3), ('a', 2, 5, 2), ('b', 1, 5, 1), ('b', 2, NULL, 4), ('a', 3, NULL, 5)",
        )
        .await;
        assert_eq!(scrolled(&db.dao().query().select(Seat::TAG), 1).await, [1, 2, 3, 4, 5]);
    }

    async fn an_offset_needs_no_limit(db: TestDb) {
        let people = people(&db).await;
        assert_eq!(ids(people.query().offset(3)).await, [4, 5]);
        assert_eq!(ids(people.query().offset(3).limit(u64::MAX)).await, [4, 5]);
        assert_eq!(ids(people.query().offset(u64::MAX)).await, [0; 0]);
    }

    async fn a_cursor_binds_tighter_than_or(db: TestDb) {
        let either = people(&db).await.filter(Person::NAME.eq("Ada").or(Person::ID.gt(3)));
        assert_eq!(scrolled(&either.select(Person::ID), 1).await, [1, 4, 5]);
    }

    async fn an_emptied_window_leads_back(db: TestDb) {
        let query = people(&db).await.query().select(Person::ID);
        let next = query.scroll(3, None).await.unwrap().next;
        db.run("DELETE FROM people WHERE id > 3").await;
        let empty = query.scroll(3, next.as_ref()).await.unwrap();
        assert_eq!((empty.items, empty.next), (vec![], None));
        assert_eq!(query.scroll(2, empty.previous.as_ref()).await.unwrap().items, [2, 3]);
    }

    async fn bad_requests_are_input_errors(db: TestDb) {
        let query = people(&db).await.query();
        let cursor = query.scroll(1, None).await.unwrap().next;
        // None of them gets as far as the database.
        db.run("DROP TABLE people").await;
        fails(query.page(PageRequest::new(0, 20)).await, ErrorKind::Input, &["page 0"]);
        for size in [0, 10_001, u64::MAX] {
            fails(query.page(PageRequest::new(1, size)).await, ErrorKind::Input, &["10000"]);
            fails(query.scroll(size, None).await, ErrorKind::Input, &["10000"]);
        }
        fails(query.clone().limit(3).page(PageRequest::default()).await, ErrorKind::Input, &["limit"]);
        fails(query.clone().offset(3).scroll(2, None).await, ErrorKind::Input, &["offset"]);
        let reversed = query.order_by(Person::ID.desc());
        fails(reversed.scroll(2, cursor.as_ref()).await, ErrorKind::Input, &["another order"]);
        let other = db.dao::<Namesake>().query();
        fails(other.scroll(2, cursor.as_ref()).await, ErrorKind::Input, &["another entity"]);
    }

    async fn locks_need_a_transaction(db: TestDb) {
        let people = people(&db).await;
        fails(people.query().for_update().all().await, ErrorKind::Transaction, &["for_update"]);
        let tx = db.begin().await.unwrap();
        let locked = tx.dao().filter(Person::AGE.eq(36)).for_update();
        assert_eq!(locked.count().await.unwrap(), 3);
        assert_eq!(locked.sum(Person::AGE).await.unwrap(), 108);
        assert_eq!(locked.max(Person::ID).await.unwrap(), Some(3));
        assert_eq!(locked.page(PageRequest::new(1, 2)).await.unwrap().total_items, 3);
        assert_eq!(scrolled(&locked.skip_locked().select(Person::ID), 2).await, [1, 2, 3]);
    }

    async fn a_locked_row_loses_no_update(db: TestDb) {
        let people = people(&db).await;
        let birthday = |_| {
            let db = Db::clone(&db);
            tokio::spawn(async move {
                db.transaction(|tx| async move {
                    let mut person = tx.dao::<Person>().query().for_update().get(1).await?;
                    person.age = person.age.map(|age| age + 1);
                    tx.dao::<Person>().update(&person).await
                })
                .await
            })
        };
        for task in Vec::from_iter((0..16).map(birthday)) {
            task.await.unwrap().unwrap();
        }
        assert_eq!(people.get(1).await.unwrap().age, Some(52));
    }
}

on! { [postgres, mysql]
    async fn workers_skip_each_others_rows(db: TestDb) {
        people(&db).await;
        let (first, second) = (db.begin().await.unwrap(), db.begin().await.unwrap());
        assert_eq!(ids(first.dao().query().limit(2).for_update().skip_locked()).await, [1, 2]);
        assert_eq!(ids(second.dao().query().limit(2).skip_locked()).await, [3, 4]);
    }
}
