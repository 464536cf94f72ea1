//! Text that looks like SQL stays data.

use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind};

use super::shop::{Item, Note, Shop, item};
use crate::support::{TestDb, fails};

const HOSTILE: [&str; 20] = [
    "'",
    "''",
    "\"",
    "`",
    "\\",
    "\\'",
    "' OR '1'='1",
    "'; DELETE FROM items; --",
    "-- x",
    "/* x",
    "*/",
    "# x",
    "?",
    "?1",
    "$1",
    ":name",
    "$$",
    "%_",
    "\",\"",
    "{a,NULL}",
];

async fn items(db: &TestDb) -> Dao<Item> {
    let items = Shop::open(db, Db::builder(), &db.url).await.subject.dao::<Item>();
    db.run("DELETE FROM items").await;
    items
}

fn names(rows: Vec<Item>) -> Vec<String> {
    rows.into_iter().map(|row| row.name).collect()
}

async fn assert_finds(items: &Dao<Item>, text: &str, stored: &[&str]) {
    let found = async |filter: Filter<Item>| names(items.filter(filter).all().await.unwrap());
    let those = |test: &dyn Fn(&str) -> bool| {
        stored.iter().copied().filter(|name| test(name)).collect::<Vec<_>>()
    };
    let same = those(&|name| name == text);
    assert_eq!(found(Item::NAME.eq(text)).await, same);
    assert_eq!(
        found(Item::NAME.contains(text)).await,
        those(&|name| name.contains(text)),
        "{text:?}"
    );
    assert_eq!(
        found(Item::NAME.starts_with(text)).await,
        those(&|name| name.starts_with(text)),
        "{text:?}"
    );
    assert_eq!(
        found(Item::NAME.ends_with(text)).await,
        those(&|name| name.ends_with(text)),
        "{text:?}"
    );
    // A long list travels in another form than a short one.
    for length in [1, 70_000] {
        let list = (1..length).map(|number| format!("no {number}")).chain([text.to_owned()]);
        assert_eq!(found(Item::NAME.is_in(list)).await, same, "{text:?} among {length}");
    }
    let named = items.sql("SELECT * FROM items WHERE name = :name").bind("name", text);
    assert_eq!(names(named.all().await.unwrap()), same);
}

/// Each cursor holds a name, and passes through its text form.
async fn scroll_by_name(items: &Dao<Item>) -> Vec<String> {
    let query = items.query().order_by(Item::NAME.asc());
    let (mut seen, mut cursor) = (Vec::new(), None::<Cursor>);
    loop {
        let window = query.scroll(1, cursor.as_ref()).await.unwrap();
        seen.extend(names(window.items));
        let Some(next) = window.next else { return seen };
        cursor = Some(next.to_string().parse().unwrap());
    }
}

on_all! {
    async fn values_and_cursors(db: TestDb) {
        let items = items(&db).await;
        items.insert_many(&HOSTILE.map(item)).await.unwrap();
        for text in HOSTILE {
            assert_finds(&items, text, &HOSTILE).await;
        }
        let mut sorted = HOSTILE;
        sorted.sort_unstable();
        assert_eq!(scroll_by_name(&items).await, sorted);

        let mut rows = items.all().await.unwrap();
        rows.iter_mut().zip(sorted).for_each(|(row, name)| row.name = name.into());
        items.update_many(&rows).await.unwrap();
        // With enough rows for `COPY`.
        let many = HOSTILE.repeat(10);
        items.insert_many(&many.iter().map(item).collect::<Vec<_>>()).await.unwrap();
        assert_eq!(names(items.all().await.unwrap()), [&sorted[..], &many].concat());
    }

    async fn keys(db: TestDb) {
        items(&db).await;
        let notes = db.dao::<Note>();
        for text in HOSTILE {
            notes.upsert(&Note { name: text.into(), amount: 1 }).await.unwrap();
        }
        assert_eq!(notes.find_many(HOSTILE).await.unwrap().len(), HOSTILE.len());
        for text in HOSTILE {
            assert_eq!(notes.get(text).await.unwrap().name, text);
            assert!(notes.delete(text).await.unwrap());
        }
        assert_eq!(notes.count().await.unwrap(), 1);
    }

    async fn nul_is_kept_or_refused(db: TestDb) {
        let items = items(&db).await;
        if db.backend() == Backend::Postgres {
            items.insert(&item("a")).await.unwrap();
            fails(items.insert(&item("a\0b")).await, ErrorKind::Value, &["Item.name"]);
            fails(items.insert_many(&vec![item("a\0b"); 200]).await, ErrorKind::Value, &["Item.name"]);
            assert_eq!(items.filter(Item::NAME.eq("a\0b")).all().await.unwrap(), []);
            return assert_eq!(names(items.all().await.unwrap()), ["a"]);
        }
        let stored = ["\0", "a", "a\0", "a\0b", "a\0c", "b"];
        items.insert_many(&stored.map(item)).await.unwrap();
        for text in stored {
            assert_finds(&items, text, &stored).await;
        }
        assert_eq!(scroll_by_name(&items).await, stored);
    }
}

#[test]
fn sort_strings_and_cursors_from_a_request_are_refused() {
    for text in HOSTILE.into_iter().chain(["\0", " desc", " COLLATE nocase"]) {
        for sort in [text.to_owned(), format!("name{text}"), format!("name,-{text}")] {
            fails(Sort::<Item>::parse(&sort, &["name", "amount"]), ErrorKind::Input, &[]);
        }
        fails(text.parse::<Cursor>(), ErrorKind::Input, &[]);
    }
}
