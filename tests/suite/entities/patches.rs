//! `DaoPatch`. `rules/every_path.rs` crosses it with the rules.

use generic_dao::prelude::*;
use generic_dao::{DaoExt, ErrorKind};
use serde::{Deserialize, Serialize};
use tokio::task::JoinSet;

use crate::support::{fails, statements_of};
use crate::writing::{NewUser, User, dialects, new_user, users};

#[derive(Debug, Default, PartialEq, Serialize, Deserialize, DaoPatch)]
#[dao(entity = User)]
struct UserPatch {
    #[dao(field = email)]
    #[serde(skip_serializing_if = "Option::is_none")]
    address: Option<String>,
    #[serde(default, with = "generic_dao::nullable", skip_serializing_if = "Option::is_none")]
    age: Option<Option<i32>>,
    #[dao(skip)]
    #[serde(skip)]
    reason: String,
}

fn parsed(json: &str) -> UserPatch {
    let patch = serde_json::from_str(json).unwrap();
    assert_eq!(serde_json::to_string(&patch).unwrap(), json);
    patch
}

#[test]
fn the_insert_struct_takes_attributes() {
    #[derive(GenericDao)]
    #[dao(table = "people", no_register)]
    #[dao(new(derive(Debug, PartialEq, Deserialize), serde(rename_all = "camelCase")))]
    struct Person {
        #[dao(id, generated)]
        id: i64,
        first_name: String,
        #[dao(new(serde(default)))]
        visits: i32,
    }
    let new: NewPerson = serde_json::from_str(r#"{"firstName": "Ada"}"#).unwrap();
    assert_eq!(new, NewPerson { first_name: "Ada".into(), visits: 0 });
}

#[test]
fn a_filter_shows_its_condition_without_values_and_says_if_it_has_none() {
    let filter = User::EMAIL.starts_with("secret").and(!User::AGE.is_in([1, 2]));
    assert_eq!(format!("{filter:?}"), "Filter((email.starts_with(?) and not age.is_in(?)))");
    let bare =
        [Filter::<User>::unset(), Filter::all(), Filter::none(), Filter::unset().and(filter)];
    assert_eq!(format!("{:?}", &bare[..3]), "[Filter(unset), Filter(true), Filter(false)]");
    assert_eq!(bare.map(|filter| filter.is_unset()), [true, false, false, false]);
}

on_all! {
    async fn a_field_is_absent_null_or_a_value(db: TestDb) {
        users(&db).await;
        for (number, dialect) in dialects(&db).await.into_iter().enumerate() {
            let users = dialect.dao::<User>();
            let user = users.insert(&NewUser { age: Some(30), ..new_user(number) }).await.unwrap();
            let patched = async |json: &str| users.patch(user.id, &parsed(json)).await;
            assert_eq!(patched("{}").await.unwrap(), user);
            assert_eq!(patched(r#"{"age":31}"#).await.unwrap(), User { age: Some(31), ..user.clone() });
            let renamed = patched(&format!(r#"{{"address":"new {number}"}}"#)).await.unwrap();
            assert_eq!((renamed.email.clone(), renamed.age), (format!("new {number}"), Some(31)));
            assert_eq!(fails(patched(r#"{"age":-1}"#).await, ErrorKind::CheckViolation, &[]).fields(), ["age"]);
            assert_eq!(patched(r#"{"age":null}"#).await.unwrap(), User { age: None, ..renamed.clone() });
            fails(users.patch(-1, &parsed("{}")).await, ErrorKind::NotFound, &["id = -1"]);
            // A whole update still writes every field.
            assert_eq!(users.update(&user).await.unwrap(), user);
        }
    }

    async fn only_the_given_fields_are_written(db: TestDb) {
        let users = users(&db).await;
        let id = users.insert(&new_user("a")).await.unwrap().id;
        let sent = statements_of(users.patch(id, &parsed(r#"{"age":1}"#))).await;
        let update = sent.iter().find(|sql| sql.starts_with("UPDATE")).unwrap();
        assert!(!update.split("WHERE").next().unwrap().contains("mail"), "{update}");

        let mut tasks = JoinSet::new();
        for json in [r#"{"age":2}"#, r#"{"address":"b"}"#].repeat(4) {
            tasks.spawn(users.patch(id, &parsed(json)));
        }
        tasks.join_all().await.into_iter().for_each(|patched| drop(patched.unwrap()));
        assert_eq!(users.get(id).await.unwrap(), User { id, email: "b".into(), age: Some(2) });
    }
}
