use generic_dao::GenericDao;

struct Plain;

#[derive(GenericDao)]
#[dao(table = "t", order_column = "line")]
struct Log {
    line: String,
}

#[derive(GenericDao)]
#[dao(table = "t")]
struct Pair {
    #[dao(id)]
    left: i64,
    #[dao(id)]
    right: i64,
}

#[derive(GenericDao)]
#[dao(table = "t")]
struct Child {
    #[dao(id)]
    id: i64,
    #[dao(references = Plain)]
    plain: i64,
    #[dao(references = Log)]
    log: i64,
    #[dao(references = Pair)]
    pair: i64,
    #[dao(references = Child)]
    parent: Option<String>,
}

fn main() {}
