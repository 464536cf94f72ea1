use generic_dao::GenericDao;

#[derive(GenericDao)]
#[dao(table = customers, schema = "", view = true, rename_all = "Pascalcase", crate = "no path")]
#[dao("order_column")]
struct OnTheStruct {
    #[dao(id)]
    id: i64,
}

#[derive(GenericDao)]
#[dao(table = "a\0b", new(name = "two words", derive = "Debug"))]
struct OnFields {
    #[dao(id, generated, column)]
    id: i64,
    #[dao(len = 0, default = 1, sql_type = " ")]
    name: String,
    #[dao(precision = 70000, scale = "2")]
    price: rust_decimal::Decimal,
    #[dao(references = "OnTheStruct")]
    parent: i64,
    #[dao(exclusive = true)]
    flag: bool,
    #[dao = "note"]
    note: String,
}

#[derive(GenericDao)]
#[dao(table = "layouts")]
struct InFiles {
    #[dao(id, file)]
    id: i64,
    #[dao(file(header = "", width = -1, align = "center", pad = "0"))]
    name: String,
    #[dao(file(pad = '\n'))]
    code: String,
}

fn main() {}
