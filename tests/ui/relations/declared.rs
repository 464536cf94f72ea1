use generic_dao::prelude::*;

#[derive(GenericDao)]
#[dao(table = "people")]
#[dao(many(payments = Payment))]
#[dao(many(notes = Note))]
#[dao(many(sent = Payment, by = payer))]
#[dao(many(friends = Person, through = Payment))]
#[dao(one(name = Payment, by = payer_id))]
struct Person {
    #[dao(id)]
    id: i64,
    name: String,
}

#[derive(GenericDao)]
#[dao(table = "payments")]
struct Payment {
    #[dao(id)]
    id: i64,
    #[dao(references = Person)]
    payer_id: i64,
    #[dao(references = Person)]
    payee_id: i64,
}

#[derive(GenericDao)]
#[dao(table = "notes", many(Payment))]
struct Note {
    #[dao(id)]
    id: i64,
    #[dao(relation = author)]
    author_id: i64,
}

#[derive(GenericDao)]
#[dao(table = "report", sql = "SELECT 1 AS id")]
struct Report {
    #[dao(id)]
    id: i64,
}

// A relation that cannot be is reported where it is declared, and not again where it is used.
fn used() -> Filter<Person> {
    Person::PAYMENTS.any(Payment::ID.eq(1))
}

fn main() {}
