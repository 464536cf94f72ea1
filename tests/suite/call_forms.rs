//! The ways in which a program holds futures and passes arguments.

use std::collections::{BTreeSet, HashMap};

use futures_util::future::try_join_all;
use generic_dao::prelude::*;
use generic_dao::{DaoFuture, IntoKey, Result, SoftDeleted, Unhooked};

use crate::support::fails;

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "notes", no_register)]
struct Note {
    #[dao(id)]
    id: String,
    digest: Vec<u8>,
    thumbnail: Option<Vec<u8>>,
    title: Option<String>,
    #[dao(deleted_at)]
    deleted_at: Option<chrono::NaiveDateTime>,
}

#[queries(Note)]
trait NoteQueries {
    async fn find_by_title(&self, title: Option<String>) -> Result<Vec<Note>>;
    async fn find_by_title_not(&self, title: Option<&str>) -> Result<Vec<Note>>;
}

fn note(id: &str) -> NewNote {
    NewNote { id: id.into(), digest: id.into(), thumbnail: Some(id.into()), title: Some(id.into()) }
}

async fn registry(db: &Db) -> Registry {
    let registry = Registry::builder().register::<Note>().build(db).unwrap();
    registry.create_tables().await.unwrap();
    registry
}

on_all! {
    async fn a_future_outlives_the_dao_that_made_it(db: TestDb) {
        fn by_id(db: &Db, id: &str) -> DaoFuture<'static, Note> {
            db.dao::<Note>().get(id)
        }
        let registry = registry(&db).await;
        let new = ["a", "b", "c"].map(note);
        let stored = try_join_all(new.iter().map(|new| db.dao::<Note>().insert(new))).await.unwrap();
        let (all, count, found) = tokio::try_join!(
            db.dao::<Note>().all(),
            registry.get("note").unwrap().count(),
            db.dao::<Note>().find(String::from("b").as_str()),
        )
        .unwrap();
        assert_eq!((&all, count, found.as_ref()), (&stored, 3, Some(&stored[1])));
        let updating = db.dao::<Note>().update_many(&stored);
        assert_eq!(updating.await.unwrap(), 3);
        assert_eq!(tokio::spawn(by_id(&db, "a")).await.unwrap().unwrap(), stored[0]);
        assert!(tokio::spawn(db.dao::<Note>().delete("a")).await.unwrap().unwrap());

        let tx = db.begin().await.unwrap();
        let late = tx.dao::<Note>().delete("b");
        tx.commit().await.unwrap();
        fails(late.await, generic_dao::ErrorKind::Transaction, &[]);
    }

    async fn keys_and_values_come_owned_or_borrowed(db: TestDb) {
        let notes = registry(&db).await.dao::<Note>();
        notes.insert_many(&["a", "b"].map(note)).await.unwrap();
        let (owned, borrowed) = (vec![String::from("a")], vec!["a"]);
        let lookups = [
            notes.find_many(&owned),
            notes.find_many(&borrowed),
            notes.find_many(BTreeSet::from(["a"])),
            notes.find_many(HashMap::from([("a", 1)]).keys()),
            notes.filter(Note::ID.is_in(owned.iter().map(String::as_str))).all(),
            notes.filter(Note::DIGEST.eq(b"a")).all(),
            notes.filter(Note::THUMBNAIL.is_in([b"a"])).all(),
            notes.sql("SELECT * FROM notes WHERE digest = :digest").bind("digest", b"a").all(),
        ];
        for found in try_join_all(lookups).await.unwrap() {
            assert_eq!(found, [notes.get("a").await.unwrap()]);
        }
        assert_eq!(notes.find_by_title(Some("a".into())).await.unwrap(), [notes.get("a").await.unwrap()]);
        assert_eq!(notes.find_by_title(None).await.unwrap(), []);
        assert_eq!(notes.find_by_title_not(None).await.unwrap().len(), 2);
    }

    async fn generic_code_can_name_each_bound(db: TestDb) {
        async fn keep_only<T>(dao: Dao<T>, id: impl IntoKey<T::Key>) -> Result<u64>
        where
            T: Writable + Unhooked + SoftDeleted,
        {
            dao.filter(Filter::all()).delete().await?;
            dao.restore(id).await?;
            dao.count().await
        }
        let notes = registry(&db).await.dao::<Note>();
        notes.insert_many(&["a", "b"].map(note)).await.unwrap();
        assert_eq!(keep_only(notes, "b").await.unwrap(), 1);
    }
}
