use generic_dao::{DaoValue, GenericDao};

#[derive(DaoValue)]
struct Point(i32, i32);

#[derive(DaoValue)]
enum Payment {
    Cash,
    Card { number: String },
}

#[derive(DaoValue)]
enum Never {}

#[derive(DaoValue)]
union Bits {
    number: u32,
}

struct Opaque;

#[derive(DaoValue)]
struct Wrapper(Opaque);

// None of these adds an error.
#[derive(GenericDao)]
#[dao(table = "t")]
struct Sale {
    #[dao(id)]
    at: Point,
    payment: Option<Payment>,
    #[dao(len = 3)]
    wrapper: Wrapper,
}

fn main() {}
