use generic_dao::prelude::*;

#[derive(GenericDao)]
#[dao(table = "customers")]
struct Customer {
    #[dao(id)]
    id: i64,
    name: String,
}

#[derive(GenericDao)]
#[dao(table = "invoices", many(lines = Line))]
struct Invoice {
    #[dao(id)]
    id: i64,
    #[dao(references = Customer, relation = customer)]
    customer_id: Option<i64>,
    note: String,
    weight: f64,
}

#[derive(GenericDao)]
#[dao(table = "lines")]
struct Line {
    #[dao(id)]
    id: i64,
    #[dao(references = Invoice)]
    invoice_id: i64,
}

fn column_of_the_wrong_entity(invoices: Dao<Invoice>) {
    let _ = Invoice::CUSTOMER.to(Line::ID);
    let _ = Invoice::LINES.any(Customer::ID.eq(1));
    let _ = Invoice::LINES.sum(Customer::ID);
    let _ = Invoice::ID.eq(Line::ID);
    let _ = Invoice::ID + Line::ID;
    let _ = invoices.query().with(Customer::NAME);
}

fn wrong_type_in_arithmetic() {
    let _ = Invoice::NOTE + 1;
    let _ = Invoice::ID * Invoice::NOTE;
    let _ = Invoice::ID - "1";
    let _ = Invoice::ID.gt(Invoice::WEIGHT);
    let _ = Invoice::NOTE.year();
}

#[derive(DaoProjection)]
#[dao(entity = Invoice)]
struct View {
    #[dao(from = Invoice::CUSTOMER.to(Customer::NAME))]
    buyer: String,
    #[dao(from = Invoice::LINES.count())]
    line_count: String,
    #[dao(from = Invoice::LINES)]
    lines: Vec<Customer>,
    #[dao(from = Customer::NAME)]
    name: String,
}

fn main() {}
