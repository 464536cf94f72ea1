use generic_dao::DaoValue;

#[derive(DaoValue)]
#[dao(rename_all = "lowercase", rename = "status")]
enum Names {
    Open,
    #[dao(rename = "open")]
    Reopened,
    #[dao(rename = "a\0b")]
    Nul,
    #[dao(renam = "done")]
    Closed,
}

#[derive(DaoValue)]
#[dao(repr = "int", rename_all = "snake_case")]
enum Numbers {
    #[dao(rename = "low")]
    Low,
}

#[derive(DaoValue)]
#[dao(repr = "i16")]
enum Width {
    Low,
}

#[derive(DaoValue)]
#[dao(repr = "int")]
enum Wraps {
    Small = 1,
    Large = 1 << 40,
}

#[derive(DaoValue)]
#[dao(repr = "int")]
#[repr(u128)]
enum Huge {
    Max = u128::MAX,
}

#[derive(DaoValue)]
#[dao(repr = "int")]
struct Email(#[dao(len = 100)] String);

#[derive(DaoValue)]
#[dao(repr = "int")]
enum Numbered {
    #[dao(renamed_from = "Small")]
    Low,
}

fn main() {}
