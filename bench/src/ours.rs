//! generic-dao, with its default settings unless a workload names another.

use std::path::Path;

use anyhow::Result;
use generic_dao::prelude::*;
use peers::{Answer, Bulk, Call, Contender, PAGE_SIZE, Pending, answer, spelt_as};

use crate::invoices::Invoice;
use crate::tickets::Ticket;

#[derive(PartialEq, GenericDao)]
#[dao(table = "people")]
pub struct Person {
    #[dao(id, generated)]
    pub id: i64,
    pub name: String,
    pub email: Option<String>,
    pub score: f64,
    pub age: i32,
}

#[derive(GenericDao)]
#[dao(table = "orders")]
struct Order {
    #[dao(id, generated)]
    id: i64,
    #[dao(references = Person)]
    person_id: i64,
    amount: f64,
}

#[derive(GenericDao)]
#[dao(table = "people_view", order_column = "id", view)]
struct KeylessPerson {
    id: i64,
    name: String,
    email: Option<String>,
    score: f64,
    age: i32,
}

spelt_as!(Person: id, name, email, score, age);
spelt_as!(Order: id, person_id, amount);
spelt_as!(KeylessPerson: id, name, email, score, age);

struct Ours(Db);

pub async fn connect(url: &str, inline_reads: bool) -> Result<Box<dyn Contender>> {
    Ok(Box::new(Ours(Db::builder().inline_reads(inline_reads).connect(url).await?)))
}

/// A table that is exported.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Table {
    People,
    PeopleView,
    Invoices,
    Tickets,
}

pub async fn export(url: &str, table: Table, file: &Path) -> Result<()> {
    let db = Db::connect(url).await?;
    match table {
        Table::People => db.dao::<Person>().export(file),
        Table::PeopleView => db.dao::<KeylessPerson>().export(file),
        Table::Invoices => db.dao::<Invoice>().export(file),
        Table::Tickets => db.dao::<Ticket>().export(file),
    }
    .await?;
    Ok(())
}

pub async fn import(url: &str, table: Table, file: &Path) -> Result<()> {
    let db = Db::connect(url).await?;
    match table {
        Table::Invoices => db.dao::<Invoice>().import(file),
        Table::Tickets => db.dao::<Ticket>().import(file),
        _ => db.dao::<Person>().import(file),
    }
    .await?;
    Ok(())
}

impl Contender for Ours {
    fn prepare(&self, call: &Call) -> Pending {
        let rows = match call {
            Call::InsertMany(rows, _) => rows.iter().cloned().map(new_person).collect(),
            _ => Vec::new(),
        };
        Box::pin(run(self.0.clone(), call.clone(), rows))
    }

    fn bulk_ways(&self) -> Vec<Bulk> {
        vec![Bulk::Automatic]
    }
}

pub fn new_person(peers::NewPerson { name, email, score, age }: peers::NewPerson) -> NewPerson {
    NewPerson { name, email, score, age }
}

/// The inserted rows, to be freed once the clock has stopped, as the peers' are.
struct Spent(#[expect(dead_code)] Vec<NewPerson>);

impl Answer for Spent {
    fn spell(&self, _: &mut String) {}
}

async fn run(db: Db, call: Call, rows: Vec<NewPerson>) -> Result<Box<dyn Answer>> {
    let people = db.dao::<Person>();
    let between = |(low, high): (i64, i64)| people.filter(Person::ID.between(low, high));
    Ok(match call {
        Call::Get(id) => answer(people.get(id).await?),
        Call::Between(ids) => answer(between(ids).all().await?),
        Call::All => answer(people.all().await?),
        Call::Page(ids, age) => {
            let query = between(ids).filter(Person::AGE.ge(age)).order_by(Person::NAME.asc());
            let page = query.page(PageRequest::new(2, PAGE_SIZE)).await?;
            answer((page.items, page.total_items))
        }
        Call::WithOrders(ids) => {
            let people = between(ids).all().await?;
            let orders = db.dao::<Order>().load_children(&people, Order::PERSON_ID).await?;
            answer(people.into_iter().zip(orders).collect::<Vec<_>>())
        }
        Call::Insert(new) => answer(people.insert(&new_person(new)).await?),
        Call::Update(peers::Person { id, name, email, score, age }) => {
            people.update(&Person { id, name, email, score, age }).await?;
            answer(())
        }
        Call::InsertMany(..) => {
            people.insert_many(&rows).await?;
            answer(Spent(rows))
        }
    })
}
