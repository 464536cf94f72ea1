//! The repository traits, and replacing a repository in the registry.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use generic_dao::prelude::*;

use super::{Person, people};

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "ages", view, no_register)]
struct Age {
    #[dao(id)]
    age: i32,
    #[dao(id)]
    name: String,
}

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "ages", order_column = "name desc", view, no_register)]
struct Keyless {
    name: String,
}

/// Needs no bound but `Keyed`.
async fn detail<T: Keyed>(registry: &Registry, id: T::Key) -> Option<T> {
    registry.keyed_repository::<T>().find(id).await.unwrap()
}

on_all! {
    async fn a_dao_is_each_repository_that_its_entity_allows(db: TestDb) {
        people(&db).await;
        db.run("CREATE VIEW ages AS SELECT age, name FROM people WHERE age IS NOT NULL").await;
        let registry = Registry::builder().register::<Person>().build(&db).unwrap();
        let people = registry.repository::<Person>();
        let flo = people.insert(&Person { id: 6, name: "Flo".into(), age: None }).await.unwrap();
        people.update(&Person { age: Some(9), ..flo }).await.unwrap();
        assert!(people.delete(1).await.unwrap());
        assert_eq!(people.count(Person::AGE.lt(40)).await.unwrap(), 3);
        assert_eq!(detail::<Person>(&registry, 1).await, None);
        assert_eq!(detail(&registry, (9, "Flo".to_owned())).await, Some(Age { age: 9, name: "Flo".into() }));
        let names = registry.read_repository::<Keyless>();
        let page = names.page(Keyless::NAME.ne("Ed"), PageRequest::new(1, 2)).await.unwrap();
        assert_eq!((page.total_items, page.map(|row| row.name).items), (3, vec!["Flo".into(), "Cy".into()]));
        assert_eq!(names.all().await.unwrap().len(), 4);
    }

    async fn a_replacement_is_built_once_for_each_database(db: TestDb) {
        people(&db).await;
        let mut registry = Registry::builder().register::<Person>().build(&db).unwrap();
        let built = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&built);
        registry.replace::<Person, _>(move |dao| {
            counter.fetch_add(1, Ordering::SeqCst);
            dao
        });
        let whole = registry.repository::<Person>();
        let smaller = registry.only(["person"]).unwrap();
        assert!(std::ptr::addr_eq(&*whole, &*smaller.keyed_repository::<Person>()));
        assert!(std::ptr::addr_eq(&*whole, &*registry.read_repository::<Person>()));
        assert_eq!(built.load(Ordering::SeqCst), 1);

        let tx = db.begin().await.unwrap();
        assert!(registry.with_db(&tx).repository::<Person>().delete(1).await.unwrap());
        assert_eq!(built.load(Ordering::SeqCst), 2);
        tx.rollback().await.unwrap();
        assert!(whole.find(1).await.unwrap().is_some());
    }
}
