use chrono::{DateTime, Utc};
use generic_dao::GenericDao;

#[derive(GenericDao)]
#[dao(table = "t")]
struct Versioned {
    #[dao(version)]
    version: i32,
}

#[derive(GenericDao)]
#[dao(table = "t", order_column = "deleted")]
struct SoftDeleted {
    #[dao(deleted_at)]
    deleted: Option<DateTime<Utc>>,
}

#[derive(GenericDao)]
#[dao(table = "t", order_column = "default")]
struct Flagged {
    #[dao(exclusive)]
    default: bool,
}

macro_rules! all_in_key {
    ($($field:ident)*) => {
        #[derive(GenericDao)]
        #[dao(table = "t")]
        struct LongKey {
            $(#[dao(id)] $field: i64,)*
        }
    };
}

all_in_key!(a b c d e f g h i);

fn main() {}
