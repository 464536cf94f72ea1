//! The table with the types that real tables have: its rows, and reading them against sqlx.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use chrono::{DateTime, NaiveDate, NaiveDateTime, Utc};
use generic_dao::prelude::*;
use peers::{Checkout, connect_sqlx};
use rust_decimal::Decimal;
use uuid::Uuid;

use crate::Arguments;
use crate::database::Database;
use crate::report::{HeadlineRow, Report, median};
use crate::workload::{TABLE_ROWS, Work};

const ROUNDS: usize = 41;
const QUIET_CALLS: usize = 201;
const QUIET: Duration = Duration::from_millis(30);

#[derive(GenericDao)]
#[dao(table = "invoices")]
pub struct Invoice {
    #[dao(id)]
    id: i64,
    token: Uuid,
    customer: String,
    note: Option<String>,
    #[dao(precision = 12, scale = 2)]
    amount: Decimal,
    #[dao(precision = 8, scale = 4)]
    rate: Decimal,
    paid: bool,
    due: NaiveDate,
    issued: NaiveDateTime,
    changed: DateTime<Utc>,
}

impl From<Invoice> for peers::Invoice {
    fn from(ours: Invoice) -> Self {
        let Invoice { id, token, customer, note, amount, rate, paid, due, issued, changed } = ours;
        Self { id, token, customer, note, amount, rate, paid, due, issued, changed }
    }
}

/// Makes the table anew, with the keys from 1 to `rows`.
pub async fn fill(database: &Database, rows: u64) -> Result<()> {
    empty(database).await?;
    let (token, due, issued, changed) = database.pick(
        (
            "printf('%08x-%04x-4%03x-a%03x-%012x', n * 2654435761 % 4294967296, n % 65536, n % 4096, n * 7 % 4096, n * 25214903917 % 281474976710656)",
            "date('2020-01-01', (n % 2000) || ' days')",
            "datetime(1600000000 + n * 17, 'unixepoch')",
            "datetime(1700000000 + n * 3, 'unixepoch') || printf('.%06d', 1 + n * 7919 % 999999)",
        ),
        (
            "md5(n::text)::uuid",
            "date '2020-01-01' + (n % 2000)::int",
            "to_timestamp(1600000000 + n * 17) AT TIME ZONE 'UTC'",
            "to_timestamp(1700000000 + n * 3) + (1 + n * 7919 % 999999) * interval '1 microsecond'",
        ),
        (
            "insert(insert(insert(insert(md5(n), 21, 0, '-'), 17, 0, '-'), 13, 0, '-'), 9, 0, '-')",
            "'2020-01-01' + INTERVAL n % 2000 DAY",
            "from_unixtime(1600000000 + n * 17)",
            "from_unixtime(1700000000 + n * 3) + INTERVAL 1 + n * 7919 % 999999 MICROSECOND",
        ),
    );
    // sqlx has MariaDB take `||` for concatenation.
    let insert = format!(
        "INSERT INTO invoices SELECT n, {token},
             CASE WHEN n % 10 = 3 THEN 'Customer, number ' ELSE 'Customer number ' END || n,
             CASE WHEN n % 5 > 0 THEN 'Order ' || (n * 31 % 100000) || ' of the web shop' END,
             n * 37 % 10000000 / 100.0, n * 13 % 30000 / 10000.0, n % 3 = 0, {due}, {issued}, {changed}
         FROM {}",
        database.series(1, rows)
    );
    database.referee.script(&insert).await?;
    database.settle("invoices").await
}

pub async fn empty(database: &Database) -> Result<()> {
    let (id, token, text, local, instant) = database.pick(
        ("INTEGER", "TEXT", "TEXT", "DATETIME", "DATETIME"),
        ("BIGINT", "UUID", "TEXT", "TIMESTAMP", "TIMESTAMPTZ"),
        ("BIGINT", "CHAR(36)", "VARCHAR(100)", "DATETIME(6)", "DATETIME(6)"),
    );
    let columns = format!(
        "id {id} PRIMARY KEY, token {token} NOT NULL, customer {text} NOT NULL, note {text},
         amount DECIMAL(12, 2) NOT NULL, rate DECIMAL(8, 4) NOT NULL, paid BOOLEAN NOT NULL,
         due DATE NOT NULL, issued {local} NOT NULL, changed {instant} NOT NULL"
    );
    database.replace_table("invoices", &columns).await
}

pub async fn measure(
    database: &Database,
    arguments: &Arguments,
    report: &mut Report,
) -> Result<()> {
    for work in [Work::ReadInvoices, Work::GetAfterQuiet] {
        if !arguments.wants(work) {
            continue;
        }
        eprintln!("{}: {}", database.name(), work.title());
        fill(database, TABLE_ROWS as u64).await?;
        let is_get = work == Work::GetAfterQuiet;
        let checkout = if is_get { Checkout::Tested } else { Checkout::Untested };
        let sqlx = connect_sqlx(database.engine, &database.url, checkout).await?;
        let dao = Db::connect(&database.url).await?.dao::<Invoice>();
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        let mut random = fastrand::Rng::with_seed(1);
        // The first round opens connections and prepares statements, and does not count.
        for _ in 0..=arguments.rounds(if is_get { QUIET_CALLS } else { ROUNDS }) {
            let (id, first, mut answers) = (random.i64(1..=TABLE_ROWS), random.bool(), Vec::new());
            for is_ours in [first, !first] {
                if is_get {
                    tokio::time::sleep(QUIET).await;
                }
                let started = Instant::now();
                if is_ours {
                    let rows = if is_get { vec![dao.get(id).await?] } else { dao.all().await? };
                    ours.push(started.elapsed());
                    answers.push(Vec::from_iter(rows.into_iter().map(peers::Invoice::from)));
                } else {
                    let rows = if is_get {
                        vec![sqlx.invoice(id).await?]
                    } else {
                        sqlx.invoices().await?
                    };
                    theirs.push(started.elapsed());
                    answers.push(rows);
                }
            }
            ensure!(answers[0] == answers[1], "generic-dao and sqlx disagree");
        }
        let (ours, theirs) = (median(&mut ours[1..]), median(&mut theirs[1..]));
        report.headline.push(HeadlineRow::new(database, work, "sqlx", ours, theirs));
    }
    Ok(())
}
