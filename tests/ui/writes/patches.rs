use generic_dao::DaoExt;
use generic_dao::prelude::*;

#[derive(GenericDao)]
#[dao(table = "users")]
struct User {
    #[dao(id)]
    id: i64,
    name: String,
    age: i32,
    image: Option<String>,
    #[dao(created_at)]
    joined: chrono::DateTime<chrono::Utc>,
}

#[derive(GenericDao)]
#[dao(table = "teams")]
struct Team {
    #[dao(id)]
    id: i64,
}

#[derive(DaoPatch)]
#[dao(entity = User)]
struct UserPatch {
    id: Option<i64>,
    nmae: Option<String>,
    age: Option<i64>,
    joined: Option<chrono::DateTime<chrono::Utc>>,
    image: Option<Option<String>>,
    #[dao(field = image)]
    picture: Option<String>,
}

#[derive(DaoPatch)]
struct Aimless {
    name: Option<String>,
}

#[queries(User)]
trait Users {
    async fn find_by_name_starting_with(&self, start: &str) -> generic_dao::Result<Vec<User>>;
}

fn misuse(db: &Db, patch: &UserPatch, new: &NewUser, image: Option<String>) {
    let _ = db.dao::<Team>().patch(1, patch);
    let _ = db.dao::<User>().upsert_by_columns((User::NAME, Team::ID), new);
    let _ = User::IMAGE.set(image);
}

fn main() {}
