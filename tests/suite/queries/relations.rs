//! `load_children` and `load_parents`.

use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use super::{Person, people};
use crate::support::result_and_statements;
use crate::support::{TestDb, fails};

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "pets", order_column = "name", no_register)]
struct Pet {
    #[dao(id)]
    id: i64,
    name: String,
    #[dao(references = Person)]
    owner: Option<i32>,
}

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "names", no_register)]
struct Name {
    #[dao(id)]
    name: String,
}

async fn pets(db: &TestDb, name_type: &str) -> Dao<Pet> {
    db.run(&format!(
        "CREATE TABLE pets (id INTEGER PRIMARY KEY, name {name_type}, owner INTEGER);
         INSERT INTO pets VALUES (1, 'tom', 1), (2, 'rex', 3), (3, 'kit', 1), (4, 'owl', NULL), (5, 'zed', 9)"
    ))
    .await;
    db.dao()
}

fn pet_ids(groups: Vec<Vec<Pet>>) -> Vec<Vec<i64>> {
    groups.iter().map(|pets| pets.iter().map(|pet| pet.id).collect()).collect()
}

on_all! {
    async fn children_and_parents_line_up_with_the_input(db: TestDb) {
        let (people, pets) = (people(&db).await, pets(&db, "{text}").await);
        let all = people.all().await.unwrap();
        let children = pets.load_children([&all[2], &all[1], &all[0], &all[2]], Pet::OWNER).await.unwrap();
        assert_eq!(pet_ids(children), [vec![2], vec![], vec![3, 1], vec![2]]);
        let names = pets.filter(Pet::ID.ne(2)).order_by(Pet::NAME.desc()).select(Pet::NAME);
        assert_eq!(names.load_children(&all[..3], Pet::OWNER).await.unwrap(), [vec!["tom", "kit"], vec![], vec![]]);
        assert!(pets.load_children(&all[..0], Pet::OWNER).await.unwrap().is_empty());

        let owners = people.load_parents(&pets.all().await.unwrap(), Pet::OWNER).await.unwrap();
        let owners: Vec<_> = owners.iter().map(|owner| owner.as_ref().map(|owner| &*owner.name)).collect();
        assert_eq!(owners, [Some("Ada"), None, Some("Cy"), Some("Ada"), None]);
    }

    async fn any_number_of_parents_is_one_statement(db: TestDb) {
        let pets = pets(&db, "{text}").await;
        let parents = Vec::from_iter((0..100_000).map(|id| Person { id, name: String::new(), age: None }));
        let (children, statements) = result_and_statements(pets.load_children(&parents, Pet::OWNER)).await;
        assert_eq!((children.len(), children.iter().flatten().count(), statements.len()), (100_000, 4, 1));
    }

    async fn a_column_that_cannot_hold_the_key_is_refused(db: TestDb) {
        let pets = pets(&db, "{text}").await;
        let all = pets.all().await.unwrap();
        fails(pets.load_children(&all, Pet::NAME).await, ErrorKind::Input, &["Pet.name", "types differ"]);
        fails(pets.load_parents(&all, Pet::OWNER).await, ErrorKind::Input, &["references Person"]);
        fails(pets.query().limit(1).load_children(&all, Pet::ID).await, ErrorKind::Input, &["limit"]);
    }

    async fn keys_match_as_the_column_compares_them(db: TestDb) {
        let blind = "CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false)";
        db.run(db.pick("", blind, "")).await;
        let pets = pets(&db, db.pick("TEXT COLLATE NOCASE", "TEXT COLLATE blind", "VARCHAR(9)")).await;
        let names = ["TOM", "tom", "rex", "ben"].map(|name| Name { name: name.into() });
        let by_name = async || pet_ids(pets.load_children(&names, Pet::NAME).await.unwrap());
        assert_eq!(by_name().await, [vec![1], vec![1], vec![2], vec![]]);
        db.run("DROP TABLE pets").await;
        self::pets(&db, "{text}").await;
        assert_eq!(by_name().await, [vec![], vec![1], vec![2], vec![]]);
    }
}

on! { [mysql]
    async fn keys_match_in_spite_of_accents_where_the_column_does(db: TestDb) {
        let pets = pets(&db, "VARCHAR(9) COLLATE utf8mb4_general_ci").await;
        for (names, expected) in [(["réx", "tom"], [[2], [1]]), (["réx", "rex"], [[2], [2]])] {
            let names = names.map(|name| Name { name: name.into() });
            assert_eq!(pet_ids(pets.load_children(&names, Pet::NAME).await.unwrap()), expected);
        }
    }
}
