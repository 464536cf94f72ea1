use generic_dao::prelude::*;

#[derive(GenericDao)]
#[dao(table = "shelves")]
struct Shelf {
    #[dao(id)]
    room: String,
    #[dao(id)]
    number: i32,
}

#[derive(GenericDao)]
#[dao(table = "a")]
#[dao(unique(titel, year))]
#[dao(unique(title, title))]
#[dao(unique(title desc))]
#[dao(index(title down))]
#[dao(index())]
#[dao(index(tags))]
#[dao(check("year > 0"))]
#[dao(check(old = "year > 0", old = "year > 1"))]
#[dao(check(new(oracle = "year > 0")))]
struct Indexed {
    #[dao(id)]
    id: i64,
    title: String,
    year: i32,
    tags: Vec<String>,
}

#[derive(GenericDao)]
#[dao(table = "b")]
#[dao(references(Shelf))]
#[dao(references(Shelf, by = [room]))]
#[dao(references(Shelf, by = [number, room]))]
#[dao(references(Shelf, by = [room, number], on_delete = "set_null"))]
#[dao(references(String, by = [room]))]
struct Shelved {
    #[dao(id)]
    id: i64,
    room: String,
    number: i32,
}

#[derive(GenericDao)]
#[dao(table = "c")]
struct Fields {
    #[dao(id, uuid_v7)]
    id: i64,
    #[dao(on_delete = "cascade")]
    loose: i64,
    #[dao(references = Self, on_delete = "cascde")]
    misspelt: i64,
    #[dao(references = Self, on_delete = "set_null")]
    required: i64,
    #[dao(ignore_case)]
    number: i32,
    #[dao(uuid_v7, generated)]
    token: uuid::Uuid,
}

fn main() {}
