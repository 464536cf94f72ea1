use generic_dao::GenericDao;

macro_rules! named {
    ($($entity:ident $name:literal)*) => {$(
        #[derive(GenericDao)]
        #[dao(table = "t", name = $name)]
        struct $entity {
            #[dao(id)]
            id: i64,
        }
    )*};
}

named! {
    Parent "../customer"
    Backslash "a\\b"
    Control "a\nb"
    Hidden ".customer"
    Trailing "customer "
    Device "nul"
    Empty ""
}

#[derive(GenericDao)]
#[dao(table = "t")]
#[allow(non_snake_case)]
struct Clashes {
    #[dao(id)]
    id: i64,
    #[dao(column = "id")]
    number: i64,
    name: String,
    #[dao(column = "NAME")]
    title: String,
    first_name: String,
    firstName: i32,
    #[dao(file(header = "Name"))]
    label: String,
}

fn main() {}
