//! Rows that are marked rather than removed.

use chrono::NaiveDateTime;
use futures_util::TryStreamExt;
use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use crate::support::fails;

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "cards", no_register)]
struct Card {
    #[dao(id)]
    id: i64,
    #[dao(exclusive)]
    main: bool,
    #[dao(deleted_at)]
    removed: Option<NaiveDateTime>,
}

on_all! {
    async fn a_marked_row_is_hidden_until_it_is_restored(db: TestDb) {
        db.run("CREATE TABLE cards (id BIGINT PRIMARY KEY, main BOOLEAN, removed {timestamp})").await;
        let cards = db.dao::<Card>();
        let rows = cards.insert_many_returning(&[NewCard { id: 1, main: true }, NewCard { id: 2, main: false }]).await.unwrap();
        assert!(cards.delete(1).await.unwrap());

        assert_eq!(cards.find(1).await.unwrap(), None);
        fails(cards.get(1).await, ErrorKind::NotFound, &[]);
        assert!(!cards.exists(1).await.unwrap());
        assert_eq!(cards.count().await.unwrap(), 1);
        assert_eq!(cards.all().await.unwrap(), rows[1..]);
        assert_eq!(cards.find_many([1, 2]).await.unwrap(), rows[1..]);
        assert_eq!(cards.stream().try_collect::<Vec<_>>().await.unwrap(), rows[1..]);
        assert_eq!(cards.with_deleted().count().await.unwrap(), 2);

        assert!(cards.restore(1).await.unwrap());
        assert!(!cards.restore(1).await.unwrap() && !cards.restore(9).await.unwrap());
        assert_eq!(cards.all().await.unwrap(), rows);

        cards.delete(1).await.unwrap();
        cards.update(&Card { id: 2, main: true, removed: None }).await.unwrap();
        cards.restore(1).await.unwrap();
        assert!(!cards.get(1).await.unwrap().main, "restoring never makes two defaults");

        cards.delete(1).await.unwrap();
        assert!(cards.purge(1).await.unwrap() && cards.purge(2).await.unwrap() && !cards.purge(2).await.unwrap());
        assert_eq!(cards.with_deleted().count().await.unwrap(), 0);
    }
}
