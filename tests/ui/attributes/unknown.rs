use generic_dao::{GenericDao, Keyed};

#[derive(GenericDao)]
#[dao(tabel = "customers", orderColumn = "name", cached)]
struct Misspelt {
    #[dao(colum = "full_name", file(widht = 10))]
    name: String,
}

#[derive(GenericDao)]
#[dao(table_name = "orders")]
struct FromAnotherLibrary {
    #[dao(primary_key, auto_increment)]
    id: i64,
    #[dao(rename = "sum")]
    total: i64,
}

#[derive(GenericDao)]
#[dao(id)]
struct Misplaced {
    #[dao(table = "products")]
    id: i64,
    #[dao(width = 10, file(unique))]
    name: String,
}

#[derive(GenericDao)]
#[dao(table = "a")]
#[dao(table = "b")]
struct Repeated {
    #[dao(id, id)]
    id: i64,
}

fn keyed<T: Keyed>() {}

// None of these adds an error.
fn main() {
    keyed::<FromAnotherLibrary>();
    let _ = NewFromAnotherLibrary { total: 1 };
    let _ = Misspelt::NAME.name();
}
