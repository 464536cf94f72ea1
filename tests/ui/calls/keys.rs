use generic_dao::prelude::*;

#[derive(GenericDao)]
#[dao(table = "log", order_column = "line")]
struct Log {
    line: String,
}

#[derive(GenericDao)]
#[dao(table = "customers")]
struct Customer {
    #[dao(id)]
    id: i64,
}

async fn keyless(db: &Db) {
    let _ = db.dao::<Log>().find(1).await;
}

async fn wrong_type(db: &Db) {
    let _ = db.dao::<Customer>().find("one").await;
}

fn main() {}
