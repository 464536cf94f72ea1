//! A join, a nested load and a grouped report, against hand-written sqlx and SeaORM.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use generic_dao::expr;
use generic_dao::prelude::*;
use peers::shop::{EXCLUDED, Question, Shop, shop_with_sea_orm, shop_with_sqlx};
use peers::{Answer, Checkout, answer, connect_sqlx, spelt_as};

use crate::Arguments;
use crate::database::Database;
use crate::report::{CallRow, Report, median};
use crate::workload::{Peer, Work};

const ROUNDS: usize = 21;
const CALLS: i64 = 5;
const CUSTOMERS: u64 = 5_000;
const SALES: u64 = 10 * CUSTOMERS;

#[derive(GenericDao)]
#[dao(table = "customers", no_register, many(sales = Sale))]
struct Customer {
    #[dao(id)]
    id: i64,
    name: String,
    country: String,
}

#[derive(GenericDao)]
#[dao(table = "sales", no_register, many(lines = Line))]
struct Sale {
    #[dao(id)]
    id: i64,
    #[dao(references = Customer, relation = customer)]
    customer_id: i64,
    note: Option<String>,
    cents: i64,
}

#[derive(GenericDao)]
#[dao(table = "sale_lines", no_register)]
struct Line {
    #[dao(id)]
    id: i64,
    #[dao(references = Sale)]
    sale_id: i64,
    item: String,
    units: i32,
}

spelt_as!(Customer: id, name, country);
spelt_as!(Sale: id, customer_id, note, cents);
spelt_as!(Line: id, sale_id, item, units);

async fn ask(db: Db, question: Question) -> Result<Box<dyn Answer>> {
    let sales = |(low, high): (i64, i64)| db.dao::<Sale>().filter(Sale::ID.between(low, high));
    let country = Sale::CUSTOMER.to(Customer::COUNTRY);
    Ok(match question {
        Question::Join(ids) => {
            answer(sales(ids).filter(country.ne(EXCLUDED)).with(Sale::CUSTOMER).all().await?)
        }
        Question::Nested((low, high)) => {
            let customers = db.dao::<Customer>().filter(Customer::ID.between(low, high));
            answer(customers.with(Customer::SALES.with(Sale::LINES)).all().await?)
        }
        Question::Report(ids) => {
            let figures = (expr::count(), Sale::CENTS.sum(), Sale::CENTS.max());
            let rows = sales(ids).group_by(country).aggregate(figures).all().await?.into_iter();
            answer(Vec::from_iter(rows.map(|(country, (count, sum, most))| {
                (country, count as i64, sum, most.unwrap_or_default())
            })))
        }
    })
}

async fn fill(database: &Database) -> Result<()> {
    let (id, text) = (
        database.pick("INTEGER", "BIGINT", "BIGINT"),
        database.pick("TEXT", "TEXT", "VARCHAR(100)"),
    );
    let script = format!(
        "CREATE TABLE customers (id {id} PRIMARY KEY, name {text} NOT NULL, country {text} NOT NULL);
         CREATE TABLE sales (id {id} PRIMARY KEY, customer_id {id} NOT NULL, note {text}, cents {id} NOT NULL);
         CREATE TABLE sale_lines (id {id} PRIMARY KEY, sale_id {id} NOT NULL, item {text} NOT NULL, units INTEGER NOT NULL);
         INSERT INTO customers SELECT n, 'Customer number ' || n, 'Country ' || (n % 40) FROM {};
         INSERT INTO sales SELECT n, 1 + n * 7919 % {CUSTOMERS}, CASE WHEN n % 3 = 0 THEN 'Note ' || n END, n * 37 % 100000 FROM {};
         INSERT INTO sale_lines SELECT n, 1 + (n - 1 - (n - 1) % 4) / 4, 'Item ' || (n % 977), 1 + n % 9 FROM {};
         CREATE INDEX sales_customer ON sales (customer_id);
         CREATE INDEX sale_lines_sale ON sale_lines (sale_id);
         {}",
        database.series(1, CUSTOMERS),
        database.series(1, SALES),
        database.series(1, 4 * SALES),
        database.pick("ANALYZE", "", ""),
    );
    database.referee.script(&script).await?;
    for table in ["customers", "sales", "sale_lines"] {
        database.settle(table).await?;
    }
    Ok(())
}

fn questions(work: Work) -> impl Iterator<Item = Question> {
    (0..CALLS).map(|call| 1 + call * 811).map(move |first| match work {
        Work::Join => Question::Join((first, first + 999)),
        Work::Nested => Question::Nested((first, first + 99)),
        _ => Question::Report((first, first + 9_999)),
    })
}

/// The time of one call, and all that the round's calls gave.
async fn round(shop: &Shop, work: Work) -> Result<(Duration, String)> {
    let (mut time, mut text) = (Duration::ZERO, String::new());
    for question in questions(work) {
        let started = Instant::now();
        let answer = shop(question).await?;
        time += started.elapsed();
        answer.spell(&mut text);
    }
    Ok((time / CALLS as u32, text))
}

pub async fn measure(
    database: &Database,
    arguments: &Arguments,
    report: &mut Report,
) -> Result<()> {
    let mut works = vec![Work::Join, Work::Nested, Work::Report];
    works.retain(|&work| arguments.wants(work));
    if works.is_empty() {
        return Ok(());
    }
    fill(database).await?;
    let (db, pool) = (Db::connect(&database.url).await?, || {
        connect_sqlx(database.engine, &database.url, Checkout::Untested)
    });
    let mut shops: Vec<(_, Shop)> =
        vec![(None, Box::new(move |question| Box::pin(ask(db.clone(), question))))];
    if !arguments.alone {
        shops.push((Some(Peer::Sqlx), shop_with_sqlx(pool().await?)));
        shops.push((Some(Peer::SeaOrm), shop_with_sea_orm(pool().await?)));
    }
    for work in works {
        eprintln!("{}: {}", database.name(), work.title());
        let (mut times, expected) =
            (vec![Vec::new(); shops.len()], round(&shops[0].1, work).await?.1);
        // The first round opens connections and prepares statements, and does not count.
        for number in 0..=arguments.rounds(ROUNDS) {
            for turn in (0..shops.len()).map(|turn| (turn + number) % shops.len()) {
                let (time, text) = round(&shops[turn].1, work).await?;
                ensure!(
                    text == expected && !text.is_empty(),
                    "{:?} gives other rows",
                    shops[turn].0
                );
                times[turn].push(time);
            }
        }
        let mut row = CallRow::new(database, work);
        shops
            .iter()
            .zip(&mut times)
            .for_each(|((peer, _), times)| row.add(*peer, median(&mut times[1..]), None));
        report.relations.push(row);
    }
    Ok(())
}
