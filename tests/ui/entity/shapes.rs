use generic_dao::{Entity, GenericDao, Keyed, Writable};

#[derive(GenericDao)]
#[dao(table = "t")]
struct Generic<T> {
    #[dao(id)]
    id: T,
}

#[derive(GenericDao)]
#[dao(table = "t")]
struct Borrowing<'a> {
    #[dao(id)]
    name: &'a str,
}

#[derive(GenericDao)]
#[dao(table = "t")]
struct Tuple(#[dao(id)] i64, String);

#[derive(GenericDao)]
struct Unit;

#[derive(GenericDao)]
enum Status {
    Open,
}

#[derive(GenericDao)]
union Bits {
    number: u32,
}

#[derive(GenericDao)]
#[dao(table = "t")]
struct NothingMapped {
    #[dao(skip)]
    cache: String,
}

#[derive(GenericDao)]
struct NoTable {
    #[dao(id)]
    id: i64,
}

fn repository<T: Keyed + Writable>(_: <T as Entity>::Key) {}

// None of these adds an error.
fn main() {
    repository::<Generic<i64>>(1);
    repository::<Tuple>(1);
    repository::<NoTable>(1);
    let _ = Generic::<i64>::ID.name();
}
