use generic_dao::prelude::*;

#[derive(GenericDao)]
#[dao(table = "v_totals", view)]
struct Total {
    #[dao(id)]
    id: i64,
}

#[derive(GenericDao)]
#[dao(table = "users")]
struct User {
    #[dao(id, generated)]
    id: i64,
    name: String,
    email: String,
}

#[derive(GenericDao)]
#[dao(table = "visits", order_column = "page")]
struct Visit {
    page: String,
}

async fn insert_into_a_view(db: Db, total: Total) {
    db.dao::<Total>().insert(&total).await.unwrap();
}

async fn update_a_view(db: Db, total: Total) {
    db.dao::<Total>().update(&total).await.unwrap();
}

async fn delete_from_a_view(db: Db) {
    db.dao::<Total>().delete(1).await.unwrap();
}

async fn forget_a_field(db: Db) {
    db.dao::<User>().insert(&NewUser { name: "Ada".into() }).await.unwrap();
}

async fn update_without_a_key(db: Db, visit: Visit) {
    db.dao::<Visit>().update(&visit).await.unwrap();
}

async fn restore_without_deleted_at(db: Db) {
    db.dao::<User>().restore(1).await.unwrap();
}

fn main() {}
